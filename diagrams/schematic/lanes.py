"""Arranging a frame's contents from top to bottom.

Each chain of blocks becomes a lane, which is a straight row. The lanes are stacked in the order that tangles their
arrows least.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import networkx as nx
import numpy as np

from sigloom.diagrams.schematic.geometry import Rect
from sigloom.diagrams.schematic.model import Net

# The costs by which an order of lanes (rows of blocks) is judged, each as a length of wire in grid cells. They are
# empirical, and only affect how a diagram looks.
CROSSING = 14  # for each pair of lines that cross
HEIGHT = 0.5  # for each grid cell of the stacked lanes' total height
LANE_ABOVE = 3  # for each row of blocks that lies above the main row
FEEDBACK_ABOVE = 1000  # for feedback that runs above the forward path, which all but forbids it
#: With more lanes than this, trying their orders takes too long, and each is put next to one that it is tied to.
MOST_LANES_TRIED = 12
#: More branches into one box than this are read as a list, so they keep the order that the file gives them.
MANY_BRANCHES = 4


@dataclass(frozen=True)
class Tie:
    """An arrow as the layout sees it, between two items.

    An item is a box, a frame, or a gate: the point at which an arrow crosses the edge of the frame being arranged.
    """

    tail: str
    head: str
    net: Net
    #: How far the arrow's tail and head lie below the centre lines of their items, in grid cells.
    tail_y: float
    head_y: float
    #: How much it matters that the arrow is straight. An arrow of weight 0 never pulls its two items into one row.
    weight: float
    returns: bool


def stacked(
    rects: Mapping[str, Rect], ties: Sequence[Tie], backwards: set[str], gap: int
) -> tuple[dict[str, float], Rect]:
    """Stacks the items in lanes (rows), and returns how far down each item moves and the rectangle that all fill.

    `rects` gives each item's place from left to right. The main lane, whose arrows have the greatest total weight,
    stays at y = 0.
    """
    stack = _Stack(rects, ties, backwards, gap)
    order = [0]
    abreast = max(Counter((tie.head, rects[tie.tail].left) for tie in ties).values(), default=0)
    if len(stack.lanes) > MOST_LANES_TRIED or abreast > max(MANY_BRANCHES, len(stack.lanes) - 2):
        order = _by_ties(stack.lanes, ties)
    else:
        # The first round inserts each lane where it costs least, and two more rounds reconsider each lane's place.
        for lane in list(range(1, len(stack.lanes))) * 3:
            rest = [other for other in order if other != lane]
            order = min(([*rest[:at], lane, *rest[at:]] for at in range(len(rest), -1, -1)), key=stack.cost)
    heights = stack.heights(order)
    return heights, stack.extent(heights)


def _by_ties(lanes: Sequence[Mapping[str, float]], ties: Sequence[Tie]) -> list[int]:
    """The lanes in the order of a depth-first search from the main one."""
    lane_of = {key: number for number, lane in enumerate(lanes) for key in lane}
    tied: nx.Graph[int] = nx.Graph()
    tied.add_nodes_from(range(len(lanes)))
    tied.add_edges_from(sorted((lane_of[tie.tail], lane_of[tie.head]) for tie in ties))
    return list(nx.dfs_preorder_nodes(tied))


def _lanes(rects: Mapping[str, Rect], ties: Sequence[Tie]) -> list[dict[str, float]]:
    """Splits the items into lanes (rows): the chain whose arrows weigh most, then the best of the rest, and so on.

    Each lane maps its items' keys to their vertical offsets within the lane.
    """
    lanes, free = [], sorted(rects, key=lambda key: rects[key].left)
    # Each item's ties to items on its left, and how far its centre line then lies below theirs.
    behind: dict[str, list[tuple[str, float, float]]] = {key: [] for key in rects}
    for tie in ties:
        if tie.returns:
            other, this, step = tie.head, tie.tail, tie.head_y - tie.tail_y
        else:
            other, this, step = tie.tail, tie.head, tie.tail_y - tie.head_y
        if tie.weight and other != this and rects[other].right <= rects[this].left:
            behind[this].append((other, tie.weight, step))
    while free:
        best: dict[str, tuple[float, dict[str, float]]] = {}
        for key in free:
            best[key] = (0, {key: 0})
            for other, weight, step in behind[key]:
                if other in best and best[other][0] + weight > best[key][0]:
                    total, chain = best[other]
                    best[key] = (total + weight, {**chain, key: chain[other] + step})
        lanes.append(max(best.values(), key=lambda found: found[0])[1])
        free = [key for key in free if key not in lanes[-1]]
    return lanes


class _Stack:
    def __init__(self, rects: Mapping[str, Rect], ties: Sequence[Tie], backwards: set[str], gap: int) -> None:
        self._rects, self._ties, self._backwards, self._gap = rects, ties, backwards, gap
        self.lanes = _lanes(rects, ties)
        self._outlines = [self._outline(lane) for lane in self.lanes]
        self._clearance = cache(self._least_drop)

    def _outline(self, lane: dict[str, float]) -> list[Rect]:
        """Returns the rectangles that a lane (a row of items) occupies: its items, and the arrows along the row."""
        outline = [self._rects[key].moved(0, offset) for key, offset in lane.items()]
        order, blocks = list(lane), list(outline)
        for tie in self._ties:
            start, end = self._rects[tie.tail].right, self._rects[tie.head].left
            if start < end and not tie.returns:
                passed = [rect for rect in blocks if start < rect.left < end and rect.width]
                if tie.tail in lane and passed and (tie.head in lane or tie.head in self._backwards):
                    outline.append(Rect(start, 0, end, 0).moved(0, max(rect.bottom for rect in passed) + 2))
                elif tie.tail in lane and (tie.head in lane or tie.tail == order[-1]):
                    outline.append(Rect(start, 0, end - 2, 0).moved(0, lane[tie.tail] + tie.tail_y))
                elif tie.head == order[0]:
                    outline.append(Rect(start + 2, 0, end, 0).moved(0, lane[tie.head] + tie.head_y))
        return outline

    def extent(self, heights: Mapping[str, float]) -> Rect:
        lines = [heights[key] - lane[key] for lane in self.lanes for key in list(lane)[:1]]
        pairs = zip(self._outlines, lines, strict=True)
        return Rect.holding(rect.moved(0, line) for outline, line in pairs for rect in outline)

    def _least_drop(self, upper: int, lower: int) -> float:
        """How far the centre line of lane `lower` must lie below that of lane `upper` for the two not to touch."""
        drops = (
            a.bottom - b.top + (self._gap if min(a.height, b.height) > 2 else self._gap - 1)
            for a in self._outlines[upper]
            for b in self._outlines[lower]
            if a.left < b.right + 2 and b.left < a.right + 2
        )
        return max(drops, default=-np.inf)

    def heights(self, order: list[int]) -> dict[str, float]:
        """Returns each item's y, with the lanes stacked in this `order`.

        A lane lies as near the main lane as it can, unless lying further out makes one of its arrows straight.
        """
        at, lines, heights = order.index(0), {0: 0.0}, dict(self.lanes[0])
        for direction, side in ((1, order[at + 1 :]), (-1, order[:at][::-1])):
            for number in side:
                lane = self.lanes[number]
                clear = [
                    direction * line
                    + (self._clearance(other, number) if direction > 0 else self._clearance(number, other))
                    for other, line in lines.items()
                ]
                straight = [
                    direction * (heights[there] + there_y - lane[here] - here_y)
                    for tie in self._ties
                    for here, here_y, there, there_y in (
                        (tie.tail, tie.tail_y, tie.head, tie.head_y),
                        (tie.head, tie.head_y, tie.tail, tie.tail_y),
                    )
                    if here in lane and there in heights
                ]
                lines[number] = direction * max(*clear, min(straight, default=0))
                heights |= {key: lines[number] + offset for key, offset in lane.items()}
        return heights

    def cost(self, order: list[int]) -> float:
        heights = self.heights(order)
        rects = {key: self._rects[key].moved(0, height) for key, height in heights.items()}
        cost = HEIGHT * Rect.holding(rects.values()).height + LANE_ABOVE * order.index(0)
        segments = [(rect.left + 0.1, rect.y, rect.right - 0.1, rect.y) for rect in rects.values()]
        nets: list[object] = list(rects)
        for tie in self._ties:
            if tie.tail in rects and tie.head in rects:
                tail, head = rects[tie.tail], rects[tie.head]
                start, end = heights[tie.tail] + tie.tail_y, heights[tie.head] + tie.head_y
                cost += abs(end - start)
                if tie.returns:
                    rise = ((tie.tail in self._backwards) - (tie.head in self._backwards)) * (start - end)
                    if rise < 0:
                        cost += FEEDBACK_ABOVE
                segments.append((tail.x, start, head.x, end) if tie.returns else (tail.right, start, head.left, end))
                nets.append(tie.net)
        return cost + CROSSING * _crossings(segments, nets)


def _crossings(segments: Sequence[tuple[float, float, float, float]], nets: Sequence[object]) -> int:
    """Counts the pairs of line segments that cross. Segments of one net, which carry the same signal, don't count."""
    x0, y0, x1, y1 = np.array(segments).T[:, :, None]
    sides = [(x1 - x0) * (y.T - y0) - (y1 - y0) * (x.T - x0) for x, y in ((x0, y0), (x1, y1))]
    straddles = sides[0] * sides[1] < 0
    numbers = np.array([nets.index(net) for net in nets])
    return int(np.sum(straddles & straddles.T & (numbers[:, None] < numbers)))
