"""The pieces in which data moves along a wire.

Signals, masks and frames move as arrays with samples first. Events and table rows move as `Marks`, which
have a length in samples too, so the engine buffers and aligns every kind of wire in the same way.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sigloom.runtime.data.overflow import OnDisk, note_growth, read_together
from sigloom.runtime.data.wires import WireType

Array: TypeAlias = NDArray[Any]
Samples: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]

#: How many values are interleaved at a time: 1 MiB of float64, which fits the processor's second-level cache.
TILE_VALUES = 2**17


@dataclass(frozen=True, eq=False)
class Marks:
    """All the events or table rows in a chunk of `length` samples.

    No marks means that none occur, not that they are late.

    `index` is sorted, and counts from the start of the chunk. Where several channels travel together, the
    column `channel` holds each mark's channel number. A chunk without marks may have no columns.
    """

    length: int
    index: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))
    columns: Mapping[str, Array] = field(default_factory=dict)

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, span: slice) -> Marks:
        start, stop, _ = span.indices(self.length)
        if not len(self.index):
            return Marks(stop - start, self.index, self.columns)
        # np.searchsorted would release the GIL, and getting it back takes far longer than bisecting here.
        inside = self.select(slice(bisect_left(self.index, start), bisect_left(self.index, stop)))
        return Marks(stop - start, inside.index - start, inside.columns)

    def select(self, rows: slice | Array) -> Marks:
        return Marks(self.length, self.index[rows], {name: values[rows] for name, values in self.columns.items()})


Chunk: TypeAlias = Array | Marks


def row_times(rows: Marks, wire: WireType, first: int) -> Samples:
    """Each row's `onset` or `time`, or else where it lies, in seconds, in a chunk that begins at the index `first`."""
    times = rows.columns.get("onset", rows.columns.get("time"))
    if times is None:
        times = (first + rows.index + rows.columns.get("fraction", 0.0)) / float(wire.rate)
    return np.asarray(times, float)


def _pooled(length: int, parts: Sequence[Marks]) -> Marks:
    parts = [part for part in parts if len(part.index)]
    if not parts:
        return Marks(length)
    columns = {name: np.concatenate([part.columns[name] for part in parts]) for name in parts[0].columns}
    return Marks(length, np.concatenate([part.index for part in parts]), columns)


def concatenate(chunks: Sequence[Any]) -> Any:
    """Consecutive chunks as one."""
    if len(chunks) == 1:
        return chunks[0]
    if not isinstance(chunks[0], Marks):
        return read_together(chunks) if OnDisk in map(type, chunks) else np.concatenate(chunks)
    starts = [0, *accumulate(map(len, chunks))]
    placed = zip(chunks, starts, strict=False)
    moved = [Marks(0, part.index + start, part.columns) for part, start in placed if len(part.index)]
    return _pooled(starts[-1], moved)


def join_channels(channels: Sequence[Any], wire_type: WireType) -> Any:
    """Joins one chunk per channel into a single chunk. The channel axis is second, or last in a constant."""
    if wire_type.kind == "constant":
        return np.stack(channels, axis=-1)
    if not isinstance(channels[0], Marks):
        return channels[0][:, None] if len(channels) == 1 else interleaved(channels)
    numbered = [
        Marks(0, part.index, {**part.columns, "channel": np.full(len(part.index), number)})
        for number, part in enumerate(channels)
        if len(part.index)
    ]
    pooled = _pooled(len(channels[0]), numbered)
    return pooled.select(np.argsort(pooled.index, kind="stable"))


def interleaved(channels: Sequence[Array]) -> Array:
    """`np.stack(channels, axis=1)`, which passes over the whole result once for each channel. Tiles stay in cache."""
    rows = TILE_VALUES // len(channels) | 1  # at a power of two, a tile's rows would compete for the same cache lines
    if len(channels) < 8 or channels[0].ndim > 1 or len(channels[0]) <= rows:
        return np.stack(channels, axis=1)
    joined = np.empty((len(channels[0]), len(channels)), channels[0].dtype)
    for start in range(0, len(joined), rows):
        joined[start : start + rows] = np.array([channel[start : start + rows] for channel in channels]).T
    return joined


def by_channel(chunk: Array) -> Array:
    """A (samples, channels) array in column-major order, so that each channel is contiguous in memory."""
    if chunk.strides[0] == chunk.itemsize:
        return chunk
    column_major = np.empty(chunk.shape, chunk.dtype, order="F")
    # Copy 256 KiB of float64 at a time. That fits the CPU's cache, so memory is read once, not once per channel.
    rows = 2**15 // chunk.shape[1]
    for start in range(0, len(chunk), rows):
        column_major[start : start + rows] = chunk[start : start + rows]
    return column_major


def split_channels(chunk: Any, wire_type: WireType) -> list[Any]:
    """The inverse of `join_channels`."""
    numbers = range(len(wire_type.channels))
    if wire_type.kind == "constant":
        return [chunk[..., number] for number in numbers]
    if not isinstance(chunk, Marks):
        return [np.ascontiguousarray(chunk[:, number]) for number in numbers]
    columns = dict(chunk.columns)
    channel = columns.pop("channel", np.zeros(len(chunk.index)))
    marks = Marks(chunk.length, chunk.index, columns)
    return [marks.select(channel == number) if len(channel) else marks for number in numbers]


def missing(length: int, like: Chunk) -> Any:
    """A chunk of `length` missing samples: NaN, False, or no marks."""
    if isinstance(like, Marks):
        return Marks(length)
    return np.full((length, *like.shape[1:]), False if like.dtype == bool else np.nan)


def empty(wire_type: WireType) -> Any:
    """A chunk of one channel and no length."""
    if wire_type.kind in ("events", "table"):
        return Marks(0)
    frame = (len(wire_type.axis.values),) if wire_type.axis else ()
    return np.empty((0, *frame), bool if wire_type.kind == "mask" else float)


def read_only(chunk: Any) -> Any:
    """A read-only view. Chunks are shared with other blocks and with the user, so no block may change one."""
    if not isinstance(chunk, np.ndarray):
        return chunk
    view = chunk.view()
    view.flags.writeable = False
    return view


def runs(flags: Flags) -> Iterator[tuple[int, int]]:
    """The start and stop of each unbroken run of True."""
    if flags.all():
        return iter([(0, len(flags))] if len(flags) else [])
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return zip(edges[::2], edges[1::2], strict=True)


def bridged(signal: Samples, longest: float = np.inf) -> Samples:
    """`signal` with each gap of up to `longest` samples filled by linear interpolation."""
    gaps = np.isnan(signal)
    if gaps.all() or not gaps.any():
        return signal
    present = np.flatnonzero(~gaps)
    lines = np.interp(np.arange(len(signal)), present, signal[present])
    for start, stop in runs(gaps):
        if stop - start > longest:
            lines[start:stop] = np.nan
    return np.asarray(lines)


class Queue:
    """The samples of one channel that have arrived and are still needed. They are copied only to join chunks.

    In a run that holds too many, its `Overflow` moves them to disk until they are asked for.
    """

    def __init__(self) -> None:
        self._chunks: deque[Any] = deque()
        self.start = 0
        self.stop = 0

    def __len__(self) -> int:
        return self.stop - self.start

    @property
    def first_length(self) -> int:
        return len(self._chunks[0]) if self._chunks else 0

    def push(self, chunk: Chunk) -> None:
        if length := len(chunk):
            self._chunks.append(chunk)
            self.stop += length
            note_growth(self._chunks)

    def peek(self, length: int) -> Any:
        """The first `length` samples, which must have arrived."""
        first = self._chunks[0]
        if len(first) >= length:
            return _in_memory(first if len(first) == length else first[:length])
        head, held = [], 0
        while held + len(self._chunks[0]) < length:
            head.append(self._chunks.popleft())
            held += len(head[-1])
        # The last chunk stays whole, so that later spans inside it need no copy. Those before it are merged, unless
        # they are on disk.
        joined = concatenate([*head, self._chunks[0][: length - held]])
        stay_apart = len(head) == 1 or isinstance(head[0], OnDisk)
        self._chunks.extendleft(reversed(head) if stay_apart else [joined[:held]])
        return joined

    def drop(self, length: int) -> None:
        self.start += length
        while length:
            first = self._chunks.popleft()
            if len(first) > length:
                self._chunks.appendleft(first[length:])
            length -= min(length, len(first))

    def take(self, length: int) -> Any:
        if len(self._chunks[0]) == length:  # the usual case in a stream
            self.start += length
            return _in_memory(self._chunks.popleft())
        chunk = self.peek(length)
        self.drop(length)
        return chunk


def _in_memory(chunk: Any) -> Any:
    return np.asarray(chunk) if isinstance(chunk, OnDisk) else chunk
