"""Finding the table in a text file: its separator, its first row, and what each column holds."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path

import polars as pl

from sigloom.formats.names import is_unit
from sigloom.formats.options import AUTOMATIC, ReadOptions
from sigloom.formats.text.cells import COMMENT_MARKS, WHITESPACE, Kind, filled, kind_of, split
from sigloom.formats.text.columns import values_of
from sigloom.formats.text.decimal_marks import decimal_marks
from sigloom.formats.text.decoding import first_lines, text_blocks
from sigloom.formats.text.margins import HEADER_ROWS, LEFT_OUT, table_columns
from sigloom.formats.text.probing import PROBE_CELLS, first_section, likely_rows, separator_rank
from sigloom.runtime.data.chunks import Samples
from sigloom.runtime.data.errors import InputError

#: The separators to try, in order of preference where several fit equally well.
SEPARATORS = ("\t", ";", "|", ",", WHITESPACE)
# The limits below, and the thresholds in this module's heuristics, are practical choices. Tests exercise them on
# synthetic exports in the layouts of known makers, and on real recordings.
#: How many lines are searched for the table, which also limits the length of a preamble.
MOST_LINES = 3000
MOST_COLUMNS = 4096


@dataclass(frozen=True)
class Grid:
    path: Path
    separator: str
    #: The lines above the first row of data.
    preamble: list[str]
    #: The first rows of data.
    rows: list[list[str]]
    kinds: list[Kind]
    #: For each column, a sample of the numbers in it, as text.
    numbers: list[list[str]] = field(default_factory=list)
    #: Each column's decimal mark.
    decimal_marks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    #: Whether a blank line follows every row, as when CSV is written on Windows with two line ends.
    double_spaced: bool = False
    #: The columns of the table itself, if there are notes beside it.
    between_notes: range | None = None
    #: What the user said of the layout, which is then never in doubt.
    options: ReadOptions = AUTOMATIC

    @property
    def width(self) -> int:
        return len(self.kinds)

    def cells(self, line: str) -> list[str]:
        return split(line, self.separator)

    def column(self, number: int) -> list[str]:
        return [row[number] for row in self.rows if number < len(row) and row[number]]

    def values(self, number: int) -> Samples:
        """The values in a column's first rows."""
        cells = pl.Series(self.column(number), dtype=pl.String)
        return values_of(cells, self.kinds[number], self.decimal_marks[number])[0]

    def rises(self, column: int) -> bool:
        """Whether a column's first values go up and never back, as times and counts do."""
        values = self.values(column)
        return len(values) > 2 and bool(values[-1] > values[0] and (values[1:] >= values[:-1]).all())

    def without_notes(self, cells: list[str]) -> list[str]:
        inside = self.between_notes
        return cells if inside is None else [""] * inside.start + cells[inside.start : inside.stop]

    def is_plain(self, column: int) -> bool:
        """Whether the column holds numbers with a decimal point, which polars can parse directly."""
        return self.kinds[column] is Kind.NUMBER and self.decimal_marks[column] == "."

    def widened(self, width: int) -> Grid:
        """The grid extended to `width`, for columns that have a name but no value in the first rows."""
        extra = max(0, width - self.width)
        return replace(
            self,
            kinds=self.kinds + [Kind.BLANK] * extra,
            decimal_marks=self.decimal_marks + self.decimal_marks[-1:] * extra,
        )

    def without_first_row(self, line: str) -> Grid:
        return replace(self, preamble=[*self.preamble, line], rows=self.rows[1:])


def find_grid(path: Path, options: ReadOptions = AUTOMATIC) -> Grid:
    skipped = (options.first_row or 1) - 1
    block = first_section(next(text_blocks(path, skipped), "")).split("\n")
    if block[-1].endswith("\0"):  # what a power cut left of the last row says nothing of the layout
        block[-1] = ""
    lines = block[:MOST_LINES]
    probe = likely_rows(lines)
    separator = options.separator or max(SEPARATORS, key=lambda separator: separator_rank(probe, separator))
    if not separator_rank(probe, separator)[0]:
        raise _no_rows(options)
    above = first_lines(path, skipped) if options.first_row else None
    grid = _grid(path, lines, probe, separator, above, options)
    if separator == "," and not options.separator and _is_one_column(grid):
        grid = replace(_grid(path, lines, probe, "\t", above, options), warnings=grid.warnings)
    if not grid.rows or not grid.width:
        raise _no_rows(options)
    numbers = _numbers(grid, block[len(grid.preamble) - skipped :])
    marks = decimal_marks(numbers, grid.separator, grid.warnings)
    return replace(grid, numbers=numbers, decimal_marks=marks, options=options)


def _no_rows(options: ReadOptions) -> InputError:
    where = f" from line {options.first_row} on" if options.first_row else ""
    split_at = f" when split at {options.separator!r}" if options.separator else ""
    return InputError(
        f"It is text, but has no rows of numbers{where}{split_at}. A recording has one row for each sample, "
        "and each number alone in its cell, with no label or unit. "
        "If it has such rows, show where with --first-row and --separator."
    )


def _grid(
    path: Path, lines: list[str], probe: list[str], separator: str, preamble: list[str] | None, options: ReadOptions
) -> Grid:
    """The table in `lines`. If the `preamble` is known, they start at its first row."""
    sample = [split(line, separator) for line in probe]
    if max(map(len, sample)) > MOST_COLUMNS:
        raise InputError(f"It has more than {MOST_COLUMNS} columns. Save it with one row for each sample.")
    # Only the full columns show where the data start, since the others may hold notes or markers.
    kinds, full_kinds = _kinds(sample), _kinds(sample, only_full=True)
    full_kinds = full_kinds if any(kind.is_value for kind in full_kinds) else kinds
    start = _first_row(lines, separator, full_kinds) if preamble is None else 0
    # Judge the columns again without the lines above the data. A row of settings has numbers too, and must not decide
    # what a mostly blank column holds.
    above = set(lines[:start]) - set(lines[start:])
    kinds = _kinds([row for line, row in zip(probe, sample, strict=True) if line not in above]) or kinds
    rows = [split(line, separator) for line in lines[start : start + max(20, 4 * PROBE_CELLS // len(kinds))]]
    preamble = _own_header(preamble, separator, full_kinds, options) if preamble else lines[:start]
    header = [split(line, separator) for line in [*filter(str.strip, preamble)][-HEADER_ROWS:]]
    inside = table_columns(header, [row for row in rows if _fits(row, full_kinds)])
    if inside and isinstance(options.names, tuple) and len(options.names) > inside.stop:
        inside = None  # the user has named them too
    if inside:
        kinds = [kind if column in inside else Kind.BLANK for column, kind in enumerate(kinds[: inside.stop])]
        rows = [[""] * inside.start + row[inside.start : inside.stop] for row in rows]
    rows = [row for row in rows if _fits(row, kinds)]
    # A channel with a lower rate has a shorter column, so the first rows may be wider than the rest.
    kinds += _kinds(rows[:3])[len(kinds) :]
    grid = Grid(path, separator, preamble, rows, kinds, double_spaced=not any(lines[start + 1 :: 2]))
    if inside:
        grid = replace(
            grid, between_notes=inside, warnings=[f"{LEFT_OUT} If they are channels, name every column with --names."]
        )
    if start and len(kinds) == 1 and any(_fits(grid.cells(line), kinds) for line in grid.preamble):
        grid.warnings.append(
            f"The numbers above line {start + 1} were taken as part of the header, not as samples. "
            "If they are samples, give --first-row."
        )
    return grid


def _own_header(above: list[str], separator: str, kinds: list[Kind], options: ReadOptions) -> list[str]:
    """The lines above the user's first row, with the rows that were skipped and any earlier table made blank."""

    def is_row(number: int) -> bool:
        return number + 1 != options.names and _fits(split(above[number], separator), kinds)

    stop = next((number + 1 for number in reversed(range(len(above))) if not is_row(number)), 0)
    ends_of_tables = (number for number in range(stop, 2, -1) if all(map(is_row, range(number - 3, number))))
    start = next(ends_of_tables, 0)
    return [line if start <= number < stop or number + 1 == options.names else "" for number, line in enumerate(above)]


def _kinds(rows: list[list[str]], only_full: bool = False) -> list[Kind]:
    """What most cells of each column hold. A last cell that only some rows have is a remark, not a column.

    A column that is mostly blank counts as blank if it holds text or, with `only_full`, whatever it holds.
    """
    usual = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    votes: list[Counter[Kind]] = [Counter() for _ in range(usual)]
    for row in rows:
        for column, cell in zip(votes, row, strict=False):
            column[kind_of(cell)] += 1
    kinds = []
    for column in votes:
        blanks = column.pop(Kind.BLANK, 0)
        kind = max(column, key=lambda kind: (column[kind], kind.is_value), default=Kind.BLANK)
        kinds.append(Kind.BLANK if (only_full or kind is Kind.TEXT) and column[kind] < blanks else kind)
    last = max((filled(row[:usual]) for row in rows), default=0)
    return kinds[:last]


def _fits(cells: list[str], kinds: list[Kind]) -> bool:
    """Whether a row has a value, and no text where values belong."""
    found = [kind_of(cell) for cell, kind in zip(cells, kinds, strict=False) if kind.is_value]
    if Kind.TEXT in found:
        return False
    return any(kind.is_value for kind in found) or any(cell.lower() in ("nan", "na") for cell in cells[:1])


def _first_row(lines: list[str], separator: str, kinds: list[Kind]) -> int:
    """Returns the index of the line where the data starts.

    A damaged row near the top must not turn the rows above it into a preamble.
    """
    value_columns = [index for index, kind in enumerate(kinds) if kind.is_value]
    # Three rows of data in succession confirm the start. After a row with no blank value, only a row of names or units
    # can move the start further down.
    start, streak, has_whole_row = None, 0, False
    for number, line in enumerate(lines):
        cells = split(line, separator)
        if not any(cells):
            continue
        found = [kind_of(cells[index]) for index in value_columns if index < len(cells)]
        whole = len(found) == len(value_columns) > 1 and Kind.BLANK not in found
        if _fits(cells, kinds) and not line.startswith(COMMENT_MARKS):
            start = start if streak or has_whole_row else number
            streak, has_whole_row = streak + 1, has_whole_row or whole
            if streak >= 3:
                break
        elif whole and found[0].is_value and value_columns[0] == 0:
            start = start if streak or has_whole_row else number  # a damaged row, which the reader will name
            streak += 1
        elif found and not any(kind.is_value for kind in found) and len(cells) >= len(kinds):
            streak, has_whole_row = 0, False  # names or units, so what came before was preamble
        else:
            streak = 0
    if start is None:
        raise _no_rows(AUTOMATIC)
    # Missing samples at the very start are rows too.
    while start and _is_missing_row(split(lines[start - 1], separator), lines[start - 1]):
        start -= 1
    return start


def _is_missing_row(cells: list[str], line: str) -> bool:
    return line == '""' or all(cell.lower() in ("nan", "na", "n/a", "#n/a", "<na>", "null") for cell in cells or [""])


def _is_one_column(grid: Grid) -> bool:
    """Whether rows such as `12,5` are one number with a decimal comma, and not two whole numbers."""
    rows = [",".join(row) for row in grid.rows]
    if grid.width > 2 or not rows or not all(re.fullmatch(r"[-+−]?\d+(,\d+([eE][-+]?\d+)?)?", row) for row in rows):
        return False
    above = next((line for line in reversed(grid.preamble) if line.strip()), None)
    if above is not None and len(cells := grid.cells(above)) == 2:
        # Two cells above the data name two columns, unless the numbers can't be whole, as in `-0,5`. If the cells look
        # like a key and a unit, as in `Unit,µV`, a leading zero such as `3,05` shows a decimal comma too.
        return any(re.search(r"^[-−]0,|,0\d" if is_unit(cells[1]) else "^[-−]0,", row) for row in rows)
    # A number with no comma is a whole one, unless it is a line that a serial capture cut short: the first, the last,
    # or one among rising times.
    pairs = [int(row[0].replace("−", "-")) for row in grid.rows if len(row) == 2]
    has_whole = any("," not in row for row in rows[1:-1]) and (len(pairs) < 20 or pairs != sorted(set(pairs)))
    if grid.width == 1 or has_whole or any(re.search(r"^[-−]0,|,0\d|[eE]", row) for row in rows):
        return any("," in row for row in rows)
    one = above is not None and not above.startswith(COMMENT_MARKS) and not re.search("[:=]", above)
    reading = "one number with a decimal comma" if one else "two columns"
    grid.warnings.append(
        f"Rows such as {max(rows[:2], key=len)!r} were read as {reading}. "
        "If that is wrong, give --separator: comma for two columns, or tab for one."
    )
    return one


def _numbers(grid: Grid, lines: list[str]) -> list[list[str]]:
    """Each column's first numbers, and some later ones, since a recording may start with a run of zeros."""
    later = lines[len(grid.rows) : -1]  # the last may be cut short
    sample = map(grid.cells, later[:: 1 + len(later) * grid.width // PROBE_CELLS])
    rows = grid.rows + [row for row in sample if _fits(row, grid.kinds)]
    columns = ((row[column] for row in rows if column < len(row)) for column in range(grid.width))
    return [[cell for cell in column if kind_of(cell) is Kind.NUMBER] for column in columns]
