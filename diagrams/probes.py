"""Sinks that keep just enough of a wire to plot it, however long the run."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sigloom.runtime.contract.windows import Reach, Window, Windows
from sigloom.runtime.data.chunks import Array, Marks, Queue, Samples
from sigloom.runtime.data.wires import Axis, Column, WireType

# The limits below are practical choices, which bound a plot's memory and the time to draw it.

#: A trace with more samples than this is cut into bins. Each keeps its least and greatest value, so peaks survive.
MOST_POINTS = 8000
#: MOST_ROWS limits the rows kept of a column of numbers, and MOST_VECTORS those of a column of vectors.
MOST_ROWS, MOST_VECTORS = 200_000, 200
#: Each Welch segment lasts SEGMENT_SECONDS, which resolves 0.5 Hz, but has at least SHORTEST_SEGMENT samples.
SEGMENT_SECONDS, SHORTEST_SEGMENT = 2, 256


class Trace:
    """Keeps a wire's values within `span` for plotting, or all of them if there is no span.

    If the run ends before the span does, it keeps the same duration from the end of the run.
    """

    def __init__(self, wire: WireType, span: tuple[float, float] | None, most: int = MOST_POINTS) -> None:
        self.wire = wire
        self._most = most
        self._rate = float(wire.rate)
        self._span = [round(time * self._rate) for time in span] if span else None
        self._recent = Queue()
        self._first = self._count = 0
        self._step = 1
        #: The least and the greatest value of each bin of `_step` samples. The rows of bins yet to come are NaN.
        self._bins = np.empty((0, 2))

    def write(self, chunk: Any) -> None:
        if not self._span:
            self._add(_as_numbers(chunk))
        elif (wanted := self._span[1] - self._recent.stop) > 0:
            self._recent.push(_as_numbers(chunk[:wanted]))
            self._recent.drop(max(0, len(self._recent) - (self._span[1] - self._span[0])))

    def close(self) -> None:
        if len(self._recent):
            self._first = self._recent.start
            self._add(self._recent.take(len(self._recent)))
        self._bins = self._extremes.copy()

    def _add(self, values: Samples) -> None:
        if not len(values):
            return
        if not len(self._bins):
            self._bins = np.full((self._most, 2), np.nan)
        while self._count + len(values) > self._most * self._step:
            halved = coarser(self._bins, 2)
            self._bins[:], self._step = np.nan, 2 * self._step
            self._bins[: len(halved)] = halved
        first, filled = divmod(self._count, self._step)
        starts = np.maximum(0, np.arange(-filled, len(values), self._step))
        bins = self._bins[first : first + len(starts)]
        bins[:, 0] = np.fmin(bins[:, 0], np.fmin.reduceat(values, starts))
        bins[:, 1] = np.fmax(bins[:, 1], np.fmax.reduceat(values, starts))
        self._count += len(values)

    @property
    def _extremes(self) -> Samples:
        return self._bins[: -(-self._count // self._step)]

    @property
    def step(self) -> float:
        """The seconds from one point to the next."""
        return self._step / self._rate

    @property
    def times(self) -> Samples:
        return self.wire.start + (self._first + self._step * np.arange(len(self._extremes))) / self._rate

    @property
    def least(self) -> Samples:
        return self._extremes[:, 0]

    @property
    def greatest(self) -> Samples:
        return self._extremes[:, 1]


def dots(events: Probe, under: Probe) -> tuple[Samples, Samples]:
    """The x and y of events that are drawn on a signal, or on overlaid waves."""
    if isinstance(events, Trace) and isinstance(under, Trace):
        return _on_signal(events, under)
    assert isinstance(events, Rows)
    assert isinstance(under, Rows)
    return _on_waves(events, under)


def _on_waves(events: Rows, waves: Rows) -> tuple[Samples, Samples]:
    """Each event's column is a place along the wave that has the same time. An event with no wave is left out."""
    assert waves.column.axis
    axis, rows = waves.column.axis.values, dict(zip(waves.seconds(), waves.values, strict=True))
    pairs = zip(events.seconds(), events.values, strict=True)
    found = np.reshape([(place, np.interp(place, axis, rows[time])) for time, place in pairs if time in rows], (-1, 2))
    return found[:, 0], found[:, 1]


def _on_signal(events: Trace, signal: Trace) -> tuple[Samples, Samples]:
    """The times of the events, and the signal's value at each: of a bin, its extreme farther from the median."""
    times = events.times[events.greatest > 0]
    if np.isnan(signal.least).all():
        return times, np.full(len(times), np.nan)
    median = np.nanmedian(signal.least + signal.greatest) / 2
    outline = np.where(signal.greatest - median >= median - signal.least, signal.greatest, signal.least)
    return times, np.interp(times, signal.times, outline, left=np.nan, right=np.nan)


def coarser(extremes: Samples, factor: int) -> Samples:
    """Merges every `factor` rows of (least, greatest) into one."""
    starts = np.arange(0, len(extremes), factor)
    return np.column_stack((np.fmin.reduceat(extremes[:, 0], starts), np.fmax.reduceat(extremes[:, 1], starts)))


def _as_numbers(chunk: Array | Marks) -> Samples:
    """The first channel as floats: a mask becomes 1 and 0, and events become 1 at each and 0 between."""
    if not isinstance(chunk, Marks):
        return chunk[:, 0].astype(float)
    pulses = np.zeros(len(chunk))
    pulses[_first_channel(chunk).index] = 1
    return pulses


class Spectrum:
    """The power spectral density by Welch's method, skipping the segments that have a gap."""

    def __init__(self, wire: WireType) -> None:
        self.wire = wire
        half = max(SHORTEST_SEGMENT, round(SEGMENT_SECONDS * wire.rate)) // 2
        self._windows = Windows(Reach(0, half, hop=half), self._add_window)
        #: The first segment's samples, kept in case the run ends before the segment does.
        self._opening = np.empty(0)
        self._begin(2 * half)

    def _add_window(self, window: Window, segment: Samples) -> None:
        self._add(segment)

    def _begin(self, length: int) -> None:
        self._taper = np.hanning(length + 1)[:-1]
        self.frequencies = np.fft.rfftfreq(length, 1 / float(self.wire.rate))
        self._total = np.zeros(len(self.frequencies))
        self.segments = 0

    def write(self, chunk: Array) -> None:
        if wanted := len(self._taper) - len(self._opening):
            self._opening = np.r_[self._opening, chunk[:wanted, 0]]
        self._windows.push(segment=chunk[:, 0])

    def close(self) -> None:
        """If the run was shorter than one segment, uses the whole run as the only segment."""
        if SHORTEST_SEGMENT <= len(self._opening) < len(self._taper):
            self._begin(len(self._opening))
            self._add(self._opening)

    def _add(self, segment: Samples) -> None:
        if not np.isnan(segment).any():
            self._total += np.abs(np.fft.rfft((segment - segment.mean()) * self._taper)) ** 2
            self.segments += 1

    @property
    def density(self) -> Samples:
        """The one-sided density, in the wire's unit squared per hertz."""
        return np.asarray(2 * self._total / (max(1, self.segments) * float(self.wire.rate) * np.sum(self._taper**2)))


class Rows:
    """Keeps one column of events or a table, over the same time as a `Trace`. Rows beyond the limit are dropped."""

    def __init__(self, wire: WireType, column: Column, span: tuple[float, float] | None) -> None:
        self.wire = wire
        self.column = column
        self._span = [round(time * float(wire.rate)) for time in span] if span else None
        self._most = MOST_VECTORS if column.axis else MOST_ROWS
        self._seen = 0
        self._samples = np.empty(0)
        self.values: Array = np.empty((0, len(column.axis.values)) if column.axis else 0)

    def write(self, chunk: Marks) -> None:
        chunk = chunk[: max(0, self._span[1] - self._seen)] if self._span else chunk
        if len(chunk.index) and (self._span or len(self.values) < self._most):
            first = _first_channel(chunk)
            # A span may lie at its last sample, and is drawn at its onset.
            stated = first.columns.get("onset", first.columns.get("time"))
            places = self._seen + first.index if stated is None else stated * float(self.wire.rate)
            self._samples = np.r_[self._samples, places]
            self.values = np.concatenate((self.values, first.columns[self.column.name]))
        self._seen += len(chunk)
        recent = self._samples >= self.limits[0]
        self._samples, self.values = self._samples[recent], self.values[recent]

    def close(self) -> None:
        self._samples, self.values = self._samples[: self._most], self.values[: self._most]

    @property
    def limits(self) -> tuple[int, int]:
        """The start and stop, in samples, of the time that is kept."""
        start = max(0, self._seen - (self._span[1] - self._span[0])) if self._span else 0
        return start, self._seen

    def seconds(self, samples: ArrayLike | None = None) -> Samples:
        """The times of `samples`, or by default those of the rows."""
        return np.asarray(
            self.wire.start + np.divide(self._samples if samples is None else samples, float(self.wire.rate))
        )


class Curve:
    """Keeps a constant, shaped (points, channels)."""

    def __init__(self, wire: WireType, axis: Axis) -> None:
        self.wire = wire
        self.axis = axis
        self.values: Array = np.empty((0, 0))

    def write(self, chunk: Array) -> None:
        self.values = np.broadcast_to(chunk, (len(self.axis.values), len(self.wire.channels)))

    def close(self) -> None:
        pass


def _first_channel(marks: Marks) -> Marks:
    return marks.select(marks.columns.get("channel", np.zeros(len(marks.index))) == 0)


Probe = Trace | Spectrum | Rows | Curve
