"""Driving a run: which source is read next, and how much is read before the tasks take their turn."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import islice

from sigloom.runtime.data.overflow import Overflow
from sigloom.runtime.execution.lanes import Lanes
from sigloom.runtime.execution.pipelining import Pipeline
from sigloom.runtime.execution.tasks import Attempt, Task

#: With fewer samples than this waiting on a wire, a pipeline costs more than it saves. An empirical choice.
WORTH_PIPELINE = 2**17
#: How many more chunks a pipeline reads at a time. A practical choice: enough to fill a chain, and only 16 MiB.
READ_AHEAD = 8
#: The most chunks of each channel in a long turn. As measured, twice as many take more memory and save no time.
LONGEST_TURN = 4


@dataclass(frozen=True)
class LongTurns:
    #: How many pulls of a source make one chunk of a channel.
    pulls_per_chunk: int
    #: The most seconds by which a sink trails the sources.
    latency: float


@dataclass
class Turns:
    """Reads the sources and advances the tasks in turn, until no source may be pulled."""

    #: Each source's name, and its length in seconds, or 0 where that is not known.
    sources: Mapping[Task, tuple[str, float]]
    #: The names of the sources that are read before all others.
    awaited: Collection[str]
    may_pull: Callable[[Task], bool]
    lanes: Lanes
    overflow: Overflow
    attempt: Attempt
    progress: Callable[[float], None]
    #: The two ways to read ahead, where they suit the run.
    pipeline: Pipeline | None = None
    long_turns: LongTurns | None = None

    def take(self, tasks: list[Task]) -> list[Task]:
        """Returns the tasks that aren't done."""
        tasks = self.lanes.advance(tasks)
        while source := self._next_source():
            if self.long_turns and self.overflow.is_in_use:
                tasks = self._long_turn(self.long_turns, tasks)
            else:
                tasks = self._short_turn(source, tasks)
            if share := self._share_read():
                self.progress(share)
        return tasks

    def _short_turn(self, source: Task, tasks: list[Task]) -> list[Task]:
        """Takes one chunk through the tasks or, with a pipeline, several."""
        share_before = self._share_read()
        with self.overflow.watching():
            self.attempt(source, source.pull)
            if self.pipeline and any(task.backlog >= WORTH_PIPELINE for task in tasks):
                # `progress` hears nothing new meanwhile, but may cancel the run.
                self.pipeline.run(self._next_sources(READ_AHEAD), partial(self.progress, share_before))
            return self.lanes.advance(tasks)

    def _long_turn(self, turns: LongTurns, tasks: list[Task]) -> list[Task]:
        """Reads many chunks onto the disk, and then takes one channel after another through them all.

        So what waits between a channel's blocks goes to disk once for the turn, and not once at every block. The turn
        has 1 to `LONGEST_TURN` chunks of a channel. Within that, it lasts as long as the graph's latency, which keeps
        the disk that it takes in proportion to what waits anyway.
        """
        share_before, seconds_before = self._share_read(), {source: source.seconds_sent for source in self.sources}
        for pulls, source in enumerate(self._next_sources(LONGEST_TURN * turns.pulls_per_chunk), start=1):
            with self.overflow.watching():
                self.attempt(source, source.pull)
            self.progress(share_before)  # it may cancel the run
            seconds = source.seconds_sent - seconds_before[source]
            if (pulls >= turns.pulls_per_chunk and seconds >= turns.latency) or not self.overflow.is_in_use:
                break
        share_of_turn = self._share_read() - share_before
        return self.lanes.advance(tasks, lambda done: self.progress(share_before + done * share_of_turn))

    def _share_read(self) -> float:
        """0 if no source's length is known."""
        lengths = {task: length for task, (_, length) in self.sources.items() if length}
        return sum(min(task.seconds_sent, length) for task, length in lengths.items()) / (sum(lengths.values()) or 1)

    def _next_sources(self, most: int) -> Iterator[Task]:
        """Each must be pulled before the next is asked for."""
        return islice(iter(self._next_source, None), most)

    def _next_source(self) -> Task | None:
        """Taking from the source that is furthest behind keeps every queue short."""
        ready = [task for task in self.sources if not task.done and task.can_give and self.may_pull(task)]
        return min(ready, key=lambda task: (self.sources[task][0] not in self.awaited, task.seconds_sent), default=None)
