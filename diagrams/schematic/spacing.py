"""Arranging a frame's contents from left to right."""

from __future__ import annotations

import math
from itertools import permutations

import networkx as nx

from sigloom.diagrams.schematic.lanes import Tie
from sigloom.diagrams.schematic.level import Level
from sigloom.diagrams.schematic.model import ROUND, TERMINALS
from sigloom.diagrams.schematic.sizes import Sizes

#: The space between a frame's edge and its contents, in grid cells.
PADDING = 2
#: The most upright wires for which a gap between two items has room, at the tightest spacing.
MOST_TRACKS = 6


def order_of(level: Level, sizes: Sizes, room: int) -> nx.DiGraph[str]:
    """Returns a graph of constraints. An edge a → b says that b starts at least `least` to the right of a."""
    order: nx.DiGraph[str] = nx.DiGraph()
    order.add_nodes_from(level.items)
    for tie in sorted(level.ties, key=lambda tie: (tie.returns, -tie.weight, tie.head in level.backwards)):
        first, second = (tie.head, tie.tail) if tie.returns else (tie.tail, tie.head)
        widths = [level.items[key].outline.width for key in (first, second)]
        least = widths[0] + _gap(level, tie, sizes, room)
        # Place a feedback path so that its wire drops just after the block that it leaves, and rises straight into the
        # block that it joins.
        if tie.returns and (first in level.backwards) != (second in level.backwards):
            least = widths[0] // 2 - (widths[1] + 2 if first in level.backwards else widths[1] // 2)
        _keep_apart(order, first, second, least)
    # An arrow enters a summer from above or below. If the same signal also goes to an output, put that output to the
    # right of the summer, out of the arrow's way.
    for tie, other in permutations(level.ties, 2):
        is_output = tie.net == other.net and level.shape(other.head) == "output" and other.head not in level.exits
        if is_output and level.shape(tie.head) in ROUND:
            least = level.items[tie.head].outline.width + 3 + room + 2 * level.holds_feedback
            _keep_apart(order, tie.head, other.head, least)
    return order


def _keep_apart(order: nx.DiGraph[str], first: str, second: str, least: float) -> None:
    """Requires `second` to start at least `least` to the right of `first`, unless the opposite is already required."""
    if not nx.has_path(order, second, first):
        order.add_edge(first, second, least=max(least, order.succ[first].get(second, {}).get("least", least)))


def _gap(level: Level, tie: Tie, sizes: Sizes, room: int) -> int:
    """The horizontal space, in grid cells, that the arrows and labels between the tie's two items need."""
    leaving = [other for other in level.ties if other.tail == tie.tail]
    entering = {other.net for other in level.ties if other.head == tie.head and not other.returns}
    shared = {other.net for other in level.ties if other.head != tie.head and other.net in entering}
    nets = {other.net for other in leaving}
    tracks_out = 0 if len(leaving) == 1 else min(len(nets), 3)
    tracks = tracks_out + max(len(entering) - 1, 0)
    if len(shared) > 1:
        tracks += 2 * len(shared)
    wires = level.diagram.wires
    labels = [sizes.labels[net][0] for net in nets if net in sizes.labels and net[0] in level.items[tie.tail].inside]
    ports = [
        size[0] for number, size in sizes.heads.items() if wires[number].names_input and wires[number].head == tie.head
    ]
    text = math.ceil(max(labels, default=0) + max(ports, default=0))
    at_edge = tie.tail in level.entries or tie.head in level.exits
    return (2 if at_edge else 3) + min(tracks, MOST_TRACKS * (1 + room)) + text + room


def lefts_of(level: Level, order: nx.DiGraph[str]) -> dict[str, float]:
    """The left edge of each item in `order`: as far left as it allows, or further right if that shortens arrows."""
    boxes, items = level.diagram.boxes, level.items
    keys = list(nx.topological_sort(order))
    inputs, outputs = ([key for key in keys if key in boxes and boxes[key].shape == end] for end in TERMINALS)
    margin = max((items[key].outline.width for key in inputs), default=0)
    lefts: dict[str, float] = {}

    def earliest(key: str, start: float) -> float:
        return max([start, *(lefts[tail] + edge["least"] for tail, edge in order.pred[key].items())])

    for key in keys:
        lefts[key] = earliest(key, margin - items[key].outline.width if key in inputs else 0)
    end = max(lefts[key] + items[key].outline.width for key in keys if items[key].inside)
    exits = [gate for gate in level.exits if gate in order]
    last = [key for key in level.diagram.main_path[-1:] if key in order and level.holds_feedback]
    for key in (*exits, *last):
        lefts[key] = max([lefts[key], end + PADDING, *(lefts[gate] for gate in exits)])
    for key in reversed(keys):
        stays = key in level.entries or (key in inputs and not boxes[key].is_optional)
        limits = [lefts[head] - edge["least"] for head, edge in order.succ[key].items() if head not in outputs]
        # If an item has more arrows out than in, moving it right shortens more arrows than it lengthens.
        if not stays and len(limits) > order.in_degree(key):
            lefts[key] = min(limits)
    for key in outputs:
        lefts[key] = earliest(key, lefts[key])
    return lefts
