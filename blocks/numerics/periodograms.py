"""Fourier transforms of tapered segments, from which Welch's method and a spectrogram are made."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sigloom.runtime.data.chunks import Array, Samples


def transforms(signal: Samples, starts: Array | slice, taper: Samples) -> Array:
    """The transform of the segment at each start. Time runs along the last axis."""
    return transforms_of(sliding_window_view(signal, len(taper), axis=-1)[..., starts, :], taper)


def transforms_of(segments: Samples, taper: Samples) -> Array:
    """The transform of each segment, less its mean and under `taper`."""
    # Taking the first sample off leaves a flat segment at exactly zero, which a rounded mean would not.
    segments = np.subtract(segments, segments[..., :1], order="C")
    segments -= segments.mean(axis=-1, keepdims=True)
    segments *= taper
    return np.fft.rfft(segments)


def power_of(transform: Array) -> Samples:
    return np.asarray(transform.real**2 + transform.imag**2)


def density(power: Samples, taper: Samples, rate: float) -> Samples:
    """The one-sided power spectral density, from the `power_of` a transform."""
    scale = np.full(power.shape[-1], 1 / (rate * np.sum(taper**2)))
    scale[1 : (len(taper) + 1) // 2] *= 2  # the bins at 0 Hz and at half the rate have no negative twin
    return power * scale
