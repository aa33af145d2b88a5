"""CED Spike2's 32-bit files, in which each channel is a chain of blocks.

neo describes the headers and the items. The chains are followed here, because neo's own reader overflows on a slow
channel, and joins or refuses channels whose pauses differ.
"""

from __future__ import annotations

import struct
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from neo.rawio import spike2rawio as layouts

from sigloom.formats.contents import Annotation, Channel, ChannelGroup, Contents, Run, as_samples, decoded, trimmed
from sigloom.formats.failures import parsing
from sigloom.formats.rates import stored_rate
from sigloom.runtime.data.chunks import Array, Samples
from sigloom.runtime.data.errors import listing

FILE_HEADER_BYTES, CHANNEL_HEADER_BYTES = 512, 140
#: The end of a waveform's header. `divide` gives its rate up to version 5.
WAVEFORM_FIELDS = [("scale", "<f4"), ("offset", "<f4"), ("unit", "S6"), ("divide", "<u2")]
#: The places of the blocks before and after, the first and last times in ticks, and the number of items.
BLOCK_HEADER = struct.Struct("<iiii2xH")
NO_BLOCK = -1
#: At a scale of 1, the 65,536 values of a sample span 10 units.
COUNTS_PER_UNIT = 6553.6


class _Block(NamedTuple):
    position: int
    first_tick: int
    last_tick: int
    length: int


def read(path: Path, rate: Fraction | None) -> Contents:
    contents, cut, with_shapes = Contents("Spike2", []), [], []
    with parsing("a Spike2 file"), path.open("rb", buffering=0) as file:
        header = _fields(file, layouts.headerDescription)
        version = header["system_id"]
        tick = header["us_per_time"] * Fraction(f"{header['dtime_base'] if version >= 6 else 1e-6:.12g}")
        for number in range(header["channels"]):
            file.seek(FILE_HEADER_BYTES + number * CHANNEL_HEADER_BYTES)
            channel = _fields(file, layouts.channelHeaderDesciption1 + WAVEFORM_FIELDS)
            if (kind := layouts.dict_kind[channel["kind"]]) == "empty":
                continue
            name, dtype = channel["title"].strip() or str(number + 1), layouts.get_channel_dtype(channel)
            blocks, is_whole = _chain(file, channel["firstblock"], dtype, layouts.DISKBLOCK if version >= 9 else 1)
            cut += [] if is_whole else [name]
            if blocks and kind in ("Adc", "RealWave"):
                step = channel["l_chan_dvd"] if version >= 6 else channel["divide"] * header["time_per_adc"]
                scale = (channel["scale"] / COUNTS_PER_UNIT, channel["offset"]) if kind == "Adc" else (1.0, 0.0)
                if not np.isfinite(scale).all():
                    raise ValueError("a channel has no sound scale")
                fetch = _Waveform(path.absolute(), blocks, dtype, *scale).fetch
                group = ChannelGroup.seeking(stored_rate(1 / (step * tick)), _runs(blocks, step), fetch, kind != "Adc")
                contents.channels.append(Channel(name, channel["unit"], group))
            elif blocks:
                items = np.concatenate([_items(file, block, dtype) for block in blocks])
                times = items["tick"].astype(float) * tick.numerator / tick.denominator
                contents.annotations += map(Annotation, times.tolist(), _labels(name, items))
                with_shapes += [name] if kind in ("AdcMark", "RealMark") else []
    if cut:
        contents.warnings.append(f"The file is cut short or damaged in {listing(cut)}. What comes before was read.")
    if with_shapes:
        contents.warnings.append(f"The marks in {listing(with_shapes)} became annotations, without their values.")
    return contents


def _fields(file: BinaryIO, layout: list[tuple[str, str]]) -> dict[str, Any]:
    """A header's fields as Python's numbers, whose products can't overflow as NumPy's 16-bit ones do."""
    fields = layouts.read_as_dict(file, layout)
    return {name: value.item() if isinstance(value, np.generic) else value for name, value in fields.items()}


def _chain(file: BinaryIO, place: int, dtype: np.dtype[Any], bytes_per_place: int) -> tuple[list[_Block], bool]:
    """A channel's blocks up to the first that is missing or out of order, and whether those are all."""
    blocks, previous, size = list[_Block](), NO_BLOCK, file.seek(0, 2)
    while place != NO_BLOCK:
        position = place * bytes_per_place + BLOCK_HEADER.size
        if not FILE_HEADER_BYTES < position <= size:
            return blocks, False
        file.seek(position - BLOCK_HEADER.size)
        before, after, first_tick, last_tick, length = BLOCK_HEADER.unpack(file.read(BLOCK_HEADER.size))
        earliest = blocks[-1].last_tick if blocks else 0
        # Each block names the one before it, so a chain can't run in a circle.
        if before != previous or position + length * dtype.itemsize > size or (length and first_tick < earliest):
            return blocks, False
        if length:
            blocks.append(_Block(position, first_tick, last_tick, length))
        previous, place = place, after
    return blocks, True


def _runs(blocks: list[_Block], step: int) -> list[Run]:
    runs: list[Run] = []
    for block in blocks:
        # Rounding down keeps channels together that one converter sampled in turn.
        start = block.first_tick // step
        if abs(block.last_tick - block.first_tick - (block.length - 1) * step) > step:
            raise ValueError("a block's times don't fit its channel's rate")
        if runs and start <= runs[-1].stop:
            runs[-1] = Run(runs[-1].start, runs[-1].length + block.length)
        else:
            runs.append(Run(start, block.length))
    return runs


def _items(file: BinaryIO, block: _Block, dtype: np.dtype[Any]) -> Array:
    file.seek(block.position)
    return np.frombuffer(file.read(block.length * dtype.itemsize), dtype)


def _labels(channel: str, items: Array) -> list[str]:
    """A text mark's text, or else the channel's name with any key or code."""
    fields = items.dtype.names or ()
    if "marker" not in fields:
        return [channel] * len(items)
    codes = (items["marker"] & 0xFF).tolist()
    is_keyboard = channel.casefold() == "keyboard"
    labels = [f"{channel} {chr(code) if is_keyboard and ord(' ') < code <= ord('~') else code}" for code in codes]
    if "label" not in fields:
        return labels
    texts = (decoded(text.partition(b"\0")[0]).strip() for text in items["label"].tolist())
    return [text or label for text, label in zip(texts, labels, strict=True)]


@dataclass(frozen=True)
class _Waveform:
    path: Path
    blocks: list[_Block]
    dtype: np.dtype[Any]
    gain: float
    offset: float

    def fetch(self, columns: Sequence[int], start: int, stop: int) -> Iterator[Samples]:
        starts = [0, *accumulate(block.length for block in self.blocks)]
        first = bisect_right(starts, start) - 1
        return trimmed(self._from_block(first), start - starts[first], stop - start)

    def _from_block(self, first: int) -> Iterator[Samples]:
        with self.path.open("rb") as file:
            for block in self.blocks[first:]:
                yield as_samples(_items(file, block, self.dtype))[:, None] * self.gain + self.offset
