"""The base of writers whose header needs the length or the range of what follows it."""

from __future__ import annotations

import unicodedata
from abc import ABC, abstractmethod
from contextlib import closing
from pathlib import Path

import numpy as np

from sigloom.formats.spool import Spool
from sigloom.runtime.data.chunks import Array, Samples, by_channel
from sigloom.runtime.data.errors import OutputError
from sigloom.runtime.data.wires import WireType


class SpooledWriter(ABC):
    """Spools the samples to disk, and writes the file on `close`."""

    #: Whether the format has a place for the time of the first sample.
    keeps_start = False

    def __init__(self, path: Path, wire: WireType) -> None:
        self.path, self.wire = path, wire
        self.warnings: list[str] = []
        if wire.start and not self.keeps_start:
            self.warnings.append(
                f"In {path.name}, time starts at 0. Add {wire.start:.10g} s to get the recording's time."
            )
        #: The shape of one row.
        self.shape: tuple[int, ...] = (len(wire.channels),)
        if wire.kind == "frames" and wire.axis:
            self.shape += (len(wire.axis.values),)
        self.spool = Spool(int(np.prod(self.shape)), path.parent)

    @property
    def whole_shape(self) -> tuple[int, ...]:
        is_one_value = self.wire.kind == "constant" and not self.wire.axis and len(self.spool) == 1
        return self.shape if is_one_value else (len(self.spool), *self.shape)

    def write(self, chunk: Array) -> None:
        self.spool.append(np.reshape(chunk, (-1, self.spool.width)))

    def close(self) -> None:
        with closing(self.spool):
            self.finish()

    @abstractmethod
    def finish(self) -> None:
        """Writes the file."""

    def ranges(self) -> tuple[Samples, Samples]:
        """Each channel's least and greatest finite value, for scaling to integers. Warns of infinite samples."""
        if not len(self.spool):
            raise OutputError(f"Can't write {self.path.name}: the signal has no samples. CSV can hold that.")
        low, high = np.full(self.spool.width, np.inf), np.full(self.spool.width, -np.inf)
        infinite = np.zeros(self.spool.width, int)
        for block in self.spool.blocks():
            values = by_channel(block)
            if (is_infinite := np.isinf(values)).any():
                infinite += is_infinite.sum(axis=0)
                values = np.where(is_infinite, np.nan, values)
            low, high = np.fmin(low, np.fmin.reduce(values)), np.fmax(high, np.fmax.reduce(values))
        for name, count in zip(self.wire.channels, infinite.tolist(), strict=True):
            if count:
                self.warnings.append(f"{self.path.name}: {count} infinite sample(s) of {name!r} were clipped.")
        return np.where(low <= high, low, 0), np.where(low <= high, high, 0)

    def note_changes(self, what: str, before: tuple[str, ...], after: list[str]) -> None:
        for old, new in zip(before, after, strict=True):
            if new not in (old, old.translate(_SYMBOLS)):
                self.warnings.append(f"{self.path.name} can't hold the {what} {old!r}, so it has {new!r}.")


_SYMBOLS = str.maketrans({"µ": "u", "μ": "u", "Ω": "Ohm", "\u2126": "Ohm", "°": "deg", "²": "^2", "³": "^3", "·": "*"})


def plain(text: str) -> str:
    """Text in printable ASCII, which is all that some headers allow."""
    letters = (c for c in unicodedata.normalize("NFKD", text.translate(_SYMBOLS)) if not unicodedata.combining(c))
    return "".join(letter if " " <= letter <= "~" else "_" for letter in letters)
