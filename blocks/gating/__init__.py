"""Deciding which samples to keep, and what to put in place of the others."""
