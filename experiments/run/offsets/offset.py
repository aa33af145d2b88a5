"""When a second recording starts, and how users write that."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from sigloom.runtime.data.chunks import Samples
from sigloom.runtime.data.errors import InputError
from sigloom.runtime.data.ranges import seconds_in

AUTO, CLOCK, GIVEN = "auto", "clock", "given"
PPM = 1e-6
#: A stated drift of more than this, 5%, is a wrong sampling rate or a slip of the pen.
MOST_STATED_DRIFT = 0.05
_WITH_DRIFT = re.compile(r"(.+?)\s*([-+])\s*(\d+(?:\.\d*)?)\s*ppm", re.I)
Time = TypeVar("Time", float, Samples)


@dataclass(frozen=True)
class Offset:
    """Time t of the second recording is `seconds + (1 + drift) * t` in the first."""

    #: Positive if the second recording starts later.
    seconds: float
    #: Positive if the second device's clock is slow: 40e-6 is 40 ppm.
    drift: float = 0.0
    #: "given", "clock" or "auto".
    source: str = GIVEN
    #: False if the signals favour this offset only narrowly, or don't bear it out everywhere.
    is_sure: bool = True
    #: The figures behind an offset that was found, as run.json has them.
    evidence: Mapping[str, Any] = field(default_factory=dict, repr=False)
    #: How it was found and how far to trust it, in sentences.
    notes: tuple[str, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        if not math.isfinite(self.seconds) or not abs(self.drift) <= MOST_STATED_DRIFT:
            raise InputError(
                f"An offset is a number of seconds, with a drift of at most {MOST_STATED_DRIFT / PPM:,.0f} ppm. "
                f"Got {self.seconds:g} s and {self.drift / PPM:,.0f} ppm."
            )

    def in_first(self, time: Time) -> Time:
        return self.seconds + (1 + self.drift) * time

    def in_second(self, time: Time) -> Time:
        return (time - self.seconds) / (1 + self.drift)

    def __str__(self) -> str:
        """As `--offset` takes it."""
        return f"{round(self.seconds, 3) + 0:.10g}s" + (f"{self.drift / PPM:+.1f}ppm" if self.drift else "")

    def record(self) -> dict[str, Any]:
        own = {"seconds": self.seconds, "drift_ppm": round(self.drift / PPM, 6), "source": self.source}
        return {**own, "sure": self.is_sure, **self.evidence}


class Search(NamedTuple):
    """An offset that is still to be found, by `AUTO` or `CLOCK`."""

    way: str
    #: The text after `auto:`, which names the channels to compare.
    channels: str = ""


def request_in(value: object) -> Offset | Search:
    """Reads 2.5, "-1:30", "2.5s+40ppm", "clock", "auto" or "auto:Sync"."""
    if isinstance(value, Offset | Search):
        return value
    drift = 0.0
    if isinstance(value, str):
        word, _, channels = (part.strip() for part in value.partition(":"))
        if word.lower() == AUTO or value.strip().lower() == CLOCK:
            return Search(word.lower(), channels)
        if match := _WITH_DRIFT.fullmatch(value.strip()):
            value, drift = match[1], float(match[2] + match[3]) * PPM
    try:
        seconds = seconds_in(value.strip().removeprefix("+") if isinstance(value, str) else value)
    except InputError:
        raise InputError(
            f"{value!r} is not an offset. Give when the second file starts, such as 2.5s, -1:30 or 2.5s+40ppm, "
            "or else clock, auto or auto:CHANNEL."
        ) from None
    return Offset(seconds, drift)


def requests_in(texts: Iterable[str]) -> dict[str, Offset | Search]:
    """Reads each `PORT=OFFSET` of `--offset`."""
    requests: dict[str, Offset | Search] = {}
    for text in texts:
        port, equals, value = (part.strip() for part in text.partition("="))
        if not (port and equals):
            raise InputError(f"--offset {text} names no input. Write --offset PORT={value or port or AUTO}.")
        if port in requests:
            raise InputError(f"--offset is given twice for {port!r}. Give it once.")
        requests[port] = request_in(value)
    return requests
