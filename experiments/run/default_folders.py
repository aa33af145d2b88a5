"""Choosing an output folder when the user names none, without overwriting another graph's or recording's results."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path

from sigloom.formats.file_names import portable
from sigloom.formats.locks import InUse
from sigloom.formats.staging import locked

OUT = Path("out")
#: How many of a recording's parent folders may go into a name. A practical limit: enough for subject/session.
MAX_PARENTS = 2


def default_folders(graph: str, subject: str | Path) -> Iterator[Path]:
    """Candidate folders, the usual one first. `subject` is a recording's path, or a word such as "simulated"."""
    parts = [subject] if isinstance(subject, str) else [*_parents(subject), subject.stem]
    usual, longer = ("-".join([Path(graph).stem, *tail]) for tail in (parts[-1:], parts))
    yield from (OUT / portable(name) for name in dict.fromkeys((usual, longer)))
    yield from (OUT / portable(f"{longer}-{number}") for number in count(2))


@contextmanager
def claimed(
    given: Path | None, folders: Iterator[Path], holds_other: Callable[[Path], bool]
) -> Iterator[tuple[Path, list[str]]]:
    """Lock the `given` folder, or else the first of `folders` that is not in use and holds no other work.

    Yields the folder, with a note for the user if it is not the usual one.
    """
    if given:
        with locked(given):
            yield given, []
        return
    usual = folder = next(folders)
    while True:
        with ExitStack() as stack:
            if _lock_if_free(folder, stack) and not holds_other(folder):
                yield folder, notes_on(folder, usual)
                return
        folder = next(folders)


def notes_on(folder: Path, usual: Path) -> list[str]:
    return [] if folder == usual else [f"{usual} is taken by another graph or input, so these results are in {folder}."]


def _lock_if_free(folder: Path, stack: ExitStack) -> bool:
    try:
        stack.enter_context(locked(folder))
    except InUse:
        return False
    return True


def _parents(file: Path) -> tuple[str, ...]:
    """The names of the file's nearest parent folders, which are the same however its path is spelled."""
    folder = Path(os.path.realpath(file.parent))
    here = Path.cwd().resolve()
    parts = folder.relative_to(here).parts if folder.is_relative_to(here) else folder.parts[1:]
    return parts[-MAX_PARENTS:]
