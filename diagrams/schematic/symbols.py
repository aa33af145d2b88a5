"""The outlines of boxes, and where wires meet them. Lengths are in any one unit."""

from __future__ import annotations

import math
from itertools import pairwise

from sigloom.diagrams.schematic.geometry import Point, Rect
from sigloom.diagrams.schematic.model import ROUND, Shape

#: The corners of each pointed symbol, as shares of its length along the flow and of its breadth.
POINTED: dict[Shape, list[Point]] = {
    "gain": [(0, 0), (1, 0.5), (0, 1)],
    "converter": [(0, 0.5), (0.25, 0), (1, 0), (1, 1), (0.25, 1)],
}
#: Where along the flow a pointed symbol's sign stands: in the middle of the room that it has.
SIGN_AT: dict[Shape, float] = {"gain": 0.36, "converter": 0.57}


def _at(rect: Rect, share: Point, flows_down: bool, backwards: bool) -> Point:
    along, across = 1 - share[0] if backwards else share[0], share[1]
    x, y = (across, along) if flows_down else (along, across)
    return rect.left + x * rect.width, rect.top + y * rect.height


def corners_of(shape: Shape, rect: Rect, flows_down: bool, backwards: bool) -> list[Point]:
    """The corners of a pointed symbol that fills `rect`. Any other shape has none."""
    return [_at(rect, share, flows_down, backwards) for share in POINTED.get(shape, ())]


def sign_place(shape: Shape, rect: Rect, flows_down: bool, backwards: bool) -> Point:
    return _at(rect, (SIGN_AT.get(shape, 0.5), 0.5), flows_down, backwards)


def on_outline(shape: Shape, rect: Rect, corners: list[Point], inner: Point, end: Point) -> Point:
    """Extends a wire's last piece, from `inner` to `end` on the edge of `rect`, until it meets the symbol itself."""
    along = 0 if inner[1] == end[1] else 1
    across, forwards = end[1 - along], end[along] > inner[along]
    if shape in ROUND:
        radius = min(rect.width, rect.height) / 2
        low, high = rect[1 - along] + radius, rect[3 - along] - radius
        aside = max(low - across, 0, across - high)
        met = end[along] + (radius - math.sqrt(radius**2 - aside**2)) * (1 if forwards else -1)
    elif corners:
        sides = [(a, b) for a, b in pairwise([*corners, corners[0]]) if a[1 - along] != b[1 - along]]
        shares = [((across - a[1 - along]) / (b[1 - along] - a[1 - along]), a, b) for a, b in sides]
        crossings = [a[along] + share * (b[along] - a[along]) for share, a, b in shares if 0 <= share <= 1]
        met = min(crossings) if forwards else max(crossings)
    else:
        return end
    return (met, across) if along == 0 else (across, met)
