"""Finding a free place for the text beside each wire."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, pairwise

from sigloom.diagrams.schematic.geometry import Cell, Rect, Size
from sigloom.diagrams.schematic.layout import Layout
from sigloom.diagrams.schematic.model import Diagram
from sigloom.diagrams.schematic.sizes import Sizes

#: How far back along its arrow a sign or a port's name may lie, in cells of the layout grid.
HEAD_REACH = 6.0
#: Text lies `BESIDE` away from the arrow that it labels, and at least `CLEAR` away from anything else. Both are in
#: cells of the layout grid.
BESIDE, CLEAR = 0.35, 0.3
#: How many free places are compared for one label. The later ones are far from the wire's start.
MOST_SPOTS = 60


def annotate(diagram: Diagram, sizes: Sizes, layout: Layout, page: Rect) -> bool:
    """Puts each sign near its arrow's head, and each label near its wire's start. Returns whether they all fit."""
    wired = list(zip(diagram.wires, layout.routes, strict=True))
    pieces = [(arrow.net, piece) for arrow, route in wired for piece in route.pieces]
    taken = [layout.rects[key] for key in diagram.boxes] + list(layout.headings.values())
    taken += [side for key in diagram.frames for side in layout.rects[key].sides()]
    taken += [*(piece for _, piece in pieces), *(_arrowhead(route.corners) for route in layout.routes)]
    wanted = []
    for number, size in sizes.heads.items():
        arrow, route = wired[number]
        wanted.append(
            (layout.heads, number, size, [route.corners[::-1]], math.inf if arrow.is_fallback else HEAD_REACH)
        )
    for number, (arrow, _) in enumerate(wired):
        if arrow.label:
            net = sorted((route for other, route in wired if other.net == arrow.net), key=lambda route: route.branches)
            wanted.append((layout.labels, number, sizes.labels[arrow.net], [route.corners for route in net], math.inf))
    for placed, number, size, lines, reach in wanted:
        near = Rect.holding(Rect(*corner, *corner) for line in lines for corner in line).grown(max(size) + 2)
        obstacles = list(filter(near.overlaps, taken))
        spots = (spot for line in lines for spot in _spots(line, size, reach) if page.holds(spot))
        free = (spot for spot in spots if not any(map(spot.grown(CLEAR).overlaps, obstacles)))
        others = [piece for net, piece in pieces if net != diagram.wires[number].net and near.overlaps(piece)]
        if (spot := _clearest(islice(free, MOST_SPOTS), others)) is not None:
            placed[number] = spot
            taken.append(spot)
        elif not diagram.omits_names or (placed is layout.heads and diagram.wires[number].sign):
            return False
    return True


def _clearest(spots: Iterable[Rect], others: Sequence[Rect]) -> Rect | None:
    """Prefers a spot away from other signals' arrows, since text between two arrows could label either."""
    first = None
    for spot in spots:
        if not any(map(spot.grown(3 * BESIDE).overlaps, others)):
            return spot
        first = first or spot
    return first


def _arrowhead(corners: Sequence[Cell]) -> Rect:
    (x0, y0), (x1, y1) = corners[-2:]
    back = (x1 + (x0 > x1) - (x0 < x1), y1 + (y0 > y1) - (y0 < y1))
    return Rect.between(back, (x1, y1)).grown(0.15)


def _spots(corners: Sequence[Cell], size: Size, reach: float) -> Iterator[Rect]:
    """Yields the rectangles beside a wire where text of this `size` could go, up to `reach` from the wire's start."""
    for (x0, y0), (x1, y1) in pairwise(corners):
        length = abs(x1 - x0) + abs(y1 - y0)
        along, across = size if y0 == y1 else size[::-1]
        steps = range(1, int(2 * min(length - along / 2, reach)) + 1)
        shares = [(half_cells + along) / 2 / length for half_cells in steps]
        if length <= reach:
            shares.append(0.5)  # text that is longer than a wire's segment may still fit if centred on it
        for share in shares:
            x, y, aside = x0 + share * (x1 - x0), y0 + share * (y1 - y0), across / 2 + BESIDE
            for side in (-aside, aside, -aside - 0.2, aside + 0.2):
                yield Rect.about(x, y + side, size) if y0 == y1 else Rect.about(x - side, y, size)
        reach -= length
