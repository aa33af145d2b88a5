"""A table summed up for each segment and channel."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from sigloom.formats.names import heading
from sigloom.runtime.data.chunks import Array, Flags, Marks
from sigloom.runtime.data.wires import Column, WireType

if TYPE_CHECKING:
    import pandas as pd

#: Ends the name of a table's summary.
BY_SEGMENT = "_by_segment"


class SegmentSummary:
    """Keeps the cells of the rows that lie in a segment, since a median needs them all."""

    def __init__(self, labels: Sequence[str], wire: WireType) -> None:
        self._labels, self._channels = labels, wire.channels
        left_out = {*wire.time_columns, "segment", "channel", "fraction"}
        self._columns = [column for column in wire.columns if column.name not in left_out and not column.axis]
        self._cells: dict[Column, list[Array]] = {column: [] for column in self._columns}
        self._inside = [np.zeros((0, len(labels)), bool)]
        self._numbers = [np.zeros(0, int)]

    def add(self, rows: Marks, inside: Flags) -> None:
        """`inside` has a row for each of `rows`, and a column for each label."""
        kept = inside.any(axis=1)
        self._inside.append(inside[kept])
        self._numbers.append(rows.columns["channel"][kept])
        for column, parts in self._cells.items():
            parts.append(rows.columns.get(column.name, np.full(len(inside), np.nan))[kept])

    def table(self) -> pd.DataFrame:
        """With each column's unit in `attrs["units"]`. If there were no rows, it has only the counts."""
        import pandas as pd

        inside, numbers = np.concatenate(self._inside), np.concatenate(self._numbers)
        pairs = list(product(range(len(self._labels)), range(len(self._channels))))
        groups = [np.flatnonzero(inside[:, label] & (numbers == channel)) for label, channel in pairs]
        found: dict[Column, Any] = {Column("segment"): [self._labels[label] for label, _ in pairs]}
        if len(self._channels) > 1:
            found[Column("channel")] = [self._channels[channel] for _, channel in pairs]
        found[Column("count")] = [len(group) for group in groups]
        for column, parts in self._cells.items():
            if parts and parts[0].ndim == 1:
                found.update(_measures(column, np.concatenate(parts), groups))
        table = pd.DataFrame({column.name: values for column, values in found.items()})
        table.attrs["units"] = {column.name: column.unit for column in found}
        return table


def with_units_in_headings(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename(columns={name: heading(name, unit) for name, unit in table.attrs["units"].items()})


def _measures(column: Column, cells: Array, groups: Sequence[Array]) -> Iterator[tuple[Column, list[Any]]]:
    import pandas as pd

    if cells.dtype == bool:
        yield Column(f"{column.name}_share"), [pd.Series(cells[group]).mean() for group in groups]
    elif cells.dtype.kind in "iuf":
        for name, method in (("mean", "mean"), ("median", "median"), ("sd", "std")):
            values = [pd.Series(cells[group], dtype=float).dropna().agg(method) for group in groups]
            yield Column(f"{column.name}_{name}", column.unit), values
    else:
        texts = np.where(pd.isna(cells), "", cells.astype(str))
        for text in sorted(set(texts.tolist()) - {""}):
            yield Column(f"{column.name}_{text}_count"), [np.count_nonzero(texts[group] == text) for group in groups]
