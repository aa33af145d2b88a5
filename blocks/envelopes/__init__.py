"""Levels measured over a moving window."""
