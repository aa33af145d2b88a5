"""The scheduler, which moves chunks through a graph's tasks. Files and live streams differ only in chunk size."""

from __future__ import annotations

from collections import ChainMap, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from fractions import Fraction
from functools import cache, partial
from time import perf_counter
from typing import Any

import numpy as np

from sigloom.runtime.contract.block import Context, Worker
from sigloom.runtime.contract.kernels import compile_clock
from sigloom.runtime.contract.registry import is_shipped
from sigloom.runtime.contract.threads import has_a_core_to_spare, serial_blas, thread_count
from sigloom.runtime.contract.workers import Generating
from sigloom.runtime.data.chunks import Array
from sigloom.runtime.data.errors import BlockError, fault
from sigloom.runtime.data.overflow import Overflow
from sigloom.runtime.data.values import Value
from sigloom.runtime.data.wires import WireType
from sigloom.runtime.execution import turns
from sigloom.runtime.execution.following import Follower
from sigloom.runtime.execution.lanes import Lanes
from sigloom.runtime.execution.pipelining import Pipeline
from sigloom.runtime.execution.ranging import Kept, range_of
from sigloom.runtime.execution.sinks import Sink
from sigloom.runtime.execution.tasks import Readers, Task, WireChannel, WireReader, WireWriter
from sigloom.runtime.loops.fusion import jobs_for
from sigloom.runtime.planning.history import takes_history
from sigloom.runtime.planning.program import Address, Job, Node, PlannedWire

#: The default chunk size in samples, for a few channels. A practical choice: 2 MiB of float64 for each channel.
CHUNK = 2**18
READING, WRITING, COMPILING = "reading", "writing", "compiling"


def usual_chunk(inputs: Collection[Value]) -> int:
    """The default chunk size: long, so that threads seldom wait for the GIL, but shorter with many channels.

    That saves memory, which matters less if the inputs are all held in it anyway.
    """
    channels = sum(len(value.type.channels) for value in inputs)
    at_full_length = 64 if all(value.is_in_memory for value in inputs) else 8
    return max(CHUNK // 16, min(CHUNK, at_full_length * CHUNK // max(1, channels)))


@cache
def _reuse_freed_memory() -> None:
    """Allocates and frees one large array, so that glibc reuses the memory of freed chunks.

    glibc returns large freed blocks to the system, and must then fault new pages in, until it has seen a larger block
    freed. That raises its mmap threshold, up to a maximum of 32 MiB, so this array is just under that size.
    """
    np.empty(2**25 - 2**16, np.uint8)


def _widens(node: Node) -> bool:
    """Whether it gives frames or raises the rate, and so makes chunks that are too large to queue up."""
    main = node.inputs.main if node.inputs.first else None
    return any(wire.kind == "frames" or (main and wire.rate > main.rate) for wire in node.plan.outputs)


def _ignore(share: float) -> None:
    pass


class Scheduler:
    """Runs the blocks of a planned graph. Call `add_input` for each input, then `add_graph`, and then `run`.

    Spans have at most `chunk` samples or, for a worker that has a single channel, `channel_chunk` if that is given.
    """

    def __init__(
        self,
        chunk: int = CHUNK,
        excluded: Mapping[str, set[tuple[float, float]]] | None = None,
        channel_chunk: int | None = None,
    ) -> None:
        _reuse_freed_memory()
        self._chunk, self._channel_chunk = chunk, channel_chunk or chunk
        #: The spans that the user left out of each input, and so of each node that it feeds.
        self._excluded = defaultdict(set, excluded or {})
        self._overflow = Overflow()
        self._lanes = Lanes(thread_count(), self._overflow, self._attempt)
        #: Each node's warnings, by its key and then by channel.
        self._warnings: defaultdict[str, dict[int, list[str]]] = defaultdict(dict)
        self.findings: defaultdict[str, dict[int, set[str]]] = defaultdict(dict)
        self._seconds: defaultdict[Task, float] = defaultdict(float)
        self._seconds_compiling: defaultdict[Task, float] = defaultdict(float)
        #: The channels of each wire that is part of the run, by the wire's address. They carry no history.
        self.wire_channels: dict[Address, list[WireChannel]] = {}
        #: In a run on a range, the channels that blocks write with history, and where the range lies in them.
        self._with_history: dict[Address, list[WireChannel]] = {}
        self._kept: dict[Address, Kept] = {}
        self._tasks: dict[Task, Node | None] = {}
        #: Each source's input name or node key, and its length in seconds, or 0 where that is not known.
        self._sources: dict[Task, tuple[str, float]] = {}
        #: The inputs and nodes upstream of a constant. They are read first, as a block can't start without its
        #: constants.
        self._awaited: set[str] = set()
        #: The most seconds by which a sink trails the sources.
        self._latency = 0.0

    def add_input(
        self, name: str, wire_type: WireType, chunks: Iterator[Any], duration: float = 0.0, kept: Kept | None = None
    ) -> None:
        """If the chunks hold history, `kept` says where the range lies in them."""
        self._add_source((name, 0), wire_type, chunks, duration, kept)

    def _add_source(
        self, address: Address, wire_type: WireType, chunks: Iterator[Any], duration: float, kept: Kept | None
    ) -> None:
        writer = self._writer(wire_type, self._open(address, wire_type, kept), joined=True)
        task = Task(lambda constants: Generating(chunks), {}, [writer], self._chunk)
        self._tasks[task] = None
        self._sources[task] = (address[0], duration)

    def add_graph(self, nodes: Iterable[Node], sinks: Sequence[tuple[PlannedWire, Sink]]) -> None:
        """Adds tasks for the `sinks`, and for those of the `nodes` that some sink depends on."""
        jobs = self._jobs(list(nodes), [wire for wire, _ in sinks])
        self._latency = max((wire.latency for wire, _ in sinks if wire.type.kind != "constant"), default=0.0)
        for job in jobs:
            self._add_job(job)
        # The sinks of single channels come first, so that they share a lane with the blocks that feed them.
        for wire, sink in sorted(sinks, key=lambda pair: pair[0].channel is None):
            reader = self._reader(self.wire_channels, wire, None)
            chunk = self._chunk if wire.channel is None else self._channel_chunk
            task = Task(partial(_Writing, sink), {"chunk": reader}, [], chunk)
            self._tasks[task] = None
            if len(wire.type.channels) == 1:
                continue
            if wire.channel is None:
                self._lanes.add(task, "sink", len(self._tasks))
            else:
                self._lanes.add(task, "channel", wire.channel)
        for job in reversed(jobs):
            is_awaited = any(origin in self._awaited for origin, _ in job.outputs)
            wires = [wire for group in job.input_wires.values() for wire in group]
            self._awaited.update(wire.origin for wire in wires if is_awaited or wire.type.kind == "constant")

    def _jobs(self, nodes: Sequence[Node], read: Sequence[PlannedWire]) -> list[Job]:
        return jobs_for(nodes, {wire.address for wire in read})

    def _add_job(self, job: Job) -> None:
        kept = self._range_in(job)
        spans = {span for group in job.input_wires.values() for wire in group for span in self._excluded[wire.origin]}
        self._excluded.update({origin: spans for origin, _ in job.outputs})
        readable = ChainMap(self._with_history, self.wire_channels) if kept else self.wire_channels
        outputs = [(wire_type, self._open(address, wire_type, kept)) for address, wire_type in job.outputs.items()]
        channel_count = len(outputs[0][1])
        joined, clock = not job.node.block.per_channel, job.node.clock
        entire = {port.name for port in job.node.block.inputs if port.entire}
        for channel in range(1 if joined else channel_count):
            readers: dict[str, WireReader | list[WireReader]] = {}
            for port, planned_wires in job.input_wires.items():
                port_readers = [
                    self._reader(readable, planned, None if joined else channel, port in entire)
                    for planned in planned_wires
                ]
                readers[port] = port_readers if port in job.many else port_readers[0]
            writers = [
                self._writer(wire_type, wire_channels if joined else [wire_channels[channel]], joined)
                for wire_type, wire_channels in outputs
            ]
            start = self._starter(job, channel, kept.before if kept else Fraction(0), readers, writers)
            if clock:
                followed, least = readable[clock.address][0], job.node.stated_duration
                task: Task = Follower(start, readers, writers, followed, clock.type.rate, least)
            else:
                task = Task(start, readers, writers, self._chunk if joined else self._channel_chunk)
            self._tasks[task] = job.node
            if not joined and channel_count > 1:
                self._lanes.add(task, "channel", channel)
            if task.is_source:
                self._sources[task] = (job.node.key, 0.0 if clock else job.node.plan.duration)

    def _starter(
        self, job: Job, channel: int, history: Fraction, readers: Readers, writers: Sequence[WireWriter]
    ) -> Callable[[Mapping[str, Array]], Worker]:
        return partial(job.start, partial(self._context, channel, history))

    def _writer(self, wire_type: WireType, channels: Sequence[WireChannel], joined: bool) -> WireWriter:
        return WireWriter(wire_type, channels, joined)

    def _reader(
        self,
        readable: Mapping[Address, list[WireChannel]],
        wire: PlannedWire,
        channel: int | None,
        entire: bool = False,
    ) -> WireReader:
        wire_channels = readable[wire.address]
        if wire.channel is not None:
            chosen = [wire_channels[wire.channel]]
        elif channel is not None:
            chosen = [wire_channels[channel % len(wire_channels)]]  # a wire with one channel serves every worker
        else:
            chosen = wire_channels
        return WireReader(wire.type, chosen, joined=channel is None, scale=wire.scale, entire=entire)

    def _range_in(self, job: Job) -> Kept | None:
        """Where the range lies in a job's wires. None unless it takes history, and all of its streams have that."""
        wires = [job.node.clock] if job.node.clock else [wire for group in job.input_wires.values() for wire in group]
        found = [self._kept.get(wire.address) for wire in wires if wire.type.kind != "constant"]
        return found[0] if found and all(found) and takes_history(job.node) else None

    def _open(self, address: Address, wire_type: WireType, kept: Kept | None) -> list[WireChannel]:
        self.wire_channels[address] = channels = [WireChannel() for _ in wire_type.channels]
        if kept and wire_type.kind != "constant":
            self._with_history[address], self._kept[address] = channels, kept
            self.wire_channels[address] = [range_of(channel, wire_type, kept) for channel in channels]
        return channels

    def _context(self, channel: int, history: Fraction, node: Node, constants: Mapping[str, Array]) -> Context:
        channel %= len(node.plan.outputs[0].channels)
        inputs, outputs = node.inputs, node.plan.outputs
        if history:
            inputs, outputs = inputs.later(-history), [wire_type.later(-history) for wire_type in outputs]
        warn, report = self._listeners(node, channel)
        excluded = sorted(self._excluded.get(node.key, ()))
        return Context(inputs, outputs, warn, channel, constants, node.seed, bool(node.clock), report, excluded)

    def _listeners(self, node: Node, channel: int) -> tuple[Callable[[str], None], Callable[[str], None]]:
        """What takes a worker's warnings, and what takes its findings."""
        sentences = self._warnings[node.key].setdefault(channel, [])

        def warn(sentence: str) -> None:
            if sentence not in sentences:
                sentences.append(sentence)

        return warn, self.findings[node.key].setdefault(channel, set()).add

    def warnings(self, node: Node) -> dict[str, list[str]]:
        """Maps each of a node's warnings to the channels that gave it, or to [] if the node has only one worker."""
        names, found = node.plan.outputs[0].channels, defaultdict[str, list[str]](list)
        for channel, sentences in sorted(self._warnings[node.key].items()):
            for sentence in sentences:
                found[sentence] += [names[channel]] if node.block.per_channel and len(names) > 1 else []
        return found

    def lengths(self) -> dict[Address, int]:
        """How many samples each wire has carried."""
        return {address: channels[0].sent for address, channels in self.wire_channels.items()}

    def seconds(self) -> dict[str, float]:
        """Returns the seconds spent in each node, by its key, and in `READING`, `WRITING` and `COMPILING`."""
        totals: defaultdict[str, float] = defaultdict(float)
        for task, node in self._tasks.items():
            activity = READING if task.is_source else WRITING
            totals[node.key if node else activity] += self._seconds[task]
        if compiling := sum(self._seconds_compiling.values()):
            totals[COMPILING] = compiling
        return totals

    def run(self, progress: Callable[[float], None] | None = None, may_read_ahead: bool = True) -> None:
        """Run to the end. `progress` is told the share of the sources that has been read.

        Without `may_read_ahead`, each chunk goes through the whole graph before the next is read.
        """
        may_read_ahead = may_read_ahead and not any(_widens(node) for node in self._tasks.values() if node)
        with serial_blas():
            active = self._work(lambda task: True, progress or _ignore, may_read_ahead)
        if stuck := [node.part.path for task in active if (node := self._tasks[task])]:
            raise fault(f"block {stuck[0]!r} never got the constant that it needs, so it can't start.")

    def _pipeline(self) -> Pipeline | None:
        if self._chunk < turns.WORTH_PIPELINE or not has_a_core_to_spare():
            return None
        if not all(is_shipped(node.block) for node in self._tasks.values() if node):
            return None  # a user's block may share state with another
        return Pipeline({task: type(node.block) if node else None for task, node in self._tasks.items()}, self._attempt)

    def _work(
        self, may_pull: Callable[[Task], bool], progress: Callable[[float], None] = _ignore, reads_ahead: bool = False
    ) -> list[Task]:
        driver = turns.Turns(
            self._sources, self._awaited, may_pull, self._lanes, self._overflow, self._attempt, progress
        )
        if reads_ahead and self._lanes.has_channels:
            driver.long_turns = turns.LongTurns(self._channel_chunk // self._chunk, self._latency)
        elif reads_ahead:
            driver.pipeline = self._pipeline()
        return driver.take([task for task in self._tasks if not task.done])

    def _attempt(self, task: Task, action: Callable[[], None]) -> None:
        started, compiled = perf_counter(), compile_clock.seconds
        try:
            action()
        except BlockError:
            node = self._tasks[task]
            with node.part.blamed() if node else nullcontext():
                raise
        except MemoryError:
            if not (node := self._tasks[task]):
                raise
            fix = "Check its parameters for a slip of the unit, or give it fewer channels or a shorter recording."
            raise fault(f"block {node.part.path!r}: it ran out of memory. {fix}", node.part.where) from None
        compiling = compile_clock.seconds - compiled
        self._seconds[task] += perf_counter() - started - compiling
        self._seconds_compiling[task] += compiling


class _Writing:
    """Wraps a sink in a worker's interface, so that a task can run it."""

    takes_pieces = True

    def __init__(self, sink: Sink, constants: Mapping[str, Array]) -> None:
        self._sink = sink
        for constant in constants.values():
            sink.write(constant)

    def process(self, chunk: Any) -> None:
        self._sink.write(chunk)

    def finish(self) -> None:
        self._sink.close()
