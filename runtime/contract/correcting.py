"""The block that the engine puts on a wire of events or rows, to add and remove those that a user names."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from sigloom.runtime.contract.block import Block, Context, Inputs, Port, Worker
from sigloom.runtime.contract.windows import LONGEST_REACH, Reach, Window
from sigloom.runtime.contract.workers import Sliding
from sigloom.runtime.data.chunks import Array, Flags, Marks, Samples, row_times
from sigloom.runtime.data.wires import Column, WireType

CORRECTED = Column("corrected")
#: How far, in seconds, a time that was read off a plot may lie from the event to remove. A practical choice.
NEAR = 0.15
#: An added event takes the place of one within this many seconds, under half the interval of a mouse's heart.
SAME = 0.04
#: The seconds by which a table's row may lie away from its times and still be compared with its neighbours.
FARTHEST_ROW = 120
#: Columns that are measured from the row before, and so no longer hold after a row that was added or removed.
SINCE_PREVIOUS = ("interval", "rate")


class Correction(NamedTuple):
    action: Literal["add", "remove"]
    #: Seconds of the recording. They are equal for an instant.
    start: float
    end: float
    channel: str | None
    #: For messages, such as "Line 3 of fixes.csv".
    place: str
    #: False if it lies outside the run, which then needn't find its row.
    is_due: bool = True

    @property
    def middle(self) -> float:
        return (self.start + self.end) / 2


class Correcting(Block):
    """Adds and removes events or rows by hand, and flags the added ones as `corrected`.

    One follows the block that finds the rows. Another follows each later block that passes them on, to put back an
    added row that was dropped there, or whose times were moved.
    """

    inputs = (Port("rows", "table", also=("events",)),)
    outputs = (Port("rows", "table", also=("events",)),)
    per_channel = False

    corrections: tuple[Correction, ...]
    #: Whether it follows the block that finds the rows.
    is_first: bool
    #: The columns of that block. An added row has only its times in them.
    found: tuple[str, ...]
    #: Those among them that are taken for flags until a row shows their types.
    flags: tuple[str, ...]

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        return [inputs.main.but(columns=(*(each for each in inputs.main.columns if each != CORRECTED), CORRECTED))]

    def reach(self, wire: WireType) -> Reach:
        longest = max((each.end - each.start for each in self.corrections if each.action == "add"), default=0)
        seconds = longest + (FARTHEST_ROW if self.is_first and wire.kind == "table" else 1)
        samples = min(math.ceil(seconds * wire.rate), LONGEST_REACH // 2)
        return Reach(samples, samples, hop=max(samples, math.ceil(10 * wire.rate)))

    def lag(self, inputs: Inputs) -> float:
        return self.reach(inputs.main).lag

    def start(self, context: Context) -> Worker:
        return _Corrector(self, context)


class _Corrector(Sliding):
    def __init__(self, block: Correcting, context: Context) -> None:
        self._wire, self._rate = context.outputs[0], context.rate
        super().__init__(block.reach(self._wire), self._corrected)
        self._block, self._warn = block, context.warn
        self._are_spans = "offset" in self._wire.time_columns
        #: Each correction with each of its channels' numbers, in the wire's own times.
        self._corrections = [
            (each._replace(start=each.start - self._wire.skipped, end=each.end - self._wire.skipped), number)
            for each in block.corrections
            for number, name in enumerate(self._wire.channels)
            if each.channel in (None, name)
        ]
        self._blank = {column.name: _guessed_blank(column, block.flags) for column in self._wire.columns}
        self._matched: set[str] = set()
        #: The channels whose latest row was added or removed.
        self._changed: set[int] = set()

    def _corrected(self, window: Window, rows: Marks) -> Marks:
        rows = self._with_every_column(rows)
        onsets = row_times(rows, self._wire, window.start)
        offsets = np.fmax(onsets, rows.columns["offset"]) if self._are_spans else onsets
        in_core = (rows.index >= window.core.start) & (rows.index < window.core.stop)
        removed, replaced, added = np.zeros(len(onsets), bool), np.zeros(len(onsets), bool), []
        for each, channel in self._nearby(window.start, window.start + len(rows), onsets, offsets):
            own = rows.columns["channel"] == channel
            if each.action == "remove":
                chosen = _named(each, onsets, offsets, own)
                removed |= chosen
            else:
                chosen = own & _coincide(each, onsets, offsets)
                if not self._block.is_first:  # it was added before, so only that row is meant
                    chosen = _nearest(np.abs((onsets + offsets) / 2 - each.middle), chosen)
                replaced |= chosen
                index = min(self._index_of(each), window.end - 1) - window.start
                if window.core.start <= index < window.core.stop and each.start * self._rate < window.end:
                    added.append(self._row(each, channel, int(index), window.start, rows.select(chosen)))
            if (chosen & in_core).any():
                self._matched.add(each.place)
        rows = _joined(rows.select(~replaced | removed), added)
        is_new = np.r_[np.zeros(len(rows.index) - len(added), bool), np.ones(len(added), bool)]
        is_gone = np.r_[removed[~replaced | removed], np.zeros(len(added), bool)]
        order = np.argsort(rows.index, kind="stable")
        order = order[(rows.index[order] >= window.core.start) & (rows.index[order] < window.core.stop)]
        rows = self._without_stale_cells(rows.select(order), (is_new | is_gone)[order])
        return rows.select(~is_gone[order])[window.core]

    def _nearby(self, first: int, stop: int, onsets: Samples, offsets: Samples) -> list[tuple[Correction, int]]:
        low = np.fmin.reduce(onsets, initial=first / self._rate) - FARTHEST_ROW
        high = np.fmax.reduce(offsets, initial=stop / self._rate) + FARTHEST_ROW
        return [(each, channel) for each, channel in self._corrections if each.end >= low and each.start <= high]

    def _with_every_column(self, rows: Marks) -> Marks:
        """Also learns the columns' types, which a wire doesn't state."""
        if len(rows.index):
            self._blank |= {name: _blank_like(values) for name, values in rows.columns.items()}
        blanks = {"channel": np.zeros(1, int), **self._blank}
        filled = {name: np.repeat(blank, len(rows.index), axis=0) for name, blank in blanks.items()}
        return Marks(len(rows), rows.index, {**filled, **rows.columns})

    def _index_of(self, added: Correction) -> int:
        """Where such a row lies among the wire's others: at its last sample, its peak or its start."""
        extents = {column.name: column.extent for column in self._wire.columns}
        if self._are_spans and extents["offset"][1] is not None:
            return round(added.end * self._rate) - 1
        return round((added.middle if "peak" in self._wire.time_columns else added.start) * self._rate)

    def _row(self, added: Correction, channel: int, index: int, first: int, earlier: Marks) -> Marks:
        """An added row. It keeps what later blocks have measured in the `earlier` row that it takes the place of."""
        cells = dict(self._blank)
        if len(earlier.index):
            cells |= {name: values[:1] for name, values in earlier.columns.items() if name not in self._block.found}
        known: dict[str, Any] = {"onset": added.start, "time": added.start, CORRECTED.name: True}
        known["fraction"] = added.start * self._rate - first - index
        if self._are_spans:
            known |= {"offset": added.end, "duration": added.end - added.start}
        cells |= {name: np.array([value]) for name, value in known.items() if name in cells}
        return Marks(0, np.array([index]), {**cells, "channel": np.array([channel])})

    def _without_stale_cells(self, rows: Marks, is_changed: Flags) -> Marks:
        names = [name for name in SINCE_PREVIOUS if name in self._block.found] if self._block.is_first else []
        if not names:
            return rows
        is_stale = np.zeros(len(is_changed), bool)
        for number, channel in enumerate(rows.columns["channel"].tolist()):
            is_stale[number] = channel in self._changed
            (self._changed.add if is_changed[number] else self._changed.discard)(channel)
        emptied = {name: np.where(is_stale, self._blank[name], rows.columns[name]) for name in names}
        return Marks(len(rows), rows.index, {**rows.columns, **emptied})

    def finish(self) -> Any:
        rest, noun = super().finish(), "row" if self._wire.kind == "table" else "event"
        for each in self._block.corrections if self._block.is_first else ():
            when = (
                f"at {each.start:.10g} s" if each.start == each.end else f"from {each.start:.10g} to {each.end:.10g} s"
            )
            if each.action == "remove" and each.is_due and each.place not in self._matched:
                self._warn(f"{each.place} removes nothing, since there is no {noun} {when}. Check its times.")
        return rest


def _named(removal: Correction, onsets: Samples, offsets: Samples, among: Flags) -> Flags:
    """The rows that a span holds or, for an instant, the nearest one."""
    if removal.end > removal.start:
        return among & _coincide(removal, onsets, offsets)
    outside = np.maximum(onsets - removal.start, removal.start - offsets)
    # Later blocks may refine a row's edges, so the onset that the user saw may lie some way outside it.
    return _nearest(outside, among & (outside <= np.maximum(NEAR, (offsets - onsets) / 2)))


def _coincide(span: Correction, onsets: Samples, offsets: Samples) -> Flags:
    """Whether the span holds each row's middle, or the row holds the span's."""
    slack, middles = SAME if span.start == span.end else 0, (onsets + offsets) / 2
    holds_row = (middles >= span.start - slack) & (middles <= span.end + slack)
    return np.asarray(holds_row | ((onsets <= span.middle) & (span.middle <= offsets)))


def _nearest(distances: Samples, among: Flags) -> Flags:
    chosen = np.zeros(len(among), bool)
    if among.any():
        chosen[np.where(among, distances, np.inf).argmin()] = True
    return chosen


def _joined(rows: Marks, added: Sequence[Marks]) -> Marks:
    """The rows, and then the added ones, not yet sorted."""
    parts = [rows, *added]
    columns = {name: np.concatenate([part.columns[name] for part in parts]) for name in rows.columns}
    return Marks(len(rows), np.concatenate([part.index for part in parts]), columns)


def _blank_like(values: Array) -> Array:
    """One empty cell: NaN, no text, or else false or 0."""
    return np.full((1, *values.shape[1:]), {"f": np.nan, "U": "", "O": ""}.get(values.dtype.kind, 0), values.dtype)


def _guessed_blank(column: Column, flags: Sequence[str]) -> Array:
    shape = (0, len(column.axis.values)) if column.axis else (0,)
    return _blank_like(np.empty(shape, bool if column == CORRECTED or column.name in flags else float))
