"""The workers behind the block bases. A block that picks its base by a parameter can use them directly."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from sigloom.runtime.contract.windows import Reach, Windows
from sigloom.runtime.data.chunks import Chunk, Flags, concatenate, missing, runs
from sigloom.runtime.data.errors import BlockError


def _in_sequence(results: Sequence[Any]) -> Any:
    """Joins a block's consecutive results."""
    if not results:
        return None
    if isinstance(results[0], tuple):
        return tuple(concatenate(chunks) for chunks in zip(*results, strict=True))
    return concatenate(results)


def _cut(span: Any, stretch: slice) -> Any:
    return [wire[stretch] for wire in span] if isinstance(span, list) else span[stretch]


class Stateless:
    def __init__(self, apply: Callable[..., Any]) -> None:
        self.process = apply

    def finish(self) -> None:
        return None


class Restarting:
    """Carries a state from span to span. Across a gap in any signal, output is missing and the state starts again."""

    def __init__(self, initial: Callable[..., Any], apply: Callable[..., Any], nothing: Sequence[Chunk]) -> None:
        self._initial = initial
        self._apply = apply
        self._nothing = nothing
        self._state: Any = None

    def process(self, **spans: Any) -> Any:
        present = present_in_all(spans)
        results, done = [], 0
        for start, stop in runs(present):
            if start > done:
                results.append(self._gap(start - done))
            inside = {port: _cut(span, slice(start, stop)) for port, span in spans.items()}
            if self._state is None:
                self._state = self._initial(**inside)
            results.append(self._apply(self._state, **inside))
            done = stop
        if done < len(present):
            results.append(self._gap(len(present) - done))
        return _in_sequence(results)

    def _gap(self, length: int) -> Any:
        self._state = None
        chunks = tuple(missing(length, like) for like in self._nothing)
        return chunks if len(chunks) > 1 else chunks[0]

    def finish(self) -> None:
        return None


def present_in_all(spans: Mapping[str, Any]) -> Flags:
    """The samples at which no signal or frame is missing."""
    wires = [wire for span in spans.values() for wire in (span if isinstance(span, list | tuple) else [span])]
    present = [
        wire == wire if wire.ndim == 1 else (wire == wire).reshape(len(wire), -1).all(axis=1)
        for wire in wires
        if isinstance(wire, np.ndarray) and wire.dtype != bool
    ]
    return reduce(np.logical_and, present) if present else np.ones(len(wires[0]), bool)


class Sliding:
    """Calls a function on each window of the input, and passes on its results."""

    def __init__(self, reach: Reach, apply: Callable[..., Any]) -> None:
        self._windows = Windows(reach, apply)

    def process(self, **spans: Chunk) -> Any:
        return _in_sequence(self._windows.push(**spans))

    def finish(self) -> Any:
        return _in_sequence(self._windows.flush())


class Gathering:
    """Keeps all of its input, and calls a function once at the end."""

    def __init__(self, apply: Callable[..., Any]) -> None:
        self._apply = apply
        self._spans: list[dict[str, Any]] = []

    def process(self, **spans: Any) -> None:
        self._spans.append(spans)

    def finish(self) -> Any:
        if not self._spans:
            raise BlockError("it needs the whole input, and the stream was closed with no samples. Push some first.")
        whole = joined_spans(self._spans)
        self._spans.clear()
        return self._apply(**whole)


def joined_spans(calls: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """The spans of consecutive calls to a worker, as those of one call."""
    whole = {}
    for port, first in calls[0].items():
        parts = [spans[port] for spans in calls]
        many = isinstance(first, list)
        whole[port] = [concatenate(wire) for wire in zip(*parts, strict=True)] if many else concatenate(parts)
    return whole


class Generating:
    """A source's worker: each call gives the next results, and None at the end."""

    def __init__(self, results: Iterator[Any]) -> None:
        self._results = results

    def process(self) -> Any:
        return next(self._results, None)

    def finish(self) -> None:
        return None
