"""Delimited text: one general reader, and what particular makers add to it."""
