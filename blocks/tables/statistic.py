from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from sigloom.blocks.numerics.measures import CHOICES, MeasureName, measure_named, unit_of
from sigloom.blocks.numerics.series import Meter
from sigloom.blocks.tables.measuring import (
    LEVEL,
    Threshold,
    has_rows,
    level_at_start,
    level_in,
    measured_unit,
    wired_factor,
)
from sigloom.blocks.tables.rows import farthest, has_times, limits, numbers_in, with_breaks
from sigloom.blocks.tables.time_range import Ranging, TimeRange
from sigloom.runtime.contract.block import WHOLE, Context, Inputs, Port, Worker
from sigloom.runtime.contract.registry import register
from sigloom.runtime.contract.workers import Generating
from sigloom.runtime.data.chunks import Array, Chunk, Flags, Marks, Queue, Samples
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.data.quantities import Duration
from sigloom.runtime.data.units import conversion
from sigloom.runtime.data.wires import WireType

#: The share of a step by which the places on a curve's axis may be off through rounding.
ROUNDING = 1e-6
EDGES = ("from", "to")


@register("statistic")
class Statistic(TimeRange):
    """One measure of a signal, a table's column or a curve, as a constant: a resting level, a latency, or a metric.

    It uses the samples or rows that lie in the range, are present, and at which `where` is true. A row goes by its
    `onset`, or else its time. `measure_spans` defines the measures. The constant is given as soon as the range has
    passed, and a block that reads it waits until then. Memory is bounded, except that the range is held for the
    measures of order, shape, regularity and spectrum, such as `median`, `kurtosis`, an entropy or `mean_frequency`.

    A curve is a constant with an axis, such as an averaged wave, a spectrum or a correlation. `from` and `to` are then
    places on that axis, such as `-50 ms` or `20 Hz`, and so are the `time_` measures. The place at `to` is left out.
    `level` may be wired from a constant, and so may a curve's `from` and `to`.
    """

    inputs = (
        Port("signal", also=("mask", "table", "events", "constant")),
        Port("where", "mask", optional=True),
        LEVEL,
        *(Port(name, "constant", optional=True) for name in EDGES),
    )
    outputs = (Port("value", "constant"),)

    measure: MeasureName = Field(description=f"One of {CHOICES}.")
    column: str = ""
    """The column to measure, if the input is a table or events. `time` is each row's time."""
    level: Threshold = None
    longest: Duration = Duration("2 min")
    """The longest span in a table. Its row may come that long after its onset, so the constant waits for it."""

    def check_inputs(self, inputs: Inputs) -> None:
        if inputs["signal"].kind != "constant":
            super().check_inputs(inputs)
            if any(name in inputs for name in EDGES):
                raise BlockError("'from' and 'to' can be wired only for a curve. Set them, or wire a mask to 'where'.")
        elif not inputs["signal"].axis:
            raise BlockError("its input is a single number already. Wire a signal, a table or a curve.")
        elif "where" in inputs:
            raise BlockError("a curve has no clock for the mask at 'where'. Use 'from' and 'to'.")
        else:
            self._on_axis(inputs.main, {})
            self._wired_edges(inputs)

    def _wired_edges(self, inputs: Inputs) -> dict[str, float]:
        """For each edge that is wired, the factor to the unit of the curve's places."""
        along = _axis_of(inputs.main)[1] or "1"
        return {name: wired_factor(name, getattr(self, name), inputs, along) for name in EDGES if name in inputs}

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        wire = inputs.main
        unit = measured_unit(wire, self.column, [self.measure])
        level_in(unit, self.level, [self.measure], inputs)
        _, along, rate = _axis_of(wire) if wire.axis else (None, "s", 0 if has_rows(wire) else float(wire.rate))
        return [wire.as_kind("constant").but(unit=unit_of(self.measure, unit, rate, along), axis=None)]

    def slack(self, wire: WireType) -> int:
        """The samples by which a row may lie away from its time."""
        return farthest(wire, self.longest) + 1 if has_times(wire) else 0

    def lag(self, inputs: Inputs) -> float:
        if inputs.main.axis:
            return 0
        return WHOLE if self.held(inputs.main) else self.samples(inputs.main)[1] + self.slack(inputs.main)

    def meter(self, context: Context, rate: float) -> Meter:
        unit = measured_unit(context.inputs.main, self.column, [self.measure])
        return Meter(
            [measure_named(self.measure)], unit, rate, level_at_start(unit, self.level, [self.measure], context)
        )

    def result(self, meter: Meter, context: Context, is_explained: bool = False) -> Samples:
        [value] = meter.results()
        if meter.is_empty and self.measure == "sum" and not has_rows(context.inputs.main):
            # No rows add up to 0, but missing samples are unknown.
            value = np.nan
        if np.isnan(value) and not is_explained and not np.isnan(meter.level):
            place = "in the range and the mask" if "where" in context.inputs else "in the range"
            cause = "the values are too few, or all alike,"
            if meter.is_empty or measure_named(self.measure).is_passage:
                cause = "there are no values" if meter.is_empty else "no value is on that side of the level"
            context.warn(f"its {self.measure!r} is missing, because {cause} {place}.")
        return np.array(value)

    def _on_axis(self, curve: WireType, wired: dict[str, float]) -> tuple[Flags, bool]:
        """Which of a curve's values are in the range, and whether the range reaches past its axis."""
        assert curve.axis
        (places, along, rate), edges = _axis_of(curve), dict(wired)
        step = np.abs(np.diff(places)).max(initial=0)
        runs = f"the curve's {curve.axis.name} runs from {curve.axis.values[0]:g} to {curve.axis.values[-1]:g}"
        runs = f"{runs} {curve.axis.unit or 'samples'}"
        for name, edge in self.edges().items():
            if edge.unit.startswith("sample"):
                factor = {"": 1, "s": 1 / rate if rate else None}.get(along)
            else:
                factor = conversion(edge.unit, along) if along else None
            if factor is None:
                raise BlockError(f"{name!r} is {edge}, but {runs}. Give it that kind of unit.", name)
            edges[name] = float(edge.number) * factor
        nudged = places + ROUNDING * step
        inside = (nudged >= edges.get("from", -np.inf)) & (nudged < edges.get("to", np.inf))
        if not inside.any() and not wired:
            raise BlockError(f"there is no value in the range, since {runs}. Check 'from' and 'to'.")
        margin = (1 + ROUNDING) * step
        return inside, any(not places.min() - margin <= edge <= places.max() + margin for edge in edges.values())

    def start(self, context: Context) -> Worker:
        wire = context.inputs.main
        if not wire.axis:
            return _Gauging(self, context)
        factors = self._wired_edges(context.inputs)
        wired = {name: float(context.constants[name]) * factor for name, factor in factors.items()}
        (places, _, rate), (inside, is_past) = _axis_of(wire), self._on_axis(wire, wired)
        if is_past and inside.any():
            context.warn("the range reaches past the curve's axis, so only the part on it is measured.")
        meter = self.meter(context, rate)
        meter.add(np.asarray(context.constants["signal"], float)[inside], places[inside])
        return Generating(iter([self.result(meter, context)]))


def _axis_of(curve: WireType) -> tuple[Samples, str, float]:
    """A curve's places, their unit, and how many there are to that unit, or 0 if uneven. Times are in seconds."""
    assert curve.axis
    to_seconds = conversion(curve.axis.unit, "s") if curve.axis.unit else None
    places = np.array(curve.axis.values, float) * (to_seconds or 1)
    steps = np.diff(places)
    is_even = len(steps) and np.ptp(steps) < ROUNDING * steps[0]
    return places, "s" if to_seconds else curve.axis.unit, 1 / steps.mean() if is_even else 0


class _Gauging:
    def __init__(self, block: Statistic, context: Context) -> None:
        self._block, self._context, self._wire = block, context, context.inputs.main
        self._meter: Meter | None = block.meter(context, context.rate)
        self._range, self._slack = Ranging(block, context), block.slack(context.inputs.main)
        #: The mask, from `slack` before the samples that are still to be taken.
        self._mask = Queue()
        #: Rows wait for this much more of the mask, in case their time is later than where they lie.
        self._range.hold(self._slack if "where" in context.inputs else 0)

    def process(self, signal: Chunk, where: Flags | None = None) -> Samples | None:
        self._range.push(signal)
        if where is not None:
            self._mask.push(where)
        self._take()
        has_passed = self._range.start < self._range.stop <= self._range.queue.stop - self._slack
        return self.finish() if has_passed and self._meter else None

    def _take(self) -> None:
        chunk, first = self._range.take()
        if isinstance(chunk, Marks):
            self._take_rows(chunk, first)
        elif chunk is not None and self._meter:
            inside = self._range.samples_inside(len(chunk), first)
            values = chunk[inside].astype(float)
            if len(self._mask):
                values[~self._mask.peek(len(chunk))[inside]] = np.nan
            times = np.arange(first + inside.start, first + inside.stop) / self._context.rate
            self._meter.add(values, self._wire.skipped + times)
        self._mask.drop(min(len(self._mask), max(0, self._range.queue.start - self._slack - self._mask.start)))

    def _take_rows(self, rows: Marks, first: int) -> None:
        places = self._range.places(rows, first)
        inside = self._range.rows_inside(places)
        is_near, lying = np.abs(places - first - rows.index) <= self._slack, first + rows.index
        is_lost = inside & (~is_near if "where" in self._context.inputs else lying >= self._range.stop + self._slack)
        if is_lost.any():
            self._context.warn(f"a span of more than {self._block.longest} is left out. Raise 'longest'.")
        if not self._meter or not (inside := inside & ~is_lost).any():
            return
        rows = rows.select(inside)
        times, _ = limits(rows, self._wire, first)
        values = numbers_in(rows, self._wire, self._block.column or "time", times)
        if len(self._mask):
            values[~self._masked(places[inside])] = np.nan
        self._meter.add(*with_breaks(rows, values, self._wire.skipped + times))

    def _masked(self, places: Array) -> Flags:
        mask: Flags = self._mask.peek(len(self._mask))
        return np.asarray(mask[np.minimum(places - self._mask.start, len(mask) - 1).astype(int)])

    def finish(self) -> Samples | None:
        self._range.end()
        self._take()
        if not self._meter:
            return None
        meter, self._meter = self._meter, None
        return self._block.result(meter, self._context, self._range.warn_if_past())
