"""Writing corrections and segments into the files that `run` and `batch` read. Each is saved as it is made."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Literal, NamedTuple

from sigloom.experiments.batch.sheet.cells import read_grid, set_cell
from sigloom.experiments.run.options import ANNOTATIONS
from sigloom.experiments.run.span_files import SpanRow, add_span, read_spans
from sigloom.formats.text.editing import EditedText
from sigloom.runtime.data.errors import InputError, SigloomError
from sigloom.workbench.files import content_of, write_file
from sigloom.workbench.review.batches import ReviewedBatch
from sigloom.workbench.review.places import FOLDER, as_cell, usual_file
from sigloom.workbench.signals.sources import MARKUP, ChosenSource

Table = Literal["corrections", "segments"]
NEEDED = {"corrections": ["action"], "segments": ["label"]}


class _Step(NamedTuple):
    """One mark: the source before it, and what each file that it changed held before and after. None is no file."""

    source: ChosenSource
    before: dict[Path, bytes | None]
    after: dict[Path, bytes | None]


def file_for(source: ChosenSource, table: str) -> Path:
    """The file that the source names, or else the usual one for its recording."""
    if source.file is None or source.is_live:
        raise InputError("Corrections and segments are saved for a recording. Open one first.")
    if (named := source.options.given.get(table)) == ANNOTATIONS:
        raise InputError("The segments are the recording's annotations, which aren't changed. Name a file for them.")
    return Path(named) if named else usual_file(source.file, table)


def rows_of(source: ChosenSource, table: str) -> list[SpanRow]:
    named = source.options.given.get(table)
    is_file = named and named != ANNOTATIONS and os.path.exists(named)  # noqa: PTH110 - it never raises
    return list(read_spans(str(named), table, NEEDED[table]).rows) if is_file else []


def with_saved_marks(source: ChosenSource) -> ChosenSource:
    """The source with the files of an earlier review, where it names none of its own."""
    if source.file is None or source.is_live:
        return source
    for table in MARKUP:
        if not source.options.given.get(table):
            usual = source.with_options(**{table: str(file_for(source, table))})
            source = usual if file_for(usual, table).exists() else source
    return source


class Marker:
    """`check` raises if the source's files can't be run. A change that leads to that is taken back."""

    def __init__(self, check: Callable[[ChosenSource], object]) -> None:
        self._check = check
        self._past: list[_Step] = []

    @property
    def can_undo(self) -> bool:
        return bool(self._past)

    def forget(self) -> None:
        self._past.clear()

    def add(
        self,
        source: ChosenSource,
        batch: ReviewedBatch | None,
        table: Table,
        cells: Mapping[str, str],
        start: float,
        end: float | None,
    ) -> ChosenSource:
        return self._changed(source, batch, table, lambda file: add_span(file, NEEDED[table], cells, start, end))

    def remove(
        self, source: ChosenSource, batch: ReviewedBatch | None, table: Table, line: int, start: float
    ) -> ChosenSource:
        """`start` is that of the row as the page shows it, in case another program has moved the lines."""
        row = next((row for row in rows_of(source, table) if (row.lines.start, row.start) == (line, start)), None)
        if row is None:
            raise InputError(f"The {table} have changed since the page showed them. Try again.")
        return self._changed(source, batch, table, lambda file: file.lines.__delitem__(slice(line, row.lines.stop)))

    def undo(self) -> ChosenSource | None:
        if not self._past:
            return None
        if changed := [path for path, content in self._past[-1].after.items() if content_of(path) != content]:
            raise InputError(f"Another program has changed {changed[0]} since. Remove the line from the list instead.")
        _put_back(self._past[-1].before)
        return self._past.pop().source

    def _changed(
        self, source: ChosenSource, batch: ReviewedBatch | None, table: Table, edit: Callable[[EditedText], None]
    ) -> ChosenSource:
        path, before = file_for(source, table), dict[Path, bytes | None]()

        def rewrite(file: Path, change: Callable[[EditedText], None]) -> None:
            change(text := EditedText((old := content_of(file)) or b""))
            write_file(file, bytes(text))
            before[file] = old

        try:
            rewrite(path, edit)
            marked = source.with_options(**{table: str(path)})
            if table == "segments" and not rows_of(marked, table):  # a run refuses a file with no segments
                marked = source.with_options(segments=None)
            self._check(marked)
            named = marked.options.given.get(table)
            if batch and named != batch.members[batch.row].options.given.get(table):
                rewrite(batch.path, _naming(batch, table, named))
            if not named and path.is_relative_to(FOLDER):
                path.unlink()
        except SigloomError:
            _put_back(before)
            raise
        self._past.append(_Step(source, before, {file: content_of(file) for file in before}))
        return marked


def _naming(batch: ReviewedBatch, table: str, file: str | None) -> Callable[[EditedText], None]:
    """The change to the sheet by which its open row names the file."""
    if not read_grid(batch.path).separator:
        fix = f"Save it as CSV and open that, or name a file in row {batch.row} of its column {table!r}."
        raise InputError(f"The {table} must be named in {batch.path}, and a workbook is never changed. {fix}")
    heading = batch.sheet.heading("option", table)
    return lambda sheet: set_cell(sheet, batch.row, heading, as_cell(file, batch.path) if file else "")


def _put_back(contents: Mapping[Path, bytes | None]) -> None:
    for path, content in contents.items():
        if content is None:
            path.unlink(missing_ok=True)
        else:
            write_file(path, content)
