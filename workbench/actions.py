"""What the page can ask the workbench to do. Each action's arguments are checked against its signature."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, validate_call

from sigloom.experiments.batch.members import with_settings
from sigloom.experiments.run.binding import Binding
from sigloom.experiments.run.options import RunOptions
from sigloom.formats.timed_rows import LONGEST_SECONDS
from sigloom.runtime.data.errors import InputError, SigloomError, suggestion
from sigloom.runtime.language.circuit import TOP
from sigloom.workbench.bench import Bench
from sigloom.workbench.commands import OrderComparison
from sigloom.workbench.editing import journal
from sigloom.workbench.editing.changes import Change, revised
from sigloom.workbench.editing.checking import faults_of, refuse_bad_wiring
from sigloom.workbench.editing.document import Document
from sigloom.workbench.review.batches import ReviewedBatch, sheet_for
from sigloom.workbench.review.marking import Table
from sigloom.workbench.signals.scope import MOST_SHOWN
from sigloom.workbench.signals.sources import ChosenSource

ACTIONS: dict[str, Callable[..., None]] = {}
Seconds = Annotated[float, Field(ge=0, lt=LONGEST_SECONDS)]


def action(function: Callable[..., None]) -> Callable[..., None]:
    ACTIONS[function.__name__] = validate_call(config=ConfigDict(arbitrary_types_allowed=True))(function)
    return function


@action
def open_graph(bench: Bench, name: str | None) -> None:
    """With no name, a new graph."""
    taken = journal.unsaved_names()
    names = (f"untitled{number or ''}.yaml" for number in range(10**6))
    document = Document(name or next(each for each in names if each not in taken and not Path(each).exists()))
    bench.document, bench.level, bench.comparison = document, TOP, None
    bench.scope.clear()
    bench.scope.shown = None


@action
def type_in(bench: Bench, file: str, text: str, was: str) -> None:
    if file != bench.draft.file.name:
        raise InputError(f"Another page has opened {bench.opened.name}, so what was typed for {file} is not taken.")
    bench.opened.type_in(text, was)


@action
def change(bench: Bench, change: Change) -> None:
    text, wired, note = revised(bench.draft, change)
    draft = bench.draft.rewritten(text)
    if wired is not None:
        refuse_bad_wiring(wired, draft, bench.faults, faults_of(draft, bench.scope.input_types))
    bench.opened.change(draft)
    if note:
        bench.tell(note)


@action
def undo(bench: Bench) -> None:
    bench.opened.undo()


@action
def redo(bench: Bench) -> None:
    bench.opened.redo()


@action
def revert(bench: Bench) -> None:
    bench.opened.revert()


@action
def save(bench: Bench, name: str | None = None) -> None:
    bench.opened.save(name)
    bench.tell(f"Saved {bench.opened.name}.")


@action
def open_level(bench: Bench, path: str) -> None:
    bench.level = path


@action
def show(bench: Bench, wires: Annotated[list[str], Field(max_length=4 * MOST_SHOWN)]) -> None:
    if len(wires) > MOST_SHOWN:
        raise InputError(f"At most {MOST_SHOWN} wires are shown at once. Close one first.")
    bench.scope.shown = list(dict.fromkeys(wires))


@action
def open_recording(bench: Bench, path: str | None) -> None:
    """With no path, the graph's simulation. A choice of channel stays if this recording has that channel too."""
    source = ChosenSource(Path(path)) if path else ChosenSource()
    with suppress(SigloomError):  # the run says what is wrong, and the options may mend it
        recording = Binding(source.file).recording or ()
        kept = {port: choice for port, choice in bench.chosen.choices.items() if choice in recording}
        source = replace(source, choices=kept)
    _leave_batch(bench)
    _use(bench, source)


@action
def choose(bench: Bench, port: str, choice: str) -> None:
    """`choice` is what would follow `--in PORT=`. In a batch, it holds for every row that has none of its own."""
    # A file's only channel feeds a graph's only input unasked. It should go on doing so when a second is fed.
    fed = {
        name: each.type.channels[0] for name, each in bench.scope.inputs.values.items() if len(each.type.channels) == 1
    }
    unasked = {name: channel for name, channel in fed.items() if name not in bench.chosen.choices and not bench.batch}
    _update(bench, lambda old: replace(old, choices=_with(unasked | dict(old.choices), port, choice.strip())))


@action
def set_option(bench: Bench, name: str, value: str) -> None:
    if name not in (names := [each.name for each in fields(RunOptions)]):
        raise InputError(f"There is no option {name!r}. {suggestion(name, names)}")
    given: Any = value.strip() or None
    if given and name == "offset":
        given = tuple(each.strip() for each in given.split(";"))
    elif given and name == "first_row" and given.isdecimal():
        given = int(given)
    RunOptions(**{name: given}).record()  # raises if it is no valid value
    _update(bench, lambda old: old.with_options(**{name: given}))


@action
def play(bench: Bench, is_played: bool) -> None:
    bench.chosen = replace(bench.chosen, is_played=is_played)


@action
def pin(bench: Bench, is_pinned: bool) -> None:
    if is_pinned and bench.faults:
        raise InputError("A graph with faults can't be pinned. Mend them first.")
    bench.scope.pinned = bench.draft if is_pinned else None


@action
def compare_orders(bench: Bench) -> None:
    if not (bench.comparison and bench.comparison.job.is_running):
        bench.comparison = OrderComparison(bench.opened, bench.scope.source, bench.changed)


@action
def run_again(bench: Bench) -> None:
    bench.scope.clear()


@action
def open_batch(bench: Bench, path: str) -> None:
    """`path` is a sheet, or a folder of recordings."""
    source, draft = bench.chosen, bench.draft
    shared = ChosenSource(None, source.choices, source.options if source.file is None else RunOptions())
    sheet = sheet_for(Path(path), shared, draft.circuit) if Path(path).is_dir() else Path(path)
    batch = ReviewedBatch(sheet, draft, shared)
    _leave_batch(bench)
    bench.batch = batch
    open_row(bench, batch.row)
    rank_batch(bench)


@action
def open_row(bench: Bench, row: int) -> None:
    batch = _batch(bench)
    batch.read(bench.draft)
    source = batch.source(row)
    with_settings(bench.draft.circuit, source.settings)  # raises if the graph has no such parameters
    batch.row = row
    _use(bench, source)


@action
def rank_batch(bench: Bench) -> None:
    _batch(bench).read(bench.draft)
    _batch(bench).rank(bench.draft, bench.scope.cache, bench.changed)


@action
def correct(
    bench: Bench,
    how: Literal["add", "remove", "exclude"],
    start: Seconds,
    end: Seconds | None = None,
    target: str = "",
    channel: str = "",
) -> None:
    bench.mark(lambda marker: marker.correct(how, target, channel, start, end))


@action
def add_segment(bench: Bench, label: Annotated[str, Field(max_length=200)], start: Seconds, end: Seconds) -> None:
    cells = {"label": " ".join(label.split())}
    if cells["label"].startswith("#") and not cells["label"][1:2].isdecimal():
        raise InputError("A line that starts with # is a comment. Start the label with something else.")
    bench.mark(lambda marker: marker.add("segments", cells, start, end))


@action
def unmark(bench: Bench, table: Table, line: int, start: float) -> None:
    bench.mark(lambda marker: marker.remove(table, line, start))


@action
def undo_mark(bench: Bench) -> None:
    if bench.marks:
        bench.marks[-1].undo()
        bench.marks.pop()
        bench.follow_sheet()


def _use(bench: Bench, source: ChosenSource) -> None:
    """Only the marks in view can be undone."""
    bench.chosen, bench.marks = source, []


def _update(bench: Bench, updated: Callable[[ChosenSource], ChosenSource]) -> None:
    _use(bench, updated(bench.chosen))
    if bench.batch:
        bench.batch.shared = updated(bench.batch.shared)
        rank_batch(bench)


def _with(choices: dict[str, str], port: str, choice: str) -> dict[str, str]:
    return {name: each for name, each in (choices | {port: choice}).items() if each}


def _batch(bench: Bench) -> ReviewedBatch:
    if bench.batch is None:
        raise InputError("No batch is open. Open a sheet or a folder first.")
    return bench.batch


def _leave_batch(bench: Bench) -> None:
    if bench.batch and bench.batch.job:
        bench.batch.job.cancel()
    bench.batch = None
