"""The report of a comparison, as one self-contained HTML file."""

from __future__ import annotations

import base64
import json
import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import partial
from importlib.resources import files
from pathlib import Path

from sigloom.diagrams import heat_maps
from sigloom.diagrams.charts import FINDINGS, UNCLEAR, Chart
from sigloom.diagrams.heat_maps import HeatMap
from sigloom.diagrams.panels import BACKGROUND, DOTS, LINES, MARKS, SHADES
from sigloom.diagrams.report_data import signal_data
from sigloom.diagrams.report_probes import Pictured

#: Widths in characters. TEXT_WIDTH is the printed verdict's, and LEAD_WIDTH that of its labels, such as "Worse:".
TEXT_WIDTH, LEAD_WIDTH = 110, len("Perhaps better:")
#: The most rows of a ranking that are shown at first, chosen so that it fits on a screen.
TOP_ROWS = 10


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
    #: The number that the cell's column is sorted by.
    number: float | None = None
    spread: str = ""
    #: The difference from the baseline, as text. `finding` is the conclusion from it, such as "better".
    change: str = ""
    finding: str = ""


@dataclass(frozen=True)
class Row:
    label: str
    #: The variant's main path, in order.
    route: str
    cells: Sequence[Cell]
    is_baseline: bool


@dataclass(frozen=True)
class Scoreboard:
    headings: Sequence[Heading]
    #: The rows under each condition: a point of the sweep, or a channel.
    groups: Sequence[tuple[str, Sequence[Row]]]
    #: What the numbers are, in a sentence.
    caption: str


@dataclass(frozen=True)
class Judgement:
    """One case against its baseline."""

    name: str
    outcome: str
    #: Each kind of finding, such as "Worse", and the metrics that it is true of.
    reasons: Mapping[str, Sequence[str]]

    def lines(self, width: int) -> Iterator[str]:
        """A line for each kind of finding, which breaks between metrics and never inside one."""
        yield f"  {self.name}: {self.outcome}"
        for lead, items in self.reasons.items():
            line = f"    {lead + ':':<{LEAD_WIDTH}}"
            for place, item in enumerate(items, 1):
                if place > 1 and len(f"{line} {item},") > width:
                    yield line
                    line = " " * (4 + LEAD_WIDTH)
                line += f" {item}," if place < len(items) else f" {item}"
            yield line


@dataclass(frozen=True)
class Verdict:
    headline: str
    #: The evidence for the verdict, and how far it holds.
    basis: str
    #: Each condition, with the judgements under it.
    judgements: Sequence[tuple[str, Sequence[Judgement]]]
    #: For each condition with too many judgements to read: one merged judgement per outcome, shown in their place.
    summaries: Mapping[str, Sequence[Judgement]] = field(default_factory=dict)
    #: Sentences on which pairs of stages matter most, when many orders of a chain are compared.
    patterns: Sequence[str] = ()

    def text(self, width: int = TEXT_WIDTH) -> str:
        wrapped = partial(_wrapped, width=width)
        paragraphs = ["\n".join(map(wrapped, [self.headline, *self.patterns]))]
        for condition, judgements in self.judgements:
            lines = [line for each in self.summaries.get(condition, judgements) for line in each.lines(width)]
            heading = [f"With {condition}:"] if condition else []
            paragraphs.append("\n".join(heading + lines))
        return "\n\n".join([*paragraphs, wrapped(self.basis)]).rstrip()

    def __repr__(self) -> str:
        return self.text()


@dataclass(frozen=True)
class Standings:
    """A ranking by one metric."""

    title: str
    headline: str
    notes: Sequence[str]
    #: The headings of the five columns: rank, name, score, difference and finding.
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    basis: str

    def text(self, width: int = TEXT_WIDTH) -> str:
        shown = [self.columns, *self.rows[:TOP_ROWS]]
        widths = [max(map(len, column)) for column in zip(*shown, strict=True)]
        lines = [
            "  ".join(f"{cell:{side}{size}}" for cell, side, size in zip(row, "><><<", widths, strict=True)).rstrip()
            for row in shown
        ]
        if rest := Counter(row[-1] for row in self.rows[TOP_ROWS:]):
            counts = ", ".join(f"{count} {finding}" for finding, count in rest.items())
            lines.append(f"{'…':>{widths[0]}}  and {rest.total()} more: {counts}")
        words = [_wrapped(text, width) for text in (self.headline, *self.notes)]
        return "\n\n".join([self.title, "\n".join(lines), "\n".join(words), _wrapped(self.basis, width)]).rstrip()


def by_reason(reasons: Mapping[str, str]) -> dict[str, list[str]]:
    """Groups names by their reason. Many orders of a chain are often refused for the same reason."""
    names: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        names.setdefault(reason, []).append(name)
    return names


def _wrapped(text: str, width: int) -> str:
    return textwrap.fill(text, width, break_long_words=False, break_on_hyphens=False)


@dataclass(frozen=True)
class Card:
    """One variant's diagram."""

    label: str
    changes: str
    diagram_svg: bytes


@dataclass(frozen=True)
class Report:
    title: str
    source: str
    about: str
    #: The data that the variants were compared on, in a sentence.
    subject: str
    simulated: bool
    #: Each recording's inputs, if there are several recordings.
    recordings: Mapping[str, str]
    #: Which run the signals are from, where there are several.
    plotted: str
    verdict: Verdict
    standings: Standings | None
    scoreboard: Scoreboard
    baseline: str
    differences: Sequence[Chart]
    sweeps: Mapping[str, Sequence[Chart]]
    heat_maps: Sequence[HeatMap]
    maps_left_out: int
    cards: Sequence[Card]
    #: The plots of each case, by its label.
    signals: Mapping[str, Pictured]
    #: A PNG of the cases' responses, if they are all linear.
    responses: bytes | None
    #: The edits that every variant has.
    shared: Sequence[str]
    #: The reason for each variant that can't run.
    refused: Mapping[str, str]
    #: The reason for each recording that is left out.
    failed: Mapping[str, str]
    warnings: Sequence[str]
    command: str
    versions: Mapping[str, str]

    def html(self) -> str:
        import jinja2

        loader = jinja2.FileSystemLoader(Path(__file__).parent)
        environment = jinja2.Environment(
            loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
        )
        environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
        environment.filters["by_reason"] = by_reason
        signals = signal_data(list(self.signals.values()))
        colours = {"lines": LINES, "marks": MARKS, "dots": DOTS, "shades": SHADES, "background": BACKGROUND}
        data = signals | {
            "cases": list(self.signals),
            "differences": list(map(asdict, self.differences)),
            "sweeps": [list(map(asdict, charts)) for charts in self.sweeps.values()],
            "heatMaps": list(map(asdict, self.heat_maps)),
            "heat": {
                "shades": heat_maps.SHADES,
                "best": heat_maps.BEST,
                "ticks": heat_maps.MOST_TICKS,
                "numbered": heat_maps.MOST_NUMBERED,
            },
            "colours": colours | {"findings": FINDINGS, "unclear": UNCLEAR},
        }
        return environment.get_template("report.html").render(
            vars(self),
            panels=signals["panels"],
            top_rows=TOP_ROWS,
            # The data is read as JavaScript, which allows NaN. Escaping "<" keeps a user's text from ending the script.
            data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
            plotly=(files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8"),
        )
