"""Changes of sampling rate."""
