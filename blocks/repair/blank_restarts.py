from __future__ import annotations

import numpy as np

from sigloom.runtime.contract.block import Block, Context, Inputs, Worker
from sigloom.runtime.contract.registry import register
from sigloom.runtime.contract.windows import check_reach
from sigloom.runtime.data.chunks import Samples
from sigloom.runtime.data.quantities import Duration


@register("blank_restarts")
class BlankRestarts(Block):
    """Lengthens each gap by the time that a causal filter before it needs to settle, as it starts again there."""

    settling: Duration
    """How much is blanked after each gap."""

    def check_inputs(self, inputs: Inputs) -> None:
        check_reach(self.settling.samples(inputs.rate))

    def start(self, context: Context) -> Worker:
        return _Lengthening(self.settling.samples(context.rate))


class _Lengthening:
    def __init__(self, settling: int) -> None:
        self._settling = settling
        #: The place of the last missing sample, counted from the next span's start.
        self._last_missing = -np.inf

    def process(self, signal: Samples) -> Samples:
        places = np.arange(len(signal))
        latest = np.maximum.accumulate(np.where(np.isnan(signal), places, self._last_missing))
        self._last_missing = latest[-1] - len(signal)
        return np.where(places - latest <= self._settling, np.nan, signal)

    def finish(self) -> None:
        return None
