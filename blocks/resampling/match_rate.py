from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from typing import Literal

import numpy as np

from sigloom.blocks.resampling.interpolation import MOST_PHASES, Sinc
from sigloom.blocks.resampling.resample import alias_free, resampler
from sigloom.blocks.tables.rows import HeldRows, has_times
from sigloom.runtime.contract.block import Context, Inputs, Plan, Port, Worker
from sigloom.runtime.contract.linear import Linear, Transfer, Transfers
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Marks, Samples
from sigloom.runtime.data.errors import BlockError


@register("match_rate")
class MatchRate(Linear):
    """Puts a signal on the clock of another. At its own rate, it passes untouched.

    It takes a table of spans too, whose rows keep their times.
    """

    inputs = (Port("signal", also=("table",)), Port("like"))
    outputs = (Port("out", also=("table",)),)
    per_channel = False
    several_rates = True

    method: Literal["hold", "resample"] = "hold"
    """`hold` repeats each sample, which suits a phase, or a lead used only for timing. `resample` keeps a waveform."""

    def _sinc(self, inputs: Inputs) -> Sinc | None:
        step = inputs.rate / inputs["like"].rate
        return alias_free(step) if self.method == "resample" and step != 1 else None

    def check_inputs(self, inputs: Inputs) -> None:
        if inputs.main.kind == "table" and (not has_times(inputs.main) or self.method != "hold"):
            raise BlockError("of tables, it takes only those with an 'onset' or a 'time', and with the method 'hold'.")

    def plan(self, inputs: Inputs) -> Plan:
        if inputs.main.kind == "table":
            columns = tuple(replace(column, extent=(None, None)) for column in inputs.main.columns)
            return Plan(
                [inputs.main.but(rate=inputs["like"].rate, columns=columns)],
                math.ceil(inputs.rate / inputs["like"].rate),
            )
        sinc = self._sinc(inputs)
        return Plan([inputs.main.but(rate=inputs["like"].rate)], sinc.after if sinc else 0)

    def transfer_function(self, context: Context) -> Transfers:
        if sinc := self._sinc(context.inputs):
            return {"signal": sinc.transfer(), "like": None}
        # Holding delays each output by 0 to 1 input sample. Every delay that the ratio of the rates allows is equally
        # common, so the hold is modelled as their average.
        phases = min((context.inputs.rate / context.outputs[0].rate).denominator, MOST_PHASES)
        return {"signal": Transfer(np.full(phases, 1 / phases), phases=phases), "like": None}

    def start(self, context: Context) -> Worker:
        if sinc := self._sinc(context.inputs):
            return _Resampling(sinc, len(context.inputs.main.channels))
        step = context.inputs.rate / context.outputs[0].rate
        return _RowMover(step) if context.inputs.main.kind == "table" else _Holder(step)


class _Resampling:
    def __init__(self, sinc: Sinc, channels: int) -> None:
        self._channels = [resampler(sinc) for _ in range(channels)]

    def process(self, signal: Samples, like: Samples) -> Samples:
        return np.column_stack([each.process(column) for each, column in zip(self._channels, signal.T, strict=True)])

    def finish(self) -> Samples:
        return np.column_stack([each.finish() for each in self._channels])


class _RowMover:
    """Moves each row to the last sample of the new clock at or before it. The newest sample may yet get more rows."""

    def __init__(self, step: Fraction) -> None:
        self._step = step
        self._held, self._sent = HeldRows(), 0

    def process(self, signal: Marks, like: Samples) -> Marks:
        self._held.add(signal)
        return self._moved(math.floor((self._held.first + len(self._held.rows)) / self._step))

    def finish(self) -> Marks:
        return self._moved(math.ceil((self._held.first + len(self._held.rows)) / self._step))

    def _moved(self, stop: int) -> Marks:
        places = np.array([(self._held.first + index) // self._step for index in self._held.rows.index.tolist()], int)
        rows, sent, self._sent = self._held.release(places < stop), self._sent, stop
        return Marks(stop - sent, places[: len(rows.index)] - sent, rows.columns)


class _Holder:
    def __init__(self, step: Fraction) -> None:
        self._step = step
        self._received = self._sent = 0

    def process(self, signal: Samples, like: Samples) -> Samples:
        numerator, denominator = self._step.as_integer_ratio()
        # The next output's position, in 1 / denominator samples. Counting from this span's start keeps it within int64.
        first = self._sent * numerator - self._received * denominator
        count = -((first - len(signal) * denominator) // numerator)
        self._received, self._sent = self._received + len(signal), self._sent + count
        if numerator == denominator:
            return signal
        return signal[(first + np.arange(count) * numerator) // denominator]

    def finish(self) -> None:
        return None
