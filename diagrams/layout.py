"""What a block diagram shows, in no particular file format."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import pairwise

import networkx as nx

from sigloom.runtime.block import Port
from sigloom.runtime.circuit import EXAMPLE, METRICS, TOP, TRUTH, Circuit, Link, Part, Pin, lineage
from sigloom.runtime.wires import Kind
from sigloom.runtime.wiring import Wiring, kind_of


@dataclass(frozen=True)
class Terminal:
    """One of the graph's own inputs or outputs."""

    name: str
    is_input: bool


#: A part's path, or a terminal.
End = str | Terminal


@dataclass(frozen=True)
class Wire:
    tail: End
    head: End
    #: The name of the output that it leaves by, unless that is the main one.
    label: str
    kind: Kind | None
    sign: str = ""
    #: It enters by a port that a signal could pass through, as opposed to one that steers the block.
    carries: bool = True


@dataclass
class Diagram:
    title: str
    source: str
    #: Each part that is drawn as one shape, and each opened sub-graph, by path.
    boxes: dict[str, Part] = field(default_factory=dict)
    frames: dict[str, Part] = field(default_factory=dict)
    terminals: list[Terminal] = field(default_factory=list)
    wires: list[Wire] = field(default_factory=list)
    main_path: list[End] = field(default_factory=list)

    def is_delay(self, end: End) -> bool:
        part = self.boxes.get(end) if isinstance(end, str) else None
        return bool(part and part.block and not part.block.feeds_through)

    def returning(self) -> list[Wire]:
        """The wires by which feedback goes back: all in a loop but those that carry a signal on to its way out."""
        flow: nx.DiGraph[End] = nx.DiGraph((wire.tail, wire.head) for wire in self.wires)
        back = []
        for loop in nx.strongly_connected_components(flow):
            inside = [wire for wire in self.wires if {wire.tail, wire.head} <= loop]
            leaving = [end for end in self.main_path if end in loop] or [
                w.tail for w in self.wires if w.tail in loop and w.head not in loop
            ][:1]
            onward, reached = [wire for wire in inside if self.is_main(wire)], list(leaving)
            for end in reached:
                for wire in inside:
                    is_fed = any(w.head == wire.tail and w.tail not in loop for w in self.wires)
                    if wire.head == end and wire.carries and is_fed and wire.tail not in reached:
                        onward.append(wire)
                        reached.append(wire.tail)
            back += [wire for wire in inside if wire not in onward]
        return back

    def is_main(self, wire: Wire) -> bool:
        return wire.carries and (wire.tail, wire.head) in pairwise(self.main_path)


def lay_out(circuit: Circuit, depth: int) -> Diagram:
    """With sub-graphs opened `depth` levels down. Parts that are switched off show, unlike dropped ones."""
    diagram, wiring = Diagram(circuit.spec.title, circuit.spec.source), Wiring(circuit)
    for path in sorted(circuit.parts, key=lambda path: path.count(".")):
        part = circuit.parts[path]
        inside = part.parent in diagram.frames if part.parent else path != EXAMPLE
        if (
            inside
            and not (part.block and part.block.watches)
            and next(lineage(path)) != METRICS
            and (path not in wiring.idle or part.off == "switched off")
        ):
            opened = part.graph and not part.off and path.count(".") < depth
            (diagram.frames if opened else diagram.boxes)[path] = part
    diagram.terminals = [Terminal(str(name), is_input=True) for name in circuit.spec.inputs]

    def join(link: Link, head: End, port: Port | None = None, carries: bool = True) -> bool:
        pins = _drawn_sources(link, wiring, diagram)
        for pin in pins:
            tail, label = _tail(pin, diagram)
            if isinstance(tail, Terminal) and tail not in diagram.terminals:
                diagram.terminals.append(tail)
            sign = port.sign if port else ""
            diagram.wires.append(Wire(tail, head, label if port else "", kind_of(circuit, pin), sign, carries))
        return bool(pins)

    for path, part in diagram.boxes.items():
        for port, link in part.links():
            join(link, path, port, carries=port is part.inputs[0] or port.name in part.chained or bool(port.sign))
    for name, link in circuit.outputs.items():
        if join(link, Terminal(name, is_input=False)):
            diagram.terminals.append(Terminal(name, is_input=False))
    diagram.main_path = _main_path(diagram)
    return diagram


def _drawn_sources(link: Link, wiring: Wiring, diagram: Diagram) -> list[Pin]:
    """A wire's source. A fallback is drawn too, where the choice depends on what the user connects."""
    pins: list[Pin] = []
    for candidate in link.candidates:
        source = wiring.source(Link((candidate,)), stop_at=lambda pin: pin.part in diagram.boxes and not pin.inward)
        if isinstance(source, Pin):
            pins.append(source)
            declared = wiring.circuit.spec.inputs.get(source.port) if source.part == TOP else None
            if not (declared and declared.port.optional):
                break
    return pins


def _tail(pin: Pin, diagram: Diagram) -> tuple[End, str]:
    if pin.part in (TOP, TRUTH):
        return Terminal(pin.port if pin.part == TOP else f"{TRUTH}.{pin.port}", is_input=True), ""
    # A wire may reach into a sub-graph that is drawn closed.
    box = next(path for path in lineage(pin.part) if path in diagram.boxes)
    if box != pin.part:
        return box, pin.part.removeprefix(f"{box}.")
    return box, "" if pin.port == diagram.boxes[box].outputs[0] else pin.port


def _main_path(diagram: Diagram) -> list[End]:
    """The longest way that a signal takes to the first output, and on from that block if it goes further."""
    flow: nx.DiGraph[End] = nx.DiGraph(
        (wire.tail, wire.head) for wire in diagram.wires if wire.carries and wire.sign != "−"
    )
    while not nx.is_directed_acyclic_graph(flow):
        cycle = [edge[:2] for edge in nx.find_cycle(flow)]
        flow.remove_edge(*next((edge for edge in cycle if diagram.is_delay(edge[1])), cycle[-1]))
    longest: dict[End, list[End]] = {}
    for end in nx.topological_sort(flow):
        ways = [longest[tail] for tail in flow.predecessors(end)]
        longest[end] = [*max(ways, key=lambda way: (not diagram.is_delay(way[0]), len(way)), default=[]), end]
    first, *others = [longest[end] for end in diagram.terminals if not end.is_input and end in longest] or [[]]
    goes_on = bool(first) and first[-2] in diagram.boxes and "." not in str(first[-2])
    return max([first, *(way for way in others if goes_on and way[: len(first) - 1] == first[:-1])], key=len)
