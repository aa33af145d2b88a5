"""Where the files of a review go, unless they are named already: under one folder that mirrors the recordings'."""

from __future__ import annotations

import hashlib
import os
from pathlib import Path

FOLDER = Path("review")


def mirror_of(folder: Path) -> Path:
    real, here = Path(os.path.realpath(folder)), Path.cwd().resolve()
    if real.is_relative_to(here):
        return FOLDER / real.relative_to(here)
    # Folders elsewhere often share their last names, as subject1/visit1 and subject2/visit1 do.
    return FOLDER / f"{real.name}-{hashlib.sha256(os.fsencode(real)).hexdigest()[:8]}"


def usual_file(recording: Path, table: str) -> Path:
    return mirror_of(recording.parent) / f"{recording.name}.{table}.csv"


def as_cell(path: Path | str, sheet: Path) -> str:
    """A path as a sheet names it, from its own folder."""
    try:
        return Path(os.path.relpath(path, sheet.parent)).as_posix()
    except ValueError:  # Windows has no relative path to another drive
        return Path(path).absolute().as_posix()
