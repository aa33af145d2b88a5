"""Running different tasks at once: branches side by side, and the stages of a chain on successive chunks.

One lock guards all the queues and wires. A thread lets go of it only while it is inside a worker.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from functools import partial

from sigloom.runtime.execution.tasks import Attempt, Task

#: Blocks hold the GIL for a third to a half of their time, so a third thread would mostly wait for it.
THREADS = 2
#: The kinds of block that have given results in this process, and so have imported the libraries that they use.
#: Until then a block keeps the lock, because two threads that import parts of one package can deadlock.
_settled: set[type | None] = {None}


class Pipeline:
    """Advances each task whenever it has new input. The thread that enters `running` reads the sources meanwhile.

    `kinds` has the class of each task's block, or None, with each task after those that feed it.
    """

    def __init__(self, kinds: dict[Task, type | None], attempt: Attempt) -> None:
        self._kinds, self._attempt = kinds, attempt
        self._lock = threading.Lock()
        self._new_work, self._less_work = threading.Condition(self._lock), threading.Condition(self._lock)
        self._due: set[Task] = set()
        self._busy: set[Task] = set()
        self._is_stopped = True
        self._failure: BaseException | None = None
        for task in kinds:
            task.on_input(partial(self._wake, task))

    @contextmanager
    def running(self) -> Iterator[None]:
        """On leaving, it waits until no task can go on."""
        self._is_stopped, self._due = False, {task for task in self._kinds if not task.done}
        with ThreadPoolExecutor(THREADS) as pool, self._lock:
            try:
                for _ in range(THREADS):
                    pool.submit(copy_context().run, self._serve)
                yield
                self._wait_until(lambda: not self._due and not self._busy)
            finally:
                self._is_stopped = True
                self._new_work.notify_all()

    def wait_for_room(self) -> None:
        """Waits until no task is waiting for a thread. Reading sooner would only lengthen the queues."""
        self._wait_until(lambda: self._due <= self._busy)

    @contextmanager
    def unlocked(self) -> Iterator[None]:
        self._offer_work()
        self._lock.release()
        try:
            yield
        finally:
            self._lock.acquire()

    def _wait_until(self, condition: Callable[[], bool]) -> None:
        self._offer_work()
        self._less_work.wait_for(lambda: self._failure or condition())
        if self._failure:
            raise self._failure

    def _offer_work(self) -> None:
        if self._due - self._busy:
            self._new_work.notify()

    def _wake(self, task: Task) -> None:
        if not self._is_stopped and not task.done:
            self._due.add(task)

    def _serve(self) -> None:
        with self._lock:
            try:
                while not self._is_stopped:
                    if task := self._next():
                        self._advance(task)
                    else:
                        self._less_work.notify()
                        self._new_work.wait()
            except BaseException as error:  # the reading thread raises it
                self._is_stopped, self._failure = True, self._failure or error
                self._less_work.notify()

    def _next(self) -> Task | None:
        """The task furthest downstream, since its input is the oldest and is freed once it has run."""
        free = self._due - self._busy
        return next((task for task in reversed(self._kinds) if task in free), None)

    def _advance(self, task: Task) -> None:
        self._due.remove(task)
        self._busy.add(task)
        kind = self._kinds[task]
        self._attempt(task, partial(task.advance, self.unlocked) if kind in _settled else task.advance)
        self._busy.remove(task)
        if task.done:
            self._due.discard(task)
        if task.done or task.seconds_sent:
            _settled.add(kind)
