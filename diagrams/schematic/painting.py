"""Painting a diagram as PNG or PDF with matplotlib."""

from __future__ import annotations

import io
from typing import Any

import numpy as np
from matplotlib import rc_context, style
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D

from sigloom.diagrams.fonts import pdf_font_type, what_to_install
from sigloom.diagrams.lettering import give_fonts
from sigloom.diagrams.plots import UNSTAMPED, styled
from sigloom.diagrams.schematic.look import POINTS_PER_INCH
from sigloom.diagrams.schematic.shapes import CLEAR, DASHES, Page, Panel, Stroke, Writing
from sigloom.diagrams.schematic.typesetting import DEJAVU_SCALE, Line, dejavu_width
from sigloom.runtime.data.errors import OutputError

#: The dots per inch of a PNG for the screen, and of one that was fitted to a width on paper.
PNG_DPI, PRINT_DPI = 160, 600
#: The longest side of a PNG, in pixels. A larger diagram gets fewer dots per inch.
#: The number is the limit of Cairo, which many viewers draw with.
MOST_PIXELS = 32767
#: Font hinting is off, as it would change the letters' widths. Dash scaling is off, as thick lines would get long
#: dashes.
STYLE = {"text.hinting": "no_hinting", "lines.scale_dashes": False}


def paint(page: Page, file_format: str) -> bytes:
    buffer = io.BytesIO()
    dpi = min(
        PNG_DPI if page.scale == 1 else PRINT_DPI,
        MOST_PIXELS * POINTS_PER_INCH / (page.scale * max(page.rect.width, page.rect.height)),
    )
    text = "".join(shape.line.text for shape in page.shapes if isinstance(shape, Writing))
    # The default style keeps the user's matplotlibrc out of the picture.
    with style.context(["default", STYLE]), styled(), rc_context({"pdf.fonttype": pdf_font_type(text)}):
        # The background is always white, because viewers show a transparent one as a chequerboard or as black.
        figure_of(page).savefig(buffer, format=file_format, dpi=dpi, facecolor="white", metadata=UNSTAMPED[file_format])
    return buffer.getvalue()


def figure_of(page: Page) -> Figure:
    inches = page.scale / POINTS_PER_INCH
    figure = Figure(figsize=(page.rect.width * inches, page.rect.height * inches))
    to_inches = Affine2D().translate(-page.rect.left, -page.rect.bottom).scale(inches, -inches)
    written = []
    for order, shape in enumerate(page.shapes):
        artist = _text(shape) if isinstance(shape, Writing) else _patch(shape, page.scale)
        artist.set(transform=to_inches + figure.dpi_scale_trans, zorder=order)
        figure.add_artist(artist)
        if isinstance(artist, Text) and isinstance(shape, Writing):
            written.append((artist, shape.line))
    if missing := give_fonts([text for text, _ in written]):
        advice = what_to_install(repr(missing[:8]), missing[0])
        raise OutputError(f"{advice} Or draw to .svg, which leaves fonts to the viewer.")
    for text, line in written:
        if not line.text.isascii():
            _shrink_to_fit(text, line)
        text.set_fontsize(page.scale * float(text.get_fontsize()))
    return figure


def _outline(panel: Panel) -> Path:
    """The corners are true arcs, as in the SVG. matplotlib's rounded boxes have parabolas, which make no circle."""
    left, top, right, bottom = panel.rect.grown(-panel.radius)
    points: list[Any] = []
    codes: list[Any] = []
    for quarter, centre in enumerate([(right, bottom), (left, bottom), (left, top), (right, top)]):
        arc = Path.arc(90 * quarter, 90 * quarter + 90).transformed(Affine2D().scale(panel.radius).translate(*centre))
        points += list(np.asarray(arc.vertices)) if panel.radius else [centre]
        codes += [Path.LINETO, *[Path.CURVE4] * (len(arc) - 1 if panel.radius else 0)]
    return Path([*points, points[0]], [Path.MOVETO, *codes[1:], Path.CLOSEPOLY])


def _patch(shape: Panel | Stroke, scale: float) -> PathPatch:
    if isinstance(shape, Stroke):
        path = Path([*shape.points, shape.points[0]], closed=True) if shape.is_closed else Path(shape.points)
    else:
        path = _outline(shape)
    pen = shape.pen
    return PathPatch(
        path,
        facecolor="none" if pen.fill == CLEAR else pen.fill,
        edgecolor="none" if pen.colour == CLEAR else pen.colour,
        linewidth=scale * pen.width,
        linestyle=(0, [scale * length for length in DASHES[pen.line]]) if pen.line in DASHES else "solid",
        snap=False,
    )


def _text(writing: Writing) -> Text:
    line = writing.line
    # A few symbols are in the regular DejaVu Sans and not in the bold one.
    lacks_bold = any(dejavu_width(char, True) is None and dejavu_width(char, False) is not None for char in line.text)
    return Text(
        writing.x,
        writing.baseline,
        line.text,
        color=line.colour,
        horizontalalignment="center" if line.centred else "left",
        fontfamily="DejaVu Sans",
        fontsize=DEJAVU_SCALE * line.size,
        fontweight="bold" if line.bold and not lacks_bold else "normal",
    )


def _shrink_to_fit(text: Text, line: Line) -> None:
    """Reduces the font size if the text is wider than the room that the layout gave it.

    For characters that DejaVu Sans lacks, that room is an estimate, which the machine's own font may exceed.
    """
    width, _, _ = text_to_path.get_text_width_height_descent(line.text, text.get_fontproperties(), ismath=False)
    if width > line.width > 0:
        text.set_fontsize(DEJAVU_SCALE * line.size * line.width / width)
