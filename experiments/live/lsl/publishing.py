"""A live run's outputs as LSL streams."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sigloom.experiments.live.lsl.description import Description
from sigloom.experiments.live.lsl.namesakes import Namesakes
from sigloom.experiments.live.lsl.outlets import Outlet, close_outlets, marker_stream
from sigloom.formats.names import split_heading
from sigloom.formats.writers.tables import columns_of, empty_chunk
from sigloom.runtime.data.chunks import Marks, Samples, row_times
from sigloom.runtime.data.wires import WireType


class Publisher:
    """Offers each output as the stream `<prefix>.<output>`. `times_at` turns the run's seconds into time stamps."""

    def __init__(self, prefix: str, outputs: Mapping[str, WireType], times_at: Callable[[Samples], Samples]) -> None:
        self._wires = {name: wire for name, wire in outputs.items() if wire.kind != "constant"}
        self._outlets = {name: Outlet(_description(f"{prefix}.{name}", wire)) for name, wire in self._wires.items()}
        self._sent = dict.fromkeys(self._wires, 0)
        self._times_at = times_at
        self.names = [outlet.stream.name for outlet in self._outlets.values()]
        self.namesakes = Namesakes(self._outlets.values(), "Stop it, or run a copy of the graph under another name.")

    def send(self, chunks: Mapping[str, Any]) -> None:
        for name, wire in self._wires.items():
            chunk = chunks[name]
            if isinstance(chunk, Marks):
                if len(chunk.index):
                    stamps = self._times_at(wire.start + row_times(chunk, wire, 0))
                    self._outlets[name].send(_labels(name, chunk, wire), stamps)
            elif len(chunk):
                seconds = wire.start + (self._sent[name] + np.arange(len(chunk))) / float(wire.rate)
                self._outlets[name].send(chunk.reshape(len(chunk), -1), self._times_at(seconds))
                self._sent[name] += len(chunk)

    def close(self) -> None:
        close_outlets(self._outlets.values())


def _description(name: str, wire: WireType) -> Description:
    if wire.kind in ("events", "table"):
        return marker_stream(name)
    channels = wire.channels
    if wire.axis:
        channels = tuple(split_heading(text)[0] for text, _ in columns_of(empty_chunk(wire), wire)[1:])
    return Description(name, wire.kind, wire.rate, channels, (wire.unit,) * len(channels))


def _labels(name: str, marks: Marks, wire: WireType) -> list[str]:
    """A table's row is JSON. An event is its own label, or else its channel if there are several, or else `name`."""
    columns = {heading: values.tolist() for heading, values in columns_of(marks, wire)}
    if wire.kind == "events":
        return list(map(str, columns.get("label") or columns.get("channel") or [name] * len(marks.index)))
    rows = zip(*columns.values(), strict=True)
    return [json.dumps(dict(zip(columns, map(_for_json, row), strict=True))) for row in rows]


def _for_json(cell: object) -> object:
    return None if isinstance(cell, float) and not math.isfinite(cell) else cell
