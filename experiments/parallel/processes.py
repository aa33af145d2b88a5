"""A pool of local worker processes, in which a worker's death fails only the task that it held.

The standard library's pools can't do that. With five tasks on two workers, and one task killing its own process with
SIGKILL as the out-of-memory killer would, Python 3.11 behaves as follows:

- `ProcessPoolExecutor` fails all five with `BrokenProcessPool`, so the task at fault can't be told from the others,
  and it refuses new tasks. One executor for each worker would isolate a death, but `shutdown` waits for the running
  task even with `cancel_futures`, and a batch that is interrupted must stop at once.
- `multiprocessing.Pool` finishes the other four, but reports nothing for the killed task: waiting for it times out.

Here each worker has its own pipe and one task at a time, so a pipe that closes identifies the task to retry.
"""

from __future__ import annotations

import _thread
import ctypes
import multiprocessing
import pickle
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from multiprocessing.connection import wait
from typing import Any, TypeVar

from sigloom.experiments.parallel.environment import Environment
from sigloom.experiments.parallel.outcomes import ExecutorError, WorkerDied, pickled_outcome

K = TypeVar("K")
R = TypeVar("R")

#: How long workers get to clean up before they are killed. A practical limit that keeps Ctrl-C prompt.
STOP_SECONDS = 2
#: Windows waits on at most 64 handles at once, and Python takes one of them for Ctrl-C.
MOST_WAITED_ON = 63
#: How long to wait on one group of pipes before turning to the next. A practical choice: short beside a task.
TURN_SECONDS = 0.02


def in_processes(
    tasks: Mapping[K, Callable[[], R]], jobs: int, environment: Environment
) -> Generator[tuple[K, R | Exception]]:
    """Yield each task's key and outcome as it finishes. A task whose worker dies is retried once."""
    waiting, retried = deque(tasks), set[K]()
    # `workers` and `running` are both keyed by the worker's pipe.
    workers: dict[Any, _Worker] = {}
    running: dict[Any, K] = {}
    failed_starts = 0
    try:
        while waiting or running:
            while len(workers) < min(jobs, len(waiting) + len(running)):
                worker = _Worker()
                workers[worker.pipe] = worker
            pipe = _first_ready(list(workers))
            finished: list[tuple[K, R | Exception]] = []
            try:
                message, failed_starts = pipe.recv_bytes(), 0
                if pipe in running:
                    finished.append((running.pop(pipe), pickle.loads(message)))
                if waiting:
                    running[pipe] = waiting.popleft()
                    pipe.send(environment.around(pickle.dumps(tasks[running[pipe]])))
                else:
                    _stop(workers.pop(pipe))
            except (EOFError, OSError):  # the worker has died
                _stop(workers.pop(pipe))
                if pipe not in running:
                    failed_starts += 1
                elif (key := running.pop(pipe)) in retried:
                    finished.append((key, WorkerDied()))
                else:
                    retried.add(key)
                    waiting.append(key)
            yield from finished
            if failed_starts > jobs:
                raise ExecutorError(
                    'Worker processes fail to start. In a script, put the call under `if __name__ == "__main__":`. '
                    "Or run one job at a time, which needs none."
                )
    finally:
        _stop(*workers.values())


def _first_ready(pipes: Sequence[Any]) -> Any:
    groups = [pipes[start : start + MOST_WAITED_ON] for start in range(0, len(pipes), MOST_WAITED_ON)]
    while True:
        for group in groups:
            if ready := wait(group, TURN_SECONDS if len(groups) > 1 else None):
                return ready[0]


class _Worker:
    """A process that runs one task at a time, and the parent's end of the pipe to it."""

    def __init__(self) -> None:
        # Spawned, because the thread pools of polars and BLAS don't survive a fork.
        context = multiprocessing.get_context("spawn")
        self.pipe, child_end = context.Pipe()
        # Nothing is ever sent on the lifeline. The worker stops when it closes, as it does if this process is killed.
        watched_end, self.lifeline = context.Pipe(duplex=False)
        self.process = context.Process(target=_serve, args=(child_end, watched_end), daemon=True)
        with _ctrl_c_ignored():
            self.process.start()
        child_end.close()
        watched_end.close()


def _stop(*workers: _Worker) -> None:
    for worker in workers:
        worker.pipe.close()
        worker.lifeline.close()
        if sys.platform != "win32":  # there, this would end the process before it could clean up
            worker.process.terminate()
    deadline = time.monotonic() + STOP_SECONDS
    for worker in workers:
        worker.process.join(max(0, deadline - time.monotonic()))
        worker.process.kill()
        worker.process.join()


@contextmanager
def _ctrl_c_ignored() -> Iterator[None]:
    """Ignore SIGINT. A child started meanwhile inherits this, so it leaves Ctrl-C to its parent even during imports."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    _pass_on_ignoring(True)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        _pass_on_ignoring(False)


def _pass_on_ignoring(ignores: bool) -> None:
    """On Windows a child inherits no signal handler, but it does inherit this flag of the console."""
    if sys.platform == "win32":
        ctypes.windll.kernel32.SetConsoleCtrlHandler(None, ignores)


def _exit_quietly(*_: object) -> None:
    """Exits by an exception, so that the task clears up after itself."""
    signal.signal(signal.SIGTERM, lambda *_: None)  # a second request to stop must not cut the clearing up short
    # Inside a finaliser, Python would print the exception and go on. The parent then kills this worker anyway.
    sys.unraisablehook = lambda _: None
    sys.exit(1)


def _stop_when_closed(lifeline: Any) -> None:
    with suppress(EOFError, OSError):
        lifeline.recv_bytes()
    _thread.interrupt_main(signal.SIGTERM)


def _serve(pipe: Any, lifeline: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # not inherited if the parent started it from another thread
    signal.signal(signal.SIGTERM, _exit_quietly)
    threading.Thread(target=_stop_when_closed, args=(lifeline,), daemon=True).start()
    with suppress(EOFError, OSError):  # the parent has gone
        pipe.send(None)  # tells the parent that this worker is ready
        while True:
            pickled_task = pipe.recv_bytes()
            pipe.send_bytes(pickled_outcome(lambda: pickle.loads(pickled_task)()))  # noqa: B023 - called at once
    signal.signal(signal.SIGTERM, lambda *_: None)  # it is exiting already
