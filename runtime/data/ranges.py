"""A range of a recording's time, as users write it."""

from __future__ import annotations

import math
import re
from numbers import Real
from typing import NamedTuple

from sigloom.runtime.data.errors import InputError
from sigloom.runtime.data.quantities import Duration

#: Seconds, or a text such as "90", "1.5 min" or "1:30:00". A negative time counts back from the end.
TimeLike = float | str
_CLOCK = re.compile(r"(?:(\d{1,6}):(?=[0-5]?\d:))?(\d{1,6}):([0-5]?\d(?:\.\d+)?)")


class Range(NamedTuple):
    """From `start` up to but not including `end`, in seconds."""

    start: float
    end: float

    def __str__(self) -> str:
        return f"{self.start:.10g} to {self.end:.10g} s"

    def part(self, start: TimeLike | None, end: TimeLike | None) -> Range:
        """The part of this range between two times. Refused if there is none."""
        first = self.start if start is None else self._place(seconds_in(start))
        last = self.end if end is None else self._place(seconds_in(end))
        if first >= self.end or last <= self.start:
            edge = f"starts at {first:.10g} s" if first >= self.end else f"ends at {last:.10g} s"
            raise InputError(f"The range {edge}, but the recording lasts from {self}. Choose a range within that.")
        if first >= last:
            raise InputError(f"There is no time from {Range(first, last)}. Let the range end after it starts.")
        return Range(max(first, self.start), min(last, self.end))

    def _place(self, seconds: float) -> float:
        return self.end + seconds if seconds < 0 <= self.start else seconds


def seconds_in(time: object) -> float:
    seconds = math.nan
    if isinstance(time, Real) and not isinstance(time, bool):
        seconds = float(time)
    elif isinstance(time, str):
        text = time.strip().replace("−", "-")
        seconds = -_unsigned(text[1:]) if text.startswith("-") else _unsigned(text)
    if not math.isfinite(seconds):
        raise InputError(f"{time!r} is not a time. Give seconds, or a time such as 90s, 1.5min, 2h or 1:30:00.")
    return seconds


def _unsigned(text: str) -> float:
    if clock := _CLOCK.fullmatch(text):
        hours, minutes, seconds = (float(part or 0) for part in clock.groups())
        return 3600 * hours + 60 * minutes + seconds
    try:
        duration = Duration(text if text[-1:].isalpha() else f"{text} s")
    except ValueError:
        return math.nan
    return math.nan if duration.unit.startswith("sample") else duration.seconds(1)
