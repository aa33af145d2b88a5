from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sigloom.blocks.events.rows import EVENTS, At, places, replacing, time_column
from sigloom.runtime.contract.block import Block, Context, Inputs, Port, Worker
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Marks, Samples
from sigloom.runtime.data.wires import Column, WireType

ADDED = (Column("time", "s"), Column("interval", "s"), Column("rate", "/min"), Column("change", "s"))


@register("intervals")
class Intervals(Block):
    """Gives each event or row its `time`, the `interval` since the one before, and the `rate` that this stands for.

    rate = 60 s / interval, per minute. `change` is the interval less the one before, which shows up an ectopic beat.
    The first row has no interval. A gap may hide events, so an interval across one is missing too, if the `signal` that
    they were found in is wired.
    """

    inputs = (EVENTS, Port("signal", optional=True))
    outputs = (Port("intervals", "table"),)

    at: At = None

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        time_column(inputs.main, self.at)
        # `time` takes the fraction in, and a table's cell can't hold a vector.
        columns = [each for each in replacing(inputs.main, *ADDED) if each.name != "fraction" and not each.axis]
        return [inputs.main.as_kind("table").but(columns=tuple(columns))]

    def start(self, context: Context) -> Worker:
        return _Timer(context, time_column(context.inputs.main, self.at))


class _Timer:
    def __init__(self, context: Context, column: str | None) -> None:
        self._context, self._column, self._seen = context, column, 0
        #: The latest row's time and interval, in samples.
        self._time = self._interval = np.nan
        #: The edges of the gaps since that row: starts and stops in turn. The last gap may have no stop yet.
        self._edges = np.empty(0, np.int64)

    def process(self, events: Marks, signal: Samples | None = None) -> Marks:
        start, rate = self._seen, self._context.rate
        self._seen += len(events)
        if signal is not None:
            edges = np.flatnonzero(np.diff(np.isnan(signal), prepend=len(self._edges) % 2 == 1))
            self._edges = np.r_[self._edges, start + edges]
        if not len(events.index):
            return events
        in_stream = Marks(self._seen, start + events.index, events.columns)
        times = np.r_[self._time, places(in_stream, self._context.inputs.main, self._column, 0)]
        intervals = np.diff(times)
        if (intervals <= 0).any():
            self._context.warn("some events come no later than the one before, so their intervals are missing.")
        # Gaps past where a row lies may not have arrived, so they must not count.
        begun = np.searchsorted(self._edges[::2], np.fmin(times[1:], in_stream.index), "right")
        ended = np.asarray(np.searchsorted(self._edges[1::2], times, "right"))
        intervals[(intervals <= 0) | (begun > ended[:-1])] = np.nan
        values = times[1:] / rate, intervals / rate, 60 * rate / intervals
        change = np.diff(intervals, prepend=self._interval) / rate
        self._time, self._interval, self._edges = times[-1], intervals[-1], self._edges[2 * ended[-1] :]
        found = {**events.columns, **{each.name: column for each, column in zip(ADDED, (*values, change), strict=True)}}
        return Marks(
            len(events), events.index, {each.name: found[each.name] for each in self._context.outputs[0].columns}
        )

    def finish(self) -> None:
        return None
