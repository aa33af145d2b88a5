"""Breaths, and what the muscles do in each."""
