"""The colours and line styles of a diagram."""

from __future__ import annotations

from dataclasses import dataclass

from sigloom.diagrams.schematic.model import ROUND, Arrow, Box, Frame

LINE_STYLES = {"events": "dotted", "table": "dotted", "mask": "dashed", "constant": "dashed"}


@dataclass(frozen=True)
class Pen:
    colour: str
    width: float
    line: str = "solid"
    fill: str = "transparent"


@dataclass(frozen=True)
class Theme:
    background: str
    #: `ink` and `muted` are for text inside a box, which has a fill of its own.
    ink: str
    muted: str
    #: `neutral`, `main`, `side` and `mark` are for lines and text that lie directly on the page.
    neutral: str
    main: str
    side: str
    mark: str
    block_fill: str
    graph_fill: str
    frame_fill: str
    mark_fill: str

    def box(self, box: Box) -> Pen:
        line = "dashed" if box.is_added else "solid"
        if box.marked:
            return Pen(self.mark, 3.5, line, self.mark_fill)
        fill = WHITE if box.shape in ROUND or box.is_added else self.block_fill
        if box.shape == "graph" and not box.is_added:
            fill = self.graph_fill
        return Pen(self.neutral, 2 if box.shape == "graph" else 1, line, fill)

    def frame(self, frame: Frame) -> Pen:
        if frame.is_domain:
            return Pen(self.neutral, 1, "dashed")
        line = "dashed" if frame.is_added else "solid"
        return Pen(self.mark if frame.marked else self.neutral, 3.5 if frame.marked else 0.7, line, self.frame_fill)

    def wire(self, arrow: Arrow) -> Pen:
        line = LINE_STYLES.get(arrow.kind or "", "solid")
        if arrow.marked:
            return Pen(self.mark, 3.5, line)
        if arrow.is_main:
            return Pen(self.main, 1.9, line)
        return Pen(self.neutral if line == "solid" else self.side, 1.1, line)


BLACK, WHITE = "#000000", "#ffffff"
THEMES = {
    # The colours that lie on the page are mid-tones, with a contrast ratio of over 4 to both white and near-black.
    "colour": Theme(
        background="transparent",
        ink="#1f2933",
        muted="#4b5866",
        neutral="#6e7781",
        main="#2f76d2",
        side="#c2570c",
        mark="#cf3a8a",
        block_fill="#f1f6fc",
        graph_fill="#dbe8f7",
        frame_fill="#8090a814",
        mark_fill="#fde7f2",
    ),
    "print": Theme(
        background=WHITE,
        ink=BLACK,
        muted=BLACK,
        neutral=BLACK,
        main=BLACK,
        side=BLACK,
        mark=BLACK,
        block_fill=WHITE,
        graph_fill=WHITE,
        frame_fill="transparent",
        mark_fill=WHITE,
    ),
}
