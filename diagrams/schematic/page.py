"""Setting a sheet's titles and diagrams on a page, from the top down."""

from __future__ import annotations

import math
from collections.abc import Iterator

from sigloom.diagrams.schematic.arranging import Arrangement, arrange
from sigloom.diagrams.schematic.geometry import PITCH, Point, Rect
from sigloom.diagrams.schematic.labels import Labels
from sigloom.diagrams.schematic.layout import Route
from sigloom.diagrams.schematic.look import POINTS_PER_MM
from sigloom.diagrams.schematic.model import ROUND, Arrow, Diagram, Sheet
from sigloom.diagrams.schematic.shapes import CLEAR, Page, Panel, Shape, Stroke, Writing
from sigloom.diagrams.schematic.symbols import corners_of, on_outline, sign_place
from sigloom.diagrams.schematic.themes import Pen, Theme
from sigloom.diagrams.schematic.typesetting import BASELINE, DEJAVU_SCALE, Label, extent

#: Lengths in points: the page's margin, which only keeps thick lines and arrowheads whole, the radius of a frame's
#: corners and of the dot where a wire branches, and the blank space below a title and below a diagram.
MARGIN, CORNER, JUNCTION, UNDER_TITLE, UNDER_DIAGRAM = 4, 8, 2.9, 12, 24
#: On a page of a given width, the smallest text is between these sizes, in points. Journals ask for at least 7.
LEAST_TEXT, MOST_TEXT = 7.05, 8.5
#: The width of a journal's page, in points. On a wider one, such as a poster, text may grow in proportion.
FULL_PAGE = float(183 * POINTS_PER_MM)
#: A generous mean width of a bold letter, as a share of the font's size.
LETTER_WIDTH = 0.6


def page_of(sheet: Sheet, theme: Theme, width: float | None = None) -> Page:
    """With a `width` in points, the page is just so wide, and diagrams are folded or turned to keep text legible."""
    labels, room = Labels(theme), math.inf
    if width:
        # Text that is large against the grid makes for shorter wires, and a compact picture.
        labels = Labels(theme, heading_size=13, fact_size=12, wire_size=12)
        room = width / _scale_for(LEAST_TEXT, labels) - 2 * MARGIN
        labels = labels.within(int(room / (LETTER_WIDTH * labels.title_size)))
    shapes: list[Shape] = []
    top, notes = 0.0, []
    texts = [labels.title(sheet.title, sheet.source)]
    for diagram in sheet.diagrams:
        for text in filter(None, [*texts, labels.title(diagram.caption, diagram.remark, is_caption=True)]):
            size = extent(text)
            shapes += _written(text, (size[0] / 2, top + size[1] / 2))
            top += size[1] + UNDER_TITLE
        texts = []
        if diagram.boxes:
            arrangement = arrange(diagram, labels, room / PITCH)
            bounds = arrangement.layout.bounds
            if arrangement.is_column:
                notes = ["The usual layout found no room for every wire and label, so the diagram is one column."]
            shapes += Drawing(diagram, arrangement, (-bounds.left * PITCH, top - bounds.top * PITCH)).shapes()
            top += bounds.height * PITCH + UNDER_DIAGRAM
    rect = Rect.holding([shape.rect for shape in shapes] or [Rect(0, 0, 0, 0)]).grown(MARGIN)
    if not width:
        return Page(rect.on_grid(), theme.background, shapes, notes=notes)
    scale = min(width / rect.width, _scale_for(MOST_TEXT, labels) * max(1, width / FULL_PAGE))
    return Page(Rect.about(rect.x, rect.y, (width / scale, rect.height)), theme.background, shapes, scale, notes)


def _scale_for(points: float, labels: Labels) -> float:
    """The scale at which the smallest text has this size, in the smaller of the fonts that it may be set in."""
    return points / (DEJAVU_SCALE * labels.wire_size)


def smallest_text(page: Page) -> float:
    """The size in points of the page's smallest text, in a PNG or a PDF."""
    sizes = [shape.line.size for shape in page.shapes if isinstance(shape, Writing)]
    return DEJAVU_SCALE * page.scale * min(sizes, default=math.inf)


def _written(label: Label, centre: Point) -> Iterator[Writing]:
    width, height = extent(label)
    top = centre[1] - height / 2
    for line in label:
        yield Writing(line, centre[0] if line.centred else centre[0] - width / 2, top + BASELINE * line.size)
        top += line.height


class Drawing:
    """One diagram's shapes. `shift` is where on the page the origin of its grid lies."""

    def __init__(self, diagram: Diagram, arrangement: Arrangement, shift: Point) -> None:
        self._diagram, self._labels, self._layout, self._shift = diagram, arrangement.labels, arrangement.layout, shift
        self.rects = {key: self._on_page(rect) for key, rect in self._layout.rects.items()}
        #: For each box: whether signals flow down, and whether they run through it against the flow. In one column,
        #: feedback too enters each box from above.
        self._facing = {
            key: (self._layout.flows_down, box.is_symbol and not arrangement.is_column and diagram.runs_backwards(key))
            for key, box in diagram.boxes.items()
        }

    def _point(self, x: float, y: float) -> Point:
        return x * PITCH + self._shift[0], y * PITCH + self._shift[1]

    def _on_page(self, rect: Rect) -> Rect:
        return Rect(*self._point(rect.left, rect.top), *self._point(rect.right, rect.bottom))

    def _text(self, label: Label, place: Rect) -> Iterator[Writing]:
        return _written(label, self._point(place.x, place.y))

    def _corners(self, key: str) -> list[Point]:
        return corners_of(self._diagram.boxes[key].shape, self.rects[key], *self._facing[key])

    def shapes(self) -> Iterator[Shape]:
        diagram, labels, layout = self._diagram, self._labels, self._layout
        for key in sorted(diagram.frames, key=lambda key: len(list(diagram.around(key)))):
            yield Panel(self.rects[key], CORNER, labels.theme.frame(diagram.frames[key]))
            yield from self._text(labels.frame(diagram.frames[key]), layout.headings[key])
        for key in diagram.boxes:
            yield from self.box(key)
        for number in range(len(diagram.wires)):
            yield from self.arrow(number)

    def box(self, key: str) -> Iterator[Shape]:
        box, rect, labels = self._diagram.boxes[key], self.rects[key], self._labels
        pen, is_main = labels.theme.box(box), key in self._diagram.main_path
        if corners := self._corners(key):
            yield Stroke(corners, pen, is_closed=True)
        elif not box.is_terminal:
            yield Panel(rect, min(rect.width, rect.height) / 2 if box.shape in ROUND else 0, pen)
        yield from _written(labels.inside(box, is_main), sign_place(box.shape, rect, *self._facing[key]))
        if key in self._layout.headings:
            yield from self._text(labels.beside(box), self._layout.headings[key])

    def arrow(self, number: int) -> Iterator[Shape]:
        """The arrow's line comes first."""
        arrow, labels, layout = self._diagram.wires[number], self._labels, self._layout
        yield from self._wire(arrow, layout.routes[number])
        if number in layout.labels:
            yield from self._text(labels.wire(arrow), layout.labels[number])
        if number in layout.heads:
            yield from self._text(labels.head(arrow), layout.heads[number])

    def _wire(self, arrow: Arrow, route: Route) -> Iterator[Shape]:
        pen, points = self._labels.theme.wire(arrow), [self._point(*corner) for corner in route.corners]
        for key, end, inner in [(arrow.head, -1, -2), *([] if route.branches else [(arrow.tail, 0, 1)])]:
            shape = self._diagram.boxes[key].shape
            points[end] = on_outline(shape, self.rects[key], self._corners(key), points[inner], points[end])
        (x0, y0), (x1, y1) = points[-2:]
        dx, dy = (x1 > x0) - (x1 < x0), (y1 > y0) - (y1 < y0)
        length = min(5.5 + 1.5 * pen.width, 1.25 * PITCH)
        x, y, half = x1 - length * dx, y1 - length * dy, 0.35 * length
        solid = Pen(CLEAR, 0, fill=pen.colour)
        # The line stops inside the arrowhead, or its square end would blunt the tip.
        yield Stroke([*points[:-1], (x1 - 0.7 * length * dx, y1 - 0.7 * length * dy)], pen)
        yield Stroke([(x1, y1), (x - half * dy, y + half * dx), (x + half * dy, y - half * dx)], solid, is_closed=True)
        if route.branches:
            yield Panel(Rect.about(*points[0], (2 * JUNCTION, 2 * JUNCTION)), JUNCTION, solid)
