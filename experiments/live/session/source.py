"""What a live run needs from whatever feeds it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

from sigloom.experiments.live.timing.timeline import Batch
from sigloom.runtime.data.chunks import Samples
from sigloom.runtime.data.wires import Column, WireType

MARKER_COLUMNS = (Column("fraction"), Column("label"))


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
