"""Where the files of a review go, unless they are named already: under one folder that mirrors the recordings'."""

from __future__ import annotations

import glob
import hashlib
import os
import re
from contextlib import suppress
from itertools import count
from pathlib import Path

from sigloom.experiments.run.corrections import EVERYTHING
from sigloom.experiments.run.span_files import read_spans
from sigloom.runtime.data.errors import InputError
from sigloom.runtime.language.circuit import Circuit
from sigloom.workbench.signals.sources import ChosenSource

FOLDER = Path("review")
#: A longer choice of channels stands in a file's name as its hash.
LONGEST_CHOICE = 40


def mirror_of(folder: Path) -> Path:
    real, here = Path(os.path.realpath(folder)), Path.cwd().resolve()
    if real.is_relative_to(here):
        return FOLDER / real.relative_to(here)
    # Folders elsewhere often share their last names, as subject1/visit1 and subject2/visit1 do.
    return FOLDER / f"{real.name}-{_digest(str(real))}"


def usual_file(source: ChosenSource, table: str, circuit: Circuit) -> Path:
    """A recording has one file of segments. Corrections hold only for its channels, and for the graph's outputs."""
    assert source.file
    folder, choices = mirror_of(source.file.parent), source.choices_in(circuit)
    if table == "segments":
        return folder / f"{source.file.name}.segments.csv"
    main = re.sub(r"[^\w-]+", "_", choices.get(next(iter(circuit.spec.inputs), ""), "").replace("*", "all"))
    channels = main if len(main) <= LONGEST_CHOICE else _digest(main)
    stem = ".".join(filter(None, [source.file.name, channels, table]))
    paths = (folder / f"{stem}{f'-{number}' * (number > 1)}.csv" for number in count(1))
    return next(path for path in paths if _suits(path, circuit))


def _suits(corrections: Path, circuit: Circuit) -> bool:
    with suppress(InputError):  # a file that isn't there can be made, and the run reports one that can't be read
        targets = {row.cells.get("target", "") for row in read_spans(corrections, "corrections", ["action"]).rows}
        return targets <= {*circuit.spec.inputs, *circuit.spec.outputs, *EVERYTHING}
    return True


def unused_corrections(source: ChosenSource) -> list[str]:
    """The recording's files of corrections that are for other channels or another graph, or that its sheet omits."""
    if source.file is None:
        return []
    found = mirror_of(source.file.parent).glob(f"{glob.escape(source.file.name)}.*corrections*.csv")
    used = os.path.realpath(source.options.corrections or "")
    return sorted(str(path) for path in found if os.path.realpath(path) != used)


def _digest(text: str) -> str:
    return hashlib.sha256(os.fsencode(text)).hexdigest()[:8]


def as_cell(path: Path | str, sheet: Path) -> str:
    """A path as a sheet names it, from its own folder."""
    try:
        return Path(os.path.relpath(path, sheet.parent)).as_posix()
    except ValueError:  # Windows has no relative path to another drive
        return Path(path).absolute().as_posix()
