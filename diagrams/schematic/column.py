"""A layout that always works and is always quick: the boxes in one line, and each wire on a track beside them.

Like every layout it is made from left to right. It is then turned, so the line becomes a column.
"""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import networkx as nx

from sigloom.diagrams.schematic.geometry import Rect
from sigloom.diagrams.schematic.layout import Layout, Route
from sigloom.diagrams.schematic.model import Diagram, Net
from sigloom.diagrams.schematic.sizes import Sizes

#: The space between two boxes, and between a wire and its label, in grid cells.
GAP, BESIDE = 3, 0.4


def in_a_column(diagram: Diagram, sizes: Sizes) -> Layout:
    return _Column(diagram, sizes).layout


class _Column:
    def __init__(self, diagram: Diagram, sizes: Sizes) -> None:
        self._diagram, self._sizes = diagram, sizes
        self.layout = Layout({}, {}, [])
        #: The boxes and frames that each frame holds, in order.
        self._members: dict[str, dict[str, None]] = defaultdict(dict)
        for key in self._in_order():
            for inner, outer in pairwise([key, *diagram.around(key), ""]):
                self._members[outer][inner] = None
        following = dict(pairwise(self._boxes("")))
        #: The arrows that run along the line, from each box to the next, by their tails. Any others use the tracks.
        self._straight: dict[str, int] = {}
        self._entering: dict[str, list[int]] = defaultdict(list)
        self._leaving: dict[str, dict[Net, list[int]]] = defaultdict(dict)
        for number, arrow in sorted(enumerate(diagram.wires), key=lambda each: not each[1].is_main):
            if following.get(arrow.tail) == arrow.head and arrow.tail not in self._straight:
                self._straight[arrow.tail] = number
            else:
                self._entering[arrow.head].append(number)
                self._leaving[arrow.tail].setdefault(arrow.net, []).append(number)
        #: The x at which each arrow on a track enters its box, and at which each net leaves.
        self._ends: dict[int, int] = {}
        self._starts: dict[Net, int] = {}
        self._x = 0
        self._lay("")
        self._wire()

    def _in_order(self) -> list[str]:
        """The boxes, each after those that feed it, and as soon after them as can be."""
        feeds: nx.DiGraph[str] = nx.DiGraph()
        feeds.add_nodes_from(self._diagram.boxes)
        feeds.add_edges_from((arrow.head, arrow.tail) for arrow in self._diagram.wires if not arrow.returns)
        feeds.add_edges_from(("", key) for key in self._diagram.boxes if not feeds.pred[key])
        feeds.add_edges_from(("", key) for key in self._diagram.boxes)
        return list(nx.dfs_postorder_nodes(feeds, ""))[:-1]

    def _boxes(self, frame: str) -> Iterator[str]:
        for key in self._members[frame]:
            yield from self._boxes(key) if key in self._diagram.frames else [key]

    def _lay(self, frame: str) -> Rect:
        """Places a frame's members one after another, and returns the room that they and their labels take."""
        frames = self._diagram.frames
        return Rect.holding(
            [self._lay_frame(key) if key in frames else self._lay_box(key) for key in self._members[frame]]
        )

    def _lay_frame(self, key: str) -> Rect:
        (length, breadth), left = self._sizes.headings[key], self._x
        self._x += math.ceil(length) + 2
        held = self._lay(key).on_grid()
        rect = self.layout.rects[key] = Rect(
            left, min(held.top - 1, -math.ceil(breadth) - 2), self._x - 1, held.bottom + 1
        )
        self.layout.headings[key] = Rect(0, 0, length, breadth).moved(left + 0.5, rect.top + 1)
        self._x += 1
        return rect

    def _lay_box(self, key: str) -> Rect:
        sizes, layout, wires = self._sizes, self.layout, self._diagram.wires
        # A box is only as broad as its text needs, since here its wires make it longer instead.
        length, breadth = sizes.boxes[key][0], sizes.least_breadths[key]
        texts, x = [], self._x + 1
        stubs = [(number, layout.heads, sizes.heads.get(number)) for number in self._entering[key]]
        for net, numbers in self._leaving[key].items():
            labelled = next((number for number in numbers if wires[number].label), numbers[0])
            stubs.append((labelled, layout.labels, sizes.labels[net] if wires[labelled].label else None))
        for number, placed, size in stubs:
            x += math.ceil(size[0] + BESIDE) if size else 0
            if placed is layout.heads:
                self._ends[number] = x
            else:
                self._starts[wires[number].net] = x
            if size:
                placed[number] = Rect(-size[0], 0, 0, size[1]).moved(x - BESIDE, breadth / 2 + 1.2)
                texts.append(placed[number])
            x += 2
        heading = sizes.headings.get(key, (0, 0))
        end = max(x - 1, self._x + math.ceil(max(length, heading[0])))
        rect = layout.rects[key] = Rect(self._x, -breadth / 2, end, breadth / 2)
        if key in sizes.headings:
            layout.headings[key] = Rect.about(rect.x, rect.top - BESIDE - heading[1] / 2, heading)
            texts.append(layout.headings[key])
        self._x = end
        if key in self._straight:
            number = self._straight[key]
            label = sizes.labels[wires[number].net] if wires[number].label else None
            for placed, size in ((layout.labels, label), (layout.heads, sizes.heads.get(number))):
                if size:
                    placed[number] = Rect(0, 0, *size).moved(self._x + BESIDE, 2 * BESIDE)
                    texts.append(placed[number])
                    self._x += math.ceil(size[0] + BESIDE)
        self._x += GAP
        return Rect.holding([rect, *texts])

    def _wire(self) -> None:
        layout, wires = self.layout, self._diagram.wires
        first_track = (
            math.ceil(Rect.holding([*layout.rects.values(), *layout.labels.values(), *layout.heads.values()]).bottom)
            + 2
        )
        nets = {net: numbers for leaving in self._leaving.values() for net, numbers in leaving.items()}
        spans = {net: sorted([self._starts[net], *(self._ends[number] for number in nets[net])]) for net in nets}
        routes, tracks = {}, _tracks({net: (stops[0], stops[-1]) for net, stops in spans.items()})
        for tail, number in self._straight.items():
            ends = layout.rects[tail].right, layout.rects[wires[number].head].left
            routes[number] = Route([(round(x), 0) for x in ends], branches=False)
        for net, numbers in nets.items():
            start, y = self._starts[net], first_track + tracks[net]
            # The furthest arrow on each side of the start makes the track, and the nearer ones branch off it.
            reached: set[bool] = set()
            for number in sorted(numbers, key=lambda number: -abs(self._ends[number] - start)):
                x = self._ends[number]
                corners = [(x, y), (x, round(layout.rects[wires[number].head].bottom))]
                if (x > start) not in reached:
                    leaving = [] if reached else [(start, round(layout.rects[net[0]].bottom))]
                    corners = [*leaving, (start, y), *corners]
                routes[number] = Route(corners, branches=bool(reached))
                reached.add(x > start)
        layout.routes.extend(routes[number] for number in range(len(wires)))


def _tracks(spans: dict[Net, tuple[int, int]]) -> dict[Net, int]:
    """Gives each net the nearest track that is free all along its span."""
    tracks: dict[Net, int] = {}
    busy: list[tuple[int, int]] = []
    free: list[int] = []
    for net, (start, end) in sorted(spans.items(), key=lambda item: item[1]):
        while busy and busy[0][0] < start:
            heapq.heappush(free, heapq.heappop(busy)[1])
        tracks[net] = heapq.heappop(free) if free else len(busy)
        heapq.heappush(busy, (end, tracks[net]))
    return tracks
