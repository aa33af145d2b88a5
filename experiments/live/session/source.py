"""What a live run needs from whatever feeds it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sigloom.experiments.live.timing.timeline import Batch, Markers
from sigloom.runtime.data.chunks import Samples
from sigloom.runtime.data.values import Signal
from sigloom.runtime.data.wires import Column, WireType
from sigloom.runtime.execution.live.pacing import Waits

MARKER_COLUMNS = (Column("fraction"), Column("label"))
#: A source keeps its inputs in step and fills their gaps, so its stream is never to do that too.
IN_STEP = Waits(patience=math.inf, event_delay=0.0)


class Source(ABC):
    def __init__(self, types: Mapping[str, WireType], clock: Callable[[], float]) -> None:
        #: Each input's type, the main signal first.
        self.types = types
        self.clock = clock
        #: The caller may clear these once it has shown them.
        self.warnings: list[str] = []
        self.lost = 0
        #: The names of the streams that are sending nothing.
        self.silent: list[str] = []
        self.is_over = False

    def empty_signals(self) -> dict[str, Signal]:
        """The signal inputs, as a stream is opened with them."""
        signals = {port: wire for port, wire in self.types.items() if wire.kind == "signal"}
        return {
            port: Signal(np.empty((0, len(wire.channels))), wire.rate, wire.unit, wire.channels)
            for port, wire in signals.items()
        }

    @abstractmethod
    def origin(self, port: str) -> dict[str, Any]:
        """Where an input comes from, for the run's record."""

    @abstractmethod
    def start(self) -> None: ...

    @abstractmethod
    def stop(self) -> None: ...

    @abstractmethod
    def read(self, is_last: bool = False) -> Batch:
        """What has come for each input since the last call. Markers come with the main signal around them."""

    @abstractmethod
    def times_at(self, seconds: Samples | float) -> Samples:
        """What `clock` read at these times of the run."""


def for_stream(batch: Batch) -> dict[str, Any]:
    return {port: news.times if isinstance(news, Markers) else news for port, news in batch.items()}
