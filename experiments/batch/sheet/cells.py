"""The cells of a sheet as text, from a CSV file, a workbook or a DataFrame."""

from __future__ import annotations

import csv
import datetime
import io
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from python_calamine import (
    CalamineWorkbook,
    CellError,
    MergedCellsNotSupported,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from sigloom.formats.failures import parsing, reading
from sigloom.formats.names import as_text, from_text, printable
from sigloom.formats.text.decoding import text_blocks
from sigloom.formats.text.editing import EditedText, joined
from sigloom.runtime.data.errors import InputError, listing

if TYPE_CHECKING:
    import pandas as pd

SheetSource: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"
#: The one heading that every sheet has, by which its row of headings is found.
FILE = "file"
#: How .xlsx and .ods files start, and how .xls files do.
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_NO_HEADINGS = f"No row has the heading {FILE!r}. Put that above the recordings' paths, in a row of headings."


@dataclass(frozen=True)
class Grid:
    headings: list[str]
    #: The rows below the headings that hold anything, by the numbers that a spreadsheet shows.
    rows: dict[int, list[str]]
    notes: list[str] = field(default_factory=list)
    #: The number of the row of headings and, in a text file, what separates the cells.
    heading_row: int = 0
    separator: str = ""


def read_grid(source: SheetSource) -> Grid:
    if not isinstance(source, str | os.PathLike):
        return _frame_grid(source)
    path = Path(source).expanduser()
    with reading(path):
        with path.open("rb") as file:
            is_workbook = file.read(4) in _WORKBOOK_MARKS
        return _workbook_grid(path) if is_workbook else text_grid("".join(text_blocks(path)))


def set_cell(file: EditedText, row: int, heading: str, value: str) -> None:
    """Fills in one cell of a sheet that is text. A column that it lacks is added."""
    grid = text_grid("\n".join(file.lines))
    column = grid.headings.index(heading) if heading in grid.headings else len(grid.headings)
    # The later row first, so that the lines of the earlier one stay where they are.
    for number, cell in ((row, as_text(value)), *[(grid.heading_row, heading)] * (heading not in grid.headings)):
        reader = csv.reader((f"{line}\n" for line in file.lines), delimiter=grid.separator, skipinitialspace=True)
        records = [([], 0), *((cells, reader.line_num) for cells in islice(reader, number))]
        (_, first), (cells, stop) = records[-2:]
        cells += [""] * (column + 1 - len(cells))
        file.lines[first:stop] = [joined([*cells[:column], cell, *cells[column + 1 :]], grid.separator)]


def _grid(rows: Iterable[Sequence[str]], first: int = 1) -> Grid | None:
    """None if no row has the headings. Rows above them are a title."""
    numbered = ((number, [printable(from_text(cell)) for cell in row]) for number, row in enumerate(rows, first))
    for heading_row, cells in numbered:
        if FILE in map(str.casefold, cells):
            return Grid(cells, {number: row for number, row in numbered if any(row)}, heading_row=heading_row)
    return None


def text_grid(text: str) -> Grid:
    # A lone heading fits every separator, so the one that gives the most headings wins.
    grids = [replace(grid, separator=each) for each in ",;\t|" if (grid := _grid(_split(text, each)))]
    if not grids:
        raise InputError(_NO_HEADINGS)
    return max(grids, key=lambda grid: len(grid.headings))


def _split(text: str, separator: str) -> Iterator[list[str]]:
    try:
        for number, row in enumerate(csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True), 1):
            if any(line.count(separator) >= max(1, len(row) - 1) for cell in row for line in cell.split("\n")[1:]):
                raise InputError(f"Row {number} opens a quotation mark that is not closed. Close it, or remove it.")
            yield row
    except csv.Error:
        raise InputError("It is not a table. Save the sheet as CSV or as a workbook.") from None


def _workbook_grid(path: Path) -> Grid:
    with parsing("a workbook"), path.open("rb") as stream:
        try:
            workbook = CalamineWorkbook.from_filelike(stream)
        except PasswordError:
            raise InputError("It is protected by a password. Save a copy without one.") from None
        grids = {
            printable(about.name): grid
            for about in workbook.sheets_metadata
            if (about.typ, about.visible) == (SheetTypeEnum.WorkSheet, SheetVisibleEnum.Visible)
            and (grid := _grid(_workbook_rows(workbook, about.name)))
        }
    if not grids:
        raise InputError(_NO_HEADINGS)
    first, *others = grids
    if others:
        grids[first].notes.append(f"Only the tab {first!r} of {path.name} was read, and not {listing(others, 'or')}.")
    return grids[first]


def _workbook_rows(workbook: CalamineWorkbook, tab: str) -> list[list[str]]:
    """A cell that is merged over several rows, as a subject's often is, counts in each."""
    try:
        sheet = workbook.get_sheet_by_name(tab, load_merged_cells=True)
    except MergedCellsNotSupported:  # in OpenDocument
        sheet = workbook.get_sheet_by_name(tab, load_merged_cells=False)
    if not sheet.start:
        return []
    rows = [list(map(_as_text, row)) for row in sheet.iter_rows(preserve_errors=True)]
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        column = left - sheet.start[1]  # `iter_rows` leaves out the empty columns before the table
        for row in rows[top + 1 : bottom + 1] if 0 <= column < sheet.width else ():
            row[column] = rows[top][column]
    return rows


def _frame_grid(frame: pd.DataFrame) -> Grid:
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"'sheet' takes a CSV file, a workbook or a DataFrame, not a {type(frame).__name__}.")
    frame = frame.reset_index(allow_duplicates=True) if any(frame.index.names) else frame
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    # Rows are numbered as `iloc` counts them.
    if grid := _grid((list(map(_as_text, row)) for row in [list(frame.columns), *cells]), first=-1):
        return grid
    raise InputError(f"The sheet has no column {FILE!r}. Put the recordings' paths in one.")


def _as_text(cell: object) -> str:
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, float):
        return f"{cell:.15g}"  # the digits that a spreadsheet keeps
    if isinstance(cell, datetime.timedelta):
        return f"{cell.total_seconds():.15g} s"
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return str(cell.date())
    if isinstance(cell, list | tuple):
        return f"[{', '.join(map(_as_text, cell))}]"
    return cell.value if isinstance(cell, CellError) else str(cell)
