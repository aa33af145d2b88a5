"""A diagram with a place for everything: boxes, frames, wires and the text beside them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TypeVar

from sigloom.diagrams.schematic.geometry import Cell, Rect

Key = TypeVar("Key")


@dataclass(frozen=True)
class Route:
    #: The route's two ends, and its bends between them.
    corners: list[Cell]
    #: Whether the route branches off another route from the same output, instead of starting at a box.
    branches: bool
    #: The route's length in grid cells, plus the penalties for its bends, crossings and other blemishes.
    cost: float = 0

    @property
    def pieces(self) -> list[Rect]:
        return [Rect.between(a, b) for a, b in pairwise(self.corners)]


@dataclass(frozen=True)
class Layout:
    #: The outline of each box and frame, by its key.
    rects: dict[str, Rect]
    #: The place of each frame's heading, and of the text beside each symbol.
    headings: dict[str, Rect]
    routes: list[Route]
    #: The text along each arrow, and that at its head, by the arrow's index in the diagram.
    labels: dict[int, Rect] = field(default_factory=dict)
    heads: dict[int, Rect] = field(default_factory=dict)
    flows_down: bool = False

    @property
    def bounds(self) -> Rect:
        wires = [piece for route in self.routes for piece in route.pieces]
        texts = [*self.headings.values(), *self.labels.values(), *self.heads.values()]
        return Rect.holding([*self.rects.values(), *wires, *texts])

    def turned(self) -> Layout:
        """The layout mirrored in its diagonal, so that what flowed right flows down."""

        def each(rects: Mapping[Key, Rect]) -> dict[Key, Rect]:
            return {key: rect.turned() for key, rect in rects.items()}

        routes = [Route([(y, x) for x, y in route.corners], route.branches, route.cost) for route in self.routes]
        return Layout(each(self.rects), each(self.headings), routes, each(self.labels), each(self.heads), True)
