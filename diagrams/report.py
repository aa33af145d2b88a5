"""The report of a comparison: one HTML file that needs nothing else."""

from __future__ import annotations

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Heading:
    """The head of a metric's column."""

    name: str
    unit: str
    better: str
    meaning: str


@dataclass(frozen=True)
class Cell:
    value: str
    spread: str = ""
    best: bool = False


@dataclass(frozen=True)
class Row:
    label: str
    #: The variant's main path, in order.
    route: str
    cells: Sequence[Cell]


@dataclass(frozen=True)
class Scoreboard:
    headings: Sequence[Heading]
    rows: Sequence[Row]
    #: What the numbers are, in a sentence.
    caption: str


@dataclass(frozen=True)
class Card:
    """One variant in pictures."""

    label: str
    changes: str
    diagram_svg: bytes
    plot_pngs: Sequence[bytes]


@dataclass(frozen=True)
class Report:
    title: str
    source: str
    about: str
    #: What was compared on, in a sentence.
    subject: str
    simulated: bool
    scoreboard: Scoreboard
    cards: Sequence[Card]
    #: The edits that every variant has.
    shared: Sequence[str]
    #: Why each order that can't run can't.
    refused: dict[str, str]
    warnings: Sequence[str]
    command: str
    version: str

    def html(self) -> str:
        import jinja2

        environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
        environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
        template = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
        return environment.from_string(template).render(vars(self))
