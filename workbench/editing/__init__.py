"""The graph that is open: its file, its changes, and what the page shows of it."""
