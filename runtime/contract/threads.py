"""Working on several channels at once. Kernels and numpy release the GIL, so threads are enough."""

from __future__ import annotations

import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import copy_context
from functools import lru_cache
from typing import Any, TypeVar

from sigloom.runtime.data.errors import InputError

R = TypeVar("R")


def cores() -> int:
    """The number of cores that this process may use, which on a shared machine is often not all of them."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_count() -> int:
    """$SIGLOOM_THREADS, or the cores that this process may use."""
    given = os.environ.get("SIGLOOM_THREADS", "").strip()
    if not given:
        return cores()
    if not (given.isdecimal() and len(given) < 5 and int(given)):
        raise InputError(f"SIGLOOM_THREADS is {given!r}. Set it to a number of threads, such as 1, or unset it.")
    return int(given)


def has_a_core_to_spare() -> bool:
    """Whether work on one channel should take a second core. The workers of a batch fill the cores already."""
    return thread_count() > 1 and not multiprocessing.parent_process()


def side_by_side(
    jobs: Sequence[Callable[[], R]],
    threads: int | None = None,
    stop: threading.Event | None = None,
    progress: Callable[[float], None] | None = None,
) -> list[R]:
    """Runs `jobs` in threads, and gives their results. If several fail, the error of the first in the list is raised.

    After a failure or Ctrl-C, `stop` is set to tell the jobs that are still running to give up. `progress` is told,
    in the caller's thread, the share that is done.
    """
    results = []
    with ExitStack() as at_end:
        if len(jobs) > 1 and (count := min(threads or thread_count(), len(jobs))) > 1:
            pool = ThreadPoolExecutor(count)
            at_end.callback(pool.shutdown, cancel_futures=True)
            at_end.callback((stop or threading.Event()).set)
            jobs = [pool.submit(copy_context().run, job).result for job in jobs]
        for job in jobs:
            results.append(job())
            if progress:
                progress(len(results) / len(jobs))
    return results


class _BlasLimit:
    """Holds BLAS to one thread. The limit is process-wide, so overlapping runs share it, and the last one lifts it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._runs = 0
        self._limits = ExitStack()
        #: The threadpoolctl controllers whose one-thread limits are in force.
        self._limited: set[Any] = set()

    @contextmanager
    def held(self) -> Iterator[None]:
        with self._lock:
            libraries = _libraries("scipy.linalg" in sys.modules)
            if libraries not in self._limited:
                self._limits.enter_context(libraries.limit(limits=1, user_api="blas"))
                self._limited.add(libraries)
            self._runs += 1
        try:
            yield
        finally:
            with self._lock:
                self._runs -= 1
                if not self._runs:
                    self._limited.clear()
                    self._limits.close()


#: A context manager that holds BLAS to one thread. Blocks multiply small matrices, on which BLAS's own threads only
#: spin, and take the cores from the scheduler's threads.
serial_blas = _BlasLimit().held


@lru_cache
def _libraries(scipy_is_loaded: bool) -> Any:
    """A controller for the loaded BLAS libraries.

    Finding them is slow, so it is cached. The argument only keys the cache, so that the libraries are found again once
    scipy has loaded a BLAS of its own.
    """
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
