"""Which arrays are channels, with their names and units."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from sigloom.formats.contents import Channel, ChannelGroup, Contents, Run
from sigloom.formats.counters import is_counter
from sigloom.formats.named.columns import ArrayColumn, columns_of, fetch_columns, unpadded_length
from sigloom.formats.named.rates import own_rates, rate_paths, shared_rates
from sigloom.formats.named.variables import (
    Variables,
    holds_samples,
    key_of,
    nearest_text,
    numbers_in,
    parent_of,
    unit_beside,
)
from sigloom.formats.tabular.headings import UNSTATED, Heading, seconds_in
from sigloom.formats.tabular.table import Table, channels_of
from sigloom.formats.tabular.unnamed_time import mark_unnamed_time
from sigloom.runtime.data.errors import InputError, listing
from sigloom.runtime.data.wires import MOST_CHANNELS

_NAMES = ("channels", "channelnames", "chnames", "labels", "label", "names", "titles")
_UNITS = ("unit", "units")
_SCALES = ("scale", "scalefactor", "scaling", "gain", "conversion", "resolution", "lsb")
#: A practical number of rows for judging whether the first column rises evenly.
FIRST_ROWS = 500


def contents_of(format: str, variables: Variables, rate: Fraction | None) -> Contents:
    """Makes channels of the longest arrays, and of any shorter one that has its own rate or time column."""
    arrays = {path: value for path, value in variables.items() if holds_samples(path, value)}
    if not arrays:
        raise InputError("It holds no array of real numbers shaped (samples,) or (samples, channels).")
    contents = Contents(format, [])
    groups: dict[tuple[str, int], dict[str, Any]] = {}
    for path, array in arrays.items():
        oriented = _samples_first(path, array, variables)
        groups.setdefault((parent_of(path), len(oriented)), {})[path] = oriented
    longest, left_out = max(length for _, length in groups), list[str]()
    with_longest = {parent for parent, length in groups if length == longest}
    for (parent, length), members in groups.items():
        sources = [column for array in members.values() for column in columns_of(array)]
        table = _table(parent, members, variables, sources)
        has_time = len(members) > 1 and any(heading.time_unit is not None for heading in table.headings.values())
        has_rate = parent not in with_longest and any(parent_of(path) == parent for path in rate_paths(variables))
        if length == longest or has_time or has_rate or all(heading.rate for heading in table.headings.values()):
            contents.channels += _channels(table, sources, rate)
            contents.warnings += table.warnings
        else:
            left_out += members
    left_out += [path for path, value in variables.items() if _is_unusable(value)]
    if left_out:
        contents.warnings.append(f"Left out, as being of another length, shape or type: {listing(left_out)}.")
    return contents


def _channels(table: Table, sources: list[ArrayColumn], rate: Fraction | None) -> list[Channel]:
    """The table's channels. Only a time column or a counter makes it necessary to read every row now."""
    length = len(sources[0].array)
    first_rows = partial(fetch_columns, sources, stop=min(length, FIRST_ROWS))
    mark_unnamed_time(table, next(first_rows([0]))[:, 0], rate)
    is_timed = any(heading.time_unit is not None for heading in table.headings.values())
    if not is_timed and not any(is_counter(heading.name) for heading in table.headings.values()):
        table.fetch = first_rows
    channels = channels_of(table, rate)
    fastest, groups, padded = max(channel.group.rate for channel in channels), {}, []
    for position, channel in enumerate(channels):
        own_rate, runs = channel.group.rate, channel.group.runs
        if not is_timed:
            # Columns of one length but of several rates have been padded to the length of the fastest.
            runs = [Run(0, unpadded_length(sources[channel.column], math.floor(length * own_rate / fastest)))]
            runs = runs if length - runs[0].length > 1 else [Run(0, length)]  # one last zero is a sample
            padded += [channel.name] if runs[0].length < length else []
        key = (channel.group, runs[-1].stop)
        if key not in groups:
            groups[key] = ChannelGroup.seeking(own_rate, runs, partial(fetch_columns, sources))
        channels[position] = replace(channel, group=groups[key])
    if padded:
        table.warnings.append(
            f"The zeros or NaN that end {listing(padded)} outlast the fastest channel, and were left out as padding."
        )
    return channels


def _is_unusable(value: Any) -> bool:
    return hasattr(value, "dtype") and (value.dtype.kind == "c" or len(value.shape) > 2)


def _samples_first(path: str, array: Any, variables: Variables) -> Any:
    """The array as (samples, channels). The number of channel names decides, or else the longer axis is time."""
    if len(array.shape) == 1:
        return array
    rows, columns = array.shape
    name_count = len(nearest_text(variables, parent_of(path), _NAMES))
    oriented = array if columns == name_count or (rows >= columns and rows != name_count) else array.T
    if oriented.shape[1] > MOST_CHANNELS:
        raise InputError(f"Array {path!r} is {rows} by {columns}, which is more than {MOST_CHANNELS} channels.")
    return oriented


def _table(parent: str, members: dict[str, Any], variables: Variables, sources: list[ArrayColumn]) -> Table:
    headings, warnings = [], []
    for path, array in members.items():
        width = array.shape[1] if len(array.shape) == 2 else 1
        heading = Heading.parse(path.rpartition(".")[2])
        if heading.time_unit == UNSTATED:
            heading.time_unit = seconds_in(unit_beside(path, variables) or "") or UNSTATED
        if width == 1 and heading.time_unit is not None:
            headings.append(heading)
            continue
        # HDF5 keeps an array's attributes below its own path.
        names, units = nearest_text(variables, path, _NAMES), nearest_text(variables, path, _UNITS)
        is_only_signal = sum(Heading.parse(other.rpartition(".")[2]).time_unit is None for other in members) == 1
        if len(names) != width or (width == 1 and not is_only_signal) or heading.time_unit is not None:
            if width > 1 and is_only_signal:
                warnings += _unplaced("names", names, path, width) or _possible_names(path, width, variables)
            names = [path] if width == 1 else [f"{path} {column + 1}" if path else "" for column in range(width)]
        if unit := unit_beside(path, variables):
            units = [unit]
        if len(units) != width:
            warnings += _unplaced("units", units, path, width)
            units = units * width if len(units) == 1 else [""] * width
        if (scale := _scale_beside(path, variables)) and array.dtype.kind == "f":
            warnings.append(f"{path!r} was read as it is stored: {scale!r} was not applied.")
        elif scale:
            units = ["counts"] * width
            warnings.append(f"{path!r} holds whole numbers, and was read as raw counts: {scale!r} was not applied.")
        rates = own_rates(path, width, variables)
        headings += [Heading(*described) for described in zip(names, units, rates, strict=True)]
    fetch = partial(fetch_columns, sources)
    return Table(dict(enumerate(headings)), fetch, shared_rates(parent, variables), warnings=warnings)


def _unplaced(what: str, texts: list[str], path: str, width: int) -> list[str]:
    """A warning for several names or units that are not one for each channel. A single text is no such list."""
    return [f"The {len(texts)} {what} don't fit the {width} channel(s) of {path!r}, and were not used."] * (
        len(texts) > 1
    )


def _possible_names(path: str, width: int, variables: Variables) -> list[str]:
    beside = (other for other in variables if parent_of(other) in (path, parent_of(path)))
    lists = [other for other in beside if isinstance(variables[other], list) and len(variables[other]) == width]
    if unused := [other for other in lists if key_of(other) not in _NAMES and not key_of(other).endswith(_UNITS)]:
        return [f"{listing(unused)} may describe the channels of {path!r}. To use it as names, call it 'channels'."]
    return []


def _scale_beside(path: str, variables: Variables) -> str | None:
    """The path of a scale factor that is stored with an array, if there is one.

    The stated unit then belongs to the scaled values. Some files multiply by the factor and some divide, so it is
    never applied. Floats are mostly scaled already, so for them only a `conversion` or their own `scale…` counts.
    """
    beside = [other for other in variables if parent_of(other) in (path, parent_of(path)) and key_of(other) in _SCALES]
    if variables[path].dtype.kind not in "iu":
        own = [other for other in beside if parent_of(other) == path and key_of(other).startswith("scal")]
        beside = [other for other in beside if other in own or key_of(other) == "conversion"]
    return next((other for other in beside if set(numbers_in(variables[other])) - {1}), None)
