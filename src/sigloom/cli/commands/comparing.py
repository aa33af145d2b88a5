"""The `compare` command, which runs a graph's variants side by side."""

from collections.abc import Callable
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from sigloom.cli import terminal
from sigloom.cli.options import Blocks, Choices, Out, Settings, SheetFile, Subject
from sigloom.cli.reading import reads_files

if TYPE_CHECKING:
    from sigloom.formats.options import ReadOptions

Many = list[str] | None
METRIC_EXAMPLE = '"hum={use: residual_hum, in: clean, freq: 150 Hz}"'
RANGE_EXAMPLES = '"NAME=2 to 4 by 0.5", "NAME=20 Hz to 200 Hz in 5 log points"'


class Orders(StrEnum):
    all = "all"


def _reads_two_devices(command: Callable[..., None]) -> Callable[..., None]:
    return reads_files(command, "offset")


@_reads_two_devices
def compare(
    subject: Subject,
    files: Annotated[
        Many, Argument(metavar="FILE", help="Recordings, folders, a pattern or @LIST. With none, the simulation.")
    ] = None,
    choices: Choices = None,
    settings: Settings = None,
    *,
    sheet: SheetFile = None,
    reading: "ReadOptions",
    orders: Annotated[Orders | None, Option(help="Compare every order of the graph's chain.")] = None,
    sweep: Annotated[
        Many, Option(metavar="NAME=A,B", help=f"Try each of these values, or a range: {RANGE_EXAMPLES}.")
    ] = None,
    seeds: Annotated[int | None, Option(min=1, metavar="N", help="How many simulations to run.")] = None,
    baseline: Annotated[
        str | None,
        Option(
            metavar="VARIANT|NAME=VALUE",
            help="The variant or sweep point that the others are measured against. [default: the first]",
        ),
    ] = None,
    metrics: Annotated[
        Many,
        Option(
            "--metric", metavar="NAME", help=f"Measure only these, or add one: {METRIC_EXAMPLE}. One gives a ranking."
        ),
    ] = None,
    better: Annotated[Many, Option(metavar="METRIC=WAY", help="Which way is better: lower, higher or neither.")] = None,
    save_best: Annotated[
        Path | None, Option(metavar="FILE", help="Write the winner on the one --metric as a graph.")
    ] = None,
    figures: Annotated[Many, Option(metavar="svg,pdf", help="Also save each plot and diagram, for a paper.")] = None,
    jobs: Annotated[
        int | None,
        Option("--jobs", "-j", min=1, metavar="N", help="How many recordings or seeds at once. [default: 1]"),
    ] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run them on this Dask cluster.")] = None,
    out: Out = None,
    blocks: Blocks = None,
) -> None:
    """Run variants of a graph side by side, and write metrics.csv, differences.csv and report.html."""
    from sigloom.api.comparing import picked_graph
    from sigloom.cli.arguments import (
        check_not_graphs,
        check_quotes,
        chosen_channels,
        comma_separated,
        command_line,
        pairs,
        setting_values,
    )
    from sigloom.cli.scores import print_comparison
    from sigloom.cli.winner import check_save_best
    from sigloom.experiments.batch.cohort import Cohort, check_one_source, find_cohort
    from sigloom.experiments.compare import runner
    from sigloom.experiments.compare.experiment import load_experiment
    from sigloom.experiments.compare.figures import figure_formats
    from sigloom.experiments.compare.metrics import with_metrics
    from sigloom.experiments.compare.record import FIGURES, FILES, check_folder, holds_other_comparison
    from sigloom.experiments.compare.recordings import file_recordings
    from sigloom.experiments.compare.sheets import sheet_recordings
    from sigloom.experiments.run.default_folders import claimed, default_folders
    from sigloom.runtime.data.errors import InputError
    from sigloom.runtime.language.loader import locate

    check_not_graphs(files)
    check_one_source(bool(files), bool(sheet))
    if sweep and "to" in (files or ()) and not Path("to").exists():
        raise InputError(f"There is no file 'to'. If it is part of a range, add quotes: --sweep {RANGE_EXAMPLES}.")
    for file in files or ():
        check_quotes(Path(file), reading.rate, *settings or (), *sweep or ())
    formats, chosen = figure_formats(figures or ()), chosen_channels(choices)
    names = [name for text in metrics or () if "=" not in text for name in comma_separated(text)]
    defined = [text for text in metrics or () if "=" in text]
    pairs(defined, "--metric", METRIC_EXAMPLE)  # only checks the syntax, so that an error names --metric
    experiment = with_metrics(load_experiment(locate(subject)), [*names, setting_values(defined)])
    swept = {name: _swept(text) for name, text in pairs(sweep, "--sweep", "gate.threshold=2,3").items()}
    directions = pairs(better, "--better", "flips=lower")
    experiment = experiment.overridden(
        setting_values(settings), bool(orders), sweep=swept, seeds=seeds, baseline=baseline, better=directions
    )
    if sheet:
        recordings, on_sheet = sheet_recordings(sheet, experiment, chosen, reading)
        cohort = Cohort([each.file for each in recordings if each.file], on_sheet)
    else:
        cohort = find_cohort(files, chosen) if files else Cohort([], [])
        recordings = file_recordings(cohort.recordings, chosen, reading)
    if len(recordings) > 1:
        defaults = default_folders(subject, f"{len(recordings)}-recordings")
    else:
        defaults = default_folders(subject, recordings[0].file or "simulated")
    typed = [subject, *(files or ())]
    holds_other = partial(holds_other_comparison, experiment=experiment, recordings=recordings, arguments=typed)
    with claimed(out, defaults, holds_other) as (folder, notes), terminal.progress_bar("Comparing") as progress:
        check_folder(folder, experiment, formats, cohort.recordings)
        if save_best:
            check_save_best(save_best, experiment, recordings)
        comparison = runner.compare(
            experiment, recordings, picked_graph, progress=progress, jobs=jobs, scheduler=scheduler
        )
        comparison.warnings[:0] = cohort.notes
        notes += comparison.save(folder, command=command_line(), figures=formats)
    print_comparison(experiment.graph.title or subject, comparison)
    print()
    terminal.warn([*comparison.warnings, *notes])
    terminal.warn(f"{name} is left out. {reason}" for name, reason in comparison.failed.items())
    written = [*FILES, f"{FIGURES}/"] if formats else FILES
    print(f"Wrote {', '.join(written)} to {folder}. Open {folder / FILES[-1]}")
    if save_best:
        comparison.best().save(save_best)  # `save` logs its own note if it has to rename an existing file
        print(terminal.printable(f"Wrote {comparison.ranking().winner!r} to {save_best}"))
    if comparison.failed:
        raise Exit(1)


def _swept(text: str) -> str | list[str]:
    """Split a `--sweep` value into a list. A lone range stays text, so that its mistakes get a range's error."""
    from sigloom.cli.arguments import comma_separated
    from sigloom.experiments.compare.ranges import looks_like_range

    items = comma_separated(text)
    return text if items == [text] and looks_like_range(text) else items


COMMANDS = {"compare": compare}
