"""Where a wire's data goes when it leaves the graph."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol

from sigloom.runtime.chunks import Chunk, concatenate, empty, join_channels
from sigloom.runtime.values import Constant, Events, Frames, Mask, Signal
from sigloom.runtime.wires import WireType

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

    def __init__(self, wire: WireType) -> None:
        self.type = wire
        self._chunks: list[Chunk] = []

    def write(self, chunk: Chunk) -> None:
        self._chunks.append(chunk)

    def close(self) -> None:
        nothing = [empty(self.type)] * len(self.type.channels)
        self._chunks = [concatenate(self._chunks) if self._chunks else join_channels(nothing, self.type)]

    def joined(self) -> Any:
        """All of it as one chunk."""
        return concatenate(self._chunks)

    def value(self, channel_axis: bool = False) -> Any:
        """What was collected. A lone channel has no axis of its own unless `channel_axis` asks for one."""
        wire, whole = self.type, self.joined()
        squeeze = len(wire.channels) == 1 and not channel_axis
        if wire.kind == "events":
            return Events(whole, wire)
        if wire.kind == "table":
            return table_of(Events(whole, wire))
        if wire.kind == "constant":
            return Constant(whole[..., 0] if squeeze else whole, wire)
        described = (whole[:, 0] if squeeze else whole, wire.rate, wire.unit, wire.channels, wire.start)
        if wire.axis:
            return Frames(*described, axis=wire.axis)
        return Mask(*described) if wire.kind == "mask" else Signal(*described)


def table_of(rows: Events) -> pd.DataFrame:
    """Rows as a DataFrame, with each column's unit in `attrs["units"]`."""
    import pandas as pd

    channel = {"channel": rows.channels} if len(rows.type.channels) > 1 else {}
    table = pd.DataFrame({**channel, **rows.columns})
    table.attrs["units"] = {column.name: column.unit for column in rows.type.columns}
    return table
