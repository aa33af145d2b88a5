"""What the blocks of this folder share: when a row is, and the names and values of its columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import Annotated

import numpy as np
from pydantic import AfterValidator

from sigloom.runtime.data.chunks import Flags, Marks, Samples, concatenate, row_times
from sigloom.runtime.data.errors import BlockError, suggestion
from sigloom.runtime.data.quantities import Duration
from sigloom.runtime.data.wires import DECIMALS, Column, WireType

#: The column in which `filter_rows` counts the rows that it removed just before each one.
REMOVED = Column("removed_before")


def _plain(prefix: str) -> str:
    if not re.fullmatch(r"([^\W\d]\w*)?", prefix):
        raise ValueError(f"{prefix!r} can't start a column's name. Use a letter, and then letters, digits and '_'.")
    return prefix.rstrip("_")


#: The type of a parameter that starts the names of new columns.
Prefix = Annotated[str, AfterValidator(_plain)]


def column_name(prefix: str, name: str) -> str:
    """A name that a formula can use, which `percentile_2.5` is not."""
    return f"{prefix}_{name}".removeprefix("_").replace(".", "_")


def with_columns(wire: WireType, added: Sequence[Column], fix: str) -> WireType:
    names = [column.name for column in (*wire.columns, *added)]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise BlockError(f"it would give two columns called {repeated[0]!r}. {fix}")
    return wire.but(columns=(*wire.columns, *added))


def has_column(wire: WireType, name: str) -> bool:
    return any(column.name == name for column in wire.columns)


def is_spans(wire: WireType) -> bool:
    return has_column(wire, "onset") and has_column(wire, "offset")


def has_times(wire: WireType) -> bool:
    """Whether the rows state their own times, which may then be far from the samples at which they lie."""
    return has_column(wire, "onset") or has_column(wire, "time")


def extent(wire: WireType, longest: Duration, names: Sequence[str] | None = None) -> tuple[float, float]:
    """The most seconds by which a row's times lie before its sample, and after it. `longest` serves where unknown.

    The times are those of the columns `names`, or else those that `limits` gives.
    """
    if names is None:
        names = ("onset", "offset") if has_column(wire, "onset") else ("time",)
    known = [(0.0, 0.0), *(column.extent for column in wire.columns if column.name in names)]
    before, after = (
        max(longest.seconds(wire.rate) if each is None else each for each in side) for side in zip(*known, strict=True)
    )
    return before, after


def farthest(wire: WireType, longest: Duration, names: Sequence[str] | None = None) -> int:
    """The most samples between a row and its times, which is also enough for a span of up to `longest`."""
    before, after = extent(wire, longest, names)
    return round(max(before, after, min(before + after, longest.seconds(wire.rate))) * wire.rate)


def span_columns(length: float | None, rate: Fraction) -> tuple[Column, Column]:
    """`onset` and `offset`, for rows that lie at the last sample of spans of at most `length` seconds."""
    return Column("onset", "s", extent=(length, 0)), Column("offset", "s", extent=(0, float(1 / rate)))


def limits(rows: Marks, wire: WireType, first: int) -> tuple[Samples, Samples]:
    """When each row starts and ends, in seconds, in a chunk that begins at the index `first`."""
    onset = row_times(rows, wire, first)
    return onset, np.asarray(rows.columns.get("offset", onset) if is_spans(wire) else onset, float)


def number_column(wire: WireType, name: str, parameter: str) -> Column:
    """The column of that name, which must have one value in a row. Every row has a `time`, stated or not."""
    columns = {"time": Column("time", "s")} | {column.name: column for column in wire.columns}
    if name not in columns:
        raise BlockError(f"its input has no column {name!r}. {suggestion(name, columns)}", parameter)
    if columns[name].axis:
        raise BlockError(f"the column {name!r} has a vector in each row. Choose one with a number.", parameter)
    return columns[name]


def numbers_in(rows: Marks, wire: WireType, name: str, times: Samples) -> Samples:
    """The values of a `number_column`, for rows at `times`. Times are as the user knows them: the recording's."""
    values = rows.columns.get(name, times)
    if values.dtype.kind not in "biuf" or values.ndim != 1:
        raise BlockError(f"the column {name!r} doesn't hold a number in each row. Choose one that does.")
    is_time = wire.skipped and (name not in rows.columns or name in wire.time_columns)
    return np.round(values + wire.skipped, DECIMALS) if is_time else values.astype(float)


def with_breaks(rows: Marks, values: Samples, times: Samples) -> tuple[Samples, Samples]:
    """The rows' values and times, with a missing value wherever rows were removed, so that no step crosses there."""
    breaks = np.flatnonzero(rows.columns.get(REMOVED.name, ()))
    return np.insert(values, breaks, np.nan), np.insert(times, breaks, np.nan)


class HeldRows:
    """Rows that wait for more of another input. They leave in the order that they came in."""

    def __init__(self) -> None:
        self.rows = Marks(0)
        #: The stream's index of the first sample that `rows` covers.
        self.first = 0

    def add(self, rows: Marks) -> None:
        self.rows = concatenate([self.rows, rows])

    def release(self, ready: Flags) -> Marks:
        """The chunk that ends at the first row that is not `ready`."""
        length = len(self.rows) if ready.all() else int(self.rows.index[ready.argmin()])
        released, self.rows = self.rows[:length], self.rows[length:]
        self.first += length
        return released
