"""The base of the blocks that replace bad samples of a signal, and warn that they did."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np

from sigloom.runtime.contract.bases import Windowed
from sigloom.runtime.contract.block import Context, Worker
from sigloom.runtime.contract.windows import Window
from sigloom.runtime.contract.workers import Sliding
from sigloom.runtime.data.chunks import Samples


class Replacing(Windowed):
    """Replaces bad samples, and at the end warns of how many seconds it replaced and where the first was.

    A subclass's `apply` returns its result, and a mask of the samples that it replaced.
    """

    @abstractmethod
    def warning(self, seconds: float, first: float) -> str: ...

    def start(self, context: Context) -> Worker:
        return _Tallying(self, context)


class _Tallying(Sliding):
    """Runs a `Replacing` block, and counts the samples that it replaces."""

    def __init__(self, block: Replacing, context: Context) -> None:
        super().__init__(block.reach(context.rate), self._tallied)
        self._block, self._context = block, context
        self._count = self._first = 0

    def _tallied(self, window: Window, **spans: Samples) -> Samples:
        result, replaced = self._block.apply(self._context, window, **spans)
        if not self._count:
            self._first = window.start + window.core.start + int(np.argmax(replaced))
        before, self._count = self._count, self._count + int(np.count_nonzero(replaced))
        if self._context.live and not before:
            self._warn()
        return np.asarray(result)

    def finish(self) -> Samples | None:
        rest: Samples | None = super().finish()
        self._warn()
        return rest

    def _warn(self) -> None:
        if self._count:
            seconds, first = self._count / self._context.rate, self._context.time_at(self._first)
            self._context.warn(self._block.warning(seconds, first))
