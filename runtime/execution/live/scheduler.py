"""The scheduler of a stream, which takes pushed chunks and can replace the workers of running blocks."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from fractions import Fraction
from functools import partial
from typing import Any

from sigloom.runtime.contract.block import Context, Worker
from sigloom.runtime.contract.threads import serial_blas
from sigloom.runtime.data.chunks import Array
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.data.wires import WireType
from sigloom.runtime.execution.following import Follower
from sigloom.runtime.execution.live.bundles import BundleReader, BundleWriter
from sigloom.runtime.execution.live.relay import Relay, Successor
from sigloom.runtime.execution.scheduler import Scheduler
from sigloom.runtime.execution.sinks import Sink
from sigloom.runtime.execution.tasks import Readers, Task, WireChannel, WireReader, WireWriter
from sigloom.runtime.loops.fusion import jobs_for
from sigloom.runtime.planning.history import memory_of
from sigloom.runtime.planning.program import Address, Job, Node, PlannedWire

#: How many of its latest warnings a worker is kept from repeating. A practical limit, which bounds memory.
REMEMBERED_WARNINGS = 64
#: Compiling that holds up a push for longer than this many seconds gets a warning. A practical choice: a few pushes.
STALL_SECONDS = 0.1


class LiveScheduler(Scheduler):
    def __init__(self, chunk: int) -> None:
        super().__init__(chunk)
        self._pushed: dict[str, Task] = {}
        #: The sources among the graph's blocks, and the inputs that were given whole.
        self._own_sources: set[Task] = set()
        #: The bundle of each wire whose channels are written together, by the wire's first channel.
        self._bundles: dict[WireChannel, WireChannel] = {}
        #: The relays and the tasks of each job, by its node's key, with one of each for a channel.
        self._relays: dict[str, list[Relay]] = {}
        self._tasks_of: dict[str, list[Task]] = {}
        self._sinks: Sequence[tuple[PlannedWire, Sink]] = ()
        #: The warnings that haven't been fetched, each with its node and channel.
        self._news: list[tuple[Node, int | None, str]] = []
        self._remembered: dict[tuple[str, int], dict[str, None]] = {}

    def add_live_input(self, name: str, wire_type: WireType) -> None:
        """Adds an input whose chunks will come through `send`."""
        self.add_input(name, wire_type, iter(()))
        self._pushed[name] = next(reversed(self._tasks))

    def add_graph(self, nodes: Iterable[Node], sinks: Sequence[tuple[PlannedWire, Sink]]) -> None:
        super().add_graph(nodes, sinks)
        self._sinks, self._own_sources = sinks, self._sources.keys() - self._pushed.values()
        for task, node in self._tasks.items():
            if node:
                self._tasks_of.setdefault(node.key, []).append(task)

    def send(self, name: str, chunk: Any) -> None:
        self._pushed[name].emit(chunk)

    def work(self) -> None:
        """Runs every task as far as the data so far allows."""
        now, own = max(task.seconds_sent for task in self._pushed.values()), self._own_sources

        def may_pull(task: Task) -> bool:
            return task in own and (task.seconds_sent < now or self._sources[task][0] in self._awaited)

        with serial_blas():
            self._work(may_pull)

    def note_stalls(self) -> None:
        """Warns of each block that has spent long on compiling since the last call."""
        if max(self._seconds_compiling.values(), default=0) > STALL_SECONDS:
            for task, seconds in self._seconds_compiling.items():
                if seconds > STALL_SECONDS and (node := self._tasks[task]):
                    fix = "Later streams load that code on opening."
                    self._news.append((node, None, f"it held up a push for {seconds:.1f} s to compile code. {fix}"))
        self.forget_stalls()

    def forget_stalls(self) -> None:
        self._seconds_compiling.clear()

    def news(self) -> list[tuple[Node, int | None, str]]:
        """The warnings since the last call, each with its node and its channel's number."""
        news, self._news = self._news, []
        return news

    def replace(self, nodes: Iterable[Node], changed: Collection[str]) -> None:
        """Gives new workers to the nodes whose keys are in `changed`, and to those that read their constants.

        `nodes` have the shape of those that run. If one of them refuses, nothing has changed.
        """
        steps: list[tuple[Relay, Task, Job, Successor | None]] = []
        renewed: set[Address] = set()
        with serial_blas(), ExitStack() as undo:
            undo.callback(self._forget_news, len(self._news))
            for job in jobs_for(nodes, {wire.address for wire, _ in self._sinks}):
                touched = [
                    node
                    for node in job.fused or [job.node]
                    if node.key in changed or any(wire.address in renewed for wire in node.wires())
                ]
                if touched:
                    with touched[0].part.blamed():
                        steps += self._prepared(job, touched, renewed, undo)
            undo.pop_all()
        for relay, task, job, successor in steps:
            relay.hand_over(job, successor)
            if isinstance(task, Follower):
                task.drop_held()
            if successor:
                task.emit(successor.ahead)
                successor.ahead = None
        for wire, sink in self._sinks:
            if wire.address in renewed:
                sink.write(self._constant(wire))

    def _prepared(
        self, job: Job, touched: Sequence[Node], renewed: set[Address], undo: ExitStack
    ) -> Iterator[tuple[Relay, Task, Job, Successor | None]]:
        node = job.node
        pairs = list(zip(self._relays[node.key], self._tasks_of[node.key], strict=True))
        first = pairs[0][1]
        if not first.started:
            yield from ((relay, task, job, None) for relay, task in pairs)
        elif first.is_source and all(wire_type.kind == "constant" for wire_type in job.outputs.values()):
            for channel in (channel for address in job.outputs for channel in self.wire_channels[address]):
                undo.callback(setattr, channel, "constant", channel.constant)
            for relay, task in pairs:
                worker = relay.prepared(job)
                while (results := worker.process()) is not None:
                    task.emit(results)
                task.emit(worker.finish())
                yield relay, task, job, None
            renewed.update(job.outputs)
        elif first.done or (first.is_source and not node.clock):
            raise BlockError("it doesn't work on the pushed samples, so it can't change part-way. Open a new stream.")
        elif not all(each.block.takes_history(each.inputs) for each in touched):
            raise BlockError("it counts from the stream's start, so it can't change part-way. Open a new stream.")
        else:
            successors = [relay.prepared(job, {each.key for each in touched}) for relay, _ in pairs]
            yield from ((*pair, job, successor) for pair, successor in zip(pairs, successors, strict=True))
            results = {wire.origin for wire, _ in self._sinks if wire.type.kind == "constant"}
            if (since := successors[0].since) and node.key in results and not node.block.watches:
                self._news.append((node, None, f"it has changed, so it sums up only from {float(since):.10g} s on."))
            if since:
                self._note_unsettled(touched, successors)

    def _note_unsettled(self, nodes: Sequence[Node], successors: Sequence[Successor]) -> None:
        had = min(successor.settled_for for successor in successors)
        for node in nodes:
            if (needed := memory_of(node).least) > had:
                until = float(successors[0].since) + needed
                sentence = (
                    f"it has changed, and starts again on {had:.4g} s of past input where it looks back {needed:.4g} "
                    f"s. Until {until:.10g} s, its results may be off, and events may be missed or doubled."
                )
                self._news.append((node, None, sentence))

    def _forget_news(self, count: int) -> None:
        for node, channel, sentence in self._news[count:]:
            self._remembered.get((node.key, channel or 0), {}).pop(sentence, None)
        del self._news[count:]

    def _constant(self, wire: PlannedWire) -> Any:
        reader = self._reader(self.wire_channels, wire, None)
        reader.detach()
        return reader.constant()

    def _starter(
        self, job: Job, channel: int, history: Fraction, readers: Readers, writers: Sequence[WireWriter]
    ) -> Callable[[Mapping[str, Array]], Worker]:
        def start(job: Job, since: Fraction, constants: Mapping[str, Array]) -> Worker:
            return job.start(partial(self._context, channel, -since), constants)

        self._relays.setdefault(job.node.key, []).append(relay := Relay(job, start, readers, writers))
        return relay.start

    def _writer(self, wire_type: WireType, channels: Sequence[WireChannel], joined: bool) -> WireWriter:
        if not joined or wire_type.kind == "constant":
            return super()._writer(wire_type, channels, joined)
        writer = BundleWriter(wire_type, channels)
        self._bundles[channels[0]] = writer.bundle
        return writer

    def _reader(
        self,
        readable: Mapping[Address, list[WireChannel]],
        wire: PlannedWire,
        channel: int | None,
        entire: bool = False,
    ) -> WireReader:
        if channel is None and wire.channel is None and (bundle := self._bundles.get(readable[wire.address][0])):
            return BundleReader(wire.type, bundle, wire.scale, entire)
        return super()._reader(readable, wire, channel, entire)

    def _context(self, channel: int, history: Fraction, node: Node, constants: Mapping[str, Array]) -> Context:
        return dataclasses.replace(super()._context(channel, history, node, constants), live=True)

    def _listeners(self, node: Node, channel: int) -> tuple[Callable[[str], None], Callable[[str], None]]:
        said = self._remembered.setdefault((node.key, channel), {})

        def warn(sentence: str) -> None:
            if said.pop(sentence, True):
                self._news.append((node, channel, sentence))
            said[sentence] = None
            if len(said) > REMEMBERED_WARNINGS:
                del said[next(iter(said))]

        return warn, lambda finding: None  # a stream has no methods paragraph
