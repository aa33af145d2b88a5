"""Carrying types, rates and units through a circuit, and refusing what doesn't fit before any sample moves."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import replace

import networkx as nx

from sigloom.runtime.data.errors import BlockError, Faults, InputError, fault, listing, suggestion
from sigloom.runtime.data.units import conversion
from sigloom.runtime.data.wires import WireType
from sigloom.runtime.language.circuit import EXAMPLE, TOP, Absent, Circuit, Origin, Part, Wire, lineage
from sigloom.runtime.language.model import Input
from sigloom.runtime.language.parameters import AlreadyReported
from sigloom.runtime.language.settings import ignored_settings
from sigloom.runtime.language.wiring import Wiring, from_example, in_order, kind_of, outside_origins
from sigloom.runtime.planning.loop_types import WiredParts, settled_types
from sigloom.runtime.planning.ports import Wires, crossed_channels, fitted, inputs_of, plan_of
from sigloom.runtime.planning.program import Node, PlannedWire
from sigloom.runtime.planning.timelines import timelines


class Planner:
    """Plans as much of a circuit as is asked for. With no `inputs`, the graph's example supplies them."""

    def __init__(self, circuit: Circuit, inputs: Mapping[str, WireType], seed: int = 0) -> None:
        self.circuit = circuit
        self.simulated = not inputs
        self.wiring = Wiring(circuit, _outside(circuit, inputs))
        #: The blocks planned so far, by path.
        self.nodes: dict[str, Node] = {}
        #: Notes to the user, such as on what was left out.
        self.notes = list(dict.fromkeys([*circuit.notes, *ignored_settings(circuit, self.wiring.idle)]))
        self._seed = seed
        self._flow = self.wiring.flow()
        self.timelines = timelines(self.wiring)
        #: For each source that shares a timeline with an input, the origin of the input that it follows.
        self._clocks = self._find_clocks(inputs)
        self._flow.add_edges_from(
            (origin.part, path) for path, origin in self._clocks.items() if origin.part in self._flow
        )
        #: The blocks in topological order, in groups of one block or one loop.
        self._groups = in_order(self._flow)
        self._planned = {
            origin: PlannedWire(name, 0, inputs[name])
            for name, origin in outside_origins(circuit).items()
            if name in inputs
        }

    def _find_clocks(self, inputs: Mapping[str, WireType]) -> dict[str, Origin]:
        """Maps each source block to the input that sets its length: the first one on its timeline that has samples.

        Events and tables are passed over, because they don't show how long the recording is.
        """
        clocks: dict[str, Origin] = {}
        for timeline in self.timelines:
            for name, origin in timeline.inputs.items():
                if (inputs[name].kind if inputs else kind_of(self.circuit, origin)) not in ("events", "table"):
                    clocks = dict.fromkeys(timeline.sources, origin) | clocks
        return clocks

    def planned_inputs(self) -> list[PlannedWire]:
        """The wires that enter the graph: the user's inputs, or else the example's outputs."""
        return [
            self._planned[origin]
            for timeline in self.timelines
            for origin in timeline.inputs.values()
            if origin in self._planned
        ]

    def planned_outputs(self) -> dict[str, PlannedWire]:
        """Those of the graph's outputs that have been planned so far."""
        origins = {name: self.wiring.source(wire) for name, wire in self.circuit.outputs.items()}
        return {
            name: self._planned[origin]
            for name, origin in origins.items()
            if isinstance(origin, Origin) and origin in self._planned
        }

    def plan_wires(self, wires: Mapping[str, Wire], what: str) -> dict[str, PlannedWire]:
        """Plans every block that `wires` depend on.

        Absent wires are left out with a note, in which `what` is the noun for them, such as "output". Nobody
        misses the trace of an input that they didn't give, so that gets none.
        """
        sources = {name: self.wiring.source(wire) for name, wire in wires.items()}
        left_out: dict[str, list[str]] = {}
        for name, source in sources.items():
            if isinstance(source, Absent) and not (source.not_given and what == "trace"):
                left_out.setdefault(source.reason, []).append(name)
        for reason, names in left_out.items():
            subject = f"{what}s {listing(names)} are" if len(names) > 1 else f"{what} {listing(names)} is"
            self._note(f"The {subject} left out, because {reason}.")
        present = {name: source for name, source in sources.items() if isinstance(source, Origin)}
        self.plan_blocks(origin.part for origin in present.values())
        return {name: self._planned[origin] for name, origin in present.items()}

    def plan_blocks(self, paths: Iterable[str]) -> None:
        """Plans the running blocks among `paths`, the blocks that only give warnings, and all their dependencies."""
        watchers = [part.path for part in self.wiring.running() if part.block and part.block.watches]
        wanted = {path for path in watchers if self.simulated or next(lineage(path)) != EXAMPLE}
        wanted.update(path for path in paths if path in self._flow)
        needed = {path for layer in nx.bfs_layers(self._flow.reverse(copy=False), list(wanted)) for path in layer}
        faults = Faults()
        for group in self._groups:
            if group[0] in needed and group[0] not in self.nodes:
                with faults.caught():
                    self._plan(group)
        involved = {outer for path in needed for outer in lineage(path)}
        for part in self.wiring.running():
            if part.path in involved:
                with faults.caught():
                    self._check_boundary(part)
        faults.raise_any()
        if self.is_made_up and not self.simulated:
            self._note("Some of the graph's blocks are simulators, so these results are partly simulated.")

    @property
    def is_made_up(self) -> bool:
        """Whether the results are simulated, even in part, as when a source block adds its signal to a recording."""
        makers = [node for node in self.nodes.values() if node.block.simulates or not node.input_wires]
        return self.simulated or any(output.kind != "constant" for node in makers for output in node.plan.outputs)

    def _note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def _check_boundary(self, part: Part) -> None:
        """Checks wires against a sub-graph's declared inputs, and notes each input that a part has lost to a drop."""
        for port, wire in part.input_wires():
            source = self.wiring.source(wire)
            if isinstance(source, Absent):
                if source.dropped and not port.many:
                    self._note(f"{part.path!r} runs without its {port.name!r}, because {source.reason}.")
            elif part.graph and source in self._planned:
                _check_declared(part.graph.inputs[port.name], self._planned[source].type, wire)

    def _plan(self, paths: list[str]) -> None:
        """Plan one block, or all those of a loop. Everything upstream must be planned already."""
        group = [(part, list(self.wiring.sources(part))) for part in map(self.circuit.parts.__getitem__, paths)]
        entering = [origin for _, sources in group for _, _, origin in sources if origin.part not in paths]
        entering += [self._clocks[path] for path in paths if path in self._clocks]
        if any(origin not in self._planned for origin in entering):
            raise AlreadyReported
        planned_wires = {origin: self._planned[origin] for origin in entering}
        keys = self._keys(group, planned_wires)
        latency = max((planned.latency for planned in planned_wires.values()), default=0.0)
        is_loop = any(origin.part in paths for _, sources in group for _, _, origin in sources)
        if is_loop:
            for origin, wire_type in settled_types(group, planned_wires).items():
                number = self.circuit.parts[origin.part].outputs.index(origin.port)
                planned_wires[origin] = PlannedWire(keys[origin.part], number, wire_type, latency)
        faults, nodes = Faults(), []
        for part, sources in group:
            wires: Wires = {}
            for port, wire, origin in sources:
                wires.setdefault(port, []).append((wire, planned_wires[origin]))
            with faults.caught(), part.blamed():
                nodes.append(self._node(keys[part.path], part, wires, is_loop))
        faults.raise_any()
        for node in nodes:
            self.nodes[node.part.path] = node
            lag = node.plan.lag / float(node.inputs.rate) if node.plan.lag else 0.0
            for number, (port, wire_type) in enumerate(zip(node.part.outputs, node.plan.outputs, strict=True)):
                self._planned[Origin(node.part.path, port)] = PlannedWire(node.key, number, wire_type, latency + lag)

    def _keys(self, group: WiredParts, outside: Mapping[Origin, PlannedWire]) -> dict[str, str]:
        """Hashes each block's class, parameters and inputs into a key, and returns the keys by path.

        Block names are left out, so that equal blocks with equal inputs get the same key in any graph.
        """
        place = {part.path: number for number, (part, _) in enumerate(group)}
        facts = [
            (
                type(part.block),
                dict(part.block or {}),
                self._seed_of(part),
                outside[self._clocks[part.path]].address if part.path in self._clocks else None,
                part.path in self._clocks and part.block and "duration" in part.block.model_fields_set,
                [
                    (port, outside[origin].address if origin in outside else (place[origin.part], origin.port))
                    for port, _, origin in sources
                ],
            )
            for part, sources in group
        ]
        return {path: _digest(facts, number) for path, number in place.items()}

    def _node(self, key: str, part: Part, wires: Wires, in_loop: bool) -> Node:
        assert part.block
        planned_wires, inputs = fitted(part, part.block, wires), inputs_of(part.block, wires)
        plan = plan_of(part.block, inputs)
        if part.block.per_channel and (note := crossed_channels(part, wires)):
            self._note(note)
        if in_loop and plan.lag:
            raise BlockError("it looks ahead, which nothing in a loop can. Make it causal, or take it out of the loop.")
        clock = self._planned[self._clocks[part.path]] if part.path in self._clocks else None
        if clock:
            plan = replace(plan, outputs=[wire_type.starting_with(clock.type) for wire_type in plan.outputs])
        return Node(key, part, part.block, planned_wires, inputs, plan, self._seed_of(part), clock)

    def _seed_of(self, part: Part) -> tuple[int | str, ...]:
        if not hasattr(part.block, "seed"):
            return ()
        own = getattr(part.block, "seed")  # noqa: B009 - only some blocks have it
        return (self._seed, part.path if own is None else own)


def _digest(*facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()


def _outside(circuit: Circuit, inputs: Mapping[str, WireType]) -> dict[Origin, Wire]:
    """Checks `inputs`, and gives a wire for each input or truth not among them: the example's, or an absent one."""
    spec, origins = circuit.spec, outside_origins(circuit)
    if not inputs and EXAMPLE in circuit.parts:
        return from_example(circuit)
    for name, wire_type in inputs.items():
        if name not in origins:
            raise InputError(f"{spec.name} has no input {name!r}. {suggestion(str(name), origins)}")
        if name in spec.inputs:
            _check_declared(spec.inputs[name], wire_type, Wire((), name, spec.inputs[name].where))
    if needed := [name for name, declared in spec.inputs.items() if not declared.port.optional and name not in inputs]:
        if inputs:
            hint = f"On the command line, add --in {needed[0]}=…"
        else:
            hint = "It has no example to fall back on, so give it a recording."
        noun = "inputs" if len(needed) > 1 else "input"
        raise InputError(f"{spec.name} needs the {noun} {listing(needed)}. {hint}")
    no_truth = Absent("a recording has no known truth")
    return {
        origin: Wire((Absent(f"no {name!r} was given", not_given=True) if origin.part == TOP else no_truth,))
        for name, origin in origins.items()
        if name not in inputs
    }


def _check_declared(declared: Input, wire_type: WireType, wire: Wire) -> None:
    name = declared.port.name
    if wire_type.kind != declared.port.kind:
        raise fault(f"input {name!r} takes {declared.port.kind}, but was given {wire_type.kind}.", wire.where)
    if conversion(wire_type.unit, declared.unit) is None:
        message = f"input {name!r} takes a unit such as {declared.unit}, but was given {wire_type.unit}."
        raise fault(f"{message} Check that it is the right channel.", wire.where)
