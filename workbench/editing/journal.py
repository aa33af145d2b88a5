"""Unsaved text, kept on disk after every change so that it outlasts the page and the server."""

from __future__ import annotations

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from sigloom.workbench.files import write_file

FOLDER = Path(".sigloom-drafts")


class Unsaved(NamedTuple):
    #: The graph, as it was named on opening.
    name: str
    #: The saved text that the changes were made to.
    base: str
    text: str


def keep(unsaved: Unsaved) -> None:
    write_file(_file(unsaved.name), json.dumps({"format": 1, **unsaved._asdict()}).encode())


def forget(name: str) -> None:
    with suppress(OSError):
        _file(name).unlink()
        FOLDER.rmdir()


def all_unsaved() -> dict[str, Unsaved]:
    found = {}
    for file in sorted(FOLDER.glob("*.json")):
        with suppress(OSError, ValueError, LookupError, TypeError):
            stored = json.loads(file.read_bytes())
            unsaved = Unsaved(*(str(stored[key]) for key in Unsaved._fields))
            found[unsaved.name] = unsaved
    return found


def _file(name: str) -> Path:
    return FOLDER / f"{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:16]}.json"
