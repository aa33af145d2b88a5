"""Autoregressive models: fitting them, and simulating EMG with them."""
