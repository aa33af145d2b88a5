"""The small tables that users write about a recording: a row for each span of its time."""

from __future__ import annotations

import csv
import hashlib
import os
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from sigloom.formats.failures import reading
from sigloom.formats.names import as_text, from_text, printable, split_heading, words_of
from sigloom.formats.text.cells import SPREADSHEET_ERROR
from sigloom.formats.text.decoding import text_blocks
from sigloom.formats.text.editing import EditedText, joined
from sigloom.runtime.data.errors import InputError, listing
from sigloom.runtime.data.ranges import seconds_in

if TYPE_CHECKING:
    import pandas as pd

#: A CSV file, or in Python a DataFrame with the same columns.
SpanSource: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"
#: What other programs, and sigloom's own tables, call the columns.
_SYNONYMS = {
    "onset": "start",
    "begin": "start",
    "from": "start",
    "offset": "end",
    "stop": "end",
    "finish": "end",
    "until": "end",
    "to": "end",
    "channels": "channel",
    "segment": "label",
    "condition": "label",
}
#: A heading this similar to a known one is misspelt. "chanel" is, and "saturation" beside "duration" is not.
MISSPELT = 0.8
_TIME_UNITS = ("s", "sec", "seconds", "ms", "min", "minutes", "h")
_NUMBER = re.compile(r"[\d.]+(?:[eE][-+]?\d+)?")


@dataclass(frozen=True)
class SpanRow:
    #: For messages, such as "Line 3 of fixes.csv".
    place: str
    cells: dict[str, str]
    start: float
    end: float | None
    #: The indices of the file's lines that hold it.
    lines: range = range(0)

    def fault(self, problem: str) -> InputError:
        return InputError(f"{self.place} {problem}")


@dataclass(frozen=True)
class SpanTable:
    name: str
    rows: Sequence[SpanRow]
    path: Path | None = None
    sha256: str | None = None


def is_comment(cell: str) -> bool:
    """Whether a row that starts so is left out. A label such as #1, or a spreadsheet's #N/A, starts no comment."""
    return cell.startswith("#") and not (cell[1:2].isdecimal() or re.fullmatch(SPREADSHEET_ERROR, cell))


def read_spans(source: SpanSource, what: str, needed: Sequence[str]) -> SpanTable:
    """Reads a table with the columns `needed`, `start` and maybe `end`. `what` names it, such as "segments"."""
    if not isinstance(source, str | os.PathLike):
        if not hasattr(source, "to_csv"):
            raise InputError(f"{what!r} takes a CSV file or a DataFrame, not a {type(source).__name__}.")
        lines = source.to_csv(index=False).splitlines()
        return SpanTable(f"the {what}", list(_rows(lines, f"the {what}", needed, "Row", first=-1)))
    path = Path(source).expanduser()
    if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise InputError(f"The {what} in {path} must be a CSV file. Save the sheet as one.")
    with reading(path):
        digest, text = hashlib.sha256(path.read_bytes()).hexdigest(), "".join(text_blocks(path))
    return SpanTable(path.name, list(_rows(text.split("\n"), path.name, needed)), path.absolute(), digest)


def add_span(
    file: EditedText, needed: Sequence[str], cells: Mapping[str, str], start: float, end: float | None
) -> None:
    """Adds a row in the file's own columns and separator. A column that it lacks and the row needs is added too."""
    if not any(map(str.strip, file.lines)):
        file.lines[:] = [",".join([*cells, "start", "end"])]
    if not (found := _header(file.lines, {*needed, "start"})):
        raise InputError(f"The file has no headings {listing([*needed, 'start', 'end'])}, so it is left alone.")
    header, separator, headings = found
    units = dict(headings)
    times = {"start": start} | ({} if end is None else {"end": end})
    if end is not None and "duration" in units and "end" not in units:
        times = {"start": start, "duration": end - start}
    row = {name: as_text(cell) for name, cell in cells.items() if cell}
    row |= {
        name: f"{time:.6f}".rstrip("0").rstrip(".") + " s" * (units.get(name, "s") != "s")
        for name, time in times.items()
    }
    added = [name for name in row if name not in units]
    file.lines[header] += "".join(f"{separator}{name}" for name in added)
    file.lines.append(joined([row.get(name, "") for name in (*(name for name, _ in headings), *added)], separator))


def _rows(lines: list[str], name: str, needed: Sequence[str], noun: str = "Line", first: int = 1) -> Iterator[SpanRow]:
    found = _header(lines, {*needed, "start"})
    if found is None:
        raise InputError(f"No row of {name} has the headings {listing([*needed, 'start', 'end'])}. Put them first.")
    header, separator, headings = found
    names, units = [each for each, _ in headings], dict(headings)
    if repeated := [each for each in (*needed, "start", "end", "channel") if names.count(each) > 1]:
        raise InputError(f"Two columns of {name} stand for {repeated[0]!r}. Rename one.")
    for absent in (each for each in ("end", "duration", "target", "channel") if each not in names):
        if near := get_close_matches(absent, names, n=1, cutoff=MISSPELT):
            raise InputError(f"The column {near[0]!r} of {name} would be ignored. Name it {absent!r}, or remove it.")
    reader = csv.reader((f"{line}\n" for line in lines[header + 1 :]), delimiter=separator, skipinitialspace=True)
    before = 0
    for raw in reader:
        held_by, before = range(header + 1 + before, header + 1 + reader.line_num), reader.line_num
        place = f"{noun} {first + held_by.start} of {name}"
        cells = [printable(from_text(cell)) for cell in raw]
        if not any(cells) or is_comment(cells[0]):
            continue
        if any(cells[len(names) :]):
            raise InputError(f"{place} has more cells than there are headings. Put text with a comma in quotes.")
        if any(cell.count(separator) > 1 and "\n" in cell for cell in raw):
            raise InputError(f"{place} opens a quotation mark that is not closed. Close it, or remove it.")
        row = dict.fromkeys(names, "") | dict(zip(names, cells, strict=False))
        start, end, duration = (
            _seconds(row.get(key, ""), units.get(key, "s"), separator, f"{place}, in {key!r},")
            for key in ("start", "end", "duration")
        )
        if start is None:
            raise InputError(f"{place} has no 'start'. Give it in seconds from the recording's first sample.")
        end = start + duration if end is None and duration is not None else end
        if end is not None and end < start:
            raise InputError(f"{place} ends at {end:g} s, before it starts at {start:g} s. Correct one of them.")
        yield SpanRow(place, row, start, end, held_by)


def _header(lines: list[str], needed: Collection[str]) -> tuple[int, str, list[tuple[str, str]]] | None:
    """The index of the line with the headings, its separator, and each column's name and unit of time."""
    for number, line in enumerate(lines):
        for separator in ",;\t|":
            try:
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
            except csv.Error:
                return None
            headings = [_heading(cell) for cell in cells]
            if set(needed) <= {name for name, _ in headings}:
                return number, separator, headings
    return None


def _heading(cell: str) -> tuple[str, str]:
    name, unit = split_heading(printable(cell))
    words = words_of(name)
    unit = words.pop() if len(words) > 1 and words[-1] in _TIME_UNITS else unit
    name = " ".join(word for word in words if word not in ("time", "in"))
    return _SYNONYMS.get(name, name), unit or "s"


def _seconds(cell: str, unit: str, separator: str, place: str) -> float | None:
    if cell.lower() in ("", "na", "n/a", "nan", "-"):
        return None
    if separator == "," and re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell):
        raise InputError(f"{place} has {cell!r}, whose comma may mark decimals or thousands. Write it without one.")
    text = cell.replace(",", ".")
    text = f"{text} {unit}" if _NUMBER.fullmatch(text) else text
    try:
        seconds = seconds_in(text)
    except InputError:
        seconds = -1
    if seconds < 0:
        raise InputError(f"{place} has {cell!r}. Give a time from the recording's start, such as 90, 1.5min or 1:30.")
    return seconds
