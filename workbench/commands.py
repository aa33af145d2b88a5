"""The commands that repeat what the page shows, and the comparison of orders that it can start."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from sigloom.api.comparing import picked_graph
from sigloom.experiments.batch.sheet.columns import HEADINGS
from sigloom.experiments.compare import runner
from sigloom.experiments.compare.experiment import Experiment
from sigloom.experiments.compare.record import FILES, check_folder, holds_other_comparison
from sigloom.experiments.compare.recordings import file_recordings
from sigloom.experiments.run.default_folders import OUT, claimed, default_folders
from sigloom.formats.text.editing import joined
from sigloom.runtime.data.errors import InputError, OutputError
from sigloom.runtime.data.fence import fenced_off
from sigloom.runtime.data.shell import command
from sigloom.runtime.execution.run import Progress
from sigloom.runtime.language.document import spelled
from sigloom.runtime.language.drafts import Draft
from sigloom.workbench.editing.document import Document
from sigloom.workbench.jobs import BackgroundJob
from sigloom.workbench.review.batches import ReviewedBatch
from sigloom.workbench.signals.sources import MARKUP, ChosenSource


def commands_for(
    document: Document, source: ChosenSource, shown: Sequence[str], batch: ReviewedBatch | None, blocks: Sequence[str]
) -> list[dict[str, str]]:
    """`blocks` are the user's own files of blocks."""
    draft = document.draft
    graph = [_name_of(document), *(word for file in blocks for word in ("--blocks", file))]
    inner = [name for name in shown if not name.startswith(("inputs.", "outputs.")) and draft.wire(name)]
    probes = [word for name in inner for word in ("--probe", name.removesuffix(".out"))]
    if source.is_live:
        found = {"Record it live": ["live", *graph, *_arguments(draft, _unmarked(source))]}
    else:
        found = {"Run it": ["run", *graph, *_arguments(draft, source), *probes]}
    if batch:
        found["Run the batch"] = ["batch", *graph, "--sheet", str(batch.path), *_arguments(draft, batch.shared)]
    found["Draw it"] = ["draw", *graph, "-o", f"{Path(draft.file.name).stem}.svg"]
    return [{"title": title, "text": command(["sigloom", *words])} for title, words in found.items()]


def _name_of(document: Document) -> str:
    return document.name if document.is_shipped and not document.is_changed else document.draft.file.name


def _unmarked(source: ChosenSource) -> ChosenSource:
    return source.with_options(**dict.fromkeys(MARKUP))


def _arguments(draft: Draft, source: ChosenSource) -> Iterator[str]:
    if source.file:
        yield f"./{source.file}" if str(source.file).startswith("-") else str(source.file)
    for port, choice in source.choices_in(draft.circuit).items():
        yield from ("--in", f"{port}={choice}")
    for name, value in source.settings.items():
        yield from ("--set", f"{name}={spelled(value)}")
    for name, text in option_texts(source).items():
        for each in text.split("; ") if name == "offset" else [text]:
            yield from (f"--{HEADINGS[name]}", each)


def option_texts(source: ChosenSource) -> dict[str, str]:
    """Each option as a person would type it."""

    def text(name: str, value: Any) -> str:
        if name == "separator":
            return {"\t": "tab", " ": "space"}.get(value, str(value))
        if isinstance(value, tuple):
            return "; ".join(value) if name == "offset" else joined(value, ",")
        return f"{value:.12g}" if isinstance(value, float) else str(value)

    return {name: text(name, value) for name, value in source.options.given.items()}


class OrderComparison:
    """`sigloom compare --orders all` on the text as it is, saved or not."""

    def __init__(self, document: Document, source: ChosenSource, changed: Callable[[], None]) -> None:
        draft = document.draft
        if draft.faults or source.is_live:
            raise InputError("Orders are compared for a graph with no faults, on a recording or its simulation.")
        self._experiment = Experiment(draft.circuit.spec).overridden(source.settings, all_orders=True)
        self._source, self._graph = (
            replace(_unmarked(source), choices=source.choices_in(draft.circuit)),
            _name_of(document),
        )
        words = ["sigloom", "compare", self._graph, *_arguments(draft, self._source), "--orders", "all"]
        self._command = command(words) + "  # with changes that were not saved" * document.is_changed
        self.notes = ["A comparison takes no corrections, so it ran without them."] * bool(source.options.corrections)
        self._made_from = draft.text, _unmarked(source)
        self.report: Path | None = None
        self.job = BackgroundJob("Comparing orders", self._compare, changed)

    def _compare(self, progress: Progress) -> None:
        source, experiment = self._source, self._experiment
        files = [source.file] if source.file else []
        recordings = file_recordings(files, source.choices, source.options)
        typed = [self._graph, *map(str, files)]
        holds_other = partial(holds_other_comparison, experiment=experiment, recordings=recordings, arguments=typed)
        folders = (
            folder.with_name(f"{folder.name}-orders")
            for folder in default_folders(self._graph, source.file or "simulated")
        )
        if refusal := fenced_off(OUT):
            raise OutputError(refusal)
        with claimed(None, folders, holds_other) as (folder, _):
            check_folder(folder, experiment, (), files)
            comparison = runner.compare(experiment, recordings, picked_graph, progress=progress)
            progress(1.0)
            self.notes += comparison.save(folder, command=self._command)
        self.report = folder / FILES[-1]

    def state(self, draft: Draft, source: ChosenSource) -> dict[str, Any]:
        outcome: dict[str, Any] = {
            "report": self.report and str(self.report),
            "notes": self.notes,
        }
        outcome["is_outdated"] = (draft.text, _unmarked(source)) != self._made_from
        return outcome | {"error": str(self.job.error or ""), "is_running": self.job.is_running}
