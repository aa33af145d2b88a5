from typing import Literal

import numpy as np

from sigloom.runtime.bases import Windowed
from sigloom.runtime.block import Context, Port
from sigloom.runtime.chunks import Flags, Samples
from sigloom.runtime.quantities import Duration
from sigloom.runtime.registry import register
from sigloom.runtime.windows import Reach, Window


@register("gate")
class Gate(Windowed):
    """Passes a signal where `open` is true, and fills in the rest.

    `kept` marks the samples that passed. A gap in the signal stays a gap; the gate makes none of its own.
    """

    inputs = (Port("signal"), Port("open", "mask"))
    outputs = (Port("gated"), Port("kept", "mask"))

    fill: Literal["zero", "previous", "next", "mean", "interpolate"] = "zero"
    """What a closed stretch holds: zero, the value before or after it, their mean, or a line between them."""
    longest: Duration = Duration("1 s")
    """How far a fill reaches. A longer stretch holds the previous value for this long, and is zero after that."""

    def reach(self, rate: float) -> Reach:
        longest = self.longest.samples(rate)
        before, after = {"zero": (0, 0), "previous": (longest, 0)}.get(self.fill, (longest, longest))
        return Reach(before, after, hop=1, batch=True)

    def apply(self, context: Context, window: Window, signal: Samples, open: Flags) -> tuple[Samples, Flags]:
        present = ~np.isnan(signal)
        closed = present & ~open
        gated = np.where(closed, 0.0, signal)
        if self.fill != "zero":
            gated[closed] = self._filling(signal, closed, self.longest.samples(context.rate))
        return gated[window.core], (present & open)[window.core]

    def _filling(self, signal: Samples, closed: Flags, longest: int) -> Samples:
        """A value for each closed sample. Where one side is a gap or an end, the other side stands for both."""
        starts, stops = np.flatnonzero(np.diff(closed, prepend=False, append=False)).reshape(-1, 2).T
        lengths, beyond = stops - starts, np.append(signal, np.nan)
        before = beyond[starts - 1]
        after = np.where((lengths <= longest) & (self.fill != "previous"), beyond[stops], np.nan)
        before, after = np.where(np.isnan(before), after, before), np.where(np.isnan(after), before, after)
        before, after, start, length = (np.repeat(each, lengths) for each in (before, after, starts, lengths))
        steps_in = np.flatnonzero(closed) - start + 1
        share = 0.5 if self.fill == "mean" else steps_in / (length + 1)
        filling = after if self.fill == "next" else before + share * (after - before)
        return np.where((steps_in > longest) | np.isnan(filling), 0.0, filling)
