"""The block that the engine puts on a wire of events or rows, to add and remove those that a user names."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sigloom.runtime.contract.block import Block, Context, Inputs, Port, Worker
from sigloom.runtime.contract.corrections import CORRECTED, NEAR, Correction, longest_added, nearest, on_wire
from sigloom.runtime.contract.measuring import LAST_GAP, SpanFinder
from sigloom.runtime.contract.windows import LONGEST_REACH, Reach, Window
from sigloom.runtime.contract.workers import Sliding
from sigloom.runtime.data.chunks import Array, Flags, Marks, Samples, row_times
from sigloom.runtime.data.wires import Column, WireType

#: The seconds by which a table's row may lie away from its times and still be compared with its neighbours.
FARTHEST_ROW = 120


class Correcting(Block):
    """Adds and removes events or rows by hand, and flags the added ones as `corrected`.

    One follows the block that finds the rows. Another follows each later block that passes them on, to put back an
    added row that was dropped there, or whose times were moved. `measured` has what is known of the added rows so far.
    """

    inputs = (Port("rows", "table", also=("events",)), Port("measured", "table", optional=True))
    outputs = (Port("rows", "table", also=("events",)), Port("places", "events"))
    per_channel = False

    corrections: tuple[Correction, ...]
    #: Whether it follows the block that finds the rows.
    is_first: bool
    #: That block, if it can say what changes in the row after a corrected one.
    finder: SpanFinder | None = None
    #: The columns that are taken for flags until a row shows their types.
    flags: tuple[str, ...] = ()

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        columns = (*(each for each in inputs.main.columns if each != CORRECTED), CORRECTED)
        return inputs.main.but(columns=columns), inputs.main.as_kind("events").but(columns=())

    def reach(self, wire: WireType) -> Reach:
        seconds = longest_added(self.corrections) + (FARTHEST_ROW if self.is_first and wire.kind == "table" else 1)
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
        self._block, self._warn, self._report = block, context.warn, context.report
        self._are_spans = "offset" in self._wire.time_columns
        self._corrections = on_wire(block.corrections, self._wire)
        self._blank = {column.name: _guessed_blank(column, block.flags) for column in self._wire.columns}
        self._matched: set[str] = set()
        self._sequences: dict[int, _Sequence] = defaultdict(_Sequence)

    def _corrected(self, window: Window, rows: Marks, measured: Marks | None = None) -> tuple[Marks, Marks]:
        rows, core = self._with_every_column(rows), window.core
        onsets = row_times(rows, self._wire, window.start)
        offsets = np.fmax(onsets, rows.columns["offset"]) if self._are_spans else onsets
        in_core = (rows.index >= core.start) & (rows.index < core.stop)
        is_gone, added, last_gaps = np.zeros(len(onsets), bool), [], []
        for each, channel in self._nearby(window.start, window.start + len(rows), onsets, offsets):
            own = rows.columns["channel"] == channel
            if each.action == "remove":
                chosen = each.removes(onsets, offsets, own)
                self._note_removal(each, onsets[chosen & in_core], offsets[chosen & in_core], channel)
            else:
                chosen = own & each.coincides(onsets, offsets)
                known = _measures_of(each, channel, measured)
                if not self._block.is_first:  # it was added before, so only that row is meant, and it keeps its cells
                    chosen = nearest(np.abs((onsets + offsets) / 2 - each.middle), chosen)
                    known |= _cells(rows, chosen)
                if 0 <= round(each.start * self._rate) < window.end:
                    added.append(self._row(each, channel, window, known))
                    last_gaps.append(known[LAST_GAP.name][0] if LAST_GAP.name in known else math.inf)
            is_gone |= chosen
            if (chosen & in_core).any():
                self._matched.add(each.place)
        rows, is_gone = _joined(rows, added), np.r_[is_gone, np.zeros(len(added), bool)]
        order = np.lexsort((rows.columns["channel"], rows.index))
        order = order[(rows.index[order] >= core.start) & (rows.index[order] < core.stop)]
        rows, is_gone = rows.select(order), is_gone[order]
        if self._block.finder:
            self._update_neighbours(rows, is_gone, np.r_[np.full(len(onsets), np.nan), last_gaps][order])
        kept = rows.select(~is_gone)[core]
        return kept, Marks(len(kept), kept.index, {"channel": kept.columns["channel"]})

    def _note_removal(self, removal: Correction, onsets: Samples, offsets: Samples, channel: int) -> None:
        for onset, offset in zip(onsets + self._wire.skipped, offsets + self._wire.skipped, strict=True):
            self._report(f"the row at {onset:.4f} s in channel {channel}")
            time = removal.start + self._wire.skipped
            if removal.start == removal.end and max(onset - time, time - offset) > max(NEAR, (offset - onset) / 4):
                row = f"the row from {onset:.2f} to {offset:.2f} s"
                self._warn(f"{removal.place} removes {row}, which is the nearest to {time:.10g} s. Check its time.")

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

    def _row(self, added: Correction, channel: int, window: Window, known: Mapping[str, Array]) -> Marks:
        """An added row, with the user's times and the `known` cells."""
        # The user gave both edges, so it is complete, unless its finder says otherwise or found no signal to measure.
        cells = {**self._blank, "complete": np.array([self._block.finder is None]), **known}
        index = int(np.clip(self._index_of(added, cells), 0, window.end - 1))
        given = {"onset": added.start, "time": added.start, "fraction": added.start * self._rate - index}
        given |= {"offset": added.end, "duration": added.end - added.start} if self._are_spans else {}
        cells |= {name: np.array([value]) for name, value in {**given, CORRECTED.name: True}.items()}
        columns = {name: cells[name] for name in self._blank} | {"channel": np.array([channel])}
        return Marks(0, np.array([index - window.start]), columns)

    def _index_of(self, added: Correction, cells: Mapping[str, Array]) -> int:
        """Where such a row lies among the wire's others: at its last sample, its peak or its start."""
        extents = {column.name: column.extent for column in self._wire.columns}
        if self._are_spans and extents["offset"][1] is not None:
            return round(added.end * self._rate) - 1
        if "peak" in self._wire.time_columns:
            peak = float(cells["peak"][0])
            return round((added.middle if math.isnan(peak) else peak) * self._rate)
        return round(added.start * self._rate)

    def _update_neighbours(self, rows: Marks, is_gone: Flags, last_gaps: Samples) -> None:
        """Works out, in place, the cells that depend on the row before, wherever a correction has changed that row."""
        assert self._block.finder
        for number, channel in enumerate(rows.columns["channel"].tolist()):
            row = {name: values[number] for name, values in rows.columns.items()}
            cells = self._sequences[channel].after(self._block.finder, row, is_gone[number], last_gaps[number])
            for name, value in cells.items():
                rows.columns[name][number] = value

    def finish(self) -> Any:
        rest, noun = super().finish(), "row" if self._wire.kind == "table" else "event"
        for each in self._block.corrections if self._block.is_first else ():
            when = (
                f"at {each.start:.10g} s" if each.start == each.end else f"from {each.start:.10g} to {each.end:.10g} s"
            )
            if each.action == "remove" and each.is_due and each.place not in self._matched:
                self._warn(f"{each.place} removes nothing, since there is no {noun} {when}. Check its times.")
        return rest


class _Sequence:
    """One channel's rows as they go by, the removed ones too."""

    def __init__(self) -> None:
        self._previous: Mapping[str, Any] = defaultdict(lambda: math.nan)
        self._is_changed = self._has_gap = False

    def after(self, finder: SpanFinder, row: Mapping[str, Any], is_gone: bool, last_gap: float) -> Mapping[str, float]:
        """The cells to change in the next row. `last_gap` is known only for an added one."""
        cells, is_added = finder.since(self._previous, row), bool(row[CORRECTED.name])
        if is_added:
            self._has_gap = last_gap > self._previous["onset"]
        elif not (is_gone and row["onset"] < self._previous["offset"]):  # not one that the added row has replaced
            self._has_gap |= any(math.isnan(row[name]) for name in cells)  # the finder leaves them empty across a gap
        if is_gone:
            self._is_changed = True
            return {}
        cells = dict.fromkeys(cells, math.nan) if self._has_gap else cells
        is_stale = is_added or self._is_changed
        self._previous, self._is_changed, self._has_gap = row, is_added, False
        return cells if is_stale else {}


def _measures_of(added: Correction, channel: int, measured: Marks | None) -> dict[str, Array]:
    if measured is None or "onset" not in measured.columns:
        return {}
    is_its = (measured.columns["channel"] == channel) & np.isclose(measured.columns["onset"], added.start, rtol=0)
    return _cells(measured, is_its)


def _cells(rows: Marks, chosen: Flags) -> dict[str, Array]:
    """Those of the first chosen row, if there is one."""
    return {name: values[chosen][:1] for name, values in rows.columns.items()} if chosen.any() else {}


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
