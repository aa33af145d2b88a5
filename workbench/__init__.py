"""`sigloom open`: one page in the browser for a graph's diagram, its text and its signals."""
