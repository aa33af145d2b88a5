"""What the rows above a table say about its columns: names, units and rates."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from fractions import Fraction

from sigloom.formats.names import is_unit
from sigloom.formats.rates import written_rate
from sigloom.formats.tabular.headings import Heading, seconds_in
from sigloom.formats.text.cells import SPREADSHEET_ERROR, WHITESPACE, Kind, filled, kind_of, not_a_number, split
from sigloom.formats.text.grid import SEPARATORS, Grid
from sigloom.formats.text.marks import refuse_split_numbers
from sigloom.formats.text.preamble import NUMBER, readings, stated_rates
from sigloom.runtime.errors import InputError

_RATE_CELL = re.compile(rf"(?P<sign>-?){NUMBER} ?(?P<unit>k?hz)", re.I)
_PERIOD_CELL = re.compile(rf"-?{NUMBER} ?m?s", re.I)
_UNIT_LINE = re.compile(r'[#%/" ]*(?:units?|einheit|eenheid|unité|unidad)[\s":=,;]+([^\s",;]+)[\s",;]*', re.I)
_PERSONAL = re.compile(
    r"(?:patient|subject|participant|proband|(?:first|last|family|given|full|sur|vor|nach)?[ _]?name|sex|gender|age"
    r"|dob|date.of.birth|birth\w*|geburts\w+|mrn)(?:_?(?:id|name|number))?\b(?P<keyed>[\w ]*[:=])?",
    re.I,
)
_CLOCK_UNIT = re.compile(r"(?:h+:)?m+:s+(?:\.\w+)?.*", re.I)


@dataclass
class Layout:
    grid: Grid
    #: One for each column.
    headings: list[Heading]
    #: Rates that the preamble states, and those that may be the rate of something else.
    rates: list[Fraction] = field(default_factory=list)
    doubtful_rates: list[Fraction] = field(default_factory=list)
    #: Columns that are not channels.
    ignored: set[int] = field(default_factory=set)
    format: str = "text"

    @property
    def warnings(self) -> list[str]:
        return self.grid.warnings


def general_layout(grid: Grid) -> Layout:
    """Reads upward from the data: rows of periods, rates and units, if there are any, then the names."""
    if _is_numbered_header(grid):
        grid = grid.without_first_row(grid.separator.join(grid.rows[0]))
    above = [line for line in grid.preamble if any(_cells(grid, line))]
    rates: list[str] = []
    while len(above) > 1 and (row := _cells(grid, above[-1])):
        if _all_match(_RATE_CELL, row) and len(row) >= grid.width:
            rates = row
        elif not _all_match(_PERIOD_CELL, row):
            break
        above.pop()
    units = _cells(grid, above.pop()) if len(above) > 1 and _are_units(grid, *above[-2:]) else []
    shared_unit = _shared_unit(above)
    names = _names(grid, above)
    if names is None:
        refuse_split_numbers(grid.rows, grid.separator)
        return Layout(grid, [Heading("", shared_unit) for _ in range(grid.width)], *stated_rates(grid, above))

    grid = grid.widened(filled(names))
    names, units, rates = (row + [""] * grid.width for row in (names, units, rates))
    headings = [Heading.parse(names[column], _bare(units[column])) for column in range(grid.width)]
    for heading in headings:
        heading.unit = shared_unit if heading.unit is None and heading.time_unit is None else heading.unit
    layout = Layout(grid, headings, *stated_rates(grid, above))
    if any(rates):
        _give_own_rates(layout, rates)
    if not names[0] and _counts_rows(grid.column(0)):
        layout.ignored.add(0)  # the index that pandas and R write
    return layout


def _cells(grid: Grid, line: str) -> list[str]:
    """A header row may be a comment, and then may have another separator than the data."""
    bare = re.sub(r"^\s*(?:[#%]+|//)\s*(?![,;\t\s])", "", line)
    cells = grid.cells(bare)
    if len(cells) != grid.width and (bare != line or grid.separator == WHITESPACE):
        splits = [split(bare, separator) for separator in SEPARATORS] + [re.split(r"\s{2,}", bare.strip())]
        return next((other for other in splits if len(other) == grid.width > 1), cells)
    return cells


def _shared_unit(above: list[str]) -> str | None:
    """Takes a line such as `Unit: mV` out of `above`, if there is just one."""
    found = [(line, match[1]) for line in above if (match := _UNIT_LINE.fullmatch(line)) and is_unit(match[1])]
    if len(found) != 1:
        return None
    above.remove(found[0][0])
    return found[0][1]


def _names(grid: Grid, above: list[str]) -> list[str] | None:
    """Takes the row of names off the end of `above`, if there is one. Remarks may follow it."""
    for place in range(len(above) - 1, max(-1, len(above) - 4), -1):
        line, row = above[place], _cells(grid, above[place])
        if grid.width == 1 and re.fullmatch(SPREADSHEET_ERROR, line.strip()):
            raise _damaged_row(grid, line)
        if re.fullmatch(r"[-=_*+|\s]+", line) or _is_statement(grid, line, row):
            continue
        if _is_setting(grid, line, row):
            return None
        needed = max((column + 1 for column, kind in enumerate(grid.kinds) if kind.is_value), default=1)
        if len(row) == grid.width - 1 > 0 and _counts_rows(grid.column(0)) and line.startswith(('"', " ")):
            row = ["", *row]  # R and pandas leave out the cell above their row names
        is_comment = line.lstrip().startswith(("#", "%", "//"))
        too_wide = filled(row) > grid.width and (is_comment or grid.separator == WHITESPACE)
        if len(row) >= needed and sum(map(bool, row)) * 2 > needed - (not row[0]) and not too_wide:
            if _is_damaged_data(grid, row, above[:place]):
                raise _damaged_row(grid, line)
            del above[place]
            return row
        if 1 < filled(row) < needed and grid.separator != WHITESPACE and not is_comment and place == len(above) - 1:
            raise InputError(
                f"Its header row names {filled(row)} columns, but the rows have {needed}. Give each column a name. "
                "If commas separate both columns and decimals, export it again with semicolons or tabs."
            )
    return None


def _is_damaged_data(grid: Grid, row: list[str], above: list[str]) -> bool:
    """Whether what looks like names is a first row of data with a bad first cell. Names may be whole numbers."""
    numbers = [cell for cell in row[1:] if kind_of(cell) is Kind.NUMBER]
    if not row[0] or Heading.parse(row[0]).time_unit is not None or len(numbers) * 2 < grid.width - 1 or not numbers:
        return False
    upper = _cells(grid, above[-1]) if above else []
    has_names = filled(upper) >= grid.width and not any(kind_of(cell).is_value for cell in upper)
    return has_names or not all(map(str.isdigit, numbers))


def _damaged_row(grid: Grid, line: str) -> InputError:
    cells = grid.cells(line)
    return not_a_number(grid.preamble.index(line) + 1, next((c for c in cells if kind_of(c) is Kind.TEXT), cells[0]))


def refuse_damaged_first_row(grid: Grid) -> None:
    """For a layout with no row of names, where numbers just above the data can only be data."""
    line = next(line for line in reversed(grid.preamble) if any(grid.cells(line)))
    first, *rest = grid.cells(line)
    if not first.endswith("=") and sum(kind_of(cell) is Kind.NUMBER for cell in rest) >= max(1, grid.width - 1):
        raise _damaged_row(grid, line)


def _is_statement(grid: Grid, line: str, row: list[str]) -> bool:
    """Whether a line is a key and its value, such as `Patient: Doe`, which must never become a channel's name."""
    if Heading.parse(row[0]).time_unit is not None and not row[0].endswith((":", "=")):
        return False
    one_phrase = filled(row) == 1 or grid.separator == WHITESPACE or row != grid.cells(line.lstrip("#%/ "))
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
    # Right below the names, it is a damaged row of data instead.
    return filled(row) > grid.width or (len(upper) == 2 and all(has_shape(grid.cells(other)) for other in upper))


def _are_units(grid: Grid, upper_line: str, lower_line: str) -> bool:
    upper, lower = _cells(grid, upper_line), _cells(grid, lower_line)
    cells = [cell for cell in lower if cell not in ("", "-")]
    known = sum(
        _bare(cell) != cell or is_unit(cell) or bool(seconds_in(cell) or _CLOCK_UNIT.match(cell)) for cell in cells
    )
    named = sum(map(bool, upper)) >= len(cells) and len(upper) >= filled(lower)
    return named and known * 2 >= len(cells) and not _is_statement(grid, upper_line, upper)


def _bare(unit: str) -> str:
    return unit[1:-1].strip() if unit[:1] + unit[-1:] in ("()", "[]") else "" if unit == "-" else unit


def _all_match(pattern: re.Pattern[str], row: list[str]) -> bool:
    return all(pattern.fullmatch(cell) for cell in row if cell)


def _give_own_rates(layout: Layout, cells: list[str]) -> None:
    for column, (heading, cell) in enumerate(zip(layout.headings, cells, strict=False)):
        match = _RATE_CELL.fullmatch(cell)
        if match and not match["sign"] and (rate := readings(match["number"])[0]):
            heading.rate = written_rate(rate * (1000 if len(match["unit"]) == 3 else 1))
        elif heading.time_unit is None:
            layout.ignored.add(column)
            if heading.name:
                layout.warnings.append(f"Column {heading.name!r} has no steady rate, and was left out.")


def _counts_rows(cells: list[str]) -> bool:
    if not cells or not all(re.fullmatch(r"\d{1,15}", cell) for cell in cells):
        return False
    return list(map(int, cells)) == list(range(int(cells[0]), int(cells[0]) + len(cells)))


def _is_numbered_header(grid: Grid) -> bool:
    """Whether the first row is `0,1,2`, as pandas names columns, above rows that are not whole numbers."""
    if len(grid.rows) < 2 or grid.width < 2 or any(map(str.strip, grid.preamble)):
        return False
    first, second = grid.rows[:2]
    numbers = first if first[0] else first[1:]
    fractional = all(kind_of(cell) is Kind.NUMBER and re.search("[.,]", cell) for cell in second[-len(numbers) :])
    return _counts_rows(numbers) and numbers[0] == "0" and (not first[0] or fractional)
