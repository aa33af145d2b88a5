"""Working on several channels at once. Kernels and numpy release the GIL, so threads are enough."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from contextvars import copy_context
from functools import lru_cache
from typing import Any

from sigloom.runtime.errors import InputError


def thread_count() -> int:
    """$SIGLOOM_THREADS, or the cores that this process may use."""
    given = os.environ.get("SIGLOOM_THREADS", "").strip()
    if not given:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not (given.isdecimal() and len(given) < 5 and int(given)):
        raise InputError(f"SIGLOOM_THREADS is {given!r}. Set it to a number of threads, such as 1, or unset it.")
    return int(given)


def side_by_side(jobs: Sequence[Callable[[], None]], threads: int | None = None) -> None:
    """Of several failures, the first job's is raised, as it would be with one thread."""
    if len(jobs) == 1:
        return jobs[0]()
    pool = ThreadPoolExecutor(min(threads or thread_count(), len(jobs)))
    try:
        for future in [pool.submit(copy_context().run, job) for job in jobs]:
            future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def serial_blas() -> AbstractContextManager[Any]:
    """Blocks multiply small matrices, on which BLAS's own threads only spin, and take the cores from ours."""
    limit: AbstractContextManager[Any] = _libraries("scipy.linalg" in sys.modules).limit(limits=1, user_api="blas")
    return limit


@lru_cache
def _libraries(with_scipys: bool) -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
