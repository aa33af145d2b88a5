from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from sigloom.blocks.tables.rows import HeldRows, Prefix, column_name, extent, has_times, limits, with_columns
from sigloom.runtime.contract.block import Block, Context, Inputs, Port, Worker
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Array, Marks, Samples
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.data.quantities import Duration
from sigloom.runtime.data.wires import DECIMALS, Column, WireType

#: The length in seconds that an event is given, so that it overlaps a span that starts with it.
INSTANT = 0.5 * 10**-DECIMALS


@register("join_by_time")
class JoinByTime(Block):
    """Adds to each row or event the columns of the one that matches it in time, in another table or list of events.

    A span's time is its `onset`. The new columns start with `prefix`, and `other_delay` is the other's time less this
    row's. Every row is kept, and one with no match has empty cells, so the other's true and false become 1 and 0.
    One of the others may match several rows, and of two that match equally well the earlier is taken. The two inputs
    may differ in rate.
    """

    inputs = (Port("table", "table", also=("events",)), Port("other", "table", also=("events",)))
    outputs = (Port("out", "table", also=("events",)),)
    several_rates = True

    match: Literal["nearest", "preceding", "following", "overlapping"] = "nearest"
    """`preceding` and `following` take the nearest on that side, or at the same time. `overlapping` takes the span that
    overlaps most, or the first event inside."""
    within: Duration | None = None
    """The most time between the two. Only `overlapping` can do without it, and takes it as the widest gap allowed."""
    prefix: Prefix = "other"
    """Starts the new columns' names."""
    longest: Duration = Duration("2 min")
    """The longest span in either input. A row waits this long for each input that has spans."""

    def check_inputs(self, inputs: Inputs) -> None:
        if self.within is None and self.match != "overlapping":
            raise BlockError(f"it needs to know how far off the {self.match} may be, as in 'within: 200 ms'.")

    def copied(self, other: WireType) -> list[Column]:
        """The other's columns that are added. An event's `fraction` of a sample is part of its time."""
        own = [column for column in other.columns if other.kind == "table" or column.name != "fraction"]
        return own if has_times(other) else [Column("time", "s"), *own]

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        copied = self.copied(inputs["other"])
        if any(column.name == "delay" for column in copied):
            copied = [replace(each, name="own_delay") if each.name == "delay" else each for each in copied]
        times = ["time", *inputs["other"].time_columns]
        added = [
            Column(column_name(self.prefix, each.name), each.unit, each.axis, is_time=each.name in times)
            for each in (*copied, Column("delay", "s"))
        ]
        return [with_columns(inputs.main, added, "Set another 'prefix'.")]

    def tolerance(self, inputs: Inputs) -> float:
        return self.within.seconds(inputs.rate) if self.within else 0.0

    def extent(self, wire: WireType) -> float:
        """The most seconds between the sample at which a row lies and its times."""
        return max(extent(wire, self.longest)) + float(1 / wire.rate)

    def reach(self, inputs: Inputs) -> float:
        """The most seconds between the samples at which two rows lie, if they match."""
        return self.tolerance(inputs) + self.extent(inputs.main) + self.extent(inputs["other"])

    def lag(self, inputs: Inputs) -> float:
        return math.ceil(self.reach(inputs) * inputs.rate) + 1

    def start(self, context: Context) -> Worker:
        return _Joining(self, context)


class _Joining:
    def __init__(self, block: JoinByTime, context: Context) -> None:
        self._block, self._context = block, context
        self._wire, self._other_wire = context.inputs.main, context.inputs["other"]
        self._reach, self._tolerance = block.reach(context.inputs), block.tolerance(context.inputs)
        self._held, self._others = HeldRows(), HeldRows()
        self._rows = self._matched = 0

    def process(self, table: Marks, other: Marks) -> Marks:
        self._held.add(table)
        self._others.add(other)
        joined = self._joined((self._others.first + len(self._others.rows)) / float(self._other_wire.rate))
        self._others.release(
            _places(self._others, self._other_wire) < self._held.first / self._context.rate - self._reach
        )
        return joined

    def finish(self) -> Marks:
        rest = self._joined(math.inf)
        if self._rows and not self._matched:
            self._context.warn("no row has a match, so the new columns are empty. Check 'other', 'match' and 'within'.")
        return rest

    def _times(self, held: HeldRows, wire: WireType) -> Samples:
        """Each row's onset and offset, shaped (rows, 2)."""
        times = np.column_stack(limits(held.rows, wire, held.first))
        used = times if self._block.match == "overlapping" else times[:, :1]
        if np.any(np.abs(used - _places(held, wire)[:, None]) > self._block.extent(wire)):
            self._context.warn(
                f"a span is longer than {self._block.longest}, so it may miss its match. Raise 'longest'."
            )
        return times

    def _joined(self, arrived: float) -> Marks:
        """Releases the rows for which every possible match lies in the first `arrived` seconds."""
        places, times = _places(self._held, self._wire), self._times(self._held, self._wire)
        other_places, others = _places(self._others, self._other_wire), self._times(self._others, self._other_wire)
        rows = self._held.release(places + self._reach < arrived)
        count = len(rows.index)
        if not count:
            return rows
        firsts = np.searchsorted(other_places, places[:count] - self._reach)
        stops = np.searchsorted(other_places, places[:count] + self._reach, "right")
        chosen = np.full(count, -1)
        for row in np.flatnonzero(stops > firsts):
            costs = self._costs(times[row].round(DECIMALS), others[firsts[row] : stops[row]].round(DECIMALS))
            if np.isfinite(costs.min()):
                chosen[row] = firsts[row] + costs.argmin()
        self._rows, self._matched = self._rows + count, self._matched + int(np.count_nonzero(chosen >= 0))
        columns = {"time": others[:, 0], **self._others.rows.columns}
        values = [_picked(columns.get(each.name), chosen, each) for each in self._block.copied(self._other_wire)]
        values.append(_picked(others[:, 0], chosen, Column("delay")) - times[:count, 0])
        names = [column.name for column in self._context.outputs[0].columns[-len(values) :]]
        return Marks(len(rows), rows.index, {**rows.columns, **dict(zip(names, values, strict=True))})

    def _costs(self, own: Samples, others: Samples) -> Samples:
        """How badly each of the others matches a row. It is infinite where they don't match."""
        if self._block.match == "overlapping":
            ends = np.minimum(max(own[1], own[0] + INSTANT), np.maximum(others[:, 1], others[:, 0] + INSTANT))
            gaps = (np.maximum(own[0], others[:, 0]) - ends).round(DECIMALS + 1)
            return np.where(gaps < self._tolerance, gaps, np.inf)
        delays = (others[:, 0] - own[0]).round(DECIMALS)
        costs = {"nearest": np.abs(delays), "preceding": -delays, "following": delays}[self._block.match]
        return np.where((costs >= 0) & (costs <= self._tolerance), costs, np.inf)


def _places(held: HeldRows, wire: WireType) -> Samples:
    """The time of the sample at which each row lies."""
    return np.asarray((held.first + held.rows.index) / float(wire.rate))


def _picked(values: Array | None, chosen: Array, column: Column) -> Array:
    """The `chosen` rows of a column, with NaN for -1. So flags become 1 and 0."""
    shape = (len(chosen), len(column.axis.values)) if column.axis else (len(chosen),)
    if values is None or not len(values):
        return np.full(shape, np.nan)
    picked = values[chosen].astype(float if values.dtype.kind in "biuf" else object)
    picked[chosen < 0] = np.nan
    return picked
