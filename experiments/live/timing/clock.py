"""A regular stream's clock: which samples it lost, and when each was taken by this machine's clock."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sigloom.experiments.live.timing.stamps import Piece, StampLine
from sigloom.runtime.data.chunks import Array, Samples

# The limits below are practical choices, in seconds.
#: Stamps that go back, or run ahead of their arrival, by more than this show that the sender's clock was set.
CLOCK_STEP = 1.0
#: A new connection's stamps that are older than this are not on LSL's clock at all.
OLDEST_STAMP = 5.0
#: The time in which the smoothed clock catches up with the stamps, and the error at which it jumps instead.
CATCHING_UP, LARGEST_SLEW = 2.0, 0.1
#: How far back samples keep their own times. Earlier ones are extrapolated.
REMEMBERED = 600.0


class Delivery(NamedTuple):
    """What one read of a stream gave."""

    values: Array
    #: On the sender's clock.
    stamps: Samples
    #: The seconds to add to a stamp to get this machine's time.
    correction: float
    #: By this machine's clock.
    arrival: float
    #: Whether it is the first of a connection.
    is_first: bool = False


class DeviceClock:
    def __init__(self, rate: float) -> None:
        self._line = StampLine(rate)
        self._correction = 0.0
        #: What is added to stamps that disagree with their arrival.
        self._offset = 0.0
        #: Each time that the stamps were overruled, by how many seconds. The caller may clear it.
        self.steps: list[float] = []
        # A smooth map between positions and local times, as the corners of a broken line. The last lies ahead.
        self._positions, self._times = np.empty(0), np.empty(0)

    @property
    def has_begun(self) -> bool:
        return len(self._positions) > 0

    @property
    def measured_rate(self) -> float | None:
        return self._line.measured_rate

    @property
    def unplaced_loss(self) -> float:
        return self._line.unplaced_loss

    def receive(self, delivery: Delivery) -> list[Piece]:
        """The samples whose places are now known."""
        pieces = []
        if delivery.is_first:  # a new sender may have another clock
            pieces += self.settle()
            self._line.move(self._correction - delivery.correction)
            age = delivery.arrival - delivery.correction - delivery.stamps[-1]
            self._offset = 0.0 if -CLOCK_STEP < age < OLDEST_STAMP else float(age)
            self.steps += [self._offset] if self._offset else []
        self._correction = delivery.correction
        edges = [0, *np.flatnonzero(np.abs(np.diff(delivery.stamps)) > CLOCK_STEP + self._line.period) + 1, None]
        for start, stop in pairwise(edges):
            stamps = delivery.stamps[start:stop]
            if self._line.has_begun:
                self._overrule_step(stamps, delivery.arrival - delivery.correction)
            pieces += self._mapped(self._line.receive(delivery.values[start:stop], stamps + self._offset))
        return pieces

    def settle(self) -> list[Piece]:
        return self._mapped(self._line.settle())

    def _overrule_step(self, stamps: Samples, now: float) -> None:
        """Where the sender's clock was set, the samples follow on, unless their arrival shows a pause."""
        expected, first, last = self._line.next_stamp, stamps[0] + self._offset, stamps[-1] + self._offset
        if first < expected - CLOCK_STEP or (first > expected + CLOCK_STEP and last > now + CLOCK_STEP):
            by_arrival = now - (last - first)
            step = float((by_arrival if by_arrival > expected + CLOCK_STEP else expected) - first)
            self._offset += step
            self.steps.append(step)

    def _mapped(self, pieces: list[Piece]) -> list[Piece]:
        if pieces:
            self._steer(pieces[0].position)
        return pieces

    def _steer(self, position: int) -> None:
        """Bends the map towards the stamps from `position` on, and leaves earlier samples their times."""
        ahead = CATCHING_UP / self._line.period
        here, there = self._line.stamps_at(np.array([position, position + ahead])) + self._correction
        if self.has_begun and abs((so_far := float(self.times_at(position))) - here) < LARGEST_SLEW:
            if position < self._positions[-1] - ahead * 7 / 8:  # a few corners a second are enough
                return
            here = so_far if position <= self._positions[-1] else here  # after a long gap there is nothing to join
        kept = (self._positions < position) & (self._times < here) & (self._times > here - REMEMBERED)
        self._positions = np.append(self._positions[kept], [position, position + ahead])
        self._times = np.append(self._times[kept], [here, there])

    def times_at(self, positions: Samples | float) -> Samples:
        """When the samples at these positions were taken, by this machine's clock, free of jitter."""
        return _along(positions, self._positions, self._times, self._line.period + self._line.drift)

    def positions_at(self, times: Samples | float) -> Samples:
        return _along(times, self._times, self._positions, 1 / (self._line.period + self._line.drift))


def _along(x: Samples | float, xs: Samples, ys: Samples, slope: float) -> Samples:
    """Interpolates, and goes on at `slope` beyond the ends."""
    return np.asarray(np.interp(x, xs, ys) + (x - np.clip(x, xs[0], xs[-1])) * slope)
