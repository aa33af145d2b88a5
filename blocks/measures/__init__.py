"""Metrics: blocks that reduce wires to one number."""
