"""Sums, gains, shifts in time, and leads made from combinations of channels."""
