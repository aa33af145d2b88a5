"""A second recording's signals and events, in the first one's time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sigloom.experiments.run.offsets.offset import Offset
from sigloom.formats.contents import rows_per_block
from sigloom.formats.timed_rows import ListedEvents, TimedRows
from sigloom.runtime.data.chunks import Queue, Samples
from sigloom.runtime.data.values import Sampled, Signal, Value
from sigloom.runtime.data.wires import WireType

#: Drift is corrected with a Kaiser-windowed sinc that reaches this many samples each way, with this window shape, and
#: is tabled at this many places between two samples. Together they keep errors under 0.1% up to 0.4 of the rate.
REACH, KAISER_BETA, PHASES = 12, 7.5, 4096


class MovedSignal(Signal):
    """`source` at its own rate, on a clock that starts with `clock`. It is missing where it has no samples.

    Without drift, it is moved by whole samples, and their values stay as they are.
    """

    is_in_memory = False
    #: What `align` found and cut, for a run to repeat.
    warnings: Sequence[str] = ()

    def __init__(self, source: Sampled, offset: Offset, clock: WireType, seconds: float) -> None:
        self.type = source.type.starting_with(clock)
        self.has_channel_axis, self.files, self.origins = source.has_channel_axis, source.files, source.origins
        self.offset, self._source = offset, source
        self._first, self._length = 0, round(seconds * float(source.rate))
        #: Where this signal's sample 0 lies among the source's, and how far each next one lies from it.
        self._origin = (offset.in_second(clock.start) - source.start) * float(source.rate)
        self._step = 1 / (1 + offset.drift)

    def __len__(self) -> int:
        return self._length

    def _samples(self, first: int, stop: int) -> Self:
        part = copy(self)
        vars(part).pop("_whole", None)
        part._first, part._length = self._first + first, stop - first
        return part

    @property
    def data(self) -> Samples:
        return self._whole if self.has_channel_axis else self._whole[:, 0]

    @cached_property
    def _whole(self) -> Samples:
        return np.concatenate(list(self.chunks(rows_per_block(len(self.channels)))))

    def chunks(self, size: int) -> Iterator[Samples]:
        moved, blocks = Queue(), self._blocks()
        for start in range(0, len(self), size):
            while len(moved) < min(size, len(self) - start):
                moved.push(next(blocks))
            yield moved.take(min(size, len(self) - start))

    def _blocks(self) -> Iterator[Samples]:
        step = rows_per_block(len(self.channels) * (2 * REACH if self.offset.drift else 1))
        origin = self._origin if self.offset.drift else round(self._origin)
        held_from = int(np.floor(origin + self._first * self._step)) - REACH
        held, source = np.empty((0, len(self.channels))), _padded(self._source, held_from, step)
        for start in range(self._first, self._first + len(self), step):
            places = origin + np.arange(start, min(start + step, self._first + len(self))) * self._step
            while held_from + len(held) <= places[-1] + REACH + 1:
                held = np.concatenate([held, next(source)])
            yield _interpolated(held, places - held_from) if self.offset.drift else held[places.astype(int) - held_from]
            used = int(np.floor(places[-1])) - REACH - held_from
            held, held_from = held[used:], held_from + used


def _padded(source: Sampled, first: int, size: int) -> Iterator[Samples]:
    """The source's samples from `first` on, with missing ones before its start and for ever after its end."""
    missing = np.full((size, len(source.channels)), np.nan)
    for start in range(first, 0, size):
        yield missing[: min(size, -start)]
    if first < len(source):
        yield from source.widened(-max(0, first), 0).chunks(size)
    while True:
        yield missing


@cache
def _kernels() -> Samples:
    distances = np.arange(1 - REACH, REACH + 1) - np.arange(PHASES + 1)[:, None] / PHASES
    weights = np.sinc(distances) * np.i0(KAISER_BETA * np.sqrt(1 - (distances / REACH) ** 2))
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _interpolated(samples: Samples, places: Samples) -> Samples:
    """Beside a gap or an end, the nearest sample is taken instead, so that the gap doesn't grow."""
    below = places.astype(int)
    around = sliding_window_view(samples, 2 * REACH, axis=0)[below + 1 - REACH]
    values = np.einsum("nck,nk->nc", around, _kernels()[np.round((places - below) * PHASES).astype(int)])
    return np.asarray(np.where(np.isfinite(values), values, samples[np.round(places).astype(int)]))


@dataclass(frozen=True)
class MovedRows(TimedRows):
    offset: Offset = field(default_factory=lambda: Offset(0))


def moved_rows(events: ListedEvents, offset: Offset) -> ListedEvents:
    """Rows that come to lie before the first recording's start are left out, with a warning."""
    rows, times = events.rows, events.type.time_columns
    columns = {key: offset.in_first(values) if key.name in times else values for key, values in rows.columns.items()}
    changed: dict[str, Any] = {"times": offset.in_first(rows.times), "columns": columns, "offset": offset}
    moved: TimedRows = MovedRows(**(vars(rows) | changed))
    if early := np.count_nonzero(moved.times < 0):
        moved = moved.select(moved.times >= 0)
        moved = moved.noting(f"{early:,} row(s) of {rows.name} lie before the first recording, and were left out.")
    return moved.value(events.type.kind)


def offset_of(value: Value) -> Offset | None:
    """The offset by which an input was moved, if it was."""
    holder = value.rows if isinstance(value, ListedEvents) else value
    return holder.offset if isinstance(holder, MovedSignal | MovedRows) else None
