"""Which wires of a circuit a diagram shows, and what it writes beside each."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import combinations

from sigloom.diagrams.schematic.look import Look
from sigloom.diagrams.schematic.model import MINUS, SUMMER_SIDES, Arrow, Box, Diagram, Net, terminal
from sigloom.runtime.contract.block import Port
from sigloom.runtime.language.circuit import TOP, TRUTH, Absent, Origin, Part, Wire, lineage
from sigloom.runtime.language.wiring import Wiring, likely_kind
from sigloom.runtime.planning.planner import Planner

#: To find fallback wires, a diagram tries leaving out each combination of the graph's optional inputs. With more
#: optional inputs than this it tries only some, since each input doubles the number of combinations.
MOST_OPTIONAL = 6


class Joiner:
    """Adds the arrows to a diagram that already has its boxes. `planner` gives the wires' rates and units."""

    def __init__(self, diagram: Diagram, wiring: Wiring, look: Look, hidden: set[str], planner: Planner | None) -> None:
        self._diagram, self._circuit, self._look = diagram, wiring.circuit, look
        self._hidden, self._planner = hidden, planner
        self._wirings = _ways_to_connect(wiring)
        #: The name that a graph's `diagram` gives each net, and the nets that have their label already.
        self._names: dict[Net, str] = {}
        self._labelled: set[Net] = set()

    def join_all(self, named: Iterable[tuple[Wire, str]]) -> None:
        for wire, name in named:
            if origin := self._source(self._wirings[0], wire, carries=True):
                self._names.setdefault(self._net(origin), name)
        for part in [part for path, part in self._circuit.parts.items() if path in self._diagram.boxes]:
            first = len(self._diagram.wires)
            for port, wire in part.input_wires():
                is_lane = port.name in part.chained and port.name in part.outputs
                self._join(wire, str(part.path), port, carries=port is part.inputs[0] or is_lane or bool(port.sign))
            self._mark_heads(part, self._diagram.wires[first:])
        for place, (name, wire) in enumerate(self._circuit.outputs.items()):
            key = terminal("output", name)
            # What a hidden block gives is hidden with it, unless it is the graph's main result.
            is_shown = not place or self._net_is_visible(wire)
            if key not in self._hidden and is_shown and self._join(wire, key, Port(""), carries=True):
                self._diagram.boxes[key] = Box("output", str(name))

    def _mark_heads(self, part: Part, arrows: list[Arrow]) -> None:
        for arrow in arrows:
            arrow.names_input = self._look.ports and len(part.inputs) > 1 and not arrow.sign
            if part.use == "differential_amplifier":
                arrow.sign = MINUS if arrow.input == "minus" else "+"
            elif len(arrows) > SUMMER_SIDES and arrow.sign != MINUS:
                arrow.sign = ""

    def _is_end(self, origin: Origin) -> bool:
        return not origin.inward and (origin.part in self._diagram.boxes or origin.part in self._hidden)

    def _hider(self, origin: Origin | Absent) -> Part | None:
        """The hidden part that an origin belongs to."""
        paths = lineage(origin.part) if isinstance(origin, Origin) else ()
        return next((self._circuit.parts[path] for path in paths if path in self._hidden), None)

    def _net_is_visible(self, wire: Wire) -> bool:
        hider = self._hider(self._wirings[0].source(wire, self._is_end))
        return hider is None or hider.stage is not None or bool(hider.parent)

    def _source(self, wiring: Wiring, wire: Wire, carries: bool) -> Origin | None:
        """Where a wire starts, in the picture. It passes through a hidden block that only changes a signal."""
        source, seen = wiring.source(wire, self._is_end), set()
        while isinstance(source, Origin) and (part := self._hider(source)):
            given = {port.name: each for port, each in reversed(list(part.input_wires()))}
            main = part.inputs[0].name if part.inputs and source == Origin(part.path, part.outputs[0]) else ""
            through = given.get(source.port) or given.get(main)
            if through is None or source in seen or (len(given) > 1 and not carries and not part.off):
                return None
            seen.add(source)
            kind, source = likely_kind(wiring, source), wiring.source(through, self._is_end)
            if kind != likely_kind(wiring, source):
                return None
        return source if isinstance(source, Origin) else None

    def _sources(self, wire: Wire, head: str, carries: bool) -> Iterator[Origin]:
        """Yields the port at which a wire starts, and then each port that takes over if optional inputs are absent."""
        for wiring in self._wirings:
            if head not in wiring.idle and (source := self._source(wiring, wire, carries)):
                yield source

    def _join(self, wire: Wire, head: str, port: Port, carries: bool) -> bool:
        """Adds an arrow into the port from each of the wire's sources. Returns whether it added any."""
        arrows, before = self._diagram.wires, len(self._diagram.wires)
        for origin in dict.fromkeys(self._sources(wire, head, carries)):
            tail, output = net = self._net(origin)
            if tail and tail not in self._hidden:
                arrow = Arrow(tail, output, head, str(port.name), likely_kind(self._wirings[0], origin))
                arrow.sign, arrow.carries, arrow.is_fallback = port.sign, carries, len(arrows) > before
                if net not in self._labelled and (label := self._label(origin, into_block=bool(port.name))):
                    arrow.label, arrow.is_named = label, net in self._names
                    self._labelled.add(net)
                arrows.append(arrow)
        return len(arrows) > before

    def _net(self, origin: Origin) -> Net:
        """The key of the box that an arrow leaves, if it is drawn, and the output's name unless it is the first."""
        if origin.part in (TOP, TRUTH):
            name = str(origin.port) if origin.part == TOP else f"{TRUTH}.{origin.port}"
            self._diagram.boxes.setdefault(terminal("input", name), Box("input", name, is_optional=True))
            return terminal("input", name), ""
        # The origin may be inside a sub-graph that is drawn as one box. The arrow then leaves that box.
        box = next((path for path in lineage(origin.part) if path in self._diagram.boxes), "")
        if box != origin.part:
            return box, origin.part.removeprefix(f"{box}.")
        return box, "" if origin.port == self._circuit.parts[origin.part].outputs[0] else str(origin.port)

    def _label(self, origin: Origin, into_block: bool) -> tuple[str, ...]:
        tail, output = net = self._net(origin)
        name, part = self._names.get(net, ""), self._circuit.parts.get(tail)
        if self._look.ports and part and len(part.outputs) > 1:
            output = output or part.outputs[0]
        elif name or not into_block:  # one of the graph's outputs shows its own name
            output = ""
        return tuple(filter(None, [name, output, *self._type_of(origin)]))

    def _type_of(self, origin: Origin) -> list[str]:
        if not self._look.wire_types:
            return []
        wire = self._planner.plan_wires({"": Wire((origin,))}, "wire").get("") if self._planner else None
        return str(wire.type).split(", ") if wire else [likely_kind(self._wirings[0], origin) or ""]


def _ways_to_connect(full: Wiring) -> list[Wiring]:
    """Returns the circuit's wiring with all its inputs connected, and then with optional inputs left out.

    Only the combinations that still give the circuit's first output are kept.
    """
    circuit = full.circuit
    optional = [
        Origin(TOP, name, inward=True) for name, declared in circuit.spec.inputs.items() if declared.port.optional
    ]
    count = len(optional)
    sizes = range(1, count + 1) if count <= MOST_OPTIONAL else (1, count - 1, count)
    choices = (left_out for size in sizes for left_out in combinations(optional, size))
    wirings = (Wiring(circuit, dict.fromkeys(left_out, Wire((Absent(""),)))) for left_out in choices)
    first = list(circuit.outputs.values())[:1]
    return [full, *(wiring for wiring in wirings if all(isinstance(wiring.source(wire), Origin) for wire in first))]
