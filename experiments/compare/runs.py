"""One run: every case on one recording with one seed, as one merged graph. It may happen in another process."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from sigloom.diagrams.report import Heading
from sigloom.diagrams.report_probes import Pictured, ReportProbes
from sigloom.experiments.compare.cases import (
    MOST_NAMED,
    Case,
    as_unrunnable,
    by_point,
    shared_precedence,
    try_cases,
)
from sigloom.experiments.compare.experiment import Experiment, shown
from sigloom.experiments.compare.metrics import probe_metrics
from sigloom.experiments.compare.recordings import RecordingSource
from sigloom.experiments.response.overlay import compared_responses
from sigloom.experiments.run.markup import Markup
from sigloom.experiments.run.provenance import described, files_of
from sigloom.runtime.data.chunks import Array
from sigloom.runtime.data.errors import GraphError, listing
from sigloom.runtime.data.values import Value
from sigloom.runtime.execution.intake import accepted
from sigloom.runtime.execution.run import Execution, Progress
from sigloom.runtime.execution.sinks import Sink
from sigloom.runtime.planning.program import PlannedWire

#: The most cases that get plots. A practical limit on a report's size, which fits every order of four stages.
MAX_PLOTTED = 24
#: An output is flat if its range is at most this share of the input's. Filtering a constant leaves rounding errors of
#: about 1e-14, and an output in volts from an input in microvolts has 1e-6 times its gain.
FLAT = 1e-10


@dataclass(frozen=True)
class Reading:
    #: The case's label.
    case: str
    heading: Heading
    channel: str
    value: float
    #: Whether this is the metric's only channel, in which case reports leave its name out.
    alone: bool
    #: Whether the input is simulated, or the case adds simulated signal to the recording.
    simulated: bool = False


@dataclass(frozen=True)
class Run:
    recording: str
    seed: int
    #: The labels of the cases that ran.
    cases: list[str]
    readings: list[Reading]
    pictured: dict[str, Pictured]
    refused: dict[str, str]
    warnings: list[str]
    #: Whether another seed could give other results.
    random: bool
    #: Whether any case is wholly or partly simulated.
    simulated: bool
    #: A description of the inputs, for the report.
    inputs: str
    files: list[Path]
    #: A PNG of the cases' responses, if they are all linear.
    responses: bytes | None = None
    #: The labels of the cases whose main output is flat.
    flat: Sequence[str] = ()
    #: The name and the channels of the input that has the most, or of the first among equals.
    widest_input: tuple[str, Sequence[str]] = ("", ())


class _Range:
    """A sink that keeps the least and greatest sample of each channel."""

    least = greatest = np.array(np.nan)

    def write(self, chunk: Array) -> None:
        self.least = np.fmin(self.least, np.fmin.reduce(chunk, initial=np.nan))
        self.greatest = np.fmax(self.greatest, np.fmax.reduce(chunk, initial=np.nan))

    def close(self) -> None:
        pass

    @property
    def width(self) -> float:
        """The widest range of any channel. NaN if there were no samples."""
        return float(np.fmax.reduce(self.greatest - self.least, axis=None))


class _PlannedCase:
    """One planned case. Its sinks are held in `sinks` and attached later, so that a case that fails attaches none."""

    def __init__(
        self, experiment: Experiment, case: Case, execution: Execution, seed: int, probes: ReportProbes | None
    ) -> None:
        self.case, self.label = case, case.label
        self.sinks: dict[Sink, PlannedWire] = {}
        with as_unrunnable():
            self.planner = execution.planner(case.circuit, seed)
        with as_unrunnable(case.edited_by.rearranges):
            self.metrics = probe_metrics(experiment, self.planner, self._send)
            self.pictured = probes.attach(self.planner, self._send) if probes else None
        self.output = self._range_of(self.planner.planned_outputs().get(next(iter(case.circuit.outputs), "")))
        self.input = self._range_of(next(iter(self.planner.planned_inputs()), None))

    def _range_of(self, wire: PlannedWire | None) -> _Range:
        sink = _Range()
        if wire and wire.type.kind == "signal":
            self._send(wire, sink)
        return sink

    def _send(self, wire: PlannedWire, sink: Sink) -> None:
        self.sinks[sink] = wire

    def readings(self, renamed: Mapping[tuple[str, ...], tuple[str, ...]]) -> Iterator[Reading]:
        for metric in self.metrics:
            channels, values = metric.read()
            for channel, value in zip(renamed.get(channels, channels), values, strict=True):
                yield Reading(self.label, metric.heading, channel, value, len(channels) == 1, self.planner.is_made_up)


class _Stopped(GraphError):
    """A block gave up part-way, as an adaptive filter does when it diverges."""


def run_cases(
    experiment: Experiment,
    cases: Sequence[Case],
    recording: RecordingSource,
    seed: int,
    plotted: bool,
    chunk: int | None,
    progress: Progress | None,
) -> Run:
    """Run the cases as one merged graph.

    A case that fails part-way stops them all. Each is then run alone to find those that fail, and the rest are rerun.
    """
    if recording.member and recording.member.settings:
        own = {case.label: case for case in experiment.with_settings(recording.member.settings).runnable()[0]}
        cases = [own[case.label] for case in cases if case.label in own]
    run = partial(_merged_run, experiment, recording=recording, seed=seed, chunk=chunk)
    try:
        return run(cases, plotted=plotted, progress=progress)
    except _Stopped as stopped:
        if len(cases) == 1:
            raise GraphError(*stopped.faults) from None
        failing = {}
        for case in cases:
            try:
                run([case], plotted=False, progress=None)
            except GraphError as error:
                failing[case.label] = " ".join(found.message for found in error.faults)
        if len(failing) in (0, len(cases)):
            raise GraphError(*stopped.faults) from None
    rest = run([case for case in cases if case.label not in failing], plotted=plotted, progress=progress)
    return replace(rest, refused=rest.refused | failing)


def _merged_run(
    experiment: Experiment,
    cases: Sequence[Case],
    recording: RecordingSource,
    seed: int,
    plotted: bool,
    chunk: int | None,
    progress: Progress | None,
) -> Run:
    inputs, file_warnings = recording.opened(cases[0].circuit)
    cases, markup = _corrected(cases, inputs, recording)
    execution, probes = Execution(inputs, chunk, markup.excluded), ReportProbes()
    drawn = {case.label: probes for case in by_point(cases)[:MAX_PLOTTED]} if plotted else {}
    attempts = [
        (case, partial(_PlannedCase, experiment, case, execution, seed, drawn.get(case.label))) for case in cases
    ]
    planned, refused = try_cases(attempts)
    for sink, wire in {sink: wire for each in planned for sink, wire in each.sinks.items()}.items():
        execution.send(wire, sink)
    try:
        execution.run([each.planner for each in planned], progress)
    except GraphError as error:
        raise _Stopped(*error.faults) from None
    renamed = _as_main_channels(list(experiment.graph.inputs), execution.inputs)
    return Run(
        recording.name,
        seed,
        cases=[each.label for each in planned],
        readings=[reading for each in planned for reading in each.readings(renamed)],
        pictured={each.label: each.pictured for each in planned if each.pictured},
        refused=refused,
        warnings=[
            *file_warnings,
            *markup.warnings,
            *execution.input_warnings(),
            *_case_warnings(planned, execution),
            *_equivalent_case_notes(planned),
        ],
        random=any(node.seed for each in planned for node in each.planner.nodes.values()),
        simulated=any(each.planner.is_made_up for each in planned),
        inputs="; ".join(f"{name} is {described(value)}" for name, value in execution.inputs.items()),
        files=[*files_of(execution.inputs), *markup.files],
        widest_input=max(
            ((str(port), inputs[port].type.channels) for port in experiment.graph.inputs if port in inputs),
            key=lambda each: len(each[1]),
            default=("", ()),
        ),
        flat=[each.label for each in planned if each.output.width <= FLAT * np.nan_to_num(each.input.width)],
        # This comes last, since it may plan blocks that no metric needs.
        responses=compared_responses({shown(each.label): each.planner for each in planned}) if plotted else None,
    )


def _corrected(
    cases: Sequence[Case], inputs: Mapping[str, Value], recording: RecordingSource
) -> tuple[list[Case], Markup]:
    """The cases with the recording's corrections in them, and what those leave out of the inputs."""
    markup, corrected = Markup(cases[0].circuit, inputs), list(cases)
    if corrections := recording.options.given.get("corrections"):
        for index, case in enumerate(cases):
            with suppress(GraphError):  # raised again when the case is planned, where it may be excused
                markup = Markup(case.circuit, accepted(inputs), corrections=corrections)
                corrected[index] = replace(case, circuit=markup.circuit)
    return corrected, markup


def _as_main_channels(ports: Sequence[str], inputs: Mapping[str, Value]) -> dict[tuple[str, ...], tuple[str, ...]]:
    """Maps each input's channel names to the main input's, if both have the same number of channels.

    Blocks pair channels by position, so a metric of a side input is reported under the main input's channel names.
    """
    main = next((inputs[port].type.channels for port in ports if port in inputs), ())
    return {value.type.channels: main for value in inputs.values() if len(value.type.channels) == len(main)}


def _case_warnings(planned: Sequence[_PlannedCase], execution: Execution) -> Iterator[str]:
    labels_by_warning: dict[str, dict[str, None]] = {}
    for each in planned:
        for sentence in (*each.planner.notes, *execution.block_warnings(each.planner)):
            labels_by_warning.setdefault(sentence, {})[each.label] = None
    for sentence, labels in labels_by_warning.items():
        if len(labels) == len(planned):
            yield sentence
        else:
            rule = shared_precedence(labels, [each.case for each in planned]) if len(labels) > MOST_NAMED else ""
            yield f"In {rule or '; '.join(map(shown, labels))}: {sentence}"


def _equivalent_case_notes(planned: Sequence[_PlannedCase]) -> Iterator[str]:
    """Notes on cases whose metrics come from identical blocks, as in a sweep of a parameter that nothing reads."""
    alike: dict[object, list[str]] = {}
    for each in planned:
        alike.setdefault(tuple(metric.addresses for metric in each.metrics), []).append(each.label)
    for measured, labels in alike.items():
        if measured and len(labels) > 1:
            yield f"{listing(map(shown, labels))} measure the same thing: what differs between them reaches no metric."
