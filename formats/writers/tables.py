"""Any wire as rows and columns, which is how CSV and Parquet hold it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sigloom.formats.contents import BLOCK_VALUES
from sigloom.formats.names import heading, unique
from sigloom.formats.tabular.headings import time_unit_of
from sigloom.runtime.data.chunks import Array, Marks, concatenate
from sigloom.runtime.data.wires import WireType

if TYPE_CHECKING:
    import polars as pl

TIME = heading("time", "s")
Columns = list[tuple[str, Array]]


class TableWriter(ABC):
    """Buffers chunks, however small, and passes them to `append` as DataFrames of about `BLOCK_VALUES` values."""

    def __init__(self, path: Path, wire: WireType) -> None:
        self.path, self.wire = path, wire
        self.warnings: list[str] = []
        self._pending: list[Any] = []
        self._pending_values = 0
        self._position = 0
        self._started = False

    @abstractmethod
    def append(self, frame: pl.DataFrame, first: bool) -> None: ...

    def write(self, chunk: Any) -> None:
        if isinstance(chunk, Marks) and not len(chunk.index) and self._pending:
            last = self._pending.pop()  # merge, so that hours without events don't pile up empty chunks
            chunk = Marks(len(last) + len(chunk), last.index, last.columns)
        else:
            # The 64 is a rough allowance for a chunk's own memory, so that tiny chunks are flushed sooner.
            self._pending_values += 64 + (len(chunk.index) if isinstance(chunk, Marks) else chunk.size)
        self._pending.append(chunk)
        if self._pending_values >= BLOCK_VALUES:
            self._flush()

    def close(self) -> None:
        self.flush()

    def flush(self) -> None:
        """Passes on all that is buffered, or only the headings if there has been no row yet."""
        self._flush()
        if not self._started:
            self.append(_frame(columns_of(empty_chunk(self.wire), self.wire)), first=True)

    def _flush(self) -> None:
        if not self._pending:
            return
        chunk = concatenate(self._pending)
        if not isinstance(chunk, Marks) or len(chunk.index):
            self.append(_frame(columns_of(chunk, self.wire, self._position)), first=not self._started)
            self._started = True
        self._position += len(chunk)
        self._pending, self._pending_values = [], 0


def empty_chunk(wire: WireType) -> Any:
    if wire.kind in ("events", "table"):
        return Marks(0)
    frame = (len(wire.axis.values),) if wire.axis and wire.kind == "frames" else ()
    return np.empty((0, len(wire.channels), *frame), bool if wire.kind == "mask" else float)


def columns_of(chunk: Any, wire: WireType, position: int = 0) -> Columns:
    """The heading and values of each column, for a chunk that starts `position` samples into its wire."""
    if isinstance(chunk, Marks):
        columns = _mark_columns(chunk, wire, position)
    elif wire.kind == "constant":
        columns = _constant_columns(chunk, wire)
    else:
        columns = _sample_columns(chunk, wire, position)
    return list(zip(unique(name for name, _ in columns), (values for _, values in columns), strict=True))


def _times(samples: Array, wire: WireType) -> tuple[str, Array]:
    return TIME, wire.start + samples / float(wire.rate)


def _sample_columns(chunk: Array, wire: WireType, position: int) -> Columns:
    names = list(wire.channels)
    if axis := wire.axis:
        points = [f"{axis.name} {value:g}{axis.unit}" for value in axis.values]
        names = points if len(names) == 1 else [f"{name} {point}" for name in names for point in points]
    # Give a unitless channel with a name such as `t` empty brackets, so that it isn't read back as a time column.
    headings = [
        f"{name} []" if not wire.unit and time_unit_of(name, None) is not None else heading(name, wire.unit)
        for name in names
    ]
    values = chunk.reshape(len(chunk), len(names)).T
    return [_times(position + np.arange(len(chunk)), wire), *zip(headings, values, strict=True)]


def _constant_columns(chunk: Array, wire: WireType) -> Columns:
    values = np.reshape(chunk, (-1, len(wire.channels)))
    columns = [(heading(name, wire.unit), column) for name, column in zip(wire.channels, values.T, strict=True)]
    if wire.axis and len(wire.axis.values) == len(values):
        columns.insert(0, (heading(wire.axis.name, wire.axis.unit), np.array(wire.axis.values)))
    return columns


def _mark_columns(marks: Marks, wire: WireType, position: int) -> Columns:
    columns, stated = [], wire.with_times_moved(marks.columns, wire.skipped)
    if wire.kind == "events" or not wire.columns:
        columns.append(_times(position + marks.index + marks.columns.get("fraction", 0.0), wire))
    if len(wire.channels) > 1:
        numbers = marks.columns.get("channel", np.zeros(len(marks.index)))
        columns.append(("channel", np.array(wire.channels)[numbers.astype(int)]))
    for column in wire.columns:
        if column.name == "channel" or (column.name == "fraction" and wire.kind == "events"):
            continue
        values = stated.get(column.name, np.full(len(marks.index), np.nan))
        if values.ndim == 1:
            columns.append((heading(column.name, column.unit), values))
        else:
            parts = values.reshape(len(values), -1).T
            columns += [(heading(f"{column.name} {index}", column.unit), part) for index, part in enumerate(parts)]
    return columns


def _frame(columns: Columns) -> pl.DataFrame:
    import polars as pl

    typed = ((name, values.astype(str) if values.dtype == object else values) for name, values in columns)
    return pl.DataFrame([pl.Series(name, values, nan_to_null=True) for name, values in typed])
