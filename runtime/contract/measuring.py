"""Having the block that finds a table's rows measure those that a user adds, as it does its own."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sigloom.runtime.contract.block import Block, Context, Inputs, OwnPorts, Port, Worker
from sigloom.runtime.contract.corrections import Correction, longest_added, on_wire
from sigloom.runtime.contract.windows import LONGEST_REACH, Reach, Window
from sigloom.runtime.contract.workers import Sliding
from sigloom.runtime.data.chunks import Marks
from sigloom.runtime.data.wires import Column, WireType

#: The time of the last missing sample before an added row. A gap may hide a row, so no interval reaches across it.
LAST_GAP = Column("last_gap", "s", is_time=True)


class SpanFinder(Block):
    """A block that finds spans in a signal, channel by channel and at its rate, and can measure any other span.

    If it has a second output, that holds an event at each row's sample.
    """

    def surroundings(self, rate: float) -> int:
        """The samples on each side of a span that `measure` needs."""
        return 0

    @abstractmethod
    def measure(self, *args: Any, **spans: Any) -> Mapping[str, Any]:
        """`measure(context, start, span, **spans)` gives the cells of a row, but for its edges and duration.

        `span` is a slice of the inputs, which begin at the index `start`. The main input is not all missing in it.
        A block that takes several rates gets only its main input.
        """

    def since(self, previous: Mapping[str, Any], row: Mapping[str, Any]) -> Mapping[str, float]:
        """The cells of `row` that depend on the row before it, such as a rate."""
        return {}


class Measuring(Block):
    """Reads the inputs of `finder`, and gives a row at the start of each added span."""

    inputs = OwnPorts(lambda block: block.finder.inputs[: 1 if block.finder.several_rates else None], ())
    outputs = (Port("rows", "table"),)

    finder: SpanFinder
    corrections: tuple[Correction, ...]

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        rows = self.finder.output_types(inputs)[0]
        return [rows.but(columns=(*rows.columns, LAST_GAP))]

    def reach(self, rate: float) -> Reach:
        around = self.finder.surroundings(rate) + 1
        after = min(around + math.ceil(longest_added(self.corrections) * rate), LONGEST_REACH - around)
        return Reach(around, after, hop=max(after, math.ceil(10 * rate)))

    def lag(self, inputs: Inputs) -> float:
        return self.reach(float(inputs.rate)).lag

    def start(self, context: Context) -> Worker:
        return _Measurer(self, context)


class _Measurer(Sliding):
    def __init__(self, block: Measuring, context: Context) -> None:
        super().__init__(block.reach(context.rate), self._measured)
        self._finder, self._context, self._last_gap = block.finder, context, -math.inf
        placed = on_wire(block.corrections, context.outputs[0])
        self._added = sorted(each[1:3] for each, number in placed if each.action == "add" and number == context.channel)

    def _measured(self, window: Window, **spans: Any) -> Marks:
        main, core, rate = spans[self._finder.inputs[0].name], window.core, self._context.rate
        gaps = np.r_[self._last_gap, (window.start + core.start + np.flatnonzero(np.isnan(main[core]))) / rate]
        self._last_gap = gaps[-1]
        places, rows = [], []
        for start, end in self._added:
            first = round(start * rate) - window.start
            span = slice(first, min(max(first + 1, round(end * rate) - window.start), len(main)))
            if core.start <= first < core.stop and not np.isnan(main[span]).all():
                cells = self._finder.measure(self._context, window.start, span, **spans)
                places.append(first - core.start)
                rows.append({**cells, "onset": start, LAST_GAP.name: gaps[gaps < start][-1]})
        if not rows:
            return Marks(len(window))
        return Marks(len(window), np.array(places), {name: np.array([row[name] for row in rows]) for name in rows[0]})
