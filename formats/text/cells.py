"""What one cell holds, judged from its text alone."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable
from enum import Enum, auto
from functools import lru_cache

from sigloom.runtime.errors import InputError

#: As a separator: any run of spaces and tabs.
WHITESPACE = " "
MISSING = frozenset(
    {"", "nan", "-nan", "+nan", "na", "n/a", "#n/a", "<na>", "null", "none", "nil", "-", "--", "?", ".", "-nan(ind)"}
)
TRUTH = {"true": 1.0, "false": 0.0}
COMMENT_MARKS = ("#", "%", "//")
#: Marks between thousands that are never a decimal mark.
SPACERS = "'\u2019 \u00a0\u202f"

_NUMBER = re.compile(
    rf"[-+−]?(?:(?:\d+[.,]?\d*|[.,]\d+|\d{{1,3}}(?:[.,{SPACERS}]\d{{3}})+(?:[.,]\d*)?)(?:[eEdD][-+−]?\d+)?|[iI]nf(?:inity)?)"
)
CLOCK = r"^\[?(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)\]?$"
ISO_DATE = r"^(\d{4})[-/.](\d\d?)[-/.](\d\d?)[T _]+(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?) ?(?:Z|UTC|([-+]\d\d):?(\d\d))?$"
#: Day and month can't be told apart, so only the time of day is used.
LOCAL_DATE = (
    r"^\[?(?:\w{1,9}[-/. ]\w{1,9},?[-/. ]\d{2,4},? +)?"
    r"(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)(?: ?([AaPp])[Mm])?(?: [\d/]+)?\]?$"
)
_EITHER_WAY = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")


class Kind(Enum):
    BLANK = auto()
    NUMBER = auto()
    CLOCK = auto()
    ISO_DATE = auto()
    LOCAL_DATE = auto()
    TEXT = auto()

    @property
    def is_value(self) -> bool:
        return self not in (Kind.BLANK, Kind.TEXT)


_PATTERNS = {
    Kind.NUMBER: _NUMBER,
    Kind.CLOCK: re.compile(CLOCK),
    Kind.ISO_DATE: re.compile(ISO_DATE),
    Kind.LOCAL_DATE: re.compile(LOCAL_DATE),
}


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> Kind:
    if cell.lower() in MISSING:
        return Kind.BLANK
    if cell.lower() in TRUTH:
        return Kind.NUMBER
    if len(cell) > 400:
        return Kind.TEXT
    return next((kind for kind, pattern in _PATTERNS.items() if pattern.fullmatch(cell)), Kind.TEXT)


def split(line: str, separator: str) -> list[str]:
    """A line's cells, without their padding and quotes."""
    if separator == WHITESPACE:
        words = re.findall(r""""[^"]*"|'[^']*'|\S+(?: [(\[][^\s()\[\]]+[)\]](?!\S))?""", line)
        return [_unquoted(word.strip('"')) for word in words]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True)) if '"' in line else None
    except csv.Error:
        cells = None
    return [_unquoted(cell.strip()) for cell in cells or line.split(separator)]


def _unquoted(cell: str) -> str:
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] == "'" else cell


def not_a_number(line: int, cell: str) -> InputError:
    return InputError(
        f"Line {line} has {cell[:40]!r} where a number belongs. Correct it, or leave the cell empty for a missing "
        "sample. If a second table starts there, put it in a file of its own."
    )


def filled(cells: list[str]) -> int:
    """The number of cells up to the last that isn't empty."""
    return next((place for place in range(len(cells), 0, -1) if cells[place - 1]), 0)


def decimal_mark(numbers: Iterable[str]) -> str | None:
    """The decimal mark, from the first number that settles it. `1,234` doesn't: it may be above a thousand."""
    for number in numbers:
        marks = re.findall("[.,]", number)
        if marks and not _EITHER_WAY.fullmatch(number):
            return str(marks[-1]) if marks.count(marks[-1]) == 1 else {".": ",", ",": "."}[marks[-1]]
    return None
