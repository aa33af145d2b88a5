"""LabChart's text export: a header of `Key=` lines, which comes again before each block of the recording."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from fractions import Fraction
from itertools import groupby

import numpy as np

from sigloom.formats.clocks import DAY
from sigloom.formats.contents import Channel, ChannelGroup, Run
from sigloom.formats.tabular.headings import Heading
from sigloom.formats.tabular.table import Table
from sigloom.formats.tabular.timing import RateClaims, rate_without_times
from sigloom.formats.text.body import Body
from sigloom.formats.text.cells import Kind, filled
from sigloom.formats.text.grid import Grid
from sigloom.formats.text.header_rows import refuse_damaged_first_row
from sigloom.formats.text.layout import Layout
from sigloom.formats.text.preamble import NUMBER, possible_values, stated_rates
from sigloom.runtime.data.errors import InputError

FORMAT = "LabChart text"
EXCEL_DAYS_TO_1970 = 25569
Header = dict[str, list[str]]


def layout(grid: Grid) -> Layout | None:
    header = _header(grid, grid.preamble)
    if "Interval" not in header or not {"ChannelTitle", "Range"} & header.keys():
        return None
    refuse_damaged_first_row(grid)
    headings, rates = _headings(header), _rates(grid, header)
    values = [column for column, kind in enumerate(grid.kinds) if kind.is_value]
    # Count the columns before the first channel: the time, and maybe the date.
    leading = max(int(_starts_with_time(grid, rates)), values[-1] + 1 - len(headings))
    if leading > 2:
        raise InputError(f"Its LabChart header names {len(headings)} channels, but the rows have {grid.width} columns.")
    grid = grid.widened(leading + len(headings))
    times = [Heading("time", time_unit=Fraction(1)) for _ in range(leading)]
    remarks = [Heading("comment") for _ in range(grid.width - leading - len(headings))]
    dates = {column for column in range(leading) if grid.kinds[column] is Kind.TEXT}
    return Layout(grid, times + headings + remarks, rates, ignored=dates, format=FORMAT)


def _starts_with_time(grid: Grid, rates: list[Fraction]) -> bool:
    """Whether the first column steps by one sample period, to within 1%.

    Counting the columns can't show this when the last channel's column holds text or blanks.
    """
    first = grid.values(0)[:10]
    steady = len(first) > 2 and np.isfinite(first).all()
    return any(steady and np.allclose(first[1:], first[:-1] + float(1 / rate), 0, 0.01 / float(rate)) for rate in rates)


def channels(layout: Layout, table: Table, body: Body) -> list[Channel]:
    """The channels, with each LabChart block placed at its clock time and gaps between the blocks."""
    grid, rate = layout.grid, rate_without_times(RateClaims(layout.rates))
    body.header_repeats, body.keeps_empty_rows = True, False
    timed = [column for column, heading in table.headings.items() if heading.time_unit][-1:]
    rows = sum(map(len, body.fetch(timed)))
    first = _header(grid, grid.preamble)
    later = groupby(body.extras.header_lines, key=lambda found: found[0])
    headers = {0: first} | {row: _header(grid, (line for _, line in lines)) for row, lines in later if row < rows}
    first_times = _times_at(body, timed, headers) if timed and len(headers) > 1 else {}

    runs: list[Run] = []
    starts = [_start(header, first_times.get(row, 0.0)) for row, header in headers.items()]
    for (row, header), stop, start in zip(headers.items(), [*list(headers)[1:], rows], starts, strict=True):
        if (_headings(header), _rates(grid, header)) != (_headings(first), layout.rates):
            table.warnings.append(
                f"Block {len(runs) + 1} has other channels, units or another rate, so only the blocks before it "
                "were read. Export it on its own."
            )
            break
        position = (start - starts[0]) * rate
        if runs and not runs[-1].stop - 0.5 <= position < 2**53:
            table.warnings.append("The file doesn't say when each block began, so they were put 1 s apart.")
            position = runs[-1].stop + math.ceil(rate)
        runs.append(Run(round(position) if runs else 0, stop - row))
    group = ChannelGroup(rate, runs, body.fetch)
    signals = {column: heading for column, heading in table.headings.items() if not heading.time_unit}
    return [Channel(heading.name, heading.unit or "", group, column) for column, heading in signals.items()]


def clock(layout: Layout) -> float | None:
    """What the computer's clock read at the first row. Times from the start of the file don't say."""
    grid = layout.grid
    header = _header(grid, grid.preamble)
    timed = [column for column, heading in enumerate(layout.headings) if heading.time_unit]
    times = grid.values(timed[-1]) if timed and timed[-1] not in layout.ignored else np.empty(0)
    time_format = "".join(header.get("TimeFormat", [])[:1])
    if time_format == "StartOfFile" or not len(times):
        return None
    start = _start(header, float(times[0])) - (0 if time_format == "TimeOfDay" else EXCEL_DAYS_TO_1970 * DAY)
    return start if start > 0 else None


def _header(grid: Grid, lines: Iterable[str]) -> Header:
    rows = (grid.cells(line) for line in lines)
    return {row[0][:-1]: row[1:] for row in rows if row and row[0].endswith("=")}


def _rates(grid: Grid, header: Header) -> list[Fraction]:
    return stated_rates(grid, [f"Sampling interval= {' '.join(header.get('Interval', [])).replace(',', '.')}"])[0]


def _headings(header: Header) -> list[Heading]:
    """Returns each channel's name and unit. A `UnitName` of `*` means that the unit is the one in `Range`."""
    titles, ranges, units = (header.get(key, []) for key in ("ChannelTitle", "Range", "UnitName"))
    count = max(filled(titles), filled(ranges))
    titles, ranges, units = titles + [""] * count, ranges + [""] * count, (units or ["*"] * count) + [""] * count
    return [
        Heading(titles[index], ranges[index].partition(" ")[2] if units[index] == "*" else units[index])
        for index in range(count)
    ]


def _times_at(body: Body, column: list[int], rows: Iterable[int]) -> dict[int, float]:
    times, done = dict[int, float](), 0
    for block in body.fetch(column):
        times |= {row: float(block[row - done, 0]) for row in rows if done <= row < done + len(block)}
        done += len(block)
    return times


def _start(header: Header, first_time: float) -> float:
    """When a block's first row was recorded, in seconds from any fixed moment. NaN if the file doesn't say."""
    if "".join(header.get("TimeFormat", [])[:1]) in ("StartOfFile", "TimeOfDay"):
        return first_time
    days = "".join(header.get("ExcelDateTime", [])[:1])
    return possible_values(days)[0] * DAY + first_time if re.fullmatch(NUMBER, days, re.I) else math.nan
