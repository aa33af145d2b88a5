"""What a comparison found, and the files that record it."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from sigloom.diagrams.drawing import picture
from sigloom.diagrams.plots import ProbedPlot, render_plots
from sigloom.diagrams.report import Card, Heading, Report
from sigloom.experiments.experiment import COLUMNS, Case, Experiment
from sigloom.experiments.provenance import described, files_of
from sigloom.experiments.scoreboard import scoreboard
from sigloom.formats import write_table
from sigloom.formats.staging import staged
from sigloom.runtime.values import Value

FILES = ("metrics.csv", "report.html")
CARD_WIDTH = 7


class Comparison:
    """The result of `sigloom.compare`."""

    def __init__(
        self,
        experiment: Experiment,
        cases: Sequence[Case],
        rows: Sequence[Mapping[str, Any]],
        headings: Sequence[Heading],
        plots: Sequence[Mapping[str, ProbedPlot]],
        inputs: Mapping[str, Value],
        warnings: list[str],
    ) -> None:
        self._graph, self._cases, self._plots, self._inputs = experiment.graph, cases, plots, inputs
        self._shared = experiment.shared
        #: A row for each variant, metric, point of the sweep, seed and channel, as in metrics.csv.
        self.metrics = pd.DataFrame(rows, columns=[*COLUMNS[:4], *map(str, experiment.sweep), *COLUMNS[4:]])
        for name in experiment.sweep:
            numbers = pd.to_numeric(self.metrics[name], errors="coerce")
            self.metrics[name] = numbers if numbers.notna().all() else self.metrics[name]
        #: Why each order that can't run can't.
        self.refused = dict(experiment.refused)
        self.warnings = warnings
        self.simulated = not inputs
        self.scoreboard = scoreboard(cases, headings, rows)

    def save(self, folder: str | os.PathLike[str], *, command: str = "") -> None:
        """Write metrics.csv and report.html, which shows `command` as the way to run it again."""
        inputs = [*files_of(self._inputs), *(path for case in self._cases for path in case.circuit.files)]
        with staged(Path(folder), inputs) as scratch:
            write_table(self.metrics, scratch / FILES[0])
            (scratch / FILES[1]).write_text(self._report(command).html(), encoding="utf-8", errors="replace")

    def _report(self, command: str) -> Report:
        graph = self._graph
        given = "; ".join(f"{name} is {described(value)}" for name, value in self._inputs.items())
        simulator = graph.example.use if graph.example else graph.name
        return Report(
            title=graph.title or graph.name,
            source=graph.source,
            about=graph.about,
            subject=f"No recording was given, so the input comes from {simulator}."
            if self.simulated
            else f"Input {given}.",
            simulated=self.simulated,
            scoreboard=self.scoreboard,
            cards=list(self._cards()),
            shared=self._shared,
            refused=self.refused,
            warnings=self.warnings,
            command=command,
            version=version("sigloom"),
        )

    def _cards(self) -> Iterable[Card]:
        plots = [plot for of_case in self._plots for plot in of_case.values()]
        pngs = iter(render_plots(plots, [probed.plot.title for probed in plots], CARD_WIDTH))
        for case, of_case in zip(self._cases, self._plots, strict=False):
            diagram = picture(case.circuit, "svg", titled=False)
            yield Card(case.label, case.changes or "No changes of its own.", diagram, [next(pngs) for _ in of_case])
