"""From the time stamps of a regular XDF stream to its rate and its gaps, and from a marker's stamp to its sample."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from sigloom.formats.contents import Run
from sigloom.runtime.data.chunks import Array, Samples
from sigloom.runtime.data.quantities import hertz

# The three limits below are empirical choices.
#: The most that a time stamp is expected to be late, in seconds. A longer step, forward or back, is a break.
LONGEST_DELAY = 0.25
#: The most that a device's clock drifts from its nominal rate, as a fraction. A larger difference has another cause.
MOST_DRIFT = 0.01
#: Among this many stamps in a row, one is expected to be on time.
STAMPS_AHEAD = 32


@dataclass(frozen=True)
class _Part:
    """The samples between two breaks."""

    #: Each sample's place on an even clock that starts with the part. Dropped samples leave places empty.
    places: Array
    #: The stamps with their jitter removed.
    stamps: Samples
    #: The seconds to add to the stamps, to make up for the times that the clock went back before this part.
    shift: float


class StreamClock:
    def __init__(self, stamps: Samples, nominal: Fraction, can_drop_samples: bool, name: str) -> None:
        self._nominal, self._name = nominal, name
        self.warnings: list[str] = []
        period = float(1 / nominal)
        # In a slow stream, a pause must also exceed 2.5 sample periods to be a break.
        longest = max(LONGEST_DELAY, 2.5 * period)
        self._parts: list[_Part] = []
        for piece in self._between_breaks(stamps, period, longest):
            places = _places(piece, period) if can_drop_samples else np.arange(len(piece))
            even, shift = _dejittered(places, piece), 0.0
            if self._parts:
                last = self._parts[-1]
                back = last.stamps[-1] + period - even[0]
                shift = last.shift + (back if back > longest / 2 else 0)
            self._parts.append(_Part(places, even, shift))

    def _between_breaks(self, stamps: Samples, period: float, longest: float) -> list[Samples]:
        """Cuts the stamps at each break. A few that are far off, between others that line up, are replaced."""
        pieces, strays = list[list[Samples]](), 0
        for piece in np.split(stamps, np.flatnonzero(np.abs(np.diff(stamps)) > longest) + 1):
            if len(pieces) > 1:
                before, count = pieces[-2][-1][-1], sum(map(len, pieces[-1]))
                went_back = pieces[-1][0][0] < before or piece[0] < pieces[-1][-1][-1]
                if went_back and abs(piece[0] - before - (count + 1) * period) <= longest:
                    pieces.pop()
                    pieces[-1] += [np.linspace(before, piece[0], count + 2)[1:-1], piece]
                    strays += count
                    continue
            pieces.append([piece])
        if strays:
            self.warnings.append(f"{self._name} has {strays} stray time stamp(s). Those samples were kept in order.")
        return [np.concatenate(piece) for piece in pieces]

    def holds_after_going_back(self, stamp: float) -> bool:
        return any(part.shift and part.stamps[0] <= stamp <= part.stamps[-1] for part in self._parts)

    def settle(self, zero: float, given: Fraction | None) -> None:
        """Chooses the rate, and lays the samples out on a clock that starts at the stamp `zero`."""
        self.rate, self.runs = self._chosen_rate(given), list[Run]()
        self._firsts: list[int] = []
        for part in self._parts:
            earliest = self.runs[-1].stop if self.runs else 0
            self._firsts.append(first := max(round((part.stamps[0] + part.shift - zero) * self.rate), earliest))
            for places in np.split(part.places, np.flatnonzero(np.diff(part.places) > 1) + 1):
                self.runs.append(Run(first + int(places[0]), len(places)))
        if dropped := sum(int(part.places[-1]) + 1 - len(part.places) for part in self._parts):
            self.warnings.append(f"{self._name} dropped {dropped} sample(s), going by its time stamps. Those are gaps.")
        if len(self._epochs) > 1:
            back = next(part.shift for part in self._parts if part.shift)
            self.warnings.append(
                f"{self._name} has a clock that goes back {len(self._epochs) - 1} time(s), "
                f"first by {back:.4g} s at {self._epochs[1][1][0]:.7g} s. The samples were taken to follow on, and "
                "markers were placed by their stamps and their order. Other streams may be out of step from there."
            )

    @cached_property
    def _epochs(self) -> list[tuple[Samples, Samples]]:
        """For each stretch in which the clock only goes forward: some stamps, and their samples' times in seconds."""
        points: dict[float, list[tuple[float, float]]] = {}
        for part, first in zip(self._parts, self._firsts, strict=True):
            ends = [(part.stamps[end], (first + part.places[end]) / float(self.rate)) for end in (0, -1)]
            points.setdefault(part.shift, []).extend(ends)
        return [(np.array(own)[:, 0], np.array(own)[:, 1]) for own in points.values()]

    def seconds_at(self, times: Samples) -> Samples:
        """Markers' stamps as seconds on this clock, so that each stays with its sample.

        If the clock went back, a stamp may fit several samples. It gets the first that isn't before the last marker.
        """
        beyond = np.array([times - np.clip(times, stamps[0], stamps[-1]) for stamps, _ in self._epochs])
        seconds = np.array([np.interp(times, *epoch) for epoch in self._epochs]) + beyond
        if len(self._epochs) == 1:
            return np.asarray(seconds[0])
        chosen = [-np.inf]
        for candidates, distances in zip(seconds.T, np.abs(beyond).T, strict=True):
            fitting = candidates[distances == distances.min()]
            chosen.append(next(iter(fitting[fitting >= chosen[-1] - LONGEST_DELAY]), fitting[-1]))
        return np.array(chosen[1:])

    def _chosen_rate(self, given: Fraction | None) -> Fraction:
        """The nominal rate, or the one that the stamps give. The nominal is kept if it drifts less than their error."""
        nominal = self._nominal
        steps = sum(int(part.places[-1]) for part in self._parts)
        seconds = sum(part.stamps[-1] - part.stamps[0] for part in self._parts)
        # The stamps' own error is taken as half a sample, and at least 2 ms: an empirical choice.
        if seconds <= 0 or abs(steps / nominal - seconds) < max(0.5 / nominal, 0.002):
            return nominal
        measured = Fraction(f"{steps / seconds:.10g}")
        if given and (given == nominal or math.isclose(given, measured, rel_tol=1e-3)):
            return given
        found = f"{self._name} is nominally {hertz(nominal)}, but its time stamps give {float(measured):.7g} Hz."
        if abs(measured / nominal - 1) <= MOST_DRIFT:
            self.warnings.append(f"{found} That rate was used, so that it doesn't drift from the other streams.")
            return measured
        self.warnings.append(
            f"{found} The nominal rate was used, and markers stay with their samples. --rate chooses the other."
        )
        return nominal


def _places(stamps: Samples, period: float) -> Array:
    """Each sample's place, for a stream that can drop samples.

    A dropped sample makes all the later stamps a period late, while jitter delays only some. So each stamp is judged
    by the least lateness of those from it on.
    """
    from scipy.ndimage import minimum_filter1d

    rows = np.arange(len(stamps))
    late = minimum_filter1d(
        (stamps - stamps[0]) / period - rows, STAMPS_AHEAD, mode="nearest", origin=-STAMPS_AHEAD // 2
    )
    return np.asarray(rows + np.cumsum(np.rint(np.diff(late, prepend=late[0])).clip(0), dtype=np.int64))


def _dejittered(places: Array, stamps: Samples) -> Samples:
    if len(stamps) < 3:
        return stamps
    return np.asarray(stamps[0] + np.polyval(np.polyfit(places, stamps - stamps[0], 1), places))
