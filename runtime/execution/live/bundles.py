"""Moving a wire's channels together, between the blocks that take them together.

With chunks of a few samples, taking the channels apart and joining them again costs more than the blocks' own work.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from sigloom.runtime.data.chunks import Marks, empty, join_channels, split_channels
from sigloom.runtime.data.wires import WireType
from sigloom.runtime.execution.tasks import WireChannel, WireReader, WireWriter


class BundleWriter(WireWriter):
    """Sends each chunk whole to `bundle`, and takes it apart only if something needs single channels."""

    def __init__(self, wire_type: WireType, channels: Sequence[WireChannel]) -> None:
        super().__init__(wire_type, channels, joined=True)
        self.bundle = WireChannel()
        channels[-1].at_end.append(self.bundle.end)

    def send(self, chunk: Any) -> None:
        if self.bundle.queues:
            self.bundle.send(self._as_joined(chunk))
        # What reads or watches one channel of a wire does so for each, so the first speaks for all.
        first = self.channels[0]
        if first.queues or (first.fault_listeners and not np.isfinite(chunk).all()):
            super().send(chunk)
            return
        sent = first.sent + len(chunk)
        for channel in self.channels:
            channel.sent = sent

    def _as_joined(self, chunk: Any) -> Any:
        """What taking the chunk apart and joining it again would give."""
        if not isinstance(chunk, Marks):
            return np.array(chunk[:, : len(self.channels)], order="C")
        if not len(chunk.index):
            return Marks(len(chunk))
        return join_channels(split_channels(chunk, self.wire_type), self.wire_type)


class BundleReader(WireReader):
    def __init__(self, wire_type: WireType, bundle: WireChannel, scale: float, entire: bool) -> None:
        super().__init__(wire_type, [bundle], joined=False, scale=scale, entire=entire)

    def _nothing(self) -> Any:
        return join_channels([empty(self.wire_type)] * len(self.wire_type.channels), self.wire_type)
