"""The one streaming path. A whole file is only a run of large chunks."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from functools import partial
from time import perf_counter
from typing import Any

from sigloom.runtime.block import Context
from sigloom.runtime.chunks import Array
from sigloom.runtime.errors import BlockError, fault
from sigloom.runtime.loops.fusion import jobs_for
from sigloom.runtime.program import Address, Job, Node, Tap
from sigloom.runtime.sinks import Sink
from sigloom.runtime.tasks import Inlet, Outlet, Stream, Task
from sigloom.runtime.wires import WireType
from sigloom.runtime.workers import Generating

CHUNK = 2**18
READING, WRITING = "reading", "writing"


def usual_chunk(channels: int) -> int:
    """Long enough that Python's share of the time is small, and shorter with many channels, to spare memory."""
    return max(CHUNK // 16, min(CHUNK, 4 * CHUNK // max(1, channels)))


class Scheduler:
    """Runs nodes. Add the inputs, then the graph, then run."""

    def __init__(self, chunk: int = CHUNK) -> None:
        #: What each node has said, by its key, and on which of several channels.
        self.warnings: defaultdict[str, dict[str, list[str]]] = defaultdict(dict)
        #: The seconds that each node has worked, by its key. Inputs and sinks are under `READING` and `WRITING`.
        self.seconds: Counter[str] = Counter()
        self._chunk = chunk
        self._streams: dict[Address, list[Stream]] = {}
        self._tasks: dict[Task, Node | None] = {}
        #: Each source's origin, and its length in seconds.
        self._sources: dict[Task, tuple[str, float]] = {}
        #: The origins that some block waits for, through a constant, before it can start.
        self._awaited: set[str] = set()

    def add_input(self, name: str, wire: WireType, chunks: Iterator[Any], duration: float = 0.0) -> None:
        outlet = Outlet(wire, self._open((name, 0), wire), joined=True)
        task = Task(lambda constants: Generating(chunks), {}, [outlet], self._chunk)
        self._tasks[task] = None
        self._sources[task] = (name, duration)

    def add_graph(self, nodes: Iterable[Node], sinks: Sequence[tuple[Tap, Sink]]) -> None:
        """Of `nodes`, only those that some sink depends on will run."""
        jobs = jobs_for(nodes, {tap.address for tap, _ in sinks})
        for job in jobs:
            self._add_job(job)
        for tap, sink in sinks:
            self._tasks[Task(partial(_Writing, sink), {"chunk": self._inlet(tap, None)}, [], self._chunk)] = None
        for job in reversed(jobs):
            is_awaited = any(origin in self._awaited for origin, _ in job.outputs)
            taps = [tap for group in job.taps.values() for tap in group]
            self._awaited.update(tap.origin for tap in taps if is_awaited or tap.type.kind == "constant")

    def _add_job(self, job: Job) -> None:
        outputs = [(wire, self._open(address, wire)) for address, wire in job.outputs.items()]
        joined = not job.node.block.per_channel
        for channel in range(1 if joined else len(outputs[0][1])):
            inlets: dict[str, Inlet | list[Inlet]] = {}
            for port, taps in job.taps.items():
                wires = [self._inlet(tap, None if joined else channel) for tap in taps]
                inlets[port] = wires if port in job.many else wires[0]
            outlets = [Outlet(wire, streams if joined else [streams[channel]], joined) for wire, streams in outputs]
            task = Task(partial(job.start, partial(self._context, channel)), inlets, outlets, self._chunk)
            self._tasks[task] = job.node
            if task.is_source:
                self._sources[task] = (job.node.key, job.node.plan.duration)

    def _open(self, address: Address, wire: WireType) -> list[Stream]:
        self._streams[address] = [Stream() for _ in wire.channels]
        return self._streams[address]

    def _inlet(self, tap: Tap, channel: int | None) -> Inlet:
        streams = self._streams[tap.address]
        chosen = streams if channel is None else [streams[channel % len(streams)]]
        return Inlet(tap.type, chosen, joined=channel is None, scale=tap.scale)

    def _context(self, channel: int, node: Node, constants: Mapping[str, Array]) -> Context:
        names = node.plan.outputs[0].channels
        own = [names[channel]] if node.block.per_channel and len(names) > 1 else []

        def warn(sentence: str) -> None:
            self.warnings[node.key].setdefault(sentence, []).extend(own)

        return Context(node.inputs, node.plan.outputs, warn, channel % len(names), constants, node.seed)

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
        if stuck := [node.part.path for task in active if (node := self._tasks[task])]:
            raise fault(f"block {stuck[0]!r} never got the constant that it needs, so it can't start.")

    def _advance(self, tasks: Sequence[Task]) -> list[Task]:
        for task in tasks:
            if not task.done:
                self._attempt(task, task.advance)
        return [task for task in tasks if not task.done]

    def _attempt(self, task: Task, action: Callable[[], None]) -> None:
        node, started = self._tasks[task], perf_counter()
        try:
            action()
        except BlockError:
            with node.part.blamed() if node else nullcontext():
                raise
        self.seconds[node.key if node else READING if task.is_source else WRITING] += perf_counter() - started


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
