"""One version of the graph on one recording: the range in view first, and then all of it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Literal

from sigloom.runtime.data.errors import SigloomError
from sigloom.runtime.data.ranges import Range
from sigloom.runtime.data.values import Sampled
from sigloom.runtime.execution.caching.cache import WireCache
from sigloom.runtime.execution.caching.stored import Stored
from sigloom.runtime.language.drafts import Draft
from sigloom.workbench.jobs import BackgroundJob
from sigloom.workbench.signals.runs import Run, Shown
from sigloom.workbench.signals.sources import ChosenSource, Inputs

#: A preview reads about this many seconds around its range, so a recording must be several times as long for it to pay.
AROUND_PREVIEW, WORTH_PREVIEW = 120, 3
#: What a trace is: as a full run gives it, from a run on the range in view, or not yet there for all of that range.
Standing = Literal["exact", "preview", "pending"]


class Evaluation:
    """Making one plans the run, and may raise. Then call `start`, with the evaluation that this one replaces."""

    def __init__(
        self,
        draft: Draft,
        source: ChosenSource,
        inputs: Inputs,
        names: Sequence[str],
        cache: WireCache,
        changed: Callable[[], None],
    ) -> None:
        self._changed = changed
        self._plan = partial(Run, draft, source, inputs, names, cache)
        self.run: Run = self._plan(None)
        signals = [value for value in inputs.values.values() if isinstance(value, Sampled)]
        self._can_preview = bool(signals) and not any(signal.is_range for signal in signals)
        self._preview: tuple[Run, BackgroundJob] | None = None
        self.job: BackgroundJob | None = None
        #: The run that the job carries out, which may be that of an earlier evaluation.
        self._carried = self.run

    def start(self, view: Range, earlier: Evaluation | None) -> None:
        if earlier and self.run.join(earlier._carried):
            self.job, self._carried, self._preview = earlier.job, earlier._carried, earlier._preview
            return
        if earlier:
            earlier.cancel()
        self.look_at(view)
        first = self._preview[1] if self._preview else earlier.job if earlier else None
        self.job = BackgroundJob("Running", self.run.carry_out, self._changed, after=first)

    @property
    def is_done(self) -> bool:
        return bool(self.job and self.job.is_done)

    @property
    def warnings(self) -> list[str]:
        return [*self.run.known_warnings, *self._carried.found_warnings]

    def cancel(self) -> None:
        for job in (self.job, self._preview and self._preview[1]):
            if job:
                job.cancel()

    def look_at(self, view: Range) -> None:
        """Starts a preview if the full run hasn't reached the range, and a preview would be much quicker."""
        whole, margin = self.run.span, (view.end - view.start) / 2
        view = Range(max(whole.start, view.start), min(whole.end, view.end))
        pays = 0 < WORTH_PREVIEW * (4 * margin + AROUND_PREVIEW) < whole.end - whole.start and view.start < view.end
        is_wanted = not all(_reaches(wire, view) for wire in self.run.wires.values())
        if not (self._can_preview and pays and is_wanted) or self._previewing(view) or (self.job and self.job.error):
            return
        before = self._preview[1] if self._preview else None
        if before:
            before.cancel()
        with suppress(SigloomError):  # the full run reports it
            run = self._plan(Range(max(whole.start, view.start - margin), min(whole.end, view.end + margin)))
            self._preview = run, BackgroundJob("Previewing", run.carry_out, self._changed, after=before)

    def _previewing(self, view: Range) -> bool:
        part, whole = self._preview and self._preview[0].part, self.run.span
        return bool(part and part.start <= max(whole.start, view.start) and min(whole.end, view.end) <= part.end)

    def wire(self, name: str, view: Range) -> tuple[Shown, Standing]:
        full = self.run.wires.get(name, "It has not been run.")
        if _reaches(full, view):
            return full, "exact"
        if self._preview and self._previewing(view) and self._preview[1].is_done:
            return self._preview[0].wires.get(name, full), "preview"
        return full, "pending"


def _reaches(wire: Shown, view: Range) -> bool:
    if not isinstance(wire, Stored) or wire.is_complete:
        return True
    # A table's row may come long after its onset, so rows are only known at the end.
    return wire.type.kind in ("signal", "mask", "frames") and wire.type.start + wire.duration >= view.end
