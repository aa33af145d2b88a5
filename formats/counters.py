"""Counters and clocks: telling them from signals, and finding lost samples from a device's sample counter."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sigloom.formats.contents import Channel, ChannelGroup, Run
from sigloom.formats.names import words_of
from sigloom.formats.tabular.headings import seconds_in, time_unit_of
from sigloom.formats.tabular.timing import UNIX_TIMES
from sigloom.runtime.data.chunks import Samples
from sigloom.runtime.data.errors import InputError

Role = Literal["counter", "clock"]

#: These match a name's words. `Sub Frame`, `DeviceFrame`, `nSeq`, `Packet Counter` and `Sample #` are counters.
_COUNTER = re.compile(
    r"(?:.* )?(?:(?:sub|n)?(?:sample|frame|packet|package|scan|row|record|seq|sequence|item|point)s?"
    r" ?(?:index|idx|ind|id|n[or]?|num|number|count|counter|cnt)?|counter|index|idx)(?: \d+)?"
    r"|n[or]?|i|id|count|cnt|num|number|unnamed 0|#"
)
_CLOCK = re.compile(r"\b(?:[a-z]*time(?:stamps?)?|clock|ticks?|millis|micros|epoch|ts|utc)\b")
_UNITS_OF_COUNTS = ("", "1", "#", "count", "counts", "frame", "frames", "sample", "samples", "ticks", "no_units")
#: The share of its forward steps that a counter's usual step must have, and the share of a clock's steps that may go
#: back. Practical limits, which allow for lost packets and for wrapping.
STEADY_SHARE, BACKWARD_SHARE = 0.9, 0.02
#: The fewest rows in which a column with no name can show that it counts. A practical limit.
FEWEST_COUNTS = 20


def is_counter(name: str) -> bool:
    return bool(_COUNTER.fullmatch(" ".join(words_of(name)) or name))


def counters_among(channels: Mapping[str, Channel]) -> dict[str, Role]:
    """The channels that count samples or tell the time. A file whose channels all seem to has none.

    Both the name and the first values must fit, since `index` may be a finger, and `samples` the signal itself. A
    column with no name is a clock only if it holds Unix time.
    """
    suspects: dict[ChannelGroup, dict[str, Role]] = {}
    for name, channel in channels.items():
        if len(channel.group) > 2 and (role := _role_by_name(channel)):
            suspects.setdefault(channel.group, {})[name] = role
    found: dict[str, Role] = {"1": "counter"} if _starts_with_a_count(channels) else {}
    for group, roles in suspects.items():
        block = _first_block(group, [channels[name].column for name in roles])
        for (name, role), values in zip(roles.items(), block.T, strict=True):
            known = values[np.isfinite(values)]
            if (counts if role == "counter" else _ticks)(known) and (not name.isdecimal() or _is_unix_time(known[0])):
                found[name] = role
    return {name: found[name] for name in channels if name in found} if len(found) < len(channels) else {}


def _first_block(group: ChannelGroup, columns: list[int]) -> Samples:
    return next(filter(len, group.fetch(columns)), np.empty((0, len(columns))))


def _starts_with_a_count(channels: Mapping[str, Channel]) -> bool:
    """Whether the first column has no name and goes up in ones, while the next is no such ramp."""
    pair = list(channels.values())[:2]
    if len(pair) < 2 or pair[0].name != "1" or pair[0].unit or pair[0].group is not pair[1].group:
        return False
    block = _first_block(pair[0].group, [channel.column for channel in pair])
    first, second = block[np.isfinite(block).all(axis=1)].T
    if len(first) < FEWEST_COUNTS or not counts(first):
        return False
    return bool(np.mean(np.diff(first) == 1) >= STEADY_SHARE and np.any(second[1:] < second[:-1]))


def _role_by_name(channel: Channel) -> Role | None:
    if channel.unit.lower() not in _UNITS_OF_COUNTS:
        return "clock" if seconds_in(channel.unit) else None
    if is_counter(channel.name):
        return "counter"
    is_clock = time_unit_of(channel.name, None) is not None or _CLOCK.search(" ".join(words_of(channel.name)))
    is_nameless = channel.name.isdecimal() and not channel.unit
    return "clock" if is_clock or is_nameless else None


def _is_unix_time(value: float) -> bool:
    """Whether this is a date from 2001 to 2065, in seconds, ms, µs or ns."""
    return any(UNIX_TIMES[0] < value / 1000**power < UNIX_TIMES[1] for power in range(4))


def counts(values: Samples) -> bool:
    """Whether these are whole numbers that rise by one usual step. They may rest, as a frame does, and start again."""
    if not len(values) or values.min() < 0 or np.any(values != np.rint(values)):
        return False
    steps = np.diff(values)
    rises = steps[steps > 0]
    if not len(rises):
        return not steps.any()
    return bool(np.mean(rises == np.median(rises)) >= STEADY_SHARE)


def _ticks(values: Samples) -> bool:
    with np.errstate(over="ignore"):
        steps = np.diff(values)
    return bool((steps < 0).sum() < BACKWARD_SHARE * (steps > 0).sum())


@dataclass
class CounterSkips:
    """Counts the skips in a column that may be a sample counter.

    The value at which the counter wraps is unknown, so only forward skips are detected.
    """

    rows: int = 0
    unit_steps: int = 0
    skips: int = 0
    first_row: int = 0
    latest: float = math.nan

    def add(self, counts: Samples) -> None:
        with np.errstate(invalid="ignore", over="ignore"):
            steps = np.diff(counts, prepend=self.latest)
        if not self.skips:
            self.first_row = self.rows + int((steps > 1).argmax())
        self.unit_steps += int((steps == 1).sum())
        self.skips += int((steps > 1).sum())
        self.rows, self.latest = self.rows + len(counts), counts[-1]

    def warnings(self, name: str) -> list[str]:
        # A column that mostly doesn't step by one is not a counter.
        if not self.skips or self.unit_steps < self.rows / 2:
            return []
        return [
            f"Column {name!r} skips {self.skips} time(s), first at data row {self.first_row + 1}, so samples may have "
            "been lost. The rows were taken as unbroken; a time column would keep the gaps."
        ]


def runs_from_counter(blocks: Iterable[Samples], warnings: list[str]) -> list[Run]:
    """Finds the unbroken runs of samples from a counter that steps by one and wraps at a power of two."""
    rows, highest, previous = 0, 0, None
    skips: list[tuple[int, int]] = []
    for block in filter(len, blocks):
        if not np.all((block >= 0) & (block <= 2**32)):
            raise InputError("Its sample counter holds a value that is no count. Export it again.")
        counts = block.astype(np.int64)
        steps = np.diff(counts, prepend=counts[0] - 1 if previous is None else previous)
        highest = max(highest, int(counts.max()))
        skip_rows = np.flatnonzero((steps % (1 << highest.bit_length()) > 1) & (steps != 1))
        skips += zip((rows + skip_rows).tolist(), steps[skip_rows].tolist(), strict=True)
        rows, previous = rows + len(counts), counts[-1]
    if not skips:
        return [Run(0, rows)]
    if len(skips) > rows / 2:
        warnings.append("The sample counter doesn't step by one, so it can't show whether samples were lost.")
        return [Run(0, rows)]
    runs, first_row, lost = [], 0, 0
    for row, step in skips:
        runs.append(Run(first_row + lost, row - first_row))
        first_row, lost = row, lost + (step - 1) % (1 << highest.bit_length())
    warnings.append(
        f"The sample counter skips {len(skips)} time(s): at least {lost} sample(s) were lost. Those are gaps."
    )
    return [*runs, Run(first_row + lost, rows - first_row)]
