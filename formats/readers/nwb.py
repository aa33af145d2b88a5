"""Neurodata Without Borders: HDF5 in which each time series is a group, with its own clock and scale."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import h5py
import numpy as np

from sigloom.formats.contents import Annotation, Channel, ChannelGroup, Contents, Run
from sigloom.formats.named.columns import ArrayColumn, columns_of, fetch_columns
from sigloom.formats.named.variables import numbers_in
from sigloom.formats.rates import written_rate
from sigloom.formats.readers.hdf5_arrays import Arrays, StoredArray, text_of
from sigloom.formats.tabular.clock import LONGEST_DELAY
from sigloom.formats.tabular.headings import Heading
from sigloom.formats.tabular.table import Table, channels_of
from sigloom.runtime.data.chunks import Samples
from sigloom.runtime.data.errors import InputError
from sigloom.runtime.data.wires import MOST_CHANNELS

#: How many of a series' first times are checked for being evenly spaced. A practical number.
CHECKED_TIMES = 1000


def is_nwb(file: h5py.File, groups: dict[str, h5py.Group]) -> bool:
    starts = (_member(group, "starting_time") for group in groups.values() if "data" in group)
    return "nwb_version" in file.attrs or any(start is not None and "rate" in start.attrs for start in starts)


def nwb_contents(groups: dict[str, h5py.Group], arrays: Arrays, rate: Fraction | None) -> Contents:
    """Time zero is the first sample of the earliest series."""
    contents, started = Contents("NWB", []), list[tuple[float, list[Channel]]]()
    for path, group in groups.items():
        try:
            if ("start_time" in group and "stop_time" in group) or "timestamp" in group:
                contents.annotations += _rows(path.rpartition(".")[2], group, arrays)
            elif "data" in group and ("starting_time" in group or "timestamps" in group):
                if (data := _array(group, "data", arrays)).dtype.kind in "OS":
                    times = np.asarray(_array(group, "timestamps", arrays)).tolist()
                    contents.annotations += map(Annotation, times, map(text_of, np.asarray(data)))
                elif data.size:
                    started.append(_series(path, group, arrays, rate, contents.warnings))
        except InputError as error:
            contents.warnings.append(f"{path!r} was left out. {error}")
    zero = min((start for start, _ in started), default=0.0)
    for start, channels in started:
        own = channels[0].group
        delay = round((start - zero) * own.rate)
        delayed = replace(own, runs=[Run(run.start + delay, run.length) for run in own.runs])
        contents.channels += [replace(channel, group=delayed) for channel in channels]
    contents.annotations = [note._replace(time=round(note.time - zero, 9)) for note in contents.annotations]
    return contents


def _member(group: h5py.Group, name: str) -> h5py.Dataset | None:
    """A data set of the group. Series may share theirs by a link, which is followed only within the file."""
    item = None if isinstance(group.get(name, getlink=True), h5py.ExternalLink) else group.get(name)
    return item if isinstance(item, h5py.Dataset) and item.file == group.file else None


def _array(group: h5py.Group, name: str, arrays: Arrays) -> Any:
    if (dataset := _member(group, name)) is None:
        raise InputError(f"Its {name!r} is missing, or kept in another file.")
    return arrays.get(dataset)


def _series(
    path: str, group: h5py.Group, arrays: Arrays, given: Fraction | None, warnings: list[str]
) -> tuple[float, list[Channel]]:
    """The series' first time in seconds, and its channels. Their first axis is always time."""
    data, attributes = _array(group, "data", arrays), group["data"].attrs
    if data.dtype.kind not in "fiub" or len(data.shape) not in (1, 2) or data.size > MOST_CHANNELS * len(data):
        raise InputError(f"It is not up to {MOST_CHANNELS} channels of real numbers.")
    columns = columns_of(data)
    if "channel_conversion" in group:
        # Each channel's own factor applies before the offset, which `data` already includes.
        gains, offset = numbers_in(_array(group, "channel_conversion", arrays)), float(attributes.get("offset", 0))
        if len(gains) != len(columns):
            raise InputError(f"It has {len(columns)} channels, but {len(gains)} factors in 'channel_conversion'.")
        columns = [
            one._replace(gain=gain, offset=offset * (1 - gain)) for one, gain in zip(columns, gains, strict=True)
        ]
    if "starting_time" in group:
        start = float(_array(group, "starting_time", arrays))
        (stated,) = numbers_in(np.asarray(group["starting_time"].attrs["rate"]))
        rate, runs = written_rate(stated), [Run(0, len(data))]
    else:
        if len(times := _array(group, "timestamps", arrays)) != len(data):
            raise InputError(f"It has {len(data)} samples, but {len(times)} times.")
        clock = _clock(path, times, given, warnings)
        start, rate, runs = float(times[:1][0]), clock.rate, list(clock.runs)
    channel_group = ChannelGroup.seeking(rate, runs, partial(fetch_columns, columns))
    names = [f"{path}.data {column + 1}" if len(columns) > 1 else f"{path}.data" for column in range(len(columns))]
    unit = text_of(attributes.get("unit", ""))
    return start, [Channel(name, unit, channel_group, column) for column, name in enumerate(names)]


def _clock(path: str, times: StoredArray, given: Fraction | None, warnings: list[str]) -> ChannelGroup:
    """The rate and the gaps that time stamps show, found as for a table's time column."""

    def with_rate(rate: Fraction | None) -> tuple[ChannelGroup, list[str]]:
        headings = {0: Heading("timestamps", "s", time_unit=Fraction(1)), 1: Heading(path)}
        table = Table(headings, partial(fetch_columns, [ArrayColumn(times)] * 2))
        (channel,) = channels_of(table, rate)
        return channel.group, table.warnings

    try:
        clock, notes = with_rate(given)
    except InputError:
        if not given:
            raise
        clock, notes = with_rate(None)  # the user's rate may be meant for another series
    # A table's times may be those of arrival, which stray far. NWB's are those of the samples themselves.
    first = np.asarray(times[:CHECKED_TIMES], float)
    places = np.concatenate([run.start + np.arange(min(run.length, len(first))) for run in clock.runs[: len(first)]])
    if np.ptp(first - places[: len(first)] / float(clock.rate)) > max(LONGEST_DELAY, 1 / clock.rate):
        raise InputError("Its times are not evenly spaced, so it is no sampled signal.")
    warnings.extend(f"{path!r}: {sentence}" for sentence in notes)
    return clock


def _rows(name: str, group: h5py.Group, arrays: Arrays) -> list[Annotation]:
    """A table of intervals or of events. A row's label is its tags or its annotation, or else the table's name."""

    def numbers(key: str) -> Samples:
        return np.asarray(_array(group, key, arrays), float)

    if "timestamp" in group:
        starts = numbers("timestamp")
        lengths = numbers("duration") if "duration" in group else np.full(len(starts), np.nan)
    else:
        starts = numbers("start_time")
        lengths = numbers("stop_time") - starts
    labels = [""] * len(starts)
    if "tags" in group and "tags_index" in group:
        tags = np.split(_array(group, "tags", arrays), numbers("tags_index").astype(int)[:-1])
        labels = [" ".join(map(text_of, own)) for own in tags]
    elif "annotation" in group:
        labels = list(map(text_of, np.asarray(_array(group, "annotation", arrays))))
    return [
        Annotation(start, label or name, None if np.isnan(length) else length)
        for start, length, label in zip(starts.tolist(), lengths.tolist(), labels, strict=False)
    ]
