"""One regular stream's samples, laid on a run's timeline with NaN where they are missing."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from sigloom.experiments.live.timing.clock import Delivery, DeviceClock
from sigloom.experiments.live.timing.stamps import Piece
from sigloom.formats.readers.xdf_clock import MOST_DRIFT
from sigloom.runtime.data.chunks import Queue, Samples

#: A stream that sends nothing for this many seconds, or three samples' time, is silent. It leaves room for senders
#: whose chunks last a second, and for telling the user within two.
SILENCE = 1.5
#: Silence is confirmed this many seconds later, in case it was this process that had been suspended.
SECOND_LOOK = 0.1
#: How far a stream may be out of step before a sample is dropped or repeated: LSL's usual accuracy in seconds, but
#: over half a sample, so that one slip doesn't call for the opposite one.
SLACK_SECONDS, SLACK_SAMPLES = 0.001, 0.75
#: A stream that is out of step by more seconds than this is moved at once. A practical limit, far beyond drift.
LARGEST_SLIP = 0.1


class Track:
    def __init__(self, name: str, rate: float, width: int, now: float, warn: Callable[[str], None]) -> None:
        self.name, self.rate, self._width, self._warn = name, rate, width, warn
        self.clock = DeviceClock(rate)
        #: Samples whose place in their own stream is known, but not yet their place in the run.
        self.arrived: list[Piece] = []
        self.laid = Queue()
        #: A sample's index in the run, less its position in its stream. None until the first is laid.
        self.shift: int | None = None
        self.lost = self.dropped = self.repeated = 0
        self.is_silent = False
        self._heard = now
        self._overdue_since: float | None = None
        self._end_when_heard = 0
        self._told: set[str] = set()

    @property
    def seconds(self) -> float:
        return self.laid.stop / self.rate

    def receive(self, delivery: Delivery) -> None:
        if self.is_silent:
            self._warn(f"Stream {self.name!r} is back after {delivery.arrival - self._heard:.1f} s.")
        self.is_silent, self._heard, self._overdue_since = False, delivery.arrival, None
        self.arrived += self.clock.receive(delivery)
        self._check_clock()

    def _check_clock(self) -> None:
        clock = self.clock
        if clock.steps and self._is_first("step"):
            self._warn(
                f"The time stamps of stream {self.name!r} are off by {-clock.steps[0]:+,.1f} s from "
                f"{self.seconds:.1f} s on. Its samples are timed by their arrival instead, which is less exact."
            )
        clock.steps.clear()
        if clock.measured_rate and abs(clock.measured_rate / self.rate - 1) > MOST_DRIFT and self._is_first("rate"):
            self._warn(
                f"Stream {self.name!r} states {self.rate:g} Hz, but sends {clock.measured_rate:.4g} samples a second. "
                "The graph takes the stated rate, so its times and frequencies are off. Check its sender."
            )
        if clock.unplaced_loss and self._is_first("unplaced loss"):
            self._warn(
                f"Stream {self.name!r} seems to have lost {1000 * clock.unplaced_loss:.3g} ms in the seconds before "
                f"{self.seconds:.1f} s. Its time stamps jitter too much to say where, so such losses leave no gap."
            )

    def _is_first(self, fault: str) -> bool:
        """Each kind of fault is told once, since a bad connection repeats it without end."""
        is_new = fault not in self._told
        self._told.add(fault)
        return is_new

    def listen(self, now: float) -> None:
        """Notices that the stream has fallen silent."""
        if self.is_silent or now - self._heard < max(SILENCE, 3 / self.rate):
            return
        if self._overdue_since is None:
            self._overdue_since = now
        elif now - self._overdue_since >= SECOND_LOOK:
            self.is_silent = True
            self._told.add("loss")  # this warning stands for that one
            self.arrived += self.clock.settle()
            self._warn(
                f"Stream {self.name!r} has sent nothing since {self.seconds:.1f} s. "
                "Its samples are missing until it returns."
            )

    def lay(self, place_of: Callable[[int], float] | None = None) -> None:
        """Lays the samples that have arrived. `place_of` says where in the run a position of this stream belongs."""
        for position, values in self.arrived:
            repeats = self._keep_in_step(position, place_of(position)) if place_of else 0
            assert self.shift is not None
            self.laid.push(np.repeat(values[:1], repeats, axis=0))
            start = position + self.shift
            if start > self.laid.stop and self._is_first("loss"):
                self._warn(
                    f"Stream {self.name!r} lost {start - self.laid.stop:,} sample(s) at {self.seconds:.3f} s, going "
                    "by its time stamps. They are a gap. The status line counts any more."
                )
            self.fill(start)
            self.laid.push(values[self.laid.stop - start :])
            self._end_when_heard = start + len(values)
        self.arrived.clear()

    def _keep_in_step(self, position: int, place: float) -> int:
        """Changes the shift as far as drift calls for. Returns how often to repeat a sample."""
        error = math.inf if self.shift is None else place - position - self.shift
        slack = max(SLACK_SAMPLES, SLACK_SECONDS * self.rate)
        if abs(error) <= slack:
            return 0
        if self.shift is None or position + self.shift != self.laid.stop:  # at a gap, a move costs nothing
            self.shift = round(place) - position
            return 0
        is_drift = abs(error) < LARGEST_SLIP * self.rate + slack + 1
        slip = int(math.copysign(math.ceil(abs(error) - slack), error)) if is_drift else round(error)
        self.shift += slip
        if slip < 0 and not is_drift and self._is_first("skip"):  # a move the other way is told of as a gap
            self._warn(
                f"Stream {self.name!r} was {-slip / self.rate:.3f} s out of step at {self.seconds:.3f} s, going by the "
                f"time stamps, so {-slip:,} of its samples were left out. Any more are counted at the end."
            )
        repeats = max(0, slip) if is_drift else 0
        self.dropped, self.repeated = self.dropped + max(0, -slip), self.repeated + repeats
        return repeats

    def expected_end(self, now: float) -> int:
        """Where the samples would have reached by `now`, had they kept coming."""
        return self._end_when_heard + math.floor((now - self._heard) * self.rate)

    def fill(self, stop: int) -> None:
        if (count := stop - self.laid.stop) > 0:
            self.laid.push(np.broadcast_to(np.nan, (count, self._width)))
            self.lost += count

    def take(self, stop: int) -> Samples:
        count = min(stop, self.laid.stop) - self.laid.start
        return self.laid.take(count) if count > 0 else np.empty((0, self._width))

    def summary(self, main: str) -> list[str]:
        found = [f"Stream {self.name!r} lost {self.lost:,} sample(s) in all, {self.lost / self.rate:,.3g} s."]
        slips = (
            f"To keep stream {self.name!r} in step with {main!r}, {self.dropped:,} of its samples were left out "
            f"and {self.repeated:,} repeated."
        )
        return found * bool(self.lost) + [slips] * bool(self.dropped or self.repeated)
