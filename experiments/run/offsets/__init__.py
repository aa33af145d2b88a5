"""Putting a second device's recording on the first one's time."""
