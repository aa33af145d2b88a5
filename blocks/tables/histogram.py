from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

import numpy as np
from pydantic import Field

from sigloom.blocks.tables.rows import limits, number_column, numbers_in
from sigloom.runtime.contract.block import WHOLE, Block, Context, Inputs, Port, Worker
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Chunk, Marks, Samples
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.data.quantities import Amount
from sigloom.runtime.data.wires import Axis, WireType

#: A value within this share of a bin from an edge is on it. Otherwise rounding would scatter quantised values.
ROUNDING = 1e-6
#: A practical limit, which gives a bin to every code of a 16-bit converter.
MOST_BINS = 2**16


@register("histogram")
class Histogram(Block):
    """How many of a signal's samples, or of a column's values, lie in each of some equal bins, as a constant.

    A bin holds its lower edge, and the last one its upper edge too. The axis gives each bin's centre or, for
    `cumulative`, its upper edge. Missing values are skipped. Values outside the bins get a warning, and still count in
    the total of which `percent` and `cumulative` are shares.
    """

    inputs = (Port("signal", also=("table", "events")),)
    outputs = (Port("histogram", "constant"),)

    low: Amount = Amount("0")
    """Where the first bin starts."""
    high: Amount
    """Where the last bin ends."""
    bins: int = Field(100, ge=1, le=MOST_BINS)
    """The number of bins."""
    scale: Literal["count", "percent", "cumulative"] = "count"
    """A count, a percentage of all the values, or the percentage that lies below each bin's upper edge."""
    column: str = ""
    """The column to count, if the input is a table or events."""

    def input_unit(self, wire: WireType) -> str:
        if wire.kind == "signal" and self.column:
            raise BlockError("its input is a signal, which has no columns. Leave 'column' out.", "column")
        if wire.kind != "signal" and not self.column:
            raise BlockError("it needs the 'column' whose values it is to count.")
        return number_column(wire, self.column, "column").unit if self.column else wire.unit

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        unit = self.input_unit(inputs.main)
        edges = np.linspace(self.low.to(unit), self.high.to(unit), self.bins + 1)
        if not np.all(np.diff(edges) > 0):
            raise BlockError(f"'high' is {self.high}, and must be above 'low', which is {self.low}. Raise it.", "high")
        places = edges[1:] if self.scale == "cumulative" else (edges[:-1] + edges[1:]) / 2
        axis = Axis(self.column or "value", tuple(places.tolist()), unit)
        return [inputs.main.as_kind("constant").but(unit="" if self.scale == "count" else "%", axis=axis)]

    def lag(self, inputs: Inputs) -> float:
        return WHOLE

    def start(self, context: Context) -> Worker:
        return _Counting(self, context)


class _Counting:
    def __init__(self, block: Histogram, context: Context) -> None:
        self._block, self._context, self._unit = block, context, block.input_unit(context.inputs.main)
        self._low, self._high = block.low.to(self._unit), block.high.to(self._unit)
        #: The first and the last count are of the values below and above the bins.
        self._counts = np.zeros(block.bins + 2)
        self._least, self._most, self._received = np.inf, -np.inf, 0

    def process(self, signal: Chunk) -> None:
        bins, first, self._received = self._block.bins, self._received, self._received + len(signal)
        if isinstance(signal, Marks):
            wire = self._context.inputs.main
            signal = numbers_in(signal, wire, self._block.column, limits(signal, wire, first)[0])
        values = signal[~np.isnan(signal)]
        self._least, self._most = values.min(initial=self._least), values.max(initial=self._most)
        places = (values - self._low) / (self._high - self._low) * bins
        numbers = np.where(places > bins + ROUNDING, bins, np.clip(np.floor(places + ROUNDING), -1, bins - 1))
        self._counts += np.bincount(numbers.astype(np.int64) + 1, minlength=bins + 2)

    def finish(self) -> Samples:
        counts, total, scale = self._counts, self._counts.sum(), self._block.scale
        if not total:
            self._context.warn("there are no values to count.")
        elif outside := counts[0] + counts[-1]:
            extent = f"{self._least:.4g} to {self._most:.4g} {self._unit}".strip()
            self._context.warn(
                f"{outside:,.0f} of {total:,.0f} values lie outside its bins. To count them all, make 'low' and 'high' "
                f"cover {extent}."
            )
        if scale == "count":
            return counts[1:-1]
        return np.asarray(100 * (counts.cumsum() if scale == "cumulative" else counts)[1:-1] / (total or np.nan))
