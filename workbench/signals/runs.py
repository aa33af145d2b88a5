"""One run of a draft, planned at once and carried out later, whose wires are kept for the page."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace

from sigloom.experiments.batch.members import with_settings
from sigloom.experiments.compare.experiment import Experiment
from sigloom.experiments.compare.metrics import direction
from sigloom.experiments.run.markup import Markup
from sigloom.experiments.run.ranges import in_range
from sigloom.experiments.run.single import planned_outputs, warnings_of
from sigloom.formats.options import ReadOptions
from sigloom.runtime.data.errors import GraphError
from sigloom.runtime.data.ranges import Range
from sigloom.runtime.data.values import Sampled, Value
from sigloom.runtime.execution.caching.cache import WireCache
from sigloom.runtime.execution.caching.run import CachedExecution
from sigloom.runtime.execution.caching.stored import Stored
from sigloom.runtime.execution.run import Progress
from sigloom.runtime.language.circuit import Absent, Circuit, Origin, Wire
from sigloom.runtime.language.drafts import Draft
from sigloom.runtime.planning.planner import Planner
from sigloom.runtime.planning.program import PlannedWire
from sigloom.workbench.signals.sources import ChosenSource, Inputs

#: A wire's data, or else a sentence on why it has none.
Shown = Stored | str


def probed_circuit(draft: Draft, source: ChosenSource, names: Iterable[str]) -> Circuit:
    circuit = with_settings(draft.circuit, source.settings)
    return replace(circuit, probes={name: wire for name in names if (wire := draft.wire(name))})


def planned(planner: Planner, wire: Wire | None) -> PlannedWire | str:
    """A wire that no output may need, so that its faults must not stop the run."""
    if wire is None:
        return "The graph has no such wire."
    if isinstance(source := planner.wiring.source(wire), Absent):
        return f"It is absent, because {source.reason}."
    try:
        return planner.plan_wires({"": wire}, "wire")[""]
    except GraphError as error:
        return error.faults[0].message if error.faults else "A block that it needs has a fault."


class Run:
    """With `part`, it is a preview of that range of the recording, as `--from` and `--to` would give it."""

    def __init__(
        self,
        draft: Draft,
        source: ChosenSource,
        inputs: Inputs,
        names: Iterable[str],
        cache: WireCache,
        part: Range | None = None,
    ) -> None:
        names, values = list(names), inputs.values
        circuit = probed_circuit(draft, source, names)
        if part:
            files = next(iter(values.values())).files
            values, _ = in_range(circuit, values, ReadOptions(start=part.start, end=part.end), files)
        options = source.options
        self.markup = Markup(circuit, values, options.segments, options.corrections, options, source.file)
        self._execution = execution = CachedExecution(cache, inputs.content, values, self.markup.excluded)
        self._planner = planner = execution.planner(self.markup.circuit)
        outputs, circuit = planned_outputs(planner), planner.circuit
        self.rate = float(next(iter(outputs.values())).type.rate)
        self.part, self.is_simulated = part, planner.is_made_up
        probes = {name: planned(planner, circuit.probes.get(name)) for name in names}
        self.wires = {name: self._stored(wire) for name, wire in probes.items()}
        #: By a wire's name, a value that is the same in every run in which its data are.
        self.contents = {name: (inputs.content, wire) for name, wire in probes.items()}
        self.metrics = (
            {} if part else {name: self._stored(planned(planner, wire)) for name, wire in circuit.metrics.items()}
        )
        self.better = {name: direction(Experiment(circuit.spec), name, planner.wiring) for name in self.metrics}
        #: The outputs that are no longer than their rows, such as beats, tables and single numbers.
        self.outputs = {
            name: execution.store(planner, wire)
            for name, wire in outputs.items()
            if wire.type.kind in ("events", "table", "constant")
        }
        execution.store_if_room(planner, _between_blocks(draft, planner))
        #: The warnings that are known before the run, and those that it gives.
        self.known_warnings = [*inputs.warnings, *self.markup.warnings]
        self.found_warnings: list[str] = []
        lengths = [node.plan.duration for node in planner.nodes.values()]
        signals = [value for value in values.values() if isinstance(value, Sampled)]
        start = min((signal.start for signal in signals), default=0.0)
        timed: Sequence[Value] = signals or [value for value in values.values() if value.duration]
        self.span = Range(start, start + max([value.duration for value in timed] or lengths, default=0.0))
        #: Equal for two runs that give the same results and find the same warnings.
        self._identity: Hashable = (
            inputs.content,
            repr([self.markup.excluded, planner.notes]),
            *((path, node.key) for path, node in planner.nodes.items()),
            *((name, wire.address) for name, wire in outputs.items()),
        )

    def _stored(self, wire: PlannedWire | str) -> Shown:
        return wire if isinstance(wire, str) else self._execution.store(self._planner, wire)

    def join(self, other: Run) -> bool:
        """Takes its wires from a run that is under way or done, if that gives all which the cache doesn't have."""
        lacking = [name for name, wire in self.wires.items() if not (isinstance(wire, str) or wire.is_complete)]
        if self._identity != other._identity or any(
            self.contents[name] != other.contents.get(name) for name in lacking
        ):
            return False
        self.wires |= {name: other.wires[name] for name in lacking}
        self.metrics, self.outputs = other.metrics, other.outputs
        return True

    @property
    def computed(self) -> list[str]:
        """After the run, the paths of the blocks that it had to work out."""
        return [path for path, node in self._planner.nodes.items() if node.key in self._execution.computed]

    def carry_out(self, progress: Progress) -> None:
        self._execution.run([self._planner], progress)
        self.found_warnings = warnings_of(self._execution, self._planner)


def _between_blocks(draft: Draft, planner: Planner) -> list[PlannedWire]:
    """The wires in use that leave a block of the top graph. After an edit, the run can start from these."""
    origins = (
        planner.wiring.source(Wire((Origin(part.path, port),)))
        for part in draft.top.parts.values()
        for port in part.outputs
    )
    running = (each for each in origins if isinstance(each, Origin) and each.part in planner.nodes)
    wires = (planned(planner, Wire((origin,))) for origin in running)
    read = {wire.address for node in planner.nodes.values() for wire in node.wires()}
    return [wire for wire in wires if isinstance(wire, PlannedWire) and wire.address in read]
