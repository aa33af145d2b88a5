"""Writing corrections and segments into the files that `run` and `batch` read. Each is saved as it is made."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Literal, NamedTuple

from sigloom.experiments.batch.sheet.cells import read_grid, set_cell
from sigloom.experiments.run.options import ANNOTATIONS
from sigloom.experiments.run.span_files import SpanRow, add_span, read_spans
from sigloom.formats.file_names import portable
from sigloom.formats.text.editing import EditedText
from sigloom.runtime.data.errors import InputError, SigloomError
from sigloom.workbench.files import content_of, write_file
from sigloom.workbench.review.batches import FOLDER, Batch, short_parts
from sigloom.workbench.signals.sources import MARKUP, Source

Table = Literal["corrections", "segments"]
NEEDED = {"corrections": ["action"], "segments": ["label"]}


class _Step(NamedTuple):
    """One change to a file. None stands for no file."""

    path: Path
    before: bytes | None
    after: bytes | None


def file_for(source: Source, table: str) -> Path:
    """The file that the source names, or else the usual one for its recording."""
    if source.file is None or source.is_live:
        raise InputError("Corrections and segments are saved for a recording. Open one first.")
    if (named := source.options.given.get(table)) == ANNOTATIONS:
        raise InputError("The segments are the recording's annotations, which aren't changed. Name a file for them.")
    return Path(named) if named else FOLDER / portable(f"{'-'.join(short_parts(source.file))}.{table}.csv")


def rows_of(source: Source, table: str) -> list[SpanRow]:
    named = source.options.given.get(table)
    is_file = named and named != ANNOTATIONS and os.path.exists(named)  # noqa: PTH110 - it never raises
    return list(read_spans(str(named), table, NEEDED[table]).rows) if is_file else []


def with_saved_marks(source: Source) -> Source:
    """The source with the files of an earlier review. A file with no rows, or none yet, is no input of a run."""
    if source.file is None or source.is_live:
        return source
    for table in MARKUP:
        if not source.options.given.get(table):
            usual = source.with_options(**{table: str(file_for(source, table))})
            source = usual if file_for(usual, table).exists() else source
    return source


class Marker:
    """`check` raises if the source's files can't be run. A change that leads to that is taken back."""

    def __init__(self, check: Callable[[Source], object]) -> None:
        self._check = check
        self._past: list[tuple[Source, list[_Step]]] = []

    @property
    def can_undo(self) -> bool:
        return bool(self._past)

    def forget(self) -> None:
        self._past.clear()

    def add(
        self,
        source: Source,
        batch: Batch | None,
        table: Table,
        cells: Mapping[str, str],
        start: float,
        end: float | None,
    ) -> Source:
        return self._changed(source, batch, table, lambda file: add_span(file, NEEDED[table], cells, start, end))

    def remove(self, source: Source, batch: Batch | None, table: Table, line: int, start: float) -> Source:
        """`start` is that of the row as the page shows it, in case another program has moved the lines."""
        row = next((row for row in rows_of(source, table) if (row.lines.start, row.start) == (line, start)), None)
        if row is None:
            raise InputError(f"The {table} have changed since the page showed them. Try again.")
        return self._changed(source, batch, table, lambda file: file.lines.__delitem__(slice(line, row.lines.stop)))

    def undo(self) -> Source | None:
        if not self._past:
            return None
        source, steps = self._past[-1]
        if changed := [step.path for step in steps if content_of(step.path) != step.after]:
            raise InputError(f"Another program has changed {changed[0]} since. Remove the line from the list instead.")
        _take_back(self._past.pop()[1])
        return source

    def _changed(self, source: Source, batch: Batch | None, table: Table, edit: Callable[[EditedText], None]) -> Source:
        path, steps = file_for(source, table), list[_Step]()
        try:
            steps.append(_edited(path, edit))
            marked = source.with_options(**{table: str(path)})
            if table == "segments" and not rows_of(marked, table):  # a run refuses a file with no segments
                marked = source.with_options(segments=None)
                if path.parent == FOLDER:
                    steps.append(_Step(path, steps[0].after, None))
                    path.unlink()
            self._check(marked)
            if batch and marked.options.given.get(table) != batch.members[batch.row].options.given.get(table):
                steps += _noted_in_sheet(batch, table, marked.options.given.get(table))
        except SigloomError:
            _take_back(steps)
            raise
        self._past.append(
            (source, list({step.path: step._replace(before=_first(steps, step.path)) for step in steps}.values()))
        )
        return marked


def _first(steps: list[_Step], path: Path) -> bytes | None:
    return next(step.before for step in steps if step.path == path)


def _edited(path: Path, edit: Callable[[EditedText], None]) -> _Step:
    before = content_of(path)
    edit(file := EditedText(before or b""))
    write_file(path, bytes(file))
    return _Step(path, before, bytes(file))


def _noted_in_sheet(batch: Batch, table: str, file: str | None) -> list[_Step]:
    cell = Path(os.path.relpath(file, batch.path.parent)).as_posix() if file else ""
    if not read_grid(batch.path).separator:
        fix = f"Save it as CSV and open that, or name a file in row {batch.row} of its column {table!r}."
        raise InputError(f"The {table} must be named in {batch.path}, and a workbook is never changed. {fix}")
    heading = batch.sheet.heading("option", table)
    return [_edited(batch.path, lambda sheet: set_cell(sheet, batch.row, heading, cell))]


def _take_back(steps: list[_Step]) -> None:
    for step in reversed(steps):
        if step.before is None:
            step.path.unlink(missing_ok=True)
        else:
            write_file(step.path, step.before)
