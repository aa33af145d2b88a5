"""A graph file's bytes as text, and back."""

import re
from difflib import SequenceMatcher
from pathlib import Path

from sigloom.runtime.data.errors import Where, fault
from sigloom.runtime.language import limits

#: How YAML 1.2 detects an encoding: by a byte order mark, or by the zero bytes around a first ASCII character.
_ENCODINGS = {
    rb"\0\0\xfe\xff|\0\0\0[\t-~]": "UTF-32BE",
    rb"\xff\xfe\0\0|[\t-~]\0\0\0": "UTF-32LE",
    rb"\xfe\xff|\0[\t-~]": "UTF-16BE",
    rb"\xff\xfe|[\t-~]\0": "UTF-16LE",
}


def decoded(path: Path, shown_as: str) -> str:
    return text_of(bytes_of(path, shown_as), shown_as)


def bytes_of(path: Path, shown_as: str) -> bytes:
    """The file's bytes, or just enough of them to show that it is too large."""
    try:
        with path.open("rb") as file:
            return file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise fault(f"Can't read {shown_as}: {error.strerror}.") from None


def text_of(raw: bytes, shown_as: str) -> str:
    if len(raw) > limits.FILE_BYTES:
        limit = f"the limit of {limits.FILE_BYTES // 1024} KiB for a graph"
        raise fault(f"the file is past {limit}. If it is a recording, name the graph before it.", Where(shown_as))
    encoding = _encoding(raw)
    try:
        text = tidied(raw.decode(encoding))
    except UnicodeDecodeError as error:
        place = Where(shown_as, tidied(raw[: error.start].decode(encoding)).count("\n") + 1)
        cause = "the file's encoding is not UTF-8" if encoding == "UTF-8" else f"the file's {encoding} is damaged"
        raise fault(f"{cause}. Save it as UTF-8.", place) from None
    if text.startswith("{\\rtf"):
        raise fault("the file is rich text. Save it as plain text.", Where(shown_as))
    return text


def encoded(text: str, like: bytes) -> bytes:
    """`text` in the encoding and with the line ends of the file `like`. Lines that both have keep their very bytes."""
    encoding = _encoding(like)
    whole = like.decode(encoding)
    mark, old = "\ufeff" * whole.startswith("\ufeff"), _lines(whole.removeprefix("\ufeff"))
    new, end = _lines(text), found[0] if (found := re.search(r"\r\n?|\n", whole)) else "\n"
    lines = [line.replace("\n", end) for line in new]
    for first, at, size in SequenceMatcher(None, list(map(tidied, old)), new, autojunk=False).get_matching_blocks():
        lines[at : at + size] = old[first : first + size]
    return (mark + "".join(lines)).encode(encoding)


def _lines(text: str) -> list[str]:
    return re.findall(r"[^\r\n]*(?:\r\n?|\n|\Z)", text)


def _encoding(raw: bytes) -> str:
    return next((name for start, name in _ENCODINGS.items() if re.match(start, raw)), "UTF-8")


def tidied(text: str) -> str:
    """Normalises line ends and no-break spaces, and removes zero-width characters and DOS's end-of-file mark."""
    visible = re.sub("[\ufeff\u200b\u2060]", "", text.removesuffix("\x1a")).replace("\u00a0", " ")
    return re.sub(r"\r\n?", "\n", visible)
