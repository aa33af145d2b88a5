"""Moving finished files into place, all or none, although Windows refuses to replace a file that is open."""

from __future__ import annotations

import os
import shutil
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from sigloom.runtime.data.errors import OutputError, listing

#: The pauses before each new try. Virus scanners and sync clients hold a new file for a moment; a second in all is a
#: practical limit, past which the holder is more likely a person's program.
RETRY_SECONDS = (0.01, 0.04, 0.15, 0.3, 0.5)


def refuse_held(files: Iterable[Path]) -> None:
    """Raises, naming them all, if some of these files can't be replaced at present. Nothing is changed."""
    held = list(filter(_is_held, files))
    for pause in RETRY_SECONDS:
        if held:
            time.sleep(pause)
            held = list(filter(_is_held, held))
    if held:
        raise _cannot_replace(held)


def move_together(moves: Sequence[tuple[Path, Path]], scratch: Path) -> None:
    """Move each source onto its target, in order. If one fails or is interrupted, the earlier ones are taken back.

    A target is never absent, even for a moment. The files that are replaced wait in the folder `scratch`.
    """
    undoings: list[Callable[[], None]] = []
    try:
        for number, (source, target) in enumerate(moves, 1):
            backup = scratch / f".{number}.old" if os.path.lexists(target) else None
            if len(moves) > 1:
                if backup:
                    _duplicate(target, backup)
                undoings.append(partial(_take_back, source, target, backup))
            replace_patiently(source, target)
    except BaseException as error:
        try:
            for undo in reversed(undoings):
                undo()
        except OSError:
            fix = "Close its files in other programs, and write it again."
            raise OutputError(f"Only some of the new results reached {scratch.parent}. {fix}") from error
        if isinstance(error, PermissionError):
            raise _cannot_replace([target if source.is_relative_to(scratch) else source]) from error
        raise


def replace_patiently(source: Path, target: Path) -> None:
    """`source.replace(target)`, tried again for a second if another program holds either file."""
    for pause in RETRY_SECONDS:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)


def _is_held(file: Path) -> bool:
    if sys.platform == "win32" and file.exists() and not os.access(file, os.W_OK):
        return True
    try:
        file.rename(file)  # changes nothing, but Windows refuses it if the file is open
    except OSError as error:
        return isinstance(error, PermissionError)
    return False


def _cannot_replace(files: Sequence[Path]) -> OutputError:
    folder = Path(os.path.commonpath([file.parent for file in files]))
    names = listing(file.relative_to(folder).as_posix() for file in files)
    them, they_are = ("it", "it is") if len(files) == 1 else ("them", "they are")
    return OutputError(
        f"Can't replace {names} in {folder}: {they_are} open in another program, such as Excel, or read-only. "
        f"Close {them} and try again, or write to another folder. The results that were there are unchanged."
    )


def _duplicate(file: Path, copy: Path) -> None:
    try:
        os.link(file, copy)
    except OSError:  # FAT, exFAT and some network drives have no hard links
        shutil.copy2(file, copy, follow_symlinks=False)


def _take_back(source: Path, target: Path, backup: Path | None) -> None:
    if os.path.lexists(source):
        return  # it was never moved
    if backup:
        replace_patiently(backup, target)
    else:
        replace_patiently(target, source)
