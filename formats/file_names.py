"""Names of files that every system can hold, so that results made on one can be copied to another."""

from __future__ import annotations

import os
import re
import sys
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from sigloom.runtime.data.errors import OutputError

#: Windows takes these names for devices, whatever ending follows.
_DEVICE = re.compile(r"(?i)^(?:con|prn|aux|nul|(?:com|lpt)[0-9¹²³]|conin\$|conout\$)(?= *(?:\.|$))")
_FORBIDDEN = re.compile(r'[<>:"/\\|?*\x00-\x1f]')
#: Windows drops a dot or a space from the end of a name.
_DROPPED_END = re.compile(r"[. ]\Z")
#: The longest path of a folder that Windows takes unless long paths are turned on. A file's limit is 259.
LONGEST_WINDOWS_FOLDER = 247


def portable(name: str) -> str:
    """The name, with `_` in place of what Windows can't hold: `aux.csv` gives `aux_.csv`, and `10:30` gives `10_30`."""
    return _DEVICE.sub(r"\g<0>_", _DROPPED_END.sub("_", _FORBIDDEN.sub("_", name)))


def folded(name: str) -> str:
    """A key that names share if Windows or macOS takes them for one: it ignores case, and how accents are encoded."""
    return unicodedata.normalize("NFD", unicodedata.normalize("NFD", name).casefold())


def renaming_notes(names: Iterable[str]) -> list[str]:
    changed = (name for name in names if portable(name) != name)
    return [f"Windows can't hold a file named {str(name)!r}, so it is {portable(name)!r}." for name in changed]


def refuse_impossible(path: Path) -> None:
    """On Windows, refuses a path that would be written to a device, to a hidden stream or under another name."""
    if sys.platform != "win32":
        return
    for name in path.parts[bool(path.anchor) :]:
        if name != ".." and portable(name) != name:
            if device := _DEVICE.match(name):
                cause = f"keeps the name {device[0]!r} for a device"
            elif forbidden := _FORBIDDEN.search(name):
                cause = f"allows no {forbidden[0]!r} in a name"
            else:
                cause = "allows no dot or space at the end of a name"
            raise OutputError(f"Can't write {path}: Windows {cause}. Choose another, such as {portable(name)!r}.")


def long_path_advice(error: OSError) -> str:
    """A sentence on the path's length, if that may be the cause. Windows says only that such a path isn't found."""
    paths = [name for name in (error.filename, error.filename2) if isinstance(name, str | Path)]
    length = max((len(os.path.abspath(path)) for path in paths), default=0)  # noqa: PTH100 - it removes ".."
    if sys.platform != "win32" or length <= LONGEST_WINDOWS_FOLDER or not isinstance(error, FileNotFoundError):
        return ""
    return f" Its path has {length} characters. Use a shorter one, or turn on long paths in Windows (LongPathsEnabled)."
