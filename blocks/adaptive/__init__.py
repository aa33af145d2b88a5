"""The parts of adaptive filters."""
