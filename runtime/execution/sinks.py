"""Where a wire's data goes when it leaves the graph."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from sigloom.runtime.data.chunks import Array, Chunk, Marks, concatenate, empty, join_channels
from sigloom.runtime.data.values import Constant, Events, Frames, Mask, Signal
from sigloom.runtime.data.wires import WireType

if TYPE_CHECKING:
    import pandas as pd


class Sink(Protocol):
    """Takes a wire's chunks in order, with the channels joined. A constant arrives as one chunk."""

    def write(self, chunk: Any) -> None: ...

    def close(self) -> None:
        """Called once, after the last chunk, and only if the run got that far."""


class Discard:
    def write(self, chunk: Chunk) -> None:
        pass

    def close(self) -> None:
        pass


class Collector:
    """Keeps a wire in memory."""

    def __init__(self, wire_type: WireType) -> None:
        self.type = wire_type
        self._chunks: list[Chunk] = []
        self._taken = 0

    def write(self, chunk: Chunk) -> None:
        self._chunks.append(chunk)

    def close(self) -> None:
        self._chunks = self._chunks or [join_channels([empty(self.type)] * len(self.type.channels), self.type)]
        self._chunks = [concatenate(self._chunks)]

    def joined(self) -> Any:
        """Everything collected, as one chunk."""
        return concatenate(self._chunks)

    def value(self, channel_axis: bool = False) -> Any:
        """Returns the collected data as a result. A lone channel gets no axis unless `channel_axis` is true."""
        return _value(self.joined(), self.type, channel_axis)

    def take(self, channel_axis: bool) -> Any:
        """Returns and forgets what has arrived since the last call.

        A signal's `start` is the time of this piece. Events keep their times from the start of the run.
        """
        self.close()
        piece, first = self._chunks.pop(), self._taken
        self._taken += len(piece)
        if isinstance(piece, Marks):
            return _value(Marks(self._taken, first + piece.index, piece.columns), self.type, channel_axis)
        return _value(piece, self.type.but(start=self.type.start + float(first / self.type.rate)), channel_axis)


class Latest(Collector):
    """Keeps a constant, which a change of parameters in a stream may replace."""

    def write(self, chunk: Chunk) -> None:
        self._chunks = [chunk]


class ChannelCollector:
    """Keeps a signal or a mask in memory. Each channel has a sink of its own, which copies straight into the result."""

    def __init__(self, wire_type: WireType, expected: int) -> None:
        self.type = wire_type
        self._rows = np.empty((len(wire_type.channels), expected), empty(wire_type).dtype)
        self.channels = [_Row(row) for row in self._rows]

    def value(self, channel_axis: bool) -> Any:
        whole = self._rows
        # The array was allocated for the expected length. If the real length differs, build a new one that fits.
        if self.channels[0].length != whole.shape[1]:
            whole = np.stack([np.concatenate((row.buffer[: row.filled], *row.overflow)) for row in self.channels])
        return _value(whole.T, self.type, channel_axis)


class _Row:
    """The sink for one channel. It fills a preallocated row, and keeps the chunks that don't fit in a list."""

    def __init__(self, buffer: Array) -> None:
        self.buffer = buffer
        self.filled = self.length = 0
        self.overflow: list[Array] = []

    def write(self, chunk: Array) -> None:
        self.length += len(chunk)
        if self.length <= len(self.buffer):
            self.buffer[self.filled : self.length] = chunk[:, 0]
            self.filled = self.length
        else:
            self.overflow.append(chunk[:, 0])

    def close(self) -> None:
        pass


def _value(chunk: Any, wire_type: WireType, channel_axis: bool) -> Any:
    squeeze = len(wire_type.channels) == 1 and not channel_axis
    if wire_type.kind == "events":
        return Events(chunk, wire_type)
    if wire_type.kind == "table":
        return table_of(Events(chunk, wire_type))
    if wire_type.kind == "constant":
        return Constant(chunk[..., 0] if squeeze else chunk, wire_type)
    described = (chunk[:, 0] if squeeze else chunk, wire_type.rate, wire_type.unit, wire_type.channels, wire_type.start)
    kind = partial(Frames, axis=wire_type.axis) if wire_type.axis else Mask if wire_type.kind == "mask" else Signal
    value = kind(*described)
    value.type = value.type.starting_with(wire_type)
    return value


def table_of(rows: Events) -> pd.DataFrame:
    """Rows as a DataFrame, with each column's unit in `attrs["units"]`."""
    import pandas as pd

    channel = {"channel": rows.channels} if len(rows.type.channels) > 1 else {}
    table = pd.DataFrame({**channel, **rows.columns})
    table.attrs["units"] = {column.name: column.unit for column in rows.type.columns}
    return table
