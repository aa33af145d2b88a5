"""Whether a point or a comma in a number is its decimal mark, or stands between thousands."""

from __future__ import annotations

import re
from collections.abc import Iterable

from sigloom.runtime.data.errors import InputError

#: A number such as `1.234`, whose mark may be a decimal mark or a thousands separator.
_AMBIGUOUS = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
_OTHER = {".": ",", ",": "."}


def decimal_marks(columns: list[list[str]], separator: str, warnings: list[str]) -> list[str]:
    """Each column's decimal mark. A column whose own numbers don't settle it follows the others."""
    own = list(map(_evident_mark, columns))
    usual = next(filter(None, own), None) or _likeliest_mark(columns, separator, warnings)
    return [mark or usual for mark in own]


def marks_of_counts(columns: list[list[str]]) -> list[str]:
    """Each column's decimal mark, for numbers that are known to be whole, so that `30.512` can only be 30512."""
    numbers = [number for column in columns for number in column]
    grouped = next(filter(_AMBIGUOUS.fullmatch, numbers), None)
    return [_evident_mark(numbers) or (_OTHER[grouped[-4]] if grouped else ".")] * len(columns)


def refuse_split_numbers(rows: list[list[str]], separator: str) -> None:
    """Refuses rows in which commas both separate cells and mark decimals, in a table with no names to count.

    The zeros give such rows away: `-0,017,12,500` is two numbers and not four.
    """
    if separator != "," or not all(re.fullmatch(r"[-+−]?\d+(?:,\d+,[-+−]?\d+)+,\d+", ",".join(row)) for row in rows):
        return
    wholes, fractions = ([cell for row in rows for cell in row[first::2]] for first in (0, 1))
    padded = re.compile(r"0\d").match
    if {"-0", "−0"} & set(wholes) or (any(map(padded, fractions)) and not any(map(padded, wholes))):
        raise InputError(
            f"In rows such as {','.join(rows[0][:8])!r}, commas seem to stand both between and inside the numbers. "
            "Export it again with semicolons or tabs or, if each is a number of its own, give --separator comma."
        )


def _evident_mark(numbers: Iterable[str]) -> str | None:
    """The decimal mark shown by the first number that reads only one way, such as `0,125`, `12.5` or `1.000.000`."""
    for number in numbers:
        marks: list[str] = re.findall("[.,]", number)
        if marks and not _AMBIGUOUS.fullmatch(number):
            return marks[-1] if marks.count(marks[-1]) == 1 else _OTHER[marks[-1]]
    return None


def _likeliest_mark(columns: list[list[str]], separator: str, warnings: list[str]) -> str:
    """A guess at the decimal mark, with a warning, where every number that has a mark looks like `1.234`."""
    marked = [number for column in columns for number in column if _AMBIGUOUS.fullmatch(number)]
    if not marked:
        return "."
    example = next((number for number in marked if "," in number), marked[0])
    mark = example[-4]
    grouped = mark == separator or any(map(_counts_past_999, columns))
    name = "comma" if mark == "," else "point"
    role = "a mark between thousands" if grouped else "a decimal mark"
    warnings.append(
        f"The {name} in numbers such as {example!r} was read as {role}. "
        "If it is not, export them with more decimals, or with no mark between thousands."
    )
    return _OTHER[mark] if grouped else mark


def _counts_past_999(numbers: list[str]) -> bool:
    """Whether a point or comma appears only from 1000 on, as in `998`, `1.000`, `1.003`, and so groups thousands.

    Decimals don't do that: a fixed format gives `998.000`, and a shortest one never ends in a zero. One or two whole
    numbers may be codes, such as 0 or -999 for a missing sample.
    """
    whole = {number for number in numbers if re.fullmatch(r"[-+−]?\d+", number)}
    padded = any(number.endswith("0") and _AMBIGUOUS.fullmatch(number) for number in numbers)
    return padded and len(whole) > 2 and all(len(number.lstrip("-+−")) <= 3 for number in whole)
