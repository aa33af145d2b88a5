"""An opened file: its channels as lazy signals, its annotations, and a summary."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from sigloom.formats import readers
from sigloom.formats.clocks import clock_of_times
from sigloom.formats.contents import Annotation, Channel, Contents
from sigloom.formats.counters import counters_among
from sigloom.formats.failures import reading
from sigloom.formats.jumps import Jumps, with_jumps_closed, with_jumps_noted
from sigloom.formats.names import printable, unique
from sigloom.formats.options import ReadOptions, flag, ignored
from sigloom.formats.rates import agree, contradiction
from sigloom.formats.signals import RecordedSignal, channels_between, find_gaps
from sigloom.formats.timed_rows import ANNOTATION_RATE, LONGEST_SECONDS, TimedRows
from sigloom.runtime.data.chunks import Array
from sigloom.runtime.data.errors import InputError, closest, listing
from sigloom.runtime.data.fence import fenced_off
from sigloom.runtime.data.ranges import Range, TimeLike
from sigloom.runtime.data.units import conversion, is_known
from sigloom.runtime.data.values import Events, RateLike
from sigloom.runtime.data.wires import Column

#: A file with more rows per second than this is taken as samples, and never as a list of events. A practical limit,
#: above any heart rate.
MOST_EVENTS_HZ = 20
#: A column of times that starts later than this, a week, is taken for a clock's count and not the recording's time.
LONGEST_ORIGIN = 7 * 86400


def read(
    path: str | os.PathLike[str],
    rate: RateLike | None = None,
    *,
    jumps: Jumps | None = None,
    unit: str | None = None,
    first_row: int | None = None,
    names: Sequence[str] | int | None = None,
    time_column: str | int | None = None,
    separator: str | None = None,
    start: TimeLike | None = None,
    end: TimeLike | None = None,
) -> Recording:
    """Open a recording. `rate` and `unit` are for a file that states none; one that contradicts the file is refused.

    Where the clock jumps by days, the samples are refused unless `jumps` is "close" or "keep".
    `start` and `end` choose a range of every signal, as its `between` does, and of the annotations.
    The rest are for a table whose layout isn't found rightly. Rows and columns count from 1.
    `first_row` is the row of the first sample. `names` has a name for each column, such as "EMG [uV]" or "-" to leave
    it out, or is the number of the row that holds them. `time_column` is a column's name or number, maybe with a unit
    as in "2 [ms]", or "none". `separator` is one character, or "tab" or "space".
    A file that is plainly a list of events, such as a run's beats.csv, has annotations and no channels.
    """
    keywords = dict(locals())
    return open_recording(Path(keywords.pop("path")), ReadOptions(**keywords))


def open_recording(file: Path, options: ReadOptions) -> Recording:
    recording = _open_whole(file, options)
    if options.has_range:
        with reading(file):
            recording.choose_range(options)
    return recording


def _open_whole(file: Path, options: ReadOptions) -> Recording:
    given, jumps = options.exact_rate, options.jumps
    try:
        contents = _read_contents(file, options)
    except InputError:
        if (listed := _read_plain_list(file, options)) is None:
            raise
        return listed
    if not given and _is_sparse(contents) and (listed := _read_plain_list(file, options)):
        return listed
    if jumps != "keep":
        contents = with_jumps_closed(contents) if jumps == "close" else with_jumps_noted(contents)
    return Recording(file, contents, keeps_jumps=jumps == "keep", unit=options.unit)


def listed_rows(file: Path, only_if_plain: bool = False) -> TimedRows | None:
    """The rows of a file that is a list of events or spans. None for any other."""
    with reading(file):
        if readers.module_for(file) not in ("text.reader", "readers.parquet"):
            return None
        from sigloom.formats.readers.lists import read_list

        return read_list(file, only_if_plain)


def _read_plain_list(file: Path, options: ReadOptions) -> Recording | None:
    if options.describes_table:
        return None
    try:
        rows = listed_rows(file, only_if_plain=True)
    except InputError:
        return None
    if rows is None:
        return None
    labels = ["event"] * len(rows) if rows.labels is None else rows.labels.tolist()
    contents = Contents("list of events", [], list(map(Annotation, rows.times.tolist(), labels)), list(rows.warnings))
    contents.warnings += ignored(["unit"] if options.unit else [], contents.format)
    return Recording(file, contents, listed=replace(rows, rate=options.exact_rate or rows.rate, warnings=()))


def _read_contents(file: Path, options: ReadOptions) -> Contents:
    given = options.exact_rate
    with reading(file):
        contents = readers.read(file, options)
        # A header may name any path. Its data are taken to be part of it only if they lie beside it.
        beside = file.resolve().parent
        for companion in (each for each in contents.companions if each.resolve().parent != beside):
            if refusal := fenced_off(companion):
                raise InputError(refusal)
        if not any(len(channel.group) for channel in contents.channels) and not contents.annotations:
            raise InputError(" ".join(["It holds no samples.", *contents.warnings]))
        stated = {channel.group.rate for channel in contents.channels}
        if given and stated and not any(agree(given, stated_rate) for stated_rate in stated):
            raise contradiction(given, stated)
    return contents


def _is_sparse(contents: Contents) -> bool:
    """Whether the samples are so few that they may be events. A list of steady beats can look like a slow signal."""
    groups = {channel.group for channel in contents.channels}
    return all(sum(run.length for run in group.runs) < MOST_EVENTS_HZ * len(group) / group.rate for group in groups)


class Recording:
    """The channels of one file, which share a time zero. Samples are read when they are asked for."""

    #: The range of time that was chosen on opening, if any.
    range: Range | None = None

    def __init__(
        self,
        path: Path,
        contents: Contents,
        keeps_jumps: bool = False,
        listed: TimedRows | None = None,
        unit: str | None = None,
    ) -> None:
        self.path, self._keeps_jumps, self._listed = path, keeps_jumps, listed
        companions = [file for file in dict.fromkeys(contents.companions) if file != path.absolute()]
        # A WFDB record may be opened by its name, which is not a file.
        self.files = [path.absolute(), *companions] if path.is_file() else companions
        self.format = contents.format
        self._clock = contents.clock or clock_of_times(channel.group for channel in contents.channels)
        self.warnings = list(contents.warnings)
        names = unique(channel.name for channel in contents.channels)
        self._channels = {
            name: replace(channel, name=name, unit=printable(channel.unit))
            for name, channel in zip(names, contents.channels, strict=True)
        }
        with reading(path):
            #: Whether each column that is no signal is a "counter" or a "clock". They can be taken by name only.
            self.counters = counters_among(self._channels)
            if unit:
                self._channels |= _with_unit([self._channels[name] for name in self.channels], unit)
        self.warnings += _unknown_unit_warnings([self._channels[name] for name in self.channels])
        inside = [note for note in contents.annotations if 0 <= note.time < LONGEST_SECONDS]
        self._annotations = sorted(inside, key=lambda note: note.time)
        if outside := len(contents.annotations) - len(inside):
            self.warnings.append(f"{outside} annotation(s) lie outside the recording, and were left out.")

    @property
    def channels(self) -> list[str]:
        """The signals' names, made unique, in file order. The `counters` are not among them."""
        return [name for name in self._channels if name not in self.counters]

    @property
    def duration(self) -> float:
        """The seconds to the end of the longest channel or, in a file with none, of the annotations."""
        lengths = [float(len(channel.group) / channel.group.rate) for channel in self._channels.values()]
        return max(lengths) if lengths else self.rows.value("events").duration

    def choose_range(self, options: ReadOptions) -> None:
        groups = [channel.group for channel in self._channels.values()]
        # Nobody would give a range in a clock's own count, such as Unix time.
        origins = [group.origin for group in groups if 1.5 / group.rate < abs(group.origin) < LONGEST_ORIGIN]
        counted = [f"Its times start at {first:.10g} s, but a range counts from the first sample." for first in origins]
        try:
            self.range, warnings = options.range_in(self.duration)
        except InputError as error:
            raise InputError(" ".join([str(error), *counted[:1]])) from None
        self.warnings += [*counted[:1], *warnings]
        if groups and all(len({round(edge * group.rate) for edge in self.range}) == 1 for group in groups):
            raise InputError(f"There is no sample from {self.range}. Choose a longer range.")

    def __iter__(self) -> Iterator[str]:
        return iter(self.channels)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name in self._channels

    def __getitem__(self, names: str | Sequence[str]) -> RecordedSignal:
        """One channel by its name, or several of one rate by a list of names."""
        several = isinstance(names, Sequence) and not isinstance(names, str)
        chosen = [self._channel(name) for name in names] if several else [self._channel(names)]
        signal = RecordedSignal(chosen, self.files, has_channel_axis=several, keeps_jumps=self._keeps_jumps)
        signal.clock = self._clock
        return signal.between(*self.range) if self.range else signal

    def _channel(self, name: object) -> Channel:
        if isinstance(name, str) and name in self._channels:
            return self._channels[name]
        if not self._channels:
            raise InputError(f"{self.path} has no channel {name!r}: it holds only annotations.")
        containing = (known for known in self._channels if str(name).casefold() in known.casefold())
        match = closest(str(name), self._channels) or next(containing, None)
        hint = f" Did you mean {match!r}?" if match else ""
        raise InputError(f"{self.path} has no channel {name!r}.{hint} It has {listing(self._channels)}.")

    @cached_property
    def annotations(self) -> Events:
        """The annotations as events, with a `label` and, if the file gives any, a `duration` in seconds.

        If the file is a list of events, they have that list's columns.
        """
        return (self.rows.between(*self.range) if self.range else self.rows).value("events")

    @cached_property
    def rows(self) -> TimedRows:
        """The annotations with their times in seconds, not yet converted to sample indices."""
        if self._listed is not None:
            return self._listed
        notes = self._annotations
        labels = np.array([printable(note.label) for note in notes], dtype=str)
        columns: dict[Column, Array] = {Column("label"): labels}
        if any(note.duration is not None for note in notes):
            durations = [math.nan if note.duration is None else note.duration for note in notes]
            columns[Column("duration")] = np.array(durations)
        knows_beats = any(note.is_beat is not None for note in notes)
        return TimedRows(
            self.path.name,
            np.array([note.time for note in notes], float),
            columns,
            labels=labels,
            is_beat=np.array([note.is_beat for note in notes], bool) if knows_beats else None,
            rate=max((channel.group.rate for channel in self._channels.values()), default=ANNOTATION_RATE),
            files=self.files,
        )

    def describe(self) -> dict[str, Any]:
        """Channels, counters, gaps, annotations and warnings, ready for JSON. Lengths leave the gaps out."""
        channels, (start, end) = [self._channels[name] for name in self.channels], self.range or (0, math.inf)
        if self.range:
            channels = channels_between(channels, lambda rate: (round(start * rate), round(end * rate)))
        with reading(self.path):
            gaps = find_gaps(channels)
        return {
            "file": str(self.path),
            "format": self.format,
            **({"range": [start, end]} if self.range else {}),
            "channels": [_summary(channel, gaps[channel.name], start) for channel in channels],
            "counters": [{"name": name, "kind": role} for name, role in self.counters.items()],
            "annotations": [
                {"time": note.time, "duration": note.duration, "label": printable(note.label)}
                for note in self._annotations
                if start <= note.time < end
            ],
            "warnings": list(self.warnings),
        }

    def __repr__(self) -> str:
        return f"<Recording {self.path.name}: {self.format}, {listing(self.channels) or 'no channels'}>"


def _with_unit(channels: list[Channel], unit: str) -> dict[str, Channel]:
    """Gives `unit` to the channels that state none. It is refused if they all state another."""
    stated = dict.fromkeys(channel.unit for channel in channels)
    if stated and not any(conversion(each, unit) == 1 for each in stated):
        raise InputError(f"It states {listing(stated)}, but the unit given is {unit!r}. Leave out {flag('unit')}.")
    return {channel.name: replace(channel, unit=channel.unit or unit) for channel in channels}


def _unknown_unit_warnings(channels: list[Channel]) -> list[str]:
    unknown = [channel for channel in channels if not is_known(channel.unit)]
    if not unknown:
        return []
    units, names = dict.fromkeys(each.unit for each in unknown), (each.name for each in unknown)
    return [
        f"sigloom doesn't know the unit {listing(units)}, of {listing(names)}. Those samples are passed on as they "
        "are, but can't be converted, and other programs may take them for volts."
    ]


def _summary(channel: Channel, gaps: Sequence[tuple[int, int]], since: float) -> dict[str, Any]:
    rate = channel.group.rate
    samples = len(channel.group) - sum(stop - start for start, stop in gaps)
    return {
        "name": channel.name,
        "rate": float(rate),
        "unit": channel.unit,
        "samples": samples,
        "seconds": float(samples / rate),
        "gaps": [[float((round(since * rate) + edge) / rate) for edge in gap] for gap in gaps],
    }
