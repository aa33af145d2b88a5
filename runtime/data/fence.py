"""A limit on which files may be opened, for a program that takes paths from a web page."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path


class Fence:
    """Lets in what lies under `folder` once links are followed, and the files that are admitted by name."""

    def __init__(self, folder: Path) -> None:
        self.folder = _real(folder)
        self._admitted: set[Path] = set()

    def admit(self, paths: Iterable[Path]) -> None:
        self._admitted.update(map(_real, paths))

    def refusal(self, path: Path) -> str:
        """Why the file may not be opened, or "" if it may."""
        if "\0" in str(path):
            return f"{str(path)!r} is not a file's name."
        if (real := _real(path)).is_relative_to(self.folder) or real in self._admitted:
            return ""
        fix = "Move it there, start in a folder that holds it, or name it on the command line."
        return f"{path} lies outside the folder where sigloom was started. {fix}"

    @contextmanager
    def in_force(self) -> Iterator[None]:
        token = _in_force.set(self)
        try:
            yield
        finally:
            _in_force.reset(token)


_in_force: ContextVar[Fence | None] = ContextVar("fence", default=None)


def fenced_off(path: Path) -> str:
    """The refusal of the fence that is in force, or "" if there is none."""
    fence = _in_force.get()
    return fence.refusal(path) if fence else ""


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))
