"""One member of a cohort: a recording, with all that the user said about it."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from sigloom.experiments.run.options import ANNOTATIONS, RunOptions
from sigloom.formats.options import AUTOMATIC, ReadOptions
from sigloom.formats.timed_rows import LONGEST_SECONDS
from sigloom.runtime.data.errors import Faults
from sigloom.runtime.language.circuit import Circuit
from sigloom.runtime.language.document import Node
from sigloom.runtime.language.edits import edited
from sigloom.runtime.language.flatten import flatten
from sigloom.runtime.language.model import Edits

#: The copied columns that the tidy table understands.
SUBJECT, CONDITION, CHANNEL = "subject", "condition", "channel"


@dataclass(frozen=True, eq=False)
class Member:
    recording: Path
    #: The recording as the user named it, which is how the results name it.
    name: str
    #: The channel for each input, as `--in` names it.
    choices: Mapping[str, str] = field(default_factory=dict)
    options: ReadOptions = AUTOMATIC
    #: Its own settings, which apply after those that all share.
    settings: Mapping[str, Node] = field(default_factory=dict)
    #: The cells of a sheet that are only copied into the results, by heading.
    copied: Mapping[str, str] = field(default_factory=dict)
    #: Its row in a sheet, as a spreadsheet numbers it.
    row: int | None = None

    @property
    def label(self) -> str:
        """For messages. A file may stand in two rows."""
        return self.name if self.row is None else f"{self.name} (row {self.row})"

    @property
    def channel_names(self) -> list[str]:
        """What the study calls its channels, in their order. Empty if the sheet doesn't say."""
        return [name.strip() for name in self.copied.get(CHANNEL, "").split(",") if name.strip()]

    def shares_time_with(self, other: Member) -> bool:
        one, two = (each.options.range_in(LONGEST_SECONDS)[0] for each in (self, other))
        is_same_file = os.path.realpath(self.recording) == os.path.realpath(other.recording)
        return is_same_file and one.start < two.end and two.start < one.end


def with_settings(circuit: Circuit, settings: Mapping[str, Node]) -> Circuit:
    if not settings:
        return circuit
    faults = Faults()
    return flatten(edited(circuit.spec, Edits(set=settings), faults), faults)


def named_files(options: ReadOptions) -> dict[str, str]:
    """The options that name a file."""
    named = {name: options.given[name] for name in ("segments", "corrections") if name in options.given}
    return {name: file for name, file in named.items() if (name, file) != ("segments", ANNOTATIONS)}


def with_absolute_files(options: ReadOptions) -> ReadOptions:
    """Workers may run in other folders."""
    files: dict[str, Any] = {
        name: str(Path(os.path.expanduser(file)).absolute())  # noqa: PTH111 - it never raises
        for name, file in named_files(options).items()
    }
    return replace(options, **files)


def overridden(options: ReadOptions, own: Mapping[str, Any]) -> ReadOptions:
    return RunOptions(**(options.given | dict(own)))
