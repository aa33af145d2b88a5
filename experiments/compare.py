"""Running an experiment's cases side by side, as one merged graph for each seed."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from sigloom.blocks.measures.metric import Metric
from sigloom.diagrams.plots import ProbedPlot, probe_plots
from sigloom.diagrams.report import Heading
from sigloom.experiments.comparison import Comparison
from sigloom.experiments.experiment import Case, Experiment, for_all
from sigloom.runtime.circuit import METRICS, child
from sigloom.runtime.errors import fault, listing
from sigloom.runtime.execution import Execution, Progress
from sigloom.runtime.planner import Planner
from sigloom.runtime.sinks import Collector
from sigloom.runtime.values import Value

#: Only so many cases get plots, which keeps a large sweep's report small.
MOST_PLOTTED = 24


class _Trial:
    """One case with one seed, planned and with its sinks attached."""

    def __init__(self, case: Case, seed: int, execution: Execution, plotted: bool) -> None:
        self.case = case
        self.seed = seed
        self.planner: Planner = execution.planner(case.circuit, seed)
        self.metrics: dict[str, Collector] = {}
        taps = self.planner.taps(case.circuit.metrics, "metric")
        self.measured = tuple(tap.address for tap in taps.values())
        for name, tap in taps.items():
            if tap.type.axis:
                message = f"metric {name!r} must be one number, but has one for each {tap.type.axis.name}."
                raise fault(f"{message} Make it an output instead.", case.circuit.metrics[name].where)
            self.metrics[name] = Collector(tap.type)
            execution.send(tap, self.metrics[name])
        self.plots: dict[str, ProbedPlot] = probe_plots(self.planner, execution.send) if plotted else {}

    def rows(self) -> Iterator[dict[str, Any]]:
        for name, collector in self.metrics.items():
            wire = collector.type
            for channel, value in zip(wire.channels, collector.value(channel_axis=True).data, strict=True):
                measured = {"variant": self.case.variant, "metric": name, "value": float(value), "unit": wire.unit}
                origin = {"seed": self.seed, "channel": channel, "simulated": self.planner.simulated}
                yield measured | dict(self.case.point) | origin

    def headings(self) -> Iterator[Heading]:
        for name, collector in self.metrics.items():
            part = self.case.circuit.parts[child(METRICS, name)]
            meaning = part.entry.label or (
                part.block.summary() if part.block else part.graph.title if part.graph else ""
            )
            yield Heading(
                name, collector.type.unit, part.block.better if isinstance(part.block, Metric) else "", meaning
            )


def _twins(trials: Sequence[_Trial]) -> Iterator[str]:
    """A note on cases that come to the same blocks, such as a sweep of something that nothing reads."""
    alike: dict[object, list[str]] = {}
    for trial in trials:
        alike.setdefault(trial.measured, []).append(trial.case.label)
    for measured, labels in alike.items():
        if measured and len(labels) > 1:
            yield f"{listing(labels)} measure the same thing: what differs between them reaches no metric."


def compare(
    experiment: Experiment,
    inputs: Mapping[str, Value] | None,
    chunk: int | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Where nothing is random, as on most recordings, there is one run whatever the experiment's seeds."""
    cases, seeds, seed = experiment.cases(), experiment.seeds, 0
    trials: list[_Trial] = []
    general: list[str] = []
    said: dict[str, dict[str, None]] = {}
    while seed < seeds:
        execution = Execution(inputs, chunk)
        plotted = MOST_PLOTTED if seed == 0 else 0
        planned = for_all(
            [(case.variant, partial(_Trial, case, seed, execution, n < plotted)) for n, case in enumerate(cases)]
        )
        if not any(node.seed for trial in planned for node in trial.planner.nodes.values()):
            seeds = 1

        def report(share: float, done: int = seed, of: int = seeds) -> None:
            if progress:
                progress((done + share) / of)

        execution.run([trial.planner for trial in planned], report)
        general = execution.input_warnings()
        for trial in planned:
            for sentence in (*trial.planner.notes, *execution.block_warnings(trial.planner)):
                said.setdefault(sentence, {})[trial.case.label] = None
        trials += planned
        seed += 1
    for sentence, labels in said.items():
        general.append(sentence if len(labels) == len(cases) else f"In {'; '.join(labels)}: {sentence}")
    general += _twins(trials[: len(cases)])
    if not experiment.graph.metrics:
        general.append("The graph has no 'metrics', so there are no numbers to compare.")
    if len(cases) > MOST_PLOTTED:
        general.append(f"The report draws the first {MOST_PLOTTED} of the {len(cases)} cases.")
    return Comparison(
        experiment,
        cases,
        rows=[row for trial in trials for row in trial.rows()],
        headings=list({heading.name: heading for trial in trials for heading in trial.headings()}.values()),
        plots=[trial.plots for trial in trials[: min(len(cases), MOST_PLOTTED)]],
        inputs=execution.inputs,
        warnings=general,
    )
