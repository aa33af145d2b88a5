"""BrainVision: a text header, a file of markers, and a file of bare samples."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from sigloom.formats.clocks import clock_of
from sigloom.formats.contents import (
    Annotation,
    Channel,
    ChannelGroup,
    Contents,
    Run,
    as_samples,
    cut_short,
    row_ranges,
    rows_per_block,
)
from sigloom.formats.failures import parsing
from sigloom.formats.rates import simple_rates, stored_rate
from sigloom.formats.readers.brainvision_header import Sections, fields_of, header_of, named_file, sections_of
from sigloom.runtime.data.chunks import Array, Samples
from sigloom.runtime.data.errors import InputError

SAMPLE_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
#: The settings that have other values, which are not read.
REQUIRED = {"DataFormat": "BINARY", "DataType": "TIMEDOMAIN"}
#: The settings of a generic data file that put other bytes among the samples.
EXTRA_BYTES = ("DataOffset", "TrailerSize", "ChannelOffset", "SegmentHeaderSize")
DEFAULT_UNIT = "µV"
NEW_SEGMENT = "New Segment"


class _Marker(NamedTuple):
    kind: str
    description: str
    row: int
    length: int
    date: str


@dataclass(frozen=True)
class _Data:
    path: Path
    dtype: np.dtype[Any]
    gains: Samples
    #: How many samples lie between the starts of two channels, if each is stored whole. None if they take turns.
    channel_length: int | None

    def fetch(self, columns: Sequence[int], start: int, stop: int) -> Iterator[Samples]:
        width, chosen = len(self.gains), list(columns)
        with self.path.open("rb") as file:
            for first, last in row_ranges(start, stop, rows_per_block(width)):
                if self.channel_length is None:
                    block = self._values(file, first * width, (last - first) * width).reshape(-1, width)[:, chosen]
                else:
                    starts = (column * self.channel_length + first for column in chosen)
                    block = np.column_stack([self._values(file, each, last - first) for each in starts])
                yield as_samples(block) * self.gains[chosen]

    def _values(self, file: BinaryIO, start: int, count: int) -> Array:
        file.seek(start * self.dtype.itemsize)
        return np.frombuffer(file.read(count * self.dtype.itemsize), self.dtype)


def read(path: Path, rate: Fraction | None) -> Contents:
    header = (header_of(path) or path).absolute()
    if path.suffix.lower() == ".vmrk" and header == path.absolute():
        raise InputError(f"It holds BrainVision's markers. Put the header {path.stem}.vhdr beside it.")
    contents, sections = Contents("BrainVision", [], companions=[header]), sections_of(header)
    with parsing("a BrainVision recording"):
        width = int(_setting(sections, "Common Infos", "NumberOfChannels"))
        described = [fields_of(_setting(sections, "Channel Infos", f"Ch{n + 1}"), 4) for n in range(width)]
        data, length = _data(header, sections, np.array([float(gain or 1) for _, _, gain, _ in described]), contents)
        rate = _rate(_setting(sections, "Common Infos", "SamplingInterval"))
        markers = _markers(header, sections, contents)
        if late := sum(marker.row > length for marker in markers):
            contents.warnings.append(
                f"{late} marker(s) lie after the last sample, so {data.path.name} may be cut short."
            )
        is_cut_up = _setting(sections, "Common Infos", "SegmentationType", "NOTSEGMENTED").upper() != "NOTSEGMENTED"
        runs = _runs([] if is_cut_up else markers, length, rate)
    if (segments := sum(marker.kind == NEW_SEGMENT and marker.row > 0 for marker in markers) + 1) > len(runs):
        contents.warnings.append(f"Of its {segments} segments, those with no known pause between them were joined.")
    group = ChannelGroup.seeking(rate, runs, data.fetch, data.dtype.kind == "f")
    contents.channels = [
        Channel(name, unit or DEFAULT_UNIT, group, n) for n, (name, _, _, unit) in enumerate(described)
    ]
    contents.annotations = _annotations(markers, runs, rate)
    openings = (marker for marker in markers if marker.kind == NEW_SEGMENT and not marker.row)
    contents.clock = next((clock_of(_date(marker.date)) for marker in openings), None)
    return contents


def _setting(sections: Sections, section: str, key: str, default: str | None = None) -> str:
    if (value := sections.get(section.lower(), {}).get(key.lower()) or default) is None:
        raise InputError(f"Its BrainVision header has no {key} under [{section}]. Copy or export it again.")
    return value


def _rate(microseconds: str) -> Fraction:
    """The rate from the interval, whose last digit is rounded if it has many: 488.281 µs is 2048 Hz."""
    rate, decimals = stored_rate(10**6 / Fraction(microseconds)), len(microseconds.partition(".")[2].rstrip("0"))
    if not decimals or len(microseconds.strip("0")) < 6:
        return rate
    return next(simple_rates(float(rate), float(rate) * max(0.5 * 10**-decimals / float(microseconds), 1e-14)), rate)


def _data(header: Path, sections: Sections, gains: Samples, contents: Contents) -> tuple[_Data, int]:
    """The data file, and how many samples of each channel it holds."""
    orientation = _setting(sections, "Common Infos", "DataOrientation", "MULTIPLEXED").upper()
    unread = [key for key, value in REQUIRED.items() if _setting(sections, "Common Infos", key, value).upper() != value]
    sample_type = "" if unread else _setting(sections, "Binary Infos", "BinaryFormat").upper()
    unread += [key for key in EXTRA_BYTES if int(_setting(sections, "Binary Infos", key, "0"))]
    unread += ["BinaryFormat"] * (sample_type not in SAMPLE_TYPES)
    unread += ["DataOrientation"] * (orientation not in ("MULTIPLEXED", "VECTORIZED"))
    if unread:
        raise InputError(f"sigloom doesn't read its {unread[0]}. Export it as binary, multiplexed time-domain data.")
    path = named_file(header, _setting(sections, "Common Infos", "DataFile"), contents.warnings)
    if not path.is_file():
        raise InputError(f"Its samples are in {path.name}, which is missing. Put that file beside it.")
    contents.companions.append(path)
    is_big_endian = _setting(sections, "Binary Infos", "UseBigEndianOrder", "NO").upper() == "YES"
    dtype = np.dtype((">" if is_big_endian else "<") + SAMPLE_TYPES[sample_type])
    held, rest = divmod(path.stat().st_size, dtype.itemsize * len(gains))
    stated = int(_setting(sections, "Common Infos", "DataPoints", "0")) or held
    if orientation == "VECTORIZED" and (rest or held != stated):
        raise InputError(
            f"The size of {path.name} doesn't fit its header, so its channels can't be found. Copy it again."
        )
    if held < stated:
        contents.warnings.append(cut_short(held, stated))
    elif held > stated:
        contents.warnings.append(f"The header states {stated} samples but {path.name} holds {held}. All were read.")
    elif rest:
        contents.warnings.append(f"{path.name} ends inside a sample, so it is cut short. Its {held} samples were read.")
    return _Data(path, dtype, gains, held if orientation == "VECTORIZED" else None), held


def _markers(header: Path, sections: Sections, contents: Contents) -> list[_Marker]:
    if not (name := _setting(sections, "Common Infos", "MarkerFile", "")):
        return []
    if not (path := named_file(header, name, contents.warnings)).is_file():
        contents.warnings.append(f"{path.name} is missing, so there are no markers, and any pauses are not known.")
        return []
    contents.companions.append(path)
    lines = [fields_of(value, 6) for value in sections_of(path).get("marker infos", {}).values()]
    markers = [
        _Marker(kind, description, max(0, int(position) - 1), int(size) if size.isdecimal() else 1, date)
        for kind, description, position, size, _, date in lines
        if position.isdecimal()
    ]
    if damaged := len(lines) - len(markers):
        contents.warnings.append(f"{damaged} marker(s) in {path.name} have no position, and were left out.")
    return sorted(markers, key=lambda marker: marker.row)


def _runs(markers: list[_Marker], length: int, rate: Fraction) -> list[Run]:
    """The samples between pauses. The marker that starts each segment holds its date and time."""
    runs, first_row, began = [Run(0, length)], 0, None
    for marker in markers:
        if marker.kind == NEW_SEGMENT and marker.row < length and (date := _date(marker.date)):
            stored = marker.row - first_row
            if not marker.row:
                began = date
            elif began and stored and (elapsed := round((date - began).total_seconds() * rate)) > stored:
                runs[-1:] = Run(runs[-1].start, stored), Run(runs[-1].start + elapsed, length - marker.row)
                first_row, began = marker.row, date
    return runs


def _date(text: str) -> datetime | None:
    try:
        return datetime.strptime(text, "%Y%m%d%H%M%S%f")
    except ValueError:  # anonymised files have zeros, or nothing
        return None


def _annotations(markers: list[_Marker], runs: list[Run], rate: Fraction) -> list[Annotation]:
    """Labels are as in MNE, such as `Stimulus/S  1`. The marker that only opens the recording is no event."""
    first_rows, annotations = np.cumsum([0, *(run.length for run in runs[:-1])]), []
    for marker in markers:
        if marker.kind != NEW_SEGMENT or marker.row:
            run = int(np.searchsorted(first_rows, marker.row, side="right")) - 1
            time = float((runs[run].start + marker.row - int(first_rows[run])) / rate)
            label = "/".join(filter(None, (marker.kind, marker.description))) or "marker"
            annotations.append(Annotation(time, label, float(marker.length / rate) if marker.length > 1 else None))
    return annotations
