"""A judge of diagrams that sees only the shapes on the page, and matplotlib's measure of the painted text."""

from functools import cache
from itertools import pairwise

import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import text_to_path

import sigloom
from sigloom.diagrams.drawing import Variant
from sigloom.diagrams.schematic.page import CORNER, page_of
from sigloom.diagrams.schematic.shapes import CLEAR, Panel, Stroke, Writing
from sigloom.diagrams.schematic.themes import THEMES
from sigloom.diagrams.schematic.typesetting import DEJAVU_SCALE
from sigloom.experiments.pictures.single import diagram_sheet, look_of


def sheet_for(graph, **options):
    circuit = (sigloom.load(graph) if isinstance(graph, str) else graph)._circuit
    return diagram_sheet([Variant(circuit)], look_of(**options))


def diagram_for(graph, depth=None, **options):
    return sheet_for(graph, depth=depth, **options).diagrams[0]


def page_for(graph, **options):
    return page_of(sheet_for(graph, **options), THEMES["colour"], look_of(**options).width)


@cache
def _painted_width(line):
    """The wider of the line in a PNG, and the room that it has for the font of an SVG's viewer."""
    font = FontProperties(family="DejaVu Sans", weight="bold" if line.bold else "normal", size=DEJAVU_SCALE * line.size)
    return max(line.width, text_to_path.get_text_width_height_descent(line.text, font, ismath=False)[0])


def _ink(writing):
    size, width = writing.line.size, _painted_width(writing.line)
    left = writing.x - width / 2 if writing.line.centred else writing.x
    return left, writing.baseline - 0.75 * size, left + width, writing.baseline + 0.1 * size


def _rects(rects):
    return np.array(list(rects), float).reshape(-1, 4)


def _shared(a, b):
    """The width and height that each of `a` has in common with each of `b`. They are negative for a distance."""
    return np.minimum(a[:, None, 2:], b[None, :, 2:]) - np.maximum(a[:, None, :2], b[None, :, :2])


def _overlap(a, b, by=0.0):
    return ((a[:, None, :2] + by < b[None, :, 2:]) & (b[None, :, :2] + by < a[:, None, 2:])).all(axis=2)


def _holds(outer, inner):
    return ((outer[:, None, :2] <= inner[None, :, :2]) & (inner[None, :, 2:] <= outer[:, None, 2:])).all(axis=2)


def _is_inside(box, points):
    """Whether each point lies more than a line's width inside a box's own outline."""
    if isinstance(box, Stroke):
        outline = Path([*box.points, box.points[0]], closed=True)
        return outline.contains_points(points, radius=3) & outline.contains_points(points, radius=-3)
    radius = max(box.radius, 2)
    low, high = np.array(box.rect[:2]) + radius, np.array(box.rect[2:]) - radius
    return np.hypot(*(points - np.clip(points, low, np.maximum(low, high))).T) < radius - 1.5


def faults_of(page):
    outlines = [s for s in page.shapes if not isinstance(s, Writing) and s.pen.colour != CLEAR]
    frames = _rects(s.rect for s in outlines if isinstance(s, Panel) and s.radius == CORNER)
    shapes = [s for s in outlines if (s.radius != CORNER if isinstance(s, Panel) else s.is_closed)]
    ends = [piece for s in outlines if isinstance(s, Stroke) and not s.is_closed for piece in pairwise(s.points)]
    pieces = _rects((*np.min(piece, axis=0), *np.max(piece, axis=0)) for piece in ends)
    writings = [s for s in page.shapes if isinstance(s, Writing)]
    boxes, texts = _rects(s.rect for s in shapes), _rects(map(_ink, writings))
    found = []

    def blame(wrong, fault):
        found.extend(f"{writings[number].line.text!r} {fault}" for number in np.flatnonzero(wrong))

    if ((pieces[:, 2:] - pieces[:, :2]).min(axis=1, initial=np.inf) > 0.1).any():
        found.append("a wire is not right-angled")
    for piece, box in np.argwhere(_overlap(pieces, boxes)):
        if _is_inside(shapes[box], np.linspace(*np.array(ends[piece]), 400)).any():
            found.append("a wire passes through a box")
    shared = _shared(pieces, pieces)
    if np.triu((shared.min(axis=2) > -0.1) & (shared.max(axis=2) > 1), 1).any():
        found.append("two wires lie on one another")
    if np.triu(_overlap(boxes, boxes), 1).any():
        found.append("boxes overlap")
    both = np.vstack([frames, boxes])
    if (_overlap(frames, both) & ~_holds(frames, both) & ~_holds(both, frames).T).any():
        found.append("a frame cuts a box or a frame")
    blame(_overlap(pieces, texts).any(axis=0), "is crossed by a wire")
    blame(np.triu(_overlap(texts, texts), 1).any(axis=0), "overlaps other text")
    blame((_overlap(both, texts) & ~_holds(both, texts)).any(axis=0), "crosses an outline")
    blame(~_holds(_rects([page.rect]), texts)[0], "is off the page")
    if not _holds(_rects([page.rect]), np.vstack([both, pieces])).all():
        found.append("a line is off the page")
    return found
