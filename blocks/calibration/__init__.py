"""Matching a device's channels to one another, so that common mode cancels in their differences."""
