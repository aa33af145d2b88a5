"""A task, which runs one worker: its queues, the alignment of its inputs, and the end of its outputs.

Inside a run each channel of a wire moves separately, so a block that works channel by channel needs
no copies. Channels are joined only for the blocks and sinks that want them together.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from sigloom.runtime.contract.block import Worker
from sigloom.runtime.data.chunks import (
    Array,
    Queue,
    concatenate,
    empty,
    join_channels,
    missing,
    read_only,
    split_channels,
)
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.data.wires import WireType


class WireChannel:
    """One channel of one wire. Each reader has a queue, so a chunk is freed when its last reader is done."""

    def __init__(self) -> None:
        self.queues: list[Queue] = []
        #: Callbacks that get every chunk and the index of its first sample. They don't keep the chunk.
        self.listeners: list[Callable[[Any, int], None]] = []
        #: Like `listeners`, but called only for a chunk that has a missing or infinite value.
        self.fault_listeners: list[Callable[[Any, int], None]] = []
        self.at_end: list[Callable[[], None]] = []
        self.constant: Array | None = None
        self.sent = 0
        self.ended = False

    def send(self, chunk: Any) -> None:
        for listener in self.listeners:
            listener(chunk, self.sent)
        if self.fault_listeners and not np.isfinite(chunk).all():
            for listener in self.fault_listeners:
                listener(chunk, self.sent)
        self.sent += len(chunk)
        for queue in self.queues:
            queue.push(chunk)

    def end(self) -> None:
        self.ended = True
        for callback in self.at_end:
            callback()


class WireWriter:
    """Sends a worker's results for one output to one channel of a wire or, if `joined`, to all of its channels."""

    def __init__(self, wire_type: WireType, channels: Sequence[WireChannel], joined: bool) -> None:
        self.wire_type = wire_type
        self.channels = channels
        self._joined = joined

    def send(self, chunk: Any) -> None:
        parts = split_channels(chunk, self.wire_type) if self._joined else [chunk]
        for channel, part in zip(self.channels, parts, strict=True):
            if self.wire_type.kind == "constant":
                channel.constant = part
            else:
                channel.send(part)


class WireReader:
    """Queues the chunks of one input wire, and cuts them into a worker's spans."""

    def __init__(
        self, wire_type: WireType, channels: Sequence[WireChannel], joined: bool, scale: float, entire: bool
    ) -> None:
        self.wire_type = wire_type
        #: Whether the wire's data is delivered in one piece before the worker starts, instead of in spans.
        self.at_once = entire or wire_type.kind == "constant"
        self._entire: Any = None
        self._channels = channels
        self._joined = joined
        self._scale = scale
        self._queues = [Queue() for _ in channels]
        self.taken = 0
        for channel, queue in zip(channels, self._queues, strict=True):
            channel.queues.append(queue)

    @property
    def ended(self) -> bool:
        return self._channels[0].ended and all(channel.ended for channel in self._channels)

    @property
    def arrived(self) -> int:
        channels = self._channels
        return channels[0].sent if len(channels) == 1 else min(channel.sent for channel in channels)

    @property
    def next_seam(self) -> int:
        """The index at which the first queued chunk ends. It is 0 for a wire that is cheap to join, or has to be."""
        is_copied_anyway = len(self._queues) > 1 or self.wire_type.kind in ("events", "table")
        return 0 if is_copied_anyway else self.taken + self._queues[0].first_length

    def constant(self) -> Any:
        """The whole of an `at_once` wire, or None until all of it has arrived."""
        if self.wire_type.kind != "constant":
            if self.ended and self._entire is None:
                self._entire = self.take_to(self.arrived)
            return self._entire
        parts = [channel.constant for channel in self._channels]
        return None if any(part is None for part in parts) else self._delivered(parts)

    def take_to(self, stop: int) -> Any:
        """Takes the queued samples up to index `stop`. Any past the end of the wire are given as missing."""
        length, self.taken = stop - self.taken, stop
        return self._delivered(
            [queue.take(length) if 0 < length <= len(queue) else self._padded(queue, length) for queue in self._queues]
        )

    def _padded(self, queue: Queue, length: int) -> Any:
        held = min(length, len(queue))
        pieces = [queue.take(held)] if held else []
        return concatenate([*pieces, missing(length - held, like=self._nothing())])

    def _nothing(self) -> Any:
        return empty(self.wire_type)

    def _delivered(self, parts: list[Any]) -> Any:
        span = join_channels(parts, self.wire_type) if self._joined else parts[0]
        return read_only(span if self._scale == 1 else span * self._scale)

    def on_change(self, callback: Callable[[], None]) -> None:
        for channel in self._channels:
            channel.listeners.append(lambda chunk, first: callback())
            channel.at_end.append(callback)

    def detach(self) -> None:
        for channel, queue in zip(self._channels, self._queues, strict=True):
            channel.queues.remove(queue)
        self._queues.clear()


Readers = Mapping[str, WireReader | list[WireReader]]
#: Makes a context that lasts for one call of a worker, during which the task touches no queue or wire.
Meanwhile = Callable[[], AbstractContextManager[None]]
#: Carries out one of a task's methods, timing it, and naming the task's block in any error.
Attempt = Callable[["Task", Callable[[], None]], None]


class Pace(NamedTuple):
    """An input's rate as a ratio of `samples` to `steps`, where a step is one sample of the task's slowest input."""

    samples: int
    steps: int

    def steps_in(self, samples: int) -> int:
        """The number of whole steps that `samples` cover."""
        return samples * self.steps // self.samples

    def samples_in(self, steps: int) -> int:
        """The number of samples that start within `steps`."""
        return -(-steps * self.samples // self.steps)


class Task:
    """Gives a worker aligned spans of at most `chunk` samples, for as long as its main input lasts.

    Time moves in steps of the slowest input's sample, so that no span is empty at any rate.
    """

    def __init__(
        self,
        start: Callable[[Mapping[str, Array]], Worker],
        readers: Readers,
        writers: Sequence[WireWriter],
        chunk: int,
    ) -> None:
        self.done = False
        #: Whether the last `advance` left input that was ready.
        self.is_behind = False
        self._start: Callable[[Mapping[str, Array]], Worker] | None = start
        self._writers = writers
        self._worker: Worker | None = None
        self._constants = {
            port: reader for port, reader in readers.items() if isinstance(reader, WireReader) and reader.at_once
        }
        self._ports = {port: reader for port, reader in readers.items() if port not in self._constants}
        aligned = [reader for port in self._ports.values() for reader in (port if isinstance(port, list) else [port])]
        slowest = min((reader.wire_type.rate for reader in aligned), default=Fraction(1))
        self._paces = {reader: Pace(*(reader.wire_type.rate / slowest).as_integer_ratio()) for reader in aligned}
        self._main = aligned[0] if aligned else None
        self._most_steps = max(1, min((pace.steps_in(chunk) for pace in self._paces.values()), default=1))
        self._steps = 0

    @property
    def is_source(self) -> bool:
        return not self._ports and bool(self._writers)

    @property
    def started(self) -> bool:
        return self._start is None

    @property
    def can_give(self) -> bool:
        """Whether a source may be pulled now."""
        return self.started

    @property
    def backlog(self) -> int:
        """An estimate of the waiting work: the main input's unread samples or, once it has ended, all of them.

        A worker may have held everything back until the end.
        """
        if self._main is None:
            return 0
        return self._main.arrived - (0 if self._main.ended else self._paces[self._main].samples_in(self._steps))

    @property
    def seconds_sent(self) -> float:
        sent = [
            writer.channels[0].sent / float(writer.wire_type.rate)
            for writer in self._writers
            if writer.wire_type.kind != "constant"
        ]
        return min(sent, default=0.0)

    def begin(self) -> None:
        """Starts the worker, if its constants have arrived."""
        if self._start:
            constants = {port: reader.constant() for port, reader in self._constants.items()}
            if all(value is not None for value in constants.values()):
                self._worker, self._start = self._start(constants), None

    def on_input(self, callback: Callable[[], None]) -> None:
        """Has `callback` called whenever one of the task's inputs gets a chunk, or ends."""
        for reader in (*self._paces, *self._constants.values()):
            reader.on_change(callback)

    def advance(self, meanwhile: Meanwhile = nullcontext) -> None:
        """Gives the worker up to one chunk of the input that is ready."""
        self.begin()
        if self._start or self.is_source:
            return
        assert self._worker
        reachable, last = self._reachable()
        stop = min(reachable, self._steps + self._most_steps)
        self.is_behind = stop < reachable
        while self._steps < stop:
            self._steps = min([stop, *self._seams()])
            spans = {
                port: list(map(self._span, reader)) if isinstance(reader, list) else self._span(reader)
                for port, reader in self._ports.items()
            }
            with meanwhile():
                results = self._worker.process(**spans)
            self.emit(results)
        if self._steps == last:
            self.finish(meanwhile)

    def _reachable(self) -> tuple[int, int | None]:
        """Returns how many steps all the inputs can supply so far, and the total number of steps, or None if unknown.

        A step is one sample of the slowest input.
        """
        if self._main is None:  # the task is a sink for a constant, so it has no samples to step through
            return 0, 0
        limits = [pace.steps_in(reader.arrived) for reader, pace in self._paces.items() if not reader.ended]
        if not self._main.ended:
            return min(limits), None
        last = self._paces[self._main].steps_in(self._main.arrived - 1) + 1 if self._main.arrived else 0
        return min([*limits, last]), last

    def _seams(self) -> Iterator[int]:
        """For a worker that `takes_pieces`, the steps at which a span has to end if it is to need no copy."""
        if getattr(self._worker, "takes_pieces", False):
            for reader, pace in self._paces.items():
                if (seam := pace.steps_in(reader.next_seam)) > self._steps:
                    yield seam

    def _span(self, reader: WireReader) -> Any:
        stop = self._paces[reader].samples_in(self._steps)
        return reader.take_to(min(stop, reader.arrived) if reader is self._main else stop)

    def pull(self, meanwhile: Meanwhile = nullcontext) -> None:
        """Have a source give its next results."""
        assert self._worker
        with meanwhile():
            results = self._worker.process()
        if results is None:
            self.finish()
        else:
            self.emit(results)

    def emit(self, results: Any) -> None:
        """Sends a worker's results: a chunk for the main output, a tuple with one for each, or a list of either."""
        if isinstance(results, list):
            for each in results:
                self.emit(each)
            return
        chunks = results if isinstance(results, tuple) else [results] + [None] * (len(self._writers) - 1)
        for writer, chunk in zip(self._writers, chunks, strict=False):
            if chunk is not None:
                self._send(writer, chunk)

    def _send(self, writer: WireWriter, chunk: Any) -> None:
        writer.send(chunk)

    def finish(self, meanwhile: Meanwhile = nullcontext) -> None:
        assert self._worker
        with meanwhile():
            results = self._worker.finish()
        self.emit(results)
        for writer in self._writers:
            for channel in writer.channels:
                channel.end()
                self._check_length(channel, writer.wire_type)
        for reader in self._paces:
            reader.detach()
        # Tasks are in reference cycles, so free the worker's buffers now and don't wait for the garbage collector.
        self._worker, self.done = None, True

    def _check_length(self, channel: WireChannel, wire_type: WireType) -> None:
        if self._main and wire_type.kind != "constant":
            due = math.ceil(self._main.arrived * wire_type.rate / self._main.wire_type.rate)
            if channel.sent != due:
                rule = "An output must last as long as the main input, so the block's code is at fault."
                raise BlockError(f"it gave {channel.sent:,} samples where {due:,} were due. {rule}")
