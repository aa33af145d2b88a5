"""The base of blocks with the parameters `from` and `to`."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from pydantic import Field, create_model

from sigloom.blocks.tables.rows import has_times, limits
from sigloom.runtime.contract.block import Block, Context, Inputs
from sigloom.runtime.contract.windows import check_reach
from sigloom.runtime.data.chunks import Array, Chunk, Flags, Marks, Queue
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.data.quantities import Duration, Quantity
from sigloom.runtime.data.wires import WireType


class Place(Duration):
    """A time, which may be negative, or a place on a curve's axis."""

    scales: ClassVar = Duration.scales | dict.fromkeys(("mHz", "Hz", "kHz", "%"), 1)

    def _check(self) -> None:
        Quantity._check(self)


if TYPE_CHECKING:
    _WithFrom = Block
else:
    # `from` is a keyword, so a class body can't declare it.
    _about = "When the range starts. A negative time counts back from the recording's end. By default, at its start."
    _fields: dict[str, Any] = {"from": (Place | None, Field(None, description=_about))}
    _WithFrom = create_model("_WithFrom", __base__=Block, **_fields)


class TimeRange(_WithFrom):
    to: Place | None = None
    """When the range ends. `-3 min` leaves out the last 3 minutes. By default, it ends with the recording."""

    def edges(self) -> dict[str, Place]:
        """Those of `from` and `to` that are given."""
        return {name: edge for name in ("from", "to") if (edge := getattr(self, name))}

    def samples(self, wire: WireType) -> tuple[int, float]:
        """The range's first sample and its end, counted from the wire's first. A negative one counts from the end."""
        rate = float(wire.rate)
        given = {name: round(edge.seconds(rate) * rate) for name, edge in self.edges().items()}
        found = {name: edge if edge < 0 else max(0, edge - round(wire.skipped * rate)) for name, edge in given.items()}
        return found.get("from", 0), found.get("to", math.inf)

    def takes_history(self, inputs: Inputs) -> bool:
        return all(edge.number >= 0 for edge in self.edges().values())

    def held(self, wire: WireType) -> int:
        """How many samples must follow one before it is known to be in the range or not."""
        return int(-min(0, *self.samples(wire)))

    def check_inputs(self, inputs: Inputs) -> None:
        for name, edge in self.edges().items():
            if edge.unit not in Duration.scales:
                raise BlockError(f"{name!r} is {edge}, but its input runs in time. Give a time, such as 2 s.", name)
        start, stop = self.samples(inputs.main.but(skipped=0))
        if stop == 0 or (stop <= start and (start < 0) == (stop < 0)):
            since = getattr(self, "from") or "0 s"
            raise BlockError(f"there is no sample from {since} to {self.to}. Make 'to' later.", "to")
        check_reach(self.held(inputs.main))


class Ranging:
    """Follows a block's main input, and says which of its samples or rows are in the range."""

    def __init__(self, block: TimeRange, context: Context) -> None:
        self._block, self._context = block, context
        self._given, self._held = block.samples(context.inputs.main), block.held(context.inputs.main)
        #: The range in samples from the start. An edge that counts from the end is infinite until the input has ended.
        self.start, self.stop = (math.inf if edge < 0 else edge for edge in self._given)
        self.queue = Queue()

    def push(self, chunk: Chunk) -> None:
        self.queue.push(chunk)

    def hold(self, samples: int) -> None:
        """Makes `take` stay at least this far behind the input."""
        self._held = max(self._held, samples)

    def end(self) -> None:
        self._held = 0
        self.start, self.stop = (edge + self.queue.stop if edge < 0 else edge for edge in self._given)

    def take(self) -> tuple[Any, int]:
        """The next chunk whose place in the range is known, or None, and the index at which it begins."""
        first, ready = self.queue.start, len(self.queue) - self._held
        return self.queue.take(ready) if ready > 0 else None, first

    def samples_inside(self, length: int, first: int) -> slice:
        start, stop = (int(min(max(edge - first, 0), length)) for edge in (self.start, self.stop))
        return slice(start, max(start, stop))

    def places(self, rows: Marks, first: int) -> Array:
        """The sample that each row's time falls in."""
        wire = self._context.inputs.main
        if not has_times(wire):
            return first + rows.index
        # Rounding puts a time that was made from a whole sample back on it.
        times = np.floor(np.round(limits(rows, wire, first)[0] * self._context.rate, 5))
        return np.where(np.isfinite(times), np.maximum(times, 0), first + rows.index)

    def rows_inside(self, places: Array) -> Flags:
        return np.asarray((places >= self.start) & (places < self.stop))

    def warn_if_past(self) -> bool:
        """Warns, and gives True, if the range doesn't lie within the input, which has ended."""
        length, edges = self.queue.stop, self._block.edges()
        skipped = self._context.inputs.main.skipped
        since = f"from {skipped:.6g} to " if skipped else ""
        lasts = f"its input lasts only {since}{skipped + length / self._context.rate:.6g} s"
        if max(0, self.start) >= min(self.stop, length):
            given = " and ".join(f"{name!r} is {edge}" for name, edge in edges.items()) or "it needs a sample"
            self._context.warn(f"{given}, but {lasts}, so nothing is in the range.")
        elif length < self.stop < math.inf:
            self._context.warn(f"'to' is {edges['to']}, but {lasts}, so the range ends there.")
        elif self.start < 0:
            self._context.warn(f"'from' is {edges['from']}, but {lasts}, so the range starts with it.")
        else:
            return False
        return True
