"""Where a regular stream's samples lie, going by their time stamps."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

import numpy as np

from sigloom.formats.readers.xdf_clock import LONGEST_DELAY
from sigloom.runtime.data.chunks import Samples

# The counts below are practical choices, tried on the simulated senders of the tests.
#: The stamps are summed up in windows of `LONGEST_DELAY`, or of this many deliveries if that is longer.
LEAST_WINDOW = 4
#: How many windows give the drift and the jitter, and how many of the latest give the level.
WINDOWS_KEPT, WINDOWS_FOR_LEVEL = 40, 5
#: A stamp is suspect if it is this many times later than a usual window's latest one.
JITTER_MARGIN = 3
#: Suspect stamps prove a loss once they have come in this many deliveries, since a whole chunk may be stamped late.
DELIVERIES_TO_CONFIRM = 3
#: The fewest windows that give a drift. With fewer, one step in the stamps would set the median slope.
WINDOWS_FOR_DRIFT = 4


class Piece(NamedTuple):
    """Samples without a break. `position` counts from the stream's first sample, lost ones included."""

    position: int
    values: Samples


class _Window(NamedTuple):
    position: int
    #: The least of `stamp - position / rate`. Jitter only makes stamps late, so the least is the truest.
    offset: float
    jitter: float


class StampLine:
    """Follows the line on which a stream's stamps lie, and finds lost samples where they leave it.

    A loss makes every later stamp late, and jitter only some. So late samples are held until a later stamp shows which
    it was. All stamps are on the sender's clock.
    """

    def __init__(self, rate: float) -> None:
        self.period = 1 / rate
        #: The position of the next sample.
        self.position = 0
        #: The seconds by which a sample's period exceeds the nominal one.
        self.drift = 0.0
        #: The seconds of the first lasting step in the stamps that was too small to be placed as a gap, or 0.
        self.unplaced_loss = 0.0
        self._windows: deque[_Window] = deque(maxlen=WINDOWS_KEPT)
        self._open_window: list[Samples] = []
        self._anchor: _Window | None = None
        self._tolerance = self.period / 2
        self._held: list[tuple[Samples, Samples]] = []

    @property
    def has_begun(self) -> bool:
        return self._anchor is not None

    @property
    def measured_rate(self) -> float | None:
        """The rate that the stamps give, once there are enough of them."""
        return 1 / (self.period + self.drift) if len(self._windows) == WINDOWS_KEPT else None

    @property
    def next_stamp(self) -> float:
        """The stamp that the next sample to arrive has if none is lost."""
        return float(self.stamps_at(self.position + sum(len(stamps) for _, stamps in self._held)))

    def stamps_at(self, positions: Samples | float) -> Samples:
        assert self._anchor
        places = np.asarray(positions, float)
        return np.asarray(places * self.period + self._anchor.offset + (places - self._anchor.position) * self.drift)

    def move(self, seconds: float) -> None:
        """Makes all the stamps so far that much later."""
        if self._anchor:
            self._anchor = self._anchor._replace(offset=self._anchor.offset + seconds)
        self._windows = deque((each._replace(offset=each.offset + seconds) for each in self._windows), WINDOWS_KEPT)

    def receive(self, values: Samples, stamps: Samples) -> list[Piece]:
        """Takes one delivery, and returns the samples whose places are now known."""
        if not self._anchor:
            self._anchor = _Window(0, float(np.min(stamps - np.arange(len(stamps)) * self.period)), 0.0)
        self._held.append((values, stamps))
        return self._placed(is_final=False)

    def settle(self) -> list[Piece]:
        """Places the held samples, when no more are coming."""
        return self._placed(is_final=True)

    def _placed(self, is_final: bool) -> list[Piece]:
        pieces = []
        while self._held:
            values, stamps = (np.concatenate(parts) for parts in zip(*self._held, strict=True))
            lateness = stamps - self.stamps_at(self.position + np.arange(len(stamps), dtype=float))
            on_time = np.flatnonzero(
                lateness <= (self._tolerance if self._windows else self._first_tolerance(lateness))
            )
            is_repeated = len(self._held) >= DELIVERIES_TO_CONFIRM + (not self._windows)
            if len(on_time) or (is_final and not is_repeated and lateness.min() < LONGEST_DELAY):
                count = int(on_time[-1]) + 1 if len(on_time) else len(stamps)
                pieces.append(Piece(self.position, values[:count]))
                self._accept(lateness[:count])
            elif is_final or (is_repeated and stamps[-1] - stamps[0] >= LONGEST_DELAY):
                self._skip(float(lateness.min()))
            else:
                break
        return pieces

    def _first_tolerance(self, lateness: Samples) -> float:
        """Until a window gives the jitter, the stamps so far stand in for one, or else the suspect ones' own spread."""
        seen = max((float(np.abs(each).max()) for each in self._open_window), default=0.0)
        if len(lateness) > 2:  # a sender that is off its stated rate grows steadily later
            seen = max(seen, abs(float(np.median(np.diff(lateness)))) * len(lateness))
        spread = seen if lateness.min() <= max(self._tolerance, JITTER_MARGIN * seen) else max(seen, np.ptp(lateness))
        return max(self._tolerance, min(LONGEST_DELAY, JITTER_MARGIN * float(spread)))

    def _skip(self, seconds: float) -> None:
        step = self.period + self.drift
        lost = round(seconds / step)
        self.position += lost
        self.move(seconds - lost * step)

    def _accept(self, lateness: Samples) -> None:
        count = len(lateness)
        self.position += count
        while count:
            values, stamps = self._held.pop(0)
            if len(stamps) > count:
                self._held.insert(0, (values[count:], stamps[count:]))
            count -= min(count, len(stamps))
        self._open_window.append(lateness)
        if len(self._open_window) >= LEAST_WINDOW and sum(map(len, self._open_window)) * self.period >= LONGEST_DELAY:
            self._close_window()

    def _close_window(self) -> None:
        lateness, self._open_window = np.concatenate(self._open_window), []
        expected = float(self.stamps_at(self.position)) - self.position * self.period
        jitter = float(max(np.ptp(lateness), np.abs(lateness).max()))
        self._windows.append(_Window(self.position, expected + float(lateness.min()), jitter))
        positions, offsets, jitters = np.array(self._windows).T
        # Medians throughout, so that a stray stamp or a step of the clock leaves the line alone.
        apart = max(1, len(positions) // 4)
        if len(positions) >= WINDOWS_FOR_DRIFT:
            slopes = (offsets[apart:] - offsets[:-apart]) / (positions[apart:] - positions[:-apart])
            self.drift = max(float(np.median(slopes)), -self.period / 2)  # time must go forward
        self._tolerance = max(self.period / 2, JITTER_MARGIN * float(np.median(jitters)))
        levels = offsets + (self.position - positions) * self.drift
        self._anchor = _Window(self.position, float(np.median(levels[-WINDOWS_FOR_LEVEL:])), 0.0)
        # The drift must come from many windows that a step leaves alone. Once there are enough, all are looked at.
        if len(levels) >= WINDOWS_KEPT // 2:
            # The first windows were levelled with no drift, and so are off by as much as it adds up to in one.
            least = max(self.period / 2, np.median(jitters)) + abs(self.drift) * len(lateness)
            latest = len(levels) - WINDOWS_FOR_LEVEL
            for step in range(1 if len(levels) == WINDOWS_KEPT // 2 else latest, latest + 1):
                before, after = levels[:step][-WINDOWS_FOR_LEVEL:], levels[step + 1 : step + WINDOWS_FOR_LEVEL]
                if after.min() - before.max() > least:
                    self.unplaced_loss = self.unplaced_loss or float(np.median(after) - np.median(before))
