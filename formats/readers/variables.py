"""Channels from a file of named arrays, such as MAT, NPZ or HDF5, which has no fixed layout."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from sigloom.formats.contents import Channel, Contents, as_samples
from sigloom.formats.rates import agree, written_rate
from sigloom.formats.tabular.headings import Heading, seconds_in
from sigloom.formats.tabular.table import Table, channels_of, mark_unnamed_time, side_by_side
from sigloom.runtime.errors import InputError, listing
from sigloom.runtime.wires import MOST_CHANNELS

#: By path, as in `trial.emg`: numbers as anything that slices like an array, and text as a list of strings.
Variables = Mapping[str, Any]

_RATE = re.compile(r"(?:fs|sr|sfreq|srate|rate|fsamp(?:le)?|samp(?:le|ling)?(?:rate|freq(?:uency)?))(?:hz)?")
_NAMES = ("channels", "channelnames", "chnames", "labels", "label", "names", "titles")
_UNITS = ("unit", "units")
_SCALES = ("scale", "scalefactor", "scaling", "gain", "conversion", "resolution", "lsb")
#: What sigloom writes beside the samples.
EXACT_RATE, AXIS = "rate_fraction", "axis_values"


@dataclass(frozen=True)
class Transposed:
    """A (channels, samples) array that may be on disk, sliced by samples."""

    array: Any

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.array.shape[::-1])

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, rows: slice) -> Any:
        return self.array[:, rows].T


def contents_of(format: str, variables: Variables, rate: Fraction | None) -> Contents:
    """Arrays of the greatest length are channels. A shorter one is too, if it has a rate or a time of its own."""
    arrays = {path: value for path, value in variables.items() if _holds_samples(path, value)}
    if not arrays:
        raise InputError("It holds no array of real numbers shaped (samples,) or (samples, channels).")
    contents = Contents(format, [])
    groups: dict[tuple[str, int], dict[str, Any]] = {}
    for path, array in arrays.items():
        upright = _upright(path, array, variables)
        groups.setdefault((_parent(path), len(upright)), {})[path] = upright
    longest, left_out = max(length for _, length in groups), list[str]()
    with_longest = {parent for parent, length in groups if length == longest}
    for (parent, length), members in groups.items():
        table = _table(parent, members, variables)
        timed = len(members) > 1 and any(heading.time_unit is not None for heading in table.headings.values())
        rated = parent not in with_longest and any(_parent(path) == parent for path in _rate_paths(variables))
        if length == longest or timed or rated or all(heading.rate for heading in table.headings.values()):
            contents.channels += _channels(table, rate)
            contents.warnings += table.warnings
        else:
            left_out += members
    left_out += [path for path, value in variables.items() if _is_unusable(value)]
    if left_out:
        contents.warnings.append(f"Left out, as being of another length, shape or type: {listing(left_out)}.")
    return contents


def _channels(table: Table, rate: Fraction | None) -> list[Channel]:
    mark_unnamed_time(table, next(table.fetch([0]))[:500, 0], rate)
    return channels_of(table, rate)


def _parent(path: str) -> str:
    return path.rpartition(".")[0]


def _key(path: str) -> str:
    return re.sub(r"[\W_]", "", path.rpartition(".")[2]).lower()


def _is_numeric(value: Any) -> bool:
    return hasattr(value, "dtype") and value.dtype.kind in "fiub"


def _holds_samples(path: str, value: Any) -> bool:
    if not _is_numeric(value) or (_RATE.fullmatch(_key(path)) and _numbers(value)) or path in (EXACT_RATE, AXIS):
        return False
    return len(value.shape) in (1, 2) and (value.size > 1 or (value.size == 1 and path == "data"))


def _is_unusable(value: Any) -> bool:
    return hasattr(value, "dtype") and (value.dtype.kind == "c" or len(value.shape) > 2)


def _nearest(variables: Variables, parent: str, keys: tuple[str, ...]) -> list[str]:
    """Text under one of these keys, beside an array or further up."""
    while True:
        for path, value in variables.items():
            if _parent(path) == parent and _key(path) in keys and isinstance(value, list):
                return value
        if not parent:
            return []
        parent = _parent(parent)


def _upright(path: str, array: Any, variables: Variables) -> Any:
    """Samples first. The channels' names say which way round an array is; without them, samples are the more."""
    if len(array.shape) == 1:
        return array
    rows, columns = array.shape
    named = len(_nearest(variables, _parent(path), _NAMES))
    upright = array if columns == named or (rows >= columns and rows != named) else Transposed(array)
    if upright.shape[1] > MOST_CHANNELS:
        raise InputError(f"Array {path!r} is {rows} by {columns}, which is more than {MOST_CHANNELS} channels.")
    return upright


def _table(parent: str, members: dict[str, Any], variables: Variables) -> Table:
    headings, sources, warnings = [], [], []
    for path, array in members.items():
        width = array.shape[1] if len(array.shape) == 2 else 1
        own = Heading.parse(path.rpartition(".")[2])
        sources += [partial(_one_column, array, column) for column in range(width)]
        if width == 1 and own.time_unit is not None:
            headings.append(own)
            continue
        # HDF5 keeps an array's attributes below its own path.
        names, units = _nearest(variables, path, _NAMES), _nearest(variables, path, _UNITS)
        alone = sum(Heading.parse(other.rpartition(".")[2]).time_unit is None for other in members) == 1
        if len(names) != width or (width == 1 and not alone) or own.time_unit is not None:
            names = [path] if width == 1 else [f"{path} {column + 1}" if path else "" for column in range(width)]
        units = units if len(units) == width else units * width if len(units) == 1 else [""] * width
        if scale := _scale_beside(path, variables):
            units = ["counts"] * width
            warnings.append(f"{path!r} holds whole numbers, and was read as raw counts: {scale!r} was not applied.")
        rates = _own_rates(path, width, variables)
        headings += [Heading(*described) for described in zip(names, units, rates, strict=True)]
    return Table(dict(enumerate(headings)), side_by_side(sources), _shared_rates(parent, variables), warnings=warnings)


def _scale_beside(path: str, variables: Variables) -> str | None:
    """A unit beside scaled integers is not theirs. Some files multiply and some divide, so neither is done."""
    beside = (other for other in variables if _parent(other) in (path, _parent(path)) and _key(other) in _SCALES)
    scales = (other for other in beside if set(_numbers(variables[other])) - {1})
    return next(scales, None) if variables[path].dtype.kind in "iu" else None


def _one_column(array: Any, column: int, _: object) -> Any:
    step = 1 << 16
    for start in range(0, len(array), step):
        rows = array[start : start + step]
        yield as_samples(rows[:, column : column + 1] if rows.ndim == 2 else rows[:, None])


def _rate_paths(variables: Variables) -> list[str]:
    return [path for path, value in variables.items() if _RATE.fullmatch(_key(path)) and _numbers(value)]


def _numbers(value: Any) -> list[float]:
    if isinstance(value, list):
        return [float(text) for text in value if re.fullmatch(r"\d+\.?\d*", text)]
    if not _is_numeric(value) or value.size > MOST_CHANNELS or value.dtype.kind == "b":
        return []
    return [float(str(number)) for number in np.ravel(value)]  # by its digits, or a float32 would gain false ones


def _own_rates(path: str, width: int, variables: Variables) -> list[Fraction | None]:
    """From `emg.fs`, `fs_emg` or `emg_fs`, or from an `fs` beside it that has a rate for each of its channels."""
    name = _key(path)
    for other, value in variables.items():
        key = _key(other)
        beside = _parent(other) == _parent(path) and name and key != name
        rest = key.removeprefix(name) if key.startswith(name) else key.removesuffix(name)
        if _parent(other) == path:
            is_its_rate = bool(_RATE.fullmatch(key))
        else:
            is_its_rate = bool(beside and rest != key and _RATE.fullmatch(rest))
        if path and is_its_rate and len(numbers := _numbers(value)) == 1:
            return [written_rate(numbers[0])] * width
    for other in _rate_paths(variables):
        if _parent(other) == _parent(path) and len(numbers := _numbers(variables[other])) == width > 1:
            return [written_rate(number) for number in numbers]
    return [None] * width


def _shared_rates(parent: str, variables: Variables) -> list[Fraction]:
    """The rates beside an array or nearest above it, or else those in a structure of settings."""
    paths = _rate_paths(variables)
    above = [path for path in paths if f"{parent}.".startswith(f"{_parent(path)}.") or not _parent(path)]
    nearest = max(map(_parent, above), key=len, default=None)
    with_samples = {_parent(path) for path, value in variables.items() if _holds_samples(path, value)}
    settings = [path for path in paths if _parent(path) not in with_samples and _parent(path) not in variables]
    chosen = [path for path in above if _parent(path) == nearest] or settings
    rates = sorted({written_rate(number) for path in chosen for number in _numbers(variables[path])})
    exact = variables.get(EXACT_RATE)
    if len(rates) == 1 and isinstance(exact, list) and re.fullmatch(r"[1-9]\d{0,30}(/[1-9]\d{0,30})?", "".join(exact)):
        return [Fraction(exact[0])] if agree(Fraction(exact[0]), rates[0]) else rates
    # AcqKnowledge's MAT export gives the interval between samples.
    interval, unit = _numbers(variables.get("isi")), seconds_in("".join(_nearest(variables, "", ("isiunits",))))
    if not rates and len(interval) == 1 and interval[0] and unit:
        return [written_rate(1 / (interval[0] * unit))]
    return rates
