"""Writing results so that a failed run leaves nothing half-written, and no input is ever replaced."""

from __future__ import annotations

import errno
import os
import re
import secrets
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from itertools import count
from pathlib import Path

from sigloom.formats.file_names import long_path_advice, refuse_impossible
from sigloom.formats.locks import InUse, held
from sigloom.formats.moving import move_together, refuse_held
from sigloom.runtime.contract.sources import loaded_files
from sigloom.runtime.data.errors import OutputError

FOLDER_LOCK = ".sigloom.lock"
SCRATCH_NAME = re.compile(r"\.sigloom-\w{8}")
#: A scratch folder with no working lock counts as abandoned once nothing in it has changed for this long.
#: A day is a cautious practical limit, since removing the folder of a live run would lose its results.
ABANDONED_SECONDS = 24 * 3600
NO_SPACE_ERRNOS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

_locked_here: ContextVar[frozenset[Path]] = ContextVar("locked_here", default=frozenset())


@contextmanager
def staged(folder: Path, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` if the `with` body succeeds, and are deleted if it raises."""
    with scratch_in(folder) as scratch:
        yield scratch
        moves = [(path, folder / path.name) for path in sorted(scratch.iterdir()) if path.is_file()]
        refuse_to_replace([target for _, target in moves], inputs)
        move_together(moves, scratch)


@contextmanager
def staged_file(file: Path, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """A scratch path whose file becomes `file` if the `with` body succeeds."""
    protected = list(inputs)
    refuse_to_replace([file], protected)
    with staged(file.parent, protected) as scratch:
        yield scratch / file.name


@contextmanager
def scratch_in(folder: Path) -> Iterator[Path]:
    """A hidden folder in `folder`, deleted on exit. If the process is killed, the next write to `folder` deletes it."""
    scratch = folder / f".sigloom-{secrets.token_hex(4)}"
    with ExitStack() as stack:
        with _reporting_folder_errors(folder):
            stack.enter_context(_created(folder))
            _remove_abandoned(folder)
            stack.callback(_mark_if_left, scratch)
            stack.enter_context(held(_lock_of(scratch), wait=True))
            stack.callback(shutil.rmtree, scratch, ignore_errors=True)
            # Not `mkdtemp`: on Windows, the results would inherit its owner-only permissions and keep them when moved.
            scratch.mkdir()
        try:
            yield scratch
        except OSError as error:
            raise OutputError(f"Can't write the results to {folder}: {_cause_and_fix(error)}") from error


@contextmanager
def locked(folder: Path, wait: bool = False) -> Iterator[None]:
    """Keep other runs, comparisons and batches out of `folder`. The lock is reentrant."""
    already_locked, real = _locked_here.get(), Path(os.path.realpath(folder))
    with ExitStack() as stack:
        if real not in already_locked:
            with _reporting_folder_errors(folder):
                stack.enter_context(_created(folder))
                stack.enter_context(held(folder / FOLDER_LOCK, wait))
            stack.callback(_locked_here.reset, _locked_here.set(already_locked | {real}))
        yield


def refuse_to_replace(targets: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Raises if a target is a folder, an input, open in another program, or no name for a file on this system.

    The user's loaded files of blocks always count as inputs.
    """
    sources, existing = [path for path in (*inputs, *loaded_files()) if path.exists()], []
    for target in dict.fromkeys(targets):
        refuse_impossible(target)
        if not os.path.exists(target):  # noqa: PTH110 - Path.exists would raise on a name that is too long
            continue
        if target.is_dir():
            raise OutputError(f"Can't write {target}: a folder has that name. Move it, or write elsewhere.")
        if any(map(target.samefile, sources)):
            raise OutputError(f"Writing {target} would replace an input. Write to another folder.")
        existing.append(target)
    refuse_held(existing)


def spare_name(file: Path) -> Path:
    """An unused name beside `file`, such as `emg.kept.csv`, to move the file to."""
    suffixes = (".kept" if number == 1 else f".kept-{number}" for number in count(1))
    return next(path for suffix in suffixes if not os.path.lexists(path := file.with_stem(file.stem + suffix)))


@contextmanager
def _created(folder: Path) -> Iterator[None]:
    """Creates `folder` and its missing parents. On exit, removes those of them that are still empty."""
    refuse_impossible(folder)
    missing = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    finally:
        for path in missing:
            with suppress(OSError):
                path.rmdir()


@contextmanager
def _reporting_folder_errors(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        reason = "a file has that name" if isinstance(error, FileExistsError) else error.strerror
        fix = long_path_advice(error) or " Choose another."
        raise OutputError(f"Can't write to the folder {folder}: {reason}.{fix}") from None


def _cause_and_fix(error: OSError) -> str:
    if isinstance(error, PermissionError) and error.filename:
        return f"{Path(error.filename).name} can't be opened. If another program has it open, close it there."
    fix = " Free some space, or write to another drive." if error.errno in NO_SPACE_ERRNOS else ""
    return f"{error.strerror or error}.{fix or long_path_advice(error)}"


def _lock_of(scratch: Path) -> Path:
    """The lock file lies beside the scratch folder, so that it can be locked before the folder exists."""
    return scratch.with_name(f"{scratch.name}.lock")


def _mark_if_left(scratch: Path) -> None:
    """Windows won't delete a file that is still open. A lock that nobody holds tells the next write to try again."""
    with suppress(OSError):
        if scratch.exists():
            _lock_of(scratch).touch()


def _remove_abandoned(folder: Path) -> None:
    names = {path.name.removesuffix(".lock") for path in folder.glob(".sigloom-*")}
    for scratch in (folder / name for name in names if SCRATCH_NAME.fullmatch(name)):
        had_lock, is_abandoned = _lock_of(scratch).exists(), False
        with suppress(InUse, OSError), held(_lock_of(scratch)) as is_locked:
            if (had_lock and is_locked) or _idle_seconds(scratch) > ABANDONED_SECONDS:
                shutil.rmtree(scratch, ignore_errors=True)
                is_abandoned = True
        if is_abandoned:
            _mark_if_left(scratch)


def _idle_seconds(scratch: Path) -> float:
    return time.time() - max(path.stat().st_mtime for path in (scratch, *scratch.rglob("*")))
