"""Advancing tasks in order, but with a thread for each channel wherever no channel depends on another."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from itertools import dropwhile, groupby
from threading import Event
from typing import Literal

from sigloom.runtime.contract.threads import side_by_side
from sigloom.runtime.data.overflow import Overflow
from sigloom.runtime.execution.tasks import Attempt, Task

#: With fewer samples than this waiting in all lanes together, threads cost more than they save. An empirical choice.
WORTH_THREADS = 2**15
#: A lane holds the tasks of one channel, or one sink that takes several channels together.
LaneKind = Literal["channel", "sink"]


class Lanes:
    """Consecutive tasks in lanes of one kind run side by side, a lane to a thread. Any other task runs alone."""

    def __init__(self, threads: int, overflow: Overflow, attempt: Attempt) -> None:
        self._threads, self._overflow, self._attempt = threads, overflow, attempt
        self._kinds: dict[Task, LaneKind] = {}
        self._numbers: dict[Task, int] = {}

    def add(self, task: Task, kind: LaneKind, number: int) -> None:
        self._kinds[task], self._numbers[task] = kind, number

    @property
    def has_channels(self) -> bool:
        return "channel" in self._kinds.values()

    def advance(self, tasks: Sequence[Task], progress: Callable[[float], None] = lambda share: None) -> list[Task]:
        """Advances each task as far as it can go, and returns those that aren't done."""
        passed = 0
        for kind, group in groupby(tasks, self._kinds.get):
            run = list(group)
            if kind and self._are_ready_for_threads(run):
                self._side_by_side(run, passed, lambda count: progress(count / len(tasks)))
            else:
                behind: Sequence[Task] = run
                while behind:
                    with self._overflow.watching():
                        behind = self._one_chunk_each(behind)
            passed += len(run)
        return [task for task in tasks if not task.done]

    def _are_ready_for_threads(self, tasks: Sequence[Task]) -> bool:
        """Whether enough samples are waiting to make threads pay, and every worker has started.

        Workers are started here, one at a time, since starting may generate code.
        """
        if sum(task.backlog for task in tasks) < WORTH_THREADS:
            return False
        for task in tasks:
            if not task.started:
                self._attempt(task, task.begin)
        return all(task.started for task in tasks)

    def _side_by_side(self, tasks: Sequence[Task], passed: int, progress: Callable[[float], None]) -> None:
        """`progress` is told how many tasks have been advanced, counting on from `passed`."""
        lanes: defaultdict[int, list[Task]] = defaultdict(list)
        for task in tasks:
            lanes[self._numbers[task]].append(task)
        stop = Event()
        jobs = [partial(self._one_lane, lane, stop) for lane in lanes.values()]
        side_by_side(jobs, self._threads, stop, lambda done: progress(passed + len(tasks) * done / len(lanes)))

    def _one_lane(self, tasks: Sequence[Task], stop: Event) -> None:
        """What is left waiting may go to disk as soon as the lane is through, but not before."""
        with self._overflow.watching():
            while tasks:
                tasks = self._one_chunk_each(tasks, stop)

    def _one_chunk_each(self, tasks: Sequence[Task], stop: Event | None = None) -> Sequence[Task]:
        """Returns the tasks that need another turn: the first that has more input ready, and all after it."""
        for task in tasks:
            if stop and stop.is_set():
                return ()
            if not task.done:
                self._attempt(task, task.advance)
        return list(dropwhile(lambda task: not task.is_behind, tasks))
