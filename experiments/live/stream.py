"""Running a graph on samples as they arrive."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sigloom.experiments.live.collecting import freezer
from sigloom.experiments.live.rehearsal import rehearse
from sigloom.experiments.run.single import Result, planned_outputs
from sigloom.runtime.data.chunks import Samples
from sigloom.runtime.data.errors import Faults, InputError, listing, suggestion
from sigloom.runtime.data.quantities import Duration
from sigloom.runtime.data.values import Events, RateLike, Signal, Value, numbers
from sigloom.runtime.execution.live.pacing import Waits
from sigloom.runtime.execution.live.planner import changes_a_choice, differences_in_shape
from sigloom.runtime.execution.live.run import LiveExecution
from sigloom.runtime.execution.sinks import Collector, Latest
from sigloom.runtime.language.circuit import Circuit
from sigloom.runtime.language.document import from_keywords
from sigloom.runtime.language.edits import edited
from sigloom.runtime.language.flatten import flatten
from sigloom.runtime.language.syntax import read_edits
from sigloom.runtime.planning.planner import Planner
from sigloom.runtime.planning.program import PlannedWire

Channels = int | Sequence[str]
#: By default, a stream waits for an input that falls behind as long as memory allows.
PATIENCE = "auto"


class Stream:
    """A live run of a graph, as `Graph.stream` gives it. Joined, its results equal one run on the whole input."""

    def __init__(
        self,
        circuit: Circuit,
        signals: Mapping[str, Signal],
        constants: Mapping[str, Value],
        events: Sequence[str] = (),
        waits: Waits | None = None,
    ) -> None:
        self._circuit, self._signals, self._constants, self._events = circuit, signals, constants, events
        self._settings: dict[str, Any] = {}
        main = next(iter(signals.values()))
        self._channel_axis = main.has_channel_axis
        pushed = {**signals, **dict.fromkeys(events, Events.at([], main.type.rate))}
        self._execution = LiveExecution(pushed, constants, waits or waits_of(PATIENCE, "0 s", main))
        self._planner = self._execution.planner(circuit)
        wires = streamed_outputs(self._planner)
        if obstacle := why_not_live(self._planner):
            raise InputError(f"{circuit.spec.name} can't run live, because {obstacle}. Drop it, or use `run`.")
        #: For each output, the most seconds by which it trails the input.
        self.latency = {name: wire.latency for name, wire in wires.items()}
        self._is_made_up = self._planner.is_made_up
        outputs = planned_outputs(self._planner)
        self._collectors = {name: Collector(wire.type) for name, wire in wires.items()}
        self._summaries = {name: Latest(wire.type) for name, wire in outputs.items() if name not in wires}
        for name, sink in (self._collectors | self._summaries).items():
            self._execution.send(outputs[name], sink)
        self._attach(self._planner, self._execution)
        self._execution.begin(self._planner)
        self._is_open = True
        self._release = self._get_ready()

    def _attach(self, planner: Planner, execution: LiveExecution) -> None:
        """A subclass may add sinks of its own."""

    def _get_ready(self) -> Callable[[], object]:
        """Returns what `close` must call."""
        self._rehearse(self._planner)
        return freezer.hold(self)

    def _note_use(self) -> None:
        freezer.note_use()

    def _rehearse(self, planner: Planner) -> None:
        understudy = partial(UnrehearsedStream, planner.circuit, constants=self._constants, events=self._events)
        rehearse(planner, self._signals, self._events, understudy)

    @property
    def seconds(self) -> dict[str, float]:
        """For each signal input, the time of its next sample. That counts any gap that stands in for its silence."""
        return self._execution.pacing.seconds()

    def push(self, samples: Mapping[str, ArrayLike] | ArrayLike) -> Result:
        """Processes the next samples, and returns the results that are ready with any new warnings.

        `samples` is a map by input name, or an array for the main input. An input of events takes their times, in
        seconds from the stream's start.
        """
        self._check_open()
        self._note_use()
        named = samples if isinstance(samples, Mapping) else {next(iter(self._signals)): samples}
        given = {
            name: _times(name, data) if name in self._events else self._chunk(name, data)
            for name, data in named.items()
        }
        self._execution.pacing.check(given)
        self._is_open = False  # the stream stays closed if a block fails part-way
        self._execution.push(given)
        self._is_open = True
        return self._ready()

    def set(self, values: Mapping[str, Any]) -> None:
        """Changes parameters, named as in `Graph.set`, for the results that haven't been given yet.

        A change to the graph's shape is refused, and the stream goes on as it was.
        """
        self._check_open()
        if not isinstance(values, Mapping):
            raise InputError('Give the settings by name, as in {"window": "100 ms"}.')
        # Each name keeps only its latest value, so that a stream that is set for days doesn't pile up edits.
        settings = {name: value for name, value in self._settings.items() if name not in values} | dict(values)
        faults = Faults()
        circuit = flatten(edited(self._circuit.spec, read_edits(from_keywords(set=settings), Path()), faults), faults)
        planner = self._execution.planner(circuit)
        wires = streamed_outputs(planner)
        refusal = f"Can't set {listing(map(str, values))} while the stream runs, because"
        if change := next(differences_in_shape(self._planner, planner), None):
            raise InputError(f"{refusal} that would {change}. Open a new stream for that.")
        if obstacle := why_not_live(planner):
            raise InputError(f"{refusal} then {obstacle}. Use `run` for that.")
        if changes_a_choice(self._planner, planner):
            self._rehearse(planner)
        self._execution.change(planner)
        self._planner, self._settings = planner, settings
        self.latency = {name: wire.latency for name, wire in wires.items()}

    def close(self) -> Result:
        """Ends the input. Returns the remaining results, the outputs that summarise the run, and the last warnings."""
        self._check_open()
        self._is_open = False
        self._release()
        self._execution.end()
        return self._ready(is_last=True)

    def _check_open(self) -> None:
        if not self._is_open:
            raise InputError("This stream has been closed, or has failed. Make another with `graph.stream`.")

    def _chunk(self, name: str, data: ArrayLike) -> Samples:
        if name not in self._signals:
            declared = self._circuit.spec.inputs.get(name)
            if declared and declared.port.kind == "events" and name not in self._constants:
                raise InputError(f"The optional input {name!r} wasn't opened. Open the stream with events=[{name!r}].")
            hint = suggestion(str(name), [*self._signals, *self._events])
            raise InputError(f"The stream has no input {name!r}. {hint}")
        opened = self._signals[name]
        if isinstance(data, Signal) and (data.rate != opened.rate or data.unit not in ("", opened.unit)):
            raise InputError(f"Input {name!r} was opened as {opened.type}, and was given {data.type}.")
        # A copy, since a device may fill its buffer again while blocks still hold these samples.
        values = np.array(numbers(data, float), order="C")
        if values.shape != (0,) and (
            values.ndim not in (1, 2) or (values.shape[1:] or (1,)) != (len(opened.channels),)
        ):
            wanted = f"{len(opened.channels)} channel(s), so it takes data shaped (samples, {len(opened.channels)})"
            raise InputError(f"Input {name!r} was opened with {wanted}, not {values.shape}.")
        return values.reshape(len(values), len(opened.channels))

    def _ready(self, is_last: bool = False) -> Result:
        outputs = {name: collector.take(self._channel_axis) for name, collector in self._collectors.items()}
        if is_last:
            outputs |= {name: collector.value(self._channel_axis) for name, collector in self._summaries.items()}
        return Result(outputs, self._execution.news(), self._is_made_up)


class UnrehearsedStream(Stream):
    """A stream that opens at once, and whose first pushes may compile. A rehearsal runs one."""

    def _get_ready(self) -> Callable[[], object]:
        return lambda: None

    def _note_use(self) -> None:
        pass


def _times(name: str, data: ArrayLike | Events) -> Samples:
    times = np.atleast_1d(data.times if isinstance(data, Events) else numbers(data, float))
    if times.ndim != 1 or not np.all((times >= 0) & (times < 1e9)):
        raise InputError(f"Input {name!r} takes a list of seconds from the stream's start, none negative or missing.")
    return times


def streamed_outputs(planner: Planner) -> dict[str, PlannedWire]:
    """The outputs that arrive during the run.

    Constants come only at its end, so they count only if nothing else does.
    """
    wires = planned_outputs(planner)
    return {name: wire for name, wire in wires.items() if wire.type.kind != "constant"} or wires


def why_not_live(planner: Planner) -> str:
    """The reason that a streamed output must wait for the end of the input, or "" if none must."""
    late = [
        wire for wire in streamed_outputs(planner).values() if math.isinf(wire.latency) or wire.type.kind == "constant"
    ]
    nodes = {node.key: node for node in planner.nodes.values()}
    # Walk upstream to the first block whose own inputs all have a finite latency.
    while late:
        node = nodes.get(late[0].origin)
        late = [wire for wire in node.wires() if math.isinf(wire.latency)] if node else []
        if node and not late:
            return f"block {node.part.path!r} needs the whole input"
    return ""


def signals_of(
    circuit: Circuit,
    rate: RateLike | Mapping[str, RateLike],
    unit: str | Mapping[str, str] | None,
    channels: Channels | Mapping[str, Channels] | None,
) -> dict[str, Signal]:
    """An empty signal for each input that has a rate. A single rate applies to every required input."""
    declared = {str(name): each.port for name, each in circuit.spec.inputs.items() if each.port.kind == "signal"}
    needed = [name for name, port in declared.items() if not port.optional] or [*declared][:1]
    names = list(rate) if isinstance(rate, Mapping) else needed
    for name in names:
        if name in circuit.spec.inputs and circuit.spec.inputs[name].port.kind == "events":
            raise InputError(f"Input {name!r} takes events, which have no rate. Open it with events=[{name!r}].")
    if not names:
        raise InputError(f"{circuit.spec.name} has no signal to push. A stream needs an input with a rate.")
    for given in (unit, channels):
        if isinstance(given, Mapping) and (unknown := [name for name in given if name not in names]):
            raise InputError(f"No rate was given for {listing(unknown)}. The stream's inputs are {listing(names)}.")
    return {
        name: _empty_signal(_for_input(rate, name), _for_input(unit, name), _for_input(channels, name))
        for name in names
    }


def events_of(circuit: Circuit, named: str | Iterable[str], constants: Mapping[str, Value]) -> list[str]:
    """The inputs of events that will be pushed: the required ones, and the optional ones that are `named`."""
    declared = {str(name): each.port for name, each in circuit.spec.inputs.items() if each.port.kind == "events"}
    names = [named] if isinstance(named, str) else list(named)
    for name in names:
        if name not in declared:
            hint = suggestion(str(name), declared) if declared else "It takes no events."
            raise InputError(f"{circuit.spec.name} has no input of events {name!r}. {hint}")
    return [name for name, port in declared.items() if name in names or not (port.optional or name in constants)]


def waits_of(patience: str | None, event_delay: str, main: Signal) -> Waits:
    def seconds(name: str, duration: str) -> float:
        try:
            return Duration.of(duration).seconds(main.type.rate)
        except ValueError as error:
            raise InputError(f"{name!r}: {error}") from None

    delay = seconds("event_delay", event_delay)
    if patience == PATIENCE:
        return Waits("auto", delay)
    return Waits(math.inf if patience is None else seconds("patience", patience), delay)


def _for_input(given: Any, name: str) -> Any:
    return given.get(name) if isinstance(given, Mapping) else given


def _empty_signal(rate: RateLike, unit: str | None, channels: Channels | None) -> Signal:
    if channels is None:
        return Signal(np.empty(0), rate, unit)
    names = [str(number + 1) for number in range(channels)] if isinstance(channels, int) else channels
    return Signal(np.empty((0, 1 if isinstance(names, str) else len(names))), rate, unit, names)
