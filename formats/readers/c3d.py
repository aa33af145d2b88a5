"""C3D's analog channels and events. The library c3d parses the header, but can't seek among the frames."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import takewhile, zip_longest
from pathlib import Path
from typing import Any

import numpy as np
from c3d.c3d import DEC_to_IEEE_BYTES, Reader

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
    trimmed,
)
from sigloom.formats.failures import parsing
from sigloom.formats.rates import simple_rates, stored_rate
from sigloom.runtime.data.chunks import Samples

BLOCK_BYTES = 512
#: A point has three coordinates and a residual.
WORDS_PER_POINT = 4
#: The header counts frames in 16 bits. A longer trial has this there, and its true length among the parameters.
MOST_HEADER_FRAMES = 0xFFFF


class _Parameters(Reader):  # type: ignore[misc]
    def _check_metadata(self) -> None:
        """The library's check wants rates in an exact ratio, which rounding denies a camera at 59.94 Hz."""

    def parts(self, name: str) -> list[Any]:
        """A parameter holds at most 255 values, and goes on as in LABELS2 and LABELS3."""
        found = takewhile(bool, (self.get(f"{name}{number if number > 1 else ''}") for number in range(1, 256)))
        return [part for part in found if part.total_bytes]

    def texts(self, name: str) -> list[str]:
        texts = (part.string_array.ravel().tolist() or [part.string_value] for part in self.parts(name))
        return [text.strip("\0 ") for part in texts for text in part]

    def numbers(self, name: str, is_unsigned: bool = False) -> list[float]:
        values = []
        for part in self.parts(name):
            part.dimensions = part.dimensions or [1]  # the library reads only arrays as arrays
            is_float = part.bytes_per_element == 4
            values += (
                (part.float_array if is_float else part.uint_array if is_unsigned else part.int_array).ravel().tolist()
            )
        return values


@dataclass(frozen=True)
class _Frames:
    """Each frame holds the points, then `rows` samples of every analog channel."""

    path: Path
    offset: int
    dtype: np.dtype[Any]
    is_dec_float: bool
    point_words: int
    rows: int
    gains: Samples
    zeros: Samples

    @property
    def words(self) -> int:
        return self.point_words + self.rows * len(self.gains)

    @property
    def size(self) -> int:
        return self.words * self.dtype.itemsize

    def fetch(self, columns: Sequence[int], start: int, stop: int) -> Iterator[Samples]:
        blocks = self._between(start // self.rows, -(-stop // self.rows), list(columns))
        return trimmed(blocks, start % self.rows, stop - start)

    def _between(self, start: int, stop: int, columns: list[int]) -> Iterator[Samples]:
        with self.path.open("rb") as file:
            file.seek(self.offset + start * self.size)
            for first, last in row_ranges(start, stop, rows_per_block(self.words)):
                stored = file.read((last - first) * self.size)
                words = DEC_to_IEEE_BYTES(stored) if self.is_dec_float else np.frombuffer(stored, self.dtype)
                analog = words.reshape(-1, self.words)[:, self.point_words :].reshape(-1, len(self.gains))
                yield (as_samples(analog[:, columns]) - self.zeros[columns]) * self.gains[columns]


def read(path: Path, rate: Fraction | None) -> Contents:
    contents = Contents("C3D", [])
    with parsing("C3D"), warnings.catch_warnings(action="ignore"), path.open("rb") as file:
        parameters = _Parameters(file)
        frame_rate, points = float(stored_rate(float(parameters.header.frame_rate))), parameters.header.point_count
        # Frame 1 is at time 0. A cropped trial starts at a later frame, and its events keep their times.
        start = max(0, _first_frame(parameters) - 1) / frame_rate
        contents.annotations = [Annotation(_since(start, time), label) for time, label in _events(parameters)]
        if parameters.header.analog_count:
            frames = _frames(path.absolute(), parameters)
            runs = [Run(0, _frame_count(parameters, frames, contents.warnings) * frames.rows)]
            group = ChannelGroup.seeking(_exact(frame_rate * frames.rows), runs, frames.fetch, frames.dtype.kind == "f")
            names, units = (parameters.texts(f"ANALOG:{key}") + [""] * len(frames.gains) for key in ("LABELS", "UNITS"))
            contents.channels = [Channel(names[n], units[n], group, n) for n in range(len(frames.gains))]
    if points:
        contents.warnings.append(f"Only analog channels are read, so its {points} 3D point(s) were left out.")
    return contents


def _exact(rate: float) -> Fraction:
    """The roundest rate that a 32-bit float can stand for."""
    return next(simple_rates(rate, rate * 2**-23))


def _since(start: float, time: float) -> float:
    """The time from `start`, without the noise of a 32-bit float, which could put an event before the first sample."""
    return round(float(str(np.float32(time))) - start, 5) + 0.0


def _frames(path: Path, parameters: _Parameters) -> _Frames:
    header = parameters.header
    rows = header.analog_per_frame
    if not rows or parameters.numbers("ANALOG:USED", True) not in ([], [header.analog_count / rows]):
        raise ValueError("its header and its parameters differ on the number of analog channels")
    if any(abs(rate / header.frame_rate - rows) > 0.01 for rate in parameters.numbers("ANALOG:RATE")):
        raise ValueError("its header and its parameters differ on the analog rate")
    if parameters.numbers("POINT:USED", True) not in ([], [header.point_count]):
        raise ValueError("its header and its parameters differ on the number of points")
    width, is_float = header.analog_count // rows, header.scale_factor < 0
    is_unsigned = [text.upper() for text in parameters.texts("ANALOG:FORMAT")] == ["UNSIGNED"]
    gains = parameters.numbers("ANALOG:SCALE") or [1.0] * width
    zeros = parameters.numbers("ANALOG:OFFSET", is_unsigned) or [0.0] * width
    general = (parameters.numbers("ANALOG:GEN_SCALE") or [1.0])[0]
    if min(len(gains), len(zeros)) < width or not np.isfinite([general, *gains[:width], *zeros[:width]]).all():
        raise ValueError("some analog channels have no scale")
    order = ">" if parameters.proc_type == "MIPS" else "<"
    return _Frames(
        path,
        (header.data_block - 1) * BLOCK_BYTES,
        np.dtype(order + ("f4" if is_float else "u2" if is_unsigned else "i2")),
        is_float and parameters.proc_type == "DEC",
        WORDS_PER_POINT * header.point_count,
        rows,
        np.array(gains[:width], float) * general,
        np.array(zeros[:width], float),
    )


def _trial_frame(parameters: _Parameters, end: str) -> int:
    """The number of the trial's first or last frame, which is stored as two 16-bit halves. 0 if it is not stated."""
    halves = parameters.numbers(f"TRIAL:ACTUAL_{end}_FIELD", True)[:2]
    return int(sum(half * 2 ** (16 * place) for place, half in enumerate(halves)))


def _first_frame(parameters: _Parameters) -> int:
    short, long = int(parameters.header.first_frame), _trial_frame(parameters, "START")
    return long if long and short in (long % 2**16, MOST_HEADER_FRAMES) else short


def _frame_count(parameters: _Parameters, frames: _Frames, notes: list[str]) -> int:
    header, first = parameters.header, _first_frame(parameters)
    room = max(0, frames.path.stat().st_size - frames.offset)
    held, is_full = room // frames.size, header.last_frame == MOST_HEADER_FRAMES
    counts = [_trial_frame(parameters, "END") - first + 1]
    counts += map(int, parameters.numbers("POINT:LONG_FRAMES", True) + parameters.numbers("POINT:FRAMES", True))
    # Some writers let the header's count run over. Then a long count is believed only if the file bears it out.
    long_counts = [count for count in counts if first + count > MOST_HEADER_FRAMES and (is_full or count <= held)]
    stated = max(0, int(header.last_frame - header.first_frame + 1), *long_counts)
    if held < stated:
        notes.append(cut_short(held, stated, "frames"))
    # The last block is padded, and rotations are stored after the frames.
    elif held > stated and room - stated * frames.size > BLOCK_BYTES and not any(parameters.numbers("ROTATION:USED")):
        outcome = "All were read; the last of them may be padding." if is_full else "Only those were read."
        notes.append(f"The file has room for {held} frames, but its header states {stated}. {outcome}")
        return held if is_full else stated
    return min(held, stated)


def _events(parameters: _Parameters) -> list[tuple[float, str]]:
    """Each event's time and label, as in `Left Foot Strike`. Old files keep their events in the header."""
    clock = parameters.numbers("EVENT:TIMES")
    times = [60 * minutes + seconds for minutes, seconds in zip(clock[::2], clock[1::2], strict=False)]
    times = times[: int(next(iter(parameters.numbers("EVENT:USED", True)), len(times)))]
    contexts, labels = parameters.texts("EVENT:CONTEXTS"), parameters.texts("EVENT:LABELS")
    if not times:
        times, contexts = parameters.header.event_timings.tolist(), []
        labels = [label.strip("\0 ") for label in parameters.header.event_labels]
    described = list(zip_longest(times, contexts, labels, fillvalue=""))[: len(times)]
    return [
        (float(time), f"{'' if context == 'General' else context} {label}".strip() or "event")
        for time, context, label in described
    ]
