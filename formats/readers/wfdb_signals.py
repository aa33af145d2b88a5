"""WFDB's signal files, in the formats that the WFDB Applications Guide's signal(5) defines."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sigloom.formats.contents import row_ranges, rows_per_block
from sigloom.formats.failures import parsing
from sigloom.formats.readers.wfdb_header import DEFAULT_GAIN, SignalLine
from sigloom.runtime.data.chunks import Array, Samples
from sigloom.runtime.data.errors import InputError


class Packing(NamedTuple):
    """How a format stores `samples` values of `bits` each in a group of `size` bytes."""

    bits: int
    size: int
    samples: int
    #: Takes bytes shaped (groups, size), and gives integers whose low bits are the values, in two's complement.
    unpack: Callable[[Array], Array]


def _words(dtype: str, zero: int, groups: Array) -> Array:
    return groups.view(dtype).astype(np.int32) - zero


def _unpack_24(groups: Array) -> Array:
    return np.pad(groups, ((0, 0), (0, 1))).view("<i4")


def _unpack_212(groups: Array) -> Array:
    first, shared, second = groups.astype(np.int32).T
    return np.column_stack([first | shared << 8, second | shared >> 4 << 8])


def _unpack_310(groups: Array) -> Array:
    first, second = groups.view("<u2").astype(np.int32).T
    return np.column_stack([first >> 1, second >> 1, first >> 11 | second >> 11 << 5])


def _unpack_311(groups: Array) -> Array:
    return np.asarray(groups.view("<i4") >> np.array([0, 10, 20], np.int32))


#: The keys here and the constants below are WFDB's numbers for its signal formats.
PACKINGS = {
    8: Packing(8, 1, 1, partial(_words, "i1", 0)),
    16: Packing(16, 2, 1, partial(_words, "<i2", 0)),
    24: Packing(24, 3, 1, _unpack_24),
    32: Packing(32, 4, 1, partial(_words, "<i4", 0)),
    61: Packing(16, 2, 1, partial(_words, ">i2", 0)),
    80: Packing(8, 1, 1, partial(_words, "u1", 2**7)),
    160: Packing(16, 2, 1, partial(_words, "<u2", 2**15)),
    212: Packing(12, 3, 2, _unpack_212),
    310: Packing(10, 4, 3, _unpack_310),
    311: Packing(10, 4, 3, _unpack_311),
}
FLAC_BITS = {508: 8, 516: 16, 524: 24}
#: Format 0 has no file and no samples. Format 8 stores differences, so it can only be read from its start.
NULL, DIFFERENCES = 0, 8


@dataclass(frozen=True, eq=False)
class SignalFile:
    """A file of frames, each of which holds the samples of `signals` in turn."""

    path: Path
    signals: list[SignalLine]

    @property
    def format(self) -> int:
        return self.signals[0].format

    @property
    def width(self) -> int:
        return sum(signal.per_frame for signal in self.signals)

    @cached_property
    def frames(self) -> int:
        """How many whole frames the file holds."""
        first = self.signals[0]
        if any(signal.format != self.format for signal in self.signals):
            raise InputError(f"Its header gives {self.path.name} several formats, and a signal file has one.")
        if packing := PACKINGS.get(self.format):
            return max(0, self.path.stat().st_size - first.offset) * packing.samples // packing.size // self.width
        if self.format not in FLAC_BITS:
            raise InputError(f"Its header gives {self.path.name} the format {self.format}, which WFDB doesn't define.")
        import soundfile

        with parsing("a WFDB record"):
            info = soundfile.info(self.path)
        if info.channels * first.per_frame != self.width or info.channels != len(self.signals):
            raise InputError(f"{self.path.name} has other signals than its header states. Copy both again.")
        return int(max(0, info.frames - first.offset) // first.per_frame)  # FLAC's offset is in samples

    def blocks(self, places: list[int], start: int, stop: int, step: int) -> Iterator[Samples]:
        """The physical values of the signals at `places`, which share a rate and a skew, `step` frames at a time."""
        chosen = [self.signals[place] for place in places]
        per_frame, skew = chosen[0].per_frame, chosen[0].skew
        edges = np.cumsum([0, *(signal.per_frame for signal in self.signals)])
        slots = edges[places] + np.arange(per_frame)[:, None]

        def stored(first: int, last: int) -> Samples:
            frames = self._frames(min(first, self.frames), min(last, self.frames))
            values = np.full(((last - first) * per_frame, len(places)), np.nan)  # a skew may reach past the end
            values[: len(frames) * per_frame] = frames[:, slots].reshape(-1, len(places))
            return values

        level = np.array([signal.initial for signal in chosen], float)
        if self.format == DIFFERENCES:
            for first, last in row_ranges(0, min(start + skew, self.frames), rows_per_block(self.width)):
                level += stored(first, last).sum(axis=0)
        for first, last in row_ranges(start + skew, stop + skew, step):
            values = stored(first, last)
            if self.format == DIFFERENCES:
                values = level + values.cumsum(axis=0)
                level = values[-1]
            else:  # the lowest value of a format marks a missing sample
                values[values == -(2 ** ((FLAC_BITS.get(self.format) or PACKINGS[self.format].bits) - 1))] = np.nan
            with np.errstate(over="ignore"):
                physical = (values - [one.baseline for one in chosen]) / [one.gain or DEFAULT_GAIN for one in chosen]
            yield physical

    def _frames(self, first: int, last: int) -> Array:
        """The stored integers, shaped (frames, width)."""
        if self.format in FLAC_BITS:
            return self._flac_frames(first, last)
        packing, count = PACKINGS[self.format], (last - first) * self.width
        group, skip = divmod(first * self.width, packing.samples)
        groups = np.zeros((-(-(skip + count) // packing.samples), packing.size), np.uint8)
        with self.path.open("rb") as file:
            file.seek(self.signals[0].offset + group * packing.size)
            file.readinto(groups.reshape(-1).data)  # the file's last group may be short
        unused = 32 - packing.bits
        return (packing.unpack(groups).ravel()[skip : skip + count] << unused >> unused).reshape(-1, self.width)

    def _flac_frames(self, first: int, last: int) -> Array:
        import soundfile

        per_frame, offset = self.signals[0].per_frame, self.signals[0].offset
        with parsing("a WFDB record"), soundfile.SoundFile(self.path) as file:
            file.seek(offset + first * per_frame)
            # libsndfile moves the file's bits to the top of each integer.
            bits = int(file.subtype.removeprefix("PCM_").removeprefix("S"))
            values = file.read((last - first) * per_frame, "int32", always_2d=True) >> 32 - bits
        return np.asarray(values.reshape(-1, per_frame, len(self.signals)).transpose(0, 2, 1).reshape(-1, self.width))
