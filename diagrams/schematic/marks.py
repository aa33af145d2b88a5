"""What the `diagram` keys of a graph and of its sub-graphs ask for, with each name made a path from the top graph."""

from __future__ import annotations

from collections.abc import Iterator

from sigloom.diagrams.schematic.model import TERMINALS, Diagram, Frame, terminal
from sigloom.runtime.language.circuit import EXAMPLE, METRICS, TOP, Circuit, Wire, child, lineage
from sigloom.runtime.language.model import GraphSpec


class Marks:
    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        parts = [part for part in circuit.parts.values() if next(lineage(part.path)) not in (EXAMPLE, METRICS)]
        graphs = {TOP: circuit.spec} | {part.path: part.graph for part in parts if part.graph}
        #: Each graph by its path, the outer ones first.
        self._graphs = dict(sorted(graphs.items(), key=lambda item: (bool(item[0]), item[0].count("."))))
        #: A sub-graph opens those around it, as far out as the graph that asks for it.
        self.opened = {child(path, outer) for path, name in self._listed("open") for outer in lineage(name)}
        self.added = {child(path, name) for path, name in self._listed("added")}
        #: The paths of blocks, and the keys of the top graph's own inputs and outputs.
        self.hidden = {key for path, name in self._listed("hide") for key in self._to_hide(path, name)}

    def _listed(self, key: str) -> Iterator[tuple[str, str]]:
        return ((path, name) for path, spec in self._graphs.items() for name in getattr(spec.diagram, key))

    def _to_hide(self, path: str, name: str) -> list[str]:
        """A bare name means a block if there is one. `inputs.NAME` and `outputs.NAME` always mean a port."""
        if path != TOP or name in self._circuit.parts:
            return [child(path, name)]
        ports = zip(TERMINALS, (self._circuit.spec.inputs, self._circuit.spec.outputs), strict=True)
        return [terminal(end, own) for end, names in ports if (own := name.removeprefix(f"{end}s.")) in names]

    def named_wires(self, diagram: Diagram) -> Iterator[tuple[Wire, str]]:
        """Each wire that a visible graph names, and its name. The outer graphs' come first."""
        for path, spec in self._visible(diagram):
            wires = self._circuit.named_wires[path]
            yield from ((wires[wire], str(name)) for wire, name in spec.diagram.wires.items() if wire in wires)

    def enclose(self, diagram: Diagram) -> None:
        """Adds a frame for each enclosure, and moves its members into it."""
        for path, spec in self._visible(diagram):
            # No block's path has a colon.
            keys = {heading: f"{path}::{heading}" for heading in spec.diagram.enclosures}
            diagram.frames |= {key: Frame(str(heading), path) for heading, key in keys.items()}
            for heading, members in spec.diagram.enclosures.items():
                for key in (keys.get(name, child(path, name)) for name in members):
                    if item := diagram.boxes.get(key) or diagram.frames.get(key):
                        item.parent = keys[heading]

    def _visible(self, diagram: Diagram) -> list[tuple[str, GraphSpec]]:
        return [(path, spec) for path, spec in self._graphs.items() if path == TOP or path in diagram.frames]

    def lost(self) -> list[str]:
        """The names in the top graph's `diagram` that lead nowhere, through a mistake or because of an edit."""
        own, parts = self._circuit.spec.diagram, self._circuit.parts
        wires = [wire for wire in own.wires if wire not in self._circuit.named_wires[TOP]]
        blocks = [name for name in (*own.open, *own.added) if name not in parts]
        return [*wires, *blocks, *(name for name in own.hide if not self._to_hide(TOP, name))]
