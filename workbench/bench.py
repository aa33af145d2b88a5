"""All that is open in a workbench. Every page that is connected shows this one state."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count

from sigloom.experiments.run.options import option_files
from sigloom.runtime.data.errors import Fault, InputError
from sigloom.runtime.data.fence import Fence
from sigloom.runtime.execution.caching.cache import WireCache
from sigloom.runtime.language.circuit import TOP
from sigloom.runtime.language.drafts import Draft
from sigloom.workbench.commands import OrderComparison
from sigloom.workbench.editing.checking import faults_of
from sigloom.workbench.editing.document import Document
from sigloom.workbench.files import stamps_of
from sigloom.workbench.jobs import BackgroundJob
from sigloom.workbench.review.batches import ReviewedBatch
from sigloom.workbench.review.marking import Marker, Step, with_saved_marks
from sigloom.workbench.signals.runs import Run
from sigloom.workbench.signals.scope import Oscilloscope
from sigloom.workbench.signals.sources import ChosenSource


class Bench:
    def __init__(self, fence: Fence, cache: WireCache, source: ChosenSource) -> None:
        self.fence = fence
        self.document: Document | None = None
        #: The path of the sub-graph that is opened.
        self.level = TOP
        self.faults: tuple[Fault, ...] = ()
        self.scope = Oscilloscope(source, cache, self.changed)
        #: What the user has chosen. The scope's source also has the marks that are saved for it.
        self.chosen = source
        #: The marks that can be undone.
        self.marks: list[Step] = []
        self.batch: ReviewedBatch | None = None
        self.comparison: OrderComparison | None = None
        #: Messages that the page shows once each, with their numbers.
        self.notes: list[tuple[int, str]] = []
        #: Grows with every change, so that a page can wait for the next.
        self.version = 0
        self._versions, self._lock = count(1), threading.RLock()
        self._mark_stamps: object = ()

    @property
    def opened(self) -> Document:
        if self.document is None:
            raise InputError("No graph is open. Open one first.")
        return self.document

    @property
    def draft(self) -> Draft:
        return self.opened.draft

    @property
    def jobs(self) -> list[BackgroundJob]:
        return [*self.scope.jobs, *(each.job for each in (self.comparison, self.batch) if each and each.job)]

    @contextmanager
    def held(self) -> Iterator[None]:
        """For one request at a time, which can open only the files inside the fence."""
        with self._lock, self.fence.in_force():
            yield

    def changed(self) -> None:
        """Any thread may call it."""
        self.version = next(self._versions)

    def tell(self, sentence: str) -> None:
        self.changed()
        self.notes = [*self.notes[-4:], (self.version, sentence)]

    def refresh(self) -> None:
        """Checks the graph, and runs what has changed."""
        if self.document:
            while self.draft.is_readable and not self.draft.scope(self.level):
                self.level = self.level.rpartition(".")[0]
            if self.draft.is_readable:
                self.scope.source = self.chosen if self.batch else with_saved_marks(self.chosen, self.draft.circuit)
            self._mark_stamps = stamps_of(option_files(self.scope.source.options))
            self.scope.show(self.draft)
            self.faults = faults_of(self.draft, self.scope.input_types)
            while self.document.notes:
                self.tell(self.document.notes.pop(0))
        self.changed()

    def follow_files(self) -> None:
        """Takes in what other programs have done to the graph, the recording, the corrections or the segments."""
        scope = self.scope
        has_new_marks = stamps_of(option_files(scope.source.options)) != self._mark_stamps
        if self.document and (self.document.follow_files() or has_new_marks or scope.opened.has_changed):
            self.refresh()

    def cancel(self) -> None:
        self.scope.cancel()
        for job in self.jobs:
            job.cancel()
        self.changed()

    def close(self) -> None:
        self.cancel()
        for job in self.jobs:
            job.wait(2)

    def mark(self, change: Callable[[Marker], Step]) -> None:
        if self.draft.faults:
            raise InputError("Marks are checked against the graph, and it has faults. Mend them first.")
        if self.batch:
            self.batch.read(self.draft)  # another program may have sorted its rows
        self.marks.append(step := change(Marker(self.scope.source, self.draft.circuit, self.batch, self._check_marks)))
        if self.batch and self.batch.path in step.before:
            self.tell(f"Row {self.batch.row} of {self.batch.path} now names the marks' file, so that a batch uses it.")
            self.follow_sheet()

    def follow_sheet(self) -> None:
        if self.batch:
            self.batch.read(self.draft)
            self.chosen = self.batch.source(self.batch.row)

    def _check_marks(self, source: ChosenSource) -> None:
        Run(self.draft, source, self.scope.opened.inputs(self.draft.circuit, source), (), self.scope.cache)
