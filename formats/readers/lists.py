"""A list of events or spans in text or Parquet, as sigloom writes them: a row for each, with its time."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import islice
from pathlib import Path

import numpy as np
import polars as pl

from sigloom.formats.failures import parsing
from sigloom.formats.names import from_text, printable, unique
from sigloom.formats.readers import module_for
from sigloom.formats.tabular.headings import Heading, seconds_in
from sigloom.formats.text.cells import COMMENT_MARKS, SPREADSHEET_ERROR, TRUTH, Kind, filled, kind_of, split
from sigloom.formats.text.columns import values_of
from sigloom.formats.text.decoding import text_blocks
from sigloom.formats.text.grid import SEPARATORS, Grid, find_grid
from sigloom.formats.text.layout import general_layout
from sigloom.formats.timed_rows import LONGEST_SECONDS, TimedRows
from sigloom.formats.writers.parquet import RATE_KEY
from sigloom.runtime.data.chunks import Array, Samples
from sigloom.runtime.data.errors import InputError
from sigloom.runtime.data.wires import Column

#: What other programs call the columns of a span.
_SPAN_COLUMNS = {
    **dict.fromkeys(("onset", "start", "begin"), "onset"),
    **dict.fromkeys(("offset", "end", "stop"), "offset"),
    "duration": "duration",
}
_LABEL_COLUMN = re.compile(r"label|annot|event|mark|type|symbol|description|class|kind", re.I)
_TOTALS = re.compile(r"(?:grand )?(?:totals?|sum|mean|average):?", re.I)
_COUNTS_SAMPLES = re.compile(r"sample|index|indices|idx|frame", re.I)
#: How many rows are looked at to tell a list from a recording, which may be too large to load. A practical size.
FIRST_ROWS = 1000
#: The most characters in a row whose quoted text spans lines. A practical limit, so that a stray quote fails soon.
LONGEST_ROW = 10_000
#: A file with numeric columns holds samples, not events, if its rows are evenly spaced by at most STEADY_STEP seconds,
#: or on average by at most ANY_STEP. These are practical limits: beats and breaths are further apart, and EMG, ECG and
#: EHG are sampled faster.
STEADY_STEP, ANY_STEP = 0.1, 0.02


@dataclass
class _Sheet:
    headings: list[Heading]
    #: Each row as (place, cells). The place, such as "Line 7", is for messages.
    rows: Iterator[tuple[str, Sequence[str]]]
    decimal_marks: list[str]
    warnings: list[str] = field(default_factory=list)


def read_list(path: Path, only_if_plain: bool = False) -> TimedRows | None:
    """The file's rows, or None if it holds samples or has no column of times.

    `only_if_plain` also gives None for a file that may be a slow recording.
    """
    sheet = _sheet_of(path)
    if sheet is None or (time := _time_column(sheet.headings)) is None:
        return None
    first = list(islice(sheet.rows, FIRST_ROWS))
    columns = [[row[column] for _, row in first] for column in range(len(sheet.headings))]
    if _holds_samples(sheet, columns, time) or (only_if_plain and not _is_plain(sheet, columns, time)):
        return None
    return _timed_rows(path, sheet, [*first, *sheet.rows], time)


def _sheet_of(path: Path) -> _Sheet | None:
    module = module_for(path)
    if module == "readers.parquet":
        return _parquet_sheet(path)
    return _text_sheet(path) if module == "text.reader" else None


def _parquet_sheet(path: Path) -> _Sheet | None:
    with parsing("Parquet"):
        if RATE_KEY in pl.read_parquet_metadata(path):
            return None
        scan = pl.scan_parquet(path, glob=False, hive_partitioning=False)
        schema = scan.collect_schema()
    if any(kind.is_temporal() or kind.is_nested() for kind in schema.dtypes()):
        return None

    def rows() -> Iterator[tuple[str, Sequence[str]]]:
        # Cells are cast to text so that Parquet and text files follow the same rules. Floats survive that exactly.
        with parsing("Parquet"):
            for offset, length in ((0, FIRST_ROWS), (FIRST_ROWS, None)):
                cells = scan.slice(offset, length).cast(pl.String).fill_null("").collect()
                yield from ((f"Row {number}", row) for number, row in enumerate(cells.iter_rows(), offset + 1))

    return _Sheet([Heading.parse(name) for name in schema], rows(), ["."] * len(schema))


def _text_sheet(path: Path) -> _Sheet | None:
    lines = [line for line in next(text_blocks(path), "").split("\n") if line.strip() and "\0" not in line]
    if len(lines) == 1 and kind_of(split(lines[0].replace(";", ","), ",")[0]) in (Kind.TEXT, Kind.BLANK):
        names = max((split(lines[0], separator) for separator in SEPARATORS[:-1]), key=len)
        headings = [Heading.parse(name) for name in names]
        return _Sheet(headings, iter(()), ["."] * len(names)) if any(map(_names_time, headings)) else None
    try:
        layout = general_layout(find_grid(path.absolute()))
    except InputError:  # the error is reported when the file is read as a recording
        return None
    grid, headings, skipped = layout.grid, layout.headings, len(layout.grid.preamble)
    # A damaged first row, or the start of a quoted text that spans lines, can be mistaken for part of the header. So
    # look above it for the line that names a time column.
    for number, line in reversed(list(enumerate(grid.preamble, 1))):
        named = [Heading.parse(cell) for cell in grid.cells(line)]
        if len(named) == grid.width and any(map(_names_time, named)):
            if not any(map(_names_time, headings)) or any(_is_a_row(grid, line) for line in grid.preamble[number:]):
                headings, skipped = named, number
            break
    kept = [column for column in range(grid.width) if column not in layout.ignored]
    headings, marks = [headings[column] for column in kept], [grid.decimal_marks[column] for column in kept]
    # With times in seconds, the point in 1.234 is surely a decimal point, so drop the warning that it may not be.
    in_seconds = all(_seconds_per_unit(heading) in (1, None) for heading in headings)
    warnings = [each for each in layout.warnings if not (in_seconds and each.startswith("The point in numbers"))]
    return _Sheet(headings, _text_rows(grid, skipped, kept, warnings), marks, warnings)


def _text_rows(grid: Grid, skipped: int, kept: list[int], warnings: list[str]) -> Iterator[tuple[str, Sequence[str]]]:
    blocks = text_blocks(grid.path, skipped)
    lines = enumerate((line for block in blocks for line in block.removesuffix("\n").split("\n")), skipped + 1)
    for number, line in lines:
        if line.endswith("\0"):
            warnings.append(f"Line {number} ends in zero bytes, as after a power cut, and was left out.")
            continue
        while _opens_quote(line):
            if (more := next(lines, None)) is None or len(line) > LONGEST_ROW:
                raise InputError(f"Line {number} opens a quotation mark that is not closed. Close it, or remove it.")
            line = f"{line} {more[1]}"
        cells = grid.cells(line)
        may_be_comment = line.startswith(COMMENT_MARKS) and not re.match(SPREADSHEET_ERROR, line)
        if any(cells) and not (may_be_comment and Kind.NUMBER not in map(kind_of, cells)):
            if filled(cells) > grid.width:
                raise InputError(f"Line {number} has more cells than there are columns. Put text in quotes.")
            yield f"Line {number}", [cells[column] if column < len(cells) else "" for column in kept]


def _is_a_row(grid: Grid, line: str) -> bool:
    cells = grid.cells(line)
    return _opens_quote(line) or (len(cells) == grid.width > 1 and Kind.NUMBER in map(kind_of, cells))


def _opens_quote(line: str) -> bool:
    return line.count('"') % 2 == 1 and bool(re.search(r'(?:^|[,;|\t])"(?:[^"]|"")*$', line))


def _names_time(heading: Heading) -> bool:
    return heading.time_unit is not None or _span_name(heading)[0] == "onset"


def _span_name(heading: Heading) -> tuple[str | None, str | None]:
    """'onset', 'offset' or 'duration', and the unit, for a heading such as `Start time (s)` or `onset_ms`."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|[\W_]+", " ", heading.name).lower().split()
    unit = words.pop() if len(words) > 1 and seconds_in(words[-1]) else heading.unit
    name = _SPAN_COLUMNS.get(" ".join(word for word in words if word not in ("time", "t", "in")))
    unit = unit.lower() if name and unit else unit
    return (name if not unit or seconds_in(unit) else None), unit


def _seconds_per_unit(heading: Heading) -> Fraction | None:
    """The seconds in one unit of a time column. A column that states no unit is in seconds."""
    unit = _span_name(heading)[1]
    return heading.time_unit or (seconds_in(unit) if unit else Fraction(1))


def _time_column(headings: list[Heading]) -> int | None:
    """The first column that is named as a time or an onset, or else the only one."""
    for column, heading in enumerate(headings):
        if _names_time(heading):
            return column
    if len(headings) == 1 and _seconds_per_unit(headings[0]) and not _COUNTS_SAMPLES.search(headings[0].name):
        return 0
    return None


def _label_column(headings: list[Heading], columns: Sequence[Sequence[str]]) -> int | None:
    """The first column of text that is named like labels, or else the first such column of codes."""
    named = [number for number, each in enumerate(headings) if _LABEL_COLUMN.search(each.name) and not each.unit]
    return min(named, key=lambda number: Kind.TEXT not in map(kind_of, columns[number]), default=None)


def _steps(sheet: _Sheet, columns: list[list[str]], time: int) -> Samples:
    """The time steps between consecutive rows, in seconds, leaving out steps of zero."""
    kind = next((kind for kind in map(kind_of, columns[time]) if kind.is_value), Kind.NUMBER)
    times = values_of(pl.Series(columns[time], dtype=pl.String), kind, sheet.decimal_marks[time])[0]
    steps = np.diff(times[np.isfinite(times)]) * float(_seconds_per_unit(sheet.headings[time]) or 1)
    return np.asarray(steps[steps != 0])


def _unevenness(steps: Samples) -> float:
    """The 90th percentile of the steps' deviations from the median step, as a fraction of that median."""
    return float(np.quantile(np.abs(np.abs(steps) / np.median(np.abs(steps)) - 1), 0.9)) if len(steps) else 0.0


def _has_numbers(sheet: _Sheet, columns: list[list[str]], time: int) -> bool:
    others = (
        cells for number, cells in enumerate(columns) if number != time and not _is_channel(sheet.headings[number])
    )
    return any(kind_of(cell) is Kind.NUMBER for cells in others for cell in cells)


def _holds_samples(sheet: _Sheet, columns: list[list[str]], time: int) -> bool:
    heading, steps = sheet.headings[time], _steps(sheet, columns, time)
    if len(steps) < 2 or _span_name(heading)[0]:
        return False
    if heading.time_unit is None:  # a lone column with no time heading counts as times only if it never falls
        return bool(np.any(steps < 0))
    label = _label_column(sheet.headings, columns)
    if label is not None and _unevenness(steps) < 0.01 and 2 * sum(map(bool, columns[label])) <= len(columns[label]):
        return True  # evenly spaced rows with only an occasional label are samples with markers
    is_steady = np.median(np.abs(steps)) <= 1.01 * STEADY_STEP and _unevenness(steps) < 0.25
    # The events of many channels may lie close together.
    is_dense = np.mean(np.abs(steps)) <= ANY_STEP and not any(map(_is_channel, sheet.headings))
    return bool(is_steady or is_dense) and _has_numbers(sheet, columns, time)


def _is_plain(sheet: _Sheet, columns: list[list[str]], time: int) -> bool:
    """Whether the file is clearly a list of events, and can't be a slow recording.

    It is if it has onsets, or uneven times with no numbers beside them, or the layout of sigloom's own lists.
    """
    heading, steps = sheet.headings[time], _steps(sheet, columns, time)
    if _span_name(heading)[0]:
        return True
    if heading.time_unit is None:
        return False
    is_ours = time == 0 and (heading.name, heading.unit) == ("time", "s")
    if not _has_numbers(sheet, columns, time):
        return is_ours or _unevenness(steps) > 0.01
    # sigloom writes samples at even times, and with no column of channels or of true and false.
    has_flags = any(set(cells) <= set(TRUTH) for cells in columns)
    return is_ours and (has_flags or (any(map(_is_channel, sheet.headings)) and _unevenness(steps) > 0.01))


def _is_channel(heading: Heading) -> bool:
    return heading.name.casefold() == "channel"


def _timed_rows(path: Path, sheet: _Sheet, rows: list[tuple[str, Sequence[str]]], time: int) -> TimedRows:
    if rows and _TOTALS.fullmatch(rows[-1][1][0]) and all(row[0] != rows[-1][1][0] for _, row in rows[:-1]):
        sheet.warnings.append(f"{rows.pop()[0]} of {path.name} was taken as a row of totals, and left out.")
    places = [place for place, _ in rows]
    cells = [[row[column] for _, row in rows] for column in range(len(sheet.headings))]
    wanted = [_span_name(heading)[0] or heading.name for heading in sheet.headings]
    wanted[time] = "onset" if wanted[time] == "onset" else "time"
    names, columns, channels = unique(wanted), {}, None
    for number, (name, heading) in enumerate(zip(names, sheet.headings, strict=True)):
        if number == time or name in _SPAN_COLUMNS.values():
            columns[Column(name, "s")] = _seconds(heading, cells[number], places, sheet.decimal_marks[number])
        elif _is_channel(heading) and channels is None:
            channels = _texts(cells[number])
        elif name == "file" and len(set(cells[number])) > 1:
            raise InputError("It joins the rows of several recordings. Name the file in one recording's own folder.")
        elif heading.name or any(cells[number]):
            columns[Column(name, heading.unit or "")] = _values(cells[number], sheet.decimal_marks[number])
    times = columns[Column(names[time], "s")]
    _refuse(~((times >= 0) & (times < LONGEST_SECONDS)), places, "has no time in seconds from the recording's start")
    if names[time] == "onset":
        offsets = columns.get(Column("offset", "s"), times + columns.get(Column("duration", "s"), 0))
        _refuse(offsets < times, places, "ends before it starts")
    if channels is not None:
        _refuse(channels == "", places, "names no channel")
    label = _label_column(sheet.headings, cells)
    labels = None if label is None or label == time else _texts(cells[label])
    files, warnings = [path.absolute()], tuple(sheet.warnings)
    return TimedRows(path.name, times, columns, names[time], labels, channels, files=files, warnings=warnings)


def _refuse(faulty: Array, places: list[str], fault: str) -> None:
    if faulty.any():
        raise InputError(f"{places[int(np.argmax(faulty))]} {fault}. Correct it, or remove it.")


def _seconds(heading: Heading, cells: list[str], places: list[str], decimal_mark: str) -> Samples:
    kind = next((kind for kind in map(kind_of, cells) if kind.is_value), Kind.NUMBER)
    name = repr(heading.name) if heading.name else "of times"
    if kind in (Kind.ISO_DATE, Kind.LOCAL_DATE):
        raise InputError(f"Its column {name} holds dates. Give seconds from the recording's start.")
    if kind is Kind.CLOCK and all(re.fullmatch(r"(\d+:\d\d)?", cell) for cell in cells):
        raise InputError(f"Its column {name} may be minutes and seconds, or hours and minutes. Give seconds.")
    values, invalid = values_of(pl.Series(cells, dtype=pl.String), kind, decimal_mark)
    _refuse(invalid, places, f"has something other than a time in the column {name}")
    scale = (_seconds_per_unit(heading) or Fraction(1)) if kind is Kind.NUMBER else Fraction(1)
    return np.asarray(values * scale.numerator / scale.denominator)


def _values(cells: list[str], decimal_mark: str) -> Array:
    """Parses a column's cells as booleans if possible, or else as numbers, or else as text."""
    if cells and all(cell.lower() in TRUTH for cell in cells):
        return np.array([cell.lower() == "true" for cell in cells])
    values, invalid = values_of(pl.Series(cells, dtype=pl.String), Kind.NUMBER, decimal_mark)
    return _texts(cells) if invalid.any() else values


def _texts(cells: Sequence[str]) -> Array:
    return np.array([printable(from_text(cell)) for cell in cells], str)
