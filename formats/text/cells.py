"""What one cell holds, judged from its text alone."""

from __future__ import annotations

import csv
import re
from enum import Enum, auto
from functools import lru_cache

from sigloom.runtime.data.errors import InputError

#: The separator that stands for any run of spaces and tabs.
WHITESPACE = " "
MISSING = frozenset(
    {"", "nan", "-nan", "+nan", "na", "n/a", "#n/a", "<na>", "null", "none", "nil", "-", "--", "?", ".", "-nan(ind)"}
)
TRUTH = {"true": 1.0, "false": 0.0}
COMMENT_MARKS = ("#", "%", "//")
#: Thousands separators that are never a decimal mark.
THOUSANDS_SPACERS = "'\u2019 \u00a0\u202f"

_NUMBER = re.compile(
    rf"[-+−]?(?:(?:\d+[.,]?\d*|[.,]\d+|\d{{1,3}}(?:[.,{THOUSANDS_SPACERS}]\d{{3}})+(?:[.,]\d*)?)(?:[eEdD][-+−]?\d+)?|[iI]nf(?:inity)?)"
)
#: A time such as `1:02:03.5`, `1:02:03:500` or `2:03`. pandas writes durations with the days in front.
CLOCK = r"^\[?(?:(\d+) days? )?(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+|:\d{3})?)\]?$"
#: A duration such as `0.5 sec`, as in a MATLAB timetable.
SECONDS = r"^(-?\d+(?:\.\d+)?(?:e[-+]\d+)?) sec$"
ISO_DATE = r"^(\d{4})[-/.](\d\d?)[-/.](\d\d?)[T _]+(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?) ?(?:Z|UTC|([-+]\d\d):?(\d\d))?$"
#: A time of day, maybe with a date in a local format. Day and month can't be told apart, so the date is ignored.
LOCAL_DATE = (
    r"^\[?(?:\w{1,9}[-/. ]\w{1,9},?[-/. ]\d{2,4},? +)?"
    r"(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)(?: ?([AaPp])[Mm])?(?: [\d/]+)?\]?$"
)
SPREADSHEET_ERROR = r"#(?:[A-Z/0]+[!?]|N/A)"
#: Cells that an error may quote: a spreadsheet's error code, or short text with no word or date in it.
_QUOTABLE = re.compile(SPREADSHEET_ERROR + r"|(?!.*(?:[^\W\d]{2}|\d[-/.]\d+[-/.]\d)).{0,20}")


class Kind(Enum):
    BLANK = auto()
    NUMBER = auto()
    SECONDS = auto()
    CLOCK = auto()
    ISO_DATE = auto()
    LOCAL_DATE = auto()
    TEXT = auto()

    @property
    def is_value(self) -> bool:
        return self not in (Kind.BLANK, Kind.TEXT)


_PATTERNS = {
    Kind.NUMBER: _NUMBER,
    Kind.SECONDS: re.compile(SECONDS),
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


def not_a_number(line: int, cell: str, is_first: bool = False) -> InputError:
    """The error for a bad cell. It quotes no word or date, which could be a patient's from a second table's header."""
    shown = repr(cell) if _QUOTABLE.fullmatch(cell) else "text"
    other = (
        "If the data start below it, give --first-row."
        if is_first
        else "If a second table starts there, put it in a file of its own, or read on from it with --first-row."
    )
    return InputError(
        f"Line {line} has {shown} where a number belongs. Correct it, or leave the cell empty for a missing "
        f"sample. {other}"
    )


def filled(cells: list[str]) -> int:
    """The number of cells up to the last that isn't empty."""
    return next((count for count in range(len(cells), 0, -1) if cells[count - 1]), 0)
