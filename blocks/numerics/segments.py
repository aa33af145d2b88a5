"""Cutting segments from a signal, at whole or fractional positions, and adding them back."""

import numpy as np

from sigloom.runtime.contract.kernels import kernel
from sigloom.runtime.data.chunks import Array, Marks, Samples

#: How many samples the interpolation looks at on each side. It is a practical trade of accuracy against time.
LOBES = 8
TAPS = 2 * LOBES + 1


def positions(beats: Marks) -> Samples:
    """The position of each beat in samples, including its `fraction` column if it has one."""
    return np.asarray(beats.index + beats.columns.get("fraction", 0.0), float)


@kernel
def segments(signal: Samples, starts: Samples, length: int) -> Samples:
    """A row of `length` samples from each start, which may lie between samples, by Lanczos's windowed sinc.

    The signal must reach `LOBES` samples past each end of a row.
    """
    rows, taps = np.empty((len(starts), length)), np.empty(TAPS)
    for number in range(len(starts)):
        first = int(np.rint(starts[number])) - LOBES
        if first < 0 or first + TAPS + length - 1 > len(signal):
            raise IndexError("a segment reaches past an end of its signal")
        total = 0.0
        for k in range(TAPS):
            distance = first + k - starts[number]
            taps[k] = np.sinc(distance) * np.sinc(distance / (LOBES + 1))
            total += taps[k]
        samples = signal[first:]
        for n in range(length):  # the inner loop has a constant length, so it is unrolled, and this one vectorised
            value = 0.0
            for k in range(TAPS):
                value += taps[k] * samples[n + k]
            rows[number, n] = value * (1 / total)
    return rows


@kernel
def add_at(signal: Samples, starts: Array, rows: Samples) -> None:
    """Add each row to the signal from its start on."""
    for number in range(len(starts)):
        own = signal[starts[number] : starts[number] + rows.shape[1]]
        if len(own) < rows.shape[1]:
            raise IndexError("a row reaches past the end of its signal")
        for n in range(len(own)):
            own[n] += rows[number, n]
