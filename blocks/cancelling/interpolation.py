"""Cutting segments from a signal, between its samples too, and putting them back."""

import numpy as np

from sigloom.runtime.chunks import Array, Marks, Samples
from sigloom.runtime.kernels import kernel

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
    return _weighted(signal, whole - LOBES, taps, length)


@kernel
def _weighted(signal: Samples, firsts: Array, taps: Samples, length: int) -> Samples:
    rows = np.zeros((len(firsts), length))
    for row, first, own in zip(rows, firsts, taps):  # noqa: B905 - numba's zip has no `strict`
        if first < 0 or first + len(own) + length - 1 > len(signal):
            raise IndexError("a segment reaches past an end of its signal")
        for k in range(len(own)):
            samples, tap = signal[first + k :], own[k]
            for n in range(length):
                row[n] += tap * samples[n]
    return rows


@kernel
def add_at(signal: Samples, starts: Array, rows: Samples) -> None:
    """Add each row to the signal from its start on."""
    for number, start in enumerate(starts):
        signal[start : start + rows.shape[1]] += rows[number]
