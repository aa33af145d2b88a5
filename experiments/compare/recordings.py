"""What a comparison runs on: the simulation, files, or values in memory."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from sigloom.experiments.batch.beside import check_placeholders, choices_for
from sigloom.experiments.batch.members import Member
from sigloom.experiments.run.binding import Binding
from sigloom.experiments.run.placing import placed, warnings_on
from sigloom.formats.options import AUTOMATIC, ReadOptions
from sigloom.runtime.data.errors import InputError
from sigloom.runtime.data.values import Value
from sigloom.runtime.language.circuit import Circuit

SIMULATION, GIVEN = "simulation", "given"


@dataclass(frozen=True)
class RecordingSource:
    """One recording. A file is opened by whichever process runs on it."""

    name: str
    values: Mapping[str, Value] | None = None
    file: Path | None = None
    #: The channel for each input, as `--in` names it.
    choices: Mapping[str, str] = field(default_factory=dict)
    options: ReadOptions = AUTOMATIC
    #: Its row, if it comes from a sheet.
    member: Member | None = None

    @property
    def simulated(self) -> bool:
        return not (self.values or self.file or self.choices)

    def opened(self, circuit: Circuit) -> tuple[Mapping[str, Value], Sequence[str]]:
        """The inputs, and what their files warn of."""
        if self.values is not None:
            values = placed(circuit, self.values)
            return values, warnings_on(values)
        binding = Binding(self.file, self.options)
        return binding.inputs(circuit, choices_for(self.file or Path(), self.choices)), binding.warnings


def file_recordings(files: Sequence[Path], choices: Mapping[str, str], options: ReadOptions) -> list[RecordingSource]:
    """A source for each file, named by as much of the end of its path as tells the files apart."""
    check_placeholders(choices)
    if not files:
        return [RecordingSource(GIVEN if choices else SIMULATION, None, None, _absolute(Path(), choices), options)]
    seen: dict[str, Path] = {}
    for file in files:
        if (real := os.path.realpath(file)) in seen:
            raise InputError(f"{file} is {seen[real]} again, and would count as a second recording. Give it once.")
        seen[real] = file
    paths = [file.absolute() for file in files]
    depth = 1
    while len({path.parts[-depth:] for path in paths}) < len(paths):
        depth += 1
    return [
        RecordingSource("/".join(path.parts[-depth:]), None, path, _absolute(path, choices), options) for path in paths
    ]


def _absolute(file: Path, choices: Mapping[str, str]) -> Mapping[str, str]:
    """The choices with absolute paths, since a cluster's workers may run in other folders."""
    with suppress(InputError):  # raised again when the recording is opened, where it fails only that recording
        return choices_for(file, choices)
    return choices
