"""A run: one set of inputs, any number of planned graphs, and the sinks that take their wires."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from sigloom.runtime.contract.correcting import Correcting
from sigloom.runtime.data.errors import InputError, listing
from sigloom.runtime.data.ranges import Range
from sigloom.runtime.data.values import Sampled, Value
from sigloom.runtime.execution.compiling_ahead import compiling_ahead
from sigloom.runtime.execution.excluding import Exclusion, without
from sigloom.runtime.execution.inspection import Inspection
from sigloom.runtime.execution.intake import accepted
from sigloom.runtime.execution.lengths import changed_lengths, uneven_inputs, with_lasting_events
from sigloom.runtime.execution.losses import Losses
from sigloom.runtime.execution.ranging import Kept, with_history
from sigloom.runtime.execution.scheduler import CHUNK, Scheduler, usual_chunk
from sigloom.runtime.execution.sinks import ChannelCollector, Collector, Discard, Sink
from sigloom.runtime.language.circuit import Circuit, lineage
from sigloom.runtime.planning.planner import Planner
from sigloom.runtime.planning.program import Node, PlannedWire

Progress = Callable[[float], None]
#: The most samples that one chunk of an input may turn into on the fastest wire. A practical limit: 32 MiB of float64.
MOST_UPSAMPLED = 2**22


class Execution:
    """Runs graphs on one set of inputs. Work that several graphs share is done once.

    Plan each graph with `planner`, attach sinks with `send`, and then call `run`.
    `excluded` has the spans to leave out of each input.
    """

    def __init__(
        self,
        inputs: Mapping[str, Value] | None,
        chunk: int | None = None,
        excluded: Mapping[str, Sequence[Exclusion]] | None = None,
    ) -> None:
        self.inputs, self._excluded = accepted(inputs), excluded or {}
        self._chunk = usual_chunk(self.inputs.values()) if chunk is None else whole_number(chunk, "chunk", least=1)
        self._channel_chunk = CHUNK if chunk is None else self._chunk
        self._scheduler = self._new_scheduler()
        self._sinks: list[tuple[PlannedWire, Sink]] = []
        self._inspections: list[Inspection] = []
        self._losses: dict[Planner, Losses] = {}
        #: The names of the inputs in groups, one for each timeline. A group's inputs come together in some block.
        self._meeting: list[tuple[str, ...]] = []
        #: The inputs that are ranges, each with its history.
        self._widened: dict[str, tuple[Value, Kept]] = {}
        self._has_ended = False

    def _new_scheduler(self) -> Scheduler:
        return Scheduler(self._chunk, self._excluded_spans(), self._channel_chunk)

    def _excluded_spans(self) -> dict[str, set[tuple[float, float]]]:
        return {name: {each[:2] for each in spans} for name, spans in self._excluded.items()}

    def planner(self, circuit: Circuit, seed: int = 0) -> Planner:
        types = {name: value.type for name, value in self.inputs.items()}
        return Planner(circuit, types, whole_number(seed, "seed", least=0))

    def send(self, wire: PlannedWire, sink: Sink) -> None:
        self._sinks.append((wire, sink))

    def collector(self, wire: PlannedWire) -> Collector | ChannelCollector:
        """Attaches a sink that keeps the wire's data in memory, and returns it. Read its `value` after the run."""
        if wire.type.kind not in ("signal", "mask"):
            self.send(wire, whole := Collector(wire.type))
            return whole
        lengths = [
            len(value) * wire.type.rate / value.rate for value in self.inputs.values() if isinstance(value, Sampled)
        ]
        by_channel = ChannelCollector(wire.type, expected=math.ceil(lengths[0]) if lengths else 0)
        for channel, sink in enumerate(by_channel.channels):
            self.send(replace(wire, channel=channel), sink)
        return by_channel

    def run(self, planners: Iterable[Planner], progress: Progress | None = None) -> None:
        planners = list(planners)
        met = (
            tuple(timeline.inputs) for planner in planners if not planner.simulated for timeline in planner.timelines
        )
        self._meeting = list(dict.fromkeys(met))
        nodes = [node for planner in planners for node in planner.nodes.values()]
        fastest = max((output.rate for node in nodes if node.input_wires for output in node.plan.outputs), default=0)
        self._widened = with_history(self.inputs, self._meeting, nodes)
        for name, given in with_lasting_events(self.inputs, self._meeting).items():
            value, kept = self._widened.get(name, (given, None))
            size = min(self._chunk, max(1, math.floor(MOST_UPSAMPLED * value.rate / max(fastest, value.rate))))
            chunks = map(
                self._inspector(name, kept), without(self._excluded.get(name, ()), value.type, value.chunks(size))
            )
            self._scheduler.add_input(name, given.type, chunks, value.duration, kept)
        self._add_graphs(planners)
        with compiling_ahead(node.block for node in nodes):
            self._scheduler.run(progress)
        self._has_ended = True

    def _inspector(self, name: str, kept: Kept | None = None) -> Callable[[Any], Any]:
        wire_type = self.inputs[name].type
        if wire_type.kind != "signal":
            return lambda chunk: chunk
        samples = kept.samples(wire_type.rate) if kept else None
        self._inspections.append(Inspection(name, wire_type, samples, self._excluded.get(name, ())))
        return self._inspections[-1].passed

    def _add_graphs(self, planners: Sequence[Planner]) -> None:
        nodes = [node for planner in planners for node in planner.nodes.values()]
        self._scheduler.add_graph(nodes, [*self._sinks, *((wire, Discard()) for wire in self._watchers(nodes))])
        self._losses = {planner: Losses(planner, self._scheduler.wire_channels) for planner in planners}

    def _watchers(self, nodes: Sequence[Node]) -> list[PlannedWire]:
        """A wire of each block that must run although nothing reads it."""
        return [PlannedWire(node.key, 0, node.plan.outputs[0]) for node in nodes if node.block.watches]

    def history(self) -> dict[str, Range]:
        """For each input that is a range, the time that the run read of it."""
        values = {name: value for name, (value, _) in self._widened.items()}
        return {name: Range(each.type.start, each.type.start + each.duration) for name, each in values.items()}

    def seconds(self, planner: Planner) -> dict[str, float]:
        """Returns the seconds spent in each block, by path, and in reading, writing and compiling. Longest first."""
        paths = {node.key: path for path, node in planner.nodes.items()}
        timed = sorted(self._scheduler.seconds().items(), key=lambda pair: -pair[1])
        return {paths.get(key, f"({key})"): seconds for key, seconds in timed}

    def findings(self) -> Mapping[str, Mapping[int, set[str]]]:
        """What each worker reported, by its node's key and then its channel's number."""
        return self._scheduler.findings

    def input_warnings(self) -> list[str]:
        results = {wire.address: wire for wire, _ in self._sinks}.values()
        outlasted = {name for losses in self._losses.values() for name in losses.outlasted_inputs(results)}
        groups = ({name: self.inputs[name] for name in names} for names in self._meeting)
        uneven = [text for group in groups for text in uneven_inputs(group, outlasted)]
        return [*dict.fromkeys(uneven), *(text for found in self._inspections for text in found.warnings())]

    def block_warnings(self, planner: Planner) -> list[str]:
        """Returns the blocks' warnings so far. After the run, it adds those on changed lengths and missing output."""
        found = [
            sentence  # it names a line of the user's file, and the graph has no such block
            if isinstance(node.block, Correcting)
            else of_block(path, channels, sentence)
            for path, node in planner.nodes.items()
            for sentence, channels in self._scheduler.warnings(node).items()
        ]
        if self._has_ended and planner in self._losses:
            lengths = self._scheduler.lengths()
            ran = {path: node for path, node in planner.nodes.items() if (node.key, 0) in lengths}
            # A sub-graph's simulators mostly share its `duration`, so one warning names the sub-graph for them all.
            alike: dict[tuple[str, str], list[str]] = {}
            for path, node in ran.items():
                for sentence in changed_lengths(node, lambda wire: float(lengths[wire.address] / wire.type.rate)):
                    alike.setdefault((next(lineage(path)) if node.clock else path, sentence), []).append(path)
            for (outer, sentence), paths in alike.items():
                found.append(f"Block {outer if len(paths) > 1 else paths[0]!r}: {sentence}")
            found += self._losses[planner].warnings()
        return found


def of_block(path: str, channels: Sequence[str], sentence: str) -> str:
    return f"Block {path!r}{f', on channel {listing(channels)}' if channels else ''}: {sentence}"


def whole_number(value: object, name: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name!r} must be a whole number of at least {least}, not {value!r}.")
    return int(value)
