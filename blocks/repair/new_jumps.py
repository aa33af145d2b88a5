from __future__ import annotations

from collections import deque

import numpy as np

from sigloom.blocks.repair.jumps import BIN_SECONDS, NEIGHBOURS, OUTLIERS
from sigloom.runtime.contract.block import Block, Context, Inputs, Worker
from sigloom.runtime.contract.registry import register
from sigloom.runtime.contract.windows import check_reach
from sigloom.runtime.data.chunks import Samples
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.data.quantities import Duration, Ratio


@register("blank_new_jumps")
class BlankNewJumps(Block):
    """Turns each spike or sudden step into a gap as it arrives, so that the filters after it don't ring.

    It is `blank_jumps` with no lag: the usual change comes from the minute before. So the first 10 s pass as they are,
    and a signal that grows louder all at once, and stays so, loses up to 10 s.
    """

    threshold: Ratio = Ratio("8")
    """How many times the usual change makes a jump."""
    margin: Duration = Duration("500 ms")
    """How much is blanked after it."""

    def check_inputs(self, inputs: Inputs) -> None:
        if self.threshold.factor <= 1:
            raise BlockError(f"'threshold' is {self.threshold}, and must be above 1.", "threshold")
        check_reach(self.margin.samples(inputs.rate))

    def start(self, context: Context) -> Worker:
        return _Blanking(self, context)


class _Blanking:
    def __init__(self, block: BlankNewJumps, context: Context) -> None:
        self._context, self._threshold = context, block.threshold.factor
        self._margin, self._bin = block.margin.samples(context.rate), max(2, round(BIN_SECONDS * context.rate))
        #: The largest change in each of the latest bins that had any, and in the bin that is under way.
        self._peaks, self._peak = deque[float](maxlen=2 * NEIGHBOURS), 0.0
        self._limit, self._last_sample, self._last_jump = np.inf, np.nan, -np.inf
        self._seen, self._has_warned = 0, False

    def process(self, signal: Samples) -> list[Samples]:
        edges = range(self._bin - self._seen % self._bin, len(signal), self._bin)
        return [self._within_bin(part) for part in np.split(signal, edges)]

    def finish(self) -> None:
        return None

    def _within_bin(self, signal: Samples) -> Samples:
        changes = np.nan_to_num(np.abs(np.diff(signal, prepend=self._last_sample)))
        places = self._seen + np.arange(len(signal))
        jumps = changes > self._limit
        if jumps.any() and not self._has_warned:
            self._has_warned, first = True, self._context.time_at(places[jumps][0])
            self._context.warn(f"spikes or sudden steps count as missing, first at {first:.6g} s.")
        latest = np.maximum.accumulate(np.where(jumps, places, self._last_jump))
        self._seen, self._last_sample, self._last_jump = self._seen + len(signal), signal[-1], latest[-1]
        self._peak = max(self._peak, changes.max())
        if self._seen % self._bin == 0 and self._peak:
            self._peaks.append(self._peak)
            self._peak = 0.0
            if len(self._peaks) > OUTLIERS:
                self._limit = self._threshold * sorted(self._peaks)[-1 - OUTLIERS]
        return np.where(places - latest <= self._margin, np.nan, signal)
