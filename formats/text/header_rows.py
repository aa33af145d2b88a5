"""Telling the rows above a table apart: names, units, settings and damaged data."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import accumulate

from sigloom.formats.names import is_unit
from sigloom.formats.tabular.headings import UNSTATED, Heading, seconds_in
from sigloom.formats.text.cells import SPREADSHEET_ERROR, WHITESPACE, Kind, filled, kind_of, not_a_number, split
from sigloom.formats.text.grid import SEPARATORS, Grid
from sigloom.formats.text.preamble import stated_rates
from sigloom.runtime.data.errors import InputError

_PERSONAL = re.compile(
    r"(?:patient|subject|participant|proband|(?:first|last|family|given|full|sur|vor|nach)?[ _]?name|sex|gender|age"
    r"|dob|date.of.birth|birth\w*|geburts\w+|mrn)(?:_?(?:id|name|number))?\b(?P<keyed>[\w ]*[:=])?",
    re.I,
)
_CLOCK_UNIT = re.compile(r"(?:h+:)?m+:s+(?:\.\w+)?.*", re.I)


def header_cells(grid: Grid, line: str, is_names: bool = False) -> list[str]:
    """A header line's cells. A comment, or a line known to be names, may have another separator than the data."""
    uncommented = re.sub(r"^\s*(?:[#%]+|//)\s*(?![,;\t\s])", "", line)
    cells = grid.without_notes(grid.cells(uncommented))
    if filled(cells) == 1 and not re.search("[ :=]", cells[0]) and filled(grid.cells(cells[0])) == grid.width:
        cells = grid.cells(cells[0])  # a script has quoted the whole row of names
    if sum(map(bool, cells)) > 1 and all(cell.endswith(":") for cell in cells if cell):
        cells = [cell.removesuffix(":") for cell in cells]  # so many keys with no values are names
    if len(cells) != grid.width and (uncommented != line or grid.separator == WHITESPACE or is_names):
        splits = [split(uncommented, separator) for separator in SEPARATORS]
        splits.append(re.split(r"\s{2,}", uncommented.strip()))
        return next((other for other in splits if len(other) == grid.width > 1), cells)
    return cells


def names_on_line(grid: Grid, number: int) -> list[str]:
    """The names on the line that the user gave, with a blank for each column that it leaves out."""
    if number > len(grid.preamble):
        raise InputError(
            f"--names gives line {number}, but the data start at line {len(grid.preamble) + 1}. "
            "If they start later, give --first-row too."
        )
    names = header_cells(grid, grid.preamble[number - 1], is_names=True)
    return names[: filled(names)] + [""] * (grid.width - filled(names))


def take_names(grid: Grid, above: list[str]) -> list[str] | None:
    """Removes the row of names from the last three lines of `above` and returns it. Remarks may follow that row."""
    for index in range(len(above) - 1, max(-1, len(above) - 4), -1):
        line, row = above[index], header_cells(grid, above[index])
        if grid.width == 1 and not grid.options.first_row and re.fullmatch(SPREADSHEET_ERROR, line.strip()):
            raise _damaged_row(grid, line)
        if _is_divider(line) or _is_key_value(grid, line, row):
            continue
        if _is_setting(grid, line, row):
            return None
        needed = max((column + 1 for column, kind in enumerate(grid.kinds) if kind.is_value), default=1)
        if len(row) == grid.width - 1 > 0 and counts_rows(grid.column(0)) and line.startswith(('"', " ")):
            row = ["", *row]  # R and pandas leave out the cell above their row names
        is_comment = line.lstrip().startswith(("#", "%", "//"))
        too_wide = filled(row) > grid.width and (is_comment or grid.separator == WHITESPACE)
        nameable = max(1, sum(kind.is_value for kind in grid.kinds)) - (not row[0])  # an index column needs no name
        if len(row) >= needed and sum(map(bool, row)) * 2 > nameable and not too_wide:
            if _is_damaged_data(grid, row, above[:index]):
                if grid.options.first_row:
                    continue
                raise _damaged_row(grid, line)
            del above[index]
            return row
        if (
            sum(map(bool, row)) > 1
            and filled(row) < needed
            and grid.separator != WHITESPACE
            and not is_comment
            and index == len(above) - 1
        ):
            raise InputError(
                f"Its header row names {filled(row)} columns, but the rows have {needed}. Give each column a name, "
                "there or with --names. If commas separate both columns and decimals, export it again with semicolons "
                "or tabs."
            )
    return None


def _is_divider(line: str) -> bool:
    """Whether a line only ends the header or starts a section: `-----`, `endheader` or `[Data]`."""
    if section := re.fullmatch(r"\s*\[([^\[\]]*)\][\s,;]*", line):
        return not is_unit(section[1])
    return bool(re.fullmatch(r"[-=_*+|\s]+|\W*end[ _]?(?:of)?[ _]?header\W*", line, re.I))


def with_spanning_names(grid: Grid, above: list[str], names: list[str]) -> list[str]:
    """Joins the names to those of the row above, if only that row names the time, and its cells span several columns.

    So `Time,Knee,,` over `,X,Y,Z` gives `Time,Knee X,Knee Y,Knee Z`. The upper row is then removed from `above`.
    """
    upper = header_cells(grid, above[-1]) if above else []
    upper = [*upper, *[""] * len(names)][: len(names)]
    alone = ["" if name else cell for cell, name in zip(upper, names, strict=True)]
    if all(upper[: grid.width]) or not any(_names_the_time(grid, alone)):
        return names
    above.pop()
    spans: Iterator[str] = accumulate(upper, lambda before, cell: cell or before)
    return [f"{span} {name}" if name else cell for span, cell, name in zip(spans, upper, names, strict=True)]


def take_names_further_up(grid: Grid, above: list[str], lower: list[str]) -> list[str] | None:
    """Looks for the real row of names just above `lower`, the row that was taken for the names.

    If only the upper row names a rising time column, it is removed from `above` and returned. Shimmer's exports need
    this: they have a row of `CAL` between the names and the data.
    """
    row = header_cells(grid, above[-1]) if above else []
    if filled(row) != grid.width or any(kind_of(cell).is_value for cell in row) or _is_key_value(grid, above[-1], row):
        return None
    lower = ["" if seconds_in(cell) else cell for cell in lower]  # `ms` alone names the time, but is also its unit
    if any(_names_the_time(grid, lower)) or not any(_names_the_time(grid, row)):
        return None
    above.pop()
    return row


def _names_the_time(grid: Grid, row: list[str]) -> Iterator[bool]:
    for column, cell in enumerate(row[: grid.width]):
        if grid.kinds[column].is_value and Heading.parse(cell).time_unit is not None:
            yield grid.rises(column)


def _is_damaged_data(grid: Grid, row: list[str], above: list[str]) -> bool:
    """Whether what looks like names is a first row of data with a bad first cell. Names may be whole numbers."""
    numbers = [cell for cell in row[1:] if kind_of(cell) is Kind.NUMBER]
    if not row[0] or Heading.parse(row[0]).time_unit is not None or len(numbers) * 2 < grid.width - 1 or not numbers:
        return False
    upper = header_cells(grid, above[-1]) if above else []
    has_names = filled(upper) >= grid.width and not any(kind_of(cell).is_value for cell in upper)
    return has_names or not all(map(str.isdigit, numbers))


def _damaged_row(grid: Grid, line: str) -> InputError:
    cells = grid.cells(line)
    text = next((cell for cell in cells if kind_of(cell) is Kind.TEXT), cells[0])
    return not_a_number(grid.preamble.index(line) + 1, text, is_first=True)


def refuse_damaged_first_row(grid: Grid) -> None:
    """Refuses numbers just above the data. In a layout with no row of names, they can only be a damaged row."""
    if grid.options.first_row:
        return
    line = next(line for line in reversed(grid.preamble) if any(grid.cells(line)))
    first, *rest = grid.cells(line)
    if not first.endswith("=") and sum(kind_of(cell) is Kind.NUMBER for cell in rest) >= max(1, grid.width - 1):
        raise _damaged_row(grid, line)


def _is_key_value(grid: Grid, line: str, row: list[str]) -> bool:
    """Whether a line is a key and its value, such as `Patient: Doe`, which must never become a channel's name."""
    if Heading.parse(row[0]).time_unit is not None and not row[0].endswith((":", "=")) and "=" not in row[1:2]:
        return False
    one_phrase = sum(map(bool, row)) == 1 or grid.separator == WHITESPACE or row != grid.cells(line.lstrip("#%/ "))
    keyed = row[0].endswith((":", "=")) or (one_phrase and re.search(r"\w:=? |\w ?= ?\w", line))
    key = _PERSONAL.match(row[0])
    personal = key and grid.kinds[0].is_value and (key["keyed"] or filled(row) <= 2)
    return bool(keyed or personal or any(stated_rates(grid, [line])))


def _is_setting(grid: Grid, line: str, row: list[str]) -> bool:
    """Whether a line is a word and its numbers, such as `Weight,70`, at the end of a list of settings."""

    def has_shape(cells: list[str]) -> bool:
        return filled(cells) == filled(row) > 1 and cells[0][:1].isalpha()

    if not has_shape(row) or not all(kind_of(cell).is_value for cell in row[1 : filled(row)]):
        return False
    if Heading.parse(row[0]).time_unit is not None:
        return False
    upper = grid.preamble[: grid.preamble.index(line)][-2:]
    # A line of this shape right below the names is a damaged row of data, so two similar lines must precede it.
    return filled(row) > grid.width or (len(upper) == 2 and all(has_shape(grid.cells(other)) for other in upper))


def are_units(grid: Grid, upper_line: str, lower_line: str) -> bool:
    upper, lower = header_cells(grid, upper_line), header_cells(grid, lower_line)
    cells = [cell for cell in lower if cell not in ("", "-")]
    known = sum(
        bare_unit(cell) != cell or is_unit(cell) or bool(seconds_in(cell) or _CLOCK_UNIT.match(cell)) for cell in cells
    )
    named = sum(map(bool, upper)) >= len(cells) and len(upper) >= filled(lower)
    if any(kind_of(cell).is_value for cell in upper) and Heading.parse(lower[0]).time_unit == UNSTATED:
        return False  # `Time,Volt,Volt` below a row of settings are names
    return named and known * 2 >= len(cells) and not _is_key_value(grid, upper_line, upper)


def bare_unit(unit: str) -> str:
    """The unit without its brackets. A dash, or words such as `no units`, mean that there is none."""
    if unit[:1] + unit[-1:] in ("()", "[]"):
        return unit[1:-1].strip()
    return "" if unit.lower() in ("-", "no units", "no_units") else unit


def counts_rows(cells: list[str]) -> bool:
    """Whether the cells are consecutive whole numbers, like a row index."""
    if not cells or not all(re.fullmatch(r"\d{1,15}", cell) for cell in cells):
        return False
    return list(map(int, cells)) == list(range(int(cells[0]), int(cells[0]) + len(cells)))
