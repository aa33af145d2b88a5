from typing import Literal, get_args

import numpy as np

from sigloom.runtime.contract.bases import Windowed
from sigloom.runtime.contract.block import Context, Port
from sigloom.runtime.contract.kernels import kernel
from sigloom.runtime.contract.registry import register
from sigloom.runtime.contract.windows import Reach, Window
from sigloom.runtime.data.chunks import Flags, Samples
from sigloom.runtime.data.quantities import Duration

Fill = Literal["zero", "previous", "next", "mean", "interpolate"]
FILLS = get_args(Fill)
#: The compiled kernel takes the `fill` as its index in `FILLS`. Any index but these four means `interpolate`.
ZERO, PREVIOUS, NEXT, MEAN = range(4)


@register("gate")
class Gate(Windowed):
    """Passes a signal where `open` is true, and fills in the rest.

    `kept` marks the samples that passed. A gap in the signal stays a gap; the gate makes none of its own.
    """

    inputs = (Port("signal"), Port("open", "mask"))
    outputs = (Port("gated"), Port("kept", "mask"))

    fill: Fill = "zero"
    """What replaces a run of closed samples: zero, the value before or after it, their mean, or a line between them."""
    longest: Duration = Duration("1 s")
    """How far a fill reaches. A longer run holds the previous value for this long, and is zero after that."""
    level_over: Duration = Duration("0 s")
    """If not 0, the value before or after a run is the RMS of the samples that passed within this long of it.
    That suits a raw signal whose RMS is taken next, since one sample of it says little about its level."""

    def reach(self, rate: float) -> Reach:
        far = self.longest.samples(rate) + self.level_over.samples(rate)
        before, after = {"zero": (0, 0), "previous": (far, 0)}.get(self.fill, (far, far))
        return Reach(before, after, hop=1, batch=True)

    def apply(self, context: Context, window: Window, signal: Samples, open: Flags) -> tuple[Samples, Flags]:
        longest, over = self.longest.samples(context.rate), self.level_over.samples(context.rate)
        gated, kept = _gated(signal, open, FILLS.index(self.fill), longest, over)
        return gated[window.core], kept[window.core]


@kernel
def _gated(signal: Samples, open: Flags, fill: int, longest: int, over: int) -> tuple[Samples, Flags]:
    """Returns the signal with each run of closed samples filled in, and a mask of the samples that passed.

    If a run has a gap or an end of the signal on one side, the value on its other side is used.
    """
    gated, kept = np.empty(len(signal)), np.empty(len(signal), np.bool_)
    for n in range(len(signal)):
        # Only NaN differs from itself. `&` and `|` keep this loop free of branches.
        kept[n] = open[n] & (signal[n] == signal[n])
        gated[n] = signal[n] if open[n] | (signal[n] != signal[n]) else 0.0
    stop = len(signal) if fill == ZERO else 0
    while stop < len(signal):
        start = stop
        while start < len(signal) and (open[start] or np.isnan(signal[start])):
            start += 1
        stop = start
        while stop < len(signal) and not (open[stop] or np.isnan(signal[stop])):
            stop += 1
        before = signal[start - 1] if start else np.nan
        after = signal[stop] if stop < len(signal) and stop - start <= longest and fill != PREVIOUS else np.nan
        for side, first, last in ((0, max(0, start - over), start), (1, stop, min(stop + over, len(signal)))):
            if over and not np.isnan(after if side else before):
                energy, count = 0.0, 0
                for n in range(first, last):
                    energy, count = energy + (signal[n] ** 2 if kept[n] else 0.0), count + kept[n]
                level = np.sqrt(energy / count)
                before, after = (before, level) if side else (level, after)
        if np.isnan(before):
            before = after
        elif np.isnan(after):
            after = before
        for n in range(0 if np.isnan(before) else min(stop - start, longest)):
            share = 0.5 if fill == MEAN else (n + 1) / (stop - start + 1)
            gated[start + n] = after if fill == NEXT else before + share * (after - before)
    return gated, kept
