"""Writing a diagram as SVG. Its text stays text, which the viewer typesets."""

from __future__ import annotations

import html

from sigloom.diagrams.schematic.labels import FONT
from sigloom.diagrams.schematic.shapes import CLEAR, DASHES, Page, Panel, Shape, Stroke, Writing
from sigloom.diagrams.schematic.themes import Pen
from sigloom.diagrams.schematic.typesetting import DEJAVU_SCALE

#: CSS that shrinks DejaVu Sans to fit the boxes. A browser falls back on that font if it has none of Helvetica's
#: widths.
_SMALL_DEJAVU = "".join(
    f"@font-face{{font-family:SmallDejaVu;font-weight:{weight};src:local('{name}');size-adjust:{DEJAVU_SCALE:.0%}}}"
    for weight, name in (("normal", "DejaVu Sans"), ("bold", "DejaVu Sans Bold"))
)
_FONTS = FONT.replace("DejaVu Sans", "SmallDejaVu,DejaVu Sans")


def to_svg(page: Page) -> bytes:
    left, top, width, height = map(_number, (page.rect.left, page.rect.top, page.rect.width, page.rect.height))
    on_paper = [_number(page.scale * length) for length in (page.rect.width, page.rect.height)]
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{on_paper[0]}pt" height="{on_paper[1]}pt" '
        f'viewBox="{left} {top} {width} {height}" font-family="{_FONTS}">',
        f"<style>{_SMALL_DEJAVU}</style>",
    ]
    if page.background != CLEAR:
        lines.append(f'<rect x="{left}" y="{top}" width="{width}" height="{height}" fill="{page.background}"/>')
    return "\n".join([*lines, *map(_element, page.shapes), "</svg>\n"]).encode()


def _element(shape: Shape) -> str:
    match shape:
        case Panel(rect, radius, pen):
            place = _numbers(x=rect.left, y=rect.top, width=rect.width, height=rect.height, rx=radius)
            return f"<rect {place} {_paint(pen)}/>"
        case Stroke(points, pen, is_closed):
            start, *rest = (f"{_number(x)},{_number(y)}" for x, y in points)
            return f'<path d="M{start}L{" ".join(rest)}{"Z" * is_closed}" {_paint(pen)}/>'
        case Writing(line, x, baseline):
            attributes = [_numbers(x=x, y=baseline), f'font-size="{line.size:g}" fill="{line.colour}"']
            if line.centred:
                attributes.append('text-anchor="middle"')
            if line.bold:
                attributes.append('font-weight="bold"')
            return f'<text xml:space="preserve" {" ".join(attributes)}>{html.escape(line.text)}</text>'


def _paint(pen: Pen) -> str:
    # SVG 1.1, which vector editors read, has no colours of the form #rrggbbaa.
    colour, opacity = ("none", "") if pen.fill == CLEAR else (pen.fill[:7], pen.fill[7:])
    attributes = [f'fill="{colour}"']
    if opacity:
        attributes.append(f'fill-opacity="{int(opacity, 16) / 255:.3f}"')
    if pen.colour != CLEAR:
        attributes.append(f'stroke="{pen.colour}" stroke-width="{pen.width:g}"')
    if pen.line in DASHES:
        attributes.append('stroke-dasharray="{},{}"'.format(*DASHES[pen.line]))
    return " ".join(attributes)


def _numbers(**values: float) -> str:
    return " ".join(f'{name}="{_number(value)}"' for name, value in values.items())


def _number(value: float) -> str:
    return f"{value:z.2f}".rstrip("0").removesuffix(".")
