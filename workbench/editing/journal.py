"""Unsaved text, kept on disk after every change so that it outlasts the page and the server."""

from __future__ import annotations

import json
import os
import secrets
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


class Journal:
    """One open graph's entry. It is a file of its own, since two workbenches may have the same graph open."""

    def __init__(self) -> None:
        self._file = FOLDER / f"{secrets.token_hex(8)}.json"

    @property
    def is_kept(self) -> bool:
        return self._file.exists()

    def take_over(self, name: str) -> Unsaved | None:
        """The latest entry for a graph, however its path was spelled then."""
        for file, unsaved in reversed(_entries()):
            if os.path.realpath(unsaved.name) == os.path.realpath(name):
                with suppress(OSError):
                    file.rename(self._file)
                return unsaved
        return None

    def keep(self, unsaved: Unsaved) -> None:
        write_file(self._file, json.dumps({"format": 1, **unsaved._asdict()}).encode())

    def forget(self) -> None:
        with suppress(OSError):
            self._file.unlink()
            FOLDER.rmdir()


def unsaved_names() -> list[str]:
    return sorted({unsaved.name for _, unsaved in _entries()})


def _entries() -> list[tuple[Path, Unsaved]]:
    """The oldest first."""
    found = []
    for file in FOLDER.glob("*.json"):
        with suppress(OSError, ValueError, LookupError, TypeError):
            stored = json.loads(file.read_bytes())
            found.append((file.stat().st_mtime_ns, file, Unsaved(*(str(stored[key]) for key in Unsaved._fields))))
    return [(file, unsaved) for _, file, unsaved in sorted(found)]
