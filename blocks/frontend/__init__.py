"""Simulated hardware: electrodes, amplifiers and converters."""
