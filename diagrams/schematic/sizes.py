"""How large each box and label is, in cells of the layout grid.

The layout always works from left to right. For a diagram that flows down, every size is turned on its side here, and
the finished layout is turned back.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from sigloom.diagrams.schematic.geometry import PITCH, Size
from sigloom.diagrams.schematic.labels import Labels
from sigloom.diagrams.schematic.model import ROUND, SUMMER_SIDES, Box, Diagram, Net
from sigloom.diagrams.schematic.typesetting import Label, extent

# The sizes below are in cells of the layout grid. They are matters of appearance, from no standard or measurement.
#: The least height of a block, and the diameter of a summer.
SMALLEST = 4
#: The padding around a block's text: the extra width and the extra height.
BLOCK_PADDING = (1.3, 1)
#: The extra width around the name of a graph's input or output.
TERMINAL_PADDING = 0.6
#: A block is made this many times as wide as its measured text, in case a browser sets the text wider.
BROWSER_SLACK = 1.05


@dataclass(frozen=True)
class Sizes:
    boxes: Mapping[str, Size]
    #: The breadth that each box would have if it had only one wire on each side.
    least_breadths: Mapping[str, int]
    #: The heading of each frame, and the text beside each symbol that has any.
    headings: Mapping[str, Size]
    labels: Mapping[Net, Size]
    #: The text at an arrow's head, by the arrow's index in the diagram.
    heads: Mapping[int, Size]
    turned: bool


def sizes_of(diagram: Diagram, labels: Labels, turned: bool) -> Sizes:
    def sized(label: Label) -> Size:
        width, height = extent(label)
        return (height / PITCH, width / PITCH) if turned else (width / PITCH, height / PITCH)

    main = set(diagram.main_path)
    headings = {key: labels.frame(frame) for key, frame in diagram.frames.items()}
    headings |= {key: label for key, box in diagram.boxes.items() if (label := labels.beside(box))}
    texts = {key: (box, sized(labels.inside(box, key in main))) for key, box in diagram.boxes.items()}
    return Sizes(
        {key: _box_size(box, text, diagram.ports(key), turned) for key, (box, text) in texts.items()},
        {key: _box_size(box, text, 1, turned)[1] for key, (box, text) in texts.items()},
        {key: sized(label) for key, label in headings.items()},
        {arrow.net: sized(labels.wire(arrow)) for arrow in diagram.wires if arrow.label},
        {number: sized(labels.head(arrow)) for number, arrow in enumerate(diagram.wires) if arrow.head_label},
        turned,
    )


def _box_size(box: Box, text: Size, ports: int, turned: bool) -> tuple[int, int]:
    """A box's length along the flow and its breadth across it, large enough for its text and its wires.

    The breadth is even, which puts the box's middle on a grid line.
    """
    if box.shape in ROUND and ports <= SUMMER_SIDES:
        return SMALLEST, SMALLEST
    if box.is_terminal:
        return math.ceil(text[0] + TERMINAL_PADDING), _even(max(text[1], ports + 1))
    width, height = text[::-1] if turned else text
    padded = BROWSER_SLACK * width + BLOCK_PADDING[0], height + BLOCK_PADDING[1]
    along, across = padded[::-1] if turned else padded
    if box.shape == "gain":
        # The triangle narrows, so its text needs room beyond it.
        along, across = (along + 2, across * 1.5) if turned else (along * 1.5, across)
    elif box.shape == "converter":
        along += 1
    least = SMALLEST if box.is_symbol else SMALLEST - 1
    return max(math.ceil(along), least), _even(max(across, SMALLEST, 2 * ports + (ports > 1)))


def _even(length: float) -> int:
    return 2 * math.ceil(length / 2)
