"""Which parts of a circuit a diagram shows."""

from __future__ import annotations

from collections.abc import Mapping

from sigloom.diagrams.schematic.arrows import Joiner
from sigloom.diagrams.schematic.boxes import box_of, heading_of
from sigloom.diagrams.schematic.flow import trace_flow
from sigloom.diagrams.schematic.look import Look
from sigloom.diagrams.schematic.marks import Marks
from sigloom.diagrams.schematic.model import Box, Diagram, Frame, terminal
from sigloom.diagrams.schematic.onlookers import onlookers
from sigloom.runtime.data.wires import WireType
from sigloom.runtime.language.circuit import EXAMPLE, METRICS, Circuit, Part, lineage
from sigloom.runtime.language.wiring import Wiring
from sigloom.runtime.planning.planner import Planner

ADDED = "our addition"


def diagram_of(circuit: Circuit, look: Look, inputs: Mapping[str, WireType] | None = None) -> Diagram:
    """Builds the diagram of the parts that run. `inputs` gives the types from which those of the wires follow."""
    spec, wiring, marks = circuit.spec, Wiring(circuit), Marks(circuit)
    diagram = Diagram(direction=look.direction or str(spec.diagram.direction))
    hidden = set() if look.show_hidden else marks.hidden
    for name, declared in spec.inputs.items():
        diagram.boxes[terminal("input", name)] = Box("input", str(name), is_optional=declared.port.optional)
    measuring, plotting = onlookers(circuit)
    left_out = measuring | hidden
    for path in sorted((path for path in circuit.parts if path not in left_out), key=lambda path: path.count(".")):
        part, is_added = circuit.parts[path], path in marks.added
        if (part.parent and part.parent not in diagram.frames) or not is_drawn(part, wiring):
            continue
        if part.graph and (path in marks.opened if look.depth is None else path.count(".") < look.depth):
            heading = f"{heading_of(part)}, {ADDED}" if is_added else heading_of(part)
            diagram.frames[str(path)] = Frame(heading, part.parent, is_added=is_added)
        else:
            box = diagram.boxes[str(path)] = box_of(part, look.params or spec.diagram.params, look.symbols)
            box.is_added = is_added
            box.facts += (ADDED,) * is_added + ("only for a plot",) * (path in plotting)
    can_plan = inputs or spec.example or not spec.inputs
    planner = Planner(circuit, dict(inputs or {})) if look.wire_types and can_plan else None
    Joiner(diagram, wiring, look, hidden, planner).join_all(marks.named_wires(diagram))
    marks.enclose(diagram)
    _prune(diagram)
    trace_flow(diagram)
    return diagram


def is_drawn(part: Part, wiring: Wiring) -> bool:
    does_work = next(lineage(part.path)) not in (EXAMPLE, METRICS) and not (part.block and part.block.watches)
    return does_work and part.path not in wiring.idle


def _prune(diagram: Diagram) -> None:
    """Takes out the inputs and the sub-graphs' sources that feed nothing in the picture, and empty frames."""
    wired = {key for arrow in diagram.wires for key in (arrow.tail, arrow.head)}
    diagram.boxes = {
        key: box for key, box in diagram.boxes.items() if key in wired or not (box.is_terminal or "." in key)
    }
    filled = {frame for key in diagram.boxes for frame in diagram.around(key)}
    diagram.frames = {key: frame for key, frame in diagram.frames.items() if key in filled}
