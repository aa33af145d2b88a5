"""EDF, EDF+ and BDF, read a few records at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

import numpy as np

from sigloom.formats.contents import Annotation, Channel, ChannelGroup, Contents, Run, cut_short, decoded, row_ranges
from sigloom.formats.rates import HIGHEST_RATE, LOWEST_RATE, agree
from sigloom.formats.readers.edf_annotations import annotation_lists
from sigloom.formats.readers.edf_header import CHANNEL_SEPARATOR, MISSING, PADDING, Header, SignalHeader, parse
from sigloom.runtime.data.chunks import Array, Samples, interleaved
from sigloom.runtime.data.errors import InputError

#: About how much of the file is read at a time. A practical balance of memory against overhead.
BLOCK_BYTES = 1 << 21


@dataclass
class _Records:
    path: Path
    header: Header
    count: int
    #: For each signal number, the (start, stop) of each run of stored samples that only stand in for missing ones.
    missing: dict[int, list[tuple[int, int]]] = field(default_factory=dict)

    def fetch(self, numbers: Sequence[int], start: int, stop: int) -> Iterator[Samples]:
        signals, size = [self.header.signals[number] for number in numbers], self.header.record_bytes
        missing = [np.reshape(self.missing.get(number, []), (-1, 2)).astype(np.int64) for number in numbers]
        per_record = signals[0].per_record
        with self.path.open("rb") as file:
            file.seek(self.header.size + start // per_record * size)
            for first, last in row_ranges(start // per_record, -(-stop // per_record), max(1, BLOCK_BYTES // size)):
                raw = file.read((last - first) * size)
                block = np.frombuffer(raw, np.uint8, len(raw) // size * size).reshape(-1, size)
                values, done = interleaved([self._physical(one, block) for one in signals]), first * per_record
                for column, spans in enumerate(missing):
                    for begin, end in spans[(spans[:, 1] > done) & (spans[:, 0] < done + len(values))] - done:
                        values[max(0, begin) : end, column] = np.nan
                yield values[max(0, start - done) : stop - done]

    def _physical(self, signal: SignalHeader, block: Array) -> Samples:
        raw = np.ascontiguousarray(block[:, self.header.bytes_of(signal)])
        if self.header.sample_bytes == 2:
            digital = raw.view("<i2").ravel()
        else:
            padded = np.zeros((raw.size // 3, 4), np.uint8)
            padded[:, 1:] = raw.reshape(-1, 3)
            digital = padded.view("<i4").ravel() >> 8
        gain, offset = signal.scale or (1.0, 0.0)
        return np.asarray(digital * gain + offset)


@dataclass
class _Timeline:
    """The runs of consecutive records that the time stamps show, and the annotations stored with the stamps."""

    #: For each run of records with no gap: its first record's number, and its time in seconds from the file's first.
    run_starts: list[tuple[int, float]] = field(default_factory=lambda: [(0, 0.0)])
    annotations: list[Annotation] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    #: The seconds from the header's start time, which is a whole second, to the first record.
    zero: float = 0.0


def read(path: Path, rate: Fraction | None) -> Contents:
    header, warnings = parse(path), list[str]()
    records = _Records(path.absolute(), header, _records_held(path, header, warnings))
    signals = {
        n: signal for n, signal in enumerate(header.signals) if not signal.holds_annotations and signal.per_record
    }
    rates = {signal.per_record: _rate(signal, header) for signal in signals.values()}
    timeline = _timeline(records, tolerance=float(1 / max(rates.values())) / 2 if rates else np.inf)
    annotations = timeline.annotations
    # Annotations that mark padding or missing samples become gaps, and are not passed on.
    filler = []
    if len(timeline.run_starts) == 1:
        filler = [annotation for annotation in annotations if annotation.duration and _is_filler(annotation)]
    annotations = [annotation for annotation in annotations if not _is_filler(annotation)] if filler else annotations

    channels, groups = [], dict[int, ChannelGroup]()
    for number, signal in signals.items():
        own_rate = rates[signal.per_record]
        spans = [(_span(annotation, own_rate), annotation.label) for annotation in filler]
        records.missing[number] = [
            span for span, label in spans if label.partition(CHANNEL_SEPARATOR)[2] in ("", signal.label)
        ]
        if signal.per_record not in groups:
            runs = _runs(timeline, records.count, signal.per_record, own_rate)
            # Padding that reaches the end of the last record is cut off.
            ends = [start for (start, stop), label in spans if label == PADDING and stop >= runs[0].length > start >= 0]
            runs = [Run(0, min(ends))] if ends else runs
            groups[signal.per_record] = ChannelGroup.seeking(own_rate, runs, records.fetch, may_store_nan=bool(filler))
        if not signal.scale:
            warnings.append(f"Channel {signal.label!r} has no usable range in the header, so it is in raw counts.")
        channels.append(Channel(signal.label, signal.unit if signal.scale else "", groups[signal.per_record], number))
    clock = header.clock and header.clock + timeline.zero
    return Contents(header.format, channels, annotations, warnings + timeline.warnings, clock=clock)


def _records_held(path: Path, header: Header, warnings: list[str]) -> int:
    if not header.record_bytes:
        raise InputError("Its header gives every signal 0 samples.")
    held, rest = divmod(path.stat().st_size - header.size, header.record_bytes)
    if not held:
        raise InputError(f"It ends before its first record of {header.record_bytes} bytes is complete.")
    if header.records <= 0:
        warnings.append(f"The header gives no length, as when a recording is not closed. {held} records were read.")
    elif held < header.records:
        warnings.append(cut_short(held, header.records, "records"))
    else:
        if extra := (held - header.records) * header.record_bytes + rest:
            warnings.append(
                f"{extra} bytes follow the {header.records} records that the header states, and were left out."
            )
        return header.records
    return held


def _rate(signal: SignalHeader, header: Header) -> Fraction:
    if not header.duration or not LOWEST_RATE <= (rate := signal.per_record / header.duration) <= HIGHEST_RATE:
        raise InputError(
            f"Its header says that a record lasts {float(header.duration):g} s, which gives no usable rate."
        )
    return signal.exact_rate if signal.exact_rate and agree(signal.exact_rate, rate) else rate


def _timeline(records: _Records, tolerance: float) -> _Timeline:
    """Reads the records' time stamps and annotations, and finds the gaps between records.

    `tolerance` is how many seconds a stamp may be off without making a gap. It is infinite if there is no signal.
    """
    timeline, header = _Timeline(), records.header
    duration, zero, unstamped = float(header.duration), None, 0
    is_discontinuous = header.format.endswith("+D")
    for number, repeats, lists in annotation_lists(records.path, header, records.count):
        # In EDF+, a record's first annotation list starts with an empty text, and its onset is the record's time.
        if not lists or lists[0][2][:1] not in (b"\x14", b""):
            unstamped += 1
            if is_discontinuous and tolerance < np.inf:
                raise InputError(
                    f"Record {number + 1} of this discontinuous file has no time, so the gaps are unknown."
                )
        else:
            zero = float(lists[0][0]) - number * duration if zero is None else zero
            first, began = timeline.run_starts[-1]
            late = float(lists[0][0]) - zero - began - (number - first) * duration
            # A continuous file may round its stamps, so there only a jump of half a record counts.
            allowed = tolerance if is_discontinuous else max(tolerance, duration / 2)
            if late > allowed:
                timeline.run_starts.append((number, float(lists[0][0]) - zero))
            elif late < -allowed and is_discontinuous:
                raise InputError(f"Record {number + 1} starts {-late:g} s before the one before it ends.")
            elif late < -allowed:
                unstamped += repeats
        for onset, length, texts in lists:
            for text in filter(None, texts.split(b"\x14")):
                timeline.annotations.append(Annotation(float(onset), decoded(text), float(length) if length else None))
    if zero and tolerance < np.inf:
        timeline.zero = zero
        timeline.annotations = [
            annotation._replace(time=round(annotation.time - zero, 9)) for annotation in timeline.annotations
        ]
    if unstamped and tolerance < np.inf:
        timeline.warnings.append(f"{unstamped} record(s) have no sound time stamp, and were taken to follow on.")
    if len(timeline.run_starts) > 1 and not is_discontinuous:
        timeline.warnings.append("The file calls itself continuous, but its records' times have gaps. Those were kept.")
    return timeline


def _runs(timeline: _Timeline, count: int, per_record: int, rate: Fraction) -> list[Run]:
    runs: list[Run] = []
    stops = [first for first, _ in timeline.run_starts[1:]] + [count]
    for (first, began), stop in zip(timeline.run_starts, stops, strict=True):
        if began * rate > 2**53:
            raise InputError(f"Record {first + 1} has an absurd time: {began:g} s.")
        runs.append(Run(max(round(began * rate), runs[-1].stop if runs else 0), (stop - first) * per_record))
    return runs


def _is_filler(annotation: Annotation) -> bool:
    """Whether the annotation marks stored samples that only fill space."""
    return annotation.label.partition(CHANNEL_SEPARATOR)[0] in (PADDING, MISSING)


def _span(annotation: Annotation, rate: Fraction) -> tuple[int, int]:
    start, stop = (
        round(np.clip(time * float(rate), 0, 2**53))
        for time in (annotation.time, annotation.time + (annotation.duration or 0))
    )
    return start, stop
