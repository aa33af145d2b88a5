"""TMSi's Poly5: a header, two descriptors a channel, then blocks of interleaved float32."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np

from sigloom.formats.clocks import clock_at
from sigloom.formats.contents import Channel, ChannelGroup, Contents, Run, as_samples, cut_short, decoded, trimmed
from sigloom.formats.rates import required
from sigloom.runtime.data.chunks import Samples
from sigloom.runtime.data.errors import InputError

#: The Poly5 header's fields that are read: the rate, the number of descriptors, of samples and of blocks, the rows and
#: the bytes in a block, and the compression flag.
HEADER = struct.Struct("<114xH3xHi18xiHH2xH62x")
#: A channel descriptor's name and unit. A 32-bit channel has two descriptors, for its low and high 16 bits.
DESCRIPTOR = struct.Struct("<41p4x11p80x")
BLOCK_HEADER_BYTES = 86
#: The header's start time: the year, month, day, hour, minute and second, around a day of the week.
STARTED = struct.Struct("<129x3H2x3H")


@dataclass(frozen=True)
class _Blocks:
    path: Path
    offset: int
    width: int
    rows: int

    @property
    def size(self) -> int:
        return BLOCK_HEADER_BYTES + 4 * self.width * self.rows

    def samples_held(self) -> int:
        whole, rest = divmod(self.path.stat().st_size - self.offset, self.size)
        return whole * self.rows + max(0, rest - BLOCK_HEADER_BYTES) // (4 * self.width)

    def fetch(self, columns: Sequence[int], start: int, stop: int) -> Iterator[Samples]:
        return trimmed(self._from_block(start // self.rows, list(columns)), start % self.rows, stop - start)

    def _from_block(self, first: int, columns: list[int]) -> Iterator[Samples]:
        with self.path.open("rb") as file:
            file.seek(self.offset + first * self.size)
            while body := file.read(self.size)[BLOCK_HEADER_BYTES:]:
                values = np.frombuffer(body, "<f4", len(body) // (4 * self.width) * self.width)
                yield as_samples(values.reshape(-1, self.width)[:, columns])


def read(path: Path, rate: Fraction | None) -> Contents:
    with path.open("rb") as file:
        header = file.read(HEADER.size)
        if len(header) < HEADER.size:
            raise InputError("It ends inside its Poly5 header. Copy it again.")
        stated_rate, descriptor_count, claimed, _, rows, block_bytes, compressed = HEADER.unpack(header)
        descriptors = file.read(descriptor_count * DESCRIPTOR.size)
    if len(descriptors) < descriptor_count * DESCRIPTOR.size:
        raise InputError(
            f"Its header states {descriptor_count // 2} channels, but the file ends before it has listed them."
        )
    described = [(decoded(name), decoded(unit)) for name, unit in DESCRIPTOR.iter_unpack(descriptors)]
    if compressed or descriptor_count % 2 or not all(name.startswith("(Lo)") for name, _ in described[::2]):
        raise InputError("It is damaged, or a compressed or 16-bit Poly5 file. Export it as 32-bit Poly5 or as EDF.")
    # The field for a block's size has 16 bits, and some writers let it overflow or leave it at 0.
    if not descriptor_count or not rows or claimed < 0 or block_bytes not in (0, 2 * descriptor_count * rows % 2**16):
        raise InputError(
            f"Its Poly5 header is damaged: {descriptor_count // 2} channels, {claimed} samples, {rows} a block."
        )

    blocks = _Blocks(path.absolute(), HEADER.size + len(descriptors), descriptor_count // 2, rows)
    held, warnings = blocks.samples_held(), []
    if held < claimed:
        warnings.append(cut_short(held, claimed))
    elif held > claimed + rows or (held and not claimed):
        warnings.append(
            f"The header states {claimed} samples but the file holds {held}, as when a recording is not closed. "
            "All were read; the last of them may be padding."
        )
    else:
        held = claimed  # the last block is padded with zeros
    group = ChannelGroup.seeking(Fraction(stated_rate) or required(rate), [Run(0, held)], blocks.fetch)
    channels = [
        Channel(name.removeprefix("(Lo)"), unit, group, column) for column, (name, unit) in enumerate(described[::2])
    ]
    return Contents("Poly5", channels, warnings=warnings, clock=clock_at(*STARTED.unpack_from(header)))
