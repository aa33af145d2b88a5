"""What a column's heading says: a channel's name and unit, or that it holds the time."""

from __future__ import annotations

import re
from dataclasses import dataclass
from fractions import Fraction

from sigloom.formats.names import from_text, split_heading, words_of

_SPELLINGS = {
    Fraction(1): "s sec secs second seconds sek sekunden seconden secondes seg segundos",
    Fraction(1, 10**3): "ms msec msecs millis millisec millisecond milliseconds millisekunden millisecondes",
    Fraction(1, 10**6): "us µs μs usec usecs micros microsec microsecond microseconds mikrosekunden",
    Fraction(1, 10**9): "ns nsec nanos nanoseconds",
    Fraction(60): "min mins minute minutes minuten",
    Fraction(3600): "h hr hrs hour hours stunden",
    Fraction(86400): "days",
}
_SECONDS_IN = {word: seconds for seconds, words in _SPELLINGS.items() for word in words.split()}
#: Abbreviations of time units that are too ambiguous to mark a time column when they are its whole name.
_AMBIGUOUS = ("s", "h", "us", "min", "hr", "seg", "days")
_TIME_NAME = re.compile(
    r"(?:(?:elapsed|rel|relative|abs|absolute|sample|unix|epoch|system|sensor|device|phone|lsl|date) ?)?"
    r"(?:t|ts|times?|time ?stamps?|time ?(?:vector|vec|axis)|elapsed|zeit|temps|tiempo|tempo|tijd|tid|czas|aika)"
    r"|zeitstempel|.*\btime series|x value"
)
#: The `time_unit` of a time column that states no unit.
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
        """Parses a cell of the row of names. `unit` is the cell below it, if there is a row of units."""
        name, own_unit = split_heading(from_text(text.strip()))
        unit = unit or own_unit
        return cls(name, unit, time_unit=time_unit_of(name, unit))


def seconds_in(unit: str) -> Fraction | None:
    is_siemens = unit in ("S", "uS", "µS", "μS", "mS")
    return None if is_siemens else _SECONDS_IN.get(unit.lower().rstrip("."))


def time_unit_of(name: str, unit: str | None) -> Fraction | None:
    """The seconds in one unit of a time column, `UNSTATED`, or None if the column is not the time."""
    words = words_of(name)
    if name == "T" and not (unit and seconds_in(unit)):
        return None  # `T` is as often a temperature as a time
    if _TIME_NAME.fullmatch(" ".join(words)):
        return UNSTATED if unit is None else seconds_in(unit.lower())
    if unit and ("timestamp" in words or time_unit_of(name, None)):
        return seconds_in(unit)
    if unit is not None:
        return seconds_in("s" if unit == "S" else unit) if words in ([], ["x"]) else None
    if words and words[-1] in _SECONDS_IN:
        before = " ".join(words[:-1]).removesuffix(" in")
        if _TIME_NAME.fullmatch(before) or (not before and words[0] not in _AMBIGUOUS):
            return _SECONDS_IN[words[-1]]
    return None
