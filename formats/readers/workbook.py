"""Excel and OpenDocument workbooks, through python-calamine.

Each sheet is written out as text for the text reader, so that a table reads alike in both, with the same options.
"""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from python_calamine import CalamineSheet, CalamineWorkbook, CellError, PasswordError, SheetTypeEnum, SheetVisibleEnum

from sigloom.formats.contents import Annotation, Channel, ChannelGroup, Contents
from sigloom.formats.failures import parsing
from sigloom.formats.names import printable
from sigloom.formats.options import TABLE_OPTIONS, ReadOptions, ignored
from sigloom.formats.readers.lists import read_list
from sigloom.formats.text import reader as text
from sigloom.formats.text.cells import kind_of
from sigloom.runtime.data.errors import InputError, listing
from sigloom.runtime.data.wires import Column

OPTIONS = TABLE_OPTIONS
FORMAT = "workbook"
#: Beside a larger sheet, one with fewer samples than this is taken for settings or a summary. A practical limit.
FEWEST_SAMPLES = 20
#: Excel's last row. A longer table that is opened in Excel ends there.
LAST_ROW = 2**20


class _Sheet(NamedTuple):
    name: str
    #: The sheet as text, with a line for each row.
    file: Path
    digits: int
    rows: int
    has_numbers: bool
    #: Whether there is one column. If that holds whole lines of a CSV file, their separator has yet to be found.
    is_one_column: bool


def read(path: Path, rate: Fraction | None, options: ReadOptions) -> Contents:
    contents, found, has_list = Contents(FORMAT, []), dict[str, list[Channel]](), False
    with TemporaryDirectory(prefix="sigloom-") as folder:
        sheets = list(_sheets(path, Path(folder), contents.warnings))
        if not sheets:
            raise InputError(" ".join(["Its sheets are empty.", *contents.warnings]))
        main = max(sheets, key=lambda sheet: sheet.digits)
        for sheet in sheets:
            try:
                own = _read_sheet(sheet, rate, options, is_main=sheet is main)
            except InputError as error:
                if sheet is main:
                    raise type(error)(f"In its sheet {sheet.name!r}: {_in_rows(error)}") from None
                contents.warnings.append(f"The sheet {sheet.name!r} was left out. {_in_rows(error)}")
                continue
            found |= {sheet.name: own.channels} if own.channels else {}
            has_list = has_list or not own.channels
            contents.annotations += own.annotations
            prefix = f"In the sheet {sheet.name!r}: " if len(sheets) > 1 else ""
            contents.warnings += [prefix + _in_rows(warning) for warning in own.warnings]
        if has_list and any(channel.group.origin for channel in found.get(main.name, ())):
            counted = "Times in a sheet of events were counted from the first sample"
            contents.warnings.append(f"{counted}, but the times in {main.name!r} don't start at 0.")
    if options.separator and not any(sheet.is_one_column for sheet in sheets):
        contents.warnings += ignored(["separator"], FORMAT)
    if len(found) > 1:
        contents.warnings.append(f"The sheets {listing(found)} were read side by side, each from its own first sample.")
    for name, channels in found.items():
        for number, channel in enumerate(channels, 1):
            renamed = replace(channel, name=f"{name}.{channel.name or number}")
            contents.channels.append(renamed if len(found) > 1 else channel)
    return contents


def _in_rows(message: object) -> str:
    """A message of the text reader, with its numbered lines called rows."""
    return re.sub(r"\b([Ll])ine(?= \d)", lambda word: "Row" if word[1] == "L" else "row", str(message))


def _sheets(path: Path, folder: Path, warnings: list[str]) -> Iterator[_Sheet]:
    """The visible sheets that hold anything, each written to a file in `folder`."""
    # From a stream, calamine tells the kind of workbook by its content, whatever its ending.
    with parsing("a workbook"), path.open("rb") as stream:
        try:
            workbook = CalamineWorkbook.from_filelike(stream)
        except PasswordError:
            raise InputError("It is protected by a password. Save a copy without one.") from None
        for number, about in enumerate(workbook.sheets_metadata):
            if about.typ == SheetTypeEnum.WorkSheet and about.visible != SheetVisibleEnum.Visible:
                warnings.append(f"The hidden sheet {printable(about.name)!r} was left out.")
            elif about.typ == SheetTypeEnum.WorkSheet:
                sheet = workbook.get_sheet_by_index(number, load_merged_cells=False)
                if sheet.start:
                    yield _written(sheet, folder / f"{number}.txt")


def _written(sheet: CalamineSheet, path: Path) -> _Sheet:
    """Writes a sheet so that its rows and columns keep their numbers.

    `iter_rows` gives the empty rows above the table, but not the empty columns before it.
    """
    assert sheet.start
    digits, rows, has_numbers, margin = 0, 0, sheet.width == 1, "\t" * sheet.start[1]
    with path.open("w", encoding="utf-8-sig") as file:
        for row in sheet.iter_rows(preserve_errors=True):
            if row.count("") == len(row):  # a stray cell may lie a million rows down
                line = "\t" * (len(row) - 1)
            elif len(row) == 1:
                line = _as_text(row[0])
            else:
                cells = list(map(_as_text, row))
                has_numbers = has_numbers or any(kind_of(cell).is_value for cell in cells)
                line = margin + "\t".join(cell if '"' not in cell else _quoted(cell) for cell in cells)
            digits, rows = digits + sum(map(line.count, "0123456789")), rows + 1
            file.write(f"{line}\n")
    return _Sheet(printable(sheet.name), path, digits, rows, has_numbers, sheet.width == 1)


def _quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"'


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        number = repr(cell).removesuffix(".0")
        # In text, the point in 1.234 might stand between thousands. A further zero settles it.
        return f"{number}0" if number[-4:-3] == "." and "e" not in number else number
    if isinstance(cell, CellError):
        return cell.value
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(abs(cell).total_seconds(), 60)
        return f"{'-' * (cell.days < 0)}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if type(cell) is datetime.date:  # calamine gives midnight as a bare date
        return f"{cell} 00:00:00"
    return re.sub(r"[\t\r\n]+", " ", str(cell))


def _read_sheet(sheet: _Sheet, rate: Fraction | None, options: ReadOptions, is_main: bool) -> Contents:
    """A sheet's samples or, if it is a list of events, its annotations."""
    if not sheet.has_numbers:
        raise InputError("It holds no numbers.")
    as_list = None
    try:
        if not (is_main and (rate or options.describes_table)) and (events := _listed_events(sheet, is_main)):
            return events
    except InputError as error:
        as_list = error  # samples may break a list's rules, as with notes beside them
    try:
        contents = text.read(sheet.file, rate, options if sheet.is_one_column else replace(options, separator="\t"))
        if not is_main and all(len(channel.group) < FEWEST_SAMPLES for channel in contents.channels):
            raise InputError("It has too few rows to be a recording.")
    except InputError as error:
        raise (as_list if as_list and not is_main else error) from None
    if sheet.rows == LAST_ROW:
        contents.warnings.append("The table fills the sheet to its last row, so Excel may have cut it short.")
    contents.channels = _loaded(contents.channels)
    return contents


def _listed_events(sheet: _Sheet, is_main: bool) -> Contents | None:
    """The events in a sheet that is plainly a list of them. Beside a sheet of samples, labels are proof enough."""
    rows = read_list(sheet.file, only_if_plain=True)
    if rows is None and not is_main and (rows := read_list(sheet.file)) is not None and rows.labels is None:
        return None
    if rows is None:
        return None
    labels = [sheet.name] * len(rows) if rows.labels is None else rows.labels.tolist()
    ends = rows.columns.get(Column("offset", "s"))
    lengths = rows.columns.get(Column("duration", "s")) if ends is None else ends - rows.times
    durations = [None] * len(rows) if lengths is None else [None if np.isnan(n) else n for n in lengths.tolist()]
    annotations = list(map(Annotation, rows.times.tolist(), labels, durations))
    return Contents(FORMAT, [], annotations, [each.replace(f" of {sheet.file.name}", "") for each in rows.warnings])


def _loaded(channels: list[Channel]) -> list[Channel]:
    """The channels with their samples in memory, so that they outlive the text file."""
    loaded: dict[int, Channel] = {}
    for group in dict.fromkeys(channel.group for channel in channels):
        own = [number for number, channel in enumerate(channels) if channel.group is group]
        blocks = [block for _, block in group.pieces([channels[number].column for number in own])]
        in_memory = replace(ChannelGroup.of(np.vstack(blocks), group.rate, group.runs), origin=group.origin)
        loaded |= {number: replace(channels[number], group=in_memory, column=n) for n, number in enumerate(own)}
    return [loaded[number] for number in range(len(channels))]
