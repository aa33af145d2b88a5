"""PhysioNet's WFDB records: a header, signal files, and maybe segments and annotations."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sigloom.formats.contents import (
    Channel,
    ChannelGroup,
    Contents,
    Run,
    cut_short,
    row_ranges,
    rows_per_block,
    trimmed,
)
from sigloom.formats.rates import required
from sigloom.formats.readers.wfdb_annotations import annotations_in
from sigloom.formats.readers.wfdb_header import ANNOTATORS, DEFAULT_GAIN, Header, SignalLine, header_of, parse
from sigloom.formats.readers.wfdb_signals import NULL, SignalFile
from sigloom.runtime.data.chunks import Samples
from sigloom.runtime.data.errors import InputError
from sigloom.runtime.data.units import conversion


class _Source(NamedTuple):
    """Where one segment stores a channel, and the factor that puts it in the channel's unit."""

    file: SignalFile
    place: int
    factor: float


@dataclass(frozen=True)
class _Segment:
    start: int
    frames: int
    #: By the channel's number in the whole record. A channel that the segment lacks is missing there.
    sources: dict[int, _Source]


@dataclass
class _Layout:
    """The record's channels. Each has a key by which a segment's signals are matched to it."""

    signals: list[SignalLine] = field(default_factory=list)
    numbers: dict[object, list[int]] = field(default_factory=dict)

    def match(self, key: object, signal: SignalLine) -> tuple[int, float]:
        """The number of the channel that takes `signal`, and the factor to its unit. One is added if none can."""
        for number in self.numbers.setdefault(key, []):
            known = self.signals[number]
            if known.per_frame == signal.per_frame and (factor := conversion(signal.unit, known.unit)):
                return number, factor
        self.numbers[key].append(len(self.signals))
        self.signals.append(signal)
        return len(self.signals) - 1, 1.0


def read(path: Path, rate: Fraction | None) -> Contents:
    header = parse((header_of(path) or path).absolute())
    frame_rate = header.rate or required(rate)
    contents = Contents("WFDB", [], companions=[header.path], clock=header.clock)
    signals, segments = _segments(header, contents)
    groups = {
        count: ChannelGroup.seeking(
            frame_rate * count,
            [Run(segment.start * count, segment.frames * count) for segment in segments],
            partial(_fetch, segments, count),
        )
        for count in {signal.per_frame for signal in signals}
    }
    for number, signal in enumerate(signals):
        contents.channels.append(Channel(signal.name, signal.unit, groups[signal.per_frame], number))
        sources = [segment.sources[number] for segment in segments if number in segment.sources]
        if any(not source.file.signals[source.place].gain for source in sources):
            contents.warnings.append(
                f"Signal {signal.name or number + 1!r} has no gain; WFDB's default of {DEFAULT_GAIN:g} was used."
            )
    _annotate(header, frame_rate, contents)
    return contents


def _segments(header: Header, contents: Contents) -> tuple[list[SignalLine], list[_Segment]]:
    """The record's signals and segments. A plain record is one segment.

    A record whose signals vary between segments lists them all in a first segment of no length.
    """
    layout, segments, start = _Layout(), [], 0
    varies = bool(header.segments) and header.segments[0][1] == 0
    for name, frames in header.segments or [("", header.frames)]:
        if name != "~":
            part = _part(header, name, contents) if name else header
            known = len(layout.signals)
            matches = list(map(layout.match, _keys(part.signals, varies), part.signals))
            contents.warnings += [
                f"In segment {name}, {signal.name or 'a signal'!r} is new, or has another rate or kind of unit than "
                "before. It is a channel of its own."
                for signal in (layout.signals[known:] if known else [])
            ]
            if frames or not name:
                files = _files(part, contents)
                sources = {
                    matches[number][0]: _Source(file, place, matches[number][1])
                    for file, numbers in files.items()
                    for place, number in enumerate(numbers)
                }
                stated = min(frames, part.frames or frames)
                held = min((file.frames for file in files), default=stated)
                if held < stated:
                    contents.warnings.append(cut_short(held, stated))
                segments.append(_Segment(start, min(held, stated or held), sources))
        start += frames
    return layout.signals, segments


def _part(header: Header, name: str, contents: Contents) -> Header:
    if not (path := header.file_named(f"{name}.hea")).is_file():
        raise InputError(f"The header of its segment, {path.name}, is missing. Put it beside {header.path.name}.")
    part = parse(path)
    contents.companions.append(path)
    if part.segments or part.rate not in (None, header.rate):
        raise InputError(f"Its segment {name} has segments of its own, or another rate than the record.")
    return part


def _keys(signals: list[SignalLine], varies: bool) -> Iterator[object]:
    """A variable layout matches signals by name, and those of one name in order. A fixed one goes by position."""
    seen = Counter[str]()
    for position, signal in enumerate(signals):
        seen[signal.name] += 1
        yield signal.name, seen[signal.name] if varies else position


def _files(header: Header, contents: Contents) -> dict[SignalFile, list[int]]:
    """Each signal file, with the numbers of the header's signals that it holds."""
    numbers: dict[str, list[int]] = {}
    for number, signal in enumerate(header.signals):
        if signal.format != NULL and signal.file != "~":
            numbers.setdefault(signal.file, []).append(number)
    files = {}
    for name, own in numbers.items():
        if not (path := header.file_named(name)).is_file():
            raise InputError(f"Its signal file {name} is missing. Put it beside {header.path.name}.")
        contents.companions.append(path)
        files[SignalFile(path, [header.signals[number] for number in own])] = own
    return files


def _fetch(
    segments: list[_Segment], per_frame: int, columns: Sequence[int], start: int, stop: int
) -> Iterator[Samples]:
    def blocks(first: int, last: int) -> Iterator[Samples]:
        for segment in segments:
            if first < segment.frames and last > 0:
                yield from _blocks(segment, per_frame, columns, max(0, first), min(last, segment.frames))
            first, last = first - segment.frames, last - segment.frames

    return trimmed(blocks(start // per_frame, -(-stop // per_frame)), start % per_frame, stop - start)


def _blocks(segment: _Segment, per_frame: int, columns: Sequence[int], start: int, stop: int) -> Iterator[Samples]:
    """The segment's frames from `start` to `stop`. Signals that share a file and a skew are decoded together."""
    together: dict[tuple[SignalFile, int], dict[int, _Source]] = {}
    for position, column in enumerate(columns):
        if source := segment.sources.get(column):
            together.setdefault((source.file, source.file.signals[source.place].skew), {})[position] = source
    step = rows_per_block(max([per_frame * len(columns), *(file.width for file, _ in together)]))
    readers = [
        (sources, file.blocks([source.place for source in sources.values()], start, stop, step))
        for (file, _), sources in together.items()
    ]
    for first, last in row_ranges(start, stop, step):
        block = np.full(((last - first) * per_frame, len(columns)), np.nan)
        for sources, blocks in readers:
            block[:, list(sources)] = next(blocks) * [source.factor for source in sources.values()]
        yield block


def _annotate(header: Header, frame_rate: Fraction, contents: Contents) -> None:
    """Add the reference annotations (.atr) to `contents`, or else those of the first other annotator found."""
    files = [file for annotator in ANNOTATORS if (file := header.path.with_suffix(f".{annotator}")).is_file()]
    files = [file for file in files if file not in contents.companions]
    if not files:
        return
    file, *others = files
    contents.companions.append(file)
    if others:
        contents.warnings.append(
            f"Annotations come from {file.name}, not from {', '.join(one.name for one in others)}."
        )
    try:
        contents.annotations += annotations_in(file.read_bytes(), frame_rate)
    except ValueError:
        contents.warnings.append(f"{file.name} is damaged or cut short, so its annotations were left out.")
