"""WAV, through libsndfile. Values are fractions of full scale."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial
from pathlib import Path

import soundfile

from sigloom.formats.contents import Channel, ChannelGroup, Contents, Run, row_ranges, rows_per_block
from sigloom.formats.failures import parsing
from sigloom.formats.rates import written_rate
from sigloom.runtime.data.chunks import Samples

#: RF64 puts this in a chunk's 32-bit size, and the true size of the samples in its `ds64` chunk.
SEE_DS64 = 0xFFFFFFFF
#: The start of a chunk, or of a tag that an audio editor appended.
_CHUNK_OR_TAG = re.compile(rb"\0?(?:[A-Za-z_][\w ]{3}|ID3|TAG)")


def read(path: Path, rate: Fraction | None) -> Contents:
    with parsing("WAV"):
        info = soundfile.info(path)
        warnings = _length_warnings(path, info.frames)
    group = ChannelGroup.seeking(written_rate(info.samplerate), [Run(0, info.frames)], partial(_fetch, path.absolute()))
    return Contents("WAV", [Channel("", "", group, column) for column in range(info.channels)], warnings=warnings)


def _length_warnings(path: Path, frames: int) -> list[str]:
    """Compares the stated size of the samples with the file's. libsndfile reads the smaller without a word."""
    with path.open("rb") as file:
        order, long_size = ">" if file.read(12).startswith(b"RIFX") else "<", None
        while len(head := file.read(8)) == 8:
            name, size = struct.unpack(f"{order}4sI", head)
            if name == b"data":
                break
            after = file.tell() + size + size % 2
            if name == b"ds64":
                (long_size,) = struct.unpack("<8xQ", file.read(16))
            file.seek(after)
        else:
            return []
        stated = size if long_size is None or size != SEE_DS64 else long_size
        extra = path.stat().st_size - file.tell() - stated
        if extra < 0 or (frames and not stated):
            return [f"The file is cut short or was not closed. Its {frames} samples were read."]
        file.seek(stated, 1)
        if extra >= 8 and not _CHUNK_OR_TAG.match(file.read(5)):
            return [
                f"{extra} bytes follow the {frames} samples that the header states, and were left out. "
                "The recording may not have been closed, or may be too long for WAV, which holds 4 GB."
            ]
    return []


def _fetch(path: Path, columns: Sequence[int], start: int, stop: int) -> Iterator[Samples]:
    with parsing("WAV"), soundfile.SoundFile(path) as file:
        step = rows_per_block(file.channels)
        if file.seekable():
            file.seek(start)
        else:  # some compressed encodings can only be read from their start
            for first, last in row_ranges(0, start, step):
                file.read(last - first)
        for first, last in row_ranges(start, stop, step):
            yield file.read(last - first, always_2d=True)[:, list(columns)]
