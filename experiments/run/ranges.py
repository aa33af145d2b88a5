"""Applying `--from` and `--to` to a graph's inputs."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path

from sigloom.formats.options import ReadOptions
from sigloom.formats.timed_rows import ListedEvents
from sigloom.runtime.data.errors import InputError, SigloomError
from sigloom.runtime.data.values import Sampled, Value
from sigloom.runtime.language.circuit import Circuit
from sigloom.runtime.planning.planner import Planner


def in_range(
    circuit: Circuit, inputs: Mapping[str, Value], options: ReadOptions, recording: Collection[Path]
) -> tuple[dict[str, Value], list[str]]:
    """The inputs with the range chosen, and any warnings. `recording` has the files of the main recording.

    The range is one of the main recording's time. So a file with a time of its own, such as a maximal effort, stays
    whole. Events are left to the run, which needs those around the range too, unless there is no signal.
    """
    names = on_recording_time(circuit, inputs, recording)
    if not names:
        raise InputError("--from and --to are for a recording, and none was given. Name one, or leave them out.")
    signals = {name: value for name in names if isinstance(value := inputs[name], Sampled)}
    lists = {name: value for name in names if isinstance(value := inputs[name], ListedEvents)}
    chosen, warnings = options.range_in(max(each.duration for each in (signals or lists).values()))
    ranged = dict(inputs)
    for name, events in () if signals else lists.items():
        ranged[name] = events.rows.between(*chosen).value(events.type.kind)
    for name, signal in signals.items():
        # A range that starts on a sample of the slowest signal starts at the same moment in all of them.
        slowest = min(each.rate for each in signals.values())
        try:
            ranged[name] = signal.between(float(round(chosen.start * slowest) / slowest), chosen.end)
        except InputError as error:
            raise InputError(f"Input {name!r} can't be cut to the range. {error}") from None
    return ranged, warnings


def on_recording_time(circuit: Circuit, inputs: Mapping[str, Value], recording: Collection[Path]) -> list[str]:
    """The inputs that come from the recording, or else the first one, and those that meet them in some block."""
    timed = [name for name, value in inputs.items() if value.type.kind != "constant"]
    own = {name for name in timed if set(inputs[name].files) & set(recording)} or set(timed[:1])
    with suppress(SigloomError):  # the run reports what is wrong with the graph
        for timeline in Planner(circuit, {name: value.type for name, value in inputs.items()}).timelines:
            if own & timeline.inputs.keys():
                own |= timeline.inputs.keys()
    return [name for name in timed if name in own]
