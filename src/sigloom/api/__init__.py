"""Graphs, comparisons and batches, as Python programs use them."""

from sigloom.api.batching import BatchResult, batch
from sigloom.api.comparing import compare
from sigloom.api.graph import Graph, load
from sigloom.api.reporting import methods

__all__ = ["BatchResult", "Graph", "batch", "compare", "load", "methods"]
