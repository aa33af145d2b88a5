"""Reading a signal between its samples."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sigloom.runtime.chunks import Marks, Samples

#: How many samples the interpolation looks at on each side.
LOBES = 8


def positions(beats: Marks) -> Samples:
    """In samples, with their fractions."""
    return np.asarray(beats.index + beats.columns.get("fraction", 0.0), float)


def segments(signal: Samples, starts: Samples, length: int) -> Samples:
    """A row of `length` samples from each start, which may lie between samples, by Lanczos's windowed sinc.

    The signal must reach `LOBES` samples past each end of a row.
    """
    whole = np.round(starts).astype(np.int64)
    distances = np.arange(-LOBES, LOBES + 1) - (starts - whole)[:, None]
    taps = np.sinc(distances) * np.sinc(distances / (LOBES + 1))
    taps /= taps.sum(axis=1, keepdims=True)
    wide = sliding_window_view(signal, length + 2 * LOBES)[whole - LOBES]
    return np.array([np.correlate(row, own) for row, own in zip(wide, taps, strict=True)]).reshape(-1, length)
