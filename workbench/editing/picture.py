"""A level's diagram as data that the page draws."""

from __future__ import annotations

from typing import Any

from sigloom.diagrams.schematic.editing import level_of
from sigloom.diagrams.schematic.shapes import DASHES, Panel, Shape, Stroke, Writing
from sigloom.diagrams.schematic.themes import WHITE, Pen, Theme
from sigloom.runtime.language.drafts import Draft
from sigloom.runtime.language.scope import Scope

#: Each colour is a variable of the page's style sheet, which has a light and a dark value for it.
THEME = Theme(**{name: f"var(--{name.replace('_', '-')})" for name in Theme.__dataclass_fields__})


def picture_of(draft: Draft, scope: Scope) -> dict[str, Any]:
    level = level_of(draft, scope, THEME)
    return {
        "rect": level.rect,
        "boxes": [{"key": box.key, "rect": box.rect, "shapes": list(map(_element, box.shapes))} for box in level.boxes],
        "arrows": [
            {
                "wire": arrow.wire,
                "tail": arrow.tail,
                "reader": arrow.reader,
                "shapes": list(map(_element, arrow.shapes)),
            }
            for arrow in level.arrows
        ],
    }


def _element(shape: Shape) -> dict[str, Any]:
    """An SVG element's tag, attributes and text."""
    match shape:
        case Panel(rect, radius, pen):
            place = {"x": rect.left, "y": rect.top, "width": rect.width, "height": rect.height, "rx": radius}
            return {"tag": "rect", **place, **_paint(pen)}
        case Stroke(points, pen, is_closed):
            corners = " ".join(f"{x:.2f},{y:.2f}" for x, y in points)
            return {"tag": "polygon" if is_closed else "polyline", "points": corners, **_paint(pen)}
        case Writing(line, x, baseline):
            look = {"font-size": line.size, "font-weight": "bold" if line.bold else "normal", "fill": line.colour}
            anchor = "middle" if line.centred else "start"
            return {"tag": "text", "x": x, "y": baseline, "text-anchor": anchor, **look, "text": line.text}


def _paint(pen: Pen) -> dict[str, Any]:
    return {
        "fill": {WHITE: THEME.block_fill, "transparent": "none"}.get(pen.fill, pen.fill),
        "stroke": pen.colour,
        "stroke-width": pen.width,
        "stroke-dasharray": ",".join(map(str, DASHES.get(pen.line, ["none"]))),
    }
