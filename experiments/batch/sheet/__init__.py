"""A sheet with a row for each recording: its cells, what they mean, and checking them."""
