"""Following wires through a circuit: which are present, where each really starts, and whether any loop."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping

import networkx as nx

from sigloom.runtime.contract.block import Port
from sigloom.runtime.contract.registry import is_shipped, registered_blocks
from sigloom.runtime.data.errors import Faults, GraphError, fault, listing
from sigloom.runtime.data.wires import Kind
from sigloom.runtime.language.circuit import EXAMPLE, TOP, TRUTH, Absent, Circuit, Origin, Part, Wire, lineage


class Wiring:
    """Follows a circuit's wires to their sources.

    `outside` gives replacement wires for some of the graph's inputs and truths. The others count as present.
    """

    def __init__(self, circuit: Circuit, outside: Mapping[Origin, Wire] | None = None) -> None:
        self.circuit = circuit
        self._aliases = {**circuit.aliases, **(outside or {})}
        #: The parts that don't run, and why.
        self.idle: dict[str, Absent] = {}
        while self._spread_absence():
            pass

    def _spread_absence(self) -> bool:
        """Marks as idle each part that is off, lacks a wire or lies in an idle graph. True if any is new."""
        known = len(self.idle)
        for path, part in self.circuit.parts.items():
            if path in self.idle:
                continue
            if part.off:
                self.idle[path] = part.absence
            elif reason := self.idle.get(part.parent) or next((absent for _, absent in self.lacks(part)), None):
                self.idle[path] = reason
        return len(self.idle) > known

    def lacks(self, part: Part) -> Iterator[tuple[Wire, Absent]]:
        """The absent wires that `part` can't do without."""
        for port in part.inputs:
            wires = [] if port.optional else part.wires.get(port.name, [])
            sources = [self.source(wire) for wire in wires]
            if sources and isinstance(sources[0], Absent) and all(isinstance(source, Absent) for source in sources):
                yield wires[0], sources[0]

    def source(self, wire: Wire, stop_at: Callable[[Origin], bool] = lambda origin: False) -> Origin | Absent:
        """Where a wire starts: at a block, at one of the graph's inputs, or at the first alias that `stop_at` picks."""
        waiting: list[tuple[Origin | Absent, Origin | None]] = [(origin, None) for origin in reversed(wire.candidates)]
        seen, absent = set(), None
        while waiting:
            origin, stop = waiting.pop()
            if isinstance(origin, Absent):
                absent = absent or origin
            elif origin.part in self.idle and (origin.inward or not self._passes_on(origin.part)):
                absent = absent or self.idle[origin.part]
            elif origin not in self._aliases:
                return stop or origin
            elif origin not in seen:
                seen.add(origin)
                stop = stop or (origin if stop_at(origin) else None)
                waiting += [(candidate, stop) for candidate in reversed(self._aliases[origin].candidates)]
        return absent or Absent("it only leads back to itself")

    def _passes_on(self, path: str) -> bool:
        part = self.circuit.parts[path]
        return bool(part.off) and part.parent not in self.idle

    def sources(self, part: Part) -> Iterator[tuple[str, Wire, Origin]]:
        """Each wire that is present at a part's inputs, as (port, wire, origin)."""
        for port, wire in part.input_wires():
            if isinstance(source := self.source(wire), Origin):
                yield port.name, wire, source

    def running(self) -> Iterator[Part]:
        return (part for path, part in self.circuit.parts.items() if path not in self.idle)

    def flow(self) -> nx.DiGraph[str]:
        """The data flow between running blocks. Raises for a stage that lacks a wire, or a loop that can't run."""
        faults = Faults()
        for part in self.circuit.parts.values():
            if part.stage is not None and not part.off and part.parent not in self.idle:
                self._check_stage(part, faults)
        flow: nx.DiGraph[str] = nx.DiGraph()
        blocks = {part.path: part for part in self.running() if part.block}
        flow.add_nodes_from(blocks)
        for path, part in blocks.items():
            flow.add_edges_from((origin.part, path) for _, _, origin in self.sources(part) if origin.part in blocks)
        delays = [path for path, part in blocks.items() if part.block and not part.block.feeds_through]
        for group in nx.strongly_connected_components(flow):
            if len(group) > 1 or flow.has_edge(*group, *group):
                with faults.caught():
                    self._check_loop(flow.subgraph(group), delays)
        faults.raise_any()
        return flow

    def _check_stage(self, part: Part, faults: Faults) -> None:
        lacking = list(self.lacks(part))
        # If the chain's own wire is absent, the cause lies upstream, so this stage is idle but not at fault.
        if not any(wire in part.wires[port] for port in part.chained for wire, _ in lacking):
            for wire, absent in lacking:
                needs = f"stage {part.path!r} needs {wire.text!r}, which is absent because {absent.reason}"
                faults.add(f"{needs}. Drop {part.path!r} too, or rewire it.", wire.where)

    def _check_loop(self, group: nx.DiGraph[str], delays: list[str]) -> None:
        undelayed = group.subgraph(group.nodes - set(delays))
        if not nx.is_directed_acyclic_graph(undelayed):
            in_file_order = [path for path in self.circuit.parts if path in undelayed]
            loop = self._outermost([edge[0] for edge in nx.find_cycle(undelayed, in_file_order)])
            route = " → ".join(part.path for part in (*loop, loop[0]))
            hint = "If you mean feedback, put a 'delay' block in it."
            raise _misordered(loop) or fault(f"these blocks form a loop with no delay: {route}. {hint}", loop[0].where)
        parts = [part for path, part in self.circuit.parts.items() if path in group]
        if unfit := [part for part in parts if not (part.block and part.block.can_loop and part.block.per_channel)]:
            able = sorted(name for name, block in registered_blocks().items() if block.can_loop)
            hint = f"These blocks can: {', '.join(map(repr, able))}."
            if unfit[0].block and not is_shipped(unfit[0].block):
                hint = (
                    "A function of your own needs @block(reach=0), and no parameter with a unit. "
                    "A class extends Elementwise or Step."
                )
            problem = f"{listing(part.path for part in unfit)} can't sit in a loop, which runs one sample at a time"
            raise _misordered(self._outermost(list(group))) or fault(f"{problem}. {hint}", unfit[0].where)

    def _outermost(self, paths: list[str]) -> list[Part]:
        """The parts that make up a loop, at the level of the innermost graph that holds all of it."""
        levels = list(zip(*map(lineage, paths), strict=False))
        names = next((level for level in levels if len(set(level)) > 1), levels[-1])
        return [self.circuit.parts[name] for name in dict.fromkeys(names)]


def _misordered(loop: list[Part]) -> GraphError | None:
    """The fault, if a stage of a chain needs something that a later stage makes."""
    stages = sorted((part for part in loop if part.stage is not None), key=lambda part: part.stage or 0)
    if len(stages) < 2:
        return None
    early, late, members = stages[0], stages[-1], {part.path for part in loop}
    for port, wire in early.input_wires():
        origins = [origin for origin in wire.candidates if isinstance(origin, Origin)]
        if port.name not in early.chained and any(members.intersection(lineage(origin.part)) for origin in origins):
            return fault(
                f"this order can't run: {early.path!r} needs {wire.text!r}, but {late.path!r} comes later, which "
                f"makes a cycle. Put {late.path!r} before {early.path!r}, or rewire '{early.path}.{port.name}'.",
                early.stage_where or wire.where,
            )
    return None


def in_order(flow: nx.DiGraph[str]) -> list[list[str]]:
    """The nodes in topological order, in groups: one node, or all those of a loop in the order of `flow`."""
    groups, place = nx.condensation(flow), {name: number for number, name in enumerate(flow)}
    return [sorted(groups.nodes[group]["members"], key=place.__getitem__) for group in nx.topological_sort(groups)]


def from_example(circuit: Circuit) -> dict[Origin, Wire]:
    """Wires from the example's outputs to the graph's inputs and truths, for a run with no inputs from the user."""
    made = circuit.parts[EXAMPLE].outputs
    return {
        origin: Wire((Origin(EXAMPLE, name) if name in made else Absent(f"the example has no {name!r}"),))
        for name, origin in outside_origins(circuit).items()
    }


def outside_origins(circuit: Circuit) -> dict[str, Origin]:
    """The inputs and truths that the graph reads, by name."""
    wires = [wire for part in circuit.parts.values() for _, wire in part.input_wires()]
    wires += [*circuit.outputs.values(), *(wire for _, wire in plotted_wires(circuit))]
    truths = [
        origin for wire in wires for origin in wire.candidates if isinstance(origin, Origin) and origin.part == TRUTH
    ]
    inputs = {str(name): Origin(TOP, str(name), inward=True) for name in circuit.spec.inputs}
    return inputs | {f"{TRUTH}.{origin.port}": origin for origin in truths}


def kind_of(circuit: Circuit, origin: Origin | Absent) -> Kind | None:
    """The kind that an origin is declared to carry, where that is known."""
    seen = set()
    while isinstance(origin, Origin) and origin not in seen:
        seen.add(origin)
        part = circuit.parts.get(origin.part)
        if origin.inward:
            spec = circuit.spec if origin.part == TOP else None
            if part:
                spec = part.graph
            return spec.inputs[origin.port].port.kind if spec and origin.port in spec.inputs else None
        if part and not part.graph:
            port = next(
                port for port in (part.block or registered_blocks()[part.use]).outputs if port.name == origin.port
            )
            return None if port.also else port.kind
        if origin.part == TRUTH:
            origin = Origin(EXAMPLE, f"{TRUTH}.{origin.port}")
        elif origin in circuit.aliases:
            origin = circuit.aliases[origin].candidates[0]
    return None


def likely_kind(wiring: Wiring, origin: Origin | Absent) -> Kind | None:
    """The kind that an origin carries, for display. An output of several kinds is taken to follow its main input."""
    ports: dict[Origin, Port] = {}
    while not (kind := kind_of(wiring.circuit, origin)) and isinstance(origin, Origin):
        origin = wiring.source(Wire((origin,)))
        part = wiring.circuit.parts.get(origin.part) if isinstance(origin, Origin) else None
        if not (isinstance(origin, Origin) and part and part.block) or origin in ports:
            break
        ports[origin] = next(port for port in part.block.outputs if port.name == origin.port)
        sources = [source for _, _, source in wiring.sources(part)] or [origin]
        origin = next((source for source in sources if kind_of(wiring.circuit, source) != "constant"), sources[0])
    for port in reversed(ports.values()):
        kind = kind if kind in port.kinds else port.kind
    return kind


def plotted_wires(circuit: Circuit) -> Iterator[tuple[str, Wire]]:
    for name, panels in circuit.plots.items():
        for panel, wires in zip(circuit.spec.plots[name].panels, panels, strict=True):
            yield from ((panel.kind, wire) for wire in wires.values())
