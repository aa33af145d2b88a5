"""Several streams on one timeline, which is that of the first one's samples."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from sigloom.experiments.live.timing.clock import CLOCK_STEP, OLDEST_STAMP, Delivery
from sigloom.experiments.live.timing.track import Track
from sigloom.runtime.data.chunks import Array, Samples

#: The seconds for which samples wait for the markers that belong among them. A practical allowance for a local network.
MARKER_WAIT = 0.05
#: The seconds for which a stream that no other waits for may stall, and still deliver its samples. A practical limit.
LONGEST_STALL = 10.0


class Markers(NamedTuple):
    #: In seconds from the run's start.
    times: Samples
    labels: Array


#: What is new on each stream or input.
Batch = dict[str, Samples | Markers]


class Timeline:
    """Takes each stream's deliveries, and gives samples and markers that count from one moment.

    `regular` has the rate and the number of channels of each stream of samples. The first is the main one, whose
    samples are never moved. The others are kept in step with it. The run ends after `duration` seconds.
    """

    def __init__(
        self, regular: Mapping[str, tuple[float, int]], markers: Sequence[str], now: float, duration: float = math.inf
    ) -> None:
        #: The caller may clear these once it has shown them.
        self.warnings: list[str] = []
        self._tracks = {
            name: Track(name, rate, width, now, self.warnings.append) for name, (rate, width) in regular.items()
        }
        self._main, *self._others = self._tracks.values()
        self._markers: dict[str, list[tuple[float, str]]] = {name: [] for name in markers}
        self._late = dict.fromkeys(markers, 0)
        self._mistimed: set[str] = set()
        self._duration, self._opened = duration, now

    @property
    def has_begun(self) -> bool:
        return self._main.shift is not None

    @property
    def lost(self) -> int:
        return sum(track.lost for track in self._tracks.values())

    @property
    def silent(self) -> list[str]:
        return [name for name, track in self._tracks.items() if track.is_silent]

    def is_over(self, now: float) -> bool:
        if not self.has_begun:
            return self._main.is_silent and now - self._opened > self._duration
        ends = ((each.expected_end(now) if each.is_silent else each.laid.stop, each) for each in self._tracks.values())
        return all(end >= self._duration * track.rate for end, track in ends)

    def times_at(self, seconds: Samples | float) -> Samples:
        """Times of the run by this machine's clock."""
        assert self._main.shift is not None
        return self._main.clock.times_at(seconds * self._main.rate - self._main.shift)

    def _seconds_at(self, time: float) -> float:
        assert self._main.shift is not None
        return (float(self._main.clock.positions_at(time)) + self._main.shift) / self._main.rate

    def receive(self, name: str, delivery: Delivery) -> None:
        if name in self._tracks:
            self._tracks[name].receive(delivery)
            return
        for stamp, label in zip(delivery.stamps.tolist(), delivery.values.tolist(), strict=True):
            time = stamp + delivery.correction
            # A marker may be announced ahead, but a stamp that is far off is on some other clock.
            if abs(time - delivery.arrival) > OLDEST_STAMP + CLOCK_STEP:
                if name not in self._mistimed:
                    self._mistimed.add(name)
                    off = f"{time - delivery.arrival:+,.1f} s"
                    self.warnings.append(f"Markers of {name!r} are stamped {off} off, and are timed by their arrival.")
                time = delivery.arrival
            self._markers[name].append((time, label))

    def take(self, now: float, is_last: bool = False) -> Batch:
        """All that is ready. With `is_last`, nothing is held back."""
        for track in self._tracks.values():
            track.listen(now)
            track.arrived += track.clock.settle() if is_last else []
        if not (self.has_begun or self._begin(is_last)):
            self._forget_before(now - LONGEST_STALL)
            return {}
        self._lay(now, is_last)
        main, since = self._main, self._main.laid.start / self._main.rate
        until = min(self._duration, main.seconds - (MARKER_WAIT if self._markers and not is_last else 0))
        batch: Batch = {name: track.take(round(until * track.rate)) for name, track in self._tracks.items()}
        return batch | {name: self._markers_in(name, since, main.laid.start / main.rate) for name in self._markers}

    def _begin(self, is_last: bool) -> bool:
        """Sets time zero at the first moment that every stream has samples, leaving out those that are silent."""
        heard = [track for track in self._tracks.values() if track.arrived]
        if not self._main.arrived or not (is_last or all(each.arrived or each.is_silent for each in self._others)):
            return False
        latest = max(float(track.clock.times_at(track.arrived[0].position)) for track in heard)
        self._main.shift = -math.ceil(round(float(self._main.clock.positions_at(latest)), 3))
        return True

    def _forget_before(self, time: float) -> None:
        """Keeps the other streams from piling up while the main one has yet to start."""
        for track in self._others:
            while len(track.arrived) > 1 and track.clock.times_at(track.arrived[1].position) < time:
                del track.arrived[0]
        self._markers = {name: [each for each in own if each[0] >= time] for name, own in self._markers.items()}

    def _lay(self, now: float, is_last: bool) -> None:
        self._main.lay()
        for track in self._others:
            track.lay(partial(self._place_of, track))
        if self._main.is_silent:
            patience = 0 if self._others or is_last else LONGEST_STALL
            self._fill(self._main, self._main.expected_end(now - patience))
        for track in self._others:
            if track.is_silent:
                self._fill(track, round(self._main.seconds * track.rate))

    def _fill(self, track: Track, stop: int) -> None:
        track.fill(round(min(stop, self._duration * track.rate)))

    def _place_of(self, track: Track, position: int) -> float:
        return self._seconds_at(float(track.clock.times_at(position))) * track.rate

    def _markers_in(self, name: str, since: float, until: float) -> Markers:
        ready, waiting = [], []
        for time, label in sorted(self._markers[name]):
            seconds = self._seconds_at(time)
            if max(seconds, since) >= until:
                waiting.append((time, label))
            elif seconds >= 0:  # earlier ones came before the run
                if seconds < since:
                    self._note_late(name, seconds, since)
                ready.append((max(seconds, since), label))
        self._markers[name] = waiting
        return Markers(np.array([time for time, _ in ready]), np.array([label for _, label in ready], str))

    def _note_late(self, name: str, seconds: float, moved_to: float) -> None:
        self._late[name] += 1
        if self._late[name] == 1:
            self.warnings.append(
                f"A marker of {name!r} for {seconds:.3f} s came after its samples had been processed, so it was put "
                f"at {moved_to:.3f} s. Send each marker within {1000 * MARKER_WAIT:g} ms."
            )

    def summary(self) -> list[str]:
        """What was lost or moved in the whole run."""
        late = [f"{count:,} markers of {name!r} came late in all." for name, count in self._late.items() if count > 1]
        return [*(text for track in self._tracks.values() for text in track.summary(self._main.name)), *late]
