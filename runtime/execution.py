"""A run: one set of inputs, any number of planned graphs, and the sinks that take their wires."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from sigloom.runtime.circuit import Circuit
from sigloom.runtime.errors import InputError, listing
from sigloom.runtime.inspection import Inspection
from sigloom.runtime.intake import accepted, uneven_lengths
from sigloom.runtime.planner import Planner
from sigloom.runtime.program import Tap
from sigloom.runtime.scheduler import Scheduler, usual_chunk
from sigloom.runtime.sinks import Discard, Sink
from sigloom.runtime.values import Value

Progress = Callable[[float], None]


class Execution:
    """Plan with `planner`, attach sinks with `send`, then `run`. What several graphs share runs once."""

    def __init__(self, inputs: Mapping[str, Value] | None, chunk: int | None = None) -> None:
        self.inputs = accepted(inputs)
        channels = sum(len(value.type.channels) for value in self.inputs.values())
        self._chunk = usual_chunk(channels) if chunk is None else whole_number(chunk, "chunk", least=1)
        self._scheduler = Scheduler(self._chunk)
        self._sinks: list[tuple[Tap, Sink]] = []
        self._inspections: list[Inspection] = []

    def planner(self, circuit: Circuit, seed: int = 0) -> Planner:
        types = {name: value.type for name, value in self.inputs.items()}
        return Planner(circuit, types, whole_number(seed, "seed", least=0))

    def send(self, tap: Tap, sink: Sink) -> None:
        self._sinks.append((tap, sink))

    def run(self, planners: Iterable[Planner], progress: Progress | None = None) -> None:
        scheduler = self._scheduler
        for name, value in self.inputs.items():
            chunks: Any = value.chunks(self._chunk)
            if value.type.kind == "signal":
                self._inspections.append(Inspection(name, value.type))
                chunks = self._inspections[-1].of(chunks)
            scheduler.add_input(name, value.type, chunks, value.duration)
        nodes = [node for planner in planners for node in planner.nodes.values()]
        watchers = [Tap(node.key, 0, node.plan.outputs[0]) for node in nodes if node.block.watches]
        scheduler.add_graph(nodes, [*self._sinks, *((tap, Discard()) for tap in watchers)])
        scheduler.run(progress)

    def input_warnings(self) -> list[str]:
        return uneven_lengths(self.inputs) + [text for found in self._inspections for text in found.warnings()]

    def block_warnings(self, planner: Planner) -> list[str]:
        said = self._scheduler.warnings
        return [
            f"Block {path!r}{f', on channel {listing(channels)}' if channels else ''}: {sentence}"
            for path, node in planner.nodes.items()
            for sentence, channels in said.get(node.key, {}).items()
        ]


def whole_number(value: object, name: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name!r} must be a whole number of at least {least}, not {value!r}.")
    return int(value)
