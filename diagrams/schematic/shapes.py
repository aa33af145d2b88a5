"""A diagram as outlines and lines of text, ready for any file format. Lengths are in points, and y runs downwards."""

from __future__ import annotations

from dataclasses import dataclass, field

from sigloom.diagrams.schematic.geometry import Point, Rect
from sigloom.diagrams.schematic.themes import Pen
from sigloom.diagrams.schematic.typesetting import BASELINE, Line

#: For each line style, the lengths in points of a dash and of the gap after it.
DASHES = {"dashed": (5, 2), "dotted": (1.5, 2.5)}
CLEAR = "transparent"


@dataclass(frozen=True)
class Panel:
    rect: Rect
    #: The radius of the corners. A square panel with a radius of half its side is a circle.
    radius: float
    pen: Pen


@dataclass(frozen=True)
class Stroke:
    """Straight lines from point to point."""

    points: list[Point]
    pen: Pen
    is_closed: bool = False

    @property
    def rect(self) -> Rect:
        return Rect.holding(Rect(*point, *point) for point in self.points)


@dataclass(frozen=True)
class Writing:
    line: Line
    #: The x of the text's middle if the text is centred, or else of its left end.
    x: float
    baseline: float

    @property
    def rect(self) -> Rect:
        left = self.x - self.line.width / 2 if self.line.centred else self.x
        top = self.baseline - BASELINE * self.line.size
        return Rect(left, top, left + self.line.width, top + self.line.height)


Shape = Panel | Stroke | Writing


@dataclass(frozen=True)
class Page:
    rect: Rect
    background: str
    #: The shapes in painting order, from the back to the front.
    shapes: list[Shape]
    #: How large the page is on paper, for each point of its own lengths.
    scale: float = 1
    #: Notes to the user on what is not laid out as usual.
    notes: list[str] = field(default_factory=list)
