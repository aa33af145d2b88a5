"""Sums, gains and shifts in time."""
