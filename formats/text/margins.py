"""Notes beside a table, such as a weight or a mean that someone typed into a spreadsheet."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import zip_longest

from sigloom.formats.text.cells import Kind, kind_of

#: A column with more cells than this is data, however short it is beside the others. A practical limit.
MOST_NOTES = 50
#: How many lines above the data may be rows of names, units or rates.
HEADER_ROWS = 4
LEFT_OUT = "Notes beside the table were left out."


def table_columns(header: list[list[str]], rows: list[list[str]]) -> range | None:
    """The columns of the table itself, or None if there are no notes beside its first rows.

    Notes are few. An empty column with no name sets them apart, or else they have no name and pair words with numbers.
    A slower channel is short too, but has a name, or at least no gap before it.
    """
    columns = [[cell for cell in column if cell] for column in zip_longest(*rows, fillvalue="")]
    full = [number for number, column in enumerate(columns) if len(column) > min(MOST_NOTES, len(rows) / 2)]
    if not full:
        return None
    named = {number for row in header if any(row[full[0] : full[-1] + 1]) for number in _filled(row)}
    written = {*_filled(columns), *_filled(header[-1] if header else [])}
    gaps = [number for number in range(min(written), max(written)) if number not in named | written]
    start = max((number + 1 for number in gaps if number < full[0]), default=0)
    stop = min((number for number in gaps if number > full[-1]), default=None)
    if not start and not named & set(range(full[0])) and _are_labelled_numbers(columns[: full[0]]):
        start = full[0]
    if stop is None and _are_labelled_numbers(columns[(after := max([full[-1], *named]) + 1) :]):
        stop = after
    return range(start, max(written) + 1 if stop is None else stop) if start or stop else None


def _filled(cells: Sequence[object]) -> list[int]:
    return [number for number, cell in enumerate(cells) if cell]


def _are_labelled_numbers(columns: list[list[str]]) -> bool:
    """Whether a column of words comes before one with numbers, as in `Weight,70`."""
    kinds = [set(map(kind_of, column)) for column in columns[:2]]
    return len(kinds) == 2 and kinds[0] == {Kind.TEXT} and Kind.NUMBER in kinds[1]
