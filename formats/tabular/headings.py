"""What a column's heading says: a channel's name and unit, or that it holds the time."""

from __future__ import annotations

import re
from dataclasses import dataclass
from fractions import Fraction

from sigloom.formats.names import from_text, split_heading

_SECONDS_IN = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek", "seg"), Fraction(1)),
    **dict.fromkeys(("ms", "msec", "millis", "millisec", "millisecond", "milliseconds"), Fraction(1, 10**3)),
    **dict.fromkeys(
        ("us", "µs", "μs", "usec", "micros", "microsec", "microsecond", "microseconds"), Fraction(1, 10**6)
    ),
    **dict.fromkeys(("ns", "nsec", "nanos", "nanoseconds"), Fraction(1, 10**9)),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), Fraction(60)),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), Fraction(3600)),
}
_TIME_NAME = re.compile(
    r"(?:(?:elapsed|rel|relative|abs|absolute|sample|unix|epoch|system|sensor|device|phone|lsl|date) ?)?"
    r"(?:t|ts|times?|time ?stamps?|time ?(?:vector|vec|axis)|elapsed|zeit|temps|tiempo|tempo|tijd|tid|czas|aika)"
    r"|.*\btime series|x value"
)
#: A time column that doesn't say what it counts in.
UNSTATED = Fraction(0)


@dataclass
class Heading:
    name: str = ""
    unit: str | None = None
    #: The column's own rate, in a file whose columns each state one.
    rate: Fraction | None = None
    #: For a time column, the seconds in one of its units, or `UNSTATED`.
    time_unit: Fraction | None = None

    @classmethod
    def parse(cls, text: str, unit: str | None = None) -> Heading:
        """From a cell of the names row, and the cell below it if there is a row of units."""
        name, own_unit = split_heading(from_text(text.strip()))
        unit = unit or own_unit
        return cls(name, unit, time_unit=time_unit_of(name, unit))


def seconds_in(unit: str) -> Fraction | None:
    return None if unit in ("S", "uS", "µS", "μS", "mS") else _SECONDS_IN.get(unit.lower())  # those are siemens


def time_unit_of(name: str, unit: str | None) -> Fraction | None:
    """The seconds in one unit of a time column, `UNSTATED`, or None if the column is not the time."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", name).lower().split()
    if name == "T" and not (unit and seconds_in(unit)):
        return None  # as often a temperature
    if _TIME_NAME.fullmatch(" ".join(words)):
        return UNSTATED if unit is None else _SECONDS_IN.get(unit.lower())
    if unit and ("timestamp" in words or time_unit_of(name, None)):
        return seconds_in(unit)
    if unit is not None:
        return seconds_in("s" if unit == "S" else unit) if words in ([], ["x"]) else None
    if words and words[-1] in _SECONDS_IN:
        before = " ".join(words[:-1]).removesuffix(" in")
        if _TIME_NAME.fullmatch(before) or (not before and words[0] not in ("s", "h", "us", "min", "hr", "seg")):
            return _SECONDS_IN[words[-1]]
    return None
