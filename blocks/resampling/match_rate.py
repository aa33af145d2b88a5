from __future__ import annotations

from fractions import Fraction

import numpy as np

from sigloom.runtime.block import Block, Context, Inputs, Plan, Port, Worker
from sigloom.runtime.chunks import Samples
from sigloom.runtime.registry import register


@register("match_rate")
class MatchRate(Block):
    """Puts a signal on the clock of another, by holding each sample. It suits a phase, or a lead that only gives times.

    It doesn't filter, so use `resample` for a waveform that matters.
    """

    inputs = (Port("signal"), Port("like"))
    per_channel = False
    several_rates = True

    def plan(self, inputs: Inputs) -> Plan:
        return Plan([inputs.main.but(rate=inputs["like"].rate)])

    def start(self, context: Context) -> Worker:
        return _Holder(context.inputs.rate / context.outputs[0].rate)


class _Holder:
    def __init__(self, step: Fraction) -> None:
        self._step = step
        self._received = self._sent = 0

    def process(self, signal: Samples, like: Samples) -> Samples:
        over, under = self._step.as_integer_ratio()
        # Counted from the start of this span, so that the products stay small however long the run.
        lead = self._sent * over - self._received * under
        count = -((lead - len(signal) * under) // over)
        self._received, self._sent = self._received + len(signal), self._sent + count
        return signal if over == under else signal[(lead + np.arange(count) * over) // under]

    def finish(self) -> None:
        return None
