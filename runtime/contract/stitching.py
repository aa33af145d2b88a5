"""Cutting streams into long, overlapping stretches, and joining what a function makes of each."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from sigloom.runtime.data.chunks import Chunk, Marks, Queue, concatenate, read_only


class Stretches(NamedTuple):
    """Each stretch starts `hop` samples after the one before, and shares `overlap` samples with the next."""

    hop: int
    overlap: int

    @property
    def length(self) -> int:
        return self.hop + self.overlap


class Stitching:
    """Calls `apply(start, **spans)` on each stretch. The last stretch starts early, so that it has the full length."""

    #: It only queues its spans, so a task needn't join chunks for it.
    takes_pieces = True

    def __init__(self, stretches: Stretches, apply: Callable[..., Any]) -> None:
        self._stretches = stretches
        self._apply = apply
        self._queues: dict[str, Queue] = {}
        self._received = self._sent = 0
        #: What the latest stretch gave for its overlap with the next.
        self._tails: tuple[Chunk, ...] = ()

    def process(self, **spans: Chunk) -> list[tuple[Chunk, ...]]:
        for port, span in spans.items():
            self._queues.setdefault(port, Queue()).push(span)
        self._received += len(span)
        results = []
        while self._received > self._sent + self._stretches.length:
            results.append(self._work(self._sent, self._stretches.length, ready=self._stretches.hop))
        return results

    def finish(self) -> Any:
        length = min(self._received, self._stretches.length)
        return self._work(self._received - length, length, ready=self._received - self._sent) if length else None

    def _work(self, start: int, length: int, ready: int) -> tuple[Chunk, ...]:
        for queue in self._queues.values():
            queue.drop(start - queue.start)
        found = self._apply(start, **{port: read_only(queue.peek(length)) for port, queue in self._queues.items()})
        unsent = [chunk[self._sent - start :] for chunk in (found if isinstance(found, tuple) else (found,))]
        joined = list(map(_joined, self._tails, unsent)) or unsent
        self._tails = tuple(copy(chunk[ready:]) for chunk in joined)  # a view would keep the whole stretch in memory
        self._sent += ready
        return tuple(chunk[:ready] for chunk in joined)


def _joined(old: Any, new: Any) -> Any:
    """Returns `new`, cross-faded from `old`, which overlaps its start. The fade takes the overlap's middle third."""
    first, last = len(old) // 3, len(old) - len(old) // 3
    if isinstance(new, Marks):
        # Two stretches may place one event a little differently, so a cut next to it could lose or double it. Cut as
        # far from any event as possible.
        near = np.sort(np.r_[0, old.index, new[: len(old)].index, len(old)])
        places = np.clip((near[:-1] + near[1:]) // 2, first, last)
        cut = int(places[np.minimum(places - near[:-1], near[1:] - places).argmax()])
        return concatenate([old[:cut], new[cut:]])
    # The result of `apply` can be changed in place, unless it is one of the read-only inputs.
    joined = new if new.flags.writeable else new.copy()
    share = ((np.arange(last - first) + 0.5) / (last - first)).reshape(-1, *[1] * (new.ndim - 1))
    was, now = old[first:last], new[first:last]
    joined[first:last] = np.where(share < 0.5, was, now) if new.dtype == bool else was + share * (now - was)
    joined[:first] = old[:first]
    return joined
