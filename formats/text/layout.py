"""What the rows above a table say about its columns: names, units and rates."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from fractions import Fraction

from sigloom.formats.rates import written_rate
from sigloom.formats.tabular.headings import UNSTATED, Heading
from sigloom.formats.text.cells import Kind, filled, kind_of
from sigloom.formats.text.decimal_marks import refuse_split_numbers
from sigloom.formats.text.descriptions import Descriptions
from sigloom.formats.text.grid import Grid
from sigloom.formats.text.header_rows import (
    are_units,
    bare_unit,
    counts_rows,
    header_cells,
    take_names,
    take_names_further_up,
    with_spanning_names,
)
from sigloom.formats.text.preamble import NUMBER, possible_values, stated_rates, stated_time_unit

_RATE_CELL = re.compile(rf"(?P<sign>-?){NUMBER}\s?(?P<unit>k?hz)", re.I)
_PERIOD_CELL = re.compile(rf"-?{NUMBER}\s?m?s", re.I)


@dataclass
class Layout:
    grid: Grid
    #: A heading for each column.
    headings: list[Heading]
    #: The sampling rates that the lines above the table state.
    rates: list[Fraction] = field(default_factory=list)
    #: Rates in the lines above the table that may be of something else, such as a camera.
    ambiguous_rates: list[Fraction] = field(default_factory=list)
    #: Columns that are not channels.
    ignored: set[int] = field(default_factory=set)
    #: Whether the header describes one segment of the recording, and so may come again.
    has_segments: bool = False
    format: str = "text"
    #: A pattern for the title of a further table in the file, at which this table ends.
    next_table: re.Pattern[str] | None = None

    @property
    def warnings(self) -> list[str]:
        return self.grid.warnings


def general_layout(grid: Grid) -> Layout:
    """Reads upward from the data: rows of periods, rates and units, if there are any, then the names."""
    if not grid.options.first_row and _is_numbered_header(grid):
        grid = grid.without_first_row(grid.separator.join(grid.rows[0]))
    above = [line for line in grid.preamble if any(header_cells(grid, line))]
    rates: list[str] = []
    while len(above) > 1 and any(row := _over_numbers(grid, above[-1])):
        if _all_match(_RATE_CELL, row) and len(row) >= grid.width:
            rates = row
        elif not _all_match(_PERIOD_CELL, row):
            break
        above.pop()
    described = Descriptions.taken_from(grid, above)
    units = header_cells(grid, above.pop()) if len(above) > 1 and are_units(grid, *above[-2:]) else []
    names = take_names(grid, above)
    if names is None or described.outranks(names):
        if not grid.options.separator:
            refuse_split_numbers(grid.rows, grid.separator)
        names, units, rates = [], [], []
    elif upper := take_names_further_up(grid, above, names):
        names, units = upper, units or names
    else:
        names = with_spanning_names(grid, above, names)
    is_indexed = names[:1] == [""] and counts_rows(grid.column(0))  # as pandas and R write
    grid = grid.widened(filled(names))
    names, units, rates = (row + [""] * grid.width for row in (names, units, rates))
    headings = [Heading.parse(names[column], bare_unit(units[column])) for column in range(grid.width)]
    described.complete(headings)
    for heading in headings:
        if heading.time_unit == UNSTATED:
            heading.time_unit = stated_time_unit(above) or UNSTATED
    layout = Layout(grid, headings, *stated_rates(grid, above), ignored={0} if is_indexed else set())
    is_timed = any(heading.time_unit is not None and grid.column(column) for column, heading in enumerate(headings))
    layout.rates = layout.rates or described.rates(is_timed)
    layout.has_segments = "periods" in described.rows
    if any(rates):
        _give_own_rates(layout, rates)
    return layout


def _over_numbers(grid: Grid, line: str) -> list[str]:
    """A header line's cells, with blanks over the columns of text."""
    cells = header_cells(grid, line)
    return ["" if grid.kinds[column : column + 1] == [Kind.TEXT] else cell for column, cell in enumerate(cells)]


def _all_match(pattern: re.Pattern[str], row: list[str]) -> bool:
    return all(pattern.fullmatch(cell) for cell in row if cell)


def _give_own_rates(layout: Layout, cells: list[str]) -> None:
    for column, (heading, cell, kind) in enumerate(zip(layout.headings, cells, layout.grid.kinds, strict=False)):
        match = _RATE_CELL.fullmatch(cell)
        if match and not match["sign"] and (rate := possible_values(match["number"])[0]):
            heading.rate = written_rate(rate * (1 if match["unit"].lower() == "hz" else 1000))
        elif heading.time_unit is None and kind is not Kind.TEXT:
            layout.ignored.add(column)
            if heading.name:
                layout.warnings.append(f"Column {heading.name!r} has no steady rate, and was left out.")


def _is_numbered_header(grid: Grid) -> bool:
    """Whether the first row is `0,1,2`, as pandas names columns, above rows that are not whole numbers."""
    if len(grid.rows) < 2 or grid.width < 2 or any(map(str.strip, grid.preamble)):
        return False
    first, second = grid.rows[:2]
    numbers = first if first[0] else first[1:]
    fractional = all(kind_of(cell) is Kind.NUMBER and re.search("[.,]", cell) for cell in second[-len(numbers) :])
    return counts_rows(numbers) and numbers[0] == "0" and (not first[0] or fractional)
