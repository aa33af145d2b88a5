"""A WFDB record: a header, and a signal file of 32-bit integers."""

from __future__ import annotations

import os
import re
from pathlib import Path
from zlib import crc32

import numpy as np

from sigloom.formats.names import unique
from sigloom.formats.writers.spooled import SpooledWriter, plain
from sigloom.runtime.data.unit_spellings import standard

HIGHEST = 2**31 - 1
#: WFDB marks a missing sample with the lowest value that its format can hold.
MISSING = -(2**31)
#: The gain of a channel of tiny values stops at this power of ten, because a float overflows a little above 1e308.
LARGEST_POWER = 290


class WfdbWriter(SpooledWriter):
    """Writes a WFDB record. Each channel's gain is the largest power of ten that fits, which keeps nine digits."""

    def finish(self) -> None:
        record, signal_file = _record_name(self.path), signal_file_of(self.path)
        low, high = self.ranges()
        peaks = np.maximum(-low, high)
        powers = np.floor(np.log10(HIGHEST) - np.log10(np.where(peaks > 0, peaks, 1)))
        gains = 10.0 ** np.minimum(powers, LARGEST_POWER)
        first, sums = None, np.zeros(self.spool.width, np.int64)
        with signal_file.open("wb") as file:
            for block in self.spool.blocks():
                digital = np.nan_to_num(np.rint(np.clip(block, low, high) * gains), nan=MISSING).astype("<i4")
                first = digital[0] if first is None else first
                sums = (sums + digital.sum(axis=0, dtype=np.int64)) % 2**16
                file.write(digital.data)
        assert first is not None

        names = unique(map(plain, self.wire.channels))
        # The wfdb library misreads the rest of a line after any other character in a unit.
        unit = re.sub(r"[^\w^\-?%/]", "_", plain(standard(self.wire.unit)))
        self.note_changes("name", self.wire.channels, names)
        self.note_changes("unit", (standard(self.wire.unit),), [unit])
        lines = [f"{record} {len(names)} {_decimal(float(self.wire.rate))} {len(self.spool)}"]
        lines += [
            f"{signal_file.name} 32 {_decimal(gain)}(0)/{unit or 'NU'} 32 0 {initial} {checksum} 0 {name}"
            for gain, initial, checksum, name in zip(gains, first, sums.astype(np.int16), names, strict=True)
        ]
        self.path.write_text("\n".join(lines) + "\n", encoding="ascii", newline="\n")


def signal_file_of(header: Path) -> Path:
    """Returns the path of the signal file that goes with `header`.

    a.b.hea and a_b.hea both hold a record named a_b, so a checksum of the name keeps their signal files apart.
    """
    record = _record_name(header)
    mark = "" if record == header.stem else f"-{crc32(os.fsencode(header.stem)):08x}"
    return header.with_name(f"{record}{mark}.dat")


def _record_name(header: Path) -> str:
    """Makes a record's name from the header's file name. WFDB allows no dot or space in it."""
    return re.sub(r"[^-\w]", "_", plain(header.stem))


def _decimal(number: float) -> str:
    return np.format_float_positional(number, trim="-")
