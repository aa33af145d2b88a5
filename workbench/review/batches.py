"""The recordings of a sheet, to be reviewed one after another."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from sigloom.experiments.batch.cohort import find_cohort
from sigloom.experiments.batch.members import Member, named_files
from sigloom.experiments.batch.sheet.cells import FILE, set_cell, text_grid
from sigloom.experiments.batch.sheet.rows import read_sheet
from sigloom.experiments.run.options import RunOptions
from sigloom.formats.failures import reading
from sigloom.formats.names import as_text
from sigloom.formats.text.editing import EditedText, joined
from sigloom.runtime.data.errors import InputError, SigloomError
from sigloom.runtime.execution.caching.cache import WireCache
from sigloom.runtime.execution.run import Progress
from sigloom.runtime.language.circuit import Circuit
from sigloom.runtime.language.drafts import Draft
from sigloom.workbench.files import content_of, write_file
from sigloom.workbench.jobs import BackgroundJob
from sigloom.workbench.review.doubts import doubts_in
from sigloom.workbench.review.places import FOLDER, as_cell, mirror_of, usual_file
from sigloom.workbench.signals.runs import Run
from sigloom.workbench.signals.sources import MARKUP, ChosenSource, OpenedSource


def sheet_for(folder: Path, shared: ChosenSource, circuit: Circuit) -> Path:
    """The sheet of a folder's recordings, by which a batch finds each one's marks. What it lacks is added."""
    with reading(folder):
        sheet = mirror_of(folder) / "recordings.csv"
    own = FOLDER.resolve()
    found = [path for path in find_cohort([str(folder)], {}).recordings if not path.resolve().is_relative_to(own)]
    text = EditedText(before := content_of(sheet) or b"file\n")
    grid = text_grid("\n".join(text.lines))
    column = [heading.casefold() for heading in grid.headings].index(FILE)
    rows = {cells[column]: number for number, cells in grid.rows.items() if column < len(cells)}
    for recording in found:
        if (name := as_cell(recording, sheet)) not in rows:
            text.lines.append(joined([*[""] * column, as_text(name)], grid.separator))
            rows[name] = len(text.lines)
        cells = dict(zip(grid.headings, grid.rows.get(rows[name], ()), strict=False))
        for table in MARKUP:
            if not cells.get(table) and (marks := usual_file(replace(shared, file=recording), table, circuit)).exists():
                set_cell(text, rows[name], table, as_cell(marks, sheet))
    if bytes(text) != before:
        write_file(sheet, bytes(text))
    return sheet


class ReviewedBatch:
    """`shared` has the choices and options for the cells that are empty."""

    def __init__(self, path: Path, draft: Draft, shared: ChosenSource) -> None:
        self.path, self.shared = path, shared
        self.members: dict[int, Member] = {}
        self.row = 0
        self.read(draft)
        #: For each recording that has been run, by its label: its doubts and its seconds, or else why it failed.
        self.verdicts: dict[str, tuple[int, float] | str] = {}
        self._ranked_text = ""
        self.job: BackgroundJob | None = None

    def read(self, draft: Draft) -> None:
        """Reads the sheet as it is now. The open recording stays the same, though its row may have moved."""
        if draft.faults:
            raise InputError("A sheet is read for a graph, and this one has faults. Mend them first.")
        sheet = read_sheet(self.path, draft.circuit, self.shared.choices_in(draft.circuit), self.shared.options)
        sheet.faults.raise_any()
        members, present = {member.row or 0: member for member in sheet.members}, self.members.get(self.row)
        rows = [row for row, each in members.items() if not present or _stands_for(each) == _stands_for(present)]
        if not rows:
            raise InputError(f"{self.path} no longer has the recording that is open. Open the batch again.")
        self.sheet, self.members, self.row = sheet, members, self.row if self.row in rows else rows[0]

    def source(self, row: int) -> ChosenSource:
        if row not in self.members:
            raise InputError(f"{self.path} has no recording in row {row}. Open it again.")
        member = self.members[row]
        files: dict[str, Any] = {name: _tidy(file) for name, file in named_files(member.options).items()}
        options = RunOptions(**(member.options.given | files))
        return ChosenSource(Path(_tidy(member.recording)), member.choices, options, member.settings)

    def rank(self, draft: Draft, cache: WireCache, changed: Callable[[], None]) -> None:
        """Runs every recording in the background, and counts its doubts."""
        sources = {member.label: self.source(row) for row, member in self.members.items()}
        inputs = [f"inputs.{name}" for name in draft.circuit.spec.inputs][:1]
        verdicts: dict[str, tuple[int, float] | str] = {}

        def work(progress: Progress) -> None:
            for done, (label, source) in enumerate(sources.items()):
                try:
                    run = Run(draft, source, OpenedSource(source).inputs(draft.circuit, source), inputs, cache)
                    run.carry_out(lambda share, done=done: progress((done + share) / len(sources)))  # type: ignore[misc]
                    verdicts[label] = len(doubts_in(run)), run.span.end - run.span.start
                except SigloomError as error:
                    verdicts[label] = str(error)

        if self.job:
            self.job.cancel()
        self._ranked_text = draft.text
        self.verdicts, self.job = verdicts, BackgroundJob("Ranking the batch", work, changed, after=self.job)

    def _name_of(self, member: Member) -> str:
        """As much as tells it from the others."""
        short = member.recording.name
        return short if sum(each.recording.name == short for each in self.members.values()) == 1 else member.label

    def state(self, draft: Draft, doubts: int | None) -> dict[str, Any]:
        """Failed recordings come first, and then those with the most doubts in a minute. `doubts` is the open one's."""
        rows = []
        for row, member in self.members.items():
            verdict = self.verdicts.get(member.label)
            count, seconds = verdict if isinstance(verdict, tuple) else (None, 0.0)
            error = verdict if isinstance(verdict, str) else ""
            # The order stays as it was ranked, so that the next recording is still the next after a mark.
            rank = (not error, -(count or 0) / max(seconds, 1), row)
            now = doubts if row == self.row and doubts is not None else count
            rows.append((rank, {"row": row, "name": self._name_of(member), "doubts": now, "error": error}))
        listed = [row for _, row in sorted(rows, key=lambda each: each[0])]
        return {
            "sheet": str(self.path),
            "row": self.row,
            "rows": listed,
            "is_outdated": draft.text != self._ranked_text,
        }


def _tidy(path: Path | str) -> str:
    """Without the steps back from the sheet's folder, where those lead to the same place."""
    return short if os.path.realpath(short := os.path.normpath(path)) == os.path.realpath(path) else str(path)


def _stands_for(member: Member) -> object:
    """A recording may have several rows, for different ranges or people."""
    return member.recording.resolve(), member.options.start, member.options.end, member.copied
