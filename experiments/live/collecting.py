"""Keeping Python's garbage collector from holding up a push.

A full collection looks through every object of numba, scipy and pandas, which takes over 100 ms. So the objects that
exist when a stream opens are set aside until the last stream has closed. Newer ones are collected as usual.

A stream that is dropped in a reference cycle is set aside too, so it would never be freed. Hence a full collection
takes in every object again while no stream is in use.
"""

from __future__ import annotations

import gc
import sys
import threading
import time
import weakref
from collections.abc import Callable, Mapping

#: Garbage is collected before the objects are set aside, if they have grown by this factor. It is CPython's own rule.
GROWTH = 1.25
#: The seconds with no push after which streams count as idle. A practical choice: at that pace, 100 ms does no harm.
IDLE_SECONDS = 5
#: With more frozen objects than this, the program has frozen them itself. Python 3.12 starts with some hundreds.
FROZEN_AT_START = 2000
OLDEST_GENERATION = 2


class _Freezer:
    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._holders = self._after_collecting = 0
        self._is_in_charge = self._is_frozen = False
        self._last_used = 0.0

    def hold(self, holder: object) -> Callable[[], object]:
        """Sets the objects aside until the returned function is called, or `holder` is freed."""
        with self._lock:
            if not self._is_frozen and sys.getallocatedblocks() > GROWTH * self._after_collecting:
                gc.collect()
                self._after_collecting = sys.getallocatedblocks()
            if not self._holders:
                self._is_in_charge = gc.get_freeze_count() <= FROZEN_AT_START
            if self._thaw_if_idle not in gc.callbacks:
                gc.callbacks.append(self._thaw_if_idle)
            self._holders += 1
            self.note_use()
        return weakref.finalize(holder, self._release)

    def note_use(self) -> None:
        """A stream that holds the objects calls this at each push."""
        self._last_used = time.monotonic()
        if self._holders and self._is_in_charge and not self._is_frozen:
            self._is_frozen = True
            gc.freeze()

    def _thaw_if_idle(self, phase: str, details: Mapping[str, int]) -> None:
        is_full = phase == "start" and details["generation"] == OLDEST_GENERATION
        if self._is_frozen and is_full and time.monotonic() - self._last_used > IDLE_SECONDS:
            self._thaw()

    def _thaw(self) -> None:
        if self._is_frozen:
            gc.unfreeze()
            self._is_frozen = False

    def _release(self) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                self._thaw()


freezer = _Freezer()
