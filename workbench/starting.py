"""From the command line's arguments to a workbench in the current folder."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from sigloom.experiments.batch.beside import choices_for, files_named
from sigloom.experiments.batch.cohort import check_one_source
from sigloom.experiments.run.options import RunOptions, option_files
from sigloom.formats.options import ReadOptions
from sigloom.formats.staging import scratch_in
from sigloom.runtime.contract.registry import shipped_graphs
from sigloom.runtime.data.errors import InputError, OutputError, SigloomError
from sigloom.runtime.data.fence import Fence
from sigloom.runtime.execution.caching.cache import WireCache
from sigloom.workbench import actions
from sigloom.workbench.bench import Bench
from sigloom.workbench.editing.document import ENDINGS
from sigloom.workbench.signals.sources import ChosenSource, OpenedSource


@contextmanager
def started(
    graph: str | None, file: Path | None, choices: Mapping[str, str], options: ReadOptions, sheet: Path | None = None
) -> Iterator[Bench]:
    """What is named here, with the files that belong to it, may lie outside the folder. Nothing else may."""
    if graph and not file and graph not in shipped_graphs() and not graph.lower().endswith(ENDINGS):
        graph, file = (None, Path(graph)) if os.path.exists(graph) else (graph, None)  # noqa: PTH110 - it never raises
    check_one_source(bool(file), bool(sheet))
    if file and file.is_dir():
        file, sheet = None, file
    if sheet and not graph:
        raise InputError(
            "A batch is reviewed with a graph. Name one first, as in: sigloom open recipes/heart_rate FOLDER"
        )
    source = ChosenSource(file, choices, RunOptions(**options.given))
    with ExitStack() as stack:
        try:
            scratch = stack.enter_context(scratch_in(Path()))
        except OutputError:
            fix = "Start it in a folder that you can write to, and name the files here by their paths."
            raise OutputError(f"The workbench keeps its work in {Path.cwd()}, and can't write there. {fix}") from None
        bench = stack.enter_context(closing(Bench(Fence(Path()), WireCache(scratch), source)))
        if file and not source.is_live:
            _check_exists(source)
        if graph:
            actions.open_graph(bench, graph)
            bench.fence.admit([bench.draft.file.path, *bench.draft.circuit.files])
        if sheet:
            actions.open_batch(bench, str(sheet))
        sources = [bench.batch.source(row) for row in bench.batch.members] if bench.batch else []
        bench.fence.admit([*filter(None, [sheet]), *(path for each in (source, *sources) for path in _files_of(each))])
        with bench.held():
            bench.refresh()
        yield bench


def _check_exists(source: ChosenSource) -> None:
    """A recording that is there but can't be read yet is left to the page, where its options can be given."""
    if not any(map(os.path.exists, _spellings(source.file))):
        OpenedSource(source).channels()  # raises the reader's own error


def _spellings(file: Path | None) -> list[Path]:
    """A WFDB record may be named without its ending."""
    return [file, Path(f"{file}.hea")] if file else []


def _files_of(source: ChosenSource) -> list[Path]:
    named = [*_spellings(source.file), *option_files(source.options)]
    with suppress(SigloomError):
        named += files_named(choices_for(source.file or Path(), source.choices))
    return named
