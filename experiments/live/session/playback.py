"""Recorded values, given out at the pace at which they were recorded."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sigloom.experiments.live.session.source import MARKER_COLUMNS, Source
from sigloom.experiments.live.timing.timeline import Batch, Markers
from sigloom.runtime.data.chunks import Queue, Samples
from sigloom.runtime.data.errors import InputError
from sigloom.runtime.data.values import Events, Signal, Value
from sigloom.runtime.data.wires import WireType


class Playback(Source):
    """Times count from the first signal's first sample, and it ends with the longest signal or after `duration`."""

    def __init__(self, values: Mapping[str, Value], clock: Callable[[], float], duration: float = math.inf) -> None:
        self._values = values
        self._signals = {port: value for port, value in values.items() if isinstance(value, Signal)}
        if not self._signals:
            raise InputError(
                "A live run needs a signal. Name a recording after the graph, or use --in PORT=lsl:STREAM."
            )
        self._main = next(iter(self._signals.values())).type
        self._markers = {port: self._markers_of(port) for port in values if port not in self._signals}
        types = {port: value.type.but(start=0.0, skipped=0.0) for port, value in self._signals.items()}
        events = WireType("events", self._main.rate, columns=MARKER_COLUMNS)
        super().__init__(types | dict.fromkeys(self._markers, events), clock)
        self._chunks = {port: value.chunks(math.ceil(value.rate)) for port, value in self._signals.items()}
        self._queues = {port: Queue() for port in self._signals}
        self.duration = min(duration, max(value.duration for value in self._signals.values()))
        #: How much has been given out.
        self.seconds = 0.0

    def _markers_of(self, port: str) -> Markers:
        events = self._values[port]
        if not isinstance(events, Events) or events.type.kind != "events":
            raise InputError(
                f"Input {port!r} takes a {events.type.kind}, and a live run takes only signals and events."
            )
        if len(events.type.channels) > 1:
            example = f"--in {port}=FILE:{events.type.channels[0]}"
            raise InputError(f"The events for {port!r} have several channels. Choose one for all, as in {example}.")
        labels = events.columns.get("label", np.full(len(events), "event"))
        return Markers(events.times - self._main.skipped, labels)

    def origin(self, port: str) -> dict[str, Any]:
        return {"played": [str(file) for file in self._values[port].files], "from": self._main.skipped}

    def start(self) -> None:
        for port, queue in self._queues.items():  # a reader may be slow to give its first samples
            queue.push(next(self._chunks[port]))
        self._started = self.clock()

    def stop(self) -> None:
        pass

    def read(self, is_last: bool = False) -> Batch:
        since, rate = self.seconds, float(self._main.rate)
        self.seconds = min(self.duration, math.floor((self.clock() - self._started) * rate) / rate)
        self.is_over = self.seconds >= self.duration
        batch: Batch = {port: self._samples(port) for port in self._signals}
        for port, (times, labels) in self._markers.items():
            due = (since <= times) & (times < self.seconds)
            batch[port] = Markers(times[due], labels[due])
        return batch

    def _samples(self, port: str) -> Samples:
        signal, queue = self._signals[port], self._queues[port]
        stop = round(self.seconds * float(signal.rate))
        while queue.stop < stop:
            chunk = next(self._chunks[port], None)  # a signal that ends before the others is missing from there
            queue.push(np.full((stop - queue.stop, len(signal.channels)), np.nan) if chunk is None else chunk)
        return queue.take(stop - queue.start) if stop > queue.start else np.empty((0, len(signal.channels)))

    def times_at(self, seconds: Samples | float) -> Samples:
        return np.asarray(self._started + seconds)
