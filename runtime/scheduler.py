"""The one streaming path. A whole file is only a run of large chunks."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from sigloom.runtime.block import Context, Worker
from sigloom.runtime.chunks import Array
from sigloom.runtime.errors import BlockError, fault
from sigloom.runtime.program import Node, Tap
from sigloom.runtime.sinks import Sink
from sigloom.runtime.tasks import Inlet, Outlet, Stream, Task
from sigloom.runtime.wires import WireType
from sigloom.runtime.workers import Generating

CHUNK = 2**16


class Scheduler:
    """Runs nodes. Add the inputs, then the nodes with each after those that feed it, then the sinks."""

    def __init__(self, chunk: int = CHUNK) -> None:
        #: What each node has said, by its key.
        self.warnings: defaultdict[str, list[str]] = defaultdict(list)
        self._chunk = chunk
        self._streams: dict[tuple[str, int], list[Stream]] = {}
        self._tasks: dict[Task, Node | None] = {}
        self._nodes: dict[str, Node] = {}
        #: Each source's origin, and its length in seconds.
        self._sources: dict[Task, tuple[str, float]] = {}
        #: The origins that some block waits for, through a constant, before it can start.
        self._awaited: set[str] = set()

    def add_input(self, name: str, wire: WireType, chunks: Iterator[Any], duration: float = 0.0) -> None:
        outlet = Outlet(wire, self._open(name, 0, wire), joined=True)
        task = Task(lambda constants: Generating(chunks), {}, [outlet], self._chunk)
        self._tasks[task] = None
        self._sources[task] = (name, duration)

    def add_node(self, node: Node) -> None:
        if node.key in self._nodes:
            return
        self._nodes[node.key] = node
        self._await(tap.origin for taps in node.taps.values() for tap in taps if tap.type.kind == "constant")
        outputs = [(wire, self._open(node.key, number, wire)) for number, wire in enumerate(node.plan.outputs)]
        joined = not node.block.per_channel
        many = {port.name for port in node.block.inputs if port.many}
        for channel in range(1 if joined else len(node.plan.outputs[0].channels)):
            inlets: dict[str, Inlet | list[Inlet]] = {}
            for port, taps in node.taps.items():
                wires = [self._inlet(tap, None if joined else channel) for tap in taps]
                inlets[port] = wires if port in many else wires[0]
            outlets = [Outlet(wire, streams if joined else [streams[channel]], joined) for wire, streams in outputs]
            task = Task(partial(self._start, node, channel), inlets, outlets, self._chunk)
            self._tasks[task] = node
            if task.is_source:
                self._sources[task] = (node.key, node.plan.duration)

    def add_sink(self, tap: Tap, sink: Sink) -> None:
        start = partial(_Writing, sink)
        self._tasks[Task(start, {"chunk": self._inlet(tap, None)}, [], self._chunk)] = None

    def _open(self, origin: str, output: int, wire: WireType) -> list[Stream]:
        self._streams[origin, output] = [Stream() for _ in wire.channels]
        return self._streams[origin, output]

    def _inlet(self, tap: Tap, channel: int | None) -> Inlet:
        streams = self._streams[tap.origin, tap.output]
        chosen = streams if channel is None else [streams[channel % len(streams)]]
        return Inlet(tap.type, chosen, joined=channel is None, scale=tap.scale)

    def _await(self, origins: Iterable[str]) -> None:
        waiting = list(origins)
        while waiting:
            if (origin := waiting.pop()) not in self._awaited:
                self._awaited.add(origin)
                feeds = self._nodes[origin].taps.values() if origin in self._nodes else ()
                waiting += [tap.origin for taps in feeds for tap in taps]

    def _start(self, node: Node, channel: int, constants: Mapping[str, Array]) -> Worker:
        names = node.plan.outputs[0].channels
        prefix = f"on channel {names[channel]!r}, " if node.block.per_channel and len(names) > 1 else ""

        def warn(sentence: str) -> None:
            self.warnings[node.key].append(prefix + sentence)

        return node.block.start(Context(node.inputs, node.plan.outputs, warn, channel, constants, node.seed))

    def run(self, progress: Callable[[float], None] | None = None) -> None:
        """Run to the end. `progress` is told the share of the sources that has been read."""
        total = sum(duration for _, duration in self._sources.values())
        active = self._advance(list(self._tasks))
        while ready := [task for task in active if task.is_source and task.started]:
            # Taking from the source that is furthest behind keeps every queue short.
            source = min(ready, key=lambda task: (self._sources[task][0] not in self._awaited, task.seconds_sent))
            self._attempt(source, source.pull)
            active = self._advance(active)
            if progress and total:
                progress(min(1.0, sum(task.seconds_sent for task in self._sources) / total))
        if stuck := [node.name for task in active if (node := self._tasks[task])]:
            raise fault(f"block {stuck[0]!r} never got the constant that it needs, so it can't start.")

    def _advance(self, tasks: Sequence[Task]) -> list[Task]:
        for task in tasks:
            if not task.done:
                self._attempt(task, task.advance)
        return [task for task in tasks if not task.done]

    def _attempt(self, task: Task, action: Callable[[], None]) -> None:
        try:
            action()
        except BlockError as error:
            if (node := self._tasks[task]) is None:
                raise
            raise fault(f"block {node.name!r}: {error}", node.where) from None


class _Writing:
    """A sink as a worker."""

    def __init__(self, sink: Sink, constants: Mapping[str, Array]) -> None:
        self._sink = sink
        for constant in constants.values():
            sink.write(constant)

    def process(self, chunk: Any) -> None:
        self._sink.write(chunk)

    def finish(self) -> None:
        self._sink.close()
