"""`--in` for a cohort: a second file that is named after each recording, and lies beside it."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from sigloom.experiments.run.binding import Binding, split_file
from sigloom.runtime.data.errors import InputError, suggestion
from sigloom.runtime.language.circuit import Circuit
from sigloom.runtime.language.wiring import outside_origins

_PLACEHOLDER = re.compile(r"\{(stem|name|folder)(?:/([^/{}]+)/([^/{}]*))?\}")


def has_placeholder(choice: str) -> bool:
    return bool(_PLACEHOLDER.search(choice))


def is_word(choice: str) -> bool:
    return bool(re.fullmatch(r"[\w ]+", choice))


def check_choices(circuit: Circuit, choices: Mapping[str, str]) -> None:
    """Refuse once the choices that would make every recording fail."""
    # Binding only the unknown ports raises the error that `sigloom run` gives for them.
    Binding(None).inputs(circuit, {port: "" for port in choices if port not in outside_origins(circuit)})
    check_placeholders(choices)


def check_placeholders(choices: Mapping[str, str]) -> None:
    """Refuse an unknown placeholder in what looks like a file name. A channel's name may contain braces."""
    for port, choice in choices.items():
        stray = re.search(r"\{([^{}]*)\}(?=.*\.[^\W\d])", _PLACEHOLDER.sub("", choice))
        if stray and not split_file(choice):
            hint = suggestion(stray[0], ["{stem}", "{name}", "{folder}", "{stem/OLD/NEW}"])
            raise InputError(f"--in {port}={choice} has the unknown placeholder {stray[0]}. {hint}")


def choices_for(recording: Path, choices: Mapping[str, str]) -> dict[str, str]:
    """Fills the placeholders of each `--in` choice for one recording.

    Paths are made absolute, because workers may run in other folders.
    """
    filled = {}
    for port, choice in choices.items():
        is_beside = has_placeholder(choice)
        text = _filled(choice, recording) if is_beside else choice
        if found := split_file(text):
            # A bare word may be a channel even if a file has the same name, so it is not made into a path.
            filled[port] = choice if is_word(choice) else f"{found[0].absolute()}{found[1]}"
        elif is_beside:
            name = re.sub(r":[^\\]*$", "", text)
            raise InputError(f"There is no file {name} to feed {port!r}. Add it, or correct --in {port}={choice}.")
        else:
            filled[port] = choice
    return filled


def files_named(choices: Mapping[str, str]) -> list[Path]:
    return [found[0] for found in map(split_file, choices.values()) if found]


def files_beside(recording: Path, choices: Mapping[str, str]) -> Iterator[Path]:
    for choice in filter(has_placeholder, choices.values()):
        with suppress(InputError):
            if found := split_file(_filled(choice, recording)):
                yield found[0]


def _filled(choice: str, recording: Path) -> str:
    folder = str(recording.parent.absolute())

    def value(match: re.Match[str]) -> str:
        text = {"stem": recording.stem, "name": recording.name, "folder": folder}[match[1]]
        if not match[2]:
            return text
        before, old, after = text.rpartition(match[2])
        if not old:
            raise InputError(f"Can't name its second file by {match[0]}: {text!r} has no {match[2]!r} in it.")
        return before + match[3] + after

    return os.path.join(folder, os.path.expanduser(_PLACEHOLDER.sub(value, choice)))  # noqa: PTH111, PTH118
