"""The files that the workbench lists and writes."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from sigloom.formats.failures import reading
from sigloom.formats.staging import staged_file
from sigloom.runtime.data.errors import OutputError
from sigloom.runtime.data.fence import fenced_off

#: The most entries of one folder that the page gets.
MOST_LISTED = 2000


def listing_of(folder: Path) -> dict[str, Any]:
    with reading(folder):
        paths = sorted(folder.iterdir(), key=lambda path: (not path.is_dir(), path.name.casefold()))
    shown = [path for path in paths if not path.name.startswith(".") and not fenced_off(path)]
    entries = [{"name": path.name, "path": path.as_posix(), "is_folder": path.is_dir()} for path in shown[:MOST_LISTED]]
    return {"entries": entries, "left_out": len(shown) - len(entries)}


def write_file(path: Path, content: bytes) -> None:
    """All or nothing. A link is written through, and the file keeps its permissions."""
    if refusal := fenced_off(path):
        raise OutputError(refusal)
    real = Path(os.path.realpath(path))
    if real.exists() and not os.access(real, os.W_OK):
        raise OutputError(f"{path} is read-only. Make it writable, or save under another name.")
    with staged_file(real) as new:
        new.write_bytes(content)
        with suppress(OSError):
            shutil.copymode(real, new)


def content_of(path: Path) -> bytes | None:
    """None if there is no such file."""
    with reading(path):
        return path.read_bytes() if path.exists() else None


def stamps_of(paths: Iterable[Path]) -> tuple[object, ...]:
    """A value that changes when any of the files does."""
    return tuple(map(_stamp, paths))


def _stamp(path: Path) -> object:
    with suppress(OSError, ValueError):
        status = path.stat()
        return str(path), status.st_size, status.st_mtime_ns, status.st_ino
    return str(path)
