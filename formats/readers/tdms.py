"""NI's TDMS, as LabVIEW and DAQmx write it, through npTDMS."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Container, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from nptdms import TdmsFile
from nptdms.log import log_manager

from sigloom.formats.contents import (
    Annotation,
    Channel,
    ChannelGroup,
    Contents,
    Run,
    as_samples,
    row_ranges,
    rows_per_block,
)
from sigloom.formats.failures import logged_by, parsing
from sigloom.formats.rates import MissingRateError, written_rate
from sigloom.formats.tabular.headings import Heading, seconds_in
from sigloom.formats.tabular.table import Table, channels_of
from sigloom.runtime.data.chunks import Array, Samples
from sigloom.runtime.data.errors import InputError, listing

#: The interval in seconds that LabVIEW gives a waveform whose own was never set.
DEFAULT_INCREMENT = 1.0
#: A start before this is LabVIEW's zero date, in 1904, or a time counted from it, which no clock gave.
EARLIEST_DATE = np.datetime64("1971")
#: Opening reads the header of every segment. A buffer of about that size leaves the samples between them unread.
HEADER_BUFFER = 256
SECOND = np.timedelta64(1, "s")


class _Zero(NamedTuple):
    """When the first sample was taken: so many seconds after a date, or after the start of an undated clock."""

    date: np.datetime64 | None = None
    seconds: float = 0.0


@dataclass(frozen=True)
class _Columns:
    """Channels of one group and of one length."""

    path: Path
    group: str
    names: tuple[str, ...]

    def fetch(self, columns: Sequence[int], start: int, stop: int) -> Iterator[Samples]:
        with _opened(self.path) as file:
            channels = [file[self.group][self.names[column]] for column in columns]
            step = rows_per_block(len(columns))
            with _logged():
                firsts = [next(filter(len, channel.data_chunks()))[:] for channel in channels]
            # npTDMS reads a stored chunk whole for any part of it, and one chunk may be the whole channel.
            origins, ahead = [values[0] for values in firsts], max(step, *map(len, firsts))
            del firsts
            for first, last in row_ranges(start, stop, ahead):
                with _logged():
                    stored = [channel.read_data(first, last - first) for channel in channels]
                for row, end in row_ranges(0, last - first, step):
                    yield np.column_stack(
                        [_numbers(values[row:end], origin) for values, origin in zip(stored, origins, strict=True)]
                    )

    def up_to(self, length: int, columns: Sequence[int]) -> Iterator[Samples]:
        return self.fetch(columns, 0, length)


@contextmanager
def _logged() -> Iterator[list[logging.LogRecord]]:
    """npTDMS has a handler of its own that writes to the terminal."""
    handler = log_manager.console_handler
    level = handler.level
    handler.setLevel(logging.CRITICAL)
    try:
        with logged_by("nptdms") as records:
            yield records
    finally:
        handler.setLevel(level)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    # Given a path, npTDMS would trust an index file beside it, which may be left from another recording.
    with parsing("TDMS"), path.open("rb", buffering=HEADER_BUFFER) as stream:
        with _logged():
            file = TdmsFile.open(stream)
        yield file


def _numbers(values: Array, origin: Any) -> Samples:
    """Dates become seconds from `origin`."""
    return as_samples((values - origin) / SECOND if values.dtype.kind == "M" else values)


def read(path: Path, rate: Fraction | None) -> Contents:
    contents, path = Contents("TDMS", []), path.absolute()
    with _logged() as records, _opened(path) as file:
        if file.file_status.incomplete_final_segment or _ends_in_a_cut_segment(path):
            contents.warnings.append("The file is cut short or was not closed. Its whole samples were read.")
        stored = [channel for group in file.groups() for channel in group.channels() if len(channel)]
        if any(len(channel) > 8 * path.stat().st_size for channel in stored):
            raise ValueError("a channel claims more samples than the file has room for")
        found, zero = _waveform_channels(path, _waveforms(stored))
        has_waveforms, lists = bool(found), []
        for columns, is_longest in _tables(stored, set(found)):
            if is_longest and not has_waveforms and any(map(_is_signal, columns)):
                zero = zero if found else _zero_of(columns)
                found |= _table_channels(path, columns, rate, contents.warnings)
            elif any(map(_is_text, columns)) and any(map(_is_time, columns)):
                lists.append(columns)
            else:
                with suppress(InputError):  # the user's rate can't be that of channels of other lengths too
                    found |= _table_channels(path, columns, None, contents.warnings)
        unread = [channel for channel in stored if channel not in found and not _is_time(channel)]
        for columns in lists:
            if events := _events(columns, zero):
                contents.annotations += events
                unread = [channel for channel in unread if channel not in columns or not _is_text(channel)]
    if any(record.name == "nptdms.scaling" for record in records):
        contents.warnings.append("It has a kind of scale that npTDMS doesn't know, so those channels are not scaled.")
    if unread:
        names = listing(f"{channel.group_name}.{channel.name}" for channel in unread)
        contents.warnings.append(f"Channels that are not numbers or have no rate were left out: {names}.")
    if zero.date is not None:
        contents.clock = float((zero.date - np.datetime64("1970")) / SECOND) + zero.seconds
    repeats = Counter(one.name for one in found.values())
    contents.channels = [
        replace(one, name=f"{channel.group_name}.{one.name}") if repeats[one.name] > 1 else one
        for channel in stored
        if (one := found.get(channel))
    ]
    return contents


def _tables(stored: list[Any], waveforms: Container[Any]) -> list[tuple[list[Any], bool]]:
    """The other channels, gathered by group and length, and whether each such table is as long as any channel."""
    tables: dict[tuple[str, int], list[Any]] = {}
    for channel in stored:
        if channel not in waveforms:
            tables.setdefault((channel.group_name, len(channel)), []).append(channel)
    longest = max((len(channel) for channel in stored if _is_signal(channel)), default=0)
    return [(columns, length == longest) for (_, length), columns in tables.items()]


def _ends_in_a_cut_segment(path: Path) -> bool:
    """Whether the segments' stated sizes miss the file's end. npTDMS passes over a last one with a cut header."""
    with path.open("rb", buffering=0) as file:
        size, position = file.seek(0, 2), 0
        while position < size:
            file.seek(position)
            lead_in = file.read(28)
            is_big_endian = len(lead_in) > 4 and lead_in[4] & 0x40
            position += 28 + int.from_bytes(lead_in[12:20], "big" if is_big_endian else "little")
    return position != size


def _increment(channel: Any) -> float:
    """A waveform's interval in seconds. 0 for any other channel, a spectrum included."""
    unit = seconds_in(str(channel.properties.get("wf_xunit_string") or "s"))
    return float(channel.properties.get("wf_increment", 0) * (unit or 0)) if channel.dtype.kind in "fiub" else 0.0


def _waveforms(channels: list[Any]) -> list[Any]:
    """The channels that state their interval. If all have LabVIEW's default, none is believed."""
    timed = [channel for channel in channels if _increment(channel) > 0 and not _is_time(channel)]
    return timed if any(_increment(channel) != DEFAULT_INCREMENT for channel in timed) else []


def _start_date(channel: Any) -> np.datetime64 | None:
    date = channel.properties.get("wf_start_time")
    return date if isinstance(date, np.datetime64) and date > EARLIEST_DATE else None


def _waveform_channels(path: Path, waveforms: list[Any]) -> tuple[dict[Any, Channel], _Zero]:
    """Channels placed by their start times, from the earliest. Those on one clock are fetched together."""
    first_date = min((date for channel in waveforms if (date := _start_date(channel)) is not None), default=None)
    starts = [
        (0.0 if (date := _start_date(channel)) is None else float((date - first_date) / SECOND))
        + float(channel.properties.get("wf_start_offset", 0))
        for channel in waveforms
    ]
    earliest, clocks = min(starts, default=0.0), dict[tuple[str, Fraction, Run], list[Any]]()
    for channel, start in zip(waveforms, starts, strict=True):
        rate = written_rate(1 / _increment(channel))
        run = Run(round((start - earliest) * rate), len(channel))
        clocks.setdefault((channel.group_name, rate, run), []).append(channel)
    found: dict[Any, Channel] = {}
    for (name, rate, run), channels in clocks.items():
        group = ChannelGroup.seeking(rate, [run], _Columns(path, name, tuple(each.name for each in channels)).fetch)
        found |= {each: Channel(each.name, _unit(each) or "", group, n) for n, each in enumerate(channels)}
    return found, _Zero(first_date, earliest)


def _unit(channel: Any) -> str | None:
    return str(channel.properties.get("unit_string") or channel.properties.get("NI_UnitDescription") or "") or None


def _heading(channel: Any) -> Heading:
    if channel.dtype.kind == "M":
        return Heading(channel.name, "s", time_unit=Fraction(1))
    return Heading.parse(channel.name, _unit(channel))


def _is_time(channel: Any) -> bool:
    return channel.dtype.kind in "fiuM" and _heading(channel).time_unit is not None


def _is_signal(channel: Any) -> bool:
    return channel.dtype.kind in "fiub" and not _is_time(channel)


def _is_text(channel: Any) -> bool:
    return bool(channel.dtype.kind == "O")


def _seconds(times: Any, length: int | None = None) -> Samples:
    return as_samples(times.read_data(0, length)) * float(_heading(times).time_unit or 1)


def _zero_of(columns: list[Any]) -> _Zero:
    if (times := next(filter(_is_time, columns), None)) is None:
        return _Zero()
    return _Zero(date=times[0]) if times.dtype.kind == "M" else _Zero(seconds=float(_seconds(times, 1)[0]))


def _table_channels(path: Path, columns: list[Any], rate: Fraction | None, warnings: list[str]) -> dict[Any, Channel]:
    """Channels with no interval of their own, timed as a table's are: by a column of times, or by the user."""
    source, length = _Columns(path, columns[0].group_name, tuple(each.name for each in columns)), len(columns[0])
    headings = {n: _heading(each) for n, each in enumerate(columns) if each.dtype.kind in "fiubM"}
    if not rate and not any(map(_is_time, columns)) and any("wf_increment" in each.properties for each in columns):
        raise MissingRateError("Its samples are said to be 1 s apart, which is LabVIEW's default where none was set.")
    table = Table(headings, partial(source.up_to, length))
    channels = channels_of(table, rate)
    warnings += table.warnings
    groups = {channel.group: replace(channel.group, fetch_rows=source.fetch) for channel in channels}
    return {columns[channel.column]: replace(channel, group=groups[channel.group]) for channel in channels}


def _events(columns: list[Any], zero: _Zero) -> list[Annotation]:
    """The events in channels of text beside one of times. Dates can't be placed if the recording has none."""
    texts, times = list(filter(_is_text, columns)), next(filter(_is_time, columns))
    if times.dtype.kind == "M" and zero.date is None:
        return []
    seconds = (_numbers(times[:], zero.date) if times.dtype.kind == "M" else _seconds(times)) - zero.seconds
    labels = (" ".join(filter(None, words)) for words in zip(*(each[:] for each in texts), strict=True))
    return [Annotation(time, label or texts[0].name) for time, label in zip(seconds.tolist(), labels, strict=True)]
