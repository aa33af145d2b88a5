"""Noting what is wrong with a signal as it streams in: gaps, flat runs and clipping.

The thresholds for flat and clipped signals are empirical choices. They decide only whether a warning is given.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import compress

import numpy as np

from sigloom.runtime.contract.threads import side_by_side
from sigloom.runtime.data.chunks import Array, Samples, by_channel, runs
from sigloom.runtime.data.errors import listing
from sigloom.runtime.data.wires import WireType
from sigloom.runtime.execution.excluding import Exclusion, excluded_samples

#: Values of this size or more are corrupt data, and count as missing. Squares overflow a float64 from about 1e154.
LARGEST = 1e100
#: Channels are inspected in groups of about this many values, each in a thread. A group then stays in the CPU's cache.
GROUP_VALUES = 2**20
#: How many runs of bad samples a warning lists before it only counts the rest, to keep the warning short.
MOST_NAMED = 3
#: A signal is flat where it keeps one value for at least `FLAT_SECONDS`, and at least `FLAT_SAMPLES` samples.
FLAT_SECONDS, FLAT_SAMPLES = 2, 100
#: A run of this many samples or more at a signal's lowest or highest value counts towards clipping.
CLIPPED_RUN_SAMPLES = 3
#: A signal looks clipped if it has at least `CLIPPED_RUNS` runs of samples at its lowest or highest value, and they
#: make up at least `CLIPPED_SHARE` of its samples.
CLIPPED_RUNS, CLIPPED_SHARE = 3, 0.001


class Inspection:
    """Collects warnings about one input signal as its chunks pass through, and turns its infinities into NaN.

    If the chunks hold history, only the samples in `kept` are warned of. The `excluded` spans are missing on purpose.
    """

    def __init__(
        self, name: str, wire_type: WireType, kept: slice | None = None, excluded: Sequence[Exclusion] = ()
    ) -> None:
        self._excluded = excluded
        self._name = name
        self._wire_type = wire_type
        self._kept = kept
        self._passed = self._seen = 0
        self._gaps, self._has_gaps = Tally(), np.zeros(len(wire_type.channels), bool)
        self._channels = [_Repeats(max(FLAT_SECONDS * float(wire_type.rate), FLAT_SAMPLES)) for _ in wire_type.channels]

    def passed(self, chunk: Array) -> Array:
        chunk, first = by_channel(chunk), self._passed
        self._passed += len(chunk)
        if not self._kept:
            return self._inspected(chunk)
        if len(inside := chunk[max(0, self._kept.start - first) : max(0, self._kept.stop - first)]):
            self._inspected(inside)
        return np.where(np.abs(chunk) < LARGEST, chunk, np.nan)

    def _inspected(self, chunk: Array) -> Array:
        width = max(1, GROUP_VALUES // len(chunk))
        groups = [slice(first, first + width) for first in range(0, chunk.shape[1], width)]
        if not all(side_by_side([partial(self._follow, chunk[:, group], self._channels[group]) for group in groups])):
            absent = ~(np.abs(chunk) < LARGEST)
            chunk = np.where(absent, np.nan, chunk)
            absent &= ~excluded_samples(self._excluded, self._wire_type, self._seen, len(chunk))
            self._has_gaps |= np.any(absent, axis=0)
            for start, stop in runs(np.any(absent, axis=1)):
                self._gaps.add(self._seen + start, self._seen + stop)
        self._seen += len(chunk)
        return chunk

    def _follow(self, chunk: Array, channels: Sequence[_Repeats]) -> bool:
        """Follows the runs of equal samples in some channels. Returns whether all their samples are present."""
        low, high = chunk.min(axis=0), chunk.max(axis=0)
        if not (is_whole := bool(low.min() > -LARGEST and high.max() < LARGEST)):
            chunk = np.where(np.abs(chunk) < LARGEST, chunk, np.nan)
            low, high = np.fmin.reduce(chunk), np.fmax.reduce(chunk)
        for channel, samples, extremes in zip(channels, chunk.T, zip(low, high, strict=True), strict=True):
            channel.add(samples, self._seen, extremes)
        return is_whole

    def warnings(self) -> list[str]:
        found = []
        if self._gaps.samples:
            subject = self._subject(compress(self._wire_type.channels, self._has_gaps))
            found.append(f"{subject} is missing {self._gaps.count()}, {self._gaps.when(self._wire_type)}.")
        faults: dict[str, list[str]] = {}
        for name, channel in zip(self._wire_type.channels, self._channels, strict=True):
            for problem in channel.problems(self._seen, self._wire_type):
                faults.setdefault(problem, []).append(name)
        return found + [f"{self._subject(names)} {problem}" for problem, names in faults.items()]

    def _subject(self, channels: Iterable[str]) -> str:
        which = f", on channel {listing(channels)}," if len(self._channels) > 1 else ""
        return f"Input {self._name!r}{which}"


class Tally:
    """Counts runs of samples, and remembers the first few. A run that starts where the last one ended extends it."""

    def __init__(self, most_named: int = MOST_NAMED) -> None:
        self._most_named = most_named
        self.samples = self.runs = 0
        self._first: list[list[int]] = []
        self._end = -1

    def add(self, start: int, stop: int) -> None:
        if start != self._end:
            self.runs += 1
        self.samples += stop - start
        self._end = stop
        if self.runs <= self._most_named:
            if len(self._first) < self.runs:
                self._first.append([start, stop])
            self._first[-1][1] = stop

    def count(self) -> str:
        return "1 sample" if self.samples == 1 else f"{self.samples:,} samples"

    def when(self, wire_type: WireType, decimals: int = 9) -> str:
        def seconds(index: int) -> float:
            return round(wire_type.start + float(index / wire_type.rate), decimals)

        return "from " + self.listed(lambda start, stop: f"{seconds(start):.8g} to {seconds(stop):.8g} s")

    def listed(self, name: Callable[[int, int], str]) -> str:
        """Lists the first few runs as text, each worded by `name(start, stop)`, and adds a count of the rest."""
        unnamed = self.runs - len(self._first)
        more = {0: "", 1: " and once more"}.get(unnamed, f" and {unnamed:,} more times")
        return ", ".join(name(start, stop) for start, stop in self._first) + more


class _Repeats:
    """Follows the runs of equal samples in one channel."""

    def __init__(self, flat_length: float) -> None:
        self._flat_length = flat_length
        self._flat = Tally()
        #: The value and length of the latest run, which the next chunk may continue.
        self._value, self._length = np.nan, 0
        self._extremes = np.array([np.inf, -np.inf])
        #: A row each for the lowest and the highest value so far: how many runs were at that value, and their samples.
        self._held = np.zeros((2, 2), int)

    def add(self, samples: Samples, first: int, extremes: tuple[float, float]) -> None:
        wider = np.array([np.fmin(self._extremes[0], extremes[0]), np.fmax(self._extremes[1], extremes[1])])
        self._held[wider != self._extremes] = 0
        self._extremes = wider
        repeats = np.r_[samples[0] == self._value, samples[1:] == samples[:-1]]
        if not repeats.any() and self._length < CLIPPED_RUN_SAMPLES:
            self._value, self._length = samples[-1], 1
            return
        # The edges are the stop of the run that was carried over, and then each later run's second sample and stop:
        # 0, 2 and 4 for the samples 5, 7, 7, 7, 9. A lone sample matters only if it comes last.
        edges = np.flatnonzero(np.diff(repeats, prepend=True, append=False))
        starts, stops = np.r_[-self._length, edges[1::2] - 1], edges[::2]
        if stops[-1] < len(samples):
            starts, stops = np.r_[starts, len(samples) - 1], np.r_[stops, len(samples)]
        values, lengths = np.r_[self._value, samples[starts[1:]]], stops - starts
        self._close(first + starts[:-1], values[:-1], lengths[:-1])
        self._value, self._length = values[-1], lengths[-1]

    def _close(self, starts: Array, values: Samples, lengths: Array) -> None:
        flat = lengths >= self._flat_length
        for start, length in zip(starts[flat].tolist(), lengths[flat].tolist(), strict=True):
            self._flat.add(start, start + length)
        for held, extreme in zip(self._held, self._extremes, strict=True):
            at_extreme = lengths[(values == extreme) & (lengths >= CLIPPED_RUN_SAMPLES) & ~flat]
            held += len(at_extreme), at_extreme.sum()

    def problems(self, seen: int, wire_type: WireType) -> Iterator[str]:
        self._close(np.array([seen - self._length]), np.array([self._value]), np.array([self._length]))
        self._length = 0
        times, samples = self._held.sum(axis=0)
        if seen > 1 and self._extremes[0] == self._extremes[1]:
            yield f"is flat: every sample is {self._extremes[0]:zg}."
        elif self._flat.samples:
            yield f"is flat {self._flat.when(wire_type)}, as when a lead is off."
        # A signal that is mostly at its extremes is a square wave or a marker, not a clipped one.
        if times >= CLIPPED_RUNS and CLIPPED_SHARE <= samples / seen < 0.5:
            yield f"looks clipped: {samples / seen:.1%} of its samples are at its lowest or highest value."
