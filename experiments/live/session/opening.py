"""From a command's choices to the source that feeds a live run."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from pathlib import Path

from sigloom.experiments.live.lsl.description import PREFIX
from sigloom.experiments.live.lsl.source import LslSource
from sigloom.experiments.live.session.playback import Playback
from sigloom.experiments.live.session.source import Source
from sigloom.experiments.run.binding import Binding, split_file
from sigloom.experiments.run.placing import possible_kinds
from sigloom.formats.options import ReadOptions, flag
from sigloom.runtime.data.errors import InputError, suggestion
from sigloom.runtime.data.ranges import seconds_in
from sigloom.runtime.data.values import Value
from sigloom.runtime.language.circuit import Circuit


def open_source(
    circuit: Circuit, file: Path | None, choices: Mapping[str, str], options: ReadOptions, duration: str | None
) -> tuple[Source, dict[str, Value]]:
    """The source of the inputs that change with time, and the values of those that are constants."""
    seconds = math.inf if duration is None else seconds_in(duration)
    if seconds <= 0:
        raise InputError(f"--for {duration} is no time to run for. Give a duration such as 90s or 5min.")
    spec = circuit.spec
    if unknown := [port for port in choices if port not in spec.inputs]:
        raise InputError(f"{spec.name} has no input {unknown[0]!r}. {suggestion(unknown[0], spec.inputs)}")
    if file and str(file).startswith(PREFIX) and not file.exists():
        raise InputError(f"Say which input {file} feeds, as in --in {next(iter(spec.inputs), 'PORT')}={file}.")
    streamed = {port: choice for port, choice in choices.items() if choice.startswith(PREFIX)}
    for port, choice in choices.items():
        if not (file or port in streamed or "constant" in possible_kinds(circuit, port) or split_file(choice)):
            raise InputError(
                f"--in {port}={choice} names no file that exists. For a stream, write --in {port}={PREFIX}{choice}. "
                "For a recording's channel, name the recording after the graph."
            )
    if not streamed:
        binding = Binding(file, options)
        inputs = binding.inputs(circuit, choices)
        constants = {port: value for port, value in inputs.items() if value.type.kind == "constant"}
        source = Playback({port: inputs[port] for port in inputs if port not in constants}, time.perf_counter, seconds)
        source.warnings += binding.warnings
        return source, constants
    others = [port for port in choices if port not in streamed]
    if file or any(possible_kinds(circuit, port) != ("constant",) for port in others):
        fix = "Feed every input from a stream. 'sigloom replay' makes one of a file."
        raise InputError(f"A file and a stream have no time in common, so one run can't take both. {fix}")
    if unused := [name for name in options.given if name != "unit"]:
        raise InputError(f"{flag(unused[0])} is for reading a file, and the inputs are streams. Leave it out.")
    if absent := [port for port, each in spec.inputs.items() if not each.port.optional and port not in choices]:
        raise InputError(f"{spec.name} needs its input {absent[0]!r} too. Feed it with --in {absent[0]}=….")
    constants = {port: Binding(None).value(circuit, port, choices[port]) for port in others}
    return LslSource(circuit, streamed, options.unit, seconds), constants
