"""Making a matplotlib figure's text legible, whatever its length and its script."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

from sigloom.diagrams.fonts import find_fonts, what_to_install
from sigloom.diagrams.schematic.labels import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from matplotlib.text import Text

#: The inches of the figure's width that a title can't use, by its alignment. They are allowances, not measurements:
#: a centred title keeps off both edges, and a panel's title starts after the labels of the y axis.
MARGINS = {"center": 0.3, "left": 1.3}


def letter(figure: Figure, paints_text: bool) -> None:
    """Wrap a figure's titles and find fonts for its text. The figure must have a title, which may be empty.

    `paints_text` is false for a format such as SVG, whose viewer brings the fonts.
    """
    from matplotlib.text import Text

    ticks = {axis: axis.get_ticklabels() for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)}
    texts = figure.findobj(Text)
    for text in texts:
        text.set_text("\n".join(map(printable, text.get_text().split("\n"))))
    if paints_text and (missing := give_fonts(texts)):
        # Raising an error would cost the run its results, so the picture itself says which font is missing.
        marks = dict.fromkeys(map(ord, missing), "?")
        for axis, labels in ticks.items():
            if any(set(missing) & set(label.get_text()) for label in labels):
                axis.set_ticks(axis.get_ticklocs(), [label.get_text().translate(marks) for label in labels])
        for text in texts:
            text.set_text(text.get_text().translate(marks))
        title = figure.texts[0]
        title.set_text(f"{title.get_text()}\n{what_to_install('what shows as ?', missing[0])}")
    for text in texts:
        if text.get_wrap():
            wrap(text, figure.bbox.width - figure.dpi * MARGINS[text.get_horizontalalignment()])


def give_fonts(texts: list[Text]) -> str:
    """Give the texts fonts to fall back on, which matplotlib doesn't seek. Return the characters that no font has."""
    from matplotlib.font_manager import fontManager

    found, missing = find_fonts("".join(text.get_text() for text in texts))
    for path in set(map(str, found)) - {font.fname for font in fontManager.ttflist}:
        # matplotlib lists the machine's fonts only on its first use, so it misses any that were installed later.
        fontManager.addfont(path)
    for text in texts:
        text.set_fontfamily([*text.get_fontfamily(), *dict.fromkeys(found.values())])
    return missing


def wrap(text: Text, width: float) -> None:
    """Wrap to `width` pixels. matplotlib's own wrapping reads dollar signs as TeX, and breaks only at spaces."""
    text.set_wrap(False)
    lines = text.get_text().splitlines()
    columns = max(map(len, lines), default=0)
    while columns > 1 and (taken := text.get_window_extent().width) > width:
        columns = max(1, int(columns * width / taken))
        text.set_text("\n".join(textwrap.fill(line, columns, max_lines=3, placeholder="…") for line in lines))
