"""From a sheet's rows to the members of a cohort."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import Any

from sigloom.experiments.batch.beside import check_placeholders, choices_for, has_placeholder, is_word
from sigloom.experiments.batch.members import SUBJECT, Member, overridden
from sigloom.experiments.batch.sheet.cells import FILE, SheetSource, read_grid
from sigloom.experiments.batch.sheet.columns import HEADINGS, SheetColumn, column_of, meant_heading
from sigloom.experiments.batch.sheet.faults import SheetFaults
from sigloom.experiments.run.binding import split_file
from sigloom.experiments.run.offsets.offset import requests_in
from sigloom.experiments.run.options import ANNOTATIONS, RunOptions
from sigloom.experiments.run.settings import setting_value
from sigloom.experiments.run.span_files import is_comment
from sigloom.formats.options import ReadOptions
from sigloom.runtime.data.errors import InputError, closest, suggestion
from sigloom.runtime.language.circuit import Circuit
from sigloom.runtime.language.document import Node
from sigloom.runtime.language.wiring import outside_origins

#: What people and R write in a cell that they mean to leave empty.
_EMPTY = ("", "-", "\u2013", "\u2014", "na", "n/a", "nan")
_NUMBER = re.compile(r"[-+]?[\d.]+(?:[eE][-+]?\d+)?")
_DECIMAL_COMMA = re.compile(r"([-+]?\d+),(\d+)( ?[^\W\d][\w/]*| ?%| ?/\w+)?")


@dataclass(frozen=True)
class Sheet:
    #: None for a DataFrame.
    path: Path | None
    columns: Sequence[SheetColumn]
    #: The rows that name a file, less their faulty cells.
    members: list[Member]
    #: What is wrong with the cells as they are written. `check_sheet` adds what only the files can show.
    faults: SheetFaults
    notes: list[str]

    def heading(self, kind: str, name: str) -> str:
        """As the user wrote it, or would have to."""
        written = (column.heading for column in self.columns if (column.kind, column.name) == (kind, name))
        return next(written, f"{kind}.{name}" if kind in ("in", "set") else HEADINGS.get(name, name))


def read_sheet(source: SheetSource, circuit: Circuit, choices: Mapping[str, str], options: ReadOptions) -> Sheet:
    """An empty cell takes its value from `choices` and `options`, which hold what the command gives to all rows."""
    grid = read_grid(source)
    path = Path(source).expanduser() if isinstance(source, str | os.PathLike) else None
    ports, parameters = outside_origins(circuit), circuit.spec.params
    columns = [column_of(heading, ports, parameters) for heading in grid.headings]
    sheet = Sheet(path, columns, [], SheetFaults(str(path or "The sheet")), grid.notes)
    usable = _usable(sheet, circuit)
    for number, cells in grid.rows.items():
        filled = [(column, cell) for column, cell in zip_longest(columns, cells, fillvalue=None) if cell]
        row = {column: cell for column, cell in filled if column and column in usable}
        file = next((cell for column, cell in row.items() if column.kind == "file"), "")
        if is_comment(file or filled[0][1]) and not (file and os.path.lexists(_located(file, path))):
            continue
        stray = [cell for column, cell in filled if not (column and column.heading)]
        if stray and not _is_row_number(cells, columns, stray):
            fix = "Give its column a heading, or put a cell that holds a comma in quotes."
            sheet.faults.add(number, [], f"{stray[0]!r} stands under no heading. {fix}")
            continue
        if not file:
            sheet.faults.add(number, [sheet.heading("file", FILE)], "It is empty. Name a recording, or remove the row.")
            continue
        copied = {column.name: row.get(column, "") for column in usable if column.kind == "copied"}
        sheet.members.append(_member(sheet, number, file, row, copied, choices, options))
    if not sheet.members:
        sheet.faults.raise_any()
        raise InputError(f"{path or 'The sheet'} names no recordings. Add a row for each below the headings.")
    _check_rows_together(sheet)
    sheet.notes.extend(
        f"The column {column.heading!r} is only copied into the results. To use it, name it {meant!r}."
        for column in columns
        if (meant := meant_heading(column, ports, parameters)) and column_of(meant, ports, parameters) not in columns
    )
    return sheet


def _usable(sheet: Sheet, circuit: Circuit) -> list[SheetColumn]:
    """The columns whose headings have no fault."""
    usable, ports = [], outside_origins(circuit)
    uses = Counter((column.kind, column.name) for column in sheet.columns)
    for column in (column for column in sheet.columns if column.heading):
        if uses[column.kind, column.name] > 1:
            sheet.faults.add(None, [column.heading], "The sheet has this column twice. Remove or rename one.")
        if column.kind == "in" and column.name not in ports:
            problem = f"{circuit.spec.name} has no input {column.name!r}. {suggestion(column.name, ports)}"
            sheet.faults.add(None, [column.heading], problem)
        else:
            usable.append(column)
    return usable


def _is_row_number(cells: Sequence[str], columns: Sequence[SheetColumn], stray: Sequence[str | None]) -> bool:
    """R and pandas write each row's number in a first column that has no heading."""
    return not columns[0].heading and list(stray) == [cells[0]] and cells[0].isdecimal()


def _member(
    sheet: Sheet,
    number: int,
    file: str,
    row: Mapping[SheetColumn, str],
    copied: Mapping[str, str],
    shared_choices: Mapping[str, str],
    shared_options: ReadOptions,
) -> Member:
    recording, choices = _located(file, sheet.path), dict(shared_choices)
    settings: dict[str, Node] = {}
    options: dict[str, Any] = {}
    with sheet.faults.caught(number, sheet.heading("file", FILE)):
        _check_exists(recording, sheet.path)
    # An offset comes last, since it may have to find its port among the choices.
    for column, cell in sorted(row.items(), key=lambda each: each[0].name == "offset"):
        if cell.casefold() in _EMPTY:
            continue
        with sheet.faults.caught(number, column.heading):
            if column.kind == "in":
                choices[column.name] = _choice(column.name, cell, sheet.path)
            elif column.kind == "set":
                settings[column.name] = setting_value(column.name, _quantity(cell, column.unit))
            elif (column.kind, column.name) == ("option", "offset"):
                if sheet.faults.columns_in(number) & {each.heading for each in row if each.kind in ("in", "file")}:
                    continue
                requests_in(offsets := _offsets(cell, column.unit, recording, choices))  # raises if one is no offset
                options["offset"] = offsets
            elif column.kind == "option":
                options[column.name] = _option(column, cell, sheet.path)
    name = file.replace("\\", "/")
    return Member(recording, name, choices, overridden(shared_options, options), settings, copied, number)


def _located(text: str, sheet: Path | None) -> Path:
    """A path as seen from the sheet's folder. It may have been copied in Windows, with its quotes and backslashes."""
    folder = sheet.parent if sheet else Path()
    spellings = [folder / os.path.expanduser(each) for each in (text, text.strip('"').replace("\\", "/"))]  # noqa: PTH111
    return next(filter(os.path.lexists, spellings), spellings[-1])


def _check_exists(path: Path, sheet: Path | None) -> None:
    if os.path.isdir(path):  # noqa: PTH112 - it never raises
        raise InputError(f"{path} is a folder. Name one file.")
    # A WFDB record may be named without its ending.
    if not (os.path.exists(path) or os.path.exists(f"{path}.hea")):  # noqa: PTH110
        near = closest(path.name, os.listdir(path.parent)) if os.access(path.parent / ".", os.R_OK | os.X_OK) else None  # noqa: PTH208
        fix = "Paths start from the sheet's folder." if sheet else "Check the path."
        raise InputError(f"There is no file {path}. {f'Did you mean {near!r}?' if near else fix}")


def _choice(port: str, cell: str, sheet: Path | None) -> str:
    """The cell as `--in` would have it, with the path of any second file made absolute."""
    check_placeholders({port: cell})
    if has_placeholder(cell) or is_word(cell):
        return cell
    ends = [len(cell), *(index for index, sign in enumerate(cell) if sign == ":")]
    for end in ends:
        if os.path.isfile(path := _located(cell[:end], sheet)):  # noqa: PTH113
            return f"{path.absolute()}{cell[end:]}"
    # A channel's name may hold a dot or a slash too, but seldom an ending before a colon.
    if named := re.match(r"(.+?\.[^\W\d]\w*):|(.+\.(?:csv|tsv|txt|json|xlsx))$", cell):
        _check_exists(_located(named[1] or named[2], sheet), sheet)
    return cell


def _quantity(cell: str, unit: str) -> str:
    """A cell that may be a number: with a decimal point, and with its heading's unit if it has none of its own."""
    if found := _DECIMAL_COMMA.fullmatch(cell):
        if re.fullmatch(r"[-+]?[1-9]\d{0,2}", found[1]) and len(found[2]) == 3:
            raise InputError(f"The comma in {cell!r} may mark decimals or thousands. Write it without one.")
        cell = cell.replace(",", ".")
    return f"{cell} {unit}" if unit and _NUMBER.fullmatch(cell) else cell


def _option(column: SheetColumn, cell: str, sheet: Path | None) -> Any:
    value: Any = cell
    if column.name == "segments" and cell.casefold() == ANNOTATIONS:
        return ANNOTATIONS
    if column.name in ("segments", "corrections"):
        _check_exists(path := _located(cell, sheet), sheet)
        return str(path)
    if column.name in ("rate", "start", "end"):
        value = _quantity(cell, column.unit)
    elif column.name == "first_row" and cell.isdecimal():
        value = int(cell)
    RunOptions(**{column.name: value}).record()  # raises if it is no valid value
    return value


def _offsets(cell: str, unit: str, recording: Path, choices: Mapping[str, str]) -> tuple[str, ...]:
    """`PORT=TIME`, or several of them. A row with one second file needn't name the port."""
    if "=" in cell:
        pairs = [part.partition("=") for part in re.split(r"[;, ]+(?=[\w.]+ *=)", cell.rstrip(";, "))]
        return tuple(f"{port.strip()}={_quantity(time.strip(), unit)}" for port, _, time in pairs)
    ports: dict[str, str] = {}
    for port, choice in choices_for(recording, choices).items():
        if (found := split_file(choice)) and not found[0].samefile(recording):
            ports.setdefault(os.path.realpath(found[0]), port)
    if not ports:
        raise InputError("An offset is for a second file, and the row has none. Leave the cell empty.")
    first, *others = ports.values()
    if others:
        raise InputError(f"The row has several other files. Name an input of the one to move, as in {first}={cell}.")
    return (f"{first}={_quantity(cell, unit)}",)


def _check_rows_together(sheet: Sheet) -> None:
    firsts: dict[object, Member] = {}
    has_subjects = any(member.copied.get(SUBJECT) for member in sheet.members)
    for member in sheet.members:
        assert member.row is not None
        work = (os.path.realpath(member.recording), *map(_items, (member.choices, member.settings)), member.options)
        if not sheet.faults.columns_in(member.row) and (first := firsts.setdefault(work, member)) is not member:
            problem = f"It repeats the file, inputs, settings and options of row {first.row}, and would count twice."
            sheet.faults.add(member.row, [sheet.heading("file", FILE)], f"{problem} Change one, or remove it.")
        if has_subjects and not member.copied[SUBJECT]:
            sheet.faults.add(member.row, [sheet.heading("copied", SUBJECT)], "It is empty. Name every row's subject.")


def _items(values: Mapping[str, object]) -> Collection[tuple[str, str]]:
    return frozenset((name, repr(value)) for name, value in values.items())
