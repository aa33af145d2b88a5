"""Running different tasks at once: branches side by side, and the stages of a chain on successive chunks.

One lock guards all the queues and wires. A thread lets go of it only while it waits, or is inside a worker. Where a
worker's spans begin and end then depends on timing, which no shipped block's results do.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext, suppress
from contextvars import copy_context
from functools import partial

from sigloom.runtime.execution.tasks import Attempt, Meanwhile, Task

#: A practical limit. Two threads already wait for the GIL so often that they give only 1.3 times the speed of one.
THREADS = 2
#: The kinds of block that have given results in this process, and so have imported the libraries that they use.
#: Until then a block keeps the lock, because two threads that import parts of one package can deadlock.
_warmed_up: set[type | None] = {None}


class Pipeline:
    """Advances each task whenever it has new input, while the thread that entered `running` pulls the sources.

    `kinds` has the class of each task's block, or None, with each task after those that feed it.
    """

    def __init__(self, kinds: dict[Task, type | None], attempt: Attempt) -> None:
        self._kinds, self._attempt = kinds, attempt
        self._lock = threading.RLock()
        self._more_work, self._less_work = threading.Condition(self._lock), threading.Condition(self._lock)
        #: The tasks that have new input, and those that a thread is advancing. A task may be both.
        self._due: set[Task] = set()
        self._busy: set[Task] = set()
        self._is_running = False
        self._failure: BaseException | None = None
        for task in kinds:
            task.on_input(partial(self._due.add, task))

    @contextmanager
    def running(self) -> Iterator[None]:
        """On leaving, it waits until no task can go on."""
        with ThreadPoolExecutor(THREADS) as pool:
            try:
                self._lock.acquire()
                self._is_running = True
                for _ in range(THREADS):
                    pool.submit(copy_context().run, self._serve)
                yield
                self._wait_until(lambda: not self._due and not self._busy)
            finally:
                self._is_running = False
                with suppress(RuntimeError):  # Ctrl-C may have come while this thread didn't hold the lock
                    self._lock.release()
                self._stop()

    def wait_for_room(self) -> None:
        """Waits until no task lacks a thread. Pulling a source sooner would only lengthen the queues."""
        self._wait_until(lambda: self._due <= self._busy)

    def pull(self, source: Task) -> None:
        self._carry_out(source, source.pull)

    def _wait_until(self, condition: Callable[[], bool]) -> None:
        self._offer_work()
        self._less_work.wait_for(lambda: self._failure or condition())
        if self._failure:
            raise self._failure

    def _serve(self) -> None:
        with self._lock:
            try:
                while self._is_running:
                    self._advance_or_wait()
            except BaseException as error:  # the pulling thread raises it
                self._failure = self._failure or error
            self._stop()

    def _advance_or_wait(self) -> None:
        free = self._due - self._busy
        # The task furthest downstream goes first, since its input is the oldest.
        if task := next((task for task in reversed(self._kinds) if task in free), None):
            self._due.remove(task)
            if not task.done:
                self._busy.add(task)
                self._carry_out(task, task.advance)
                self._busy.remove(task)
        else:
            self._less_work.notify()
            self._more_work.wait()

    def _carry_out(self, task: Task, action: Callable[[Meanwhile], None]) -> None:
        kind = self._kinds[task]
        self._attempt(task, partial(action, self._unlocked if kind in _warmed_up else nullcontext))
        if task.done or task.seconds_sent:
            _warmed_up.add(kind)

    @contextmanager
    def _unlocked(self) -> Iterator[None]:
        self._offer_work()
        self._lock.release()
        try:
            yield
        finally:
            self._lock.acquire()

    def _offer_work(self) -> None:
        if self._due - self._busy:
            self._more_work.notify()

    def _stop(self) -> None:
        with self._lock:
            self._is_running = False
            self._more_work.notify_all()
            self._less_work.notify_all()
