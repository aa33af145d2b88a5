"""Keeping a stream's inputs in step, so that none holds the others back for long."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from sigloom.runtime.data.chunks import Marks, Samples
from sigloom.runtime.data.errors import InputError
from sigloom.runtime.data.wires import WireType

#: The most events of one input that may wait for their samples. A practical limit, reached only with a wrong clock.
MOST_WAITING = 100_000
#: The least seconds between two warnings of late events on one input. A practical choice.
LATE_WARNING_SECONDS = 10
#: An input that is silent looks like one whose turn hasn't come, so by default a stream waits as long as memory allows:
#: for this many values of the inputs that meet. A practical limit, which is 64 MiB of float64. Each push takes
#: some hundred bytes too, so their number has a limit of its own.
MOST_HELD, MOST_HELD_PUSHES = 2**23, 2**17
#: The default's least seconds of waiting, and those after which it says that it waits. A practical choice: longer than
#: a device's buffer.
NOTICEABLE_SECONDS = 5


class Waits(NamedTuple):
    """How many seconds a stream waits for a signal that falls behind, and for events."""

    patience: float | Literal["auto"]
    event_delay: float


class Piece(NamedTuple):
    name: str
    chunk: Any
    #: True for missing samples that stand in for a silent input.
    is_filler: bool = False


class Pacing:
    """Turns pushes into chunks. A signal that falls behind is filled with a gap, and events follow a signal's clock.

    Each of `timelines` names inputs that come together in some block.
    """

    def __init__(
        self,
        types: Mapping[str, WireType],
        timelines: Sequence[Sequence[str]],
        waits: Waits,
        warn: Callable[[str], None],
    ) -> None:
        self._types, self._patience, self._warn = types, waits.patience, warn
        self._rates = {name: float(each.rate) for name, each in types.items() if each.kind == "signal"}
        self._sent = dict.fromkeys(self._rates, 0)
        self._silent: set[str] = set()
        groups = [[name for name in names if name in self._rates] for names in timelines]
        self._groups = [group for group in groups if len(group) > 1]
        self._last_pushed = dict.fromkeys(self._rates, math.inf)
        #: For each input, the pushes that have left it further behind since it last had samples.
        self._missed = dict.fromkeys(self._rates, 0)
        #: The inputs of which the user has been told that the results wait for them.
        self._awaited: set[str] = set()
        clocks = {name: group[:1] for names, group in zip(timelines, groups, strict=True) if group for name in names}
        self._events = {
            name: _Events(name, float(each.rate), clocks.get(name, [*self._rates]), waits.event_delay, warn)
            for name, each in types.items()
            if each.kind == "events"
        }

    def seconds(self) -> dict[str, float]:
        """How far each signal has come."""
        return {name: sent / self._rates[name] for name, sent in self._sent.items()}

    def check(self, given: Mapping[str, Samples]) -> None:
        for name, events in self._events.items():
            if name in given and len(events.waiting) + len(given[name]) > MOST_WAITING:
                raise InputError(
                    f"Input {name!r} would have over {MOST_WAITING:,} events that wait for their samples. "
                    "Check that its times are in seconds from the stream's start."
                )

    def pieces(self, given: Mapping[str, Samples]) -> Iterator[Piece]:
        """The chunks that a push gives. `given` has each signal's samples, and the times of events."""
        for group in self._groups:
            yield from self._before(group, given)
        for name, samples in given.items():
            if name in self._events and len(samples):
                self._events[name].add(samples)
            elif len(samples):
                self._sent[name] += len(samples)
                yield Piece(name, samples)
        for group in self._groups if self._silent else ():
            front = self._front(group)
            yield from (piece for name in group if name in self._silent for piece in self._filled(name, front))
        for name, events in self._events.items():
            if len(marks := events.up_to(self._front(events.clocks) - events.delay)):
                yield Piece(name, marks)

    def last_pieces(self) -> Iterator[Piece]:
        for name, events in self._events.items():
            if len(marks := events.rest(max(self.seconds().values()))):
                yield Piece(name, marks)

    def _front(self, group: Sequence[str]) -> float:
        return max(self._sent[name] / self._rates[name] for name in group)

    def _before(self, group: Sequence[str], given: Mapping[str, Samples]) -> Iterator[Piece]:
        """Notes which inputs fall silent or return.

        One falls silent if it was too far behind already, and loses more ground. So a single push may be of any length,
        and an input may take any number of pushes to catch up.
        """
        front, now = self._front(group), time.monotonic()
        counts = {name: len(given.get(name, ())) for name in group}
        advance = max((self._sent[name] + counts[name]) / self._rates[name] for name in group) - front
        for name, count in counts.items():
            rate = self._rates[name]
            behind = front - (self._sent[name] + count + 1) / rate
            if count or math.isinf(self._last_pushed[name]):
                self._last_pushed[name], self._missed[name] = now, 0
            if name not in self._silent and behind > 0 and advance > (count + 1 if count else 0) / rate:
                self._missed[name] += 1
                if behind > (patience := self._patience_with(name, group, is_present=count > 0)):
                    self._silent.add(name)
                    self._warn(
                        f"Input {name!r} has fallen over {patience:.10g} s behind, so it counts as missing from "
                        f"{self._sent[name] / rate:.10g} s, and the other inputs go on. To wait longer, open the "
                        "stream with a longer `patience`, or None."
                    )
                    yield from self._filled(name, front)
                elif min(behind, now - self._last_pushed[name]) > NOTICEABLE_SECONDS:
                    self._tell_of_waiting(name)
            if name in self._silent and count:
                self._silent.remove(name)
                self._warn(f"Input {name!r} is back. Its new samples count from {self._sent[name] / rate:.10g} s.")

    def _patience_with(self, name: str, group: Sequence[str], is_present: bool) -> float:
        """The seconds by which an input may trail. One that still delivers is given up only to save memory."""
        per_second = sum(self._rates[each] * len(self._types[each].channels) for each in group)
        affordable = max(NOTICEABLE_SECONDS, MOST_HELD // per_second)
        if self._patience == "auto":
            return affordable if self._missed[name] <= MOST_HELD_PUSHES else NOTICEABLE_SECONDS
        return max(self._patience, affordable) if is_present else self._patience

    def _tell_of_waiting(self, name: str) -> None:
        if self._patience == "auto" and name not in self._awaited:
            self._awaited.add(name)
            self._warn(
                f"Input {name!r} has had no samples since {self._sent[name] / self._rates[name]:.10g} s, and the "
                "results that need it are waiting. To go on without it, push NaN for it, or open the stream with a "
                '`patience` such as "5 s".'
            )

    def _filled(self, name: str, seconds: float) -> Iterator[Piece]:
        if (count := whole_samples_in(seconds, self._rates[name]) - self._sent[name]) > 0:
            self._sent[name] += count
            yield Piece(name, np.full((count, len(self._types[name].channels)), np.nan), is_filler=True)


def whole_samples_in(seconds: float, rate: float) -> int:
    return math.floor(seconds * rate + 1e-4)  # the margin is for the rounding of `seconds`, even after years


class _Events:
    """Holds the events of one input until one of the signals `clocks` has passed them by `delay` seconds."""

    def __init__(
        self, name: str, rate: float, clocks: Sequence[str], delay: float, warn: Callable[[str], None]
    ) -> None:
        self._name, self._rate, self._warn = name, rate, warn
        self.clocks, self.delay = clocks, delay
        #: The places of the events that haven't been sent, in samples and in order.
        self.waiting: Samples = np.empty(0)
        self._sent = 0
        self._untold = 0
        self._told_at = -math.inf

    def add(self, times: Samples) -> None:
        places = times * self._rate
        is_late = np.round(places) < self._sent
        self.waiting = np.sort(np.concatenate((self.waiting, places[~is_late])))
        self._untold += int(is_late.sum())

    def up_to(self, seconds: float) -> Marks:
        if self._untold and self._sent - self._told_at >= LATE_WARNING_SECONDS * self._rate:
            self._tell_of_late()
        first, self._sent = self._sent, max(self._sent, whole_samples_in(seconds, self._rate))
        if not len(self.waiting) or round(self.waiting[0]) >= self._sent:
            return Marks(self._sent - first)
        index = np.round(self.waiting).astype(np.int64)
        count = np.searchsorted(index, self._sent)
        due, self.waiting = self.waiting[:count], self.waiting[count:]
        return Marks(self._sent - first, index[:count] - first, {"fraction": due - index[:count]})

    def rest(self, seconds: float) -> Marks:
        if self._untold:
            self._tell_of_late()
        marks = self.up_to(seconds)
        if len(self.waiting):
            self._warn(
                f"Input {self._name!r} has {_events(len(self.waiting))} past the end of the stream at "
                f"{seconds:.10g} s, the last at {self.waiting[-1] / self._rate:.10g} s. "
                "Check that its times are in seconds from the stream's start."
            )
        return marks

    def _tell_of_late(self) -> None:
        self._warn(
            f"Input {self._name!r} loses {_events(self._untold)} before {self._sent / self._rate:.10g} s that came too "
            "late. Push events with their samples or sooner, or open the stream with a longer `event_delay`."
        )
        self._untold, self._told_at = 0, self._sent


def _events(count: int) -> str:
    return "1 event" if count == 1 else f"{count:,} events"
