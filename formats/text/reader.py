"""Reading a text file: find the table, read its header, then survey its rows once."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import numpy as np

from sigloom.formats.contents import Annotation, Channel, ChannelGroup, Contents
from sigloom.formats.names import words_of
from sigloom.formats.options import TABLE_OPTIONS, ReadOptions
from sigloom.formats.rates import GIVE_RATE, MissingRateError
from sigloom.formats.tabular.choices import LEAVE_OUT, renamed, timed_by
from sigloom.formats.tabular.headings import UNSTATED, Heading
from sigloom.formats.tabular.long_form import refuse_long_form
from sigloom.formats.tabular.table import Table, channels_of
from sigloom.formats.tabular.unnamed_time import mark_unnamed_time
from sigloom.formats.text import labchart, makers, opensignals
from sigloom.formats.text.body import Body
from sigloom.formats.text.cells import Kind, kind_of
from sigloom.formats.text.descriptions import unplaced
from sigloom.formats.text.grid import Grid, find_grid
from sigloom.formats.text.header_rows import counts_rows, names_on_line
from sigloom.formats.text.layout import Layout, general_layout
from sigloom.formats.text.preamble import stated_rates
from sigloom.runtime.data.errors import InputError, listing
from sigloom.runtime.data.quantities import hertz

OPTIONS = TABLE_OPTIONS
#: A text column becomes annotations only if its name matches this. Other text may be a patient's name.
_LABEL_COLUMN = re.compile(r"mark|event|comment|label|annot|note|trigger|activity|stage|phase|remark", re.I)
TIME_ADVICE = 'To choose the time column or its unit, give --time-column, as in "1 [ms]", or "none" to go by --rate.'
#: A table is refused as transposed only if it has more columns than this, and over four times as many as rows.
#: Both are practical limits: a narrower table may just be a very short recording.
TRANSPOSED_ABOVE_COLUMNS = 64


def read(path: Path, rate: Fraction | None, options: ReadOptions) -> Contents:
    grid = find_grid(path.absolute(), options)
    if not (options.names or options.time_column) and (devices := opensignals.devices_in(grid)):
        return opensignals.read(grid, devices)
    layout = _layout(grid, options)
    for column, (heading, kind) in enumerate(zip(layout.headings, layout.grid.kinds, strict=True)):
        if column not in layout.ignored:
            refuse_long_form(column, heading.name, layout.grid.column(column), kind is Kind.TEXT)
    table, body = _table(layout, rate, finds_time=not options.time_column)
    if layout.format == labchart.FORMAT:
        channels, clock = labchart.channels(layout, table, body), labchart.clock(layout)
    else:
        channels, clock = _channels(layout, table, rate), None
    groups = [channel.group for channel in channels]
    annotations = _annotations(body.extras.remarks, max(groups, key=len)) if groups else []
    warnings = list(dict.fromkeys(table.warnings + body.extras.warnings))
    return Contents(layout.format, channels, annotations, warnings, clock=clock)


def _layout(grid: Grid, options: ReadOptions) -> Layout:
    """The layout that the header gives, with the user's names and time column in place of those that were found."""
    try:
        special = labchart.layout(grid) or makers.acqknowledge(grid) or makers.empatica(grid)
        layout = special or makers.with_maker_details(general_layout(grid))
    except InputError:
        if not options.names:
            raise
        layout = Layout(grid, [Heading() for _ in range(grid.width)], *stated_rates(grid, grid.preamble))
    if options.names:
        names = names_on_line(layout.grid, options.names) if isinstance(options.names, int) else options.names
        # A name may stand over a column that few rows reach or, in the file's own row of names, none.
        if isinstance(options.names, int) or len(names) <= max(map(len, grid.rows)):
            layout.grid = layout.grid.widened(len(names))
            layout.headings += [Heading() for _ in names[len(layout.headings) :]]
        layout.headings = renamed(layout.headings, names)
        layout.ignored = {column for column, name in enumerate(names) if name == LEAVE_OUT} | {
            column for column in layout.ignored if not names[column] or any(each.rate for each in layout.headings)
        }
    if options.time_column:
        layout.headings = timed_by(layout.headings, str(options.time_column))
    if not options.first_row:
        _skip_untimed_first_row(layout)
    layout.warnings.extend(unplaced(layout.grid, layout.headings, unit_is_given=bool(options.unit)))
    return layout


def _skip_untimed_first_row(layout: Layout) -> None:
    """Leaves out a first row that has no time. It holds a setting for each column, such as the sensor's own rate."""
    grid = layout.grid
    times = [column for column, heading in enumerate(layout.headings) if heading.time_unit is not None]
    if times == [0] and len(grid.rows) > 2 and not grid.rows[0][0] and all(row[0] for row in grid.rows[1:]):
        layout.grid = grid.without_first_row(grid.separator.join(grid.rows[0]))
        layout.warnings.append(f"Line {len(layout.grid.preamble)} has no time, so it was taken as part of the header.")


def _spare_times(layout: Layout, kept: set[int]) -> set[int]:
    """Time columns that time no column in `kept`, and a computer's clock beside the device's own."""
    grid, headings = layout.grid, layout.headings
    times = [column for column, heading in enumerate(headings) if heading.time_unit is not None]
    followers = {time: set(range(time + 1, stop)) for time, stop in pairwise([*times, grid.width])}
    if all(followers.values()):
        spare = {time for time, columns in followers.items() if not columns & kept}
        return spare if len(spare) < len(times) else set()
    dates = {time for time in times if grid.kinds[time] is not Kind.NUMBER}
    own = (time for time in set(times) - dates if {"sensor", "device"} & set(words_of(headings[time].name)))
    return dates if any(headings[time].time_unit and grid.rises(time) for time in own) else set()


def _unused_columns(layout: Layout) -> set[int]:
    """Columns that hold nothing: those left of the table, nameless ones between named ones, and an only time column."""
    grid, headings = layout.grid, layout.headings
    empty = {column for column in range(grid.width) if not grid.column(column)}
    times = {column for column, heading in enumerate(headings) if heading.time_unit is not None}
    nameless = {column for column, heading in enumerate(headings) if not heading.name} - times
    unused = empty & ((nameless if len(nameless) < grid.width else set()) | (times if len(times) == 1 else set()))
    return unused | set(range(grid.between_notes.start if grid.between_notes else 0))


def _table(layout: Layout, rate: Fraction | None, finds_time: bool) -> tuple[Table, Body]:
    grid, headings, labelled, skipped = layout.grid, {}, [], []
    ignored = layout.ignored | _unused_columns(layout)
    for column, (heading, kind) in enumerate(zip(layout.headings, grid.kinds, strict=True)):
        is_text = kind is Kind.TEXT or (kind is Kind.BLANK and Kind.TEXT in map(kind_of, grid.column(column)))
        if column in ignored:
            continue
        if (is_text or kind is Kind.BLANK) and _LABEL_COLUMN.search(heading.name) and heading.unit is None:
            labelled.append(column)
        elif is_text and heading.time_unit is not None and not (rate or layout.rates or _has_clock(layout)):
            cell = grid.column(column)[0][:40] if grid.column(column) else ""
            raise MissingRateError(
                f"Its column {heading.name!r} holds {cell!r}, which is not a time that gives a rate."
            )
        elif is_text:
            skipped.append(heading.name or f"column {column + 1}")
        elif kind not in (Kind.NUMBER, Kind.BLANK) and not finds_time and heading.time_unit is None:
            continue  # dates or times of day, which are of no use as a channel
        else:
            is_clock = kind not in (Kind.NUMBER, Kind.BLANK)
            headings[column] = replace(heading, time_unit=_clock_unit(grid.column(column))) if is_clock else heading
    for column in _spare_times(layout, set(headings)):
        headings.pop(column, None)
    if not headings:
        raise InputError("It has no column of numbers.")
    if skipped:
        layout.warnings.append(f"Text in {listing(skipped)} was left out.")
    # Drop extra time columns that hold dates or times of day, which are of no use as channels.
    times = [column for column, heading in headings.items() if heading.time_unit is not None]
    spare = [column for column in times[1:] if grid.kinds[column] not in (Kind.NUMBER, Kind.BLANK)]
    if len(spare) < len(times) - 1 or grid.kinds[times[0] if times else 0] is Kind.NUMBER:
        headings = {column: heading for column, heading in headings.items() if column not in spare}

    body = Body(grid, list(headings), labelled, keeps_empty_rows=True, next_table=layout.next_table)
    table = Table(headings, body.fetch, layout.rates, ragged=True, warnings=layout.warnings, time_advice=TIME_ADVICE)
    # The time is the first column, or follows a nameless count of the rows.
    first, *rest = headings
    for column in (first, *rest[: not headings[first].name and counts_rows(grid.column(first))]) if finds_time else ():
        if grid.kinds[column] is Kind.NUMBER:
            mark_unnamed_time(table, grid.values(column), rate, column)
    times = [column for column, heading in headings.items() if heading.time_unit is not None]
    body.keeps_empty_rows = not times
    # LabChart places its rows by counting them, so each is a sample.
    body.time = times[0] if len(times) == 1 and layout.format != labchart.FORMAT else None
    body.has_segments = layout.has_segments and not body.keeps_empty_rows
    return table, body


def _clock_unit(cells: list[str]) -> Fraction:
    """Returns 1 s as a clock column's unit, or `UNSTATED` if its cells are like `8:30`, which may be h:mm or m:ss."""
    return UNSTATED if all(re.fullmatch(r"\d+:\d\d", cell) for cell in cells) else Fraction(1)


def _has_clock(layout: Layout) -> bool:
    return any(
        kind.is_value and (kind is not Kind.NUMBER or heading.time_unit is not None or bool(heading.rate))
        for heading, kind in zip(layout.headings, layout.grid.kinds, strict=True)
    )


def _channels(layout: Layout, table: Table, rate: Fraction | None) -> list[Channel]:
    """The table's channels. An ambiguous rate from the header is used only if a time column confirms it."""
    timed = any(heading.time_unit is not None for heading in table.headings.values())
    if layout.ambiguous_rates and not layout.rates and not rate:
        if timed:
            with suppress(InputError):
                trial = replace(table, rates=layout.ambiguous_rates, warnings=[])
                channels = channels_of(trial, None)
                table.warnings += trial.warnings
                return channels
        elif not any(heading.rate for heading in table.headings.values()):
            raise MissingRateError(
                f"Its header gives {hertz(layout.ambiguous_rates[0])}, which may not be the sampling rate of its rows."
            )
    if not (timed or rate or layout.rates or any(heading.rate for heading in table.headings.values())):
        rising = [column + 1 for column in table.headings if layout.grid.rises(column)]
        if rising and len(table.headings) > 1 and not layout.grid.options.time_column:
            raise MissingRateError(
                f'It states no sampling rate. {GIVE_RATE} If column {rising[0]} holds times, give --time-column "'
                f'{rising[0]} [ms]" instead, with their unit.'
            )
    channels = channels_of(table, rate)
    rows = max((len(channel.group) for channel in channels), default=0)
    if not timed and len(channels) > max(TRANSPOSED_ABOVE_COLUMNS, 4 * rows):
        raise InputError(
            f"It has {len(channels)} columns but {rows} row(s), so each row seems to be a channel. "
            "Transpose it, to have one row for each sample."
        )
    return channels


def _annotations(remarks: list[tuple[int, str]], group: ChannelGroup) -> list[Annotation]:
    first_rows = np.cumsum([0, *(run.length for run in group.runs)])
    annotations = []
    for row, label in remarks:
        if row < first_rows[-1]:
            run = int(np.searchsorted(first_rows, row, side="right")) - 1
            annotations.append(
                Annotation(float((group.runs[run].start + row - int(first_rows[run])) / group.rate), label)
            )
    return annotations
