"""Running an experiment: a merged graph of its cases for each recording and seed, here or on other processes."""

from __future__ import annotations

import pickle
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial

from sigloom.experiments.compare.cases import Case
from sigloom.experiments.compare.comparison import Comparison, GraphMaker
from sigloom.experiments.compare.experiment import Experiment
from sigloom.experiments.compare.fairness import unequal_tests
from sigloom.experiments.compare.record import new_record
from sigloom.experiments.compare.recordings import RecordingSource
from sigloom.experiments.compare.runs import MAX_PLOTTED, Run, run_cases
from sigloom.experiments.compare.sheets import with_common_channels
from sigloom.experiments.compare.truths import check_truths, shared_files
from sigloom.experiments.parallel.executors import completed
from sigloom.runtime.data.errors import InputError, SigloomError, listing
from sigloom.runtime.execution.run import Progress, whole_number


def compare(
    experiment: Experiment,
    recordings: Sequence[RecordingSource],
    make_graph: GraphMaker,
    chunk: int | None = None,
    progress: Progress | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Comparison:
    """Run every case on each recording and seed. If nothing is random, as on most recordings, only one seed runs."""
    notes, record = [], new_record(experiment, recordings)
    if not recordings[0].simulated:
        swept, experiment = experiment.sweep, experiment.on_recordings()
        if idle := [name for name in swept if name not in experiment.sweep]:
            notes.append(f"The sweep of {listing(idle)} is left out, because it only changes the simulation.")
    cases, refused = experiment.runnable()
    experiment.check_baseline(refused)
    wanted = [name for name in experiment.chosen or experiment.graph.metrics if name not in experiment.functions]
    notes += [
        *check_truths(cases, recordings, wanted, [*experiment.chosen, experiment.ranked_by]),
        *shared_files(cases[0].circuit, recordings),
    ]
    if jobs is not None:
        jobs = whole_number(jobs, "jobs", least=1)
    elif not scheduler:
        jobs = 1
    runner = _Runner(experiment, cases, recordings, chunk, progress, jobs, scheduler)
    runs, on_channels = with_common_channels(runner.all_runs(), recordings)
    notes += on_channels
    ran = {label for run in runs for label in run.cases}
    for run in runs:
        for name, reason in run.refused.items():
            partly = any(name in (case.label, case.variant) for case in cases if case.label in ran)
            when = f"on {run.recording}" if len(recordings) > 1 else f"with seed {run.seed}"
            refused.setdefault(f"{name}, {when}" if partly else name, reason)
    experiment.check_baseline(refused)
    cases = [case for case in cases if case.label in ran]
    if not (experiment.graph.metrics or experiment.functions):
        notes.append("The graph has no 'metrics', so there are no numbers to compare.")
    notes += (
        f"{reason[0].upper()}{reason[1:]}, so the differences may come from the test. "
        "A graph parameter changes every block that reads it."
        for reason in unequal_tests(cases, wanted, recordings[0].simulated)
    )
    if len(cases) > MAX_PLOTTED:
        notes.append(f"The report draws only the first {MAX_PLOTTED} of the {len(cases)} cases.")
    failed = {each.name: str(runner.errors[each.name]) for each in recordings if each.name in runner.errors}
    warnings = [*_warnings(runs, cohort=len(recordings) > 1), *notes]
    on_example, copied = recordings[0].simulated, {each.name: each.member.copied for each in recordings if each.member}
    return Comparison(experiment, cases, runs, on_example, refused, failed, warnings, record, make_graph, copied)


@dataclass
class _Runner:
    experiment: Experiment
    cases: Sequence[Case]
    recordings: Sequence[RecordingSource]
    chunk: int | None
    progress: Progress | None
    jobs: int | None
    scheduler: str | None
    #: The error of each recording that failed, by name. The other recordings still run.
    errors: dict[str, SigloomError] = field(default_factory=dict)
    #: The finished runs, keyed by (recording's index, seed).
    _runs: dict[tuple[int, int], Run] = field(default_factory=dict)

    def all_runs(self) -> list[Run]:
        """The runs in the order of the recordings and seeds, however they were scheduled."""
        seeds = self.experiment.seeds
        # A simulation is nearly always random, so workers can start on all its seeds together. A recording runs
        # seed 0 first, which shows whether other seeds would give anything different.
        first_seeds = seeds if self.recordings[0].simulated and self._uses_workers else 1
        self._run([(index, seed) for index in range(len(self.recordings)) for seed in range(first_seeds)], plotted=0)
        random = [index for (index, seed), run in self._runs.items() if seed == 0 and run.random]
        self._run([(index, seed) for index in random for seed in range(first_seeds, seeds)], plotted=0)
        good = [index for index, recording in enumerate(self.recordings) if recording.name not in self.errors]
        if good and good[0] != 0:  # the first recording failed, so rerun the first good one for its plots
            self._run([(good[0], 0)], plotted=good[0])
        runs = [run for _, run in sorted(self._runs.items()) if run.recording not in self.errors]
        if not runs:
            reasons = [f"{recording.name}: {self.errors[recording.name]}" for recording in self.recordings]
            raise InputError("\n".join(["None of the recordings can be used.", *reasons]))
        return [run for run in runs if run.random or run.seed == 0]

    @property
    def _uses_workers(self) -> bool:
        return self.jobs != 1 or self.scheduler is not None

    def _run(self, keys: Sequence[tuple[int, int]], plotted: int) -> None:
        """Run each (recording's index, seed) of `keys`. Seed 0 of the recording at index `plotted` also gets plots."""
        if not keys:
            return
        if self._uses_workers and self.scheduler is None:
            self._check_functions()
        _, first_seed = keys[0]
        expected = len(self.recordings)
        if first_seed > 0 or self.recordings[0].simulated:
            expected *= self.experiment.seeds

        def report(share: float) -> None:
            if self.progress:
                self.progress(min(1, (len(self._runs) + share) / expected))

        run = partial(run_cases, self.experiment, self.cases, chunk=self.chunk)
        watcher = report if self.progress and not self._uses_workers else None
        tasks = {
            (index, seed): partial(run, self.recordings[index], seed, (index, seed) == (plotted, 0), progress=watcher)
            for index, seed in keys
        }
        with closing(completed(tasks, self.jobs, self.scheduler)) as outcomes:
            for key, outcome in outcomes:
                if isinstance(outcome, Run):
                    self._runs[key] = outcome
                elif isinstance(outcome, SigloomError) and len(self.recordings) > 1:
                    self.errors[self.recordings[key[0]].name] = outcome
                else:
                    raise outcome
                report(0)

    def _check_functions(self) -> None:
        for name, function in self.experiment.functions.items():
            try:
                pickle.dumps(function)
            except (pickle.PicklingError, AttributeError, TypeError):
                fix = "Define it with 'def' at the top of a module, or run one job."
                raise InputError(f"Metric {name!r} can't be sent to another process. {fix}") from None


def _warnings(runs: Sequence[Run], cohort: bool) -> Iterator[str]:
    recordings_by_warning: dict[str, dict[str, None]] = {}
    for run in runs:
        for sentence in run.warnings:
            recordings_by_warning.setdefault(sentence, {})[run.recording] = None
    everyone = {run.recording for run in runs}
    for sentence, recordings in recordings_by_warning.items():
        yield f"On {listing(recordings)}: {sentence}" if cohort and len(recordings) < len(everyone) else sentence
