"""Graphs and comparisons, as Python programs use them."""

from sigloom.api.comparing import compare
from sigloom.api.graph import Graph, load

__all__ = ["Graph", "compare", "load"]
