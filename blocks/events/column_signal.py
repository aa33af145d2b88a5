from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from sigloom.blocks.events.rows import LONGEST, At, LongestSpan, Tally, places, time_column
from sigloom.blocks.numerics.splines import KNOTS, spline_slopes
from sigloom.blocks.tables.rows import farthest, number_column, numbers_in
from sigloom.runtime.contract.block import Block, Context, Inputs, Port, Worker
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Array, Marks, Samples
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.data.quantities import Duration, Rate, hertz
from sigloom.runtime.data.wires import WireType

#: How many later rows each method needs.
ROWS_AHEAD = {"hold": 0, "linear": 1, "cubic": KNOTS + 1}


@register("column_signal")
class ColumnSignal(Block):
    """Makes a signal of one column of a table or of events, such as a rate or each peak's value.

    A span's value belongs at its onset. `linear` draws straight lines between rows, and `cubic` the natural cubic
    spline, which waits for 29 more rows. Both stay level out to the recording's ends, and leave a gap before a row
    whose value is missing. To draw across such rows, remove them with `filter_rows`. `hold` keeps each value until the
    next row, so it waits for none, and starts with a gap.
    """

    inputs = (Port("rows", "table", also=("events",)),)

    column: str
    """The column that holds the values."""
    method: Literal["linear", "cubic", "hold"] = "linear"
    """How to fill the time between rows."""
    rate: Rate | None = None
    """The rate at which the curve is read, such as 4 Hz, with no filter. By default it is that of the rows' clock."""
    bridge: Duration = Duration("15 s")
    """The longest time without a row that is filled."""
    at: At = None
    longest: LongestSpan = LONGEST

    def check_inputs(self, inputs: Inputs) -> None:
        if self.rate and self.rate.exact > inputs.rate:
            problem = f"'rate' is {self.rate}, above the {hertz(inputs.rate)} of the rows' clock."
            raise BlockError(f"{problem} Leave it out, and add a 'resample'.", "rate")

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        unit, rate = number_column(inputs.main, self.column, "column").unit, self.rate
        return [inputs.main.as_kind("signal").but(unit=unit, rate=rate.exact if rate else inputs.rate)]

    def leeway(self, inputs: Inputs) -> int:
        """How many samples a row may lie from its time."""
        return farthest(inputs.main, self.longest, [name]) if (name := time_column(inputs.main, self.at)) else 0

    def lag(self, inputs: Inputs) -> float:
        return self.leeway(inputs) + ROWS_AHEAD[self.method] * (self.bridge.samples(inputs.rate) + 1)

    def start(self, context: Context) -> Worker:
        return _Drawing(self, context)


class _Drawing:
    """Keeps the rows that the samples still to come depend on. Times are in samples of the input."""

    def __init__(self, block: ColumnSignal, context: Context) -> None:
        self._block, self._context, self._tally = block, context, Tally(context)
        self._bridge, self._leeway = block.bridge.samples(context.rate), block.leeway(context.inputs)
        self._step = context.inputs.rate / context.outputs[0].rate
        self._times, self._values = np.empty(0), np.empty(0)
        self._seen = self._sent = 0

    def process(self, rows: Marks) -> Samples:
        if len(rows.index):
            self._add(Marks(self._seen + len(rows), self._seen + rows.index, rows.columns))
        self._seen += len(rows)
        ready = self._seen - self._block.lag(self._context.inputs)
        settled = self._seen - self._leeway - 1
        if self._block.method == "cubic" and (count := np.searchsorted(self._times, settled)) > KNOTS:
            ready = max(ready, min(math.floor(self._times[count - KNOTS - 1]), settled - self._bridge))
        return self._draw_to(int(ready), math.inf)

    def finish(self) -> Samples:
        rest = self._draw_to(self._seen, self._seen)
        self._tally.warn()
        return rest

    def _add(self, rows: Marks) -> None:
        block, rate = self._block, self._context.rate
        wire = self._context.inputs.main
        times = places(rows, wire, time_column(wire, block.at), 0)
        values, away = numbers_in(rows, wire, block.column, times / rate), np.round(times - rows.index)
        self._tally.add("it leaves out {}, where the time is missing.", "row", rows.index[np.isnan(times)])
        too_long = f"it leaves out {{}}, for lasting more than {block.longest}. Raise 'longest'."
        self._tally.add(too_long, "span", times[np.abs(away) > self._leeway])
        kept = np.abs(away) <= self._leeway
        times = np.r_[self._times, (rows.index + away if block.method == "hold" else times)[kept]]
        order = np.argsort(times, kind="stable")
        self._times, self._values = times[order], np.r_[self._values, values[kept]][order]

    def _draw_to(self, ready: int, end: float) -> Samples:
        """The samples before the time `ready`, in a recording that lasts until `end`."""
        stop = max(self._sent, math.ceil(ready / self._step))
        if stop == self._sent:
            return np.empty(0)
        now = np.arange(self._sent - 1.0, stop) * self._step.numerator / self._step.denominator
        times, values = np.r_[-np.inf, self._times, np.inf], np.r_[np.nan, self._values, np.nan]
        last = np.searchsorted(times, now, "right") - 1
        # The sample before these shows which rows have just been passed, so that each is counted once.
        passed = np.arange(max(last[0], 1), last[-1])
        filled = self._bridge + (self._block.method == "hold")
        is_open = (times[passed + 1] - times[passed] > filled) & ~np.isnan(values[passed] + values[passed + 1])
        message = f"it leaves a gap after {{}}, since the next is over {self._block.bridge} later. See 'bridge'."
        self._tally.add(message, "row", times[passed[is_open]])
        now, last = now[1:], last[1:]
        if self._block.method == "hold":
            signal = np.where(now - times[last] <= self._bridge, values[last], np.nan)
        else:
            signal = self._between(times, values, now, last)
            if len(known := np.flatnonzero(~np.isnan(values))) and times[known[0]] <= self._bridge:
                signal[now <= times[known[0]]] = values[known[0]]
            if end - times[-2] <= self._bridge:
                signal[now >= times[-2]] = values[-2]
        # The first rows stay for as long as they may set the level at the start.
        unneeded = max(0, last[-1] - KNOTS - 1) if now[-1] > self._bridge else 0
        self._times, self._values, self._sent = self._times[unneeded:], self._values[unneeded:], stop
        return signal

    def _between(self, times: Samples, values: Samples, now: Samples, last: Array) -> Samples:
        """The curve at the times `now`, each of which follows the row `last`."""
        # Each piece starts at its row's value or, if that is missing, at the next row's.
        starts, steps = np.where(np.isnan(values[:-1]), values[1:], values[:-1]), np.diff(times)
        steps[(steps > self._bridge) | (steps == 0)] = np.nan
        chords, since = (values[1:] - starts) / steps, now - times[last]
        slope = chords[last]
        if self._block.method == "cubic":
            weights = np.where(np.isfinite(chords + values[:-1]), 1 / steps, 0)
            slopes = spline_slopes(weights, chords, last[0], last[-1] + 2)
            leaving, arriving = slopes[last - last[0]] - slope, slopes[last - last[0] + 1] - slope
            share = since / steps[last]
            slope = slope + np.where(weights[last] > 0, (1 - share) * (leaving * (1 - share) - arriving * share), 0)
        return np.asarray(starts[last] + slope * since)
