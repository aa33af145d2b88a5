"""What the user says about how to read a file. Every command that reads files passes one `ReadOptions` along."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from numbers import Integral
from typing import Any, get_args

from sigloom.formats.jumps import Jumps
from sigloom.runtime.data.errors import InputError, listing
from sigloom.runtime.data.quantities import exact_rate
from sigloom.runtime.data.ranges import Range, TimeLike, seconds_in
from sigloom.runtime.data.values import RateLike

#: The options that describe a table. A reader's module lists those that it takes as `OPTIONS`.
TABLE_OPTIONS = ("first_row", "names", "time_column", "separator")
RANGE_OPTIONS = ("start", "end")
#: The flags whose names aren't those of the keywords, since `from` can't be a keyword.
_FLAGS = {"start": "from", "end": "to"}
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "spaces": " ", "comma": ",", "semicolon": ";"}


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of `sigloom.read`, which describes them. None means that one was not given."""

    rate: RateLike | None = None
    jumps: Jumps | None = None
    unit: str | None = None
    first_row: int | None = None
    #: Once checked, a tuple of names, or the number of the row that holds them.
    names: Sequence[str] | int | None = None
    time_column: str | int | None = None
    separator: str | None = None
    #: Once checked, both are in seconds.
    start: TimeLike | None = None
    end: TimeLike | None = None

    def __post_init__(self) -> None:
        for name, value in self.given.items():
            if name in _CHECKS:
                object.__setattr__(self, name, _CHECKS[name](value))

    @property
    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}

    @property
    def exact_rate(self) -> Fraction | None:
        return None if self.rate is None else exact_rate(self.rate)

    @property
    def describes_table(self) -> bool:
        return any(name in self.given for name in TABLE_OPTIONS)

    @property
    def has_range(self) -> bool:
        return any(name in self.given for name in RANGE_OPTIONS)

    def range_in(self, seconds: float) -> tuple[Range, list[str]]:
        """The chosen range of a recording that lasts `seconds`, and a warning if some of it isn't there."""
        chosen = Range(0.0, seconds).part(self.start, self.end)
        is_cut = any(abs(seconds_in(edge)) > seconds for edge in (self.start, self.end) if edge is not None)
        return chosen, [f"The recording lasts only {seconds:.10g} s, so the range is from {chosen}."] * is_cut

    def without(self, names: Iterable[str]) -> ReadOptions:
        cleared: dict[str, Any] = dict.fromkeys(name for name in names if name in self.given)
        return replace(self, **cleared)

    def record(self) -> dict[str, Any]:
        """The options that were given, ready for JSON. A rate is in Hz, however it was spelled."""
        return self.given | ({} if self.rate is None else {"rate": str(self.exact_rate)})


def flag(name: str) -> str:
    """An option as both kinds of user know it: `--first-row (first_row= in Python)`."""
    return f"--{_FLAGS.get(name, name).replace('_', '-')} ({name}= in Python)"


def ignored(names: Iterable[str], file_format: str) -> list[str]:
    """A warning for each of these options, which a file's format has no use for."""
    return [f"{flag(name)} was ignored: it doesn't apply to this file's format, {file_format}." for name in names]


def _jumps(value: object) -> str:
    if value not in get_args(Jumps):
        raise InputError(f"'jumps' is {listing(get_args(Jumps), 'or')}, not {value!r}.")
    return str(value)  # the command line gives a member of an enum


def _unit(value: object) -> str:
    if not isinstance(value, str) or not value.strip() or not value.isprintable():
        raise InputError(f"{flag('unit')} takes one unit, such as uV. Got {value!r}.")
    return value.strip()


def _position(value: object, name: str) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise InputError(f"{flag(name)} counts from 1. Got {value!r}.")
    return int(value)


def _names(value: object) -> tuple[str, ...] | int:
    if isinstance(value, str):
        text = " ".join(value.splitlines()).strip()
        value = int(text) if text.isdecimal() else next(csv.reader([text], skipinitialspace=True))
    if not isinstance(value, Iterable):
        return _position(value, "names")
    if not (names := tuple(str(name).strip() for name in value)):
        raise InputError(f"{flag('names')} takes a name for each column, or the number of the row that holds them.")
    return names


def _time_column(value: object) -> str:
    return value.strip() if isinstance(value, str) and value.strip() else str(_position(value, "time_column"))


def _separator(value: object) -> str:
    separator = _SEPARATOR_NAMES.get(str(value).lower(), str(value))
    if len(separator) != 1 or not separator.isascii() or separator.isalnum() or separator in '"\r\n.+-':
        raise InputError(
            f"{flag('separator')} takes tab, space, comma, semicolon or one sign such as |. Got {value!r}."
        )
    return separator


_CHECKS = {
    "jumps": _jumps,
    "unit": _unit,
    "first_row": lambda value: _position(value, "first_row"),
    "names": _names,
    "time_column": _time_column,
    "separator": _separator,
    "start": seconds_in,
    "end": seconds_in,
}
#: Nothing was given, so everything is found from the file.
AUTOMATIC = ReadOptions()
