"""The recordings of a sheet, to be reviewed one after another."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from sigloom.experiments.batch.cohort import find_cohort
from sigloom.experiments.batch.members import Member
from sigloom.experiments.batch.sheet.rows import read_sheet
from sigloom.experiments.run.options import RunOptions
from sigloom.formats.failures import reading
from sigloom.formats.file_names import portable
from sigloom.formats.names import as_text
from sigloom.formats.text.editing import joined
from sigloom.runtime.data.errors import InputError, SigloomError
from sigloom.runtime.execution.caching.cache import WireCache
from sigloom.runtime.execution.run import Progress
from sigloom.runtime.language.drafts import Draft
from sigloom.workbench.files import write_file
from sigloom.workbench.jobs import Job
from sigloom.workbench.review.doubts import doubts_in
from sigloom.workbench.signals.runs import Run
from sigloom.workbench.signals.sources import OpenedSource, Source

#: Where the files of a review go, unless they are named already.
FOLDER = Path("review")


def sheet_for(folder: Path) -> Path:
    """The sheet of a folder's recordings, written the first time. A batch finds each one's corrections by it."""
    with reading(folder):
        sheet = FOLDER / portable(f"{'-'.join(short_parts(folder)) or 'recordings'}.csv")
    if not sheet.exists():
        found = [path for path in find_cohort([str(folder)], {}).recordings if short_parts(path)[0] != FOLDER.name]
        paths = (Path(os.path.relpath(path, FOLDER)).as_posix() for path in found)
        write_file(sheet, "".join(f"{joined([as_text(cell)], ',')}\n" for cell in ("file", *paths)).encode())
    return sheet


def short_parts(path: Path) -> tuple[str, ...]:
    """A path's parts from the workbench's folder or, if it lies elsewhere, its last two."""
    whole = Path(os.path.abspath(path))  # noqa: PTH100 - unlike Path.absolute, it removes ".."
    return whole.relative_to(Path.cwd()).parts if whole.is_relative_to(Path.cwd()) else whole.parts[1:][-2:]


class Batch:
    """`shared` has the choices and options for the cells that are empty."""

    def __init__(self, path: Path, draft: Draft, shared: Source) -> None:
        self.path, self.shared = path, shared
        self.read(draft)
        self.row = next(iter(self.members))
        #: For each row that has been run: its doubts and its seconds, or else why it failed.
        self.verdicts: dict[int, tuple[int, float] | str] = {}
        self.job: Job | None = None

    def read(self, draft: Draft) -> None:
        if draft.faults:
            raise InputError("A sheet is read for a graph, and this one has faults. Mend them first.")
        self.sheet = read_sheet(self.path, draft.circuit, self.shared.choices_in(draft.circuit), self.shared.options)
        self.sheet.faults.raise_any()
        self.members: dict[int, Member] = {member.row or 0: member for member in self.sheet.members}

    def source(self, row: int) -> Source:
        if row not in self.members:
            raise InputError(f"{self.path} has no recording in row {row}. Open it again.")
        member = self.members[row]
        return Source(member.recording, member.choices, RunOptions(**member.options.given), member.settings)

    def rank(self, draft: Draft, cache: WireCache, changed: Callable[[], None]) -> None:
        """Runs every recording in the background, and counts its doubts."""
        sources = {row: self.source(row) for row in self.members}
        inputs = [f"inputs.{name}" for name in draft.circuit.spec.inputs][:1]
        verdicts: dict[int, tuple[int, float] | str] = {}

        def work(progress: Progress) -> None:
            for done, (row, source) in enumerate(sources.items()):
                try:
                    run = Run(draft, source, OpenedSource(source).inputs(draft.circuit, source), inputs, cache)
                    run.carry_out(lambda share, done=done: progress((done + share) / len(sources)))  # type: ignore[misc]
                    verdicts[row] = len(doubts_in(run)), run.span.end - run.span.start
                except SigloomError as error:
                    verdicts[row] = str(error)

        if self.job:
            self.job.cancel()
        self.verdicts, self.job = verdicts, Job("Ranking the batch", work, changed, after=self.job)

    def state(self) -> dict[str, Any]:
        """Failed recordings first, and then those with the most doubts in a minute."""
        rows = []
        for row, member in self.members.items():
            verdict = self.verdicts.get(row)
            count, seconds = verdict if isinstance(verdict, tuple) else (None, 0.0)
            error, rate = verdict if isinstance(verdict, str) else "", 60 * (count or 0) / max(seconds, 1)
            rows.append({"row": row, "name": member.name, "doubts": count, "rate": rate, "error": error})
        rows.sort(key=lambda each: (not each["error"], -each["rate"]))  # type: ignore[operator]
        return {"sheet": str(self.path), "row": self.row, "rows": rows}
