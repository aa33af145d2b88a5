"""A graph on a live source, whose wires are kept for the page as they come. Nothing is recorded."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack

from sigloom.experiments.live.session import source as live
from sigloom.experiments.live.session.opening import open_source
from sigloom.experiments.live.stream import UnrehearsedStream
from sigloom.experiments.live.timing.timeline import Batch
from sigloom.runtime.data.errors import InputError, SigloomError
from sigloom.runtime.data.ranges import Range
from sigloom.runtime.data.values import Value
from sigloom.runtime.execution.caching.cache import WireCache
from sigloom.runtime.execution.caching.stored import Stored
from sigloom.runtime.execution.live.run import LiveExecution
from sigloom.runtime.execution.run import Progress
from sigloom.runtime.language.circuit import Circuit
from sigloom.runtime.language.drafts import Draft
from sigloom.runtime.planning.planner import Planner
from sigloom.workbench.jobs import BackgroundJob
from sigloom.workbench.signals.evaluation import Standing
from sigloom.workbench.signals.runs import Shown, planned, probed_circuit
from sigloom.workbench.signals.sources import MARKUP, ChosenSource

#: The seconds between two reads of the source. The page asks for a picture about as often.
TURN = 0.05
MOST_WARNINGS = 50
#: A wire that may trail by more seconds than this says so.
NOTED_LAG = 0.5


class _Watched(UnrehearsedStream):
    """A stream that starts `since` seconds into its source."""

    def __init__(
        self, circuit: Circuit, source: live.Source, constants: Mapping[str, Value], cache: WireCache, since: float
    ) -> None:
        self._cache, self._since = cache, since
        self.wires: dict[str, Shown] = {}
        #: The most seconds by which each wire trails the source.
        self.lags: dict[str, float] = {}
        signals = source.empty_signals()
        self.events = [port for port in source.types if port not in signals]
        super().__init__(circuit, signals, constants, self.events, live.IN_STEP)

    def _attach(self, planner: Planner, execution: LiveExecution) -> None:
        for name, wire in planner.circuit.probes.items():
            if isinstance(found := planned(planner, wire), str):
                self.wires[name] = found
            else:
                self.wires[name] = stored = self._cache.new(found.type.later(self._since))
                self.lags[name] = found.latency
                execution.send(found, stored)

    def take(self, batch: Batch) -> list[str]:
        given = live.for_stream(batch)
        return self.push(
            {port: each - self._since if port in self.events else each for port, each in given.items()}
        ).warnings


class Watch:
    """The source goes on through edits. Each starts the graph afresh, from the samples that come next."""

    def __init__(
        self, draft: Draft, source: ChosenSource, names: Sequence[str], cache: WireCache, changed: Callable[[], None]
    ) -> None:
        self.source, self._cache, self._changed = source, cache, changed
        self.ports = list(draft.circuit.spec.inputs)
        self._wanted, self._followed = probed_circuit(draft, source, names), (draft, set(names))
        self._stream: _Watched | None = None
        self.seconds = 0.0
        self.warnings: list[str] = []
        #: Why the graph as it is now can't run on the source, which goes on all the same.
        self.refusal: SigloomError | None = None
        self.job = BackgroundJob("Watching", self._watch, changed)

    def follow(self, draft: Draft, names: Sequence[str]) -> None:
        if draft is not self._followed[0] or not self._followed[1].issuperset(names):
            self._wanted, self._followed = probed_circuit(draft, self.source, names), (draft, set(names))

    def wire(self, name: str, view: Range) -> tuple[Shown, Standing]:
        wires = self._stream.wires if self._stream else {}
        return (wires[name], "exact") if name in wires else ("It has no samples yet.", "pending")

    def lag_notes(self) -> dict[str, str]:
        lags = self._stream.lags if self._stream else {}
        late = {name: f"up to {lag:.3g} s late" for name, lag in lags.items() if lag > NOTED_LAG}
        return late | {name: "comes only at the end" for name, lag in lags.items() if math.isinf(lag)}

    def _watch(self, progress: Progress) -> None:
        running, chosen = None, self.source
        options = chosen.options.without(MARKUP)
        source, constants = open_source(self._wanted, chosen.file, chosen.choices_in(self._wanted), options, None)
        main, wire_type = next(iter(source.types.items()))
        with ExitStack() as stack:
            stack.callback(source.stop)
            source.start()
            while not source.is_over:
                if running is not self._wanted:
                    running = self._wanted
                    self._restart(running, source, constants)
                batch = source.read()
                self._push(batch)
                self.warnings = [*self.warnings, *source.warnings][-MOST_WARNINGS:]
                source.warnings.clear()
                self.seconds += float(len(batch.get(main, ())) / wire_type.rate)
                progress(0.0)
                time.sleep(TURN)
        if self._stream and not self.refusal:
            self.warnings += self._stream.close().warnings

    def _restart(self, circuit: Circuit, source: live.Source, constants: Mapping[str, Value]) -> None:
        try:
            self._stream, self.refusal = _Watched(circuit, source, constants, self._cache, self.seconds), None
        except SigloomError as error:
            self.refusal = error
        self._changed()

    def _push(self, batch: Batch) -> None:
        if not self._stream or self.refusal:
            return
        self.warnings = [*self.warnings, *self._stream.take(batch)]
        size = sum(wire.size for wire in self._stream.wires.values() if isinstance(wire, Stored))
        if size > self._cache.most_bytes:
            raise InputError(f"The watch has stopped, as its wires took {size / 1e9:.3g} GB of disk. Start it again.")
