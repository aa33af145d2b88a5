"""From the text of options to edits, circuits and paths."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from sigloom.experiments.compare.experiment import Experiment, load_experiment
from sigloom.experiments.run.settings import setting_value
from sigloom.runtime.contract.registry import shipped_graphs
from sigloom.runtime.data.errors import Faults, InputError
from sigloom.runtime.data.shell import command
from sigloom.runtime.language.circuit import Circuit
from sigloom.runtime.language.document import Node, Text
from sigloom.runtime.language.edits import edited, file_name, probed
from sigloom.runtime.language.flatten import flatten
from sigloom.runtime.language.loader import load_spec, locate
from sigloom.runtime.language.model import Edits

Options = Sequence[str] | None


def pairs(options: Options, flag: str, example: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for option in options or ():
        name, equals, value = (part.strip() for part in option.partition("="))
        if not (name and equals and value):
            raise InputError(f"{flag} takes a name, '=' and a value, as in {flag} {example}. Got {option!r}.")
        if name in found:
            raise InputError(f"{flag} names {name!r} twice. Give it once.")
        found[name] = value
    return found


def chosen_channels(options: Options) -> dict[str, str]:
    return pairs(options, "--in", "emg=Bip2")


def setting_values(options: Options) -> dict[str, Node]:
    return {name: setting_value(name, text) for name, text in pairs(options, "--set", '"mains=60 Hz"').items()}


def _names(text: str) -> tuple[Text, ...]:
    return tuple(Text(name.strip()) for name in text.split(",") if name.strip())


def _edits(settings: Options, order: str | None, drops: Options) -> Edits:
    dropped = _names(",".join(drops or ()))
    return Edits(drop=dropped, order=None if order is None else _names(order), set=setting_values(settings))


def edited_circuit(name: str, settings: Options, order: str | None, drops: Options, probes: Options = None) -> Circuit:
    faults = Faults()
    spec = edited(load_spec(locate(name), faults), _edits(settings, order, drops), faults)
    return flatten(probed(spec, {file_name(wire): wire for wire in _names(",".join(probes or ()))}), faults)


def edited_experiment(name: str, settings: Options, order: str | None, drops: Options) -> Experiment:
    experiment, faults = load_experiment(locate(name)), Faults()
    graph = edited(experiment.graph, _edits(settings, order, drops), faults)
    faults.raise_any()
    return replace(experiment, graph=graph)


def check_quotes(file: Path | None, *options: object) -> None:
    """Catch an unquoted `--set mains=60 Hz`, whose unit the shell passes on as if it were the recording."""
    if file and not os.path.exists(file) and re.fullmatch(r"[^\W\d]{1,7}|%|/min", str(file)):  # noqa: PTH110
        for option in map(str, filter(None, options)):
            if option[-1].isdigit():
                raise InputError(f'There is no file {str(file)!r}. If it is a unit, add quotes: "{option} {file}".')


def check_not_graphs(files: Options) -> None:
    """Refuse a second graph among the files, which would otherwise fail as an unreadable recording."""
    for file in files or ():
        if file in shipped_graphs() or file.lower().endswith((".yaml", ".yml")):
            fix = "To compare graphs, write an experiment with 'graph' and 'variants', as 'ecg_gating/orderings' is."
            raise InputError(f"{file} is a graph, and only recordings follow the first. {fix}")


def command_line() -> str:
    return command(["sigloom", *sys.argv[1:]])


def comma_separated(text: str) -> list[str]:
    """The items of a list that was typed with commas, with or without brackets."""
    return [item.strip() for item in text.removeprefix("[").removesuffix("]").split(",") if item.strip()]
