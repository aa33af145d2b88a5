"""Running different tasks at once: branches side by side, and the stages of a chain on successive chunks.

One lock guards all the queues and wires. A thread lets go of it only while it waits, or is inside a worker. Where a
worker's spans begin and end then depends on timing, which no shipped block's results do.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import copy_context
from functools import partial

from sigloom.runtime.execution.tasks import Attempt, Meanwhile, Task

#: The kinds of block that have given results in this process, and so have loaded their libraries and kernels.
_warmed_up: set[type] = set()


class Pipeline:
    """Advances each task whenever it has new input, in the caller's thread and one more.

    Even two wait for the GIL so often that they give only 1.3 times the speed of one. The second thread takes only
    blocks that are warmed up. So Ctrl-C reaches a block that is compiling, and two threads don't import parts of one
    package, which can deadlock.

    `kinds` has the class of each task's block, or None, with each task after those that feed it.
    """

    def __init__(self, kinds: dict[Task, type | None], attempt: Attempt) -> None:
        self._kinds, self._attempt = kinds, attempt
        self._lock = threading.Condition()
        #: The tasks that have new input, and those that a thread is advancing. A task may be both.
        self._due: set[Task] = set()
        self._busy: set[Task] = set()
        self._is_running = False
        self._failure: BaseException | None = None
        for task in kinds:
            task.on_input(partial(self._due.add, task))

    def run(self, sources: Iterable[Task], between_tasks: Callable[[], None]) -> None:
        """Pulls each of `sources` once, and returns when no task can go on."""
        with ThreadPoolExecutor(1) as pool:
            try:
                self._lock.acquire()
                self._is_running = True
                pool.submit(copy_context().run, self._help)
                for source in sources:
                    self._carry_out(source, source.pull)
                while self._is_running and (self._due or self._busy):
                    self._advance_one(self._due - self._busy)
                    between_tasks()
            finally:
                self._is_running = False
                with suppress(RuntimeError):  # Ctrl-C may have come while this thread didn't hold the lock
                    self._lock.release()
                self._stop()
        if self._failure:
            raise self._failure

    def _help(self) -> None:
        with self._lock:
            try:
                while self._is_running:
                    self._advance_one({task for task in self._due - self._busy if self._kinds[task] in _warmed_up})
            except BaseException as error:  # the caller's thread raises it
                self._failure = error
            self._stop()

    def _advance_one(self, free: set[Task]) -> None:
        """Takes the task furthest downstream, since its input is the oldest. With none, it waits."""
        if not free:
            self._offer_work()
            self._lock.wait()
            return
        task = next(task for task in reversed(self._kinds) if task in free)
        self._due.remove(task)
        if not task.done:
            self._busy.add(task)
            self._carry_out(task, task.advance)
            while task.is_behind:
                self._carry_out(task, task.advance)
            self._busy.remove(task)

    def _carry_out(self, task: Task, action: Callable[[Meanwhile], None]) -> None:
        self._attempt(task, partial(action, self._unlocked))
        if (kind := self._kinds[task]) and (task.done or task.seconds_sent):
            _warmed_up.add(kind)

    @contextmanager
    def _unlocked(self) -> Iterator[None]:
        if not self._is_running:
            raise self._failure or CancelledError()
        self._offer_work()
        self._lock.release()
        try:
            yield
        finally:
            self._lock.acquire()

    def _offer_work(self) -> None:
        """Wakes the other thread if there is a task to take, or if all is done."""
        if self._due - self._busy or not self._busy:
            self._lock.notify()

    def _stop(self) -> None:
        with self._lock:
            self._is_running = False
            self._lock.notify()
