"""Checking what the user feeds a graph, before the run and as it streams in."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from sigloom.runtime.chunks import Array, runs
from sigloom.runtime.errors import InputError
from sigloom.runtime.values import Events, Sampled, Value
from sigloom.runtime.wires import WireType

#: Larger values are damage, not measurements, and their squares would overflow.
LARGEST = 1e100
GAPS_NAMED = 3


def accepted(inputs: Mapping[str, Value] | None) -> dict[str, Value]:
    """The inputs, with events counted on the first signal's clock."""
    if inputs is None:
        return {}
    if not isinstance(inputs, Mapping):
        raise InputError('Give the inputs by name, as in {"emg": sigloom.Signal(array, rate=2000)}.')
    for name, value in inputs.items():
        if not isinstance(value, Value):
            hint = "Wrap an array as sigloom.Signal(array, rate=…), or pick a channel as recording[name]."
            raise InputError(f"Input {name!r} is a {type(value).__name__}, not a Signal. {hint}")
        if isinstance(value, Sampled) and not len(value):
            raise InputError(f"Input {name!r} has no samples, and at least one is needed.")
    clock = next((value for value in inputs.values() if isinstance(value, Sampled)), None)
    return {
        str(name): value.on_clock_of(clock) if isinstance(value, Events) and clock is not None else value
        for name, value in inputs.items()
    }


def uneven_lengths(inputs: Mapping[str, Value]) -> list[str]:
    """A warning, if one input ends more than a sample before another."""
    signals = sorted(
        (item for item in inputs.items() if isinstance(item[1], Sampled)), key=lambda item: item[1].duration
    )
    if not signals:
        return []
    (short, first), (long, last) = signals[0], signals[-1]
    if (last.duration - first.duration) * min(first.rate, last.rate) < 0.999:
        return []
    lengths = f"Input {short!r} lasts {first.duration:.6g} s, and {long!r} {last.duration:.6g} s."
    return [f"{lengths} Past its end, {short!r} counts as missing."]


class Inspection:
    """Passes a signal on with its infinities made missing, and notes its gaps and its flat channels."""

    def __init__(self, name: str, wire: WireType) -> None:
        self._name = name
        self._wire = wire
        self._seen = 0
        self._gaps: list[list[int]] = []
        self._gap_count = 0
        self._gap_end = -1
        self._missing = 0
        self._low = np.full(len(wire.channels), np.inf)
        self._high = -self._low

    def of(self, chunks: Iterator[Array]) -> Iterator[Array]:
        for chunk in chunks:
            low, high = chunk.min(axis=0), chunk.max(axis=0)
            if not (np.all(low > -LARGEST) and np.all(high < LARGEST)):
                absent = ~(np.abs(chunk) < LARGEST)
                chunk = np.where(absent, np.nan, chunk)
                low, high = np.fmin.reduce(chunk), np.fmax.reduce(chunk)
                self._note_gaps(np.any(absent, axis=1))
            self._low, self._high = np.fmin(self._low, low), np.fmax(self._high, high)
            self._seen += len(chunk)
            yield chunk

    def _note_gaps(self, absent: Array) -> None:
        self._missing += int(absent.sum())
        for start, stop in runs(absent):
            self._gap_count += self._seen + start != self._gap_end
            self._gap_end = self._seen + stop
            if self._gap_count <= GAPS_NAMED:
                if len(self._gaps) < self._gap_count:
                    self._gaps.append([self._seen + start, 0])
                self._gaps[-1][1] = self._gap_end

    def warnings(self) -> list[str]:
        wire, found = self._wire, []
        if self._gaps:
            times = [[wire.start + float(end / wire.rate) for end in gap] for gap in self._gaps]
            named = ", ".join(f"{start:.8g} to {stop:.8g} s" for start, stop in times)
            more = f" and in {self._gap_count - GAPS_NAMED} more gaps" * (self._gap_count > GAPS_NAMED)
            count = f"{self._missing:,} sample{'s' * (self._missing > 1)}"
            found.append(f"Input {self._name!r} is missing {count}, from {named}{more}. Results are missing there.")
        for channel in np.flatnonzero(self._low == self._high) if self._seen > 1 else ():
            which = f"Channel {wire.channels[channel]!r} of input" if len(wire.channels) > 1 else "Input"
            found.append(f"{which} {self._name!r} is flat: every sample is {self._low[channel]:g}.")
        return found
