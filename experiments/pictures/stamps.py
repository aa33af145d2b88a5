"""The mark that a gallery leaves in each of its files: a digest of what it shows, then a digest of its other bytes."""

from __future__ import annotations

import hashlib
import re
import struct
import zlib
from contextlib import suppress
from pathlib import Path

MADE_BY = b"<!-- Made by sigloom gallery"
_STAMP = re.compile(re.escape(MADE_BY) + rb": (\w+) (\w+) -->\n")
_PNG = b"\x89PNG"
#: The length of a PNG's last chunk, which only marks its end.
_PNG_END = 12


def digest(data: bytes) -> bytes:
    return hashlib.sha256(data).hexdigest()[:16].encode()


def stamped(body: bytes, shown: bytes) -> bytes:
    """A PNG with the stamp in a comment chunk, or text with the stamp as its last line."""
    body = _with_plain_line_ends(body)
    stamp = b"%s: %s %s -->\n" % (MADE_BY, shown, digest(body))
    if not body.startswith(_PNG):
        return body + stamp
    chunk = b"tEXtComment\0" + stamp
    framed = struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
    return body[:-_PNG_END] + framed + body[-_PNG_END:]


def shown_by(written: bytes) -> bytes | None:
    """The digest of what a file shows. None if it has no stamp, or was changed since it got one."""
    if not (stamp := _STAMP.search(written)):
        return None
    body = written[: stamp.start()]
    if written.startswith(_PNG):
        body = body[: -len(b"....tEXtComment\0")] + written[-_PNG_END:]
    return stamp[1] if stamped(body, stamp[1]) == written else None


def contents_of(path: Path) -> bytes:
    """The file's bytes, or none if it can't be read."""
    with suppress(OSError):
        return _with_plain_line_ends(path.read_bytes())
    return b""


def _with_plain_line_ends(data: bytes) -> bytes:
    """Git may convert the line ends of a text file."""
    return data if data.startswith(_PNG) else data.replace(b"\r\n", b"\n")
