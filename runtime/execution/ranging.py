"""A run on a range of a recording: reading the history around it, and cutting that off the wires again."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from sigloom.runtime.data.chunks import Marks, concatenate, row_times
from sigloom.runtime.data.values import Events, Sampled, Value
from sigloom.runtime.data.wires import WireType
from sigloom.runtime.execution.tasks import WireChannel
from sigloom.runtime.planning.history import history_for, on_every_clock
from sigloom.runtime.planning.program import Node


class Kept(NamedTuple):
    """Where the range lies in a wire that has history: after `before` seconds, and for `duration` seconds."""

    before: Fraction
    duration: Fraction

    def samples(self, rate: Fraction) -> slice:
        first = round(self.before * rate)
        return slice(first, first + math.ceil(self.duration * rate))


def with_history(
    inputs: Mapping[str, Value], groups: Sequence[Collection[str]], nodes: Sequence[Node]
) -> dict[str, tuple[Value, Kept]]:
    """Each input that is a range of a signal, or events that meet one, with the history that `nodes` need.

    Each of `groups` names inputs that come together in some block.
    """
    ranges = {name: value for name, value in inputs.items() if isinstance(value, Sampled) and value.is_range}
    if not ranges:
        return {}
    wanted = history_for(nodes)
    wires = [*(value.type for value in inputs.values()), *(wire for node in nodes for wire in node.plan.outputs)]
    available = min(value.room_before / value.rate for value in ranges.values())
    before = on_every_clock(wanted.before, available, (wire.rate for wire in wires if wire.kind != "constant"))
    widened: dict[str, tuple[Value, Kept]] = {}
    for name, signal in ranges.items():
        wide = signal.widened(round(before * signal.rate), math.ceil(wanted.after * signal.rate))
        widened[name] = wide, Kept(before, len(signal) / signal.rate)
    for name, value in inputs.items():
        met = [widened[other] for group in groups if name in group for other in group if other in ranges]
        if isinstance(value, Events) and (met or value.type.skipped):
            longest, kept = max(met or [widened[other] for other in ranges], key=lambda each: each[0].duration)
            widened[name] = value.widened(before, longest.duration), kept
    return widened


def range_of(channel: WireChannel, wire_type: WireType, kept: Kept) -> WireChannel:
    """A channel that gets what `channel` carries within the range. `wire_type` is the type within the range."""
    cutter = _RowCutter(wire_type, kept) if wire_type.kind in ("events", "table") else _Cutter(wire_type, kept)
    channel.listeners.append(cutter.add)
    channel.at_end.append(cutter.end)
    return cutter.channel


class _Cutter:
    def __init__(self, wire_type: WireType, kept: Kept) -> None:
        self.channel = WireChannel()
        self._kept = kept.samples(wire_type.rate)

    def add(self, chunk: Any, first: int) -> None:
        if len(inside := chunk[max(0, self._kept.start - first) : max(0, self._kept.stop - first)]):
            self.channel.send(inside)

    def end(self) -> None:
        self.channel.end()


class _RowCutter(_Cutter):
    """Keeps the rows whose time is in the range, each of them whole.

    A span may lie at its last sample, past the range. So the range's last sample is held back, to take such rows.
    """

    def __init__(self, wire_type: WireType, kept: Kept) -> None:
        super().__init__(wire_type, kept)
        self._wire_type, self._before = wire_type, float(kept.before)
        #: The rows yet to be sent, with indices that count from the start of the range.
        self._held = Marks(0)
        self._arrived = 0

    def add(self, chunk: Marks, first: int) -> None:
        start, stop = self._kept.start, self._kept.stop
        if len(chunk.index):
            # Rounding puts a time that was made from a whole sample back on it.
            places = np.round(row_times(chunk, self._wire_type, first) * float(self._wire_type.rate), 5)
            places = np.where(np.isfinite(places), places, first + chunk.index)
            inside = chunk.select((places >= start - 0.5) & (places < stop - 0.5))
            index = np.clip(first + inside.index, start, stop - 1) - start
            columns = self._wire_type.with_times_moved(inside.columns, -self._before)
            self._held = concatenate([self._held, Marks(0, index, columns)])
        self._arrived = min(first + len(chunk), stop) - start
        self._send_to(min(self._arrived, stop - start - 1))

    def end(self) -> None:
        self._send_to(self._arrived)
        super().end()

    def _send_to(self, stop: int) -> None:
        if stop > self.channel.sent:
            ready, self._held = self._held.select(self._held.index < stop), self._held.select(self._held.index >= stop)
            self.channel.send(Marks(stop - self.channel.sent, ready.index - self.channel.sent, ready.columns))
