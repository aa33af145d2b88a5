"""Sinks that keep a wire on disk. Any part of it can be read back in bounded memory, even while it grows."""

from __future__ import annotations

import pickle
from abc import ABC, abstractmethod
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from sigloom.runtime.data.chunks import Array, Marks, concatenate, empty
from sigloom.runtime.data.wires import WireType

#: Each level of an index merges this many rows of the one below. It adds a tenth to a signal's size. A power of two.
FANOUT = 32
#: What an index holds of each bin, along its second axis. `MISSING` is 1 if any sample is.
LEAST, GREATEST, MISSING = range(3)


class Stored(ABC):
    """One thread may write while others read."""

    def __init__(self, wire_type: WireType, folder: Path) -> None:
        self.type, self.folder = wire_type, folder
        #: How many samples have been written, and their bytes on disk.
        self.length = self.size = 0
        self.is_complete = False
        folder.mkdir()

    @abstractmethod
    def write(self, chunk: Any) -> None: ...

    @abstractmethod
    def chunks(self, size: int) -> Iterator[Any]:
        """All that was written, in order."""

    def close(self) -> None:
        self.is_complete = True

    @property
    def duration(self) -> float:
        return 0.0 if self.type.kind == "constant" else float(self.length / self.type.rate)

    def _append(self, name: str, content: bytes | memoryview) -> None:
        with (self.folder / name).open("ab") as file:
            self.size += file.write(content)


class StoredConstant(Stored):
    value: Array | None = None

    def write(self, chunk: Array) -> None:
        self.value = chunk

    def chunks(self, size: int) -> Iterator[Array]:
        return iter([] if self.value is None else [self.value])


class StoredRows(Stored):
    """Events or a table. Vectors, such as a wave for each beat, stay on disk, and the other columns in memory too."""

    def __init__(self, wire_type: WireType, folder: Path) -> None:
        super().__init__(wire_type, folder)
        self._plain: list[Marks] = [Marks(0)]
        self._written = 0

    def write(self, chunk: Marks) -> None:
        self._append("rows", pickle.dumps(chunk))
        plain = Marks(len(chunk), chunk.index, {name: each for name, each in chunk.columns.items() if each.ndim == 1})
        self._plain = [*self._plain, plain] if len(self._plain) < FANOUT else [self.rows(), plain]
        self._written, self.length = self._written + 1, self.length + len(chunk)

    def chunks(self, size: int) -> Iterator[Marks]:
        position = 0
        for _ in range(self._written):
            with (self.folder / "rows").open("rb") as file:
                file.seek(position)
                chunk, position = pickle.load(file), file.tell()
            yield chunk

    def rows(self) -> Marks:
        """Every row so far, without the columns of vectors."""
        joined: Marks = concatenate(self._plain)
        return joined


class StoredSamples(Stored):
    """A signal, a mask or frames, with an index of extremes that gives any zoom at the same small cost."""

    def __init__(self, wire_type: WireType, folder: Path) -> None:
        super().__init__(wire_type, folder)
        nothing = empty(wire_type)
        self._dtype, self._shape = nothing.dtype, (len(wire_type.channels), *nothing.shape[1:])
        #: For each level, the rows at its end that fill no row of the next yet. Level 0 holds the samples.
        self._waiting: dict[int, Array] = {}

    def write(self, chunk: Array) -> None:
        rows, level = np.ascontiguousarray(chunk, self._dtype), 0
        while len(rows):
            self._append(str(level), rows.data)
            rows = np.concatenate((waiting, rows)) if len(waiting := self._waiting.get(level, ())) else rows
            whole = len(rows) - len(rows) % FANOUT
            self._waiting[level] = rows[whole:].copy()
            rows, level = _merged(rows[:whole], level), level + 1
        self.length += len(chunk)

    def chunks(self, size: int) -> Iterator[Array]:
        return (self.samples(first, first + size) for first in range(0, self.length, size))

    def samples(self, first: int, stop: int) -> Array:
        """Shaped (samples, channels), with one more axis for frames."""
        return self._read(0, first, min(stop, self.length))

    def extremes(self, first: int, stop: int, bins: int) -> tuple[int, int, Array]:
        """Between `bins` and twice as many bins, which cover these samples, or else a bin for each sample.

        Returns the first bin's first sample, the samples in a bin, and an array shaped (bins, 3, channels).
        Bins lie on a fixed grid, so that a picture doesn't shimmer as it is panned.
        """
        length = self.length
        step, level = 1 << (max(1, (stop - first) // bins).bit_length() - 1), 0
        while FANOUT ** (level + 1) <= step:
            level += 1
        first, stop = max(0, first) // step * step, min(length, -(-stop // step) * step)
        rows = self._binned(level, first, max(first, stop))
        return first, step, _joined(rows, np.arange(0, len(rows), step // FANOUT**level))

    def _binned(self, level: int, first: int, stop: int) -> Array:
        """The rows of a level for these samples. The last may be short, and is then made from the levels below."""
        size = FANOUT**level
        rows = self._read(level, first // size, stop // size)
        if not level:
            return np.stack((rows, rows, np.isnan(rows)), axis=1, dtype=float)
        rest = self._binned(level - 1, max(first, stop - stop % size), stop)
        return np.concatenate((rows, _joined(rest, np.arange(min(1, len(rest))))))

    def _read(self, level: int, first: int, stop: int) -> Array:
        dtype, shape = (np.dtype(float), (3, *self._shape)) if level else (self._dtype, self._shape)
        if stop <= first:
            return np.empty((0, *shape), dtype)
        width = int(np.prod(shape))
        # Not a memory map, whose pages would count as the program's memory.
        values = np.fromfile(
            self.folder / str(level), dtype, (stop - first) * width, offset=first * width * dtype.itemsize
        )
        return values.reshape(-1, *shape)


def _merged(rows: Array, level: int) -> Array:
    """The next level's rows, one for each `FANOUT` of these."""
    starts = np.arange(0, len(rows), FANOUT)
    if level:
        return _joined(rows, starts)
    # Halving is several times as fast as reducing short runs.
    least = greatest = rows
    while len(least) > len(starts):
        least, greatest = np.fmin(least[::2], least[1::2]), np.fmax(greatest[::2], greatest[1::2])
    gaps = np.isnan(rows)
    missing = np.logical_or.reduceat(gaps, starts) if gaps.any() else np.zeros(least.shape)
    return np.stack((least, greatest, missing), axis=1, dtype=float)


def _joined(bins: Array, starts: Array) -> Array:
    """Merges the bins from each of `starts` to the next."""
    reducers = (np.fmin, np.fmax, np.fmax)
    return np.stack([each.reduceat(bins[:, number], starts) for number, each in enumerate(reducers)], axis=1)


def stored_for(wire_type: WireType, folder: Path) -> Stored:
    kinds = {"constant": StoredConstant, "events": StoredRows, "table": StoredRows}
    return kinds.get(wire_type.kind, StoredSamples)(wire_type, folder)  # type: ignore[abstract]


def bytes_for(wire_type: WireType, seconds: float) -> int:
    """About how much disk a wire takes. Rows and constants count as nothing."""
    if wire_type.kind not in ("signal", "mask", "frames"):
        return 0
    nothing = empty(wire_type)
    values = seconds * float(wire_type.rate) * len(wire_type.channels) * np.prod(nothing.shape[1:])
    return int(values * (nothing.itemsize + 3 * 8 / (FANOUT - 1)))
