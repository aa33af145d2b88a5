from __future__ import annotations

from sigloom.blocks.tables.time_range import Ranging, TimeRange
from sigloom.runtime.contract.block import Context, Inputs, Port, Worker
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Chunk, Marks, missing


@register("crop")
class Crop(TimeRange):
    """Keeps a range of time. Outside it a signal is missing, a mask is false, and there are no events or rows.

    The length and the clock stay as they were, so the result still lines up with other wires, and the times in tables
    still count from the recording's start. A row is kept whole or not at all, by its `onset`, or else its time.
    A time that counts from the end adds that much latency.
    """

    inputs = (Port("signal", also=("mask", "frames", "events", "table")),)
    outputs = (Port("out", also=("mask", "frames", "events", "table")),)

    def kept_range(self, inputs: Inputs) -> tuple[float, float]:
        return self.samples(inputs.main)

    def lag(self, inputs: Inputs) -> float:
        return self.held(inputs.main)

    def start(self, context: Context) -> Worker:
        return _Cropping(Ranging(self, context))


class _Cropping:
    def __init__(self, ranging: Ranging) -> None:
        self._range = ranging

    def process(self, signal: Chunk) -> list[Chunk]:
        self._range.push(signal)
        return self._cropped()

    def finish(self) -> list[Chunk]:
        self._range.end()
        self._range.warn_if_past()
        return self._cropped()

    def _cropped(self) -> list[Chunk]:
        chunk, first = self._range.take()
        if chunk is None:
            return []
        if isinstance(chunk, Marks):
            return [chunk.select(self._range.rows_inside(self._range.places(chunk, first)))]
        inside = self._range.samples_inside(len(chunk), first)
        parts = missing(inside.start, chunk), chunk[inside], missing(len(chunk) - inside.stop, chunk)
        return [part for part in parts if len(part)]
