"""Comparisons, as Python programs make them."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence, Sized
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from sigloom.api.graph import Graph, PathLike, refuse_empty
from sigloom.api.saving import History
from sigloom.experiments.compare.experiment import Experiment, check_sweep_length, load_experiment
from sigloom.runtime.data.errors import InputError, listing
from sigloom.runtime.data.values import Value
from sigloom.runtime.execution.intake import accepted
from sigloom.runtime.language.document import from_python
from sigloom.runtime.language.loader import locate
from sigloom.runtime.language.model import GraphSpec
from sigloom.runtime.language.syntax import map_under

if TYPE_CHECKING:
    import pandas as pd

    from sigloom.experiments.compare.comparison import Comparison
    from sigloom.experiments.compare.recordings import RecordingSource
    from sigloom.formats.jumps import Jumps
    from sigloom.formats.options import ReadOptions

Inputs = Mapping[str, Value]
Several = Mapping[str, Inputs | PathLike] | Iterable[Inputs | PathLike]


def compare(
    subject: PathLike | Graph,
    inputs: Inputs | None = None,
    *,
    recordings: PathLike | Several | None = None,
    sheet: PathLike | pd.DataFrame | None = None,
    channels: Mapping[str, str] | None = None,
    rate: str | float | None = None,
    jumps: Jumps | None = None,
    orders: Literal["all"] | None = None,
    variants: Mapping[str, Mapping[str, Any]] | None = None,
    sweep: Mapping[str, str | Sequence[Any]] | None = None,
    seeds: int | None = None,
    set: Mapping[str, Any] | None = None,
    baseline: str | Mapping[str, Any] | None = None,
    metrics: str | Mapping[str, Any] | Sequence[str | Mapping[str, Any]] | None = None,
    better: Mapping[str, Literal["lower", "higher", "neither"]] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    chunk: int | None = None,
    **reading: Any,
) -> Comparison:
    """Run an experiment, or variants of a graph, side by side. With no inputs, the graph's example is used.

    `recordings` takes the place of `inputs`: a list, or a map by name, of files or of inputs, or else one folder or
    pattern. For files, `channels` is the command line's `--in`. `rate`, `jumps` and the other keywords of
    `sigloom.read`, such as `unit` and `first_row`, say how to read them. `sheet` takes the place of both: a CSV file, a
    workbook or a DataFrame with a row for each recording, as `sigloom.batch` takes it.
    `variants`, `sweep`, `seeds`, `baseline` and `better` mean what they do in an experiment's file, and override it.
    A sweep gives each name a list, or a range such as "2 to 4 by 0.5" or "20 Hz to 200 Hz in 5 log points".
    `metrics` picks the graph's by name, and adds others by a map from a name to a block, or to a function whose
    arguments are named after the graph's outputs: `["kept", {"peak": lambda clean: abs(clean.data).max()}]`.
    `jobs` processes, or the Dask cluster at `scheduler`, share out the recordings and seeds.
    """
    given = dict(locals())
    given |= given.pop("reading")
    from sigloom.experiments.batch.cohort import check_one_source, find_cohort
    from sigloom.experiments.compare import runner
    from sigloom.experiments.compare.metrics import with_metrics
    from sigloom.experiments.compare.sheets import sheet_recordings
    from sigloom.formats.options import ReadOptions

    if unknown := reading.keys() - vars(ReadOptions()).keys():
        raise TypeError(f"compare() got an unexpected keyword argument {min(unknown)!r}")
    if orders not in (None, "all") or (orders and variants):
        raise InputError("'orders' is \"all\", and takes the place of 'variants'. For chosen orders, give 'variants'.")
    if isinstance(subject, Mapping | list | tuple):
        raise InputError(
            "Give one graph, and the others as its edits: variants={'plain': {}, 'no_notch': {'drop': ['notch']}}."
        )
    experiment = Experiment(subject._circuit.spec) if isinstance(subject, Graph) else load_experiment(locate(subject))
    experiment = with_metrics(experiment, [metrics] if isinstance(metrics, str | Mapping) else metrics or ())
    for name, values in sweep.items() if isinstance(sweep, Mapping) else ():
        if isinstance(values, Sized) and not isinstance(values, str) and getattr(values, "shape", 1) != ():
            check_sweep_length(name, len(values))  # check first, since a huge `range` would be slow to turn into text
    settings = map_under("set", from_python(set))
    experiment = experiment.overridden(
        settings, bool(orders), variants=variants, sweep=sweep, seeds=seeds, baseline=baseline, better=better
    )
    chosen, notes = {port: str(choice) for port, choice in (channels or {}).items()}, []
    check_one_source(recordings is not None or inputs is not None, sheet is not None)
    if isinstance(recordings, str | os.PathLike):
        cohort = find_cohort([os.fspath(recordings)], chosen)
        recordings, notes = cohort.recordings, cohort.notes
    if sheet is None:
        sources = _recording_sources(inputs, recordings, chosen, ReadOptions(rate, jumps, **reading))
    else:
        sources, notes = sheet_recordings(sheet, experiment, chosen, ReadOptions(rate, jumps, **reading))
    for source in sources:
        refuse_empty(source.values, experiment.graph)
    comparison = runner.compare(experiment, sources, picked_graph, chunk, jobs=jobs, scheduler=scheduler)
    comparison.warnings[:0] = notes
    comparison.command = _call(given)
    return comparison


def picked_graph(spec: GraphSpec, inputs: Sequence[Path]) -> Graph:
    """A graph that a comparison picked. It is never saved over that comparison's `inputs`."""
    return Graph(spec, history=History(inputs=tuple(path.absolute() for path in inputs)))


def _recording_sources(
    inputs: Inputs | None,
    recordings: Several | None,
    channels: Mapping[str, str],
    options: ReadOptions,
) -> list[RecordingSource]:
    from sigloom.experiments.compare.recordings import GIVEN, SIMULATION, RecordingSource, file_recordings

    if recordings is None:
        if channels or options.without(["jumps"]).given:
            named = listing(["channels", *options.without(["jumps"]).given] if options.given else ["channels", "rate"])
            raise InputError(f"{named} are for files. Name those in 'recordings'.")
        if isinstance(inputs, list | tuple):
            raise InputError("'inputs' is one recording's, by name. Give several as recordings=[…].")
        if isinstance(inputs, str | os.PathLike):
            raise InputError(f"'inputs' are signals in memory. Name a file as recordings={os.fspath(inputs)!r}.")
        return [RecordingSource(SIMULATION) if inputs is None else RecordingSource(GIVEN, accepted(inputs))]
    if inputs is not None:
        raise InputError("Give 'inputs' for one recording or 'recordings' for several, not both.")
    items = list(recordings.values() if isinstance(recordings, Mapping) else recordings)
    if not items:
        raise InputError("'recordings' is empty. Give at least one, or leave it out to run the simulation.")
    if odd := [item for item in items if not isinstance(item, str | os.PathLike | Mapping)]:
        raise InputError(
            f'Each recording is a path, or inputs such as {{"emg": signal}}. Got a {type(odd[0]).__name__}.'
        )
    paths = [Path(item) for item in items if not isinstance(item, Mapping)]
    files = iter(file_recordings(paths, channels, options))
    sources = [
        RecordingSource(f"recording {number}", accepted(item)) if isinstance(item, Mapping) else next(files)
        for number, item in enumerate(items, 1)
    ]
    if isinstance(recordings, Mapping):
        return [replace(source, name=str(name)) for name, source in zip(recordings, sources, strict=True)]
    return sources


def _call(arguments: Mapping[str, Any]) -> str:
    """The call as text, for the report. Values in memory appear as their reprs, so it may not be runnable."""
    named = [f"{name}={value!r}" for name, value in arguments.items() if name != "subject" and value is not None]
    return f"sigloom.compare({', '.join([repr(arguments['subject']), *named])})"
