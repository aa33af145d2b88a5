"""Pictures of graphs and experiments: one at a time, or as a gallery."""
