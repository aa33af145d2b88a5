"""Keeping Python's garbage collector from holding up a push.

A full collection looks through every object of numba, scipy and pandas, which takes over 100 ms. So the objects that
exist when a stream opens are set aside until the last stream has closed. Newer ones are collected as usual.
"""

from __future__ import annotations

import gc
import sys
import threading
import weakref
from collections.abc import Callable

#: Garbage is collected before the objects are set aside, if they have grown by this factor. It is CPython's own rule.
GROWTH = 1.25


class _Freezer:
    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._holders = self._after_collecting = 0

    def hold(self, holder: object) -> Callable[[], object]:
        """Sets the objects aside until the returned function is called, or `holder` is freed."""
        with self._lock:
            if not self._holders:
                if sys.getallocatedblocks() > GROWTH * self._after_collecting:
                    gc.collect()
                    self._after_collecting = sys.getallocatedblocks()
                gc.freeze()
            self._holders += 1
        return weakref.finalize(holder, self._release)

    def _release(self) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                gc.unfreeze()


spare_old_objects = _Freezer().hold
