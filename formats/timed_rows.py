"""Rows that each have a time, such as annotations or a file of beats, and the events or table that they make."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from sigloom.runtime.data.chunks import Array, Flags, Marks, Samples
from sigloom.runtime.data.errors import InputError, listing
from sigloom.runtime.data.values import Events, Value
from sigloom.runtime.data.wires import MOST_CHANNELS, Column, Kind, WireType

#: The rate in Hz given to rows that are not paired with a signal. It is arbitrary: events keep fractional times.
ANNOTATION_RATE = Fraction(1000)
#: A time later than this, about 30 years, is taken as corrupt.
LONGEST_SECONDS = 1e9
#: Special names for choosing rows: ALL picks every row, and BEATS picks those with one of WFDB's beat codes.
ALL, BEATS = "*", "beats"


@dataclass(frozen=True)
class TimedRows:
    #: The name by which messages refer to these rows, usually the file's.
    name: str
    #: Each row's time, in seconds from the recording's first sample. The rows needn't be sorted.
    times: Samples
    columns: Mapping[Column, Array] = field(default_factory=dict)
    #: The name of the column that `times` come from. A table has that column, and events don't.
    time_column: str = "onset"
    labels: Array | None = None
    #: Each row's channel, by name.
    channels: Array | None = None
    #: The order of the channels, if it has been decided. If empty, they are matched to a signal's by name.
    channel_order: tuple[str, ...] = ()
    #: Which rows are beats. None if the file format doesn't say.
    is_beat: Flags | None = None
    rate: Fraction = ANNOTATION_RATE
    files: Sequence[Path] = ()
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.times)

    @property
    def channel_names(self) -> tuple[str, ...]:
        return self.channel_order or _distinct(self.channels)

    @property
    def are_spans(self) -> bool:
        return self.time_column == "onset" and any(column.name in ("offset", "duration") for column in self.columns)

    def select(self, keep: Flags) -> TimedRows:
        def kept(values: Array | None) -> Array | None:
            return None if values is None else values[keep]

        return replace(
            self,
            times=self.times[keep],
            columns={column: values[keep] for column, values in self.columns.items()},
            labels=kept(self.labels),
            channels=kept(self.channels),
            is_beat=kept(self.is_beat),
        )

    def between(self, start: float, end: float) -> TimedRows:
        return self.select((self.times >= start) & (self.times < end))

    def noting(self, sentence: str) -> TimedRows:
        return replace(self, warnings=(*self.warnings, sentence))

    def in_channels(self, names: Sequence[str]) -> TimedRows:
        assert self.channels is not None
        return replace(self.select(np.isin(self.channels, names)), channel_order=tuple(dict.fromkeys(names)))

    def only(self, names: str | Sequence[str]) -> TimedRows:
        """Keeps the rows whose channel, or else whose label, is in `names`. A string may list several, with commas."""
        channels, labels = self.channel_names, _distinct(self.labels)
        if isinstance(names, str):
            names = [names] if names in (*channels, *labels) else [name.strip() for name in names.split(",")]
        if list(names) == [ALL] and ALL not in labels:
            return self
        if list(names) == [BEATS] and self.is_beat is not None:
            return self.select(self.is_beat)
        if not len(self):
            return self
        if set(names) & set(channels):
            rows, missing = self.in_channels(names), [name for name in names if name not in channels]
        elif self.labels is not None and set(names) & set(labels):
            rows, missing = self.select(np.isin(self.labels, names)), [name for name in names if name not in labels]
        else:
            offers = [f"the {what} {listing(has)}" for what, has in (("channels", channels), ("labels", labels)) if has]
            offered = f"It has {' and '.join(offers)}." if offers else "It has no column of channels or of labels."
            raise InputError(f"{self.name} has no events of {listing(names, 'or')}. {offered}")
        return rows.noting(f"{self.name} has no events of {listing(missing, 'or')}.") if missing else rows

    def value(self, kind: Kind, clock: WireType | None = None) -> ListedEvents:
        """Converts the rows to events or a table on a signal's clock, with time 0 at its recording's first sample."""
        clock, names = clock or WireType(kind, self.rate), self.channel_names or ("1",)
        if len(names) > MOST_CHANNELS:
            raise InputError(f"{self.name} names {len(names):,} channels, and the limit is {MOST_CHANNELS}.")
        position = (self.times - clock.skipped) * float(clock.rate)
        index = np.round(position).astype(np.int64)
        columns = self._as_table() if kind == "table" else self._as_events(position - index)
        wire = WireType(kind, clock.rate, channels=names, columns=tuple(columns)).starting_with(clock)
        arrays = dict(wire.with_times_moved({column.name: values for column, values in columns.items()}, -wire.skipped))
        if self.channels is not None and len(names) > 1:
            numbers = {name: number for number, name in enumerate(names)}
            arrays["channel"] = np.array([numbers[name] for name in self.channels], np.int64)
        marks = Marks(int(index.max(initial=-1)) + 1, index, arrays).select(np.argsort(position, kind="stable"))
        return ListedEvents(marks, wire, self)

    def _as_events(self, fraction: Samples) -> dict[Column, Array]:
        own = (self.time_column, "fraction")
        others = {column: values for column, values in self.columns.items() if column.name not in own}
        return {Column("fraction"): fraction, **others}

    def _as_table(self) -> dict[Column, Array]:
        """The columns for a table.

        If there is a duration but no offset, an offset is added, to make each row a span.
        """
        by_name = {column.name: values for column, values in self.columns.items()}
        columns = {
            Column("duration", "s") if key.name == "duration" else key: by_name[key.name] for key in self.columns
        }
        if self.time_column not in by_name:
            columns = {Column(self.time_column, "s"): self.times, **columns}
        if self.are_spans and "offset" not in by_name:
            columns[Column("offset", "s")] = self.times + np.nan_to_num(by_name["duration"])
        return columns


class ListedEvents(Events):
    """Events or table rows from a file. They keep their times as read, so they can be put on any clock."""

    def __init__(self, marks: Marks, wire: WireType, rows: TimedRows) -> None:
        super().__init__(marks, wire, rows.files)
        self.rows = rows

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.rows.warnings

    def on_clock_of(self, signal: Value) -> Events:
        return self.rows.value(self.type.kind, signal.type)


def rows_of_table(name: str, table: Any) -> TimedRows:
    """The rows of a DataFrame, whose `onset` or `time` is in seconds. Units come from `attrs`, as a run leaves them."""
    time = next((column for column in ("onset", "time") if column in table), None)
    if time is None or table[time].dtype.kind not in "iuf" or not (np.isfinite(table[time]) & (table[time] >= 0)).all():
        raise InputError(f"{name} needs a column 'onset' or 'time', with each row's seconds from the first sample.")
    units = dict.fromkeys(("onset", "offset", "time"), "s") | table.attrs.get("units", {})
    columns = {Column(str(key), units.get(key, "")): table[key].to_numpy() for key in table if key != "channel"}
    channels = table["channel"].astype(str).to_numpy() if "channel" in table else None
    return TimedRows(name, table[time].to_numpy(float), columns, time, channels=channels)


def _distinct(names: Array | None) -> tuple[str, ...]:
    return () if names is None else tuple(dict.fromkeys(names.tolist()))
