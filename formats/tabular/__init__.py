"""Columns of numbers, from any source, as channels with a clock."""
