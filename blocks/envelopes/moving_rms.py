import numpy as np

from sigloom.blocks.envelopes.alignment import Alignment, sides
from sigloom.runtime.bases import Windowed
from sigloom.runtime.block import Context
from sigloom.runtime.chunks import Samples
from sigloom.runtime.kernels import kernel
from sigloom.runtime.quantities import Duration
from sigloom.runtime.registry import register
from sigloom.runtime.windows import Reach, Window


@register("moving_rms")
class MovingRms(Windowed):
    """The root mean square over a moving window: √mean(x²), of the samples that are present."""

    window: Duration
    """The length of the window."""
    align: Alignment = "centred"

    def reach(self, rate: float) -> Reach:
        return Reach(*sides(self.window.samples(rate, at_least=1), self.align), hop=1, batch=True)

    def apply(self, context: Context, window: Window, signal: Samples) -> Samples:
        level = rms_of_windows(signal, len(signal) - len(window) + 1, window.start)
        level[np.isnan(signal[window.core])] = np.nan
        return level


@kernel
def rms_of_windows(signal: Samples, length: int, start: int) -> Samples:
    """The RMS of each whole window of `length` in a span that begins at the stream's index `start`.

    The stream is cut into tiles of one window, so any window is one tile's tail plus the next one's head. Unlike a
    running sum, that never subtracts: it can't go negative or remember a spike, and no chunking changes a bit.
    """
    level = np.empty(len(signal) - length + 1)
    total, left = 0.0, (start + len(signal)) % length or length
    for n in range(len(signal) - 1, -1, -1):
        total += 0.0 if np.isnan(signal[n]) else signal[n] ** 2
        if n < len(level):
            level[n] = total
        left -= 1
        if not left:
            total, left = 0.0, length
    total, left, present = 0.0, length - start % length, 0
    for n in range(len(signal)):
        if not np.isnan(signal[n]):
            total += signal[n] ** 2
            present += 1
        left -= 1
        if not left:
            total, left = 0.0, length
        first = n - length + 1
        if first >= 0:
            level[first] = np.sqrt((level[first] + total) / present)
            present -= not np.isnan(signal[first])
    return level
