"""The `batch` command, which runs one graph on many recordings."""

import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import closing
from itertools import filterfalse, islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from sigloom.cli import terminal
from sigloom.cli.options import Blocks, Drops, Format, GraphName, Methods, Order, Out, Settings, SheetFile
from sigloom.cli.reading import runs_recordings

if TYPE_CHECKING:
    from sigloom.experiments.batch.outcomes import Outcome
    from sigloom.experiments.batch.runner import Batch
    from sigloom.formats.options import ReadOptions

#: Exit statuses. Shells report Ctrl-C as 130, which is 128 + SIGINT.
SOME_FAILED, INTERRUPTED = 1, 130

Files = Annotated[
    list[str] | None,
    Argument(metavar="FILE", help='Recordings, folders of them, a pattern such as "data/**/*.edf", or @LIST.'),
]
CohortChoices = Annotated[
    list[str] | None,
    Option(
        "--in",
        metavar="PORT=CHANNEL",
        help="Feed an input, as in run. For a file beside each recording: PORT={stem}_flow.csv:CHANNEL, "
        "or PORT={stem/OLD/NEW}.edf:CHANNEL.",
    ),
]


@runs_recordings
def batch(
    graph: GraphName,
    files: Files = None,
    choices: CohortChoices = None,
    settings: Settings = None,
    *,
    sheet: SheetFile = None,
    reading: "ReadOptions",
    order: Order = None,
    drops: Drops = None,
    blocks: Blocks = None,
    file_format: Format = "csv",
    jobs: Annotated[
        int | None,
        Option("--jobs", "-j", min=1, metavar="N", help="The most at once. [default: what cores and memory allow]"),
    ] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")] = None,
    methods: Methods = False,
    out: Out = None,
) -> None:
    """Run a graph on many recordings. A rerun skips those that are finished."""
    from sigloom.cli.arguments import check_quotes, chosen_channels, edited_circuit
    from sigloom.experiments.batch.cohort import Cohort, check_one_source, find_cohort
    from sigloom.experiments.batch.report import write_report
    from sigloom.experiments.batch.runner import Batch, check_options
    from sigloom.experiments.batch.sheet.rows import read_sheet
    from sigloom.formats.staging import locked
    from sigloom.runtime.data.errors import InputError

    for file in files or ():
        check_quotes(Path(file), reading.rate, *settings or ())
    check_one_source(bool(files), bool(sheet))
    if not (files or sheet):
        raise InputError("Name the recordings after the graph, or give a sheet of them with --sheet.")
    circuit, chosen = edited_circuit(graph, settings, order, drops), chosen_channels(choices)
    folder = out or _default_folder(graph, circuit.spec.name)
    check_options(circuit, chosen, file_format.lower())
    found = read_sheet(sheet, circuit, chosen, reading) if sheet else find_cohort(files or (), chosen)
    terminal.warn(found.notes)
    with locked(folder):
        cohort = found.members(chosen, reading) if isinstance(found, Cohort) else found
        work = Batch(circuit, cohort, folder, file_format.lower())
        status = _run(work, jobs, scheduler)
        outcomes = list(work.outcomes.values())
        written, warnings = write_report(outcomes, work.layout, methods)
    terminal.warn(warnings)
    print(f"Wrote {', '.join(written)} to {folder}")
    print(_closing_line(outcomes, folder / written[0]))
    if not status and any(outcome.reason for outcome in outcomes):
        status = SOME_FAILED
    raise Exit(status)


def _default_folder(graph: str, name: str) -> Path:
    """The first default folder that no other graph has used. Cohorts can share it: each recording has a sub-folder."""
    from sigloom.experiments.run.default_folders import default_folders, notes_on
    from sigloom.experiments.run.provenance import RECORD, holds_other_graph

    def is_taken(folder: Path) -> bool:
        return any(holds_other_graph(record.parent, name) for record in islice(folder.glob(f"*/{RECORD}"), 1))

    folder = next(filterfalse(is_taken, default_folders(graph, "batch")))
    terminal.warn(notes_on(folder, usual=next(default_folders(graph, "batch"))))
    return folder


def _run(work: "Batch", jobs: int | None, scheduler: str | None) -> int:
    """Run the batch. Gives 0 if it reached the end, and else the exit status."""
    from sigloom.experiments.parallel.executors import ExecutorError

    try:
        with closing(work.run(jobs, scheduler)) as arriving:
            _show_progress(arriving, len(work.outcomes))
    except KeyboardInterrupt:
        return INTERRUPTED
    except ExecutorError as error:
        if not any(outcome.receipt and not outcome.reused for outcome in work.outcomes.values()):
            raise  # no recording was processed, so keep any earlier summary
        print(error, file=sys.stderr)
        return SOME_FAILED
    return 0


def _show_progress(outcomes: Iterable["Outcome"], total: int) -> None:
    """A bar on a terminal, and a line for each recording in a log. Failures show at once in both."""
    with terminal.progress_bar(f"{total:,} recording{'s' if total > 1 else ''}") as progress:
        if progress:
            progress(0)
        for number, outcome in enumerate(outcomes, 1):
            if progress:
                progress(number / total)
            if outcome.reason or not (progress or outcome.reused):
                line = f"[{number}/{total}] {outcome.name}: {outcome.status}. {outcome.reason}".rstrip()
                print(terminal.printable(line), file=sys.stderr, flush=True)


def _closing_line(outcomes: Sequence["Outcome"], summary: Path) -> str:
    statuses = Counter(outcome.status for outcome in outcomes)
    reused = sum(outcome.reused for outcome in outcomes)
    warned = sum(bool(outcome.receipt and outcome.receipt.warnings) for outcome in outcomes)
    details = [f"{count:,} {what}" for count, what in ((reused, "from earlier"), (warned, "with warnings")) if count]
    line = f"{statuses['ok']:,} of {len(outcomes):,} ok"
    if details:
        line += f" ({', '.join(details)})"
    line += "".join(f", {statuses[status]:,} {status}" for status in ("failed", "not run") if statuses[status])
    if statuses["not run"]:
        return f"Stopped: {line}. Repeat the command to go on."
    return f"{line}. See {summary}" if warned or statuses["failed"] else f"{line}."


COMMANDS = {"batch": batch}
