import numpy as np

from sigloom.blocks.envelopes.moving_window import MovingWindow
from sigloom.runtime.contract.block import Context
from sigloom.runtime.contract.kernels import kernel
from sigloom.runtime.contract.registry import register
from sigloom.runtime.contract.windows import Window
from sigloom.runtime.data.chunks import Samples


@register("moving_rms")
class MovingRms(MovingWindow):
    """The root mean square over a moving window: √mean(x²), of the samples that are present."""

    def apply(self, context: Context, window: Window, signal: Samples) -> Samples:
        level = rms_of_windows(signal, len(signal) - len(window) + 1, window.start)
        np.copyto(level, np.nan, where=np.isnan(signal[window.core]))
        return level


@kernel
def rms_of_windows(signal: Samples, length: int, start: int) -> Samples:
    """The RMS of each whole window of `length`, in a span that begins at index `start` of the whole signal.

    The signal is cut into tiles one window long, so any window is one tile's tail plus the next one's head. Unlike a
    running sum, this never subtracts: it can't go negative or remember a spike, and chunk sizes don't change a bit.
    """
    count = len(signal) - length + 1
    level, tails, heads = np.empty(count), np.empty(length), np.empty(length)
    for edge in range(-(start % length) + length, count + length, length):
        # Handle the windows that start in the tile that ends at `edge`, leaving out any beyond the span.
        first, stop = max(0, edge - length), min(edge, count)
        before, after = signal[first:edge], signal[edge : stop + length - 1]
        tail = head = 0.0
        no_gaps = True
        for n in range(length):
            heads[n] = head
            x = before[len(before) - 1 - n] if n < len(before) else 0.0
            y = after[n] if n < len(after) else 0.0
            if np.isnan(x + y):
                x = 0.0 if np.isnan(x) else x
                y = 0.0 if np.isnan(y) else y
                no_gaps = False
            tail, head = tail + x * x, head + y * y
            tails[length - 1 - n] = tail
        out, skipped = level[first:stop], first - (edge - length)
        ends, starts = tails[skipped:], heads[skipped:]
        if no_gaps:
            for n in range(len(out)):
                out[n] = np.sqrt((ends[n] + starts[n]) * (1 / length))
        else:
            present = 0
            for n in range(first, first + length - 1):
                present += not np.isnan(signal[n])
            for n in range(len(out)):
                present += not np.isnan(signal[first + n + length - 1])
                out[n] = np.sqrt((ends[n] + starts[n]) * (1 / present))
                present -= not np.isnan(signal[first + n])
    return level
