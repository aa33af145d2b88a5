"""Wavelet maxima lines, and the structural intensity that finds landmarks with them."""
