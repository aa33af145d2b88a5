"""Running different tasks at once: branches side by side, and the stages of a chain on successive chunks.

One lock guards all the queues and wires. A thread lets go of it only while it waits, or is inside a worker. Where a
worker's spans begin and end then depends on timing, which no shipped block's results do.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import copy_context
from functools import partial

from sigloom.runtime.contract.registry import is_shipped
from sigloom.runtime.execution.tasks import Attempt, Meanwhile, Task
from sigloom.runtime.planning.program import Node

#: A practical limit. Two threads already wait for the GIL so often that they give only 1.3 times the speed of one.
THREADS = 2
#: The kinds of block that have given results in this process, and so have loaded their libraries and kernels.
_warmed_up: set[type] = set()


def suits_a_pipeline(node: Node) -> bool:
    """Not if it is a user's block, which may share state with another, or if its chunks are too large to queue up."""
    main = node.inputs.main if node.inputs.first else None
    widens = (wire.kind == "frames" or (main and wire.rate > main.rate) for wire in node.plan.outputs)
    return is_shipped(node.block) and not any(widens)


class Pipeline:
    """Advances each task whenever it has new input.

    Blocks that are warmed up run in a pool. The caller's thread pulls the sources, and runs the sinks and the other
    blocks. So Ctrl-C reaches a block that is compiling, and no two threads import parts of one package, which can
    deadlock. `kinds` has the class of each task's block, or None, with each task after those that feed it.
    """

    def __init__(self, kinds: dict[Task, type | None], attempt: Attempt) -> None:
        self._kinds, self._attempt = kinds, attempt
        self._lock = threading.RLock()
        self._for_pool, self._for_caller = threading.Condition(self._lock), threading.Condition(self._lock)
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
                self._work_until(lambda: not self._due and not self._busy)
            finally:
                self._is_running = False
                with suppress(RuntimeError):  # Ctrl-C may have come while this thread didn't hold the lock
                    self._lock.release()
                self._stop()

    def make_room(self) -> None:
        """Returns once no task lacks a thread. Pulling a source sooner would only lengthen the queues."""
        self._work_until(lambda: self._due <= self._busy)

    def pull(self, source: Task) -> None:
        self._carry_out(source, source.pull)

    def _work_until(self, condition: Callable[[], bool]) -> None:
        while self._is_running and not condition():
            if task := self._next(in_pool=False):
                self._advance(task)
            else:
                self._offer_work()
                self._for_caller.wait()
        if self._failure:
            raise self._failure

    def _serve(self) -> None:
        with self._lock:
            try:
                while self._is_running:
                    if task := self._next(in_pool=True):
                        self._advance(task)
                    else:
                        self._for_caller.notify()
                        self._for_pool.wait()
            except BaseException as error:  # the caller's thread raises it
                self._failure = self._failure or error
            self._stop()

    def _next(self, in_pool: bool) -> Task | None:
        """The task furthest downstream goes first, since its input is the oldest."""
        free = {task for task in self._due - self._busy if (self._kinds[task] in _warmed_up) == in_pool}
        return next(task for task in reversed(self._kinds) if task in free) if free else None

    def _advance(self, task: Task) -> None:
        self._due.remove(task)
        if not task.done:
            self._busy.add(task)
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
        for task in self._due - self._busy:
            (self._for_pool if self._kinds[task] in _warmed_up else self._for_caller).notify()

    def _stop(self) -> None:
        with self._lock:
            self._is_running = False
            self._for_pool.notify_all()
            self._for_caller.notify_all()
