"""The oscilloscope: which wires are shown, and the runs that give them for the open graph and for a pinned one."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from sigloom.diagrams.schematic.editing import wire_name
from sigloom.runtime.data.errors import InputError, SigloomError
from sigloom.runtime.data.ranges import Range
from sigloom.runtime.data.wires import WireType
from sigloom.runtime.execution.caching.cache import WireCache
from sigloom.runtime.execution.caching.stored import Stored, StoredConstant
from sigloom.runtime.language.circuit import TOP, Origin
from sigloom.runtime.language.drafts import Draft
from sigloom.runtime.language.wiring import Wiring, likely_kind
from sigloom.workbench.jobs import BackgroundJob
from sigloom.workbench.signals.evaluation import Evaluation, Standing
from sigloom.workbench.signals.runs import Shown
from sigloom.workbench.signals.sources import ChosenSource, Inputs, OpenedSource
from sigloom.workbench.signals.traces import Trace, difference_of, numbers, trace_of
from sigloom.workbench.signals.watching import Watch

MOST_SHOWN = 12
#: The seconds that are in view at first, or the samples if those last longer, as a slow signal's do.
FIRST_VIEW, FIRST_SAMPLES = 30.0, 7500


class Oscilloscope:
    def __init__(self, source: ChosenSource, cache: WireCache, changed: Callable[[], None]) -> None:
        self.source, self.cache, self._changed = source, cache, changed
        self.opened = OpenedSource(source)
        self.inputs = Inputs()
        #: The names of the wires in view. None until a graph that can run has had its usual ones chosen.
        self.shown: list[str] | None = None
        self.view = Range(0.0, FIRST_VIEW)
        self.pinned: Draft | None = None
        self.present: Evaluation | None = None
        self._earlier: Evaluation | None = None
        self.watch: Watch | None = None
        #: Why the open graph, and why the pinned one, can't be run on the source.
        self._problem: SigloomError | None = None
        self._pin_problem = ""
        #: Whether the wires are those of an earlier text, since the present one has faults.
        self.is_stale = False
        #: Counts the runs, so that the page knows when its pictures are out of date.
        self.generation = 0

    @property
    def input_types(self) -> dict[str, WireType]:
        return {name: value.type for name, value in self.inputs.values.items()}

    @property
    def jobs(self) -> list[BackgroundJob]:
        return [each.job for each in (self.watch, self.present, self._earlier) if each and each.job]

    @property
    def problem(self) -> SigloomError | None:
        own = self.watch or self.present
        return self._problem or (self.watch and self.watch.refusal) or (own.job.error if own and own.job else None)

    def clear(self) -> None:
        self.cancel()
        self.present = self._earlier = self.watch = None

    def cancel(self) -> None:
        for each in (self.present, self._earlier, self.watch and self.watch.job):
            if each:
                each.cancel()

    def show(self, draft: Draft) -> None:
        """Runs what has changed in the graph, the source or the choice of wires."""
        self._problem, self.is_stale = None, bool(draft.faults)
        self.generation += 1
        if not self.opened.serves(self.source):
            self.clear()
            self.opened, self.inputs = OpenedSource(self.source), Inputs()
        if draft.faults:
            return
        names = _usual_wires(draft) if self.shown is None else [name for name in self.shown if draft.wire(name)]
        self.shown = names if self.shown is None else self.shown
        try:
            (self._watch if self.source.is_live else self._run)(draft, names)
        except InputError as error:
            self.clear()
            self._problem = error
        except SigloomError as error:
            self._problem, self.is_stale = error, True

    def _run(self, draft: Draft, names: list[str]) -> None:
        if self.watch:
            self.clear()
        self.inputs = Inputs()
        self.inputs = self.opened.inputs(draft.circuit, self.source)
        self.present = self._evaluated(draft, self.inputs, names, self.present)
        earlier, self._earlier, self._pin_problem = self._earlier, None, ""
        try:
            if self.pinned:
                inputs = self.opened.inputs(self.pinned.circuit, self.source)
                self._earlier = self._evaluated(self.pinned, inputs, names, earlier)
        except SigloomError as error:
            self._pin_problem = str(error)
        if earlier and not self._earlier:
            earlier.cancel()

    def _evaluated(self, draft: Draft, inputs: Inputs, names: list[str], earlier: Evaluation | None) -> Evaluation:
        evaluation = Evaluation(draft, self.source, inputs, names, self.cache, self._changed)
        evaluation.start(self.view, earlier)
        return evaluation

    def _watch(self, draft: Draft, names: list[str]) -> None:
        # The outputs are worked out anyway. Keeping them all lets one be shown without a fresh start.
        names = list(dict.fromkeys([*names, *(f"outputs.{name}" for name in draft.circuit.outputs)]))
        if self.watch and (self.watch.source, self.watch.ports) == (self.source, list(draft.circuit.spec.inputs)):
            self.watch.follow(draft, names)
        else:
            self.clear()
            self.inputs, self.watch = Inputs(), Watch(draft, self.source, names, self.cache, self._changed)

    def look_at(self, view: Range) -> None:
        self.view = view
        for evaluation in filter(None, (self.present, self._earlier)):
            evaluation.look_at(view)

    def traces(self, names: list[str], view: Range, pixels: int, channel: int, as_spectrum: bool) -> dict[str, Trace]:
        def trace(wire: Shown, standing: Standing) -> Trace:
            if isinstance(wire, str):
                return {"form": "none", "reason": wire, "standing": standing}
            return trace_of(wire, view, pixels, channel, as_spectrum) | {"standing": standing}

        def with_pinned(giver: Evaluation | Watch, name: str) -> Trace:
            own, standing = giver.wire(name, view)
            present, earlier = self.present, self._earlier
            if not (present and earlier) or present.run.contents.get(name) == earlier.run.contents.get(name):
                return trace(own, standing)
            pinned, its_standing = earlier.wire(name, view)
            compared = {"pinned": trace(pinned, its_standing), "difference": None}
            if isinstance(own, Stored) and isinstance(pinned, Stored) and not as_spectrum:
                compared["difference"] = difference_of(own, pinned, view, pixels, channel)
            return trace(own, standing) | compared

        giver = self.watch or self.present
        return {name: with_pinned(giver, name) for name in names} if giver else {}

    def state(self, draft: Draft) -> dict[str, Any]:
        present, own = self.present, self.watch or self.present
        span = Range(0.0, self.watch.seconds) if self.watch else present and present.run.span
        return {
            "shown": [name for name in self.shown or () if draft.faults or draft.wire(name)],
            "span": span,
            "first_span": max(FIRST_VIEW, FIRST_SAMPLES / present.run.rate) if present else FIRST_VIEW,
            "lags": self.watch.lag_notes() if self.watch else {},
            "generation": self.generation,
            "is_stale": self.is_stale,
            "is_live": bool(self.watch),
            "is_simulated": bool(present and present.run.is_simulated),
            "is_running": any(job.is_running for job in self.jobs),
            "is_cancelled": bool(own and own.job and own.job.is_cancelled),
            "warnings": own.warnings if own else [],
            "is_pinned": bool(self.pinned),
            "pin_problem": self._pin_problem
            or str((self._earlier and self._earlier.job and self._earlier.job.error) or ""),
            "metrics": list(self._metrics()),
        }

    def _metrics(self) -> Iterator[dict[str, Any]]:
        if not self.present:
            return
        run, pinned = self.present.run, self._earlier.run.metrics if self._earlier else {}
        for name, found in run.metrics.items():
            unit = "" if isinstance(found, str) else found.type.unit
            facts = {"name": name, "unit": unit, "better": run.better[name]}
            values = {"values": _values(found), "pinned": _values(pinned.get(name, ""))}
            yield facts | values | {"reason": found if isinstance(found, str) else ""}


def _values(metric: Shown) -> list[float | None] | None:
    """A number for each channel."""
    is_known = isinstance(metric, StoredConstant) and metric.value is not None and not metric.type.axis
    return numbers(metric.value.ravel()) if is_known else None  # type: ignore[union-attr]


def _usual_wires(draft: Draft) -> list[str]:
    """The main input, and the first output of each kind that can be drawn against time."""
    circuit, wiring = draft.circuit, Wiring(draft.circuit)
    firsts: dict[object, str] = {}
    for name, wire in circuit.outputs.items():
        firsts.setdefault(likely_kind(wiring, wiring.source(wire)), f"outputs.{name}")
    main = [wire_name(Origin(TOP, name, inward=True)) for name in circuit.spec.inputs][:1]
    drawn = [name for kind, name in firsts.items() if kind in ("signal", "events", "mask", "table")]
    return [*main, *(drawn or list(firsts.values())[:1])]
