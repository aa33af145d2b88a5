from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sigloom.blocks.tables.rows import span_columns
from sigloom.runtime.contract.block import TIME, WHOLE, Block, Context, Inputs, Port, Worker
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Chunk, Flags, Marks
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.data.quantities import Duration, hertz
from sigloom.runtime.data.wires import WireType


@register("windows")
class RegularWindows(Block):
    """A table of regular spans on a signal's clock, for `measure_spans` or `fit_spans`.

    Window k starts at the sample nearest to k × `step`. Only whole windows are given, so up to a step at the end is in
    none. With a mask at `where`, only those are given in which it is true throughout. A row lies at its window's
    last sample, so it comes as soon as the window has ended.
    """

    inputs = (Port("signal", also=("mask", "frames", "events", "table")), Port("where", "mask", optional=True))
    outputs = (Port("spans", "table", columns={"onset": TIME, "offset": TIME}),)
    transforms = False

    length: Duration | None = None
    """How long each window is. With no length, one window is the whole recording, which is then held in memory."""
    step: Duration | None = None
    """The time from one window's start to the next. By default it is the length, so that they touch."""

    def check_inputs(self, inputs: Inputs) -> None:
        if not self.length and (self.step or "where" in inputs):
            raise BlockError("a 'step' or a mask needs a 'length', as in 'length: 1 s'.")
        for name, time in (("length", self.length), ("step", self.step)):
            if time and time.seconds(inputs.rate) < float(1 / inputs.rate):
                raise BlockError(
                    f"{name!r} is {time}, which is under a sample at {hertz(inputs.rate)}. Raise it.", name
                )

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        [wire] = super().output_types(inputs)
        if not self.length:
            return [wire]
        return [wire.but(columns=span_columns(float(self.length.samples(inputs.rate) / wire.rate), wire.rate))]

    def lag(self, inputs: Inputs) -> float:
        return 0 if self.length else WHOLE

    def takes_history(self, inputs: Inputs) -> bool:
        return False

    def start(self, context: Context) -> Worker:
        return _Spacing(self.length, self.step, context) if self.length else _Entire(context.rate)


class _Entire:
    def __init__(self, rate: float) -> None:
        self._rate, self._received = rate, 0

    def process(self, signal: Chunk) -> None:
        self._received += len(signal)

    def finish(self) -> Marks:
        times = {"onset": np.zeros(1), "offset": np.array([self._received / self._rate])}
        return Marks(self._received, np.zeros(1, np.int64), times)


class _Spacing:
    def __init__(self, length: Duration, step: Duration | None, context: Context) -> None:
        self._written, self._context = length, context
        self._length = length.samples(context.rate)
        self._step = step.seconds(context.rate) * context.rate if step else self._length
        self._received = self._ended = self._given = 0
        self._last_false, self._was_true = -1, False

    def process(self, signal: Chunk, where: Flags | None = None) -> Marks:
        false = np.append(self._last_false, self._received + np.flatnonzero(~where if where is not None else []))
        self._received, self._last_false = self._received + len(signal), false[-1]
        self._was_true |= len(false) <= len(signal)
        # A window that starts before `ended` has now ended.
        first, self._ended = self._ended, max(0, self._received - self._length + 1)
        numbers = np.arange(max(0, int(first / self._step) - 1), int(self._ended / self._step) + 2)
        starts = np.round(numbers * self._step).astype(np.int64)
        starts = starts[(starts >= first) & (starts < self._ended)]
        starts = starts[false[np.searchsorted(false, starts + self._length) - 1] < starts]
        self._given += len(starts)
        times = {"onset": starts / self._context.rate, "offset": (starts + self._length) / self._context.rate}
        return Marks(len(signal), starts + self._length - 1 - (self._received - len(signal)), times)

    def finish(self) -> None:
        if not self._given:
            cause = f"its input lasts only {self._received / self._context.rate:.6g} s. Shorten 'length'"
            if self._ended and self._was_true:
                cause = "the mask is never true throughout one. Shorten 'length'"
            elif self._ended:
                cause = "the mask is never true. Check what it is made from"
            self._context.warn(f"there is no window of {self._written}, because {cause}.")
