"""Block diagrams, signal plots and the HTML report."""
