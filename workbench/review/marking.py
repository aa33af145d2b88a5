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
from sigloom.runtime.contract.corrections import SAME
from sigloom.runtime.data.errors import InputError, SigloomError
from sigloom.runtime.language.circuit import Circuit
from sigloom.workbench.files import content_of, write_file
from sigloom.workbench.review.batches import ReviewedBatch
from sigloom.workbench.review.places import FOLDER, as_cell, usual_file
from sigloom.workbench.signals.sources import MARKUP, ChosenSource

Table = Literal["corrections", "segments"]
NEEDED = {"corrections": ["action"], "segments": ["label"]}


class Step(NamedTuple):
    """One mark: what each file that it changed held before and after. None stands for no file."""

    before: dict[Path, bytes | None]
    after: dict[Path, bytes | None]

    def undo(self) -> None:
        if changed := [path for path, content in self.after.items() if content_of(path) != content]:
            raise InputError(f"Another program has changed {changed[0]} since. Remove the line from the list instead.")
        _put_back(self.before)


def file_for(source: ChosenSource, table: str, circuit: Circuit) -> Path:
    """The file that the source names, or else the usual one for its recording."""
    if source.file is None or source.is_live:
        raise InputError("Corrections and segments are saved for a recording. Open one first.")
    if (named := source.options.given.get(table)) == ANNOTATIONS:
        raise InputError("The segments are the recording's annotations, which aren't changed. Name a file for them.")
    return Path(named) if named else usual_file(source, table, circuit)


def rows_of(source: ChosenSource, table: str) -> list[SpanRow]:
    named = source.options.given.get(table)
    is_file = named and named != ANNOTATIONS and os.path.exists(named)  # noqa: PTH110 - it never raises
    return list(read_spans(str(named), table, NEEDED[table]).rows) if is_file else []


def with_saved_marks(source: ChosenSource, circuit: Circuit) -> ChosenSource:
    """The source with the files of an earlier review, where it names none of its own."""
    if source.file is None or source.is_live:
        return source
    usual = {table: usual_file(source, table, circuit) for table in MARKUP if table not in source.options.given}
    return source.with_options(**{table: str(path) for table, path in usual.items() if path.exists()})


class Marker:
    """Changes the marks of one source under one graph. `check` raises if a source can't be run."""

    def __init__(
        self,
        source: ChosenSource,
        circuit: Circuit,
        batch: ReviewedBatch | None,
        check: Callable[[ChosenSource], object],
    ) -> None:
        self._source, self._circuit, self._batch, self._check = source, circuit, batch, check

    def add(self, table: Table, cells: Mapping[str, str], start: float, end: float | None) -> Step:
        return self._changed(table, lambda file: add_span(file, NEEDED[table], cells, start, end))

    def remove(self, table: Table, line: int, start: float) -> Step:
        """`start` is that of the row as the page shows it, in case another program has moved the lines."""
        row = next((row for row in rows_of(self._source, table) if (row.lines.start, row.start) == (line, start)), None)
        if row is None:
            raise InputError(f"The {table} have changed since the page showed them. Try again.")
        return self._changed(table, lambda file: file.lines.__delitem__(slice(line, row.lines.stop)))

    def correct(self, action: str, target: str, channel: str, start: float, end: float | None) -> Step:
        """Removing a row that a correction added takes that correction out."""
        for row in rows_of(self._source, "corrections") if action == "remove" and end is None else ():
            is_added = (row.cells["action"].lower(), row.cells.get("target")) == ("add", target)
            is_there = row.start - SAME <= start <= (row.end or row.start) + SAME
            if is_added and is_there and row.cells.get("channel", "") in (channel, ""):
                return self.remove("corrections", row.lines.start, row.start)
        return self.add("corrections", {"action": action, "target": target, "channel": channel}, start, end)

    def _changed(self, table: Table, edit: Callable[[EditedText], None]) -> Step:
        """A change that a run would refuse is taken back."""
        source, batch, before = self._source, self._batch, dict[Path, bytes | None]()
        path = file_for(source, table, self._circuit)

        def rewrite(file: Path, change: Callable[[EditedText], None]) -> None:
            change(text := EditedText((old := content_of(file)) or b""))
            write_file(file, bytes(text))
            before[file] = old

        try:
            rewrite(path, edit)
            marked = source.with_options(**{table: str(path)})
            is_empty = table == "segments" and not rows_of(marked, table)  # a run refuses a file with no segments
            if is_empty and not path.is_relative_to(FOLDER):
                raise InputError(f"That is the last segment in {path}. To have none, stop naming that file.")
            self._check(source.with_options(segments=None) if is_empty else marked)
            if batch and (is_empty or path != Path(batch.source(batch.row).options.given.get(table, ""))):
                rewrite(batch.path, _naming(batch, table, None if is_empty else path))
            if is_empty:
                path.unlink()
        except SigloomError:
            _put_back(before)
            raise
        return Step(before, {file: content_of(file) for file in before})


def _naming(batch: ReviewedBatch, table: str, file: Path | None) -> Callable[[EditedText], None]:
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
