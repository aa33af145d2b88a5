"""The lines of a label and their sizes, which are the same on every machine.

A line of text gets room for its width in the wider of two fonts: Helvetica, which an SVG asks its viewer for, and
DejaVu Sans, in which PNG and PDF are painted. matplotlib ships the widths of both.
"""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from functools import cache

from sigloom.diagrams.fonts import shipped_fonts

#: DejaVu Sans is set at this share of the nominal font size, which makes it about as wide as Helvetica. The number is
#: near the ratio of the widths of the two fonts' digits: 0.87 in the regular weight, and 0.80 in bold.
DEJAVU_SCALE = 0.86
#: The height of a line of text, as a multiple of its font size.
LINE_HEIGHT = 1.2
#: The distance from the top of a line of text to its baseline, as a share of the font size. It centres Helvetica's
#: capitals, which are 0.72 high, in the line.
BASELINE = (LINE_HEIGHT + 0.72) / 2


@dataclass(frozen=True)
class Line:
    text: str
    #: The font size in points. The line's `width` and `height` are in points too.
    size: float
    colour: str
    bold: bool
    centred: bool

    @property
    def width(self) -> float:
        helvetica = _helvetica_widths(self.bold)
        in_dejavu = [_width(char, self.bold) for char in self.text]
        in_helvetica = [helvetica.get(char, width) for char, width in zip(self.text, in_dejavu, strict=True)]
        return self.size * max(sum(in_helvetica), DEJAVU_SCALE * sum(in_dejavu))

    @property
    def height(self) -> float:
        return LINE_HEIGHT * self.size


#: Lines of text that are set one under another.
Label = tuple[Line, ...]


def extent(lines: Label) -> tuple[float, float]:
    """A label's width and height, in points."""
    return max((line.width for line in lines), default=0), sum(line.height for line in lines)


@cache
def dejavu_width(char: str, bold: bool) -> float | None:
    """A character's width as a share of the font's size, or None if DejaVu Sans lacks the character."""
    from matplotlib.ft2font import FT2Font, LoadFlags

    font = FT2Font(str(shipped_fonts() / "ttf" / ("DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf")))
    if not font.get_char_index(ord(char)):
        return None
    # Without scaling, the advance is in the font's own units.
    return font.load_char(ord(char), LoadFlags.NO_SCALE).horiAdvance / font.units_per_EM


def _width(char: str, bold: bool) -> float:
    """Returns a character's width as a share of the font size.

    A character that DejaVu Sans lacks counts as a full square, as Chinese needs, or as 0 if it takes no room.
    """
    if (width := dejavu_width(char, bold)) is not None:
        return width
    return 0 if unicodedata.category(char) in ("Mn", "Me", "Cf") else 1


@cache
def _helvetica_widths(bold: bool) -> dict[str, float]:
    """The widths of the ASCII characters, as shares of the font's size. Arial and Liberation Sans have the same."""
    metrics = shipped_fonts() / "pdfcorefonts" / ("Helvetica-Bold.afm" if bold else "Helvetica.afm")
    rows = re.findall(r"^C (\d+) ; WX (\d+) ;", metrics.read_text(encoding="latin-1"), re.MULTILINE)
    return {chr(int(code)): int(thousandths) / 1000 for code, thousandths in rows if int(code) < 128}
