"""Handing a running task from one worker to the next, with no sample lost or doubled.

The new worker starts some way back, on input that was kept for it. So it has settled by the time that its results take
over, which is at the first sample that the old worker had not given yet.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from sigloom.runtime.contract.block import Worker
from sigloom.runtime.contract.workers import joined_spans
from sigloom.runtime.data.chunks import Array, Marks, read_only
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.data.wires import WireType
from sigloom.runtime.execution.tasks import Readers, WireReader, WireWriter
from sigloom.runtime.loops.stepping import Stepping
from sigloom.runtime.planning.history import memory_of
from sigloom.runtime.planning.program import Job

#: The input that is kept for a new worker to settle on, beyond the block's lag, unless the block's memory is longer. A
#: practical choice: several breaths, and some dozens of beats. A wide wire keeps less, to stay within `MOST_KEPT`
#: values, which is 8 MiB of float64.
KEPT_SECONDS, MOST_KEPT = 30, 2**20
#: Short spans are kept joined, this many at a time. Thousands of small objects would take memory, and the garbage
#: collector's time. A practical choice.
JOINED_SPANS = 16

#: Starts a job's worker on its constants, some seconds into the stream.
Start = Callable[[Job, Fraction, Mapping[str, Array]], Worker]


class Relay:
    """Stands in a task for the worker of `job`, which `prepared` and `hand_over` can replace."""

    def __init__(self, job: Job, start: Start, readers: Readers, writers: Sequence[WireWriter]) -> None:
        self.job, self._start, self._writers = job, start, writers
        self._constants = {
            port: each for port, each in readers.items() if isinstance(each, WireReader) and each.at_once
        }
        self._ports = {port: each for port, each in readers.items() if port not in self._constants}
        self._readers: list[WireReader] = [reader for each in self._ports.values() for reader in _listed(each)]
        self._worker: Worker | None = None
        #: The latest spans, each with the index at which its main input stops.
        self._past: deque[tuple[int, dict[str, Any]]] = deque()
        #: The spans after those, which haven't been joined yet.
        self._recent: list[dict[str, Any]] = []
        self._kept = self._samples_to_keep()

    def start(self, constants: Mapping[str, Array]) -> Worker:
        self._worker = self._start(self.job, Fraction(0), constants)
        return self

    def process(self, /, **spans: Any) -> Any:
        assert self._worker
        if spans:
            self._recent.append(spans)
            held = self._readers[0].taken - (self._past[-1][0] if self._past else 0)
            if len(self._recent) == JOINED_SPANS or held * JOINED_SPANS > self._kept:
                self._file_recent()
        return self._worker.process(**spans)

    def _file_recent(self) -> None:
        if self._recent:
            stop = self._readers[0].taken
            self._past.append((stop, joined_spans(self._recent)))
            self._recent = []
            while self._past[0][0] < stop - self._kept:
                self._past.popleft()

    def finish(self) -> Any:
        assert self._worker
        worker, self._worker = self._worker, None
        self._past.clear()
        self._recent.clear()
        return worker.finish()

    def _samples_to_keep(self) -> int:
        wires = [wire.type for group in self.job.input_wires.values() for wire in group if wire.type.kind != "constant"]
        if not self._readers:
            return 0
        per_second = max(len(wire.channels) * (len(wire.axis.values) if wire.axis else 1) * wire.rate for wire in wires)
        wanted = max(KEPT_SECONDS, *(memory_of(node).ample for node in self.job.fused or [self.job.node]))
        seconds, lag = min(wanted, MOST_KEPT / float(per_second)), self.job.node.plan.lag
        return math.ceil(seconds * self._readers[0].wire_type.rate + (lag if math.isfinite(lag) else 0))

    def constants(self) -> dict[str, Any]:
        return {port: reader.constant() for port, reader in self._constants.items()}

    def prepared(self, job: Job, touched: Collection[str] = ()) -> Successor:
        """A worker for `job` that has caught up with the present one. Nothing has changed yet.

        In a fused job, the nodes whose keys are not in `touched` keep their state.
        """
        sent = [writer.channels[0].sent for writer in self._writers]
        types = [writer.wire_type for writer in self._writers]
        if not self._readers:  # a source has nothing to settle on, and starts from its own beginning
            seams = [_Seam(each, count / each.rate, skip=0) for each, count in zip(types, sent, strict=True)]
            return Successor(self._start(job, Fraction(0), self.constants()), Fraction(0), {}, seams)
        self._file_recent()
        since = self._earliest_start()
        skips = [count - int(since * each.rate) for each, count in zip(types, sent, strict=True)]
        streamed = [skip for skip, each in zip(skips, types, strict=True) if each.kind != "constant"]
        if min(streamed, default=0) < 0 or since * self._readers[0].wire_type.rate > self._readers[0].taken:
            raise BlockError("it would need more of its past input than a stream keeps. Open a new stream.")
        seams = [_Seam(each, since, skip) for each, skip in zip(types, skips, strict=True)]
        successor = Successor(self._start(job, since, self.constants()), since, self._ports, seams)
        if since * self._readers[0].wire_type.rate < self._readers[0].taken:
            successor.ahead = successor.process(**self._past_since(since))
        present = self._worker.worker if isinstance(self._worker, Successor) else self._worker
        if isinstance(present, Stepping) and isinstance(successor.worker, Stepping):
            successor.worker.adopt(present, [n for n, node in enumerate(job.fused) if node.key not in touched])
        return successor

    def hand_over(self, job: Job, successor: Successor | None) -> None:
        """Puts the successor in place. A task that hasn't started needs none."""
        # The old worker is not finished, or it would warn as if the input had ended.
        if successor:
            self._worker = successor
        self.job = job
        self._kept = self._samples_to_keep()

    def _earliest_start(self) -> Fraction:
        """The first time in the kept input at which every wire of the job has a sample."""
        main = self._readers[0]
        held = sum(len(_listed(next(iter(spans.values())))[0]) for _, spans in self._past)
        first = max(main.taken - held, main.taken - self._kept)
        types = [reader.wire_type for reader in self._readers] + [writer.wire_type for writer in self._writers]
        unit = math.lcm(*((each.rate / main.wire_type.rate).denominator for each in types if each.kind != "constant"))
        return -(-first // unit) * unit / main.wire_type.rate

    def _past_since(self, since: Fraction) -> dict[str, Any]:
        def cut(whole: Any, reader: WireReader) -> Any:
            return read_only(whole[len(whole) - reader.taken + int(since * reader.wire_type.rate) :])

        past = joined_spans([spans for _, spans in self._past])
        return {
            port: list(map(cut, past[port], each)) if isinstance(each, list) else cut(past[port], each)
            for port, each in self._ports.items()
        }


class Successor:
    """Wraps a worker that started `since` seconds into the stream, and so counts its times from there."""

    def __init__(self, worker: Worker, since: Fraction, ports: Readers, seams: Sequence[_Seam]) -> None:
        self.worker, self.since, self._seams = worker, since, seams
        self._timed = {
            port: readers
            for port, readers in ports.items()
            if any(reader.wire_type.time_columns for reader in _listed(readers))
        }
        #: The seconds of input that come before its first result that is used.
        self.settled_for = min(
            (float(seam.skip / seam.wire_type.rate) for seam in seams if seam.wire_type.kind != "constant"),
            default=math.inf,
        )
        #: What the worker gave, while it caught up, beyond the results of the one before.
        self.ahead: Any = None

    def process(self, /, **spans: Any) -> Any:
        for port, readers in self._timed.items():
            pairs = zip(_listed(spans[port]), _listed(readers), strict=True)
            moved = [_moved(span, reader.wire_type, -float(self.since)) for span, reader in pairs]
            spans[port] = moved if isinstance(readers, list) else moved[0]
        return self._joined_on(self.worker.process(**spans))

    def finish(self) -> Any:
        return self._joined_on(self.worker.finish())

    def _joined_on(self, results: Any) -> Any:
        if results is None:
            return None
        if isinstance(results, list):
            return [self._joined_on(each) for each in results]
        chunks = results if isinstance(results, tuple) else (results,)
        return tuple(seam.passed(chunk) for seam, chunk in zip(self._seams, chunks, strict=False))


@dataclass
class _Seam:
    """Drops the first `skip` samples of a new worker's output, and puts its times on the stream's clock."""

    wire_type: WireType
    since: Fraction
    skip: int

    def passed(self, chunk: Any) -> Any:
        if chunk is None or self.wire_type.kind == "constant":
            return chunk
        if self.skip:
            dropped = min(self.skip, len(chunk))
            chunk, self.skip = chunk[dropped:], self.skip - dropped
        return _moved(chunk, self.wire_type, self.since) if len(chunk) else None


def _moved(chunk: Any, wire_type: WireType, seconds: float | Fraction) -> Any:
    if not isinstance(chunk, Marks) or not len(chunk.index):
        return chunk
    return Marks(chunk.length, chunk.index, wire_type.with_times_moved(chunk.columns, float(seconds)))


def _listed(one_or_many: Any) -> list[Any]:
    return one_or_many if isinstance(one_or_many, list) else [one_or_many]
