"""Finding heartbeats, and modelling them."""
