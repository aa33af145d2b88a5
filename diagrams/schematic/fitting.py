"""Making a frame's contents fit a page's width: folding a long flow into rows, or squeezing a broad one."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping

import networkx as nx

from sigloom.diagrams.schematic.geometry import Rect
from sigloom.diagrams.schematic.level import Level
from sigloom.diagrams.schematic.spacing import lefts_of

# The costs by which a way of folding is judged. They are empirical, and only affect how a diagram looks.
ROW = 3  # for each row, beside 1 for each net that runs from one row to a later one
SPLIT_LOOP = 4  # for each feedback arrow between two rows
SLACK = 2  # for a row's unused share of the width, squared


def folded(level: Level, order: nx.DiGraph[str], width: float) -> list[list[str]]:
    """Splits the items into rows no longer than `width`, where few wires have to be cut. They are read like text."""
    lefts = lefts_of(level, order)
    if _length(level, lefts) <= width:
        return [list(level.items)]
    groups = _groups(level, lefts)
    # The best way to fold the first `end` groups: its cost, and where each of its rows starts.
    best: dict[int, tuple[float, list[int]]] = {0: (0, [])}
    for end in range(1, len(groups) + 1):
        before = {key for group in groups[:end] for key in group}
        cut = [tie for tie in level.ties if (tie.tail in before) != (tie.head in before)]
        cost = ROW + len({tie.net for tie in cut}) + SPLIT_LOOP * sum(tie.returns for tie in cut)
        ways: list[tuple[float, list[int]]] = []
        for start in reversed(range(end)):
            row = [key for group in groups[start:end] for key in group]
            length = _length(level, lefts_of(level, part_of(order, row)))
            if length > width and ways:
                break
            ways.append((best[start][0] + cost + SLACK * (1 - length / width) ** 2, [*best[start][1], start]))
        best[end] = min(ways)
    starts = best[len(groups)][1]
    ends = [*starts[1:], len(groups)]
    return [[key for group in groups[start:end] for key in group] for start, end in zip(starts, ends, strict=True)]


def part_of(order: nx.DiGraph[str], keys: list[str]) -> nx.DiGraph[str]:
    """The constraints among some items. networkx's own sub-graphs list their nodes in an order that varies by run."""
    part: nx.DiGraph[str] = nx.DiGraph()
    part.add_nodes_from(keys)
    part.add_edges_from((key, head, edge) for key in keys for head, edge in order.succ[key].items() if head in part)
    return part


def _length(level: Level, lefts: Mapping[str, float]) -> float:
    rects = [level.items[key].outline.moved(left, 0) for key, left in lefts.items() if level.items[key].inside]
    return Rect.holding(rects).width


def _groups(level: Level, lefts: Mapping[str, float]) -> list[list[str]]:
    """The items from left to right, each with the inputs that it is the first to read and the outputs that it gives."""
    keys = sorted(level.items, key=lambda key: lefts[key])
    groups = {key: [key] for key in keys if level.shape(key) not in ("input", "output")}
    for key in [key for key in keys if key not in groups]:
        tied = {tie.head for tie in level.ties if tie.tail == key} | {tie.tail for tie in level.ties if tie.head == key}
        neighbours = [other for other in groups if other in tied] or [key]
        groups.setdefault(neighbours[0 if level.shape(key) == "input" else -1], []).append(key)
    return list(groups.values())


def squeezed(
    level: Level, order: nx.DiGraph[str], places: Mapping[str, tuple[float, float]], breadth: float, gap: int
) -> dict[str, tuple[float, float]]:
    """Moves the lanes closer until they span no more than `breadth`. Items that then collide go one after the other.

    `places` gives each item's left edge and centre line.
    """
    outlines = {key: level.items[key].outline for key in places}
    rects = [outlines[key].moved(*place) for key, place in places.items()]
    if Rect.holding(rects).height <= breadth:
        return dict(places)

    def lines(share: float) -> dict[str, float]:
        return {key: round(share * y) for key, (_, y) in places.items()}

    def span(share: float) -> float:
        return Rect.holding(outlines[key].moved(0, y) for key, y in lines(share).items()).height

    heights = lines(next((step / 50 for step in range(49, 0, -1) if span(step / 50) <= breadth), 0))
    taken: dict[str, Rect] = {}
    for key in _lane_by_lane(level, order, places):
        rect = outlines[key].moved(0, heights[key])
        after = [taken[tail].left + edge["least"] for tail, edge in order.pred[key].items()]
        for other, placed in taken.items():
            if rect.top < placed.bottom + 2 and placed.top < rect.bottom + 2:
                is_small = {level.shape(key), level.shape(other)} <= {"input", "output"}
                after.append(placed.right + (1 if is_small else gap) * bool(placed.width and rect.width))
        taken[key] = rect.moved(math.ceil(max(after, default=0)), 0)
    return {key: (taken[key].left, heights[key]) for key in places}


def _lane_by_lane(level: Level, order: nx.DiGraph[str], places: Mapping[str, tuple[float, float]]) -> list[str]:
    """The items in an order that `order` allows, in which each comes as late as it can: just before what it feeds.

    So parallel branches follow one another whole, and their wires don't interweave.
    """
    ends = [key for key in places if not order.succ[key]]
    weights = Counter({(tie.tail, tie.head): tie.weight for tie in reversed(level.ties)})
    listed: dict[str, None] = {}

    def visit(key: str) -> None:
        if key not in listed:
            for tail in sorted(order.pred[key], key=lambda tail: (places[tail][0], -weights[tail, key])):
                visit(tail)
            listed[key] = None
            # An output belongs beside the block that gives it, unless it is the last.
            for head in order.succ[key]:
                is_ready = head in ends and all(tail in listed for tail in order.pred[head])
                if is_ready and places[head][1] != places[key][1]:
                    listed[head] = None

    for key in [*level.entries, *sorted(ends, key=lambda key: places[key][0])]:
        visit(key)
    return list(listed)
