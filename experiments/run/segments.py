"""The conditions of a recording, and the column `segment` that they give to its events and rows."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sigloom.experiments.run.segment_summary import SegmentSummary
from sigloom.experiments.run.span_files import SpanTable
from sigloom.formats.timed_rows import TimedRows
from sigloom.runtime.data.chunks import Flags, Marks, Samples, row_times
from sigloom.runtime.data.errors import InputError, listing
from sigloom.runtime.data.ranges import Range
from sigloom.runtime.data.wires import DECIMALS, Column, WireType
from sigloom.runtime.execution.sinks import Sink

SEGMENT = Column("segment")
#: Joins the labels of a row that lies in several segments.
BOTH = " + "
#: A segment may run this many seconds past the recording without a warning, since people round its end up.
ROUNDING = 1.0


class Segment(NamedTuple):
    label: str
    start: float
    end: float


def segments_of_table(table: SpanTable) -> list[Segment]:
    for row in table.rows:
        if not row.cells["label"]:
            raise row.fault("has no 'label'. Name the condition, or remove the line.")
        if row.end == row.start:
            raise row.fault("ends where it starts. Give a later 'end', or none to go on until the next segment.")
    if not table.rows:
        raise InputError(f"There are no segments in {table.name}. Add a row of label,start,end for each.")
    return _closed([(row.cells["label"], row.start, row.end) for row in table.rows])


def segments_of_annotations(rows: TimedRows) -> tuple[list[Segment], list[str]]:
    """The annotations that have a duration or, if none has, each until the next. Also gives a note on that choice."""
    rows = rows if rows.is_beat is None else rows.select(~rows.is_beat)
    if rows.labels is None or not any(rows.labels):
        raise InputError(f"{rows.name} has no annotations to take as segments. Give a CSV file of label,start,end.")
    durations = {column.name: values for column, values in rows.columns.items()}.get("duration", np.zeros(len(rows)))
    notes = [
        note for note in zip(rows.labels.tolist(), rows.times.tolist(), durations.tolist(), strict=True) if note[0]
    ]
    spans = [Segment(label, start, start + duration) for label, start, duration in notes if duration > 0]
    if not spans:
        note = f"The annotations of {rows.name} have no durations, so each segment lasts until the next one starts."
        return _closed([(label, start, None) for label, start, _ in notes]), [note]
    instants = dict.fromkeys(label for label, _, duration in notes if not duration > 0)
    return spans, [f"Annotations with no duration are no segments: {listing(instants)}."] if instants else []


def _closed(spans: Sequence[tuple[str, float, float | None]]) -> list[Segment]:
    """A span with no end lasts until the next one starts."""
    starts = np.r_[np.unique([start for _, start, _ in spans]), math.inf]
    return [
        Segment(label, start, float(starts[np.searchsorted(starts, start, "right")]) if end is None else end)
        for label, start, end in spans
    ]


def within(segments: Sequence[Segment], covered: Range) -> tuple[list[Segment], list[str]]:
    """The segments that the run reaches, and warnings of the others. A count of 0 would be untrue of those."""
    reached = [each for each in segments if each.start < covered.end and each.end > covered.start]
    labels = {each.label for each in reached}
    absent = dict.fromkeys(each.label for each in segments if each.label not in labels)
    cut = dict.fromkeys(
        each.label
        for each in segments
        if each.label in labels
        and (each.start < covered.start - ROUNDING or covered.end + ROUNDING < each.end < math.inf)
    )
    warnings = [f"The run covers {covered}, and so none of the segment {listing(absent, 'or')}."] if absent else []
    if cut:
        warnings.append(f"The run covers {covered}, and so only part of the segment {listing(cut)}.")
    return reached, warnings


def has_times(wire: WireType) -> bool:
    """False for all but events and tables, and for a table that sums up the whole run."""
    return wire.kind == "events" or (wire.kind == "table" and bool(wire.time_columns))


def with_segment(wire: WireType) -> WireType:
    return wire.but(columns=(*(column for column in wire.columns if column.name != SEGMENT.name), SEGMENT))


class Labelling:
    """A sink that gives each row the segment in which it starts, and passes it on to another sink."""

    def __init__(self, segments: Sequence[Segment], wire: WireType, sink: Sink) -> None:
        self._segments, self._wire, self._sink = segments, wire, sink
        self._labels = list(dict.fromkeys(each.label for each in segments))
        self.summary = SegmentSummary(self._labels, wire) if wire.kind == "table" else None
        self._position = 0

    def write(self, chunk: Marks) -> None:
        first, self._position = self._position, self._position + len(chunk)
        if len(chunk.index):
            inside = self._inside(np.round(row_times(chunk, self._wire, first) + self._wire.skipped, DECIMALS))
            if self.summary:
                self.summary.add(chunk, inside)
            labels = np.array(self._labels, object)
            cells = np.array([BOTH.join(labels[row]) for row in inside], str)
            chunk = Marks(len(chunk), chunk.index, {**chunk.columns, SEGMENT.name: cells})
        self._sink.write(chunk)

    def _inside(self, times: Samples) -> Flags:
        """For each time and each label, whether a segment with that label holds the time."""
        inside = np.zeros((len(times), len(self._labels)), bool)
        for label, start, end in self._segments:
            inside[:, self._labels.index(label)] |= (times >= start) & (times < end)
        return inside

    def close(self) -> None:
        self._sink.close()
