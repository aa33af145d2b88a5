"""What a comparison found, and the files that record it."""

from __future__ import annotations

import math
import os
import statistics
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from sigloom.diagrams.drawing import picture
from sigloom.diagrams.report import Card, Report, Standings
from sigloom.diagrams.schematic.look import Look
from sigloom.experiments.batch.members import CHANNEL
from sigloom.experiments.batch.tables import apart_from
from sigloom.experiments.compare.cases import Case, by_point
from sigloom.experiments.compare.charts import difference_charts, heat_maps, sweep_charts
from sigloom.experiments.compare.contest import Contest, contest
from sigloom.experiments.compare.experiment import COLUMNS, DIFFERENCE_COLUMNS, Experiment, shown
from sigloom.experiments.compare.fairness import caveat, check_one_test, conditions_of
from sigloom.experiments.compare.figures import figure_formats, paper_figures
from sigloom.experiments.compare.metrics import undirected
from sigloom.experiments.compare.ranking import Ranking, with_numbers
from sigloom.experiments.compare.record import FIGURES, FILES, RECORD, owned_files
from sigloom.experiments.compare.runs import Run
from sigloom.experiments.compare.scoreboard import scoreboard
from sigloom.experiments.compare.scores import Scores
from sigloom.experiments.compare.verdict import verdict
from sigloom.experiments.run.versions import versions
from sigloom.formats.ownership import delivery
from sigloom.formats.staging import locked
from sigloom.formats.writers.csv import write_frame
from sigloom.runtime.data.errors import InputError, listing, suggestion
from sigloom.runtime.language.model import GraphSpec

#: Makes a `Graph` from a spec and the files that saving it must not replace. It is passed in because this layer may not
#: import `Graph`.
GraphMaker = Callable[[GraphSpec, Sequence[Path]], Any]


class Comparison:
    """The result of `sigloom.compare`."""

    def __init__(
        self,
        experiment: Experiment,
        cases: Sequence[Case],
        runs: Sequence[Run],
        on_example: bool,
        refused: dict[str, str],
        failed: dict[str, str],
        warnings: list[str],
        record: Mapping[str, Any],
        make_graph: GraphMaker,
        copied: Mapping[str, Mapping[str, str]] | None = None,
    ) -> None:
        """`copied` has the cells of a sheet that go beside each recording's metrics."""
        self._experiment, self._cases, self._runs = experiment, cases, runs
        self._on_example, self._record, self._make_graph = on_example, record, make_graph
        #: Whether the input is simulated, or a variant adds simulated signal to the recording.
        self.simulated = any(run.simulated for run in runs)
        #: The variants that can't run, each with the reason.
        self.refused = refused
        #: The recordings that were left out, each with the reason.
        self.failed = failed
        self.warnings = warnings
        #: The command that the report shows for repeating the comparison.
        self.command = ""
        #: The variant that the others are measured against.
        self.baseline = experiment.baseline_variant() or cases[0].variant
        self._scores = Scores(cases, runs, self.baseline, experiment.baseline_point())
        #: A row for each recording, seed, variant, point of the sweep, metric and channel, as in metrics.csv.
        self.metrics = self._table(self._readings(), COLUMNS)
        headings = [each for each in next(iter(copied.values())) if each != CHANNEL] if copied else []
        for each, name in apart_from(self.metrics.columns, headings).items():
            self.metrics[name] = [(copied or {})[recording][each] for recording in self.metrics["recording"]]
        #: A row for each metric of each case but the baseline, as in differences.csv.
        self.differences = self._table(self._differences(), DIFFERENCE_COLUMNS)
        self.scoreboard = scoreboard(self._scores)
        measured = {*experiment.chosen, *(heading.name for heading in self._scores.headings)}
        left_out = [name for name in experiment.graph.metrics if experiment.chosen and name not in measured]
        found = verdict(self._scores, on_example, left_out)
        #: The findings in words, for printing.
        self.verdict = replace(found, headline=found.headline + caveat(self._scores, on_example))
        #: The ranking that is printed and reported, if there is one metric to rank by and more than one case.
        self.standings: Standings | None = None
        if len(cases) > 1 and (experiment.ranked_by or len(self._scores.headings) == 1):
            try:
                self.standings = self.ranking().standings
            except InputError as error:
                if experiment.ranked_by:
                    self.warnings.append(str(error))

    def ranking(self, metric: str | None = None) -> Ranking:
        """Every variant at every point of the sweep, best first by `metric`. A lone metric needn't be named.

        Scores are means over the recordings or seeds, the channels, and any sweep of the simulation.
        """
        headings = {heading.name: heading for heading in self._scores.headings}
        name = metric or self._experiment.ranked_by or (next(iter(headings)) if len(headings) == 1 else "")
        if not headings or (name not in headings and name in self._experiment.graph.metrics):
            fix = "A metric is left out if it isn't chosen, or if it needs a truth that the recording lacks."
            raise InputError(
                f"There is no ranking, because {repr(name) if name else 'a metric'} wasn't measured. {fix}"
            )
        if not name:
            raise InputError(f"A ranking is by one metric. Name {listing(headings, 'or')}.")
        if name not in headings:
            raise InputError(f"There is no metric {name!r} to rank by. {suggestion(str(name), headings)}")
        if not headings[name].better:
            raise undirected(name)
        check_one_test(self._cases, name, self._on_example)
        conditions = conditions_of(self._cases, name, self._on_example)
        contests: dict[str, Contest] = {
            each: contest(self._cases, self._runs, heading, conditions)
            for each, heading in headings.items()
            if heading.better
        }
        own = contests.pop(name)
        flat = [case for case in self._cases if any(case.label in run.flat for run in self._runs)]
        return Ranking(own, list(contests.values()), conditions, self._scores.paired_by, self._on_example, flat)

    def best(self, metric: str | None = None) -> Any:
        """The winner of `ranking(metric)`, as a `Graph`. See the ranking for whether others are as good."""
        ranking = self.ranking(metric)
        spec = self._experiment.spec_of(ranking.choice)
        where = "a simulation" if self._on_example else f"{self._scores.recordings} recording(s)"
        about = f"Ranked by {ranking.metric} on {where}: {ranking.standings.headline}"
        return self._make_graph(replace(spec, about=f"{spec.about.rstrip()} {about}".lstrip()), self._inputs())

    def _inputs(self) -> list[Path]:
        graphs = [path for case in self._cases for path in case.circuit.files]
        return list(dict.fromkeys([*(path for run in self._runs for path in run.files), *graphs]))

    def __repr__(self) -> str:
        return f"<{'Simulated comparison' if self.simulated else 'Comparison'}: {self.verdict.headline}>"

    def _table(self, rows: Iterator[Mapping[str, Any]], columns: Sequence[str]) -> pd.DataFrame:
        swept = list(map(str, self._experiment.sweep))
        return with_numbers(pd.DataFrame(list(rows), columns=[*columns[:4], *swept, *columns[4:]]), swept)

    def _readings(self) -> Iterator[dict[str, Any]]:
        cases = {case.label: case for case in self._cases}
        for run in self._runs:
            for reading in run.readings:
                case, heading = cases[reading.case], reading.heading
                measured = (case.variant, heading.name, reading.value, heading.unit)
                origin = (run.seed, reading.channel, reading.simulated, run.recording)
                yield dict(zip(COLUMNS, (*measured, *origin), strict=True), **case.point)

    def _differences(self) -> Iterator[dict[str, Any]]:
        for group in self._scores.groups:
            for rival, score in ((each, score) for each in group.rivals for score in each.scores):
                assert group.baseline
                found, heading = score.difference, score.heading
                if score.pairs:
                    means = [statistics.fmean(side) for side in zip(*score.pairs, strict=True)]
                else:
                    means = [math.nan, math.nan]
                what = (rival.case.variant, heading.name, found.mean, heading.unit, group.channel, group.baseline.name)
                interval = (found.low, found.high, found.count, self._scores.paired_by)
                row = (*what, *means, *interval, found.p_value, score.p_adjusted, score.finding)
                yield dict(zip(DIFFERENCE_COLUMNS, row, strict=True), **rival.case.point)

    def save(
        self, folder: str | os.PathLike[str], *, command: str = "", figures: str | Sequence[str] = ()
    ) -> list[str]:
        """Write metrics.csv, differences.csv and report.html, which shows `command` as the way to run it again.

        `figures` names formats, of "svg", "pdf" and "png", in which to put every plot and diagram in figures/.
        Returns notes on what became of an earlier comparison's files.
        """
        out, formats, report = Path(folder), figure_formats(figures), self._report(command or self.command)
        with locked(out), delivery(out / RECORD, owned_files(out), self._inputs()) as results:
            write_frame(self.metrics, results.scratch / FILES[0])
            write_frame(self.differences, results.scratch / FILES[1])
            (results.scratch / FILES[2]).write_text(report.html(), encoding="utf-8", errors="replace")
            (results.scratch / FIGURES).mkdir()
            for name, content in paper_figures(report, self._cases, formats):
                (results.scratch / FIGURES / name).write_bytes(content)
            notes = results.prepare(remove_leftovers=True)
            results.publish(self._record)
        return notes

    def _report(self, command: str) -> Report:
        graph, first, scores = self._experiment.graph, self._runs[0], self._scores
        recordings = {run.recording: run.inputs for run in self._runs}
        if self._on_example:
            subject = (
                f"No recording was given, so the input comes from {graph.example.use if graph.example else graph.name}."
            )
        else:
            subject = f"{len(recordings)} recordings." if len(recordings) > 1 else f"Input {first.inputs}."
            if self.simulated:
                subject += " The graph adds simulated signal."
        drawn = [case for case in by_point(self._cases) if case.label in first.pictured]
        first_of_variant = {case.variant: case for case in reversed(drawn)}
        cards = [
            Card(shown(case.label), case.edited_by.changes, picture(case.circuit, "svg", Look(titled=False)))
            for case in drawn
            if case is first_of_variant[case.variant]
        ]
        sweeps = {str(name): list(sweep_charts(scores, name)) for name in self._experiment.sweep}
        maps, maps_left_out = heat_maps(scores, self._on_example)
        plotted = [first.recording] if len(recordings) > 1 else []
        if scores.seeds > 1:
            plotted.append("the first seed")
        return Report(
            title=graph.title or graph.name,
            source=graph.source,
            about=graph.about,
            subject=subject,
            simulated=self.simulated,
            recordings=recordings if len(recordings) > 1 else {},
            plotted=", ".join(plotted),
            verdict=self.verdict,
            standings=self.standings,
            scoreboard=self.scoreboard,
            baseline=next((group.baseline.name for group in scores.groups if group.baseline), self.baseline),
            differences=list(difference_charts(scores)),
            sweeps={name: charts for name, charts in sweeps.items() if charts},
            heat_maps=maps,
            maps_left_out=maps_left_out,
            cards=cards,
            signals={shown(case.label): first.pictured[case.label] for case in drawn},
            responses=first.responses,
            shared=self._experiment.shared,
            refused={shown(label): reason for label, reason in self.refused.items()},
            failed=self.failed,
            warnings=self.warnings,
            command=command,
            versions=versions(),
        )
