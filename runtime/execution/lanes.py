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

        def report(share_of_run: float) -> None:
            progress((passed + share_of_run * len(run)) / len(tasks))

        for kind, group in groupby(tasks, self._kinds.get):
            run = list(group)
            if kind and sum(task.backlog for task in run) >= WORTH_THREADS:
                self._side_by_side(run, report)
            else:
                self._in_turn(run)
            passed += len(run)
        return [task for task in tasks if not task.done]

    def _in_turn(self, tasks: Sequence[Task]) -> None:
        while tasks:
            with self._overflow.watching():
                tasks = self._one_chunk_each(tasks)

    def _side_by_side(self, tasks: Sequence[Task], report: Callable[[float], None]) -> None:
        """Goes round again if a task has meanwhile got the constant that it waited for."""
        advanced = 0
        while len(started := self._started(tasks)) > advanced:
            lanes: defaultdict[int, list[Task]] = defaultdict(list)
            for task in started:
                lanes[self._numbers[task]].append(task)
            stop = Event()
            jobs = [partial(self._one_lane, lane, stop) for lane in lanes.values()]
            side_by_side(jobs, self._threads, stop, None if advanced else report)
            advanced = len(started)

    def _started(self, tasks: Sequence[Task]) -> list[Task]:
        """Workers are started here, one at a time, since starting may generate code."""
        for task in tasks:
            if not task.started:
                self._attempt(task, task.begin)
        return [task for task in tasks if task.started]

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
