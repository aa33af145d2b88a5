"""Graphs and comparisons, as Python programs use them."""

from sigloom.api.comparing import compare
from sigloom.api.graph import Graph, load
from sigloom.api.reporting import methods

__all__ = ["Graph", "compare", "load", "methods"]
