"""The task of a source block, such as a simulator, that keeps pace with one of the graph's inputs.

The source never gets ahead of that input, and outlasts it only to complete a stated duration.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from fractions import Fraction
from typing import Any

from sigloom.runtime.contract.block import Worker
from sigloom.runtime.data.chunks import Array, Queue
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.execution.tasks import Meanwhile, Readers, Task, WireChannel, WireWriter


class Follower(Task):
    """Runs an endless source, and holds back its output until the input `clock` has reached the same time."""

    def __init__(
        self,
        start: Callable[[Mapping[str, Array]], Worker],
        readers: Readers,
        writers: Sequence[WireWriter],
        clock: WireChannel,
        clock_rate: Fraction,
        least_seconds: float,
    ) -> None:
        super().__init__(start, readers, writers, chunk=1)
        self._clock, self._clock_rate = clock, clock_rate
        self._least_seconds = least_seconds
        self._held = {writer: Queue() for writer in writers if writer.wire_type.kind != "constant"}

    def _owed(self, writer: WireWriter) -> int:
        """How many samples `writer` must send to catch up with the input that this source follows."""
        due = math.ceil(self._clock.sent * writer.wire_type.rate / self._clock_rate)
        # Go on to the stated duration, since a block that looks ahead, such as `advance`, reads past the input's end.
        if self._clock.ended:
            due = max(due, round(self._least_seconds * float(writer.wire_type.rate)))
        return due - writer.channels[0].sent

    @property
    def can_give(self) -> bool:
        return self.started and (self._clock.ended or any(map(self._owed, self._held)))

    def pull(self, meanwhile: Meanwhile = nullcontext) -> None:
        assert self._worker
        if not any(map(self._owed, self._held)):
            self.finish()
            return
        if not any(self._owed(writer) and len(held) for writer, held in self._held.items()):
            with meanwhile():
                results = self._worker.process()
            if results is None:
                raise BlockError("it ended before its input. With `context.endless`, `generate` must go on for ever.")
            self.emit(results)
        for writer, held in self._held.items():
            if length := min(self._owed(writer), len(held)):
                writer.send(held.take(length))

    def drop_held(self) -> None:
        """Forgets what the source has made in advance."""
        self._held = {writer: Queue() for writer in self._held}

    def _send(self, writer: WireWriter, chunk: Any) -> None:
        if writer in self._held:
            self._held[writer].push(chunk)
        else:
            writer.send(chunk)
