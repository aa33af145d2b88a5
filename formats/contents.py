"""What every reader hands back: channels, how to fetch their samples, and annotations."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sigloom.runtime.data.chunks import Array, Queue, Samples
from sigloom.runtime.data.errors import InputError

#: How many values are read or written at a time: 4 MB of float64. A practical balance of memory against overhead.
BLOCK_VALUES = 1 << 19

#: Given column numbers, yields their stored samples in order, as (samples, columns) blocks of bounded size.
Fetch = Callable[[Sequence[int]], Iterator[Samples]]
#: Like `Fetch`, but given a start and a stop too, and reads only those stored rows.
FetchRows = Callable[[Sequence[int], int, int], Iterator[Samples]]


class Run(NamedTuple):
    """Samples recorded without a break. `start` counts from the recording's time zero, gaps included."""

    start: int
    length: int

    @property
    def stop(self) -> int:
        return self.start + self.length


@dataclass(frozen=True, eq=False)
class ChannelGroup:
    """Columns that share a clock and are fetched together. The gaps between the runs are not stored."""

    rate: Fraction
    runs: Sequence[Run]
    fetch: Fetch
    may_store_nan: bool = True
    #: None if the format can't seek, so that a range is found by reading from the start.
    fetch_rows: FetchRows | None = None
    #: What the file's own column of times says at time 0, in seconds.
    origin: float = 0.0

    @classmethod
    def seeking(
        cls, rate: Fraction, runs: Sequence[Run], fetch_rows: FetchRows, may_store_nan: bool = True
    ) -> ChannelGroup:
        """A group of a format that can read any range of its stored rows."""
        stored = sum(run.length for run in runs)
        return cls(rate, runs, partial(_rows_from, fetch_rows, 0, stored), may_store_nan, fetch_rows)

    @classmethod
    def of(cls, array: Array, rate: Fraction, runs: Sequence[Run] | None = None) -> ChannelGroup:
        """A group that serves the columns of a (samples, columns) array."""
        return cls.seeking(rate, runs or [Run(0, len(array))], partial(array_blocks, array))

    def __len__(self) -> int:
        return self.runs[-1].stop if self.runs else 0

    def between(self, start: int, stop: int) -> ChannelGroup:
        """The samples from `start` to `stop`, gaps included, as a group whose sample 0 is `start`."""
        stop = max(start, min(stop, len(self)))
        skipped = sum(min(run.stop, start) - run.start for run in self.runs if run.start < start)
        inside = ((max(run.start, start), min(run.stop, stop)) for run in self.runs)
        runs = [Run(first - start, last - first) for first, last in inside if first < last]
        if not runs or runs[-1].stop < stop - start:
            runs.append(Run(stop - start, 0))  # keeps the length of a range that ends in a gap
        fetch_rows = partial(_rows_after, self.fetch_rows or partial(_rows_by_reading, self.fetch), skipped)
        return self.seeking(self.rate, runs, fetch_rows, self.may_store_nan)

    def pieces(self, columns: Sequence[int]) -> Iterator[tuple[int, Samples]]:
        """Each stored block, cut at the gaps, with the position of its first sample."""
        blocks, stored = self.fetch(columns), Queue()
        for run in self.runs:
            position = run.start
            if not run.length:
                yield position, np.empty((0, len(columns)))
            while position < run.stop:
                while not stored:
                    if (block := next(blocks, None)) is None:
                        raise InputError("It holds fewer samples than when it was opened. Open it again.")
                    stored.push(block)
                piece = stored.take(min(len(stored), run.stop - position))
                yield position, piece
                position += len(piece)


def _rows_from(fetch_rows: FetchRows, start: int, stop: int, columns: Sequence[int]) -> Iterator[Samples]:
    return fetch_rows(columns, start, stop)


def _rows_after(
    fetch_rows: FetchRows, skipped: int, columns: Sequence[int], start: int, stop: int
) -> Iterator[Samples]:
    return fetch_rows(columns, skipped + start, skipped + stop)


def _rows_by_reading(fetch: Fetch, columns: Sequence[int], start: int, stop: int) -> Iterator[Samples]:
    return trimmed(fetch(columns), start, stop - start)


def trimmed(blocks: Iterable[Samples], skip: int, length: int) -> Iterator[Samples]:
    """The `length` rows that follow the first `skip`. No block after those is asked for."""
    for block in blocks:
        kept = block[skip : skip + length]
        skip, length = max(0, skip - len(block)), length - len(kept)
        if len(kept):
            yield kept
        if not length:
            return


@dataclass(frozen=True)
class Channel:
    name: str
    unit: str
    group: ChannelGroup
    column: int = 0


class Annotation(NamedTuple):
    """A labelled moment or interval. Its time is in seconds from the recording's time zero."""

    time: float
    label: str
    duration: float | None = None
    #: Whether the annotation marks a heartbeat. None if the file format doesn't say.
    is_beat: bool | None = None


@dataclass
class Contents:
    format: str
    channels: list[Channel]
    annotations: list[Annotation] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    #: Files read besides the one that was named.
    companions: list[Path] = field(default_factory=list)
    #: What the device's clock read at time zero: see `formats.clocks`.
    clock: float | None = None


def rows_per_block(width: int) -> int:
    return max(1, BLOCK_VALUES // max(1, width))


def as_samples(values: Array) -> Samples:
    with np.errstate(invalid="ignore", over="ignore"):  # a signalling NaN is a missing sample like any other
        return np.asarray(values, np.float64)


def row_ranges(start: int, stop: int, step: int) -> Iterator[tuple[int, int]]:
    """Cuts the rows from `start` to `stop` into ranges of at most `step`."""
    return ((first, min(first + step, stop)) for first in range(start, stop, step))


def array_blocks(array: Array, columns: Sequence[int], start: int = 0, stop: int | None = None) -> Iterator[Samples]:
    for first, last in row_ranges(start, len(array) if stop is None else stop, rows_per_block(array.shape[1])):
        yield as_samples(array[first:last][:, list(columns)])


def cut_short(found: int, claimed: int, what: str = "samples") -> str:
    return f"The file is cut short: it holds {found} of the {claimed} {what} that its header states. Those were read."


def decoded(text: bytes) -> str:
    """Decodes header text, which devices write in UTF-8 or in a Western code page."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", "replace")
