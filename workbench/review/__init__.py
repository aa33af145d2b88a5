"""Going through a recording or a batch, and saving corrections and segments."""
