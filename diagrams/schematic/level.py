"""The contents of one frame as the layout sees them: items, and the ties between them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from sigloom.diagrams.schematic.geometry import Rect
from sigloom.diagrams.schematic.lanes import Tie
from sigloom.diagrams.schematic.model import MINUS, ROUND, Arrow, Diagram, Net

#: The outline of a gate, the point at which a wire crosses a frame's edge. It is as tall as the box of a graph's input
#: or output, so that the two line up.
GATE = Rect(0, -1, 0, 1)


@dataclass
class Item:
    """A box with the text beside it, a frame with all that it holds, or a gate."""

    #: The item's left edge is at x = 0, and its centre line at y = 0.
    outline: Rect
    #: The outline of every box and frame in the item, its own included, and the place of each one's heading.
    inside: dict[str, Rect] = field(default_factory=dict)
    headings: dict[str, Rect] = field(default_factory=dict)
    #: The y at which each wire crosses the item's edge, if the item is a frame.
    gates: dict[str, float] = field(default_factory=dict)


def _gate(way: str, net: Net) -> str:
    return f"{way} {net}"


class Level:
    """The items of one frame, or of the whole diagram, with a gate for each net that enters or leaves it."""

    def __init__(self, diagram: Diagram, frame: str, items: Mapping[str, Item]) -> None:
        self.diagram, self.frame, self.items = diagram, frame, dict(items)
        self.backwards = {key for key in items if key in diagram.boxes and diagram.runs_backwards(key)}
        self._owners = {inner: key for key, item in items.items() for inner in item.inside}
        ties: dict[tuple[str, str, Net], Tie] = {}
        for tie in sorted(filter(None, map(self._tie, diagram.wires)), key=lambda tie: -tie.weight):
            ties.setdefault((tie.tail, tie.head, tie.net), tie)
        self.ties = list(ties.values())
        self.entries = [tie.tail for tie in self.ties if tie.tail not in items]
        self.exits = [tie.head for tie in self.ties if tie.head not in items]
        self.items |= {gate: Item(GATE) for gate in (*self.entries, *self.exits)}
        self.holds_feedback = any(tie.returns for tie in self.ties)

    def shape(self, key: str) -> str:
        """A box's shape. A gate counts as an input or an output, and a frame has none."""
        if box := self.diagram.boxes.get(key):
            return box.shape
        return "input" if key in self.entries else "output" if key in self.exits else ""

    def _tie(self, arrow: Arrow) -> Tie | None:
        tail, head = self._owners.get(arrow.tail), self._owners.get(arrow.head)
        if tail == head or (arrow.returns and not (tail and head)):
            return None
        entering, leaving = _gate("in", arrow.net), _gate("out", arrow.net)
        tail_y = self.items[tail].gates.get(leaving, self.items[tail].inside[arrow.tail].y) if tail else 0
        head_y = self.items[head].gates.get(entering, self.items[head].inside[arrow.head].y) if head else 0
        weight = self._weight(arrow, tail, head)
        return Tie(tail or entering, head or leaving, arrow.net, tail_y, head_y, weight, arrow.returns)

    def _weight(self, arrow: Arrow, tail: str | None, head: str | None) -> float:
        """How much it matters that an arrow is straight. The numbers are empirical, and only affect the look."""
        if arrow.returns or head in self.backwards or tail in self.backwards:
            return 10.0 if arrow.returns and {tail, head} <= self.backwards else 0.0
        if arrow.is_main:
            return 1000
        weight: float = 10 if arrow.carries and arrow.sign != MINUS else 4
        if arrow.sign and arrow.sign != MINUS and arrow is self.diagram.entering(arrow.head)[0]:
            weight *= 6
        if self.diagram.boxes[arrow.head].is_terminal:
            # If the signal also goes on to other blocks, keep the output's box out of the row that they need.
            weight *= 0 if tail and head and self._goes_on(arrow.net, tail) else 0.3
        if arrow.output:
            weight *= 0.9
        return weight

    def _goes_on(self, net: Net, tail: str) -> bool:
        heads = [arrow.head for arrow in self.diagram.wires if arrow.net == net and not arrow.returns]
        onward = [self.diagram.boxes[head].shape for head in heads if self._owners.get(head) != tail]
        return not {"output", *ROUND}.issuperset(onward)
