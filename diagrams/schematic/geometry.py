"""Rectangles and the grid that blocks and wires lie on. y runs downwards."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

#: The side of one cell of the layout grid, in typographic points. Lengths are in grid cells unless they say otherwise.
PITCH = 8
Cell = tuple[int, int]
Point = tuple[float, float]
#: A width and a height.
Size = tuple[float, float]


class Rect(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    @classmethod
    def about(cls, x: float, y: float, size: Size) -> Rect:
        return cls(x - size[0] / 2, y - size[1] / 2, x + size[0] / 2, y + size[1] / 2)

    @classmethod
    def between(cls, a: Point, b: Point) -> Rect:
        return cls(min(a[0], b[0]), min(a[1], b[1]), max(a[0], b[0]), max(a[1], b[1]))

    @classmethod
    def holding(cls, rects: Iterable[Rect]) -> Rect:
        lefts, tops, rights, bottoms = zip(*rects, strict=True)
        return cls(min(lefts), min(tops), max(rights), max(bottoms))

    @property
    def x(self) -> float:
        return (self.left + self.right) / 2

    @property
    def y(self) -> float:
        return (self.top + self.bottom) / 2

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.bottom - self.top

    def moved(self, x: float, y: float) -> Rect:
        return Rect(self.left + x, self.top + y, self.right + x, self.bottom + y)

    def grown(self, by: float) -> Rect:
        return Rect(self.left - by, self.top - by, self.right + by, self.bottom + by)

    def on_grid(self) -> Rect:
        """The smallest rectangle with its corners on the grid that holds this one."""
        return Rect(math.floor(self.left), math.floor(self.top), math.ceil(self.right), math.ceil(self.bottom))

    def turned(self) -> Rect:
        return Rect(self.top, self.left, self.bottom, self.right)

    def holds(self, other: Rect) -> bool:
        return Rect.holding([self, other]) == self

    def overlaps(self, other: Rect) -> bool:
        across = self.left < other.right and other.left < self.right
        return across and self.top < other.bottom and other.top < self.bottom

    def sides(self) -> list[Rect]:
        left, top, right, bottom = self
        upright = [Rect(x, top, x, bottom) for x in (left, right)]
        return upright + [Rect(left, y, right, y) for y in (top, bottom)]

    def cells(self) -> Iterator[Cell]:
        """The grid's points inside the rectangle, including those on its edge."""
        columns = range(math.ceil(self.left), math.floor(self.right) + 1)
        rows = range(math.ceil(self.top), math.floor(self.bottom) + 1)
        return ((x, y) for x in columns for y in rows)
