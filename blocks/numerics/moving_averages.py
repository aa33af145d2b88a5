"""The mean and the RMS over a moving window, of the samples that are present.

The signal is cut into tiles one window long, so any window is one tile's tail plus the next one's head. Unlike a
running sum, this never subtracts: it can't go negative or remember a spike, and chunk sizes don't change a bit.
"""

import numpy as np

from sigloom.runtime.contract.kernels import as_input, kernel
from sigloom.runtime.data.chunks import Samples

EPSILON = float(np.finfo(float).eps)
#: For `own`, if a window needs no particular sample.
NONE = -1


def moving_means(signal: Samples, length: int, start: int, own: int) -> Samples:
    """The mean of each whole window of `length`, in a span that begins at index `start` of the whole signal.

    A mean is missing if its window's sample number `own` is.
    """
    return _averages(as_input(signal), length, start, own, False)


def rms_of_windows(signal: Samples, length: int, start: int, own: int = NONE) -> Samples:
    """As `moving_means`, but the RMS."""
    return _averages(as_input(signal), length, start, own, True)


def centred_mean(signal: Samples, samples: float) -> Samples:
    """The mean over a centred window of about `samples` samples. It is missing only where the signal is."""
    half = max(1, round(samples / 2))
    return moving_means(np.pad(signal, half, constant_values=np.nan), 2 * half + 1, -half, half)


@kernel
def _averages(signal: Samples, length: int, start: int, own: int, is_rms: bool) -> Samples:
    count = len(signal) - length + 1
    found, tails, heads = np.empty(count), np.empty(length), np.empty(length)
    # Each turn takes the windows that start in one tile. The first and last tiles may reach beyond the span.
    for tile in range(-(start % length), count, length):
        is_whole = tile >= 0 and tile + length < count
        if is_whole:
            is_whole = _sum_whole_tiles(signal[tile:], tails, heads, is_rms)
        if is_whole:
            out = found[tile:]
            for n in range(length):
                out[n] = (tails[n] + heads[n]) / length
        else:
            _average_what_is_present(signal, tile, own, tails, heads, is_rms, found)
    if is_rms:
        for n in range(count):
            found[n] = np.sqrt(found[n])
    else:
        # A flat line less its mean must be exactly 0, or a block that normalises it would amplify rounding error.
        owns = signal[own:]
        for n in range(count):
            found[n] = owns[n] if abs(found[n] - owns[n]) <= length * EPSILON * abs(owns[n]) else found[n]
    return found


def _sum_whole_tiles(samples: Samples, tails: Samples, heads: Samples, is_rms: bool) -> bool:
    """Sums the first tile of `samples` from each place on, and the second up to each. False if either has a gap."""
    tail = head = 0.0
    last, following = len(tails) - 1, samples[len(tails) :]
    for n in range(len(tails)):
        x, y = samples[last - n], following[n]
        tail += x * x if is_rms else x
        tails[last - n], heads[n] = tail, head
        head += y * y if is_rms else y
    return not np.isnan(tail + head)


def _average_what_is_present(
    signal: Samples, tile: int, own: int, tails: Samples, counts: Samples, is_rms: bool, found: Samples
) -> None:
    """The slow way for one tile. It takes the same sums in the same order."""
    length, total, present = len(tails), 0.0, 0
    for n in range(tile + length - 1, max(0, tile) - 1, -1):
        x = signal[n]
        if not np.isnan(x):
            total, present = total + (x * x if is_rms else x), present + 1
        tails[n - tile], counts[n - tile] = total, present
    total, present = 0.0, 0
    for n in range(tile, min(tile + length, len(found))):
        x = signal[n + length - 1]
        if n > tile and not np.isnan(x):
            total, present = total + (x * x if is_rms else x), present + 1
        if n >= 0:
            is_missing = own != NONE and np.isnan(signal[n + own])
            found[n] = np.nan if is_missing else (tails[n - tile] + total) / (counts[n - tile] + present)
