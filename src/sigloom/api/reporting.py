"""The methods paragraph of one run or of several, as Python programs ask for it."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from sigloom.experiments.methods.records import methods_of, stored_statements
from sigloom.experiments.methods.statements import Statement
from sigloom.experiments.run.single import Result
from sigloom.formats.names import unique
from sigloom.runtime.data.errors import InputError

Run = Result | str | os.PathLike[str]


def methods(runs: Run | Iterable[Run] | Mapping[str, Run]) -> str:
    """A paragraph for a paper, of what was done. A run is a `Result`, or a folder that holds a run.json.

    For several runs it says what differed, and calls each by its key in a dict, by its folder, or by its number.
    """
    if isinstance(runs, Result | str | os.PathLike) or not isinstance(runs, Iterable):
        runs = [runs]
    if isinstance(runs, Mapping):
        named = [(str(name), run) for name, run in runs.items()]
    else:
        named = [(_name(run, number), run) for number, run in enumerate(runs, 1)]
    if not named:
        raise InputError("There are no runs to describe. Give a result, a folder of results, or several.")
    names = unique(name for name, _ in named)
    return methods_of({name: _statements(run) for name, (_, run) in zip(names, named, strict=True)})


def _name(run: Run, number: int) -> str:
    return Path(run).absolute().name if isinstance(run, str | os.PathLike) else f"recording {number}"


def _statements(run: Run) -> list[Statement]:
    if isinstance(run, Result):
        return run._told()
    if not isinstance(run, str | os.PathLike):
        raise InputError(f"A run is a Result or the path of a folder of results, not a {type(run).__name__}.")
    return stored_statements(Path(run).expanduser())
