"""One level of a graph as an editor shows it: every block and wire as written, whether or not it can run."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from sigloom.diagrams.schematic.arranging import Arrangement, arrange
from sigloom.diagrams.schematic.boxes import box_of
from sigloom.diagrams.schematic.flow import trace_flow
from sigloom.diagrams.schematic.geometry import PITCH, Rect
from sigloom.diagrams.schematic.labels import Labels
from sigloom.diagrams.schematic.model import Arrow, Box, Diagram, terminal
from sigloom.diagrams.schematic.page import Drawing
from sigloom.diagrams.schematic.shapes import Shape
from sigloom.diagrams.schematic.sizes import sizes_of
from sigloom.diagrams.schematic.themes import Theme
from sigloom.runtime.contract.block import Port
from sigloom.runtime.language.circuit import TOP, TRUTH, Origin, Wire, child, lineage
from sigloom.runtime.language.drafts import Draft
from sigloom.runtime.language.revising.wires import OUTPUTS, Reader
from sigloom.runtime.language.scope import Scope
from sigloom.runtime.language.wiring import Wiring, likely_kind


@dataclass(frozen=True)
class PlacedBox:
    #: A block's path, or the key of an input or an output.
    key: str
    rect: Rect
    shapes: list[Shape]


@dataclass(frozen=True)
class PlacedArrow:
    #: The name by which `Draft.wire` finds what it carries.
    wire: str
    tail: str
    reader: Reader
    shapes: list[Shape]


@dataclass(frozen=True)
class Level:
    rect: Rect
    boxes: list[PlacedBox]
    arrows: list[PlacedArrow]


def wire_name(origin: Origin) -> str:
    """A name that means this origin and nothing else."""
    return child(origin.part, f"inputs.{origin.port}" if origin.inward else origin.port)


def level_of(draft: Draft, scope: Scope, theme: Theme) -> Level:
    builder, labels = _Builder(draft, scope), Labels(theme)
    diagram = builder.diagram
    if not diagram.boxes:
        return Level(Rect(0, 0, 0, 0), [], [])
    arrangement = _arranged(_Problem(diagram, labels))
    drawing, bounds = Drawing(diagram, arrangement, (0, 0)), arrangement.layout.bounds
    return Level(
        Rect(*(PITCH * edge for edge in bounds)),
        [PlacedBox(key, drawing.rects[key], list(drawing.box(key))) for key in diagram.boxes],
        [
            PlacedArrow(wire, arrow.tail, reader, list(drawing.arrow(number)))
            for number, (arrow, (wire, reader)) in enumerate(zip(diagram.wires, builder.ends, strict=True))
        ],
    )


class _Problem:
    """A diagram to lay out. Two are equal if only their words differ, and not the room that those take."""

    def __init__(self, diagram: Diagram, labels: Labels) -> None:
        self.diagram, self.labels = diagram, labels
        boxes = {key: replace(box, heading="", facts=(), sign="") for key, box in diagram.boxes.items()}
        self._outline = repr((boxes, diagram.wires, sizes_of(diagram, labels, turned=False), labels))

    def __hash__(self) -> int:
        return hash(self._outline)

    def __eq__(self, other: Any) -> bool:
        return bool(self._outline == other._outline)


@lru_cache(maxsize=64)  # routing takes most of an edit's time, and most edits move nothing
def _arranged(problem: _Problem) -> Arrangement:
    return arrange(problem.diagram, problem.labels)


class _Builder:
    def __init__(self, draft: Draft, scope: Scope) -> None:
        self._scope, self._wiring = scope, Wiring(draft.circuit)
        self.diagram = Diagram(omits_names=True)
        #: For each arrow, the name of its wire and where it ends.
        self.ends: list[tuple[str, Reader]] = []
        self._add_boxes()
        for part in scope.parts.values():
            for port in part.inputs:
                carries = port is part.inputs[0] or (port.name in part.chained and port.name in part.outputs)
                for number, wire in enumerate(part.wires.get(port.name, ())):
                    reader = Reader(part.path, port.name, number)
                    self._add_arrows(wire, part.path, port, reader, carries or bool(port.sign))
        for name, wire in scope.outputs.items():
            self._add_arrows(wire, terminal("output", name), Port(""), Reader(OUTPUTS, name), carries=True)
        trace_flow(self.diagram)

    def _add_boxes(self) -> None:
        scope, boxes = self._scope, self.diagram.boxes
        for name, declared in scope.spec.inputs.items():
            boxes[terminal("input", name)] = Box("input", str(name), is_optional=declared.port.optional)
        for name, entry in scope.spec.blocks.items():
            part = scope.parts.get(name)
            box = box_of(part, (), symbols=False) if part else Box("block", str(name), (str(entry.use),))
            heading = box.heading or str(name)  # a summer has none in a figure, but here its name is needed
            facts = (*box.facts, "off") if part and part.off else box.facts
            boxes[child(scope.path, name)] = replace(box, heading=heading, facts=facts, parent="")
        for name in scope.spec.outputs:
            boxes[terminal("output", name)] = Box("output", str(name))

    def _add_arrows(self, wire: Wire, head: str, port: Port, reader: Reader, carries: bool) -> None:
        for place, (origin, tail, output) in enumerate(self._tails(wire)):
            arrow = Arrow(tail, output, head, port.name, likely_kind(self._wiring, origin))
            arrow.sign, arrow.carries, arrow.is_fallback = port.sign, carries, bool(place)
            arrow.names_input = not carries and port.name != output
            is_labelled = any(other.label and other.net == arrow.net for other in self.diagram.wires)
            arrow.label = (output,) if output and port.name and not is_labelled else ()
            self.diagram.wires.append(arrow)
            self.ends.append((wire_name(origin), reader))

    def _tails(self, wire: Wire) -> Iterator[tuple[Origin, str, str]]:
        """Each place where a wire may start, with its box and, unless it is the first, its output."""
        boxes, parts = self.diagram.boxes, self._wiring.circuit.parts
        for origin in dict.fromkeys(each for each in wire.candidates if isinstance(each, Origin)):
            if origin.part == TRUTH or (origin.inward and origin.part == self._scope.path):
                name = origin.port if origin.inward else f"{TRUTH}.{origin.port}"
                boxes.setdefault(terminal("input", name), Box("input", name, is_optional=True))
                yield origin, terminal("input", name), ""
            elif origin.part != TOP and (box := next((path for path in lineage(origin.part) if path in boxes), "")):
                is_main = origin == Origin(box, parts[box].outputs[0]) if parts[box].outputs else False
                inner = origin.part.removeprefix(box).removeprefix(".")
                yield origin, box, "" if is_main else inner or origin.port
