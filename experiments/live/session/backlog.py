"""Input that has arrived, and that the graph has yet to process."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from sigloom.experiments.live.timing.timeline import Batch, Markers
from sigloom.runtime.data.chunks import Queue
from sigloom.runtime.data.wires import WireType


class Backlog:
    def __init__(self, types: Mapping[str, WireType]) -> None:
        self._rates = {port: float(wire.rate) for port, wire in types.items() if wire.kind == "signal"}
        self._queues = {port: Queue() for port in self._rates}
        self._markers = {port: Markers(np.empty(0), np.empty(0, str)) for port in types if port not in self._rates}
        #: How far the input has arrived, and how far it has been taken, in seconds of the run.
        self.arrived = self.taken = 0.0

    def __bool__(self) -> bool:
        return any(self._queues.values())

    def add(self, batch: Batch) -> None:
        for port, news in batch.items():
            if isinstance(news, Markers):
                self._markers[port] = Markers(*map(np.concatenate, zip(self._markers[port], news, strict=True)))
            else:
                self._queues[port].push(news)
                self.arrived = max(self.arrived, self._queues[port].stop / self._rates[port])

    def take(self, most_seconds: float) -> Batch:
        self.taken = min(self.arrived, self.taken + most_seconds)
        batch: Batch = {}
        for port, queue in self._queues.items():
            if (count := min(queue.stop, round(self.taken * self._rates[port])) - queue.start) > 0:
                batch[port] = queue.take(count)
        # A marker goes with the main signal's samples around it, and never after them.
        main = next(iter(self._queues))
        until = np.inf if not self else self._queues[main].start / self._rates[main]
        for port, (times, labels) in self._markers.items():
            if (due := times < until).any():
                batch[port], self._markers[port] = Markers(times[due], labels[due]), Markers(times[~due], labels[~due])
        return batch
