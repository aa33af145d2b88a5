"""Reading columns of arrays that may be on disk, a range of rows at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from sigloom.formats.contents import as_samples, row_ranges, rows_per_block
from sigloom.runtime.data.chunks import Samples


class ArrayColumn(NamedTuple):
    #: Shaped (samples,) or (samples, channels).
    array: Any
    number: int = 0
    gain: float = 1.0
    offset: float = 0.0


def columns_of(array: Any) -> list[ArrayColumn]:
    return [ArrayColumn(array, number) for number in range(array.shape[1] if len(array.shape) == 2 else 1)]


def fetch_columns(
    sources: Sequence[ArrayColumn], columns: Sequence[int], start: int = 0, stop: int | None = None
) -> Iterator[Samples]:
    """A `FetchRows` for columns of one length. Those of one array are read together, as they may be compressed so."""
    chosen = [sources[column] for column in columns]
    by_array: dict[int, dict[int, ArrayColumn]] = {}
    for position, source in enumerate(chosen):
        by_array.setdefault(id(source.array), {})[position] = source
    width = sum(len(_span(own)) for own in by_array.values())
    step = max(rows_per_block(width), *(getattr(source.array, "chunks", [1])[0] for source in chosen))
    gains, offsets = np.array([(source.gain, source.offset) for source in chosen]).T
    for first, last in row_ranges(start, len(chosen[0].array) if stop is None else stop, step):
        block = np.empty((last - first, len(chosen)))
        for own in by_array.values():
            array, span = next(iter(own.values())).array, _span(own)
            rows = array[first:last, span.start : span.stop] if len(array.shape) == 2 else array[first:last][:, None]
            block[:, list(own)] = as_samples(rows[:, [source.number - span.start for source in own.values()]])
        yield block * gains + offsets if (gains != 1).any() or offsets.any() else block


def _span(sources: dict[int, ArrayColumn]) -> range:
    numbers = [source.number for source in sources.values()]
    return range(min(numbers), max(numbers) + 1)


def unpadded_length(source: ArrayColumn, least: int) -> int:
    """The column's length without the zeros or NaN that end it. The first `least` rows are samples in any case."""
    length = position = least
    for block in fetch_columns([source], [0], least):
        if (filled := np.flatnonzero(np.nan_to_num(block[:, 0]))).size:
            length = position + int(filled[-1]) + 1
        position += len(block)
    return length
