"""Bytes to lines, whatever the encoding and the line ends."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from sigloom.runtime.data.errors import InputError

#: How much text is read at a time, which also limits the length of a line. A practical size.
BLOCK_CHARACTERS = 1 << 21
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = "sigloom-western"


def _as_western(error: UnicodeError) -> tuple[str, int]:
    """Decodes bytes that aren't valid UTF-8 as Windows-1252, which is where a lone byte for µ or ° comes from."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_WESTERN, _as_western)


def encoding_of(head: bytes) -> str | None:
    """The encoding of a file that starts with these bytes, or None if it is not text."""
    if b"\n" in (written := head.rstrip(b"\0")) and 0 not in written:  # a power cut may leave zeros after the text
        head = written
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS.items() if head.startswith(mark)), "utf-8-sig")
    # The thresholds here are empirical. UTF-16 of mostly ASCII text is about half zero bytes.
    if encoding == "utf-8-sig" and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    text = head.decode(encoding, "replace")
    controls = sum(character < " " and character not in "\t\n\r\f\x1a" for character in text)
    plain = sum(" " <= character <= "~" or character in "\t\n\r" for character in text)
    return encoding if controls <= len(text) / 100 and plain >= len(text) / 2 else None


class _OpenOnlyToRead(io.RawIOBase):
    """A file that is closed between reads.

    An error's traceback keeps a half-used generator alive, and Windows lets nobody replace or delete an open file.
    """

    def __init__(self, path: Path) -> None:
        self._path, self._position = path.absolute(), 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        with self._path.open("rb") as file:
            file.seek(self._position)
            count = file.readinto(buffer)
        self._position += count
        return count


def text_blocks(path: Path, skip: int = 0) -> Iterator[str]:
    """The file after `skip` lines, in blocks of whole lines. Only the last may lack its line end."""
    with path.open("rb") as raw:
        encoding = encoding_of(raw.read(4096))
    with io.TextIOWrapper(io.BufferedReader(_OpenOnlyToRead(path)), encoding or "utf-8", _WESTERN) as file:
        for _ in range(skip):
            if not file.readline(BLOCK_CHARACTERS):
                return
        while block := file.read(BLOCK_CHARACTERS):
            rest = file.readline(BLOCK_CHARACTERS)
            if len(rest) == BLOCK_CHARACTERS:
                raise InputError("It has a line of millions of characters. Save it with one row for each sample.")
            yield _without_brackets(_without_arrows((block + rest).removesuffix("\x1a")))


def first_lines(path: Path, count: int) -> list[str]:
    return list(islice((line for block in text_blocks(path) for line in block.removesuffix("\n").split("\n")), count))


def _without_brackets(text: str) -> str:
    """Removes the brackets around a row such as `[12, -3, 7]`, as a script prints a list or a tuple."""
    if "]\n" not in text and ")\n" not in text:
        return text
    return re.sub(r"(?m)^[(\[] *([-+\d.eE]+(?:[, ]+[-+\d.eE]+)+) *[)\]]$", r"\1", text)


def _without_arrows(text: str) -> str:
    """Replaces the arrow in `10:15:30.120 -> 512,34`, as Arduino's serial monitor writes it, with a separator.

    Such a line would otherwise be split at its spaces, and give the one number 512.34.
    """
    if ">" not in text:
        return text
    separator = next((separator for separator in "\t;," if separator in text), " ")
    return re.sub(r"(?m)^(\d\d:\d\d:\d\d\.\d{3}) -> ", rf"\1{separator}", text)
