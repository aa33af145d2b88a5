"""How large each box and label is, from Graphviz's measure of its text in this machine's fonts."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Mapping

from sigloom.diagrams.schematic import labels
from sigloom.diagrams.schematic.dot import blank
from sigloom.diagrams.schematic.geometry import PITCH, Size
from sigloom.diagrams.schematic.model import SUMMER_SIDES, Diagram
from sigloom.diagrams.schematic.placement import Sizes
from sigloom.diagrams.schematic.render import render
from sigloom.diagrams.schematic.themes import Theme

POINTS_PER_INCH = 72


def measure(texts: Iterable[str], theme: Theme) -> dict[str, Size]:
    """The size of each label, in cells."""
    distinct, dot = list(dict.fromkeys(texts)), blank(theme)
    for number, label in enumerate(distinct):
        dot.node(str(number), label)
    scale = POINTS_PER_INCH / PITCH
    nodes = json.loads(render(dot.source, "json0"), strict=False).get("objects", [])
    return {
        distinct[int(node["name"])]: (scale * float(node["width"]), scale * float(node["height"])) for node in nodes
    }


def item_labels(diagram: Diagram, theme: Theme) -> dict[str, str]:
    boxes = {key: labels.of_box(box, key in diagram.main_path, theme) for key, box in diagram.boxes.items()}
    return boxes | {key: labels.of_frame(frame, theme) for key, frame in diagram.frames.items()}


def sizes_of(diagram: Diagram, measured: Mapping[str, Size], theme: Theme) -> Sizes:
    items = {key: measured[label] for key, label in item_labels(diagram, theme).items()}
    items |= {key: _box_size(diagram, key, items[key]) for key in diagram.boxes}
    return Sizes(items, {wire.net: measured[labels.of_wire(wire, theme)] for wire in diagram.wires if wire.label})


def _box_size(diagram: Diagram, key: str, text: Size) -> Size:
    """Tall enough for its wires, and by an even number, so that its middle is on the grid."""
    box = diagram.boxes[key]
    entering = len(diagram.entering(key))
    ports = diagram.ports(key)
    if box.shape == "summer":
        diameter = _even(max(math.hypot(*text), 4, 1.5 * entering + 2 if entering > SUMMER_SIDES else 0))
        return diameter, diameter
    if box.is_terminal:
        return math.ceil(text[0] + 0.6), _even(max(text[1], ports + 1))
    # A browser may set the text a little wider.
    return math.ceil(1.05 * text[0] + 1.3), _even(max(text[1] + 1, 4, 2 * ports + 1))


def _even(length: float) -> int:
    return 2 * math.ceil(length / 2)
