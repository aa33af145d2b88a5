"""Changing some lines of a small text file that a person wrote, and leaving its encoding and line ends alone."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Sequence

from sigloom.formats.text.decoding import encoding_of


class EditedText:
    def __init__(self, raw: bytes) -> None:
        self._encoding = encoding_of(raw[:4096]) or "utf-8"
        if self._encoding == "utf-8-sig" and not raw.startswith(codecs.BOM_UTF8):
            self._encoding = "utf-8"
        text = raw.decode(self._encoding, "surrogateescape").removesuffix("\x1a")
        self._line_end = found[0] if (found := re.search(r"\r\n?|\n", text)) else "\n"
        #: The lines without their ends, to be changed in place.
        self.lines = re.split(r"\r\n?|\n", text)
        if not self.lines[-1]:
            self.lines.pop()

    def __bytes__(self) -> bytes:
        return "".join(line + self._line_end for line in self.lines).encode(self._encoding, "surrogateescape")


def joined(cells: Sequence[str], separator: str) -> str:
    """One row of CSV, with no line end."""
    csv.writer(line := io.StringIO(), delimiter=separator, lineterminator="\n").writerow(cells)
    return line.getvalue().removesuffix("\n")
