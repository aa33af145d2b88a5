"""Turning a table's columns into channels: which hold the time, what rate each has, and where it ends."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, nullcontext
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from sigloom.formats.contents import Channel, ChannelGroup, Fetch, Run
from sigloom.formats.counters import CounterSkips, is_counter
from sigloom.formats.names import unique
from sigloom.formats.rates import MissingRateError
from sigloom.formats.spool import Spool
from sigloom.formats.tabular.clock import Clock
from sigloom.formats.tabular.headings import UNSTATED, Heading
from sigloom.formats.tabular.timing import RateClaims, clock_of, rate_with_times, rate_without_times
from sigloom.runtime.data.chunks import Samples
from sigloom.runtime.data.errors import InputError, listing

#: A sanity limit on a time, in the column's own unit. Unix time in nanoseconds, about 2e18, still passes.
LARGEST_TIME = 1e19
#: A column that ends before this share of the rows may have a lower rate than the others. A practical limit.
SHORT_SHARE = 0.9


@dataclass
class Table:
    #: The headings by column number. Columns that are not listed are left out.
    headings: dict[int, Heading]
    fetch: Fetch
    #: The rates that the header states for the whole table. More than one means that the header is ambiguous.
    rates: Sequence[Fraction] = ()
    #: Whether channels may end at different rows, as in text, so that trailing blanks are not missing samples.
    ragged: bool = False
    warnings: list[str] = field(default_factory=list)
    #: Added to an error about the times, if the reader has an option that gets past it.
    time_advice: str = ""


@dataclass
class _PendingGroup:
    """Columns on one clock, and what a pass over the table found out about them."""

    columns: list[int]
    time: int | None = None
    rate: Fraction | None = None
    times: Spool | None = None
    clock: Clock | None = None
    rows: int = 0
    #: `untimed` counts the rows since the last row that had a time. `latest` is that time.
    untimed: int = 0
    latest: float = np.nan

    def add_times(self, column: Samples) -> None:
        """Stores the next block of times. A blank repeats the time before it, but trailing blanks are not stored."""
        assert self.times is not None
        known = np.flatnonzero(~np.isnan(column))
        if not known.size:
            self.untimed += len(column)
            return
        if np.abs(column[known]).max() > LARGEST_TIME:
            raise InputError("Its time column holds an absurd value. Correct it, or remove it and give --rate.")
        if np.isnan(self.latest) and self.untimed + known[0]:
            raise InputError("Its first data row has no time. Fill it in, or remove the row.")
        repeats = np.diff(np.concatenate([[-self.untimed], known, [known[-1] + 1]]))
        self.times.append(np.repeat(np.append(self.latest, column[known]), repeats))
        self.untimed, self.latest = len(column) - known[-1] - 1, column[known[-1]]


def channels_of(table: Table, rate: Fraction | None) -> list[Channel]:
    """Makes the table's channels. A single pass over it finds every length, rate and gap."""
    with _advising(table):
        groups = _groups(table)
    if not groups:
        raise InputError(" ".join(["It has no column of numbers besides the time.", *table.warnings]))
    with ExitStack() as spools:
        for group in groups:
            if group.time is not None:
                group.times = spools.enter_context(closing(Spool(1)))
        _survey(table, groups)
        groups = [group for group in groups if group.rows]
        # With several groups, the user's rate need not fit them all, so the caller checks it against the result.
        claims = [
            RateClaims([group.rate] if group.rate else table.rates, rate if len(groups) == 1 else None)
            for group in groups
        ]
        for group, claim in zip(groups, claims, strict=True):
            with _advising(table) if group.time is not None else nullcontext():
                _decide_rate(group, table, claim, rate)
        zero = min((group.clock.start for group in groups if group.clock), default=0.0)
        finished = [_channel_group(group, table, zero) for group in groups]
    group_of = {
        column: channel_group for group, channel_group in zip(groups, finished, strict=True) for column in group.columns
    }
    return [
        Channel(table.headings[column].name, table.headings[column].unit or "", group_of[column], column)
        for column in sorted(group_of)
    ]


@contextmanager
def _advising(table: Table) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(f"{error} {table.time_advice}".rstrip()) from None


def _groups(table: Table) -> list[_PendingGroup]:
    headings = table.headings
    times = [column for column, heading in headings.items() if heading.time_unit is not None]
    if _come_in_pairs(times, headings):
        clocks = {column: max(time for time in times if time <= column) for column in headings}
    elif len({headings[time].name for time in times}) < len(times) - 1:
        raise InputError("It has several time columns of one name. Put each just before the channels that it times.")
    else:
        # Prefer a time column that states its unit. The other time columns become ordinary channels.
        times = sorted(times, key=lambda column: headings[column].time_unit == UNSTATED)[:1]
        clocks = dict.fromkeys(headings, times[0]) if times else {}
    groups: dict[tuple[int | None, Fraction | None], _PendingGroup] = {}
    for column, heading in headings.items():
        if column not in times:
            key = (clocks.get(column), heading.rate)
            groups.setdefault(key, _PendingGroup([], *key)).columns.append(column)
    return list(groups.values())


def _come_in_pairs(times: list[int], headings: dict[int, Heading]) -> bool:
    """Whether there are several time columns, each of which times the columns that follow it."""
    if len(times) < 2 or times[0] != min(headings) or len({headings[time].time_unit for time in times}) > 1:
        return False
    same_name = len({headings[time].name for time in times}) == 1
    return all(time + 1 not in times and (same_name or time + 1 in headings) for time in times)


def _survey(table: Table, groups: list[_PendingGroup]) -> None:
    """Reads the table once to find each group's length and spool its times. Warns of blanks and counter skips."""
    columns = list(table.headings)
    position_of = {column: number for number, column in enumerate(columns)}
    rows, filled, last = 0, np.zeros(len(columns), int), np.zeros(len(columns), int)
    untimed = (column for group in groups if group.time is None for column in group.columns)
    counters = {column: CounterSkips() for column in untimed if is_counter(table.headings[column].name)}
    for block in filter(len, table.fetch(columns)):
        for column, skips in counters.items():
            skips.add(block[:, position_of[column]])
        if table.ragged and len(groups) > 1:
            block = _without_padding(block, groups, position_of)
        present = ~np.isnan(block)
        filled += present.sum(axis=0)
        last = np.where(present.any(axis=0), rows + len(block) - present[::-1].argmax(axis=0), last)
        rows += len(block)
        for group in groups:
            if group.time is not None:
                with _advising(table):
                    group.add_times(block[:, position_of[group.time]])
    for column, skips in counters.items():
        table.warnings += skips.warnings(table.headings[column].name)
    for group in groups:
        own = [position_of[column] for column in (*group.columns, group.time) if column is not None]
        group.rows = int(last[own].max()) if table.ragged and (len(groups) > 1 or group.time is not None) else rows
    if table.ragged:
        _warn_of_blanks(table, groups, dict(zip(columns, zip(filled, last, strict=True), strict=True)))


def _warn_of_blanks(table: Table, groups: list[_PendingGroup], extents: dict[int, tuple[int, int]]) -> None:
    """`extents` gives each column's count of values, and the row after its last one."""
    rows = dict(sorted((column, group.rows) for group in groups for column in group.columns))
    with_blanks, cut_short = list[str](), list[str]()
    # Columns that all end together are no sign of different rates, however long the times go on.
    longest = max((extents[column][1] for column in rows), default=0)
    for column, name in zip(rows, unique(table.headings[column].name for column in rows), strict=True):
        count, end = extents[column]
        if count < rows[column]:
            (cut_short if 1 < count == end < SHORT_SHARE * min(rows[column], longest) else with_blanks).append(name)
    if with_blanks:
        table.warnings.append(f"Blank cells in {listing(with_blanks)} were read as missing samples.")
    if cut_short:
        table.warnings.append(
            f"The values of {listing(cut_short)} end early, and the rest were read as missing samples. "
            "If that is because of a lower rate, their times are wrong: export each rate on its own."
        )


def _without_padding(block: Samples, groups: list[_PendingGroup], position_of: dict[int, int]) -> Samples:
    """Blanks the rows in which a slower group has run out, and both its time and its samples are padded with zeros."""
    block = block.copy()
    for group in groups:
        if group.time is not None:
            own = [position_of[column] for column in (group.time, *group.columns)]
            has_begun = np.fmax.accumulate(np.append(group.latest, block[:, own[0]]))[1:] > 0
            block[np.ix_(np.flatnonzero(has_begun & ~block[:, own].any(axis=1)), np.array(own))] = np.nan
    return block


def _decide_rate(group: _PendingGroup, table: Table, claims: RateClaims, given: Fraction | None) -> None:
    if group.time is not None and group.times is not None and len(group.times) > 1:
        group.clock = clock_of(table.headings[group.time], group.times, RateClaims(claims.stated, given))
        if given and not claims.stated and group.clock.allows(given):
            claims = RateClaims(given=given)
        group.rate = rate_with_times(group.clock, claims, table.warnings)
    elif group.time is not None and not claims.stated and not given:
        raise MissingRateError("It has fewer than two times, which give no sampling rate.")
    else:
        group.rate = rate_without_times(claims if claims.stated else RateClaims(given=given))


def _channel_group(group: _PendingGroup, table: Table, zero: float) -> ChannelGroup:
    assert group.rate
    runs = group.clock.runs(group.rate, zero) if group.clock else [Run(0, group.rows)]
    if untimed := group.rows - sum(run.length for run in runs):
        runs[-1] = Run(runs[-1].start, runs[-1].length + untimed)
        name = table.headings[group.columns[0]].name
        table.warnings.append(f"The last {untimed} sample(s) of {name!r} have no time, and were taken to follow on.")
    if len(runs) > 1:
        first = float(runs[0].stop / group.rate)
        table.warnings.append(f"The time column skips {len(runs) - 1} time(s), first at {first:g} s. Those are gaps.")
    return ChannelGroup(group.rate, runs, table.fetch, origin=zero)
