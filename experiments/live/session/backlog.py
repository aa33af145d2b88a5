"""Input that has arrived, and that the graph has yet to process."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from sigloom.experiments.live.timing.timeline import Batch, Markers
from sigloom.runtime.data.chunks import Queue
from sigloom.runtime.data.wires import WireType
from sigloom.runtime.execution.live.pacing import whole_samples_in


class Backlog:
    """No signal is given out ahead of the main one, since the graph would then take markers to have come late."""

    def __init__(self, types: Mapping[str, WireType]) -> None:
        self._rates = {port: float(wire.rate) for port, wire in types.items() if wire.kind == "signal"}
        self._queues = {port: Queue() for port in self._rates}
        self._main = next(iter(self._rates))
        self._markers = {port: Markers(np.empty(0), np.empty(0, str)) for port in types if port not in self._rates}
        #: How far the input has arrived, and how far it has been taken, in seconds of the run.
        self.arrived = self.taken = 0.0
        #: The caller sets this once no more will be added.
        self.is_complete = False

    def __bool__(self) -> bool:
        """Whether `take` has samples to give."""
        return bool(self._queues[self._main]) or any(self._due(port) > 0 for port in self._queues)

    def add(self, batch: Batch) -> None:
        for port, news in batch.items():
            if isinstance(news, Markers):
                self._markers[port] = Markers(*map(np.concatenate, zip(self._markers[port], news, strict=True)))
            else:
                self._queues[port].push(news)
        self.arrived = self._queues[self._main].stop / self._rates[self._main]

    def _due(self, port: str) -> int:
        """How many of a signal's waiting samples may be given out."""
        queue, main, rate = self._queues[port], self._queues[self._main], self._rates[port]
        if port == self._main:
            stop = round(self.taken * rate)
        elif self.is_complete and not main:
            stop = queue.stop
        else:
            stop = whole_samples_in(main.start / self._rates[self._main], rate)
        return min(queue.stop, stop) - queue.start

    def take(self, most_seconds: float) -> Batch:
        self.taken = min(self.arrived, self.taken + most_seconds)
        batch: Batch = {}
        for port, queue in self._queues.items():
            if (count := self._due(port)) > 0:
                batch[port] = queue.take(count)
        # A marker goes with the main signal's samples around it, and never after them.
        until = self._queues[self._main].start / self._rates[self._main] if self._queues[self._main] else np.inf
        for port, (times, labels) in self._markers.items():
            if (due := times < until).any():
                batch[port], self._markers[port] = Markers(times[due], labels[due]), Markers(times[~due], labels[~due])
        return batch
