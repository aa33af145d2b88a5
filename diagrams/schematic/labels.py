"""The text of a diagram's titles, boxes and wires, broken into lines."""

from __future__ import annotations

import re
import textwrap
import unicodedata
from dataclasses import dataclass, replace

from sigloom.diagrams.schematic.model import Arrow, Box, Frame
from sigloom.diagrams.schematic.themes import Theme
from sigloom.diagrams.schematic.typesetting import Label, Line

FONT = "Helvetica,Arial,Liberation Sans,DejaVu Sans,sans-serif"
#: A word of more characters than this is broken wherever the line ends.
LONGEST_WORD = 24


def printable(text: str) -> str:
    return "".join(" " if unicodedata.category(char) in ("Cc", "Cs", "Cn") else char for char in text)


@dataclass(frozen=True)
class Labels:
    """Makes each kind of label. The sizes are in points, before the page is scaled."""

    theme: Theme
    heading_size: float = 12
    fact_size: float = 10
    wire_size: float = 9
    #: The most characters in a line of a box's heading. Its smaller lines take a fifth more.
    columns: int = 20
    #: The most characters in a line of a frame's heading, and of a title.
    frame_columns: int = 60
    title_columns: int = 80

    @property
    def title_size(self) -> float:
        return self.heading_size + 3

    def within(self, columns: int) -> Labels:
        """These labels, for a page on which a title's line holds `columns` characters."""
        return replace(self, title_columns=columns, frame_columns=min(self.frame_columns, columns))

    def title(self, title: str, remark: str, is_caption: bool = False) -> Label:
        size, colour = self.heading_size if is_caption else self.title_size, self.theme.neutral
        heading = _lines(title, size, colour, self.title_columns, bold=True, centred=False)
        return heading + _lines(remark, self.fact_size, colour, self.title_columns * 5 // 4, centred=False)

    def inside(self, box: Box, is_main: bool) -> Label:
        """The text within a box's outline."""
        theme = self.theme
        if box.is_terminal:
            colour = theme.mark if box.marked else theme.main if is_main else theme.neutral
            return _lines(box.heading, self.heading_size, colour, self.columns, bold=is_main or box.marked)
        if box.is_symbol:
            return _lines(box.sign, self.heading_size if len(box.sign) > 1 else 15, theme.ink, self.columns)
        return self._description(box, theme.ink, theme.muted)

    def beside(self, box: Box) -> Label:
        """The text that a symbol has no room for."""
        return self._description(box, self.theme.neutral, self.theme.neutral) if box.is_symbol else ()

    def _description(self, box: Box, ink: str, muted: str) -> Label:
        # Break a long heading before its bracketed reference, as in "Band-pass filter (12)".
        is_long = len(box.heading) > self.columns - 2
        parts = re.split(r" (?=\()", box.heading, maxsplit=1) if is_long else [box.heading]
        heading = [line for part in parts for line in _lines(part, self.heading_size, ink, self.columns, bold=True)]
        facts = [line for fact in box.facts for line in _lines(fact, self.fact_size, muted, self.columns * 6 // 5)]
        return (*heading, *facts)

    def frame(self, frame: Frame) -> Label:
        size = (self.heading_size + self.fact_size) / 2
        return _lines(frame.heading, size, self.theme.neutral, self.frame_columns, bold=True, centred=False)

    def wire(self, arrow: Arrow) -> Label:
        colour, name = self.theme.wire(arrow).colour, arrow.label[:1] if arrow.is_named else ()
        lines = [line for text in name for line in _lines(text, self.fact_size, colour, self.columns, bold=True)]
        for text in arrow.label[len(name) :]:
            lines += _lines(text, self.wire_size, colour, self.columns)
        return tuple(lines)

    def head(self, arrow: Arrow) -> Label:
        is_sign, colour = arrow.head_label == arrow.sign, self.theme.wire(arrow).colour
        return _lines(arrow.head_label, 13 if is_sign else self.wire_size, colour, self.columns, bold=is_sign)


def _lines(text: str, size: float, colour: str, columns: int, bold: bool = False, centred: bool = True) -> Label:
    # Printable text has no control characters, so two serve as marks. A tab lets a long name such as sliding_median
    # break after its underscore, and a null keeps a number with its unit.
    words = re.sub(rf"\S{{{columns + 2},}}", lambda word: word[0].replace("_", "_\t"), printable(text))
    words = re.sub(r"(?<=\d) (?=[^\W\d]{1,3}\b|%|/)", "\0", words)
    is_unbreakable = max(map(len, words.split()), default=0) > LONGEST_WORD
    # Narrow boxes get more lines, so that every width shows about as much of a long text.
    most_lines = max(4, 96 // columns)
    rows = textwrap.wrap(
        words,
        columns,
        expand_tabs=False,
        replace_whitespace=False,
        break_long_words=is_unbreakable,
        max_lines=most_lines,
        placeholder="…",
    )
    return tuple(Line(row.replace("\t", "").replace("\0", " "), size, colour, bold, centred) for row in rows)
