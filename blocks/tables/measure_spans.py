from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from sigloom.blocks.numerics.measures import CHOICES, MeasureName, measure_named, unit_of
from sigloom.blocks.numerics.series import Series
from sigloom.blocks.tables.measuring import LEVEL, Threshold, has_rows, level_at_start, level_in, measured_unit
from sigloom.blocks.tables.over_spans import SPANS, Outcome, OverSpans, Spanning
from sigloom.blocks.tables.rows import column_name, limits, numbers_in, with_breaks
from sigloom.runtime.contract.block import Context, Inputs, Port, Worker
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Array, Marks, Queue, Samples
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.data.quantities import hertz
from sigloom.runtime.data.wires import Column


@register("measure_spans")
class MeasureSpans(OverSpans):
    """Adds to each span or event a column for each of some measures of a signal there, or of another table's rows.

    A span runs from its `onset` up to its `offset`, and has at least one sample. Spans may overlap, and the signal may
    have another rate, or be a mask, which counts as 1 and 0. An event is a span of no length, so give it a `before` and
    an `after`. A row of another table is in a span if its `onset`, or else its time, is. Missing values are skipped,
    and so is a step across them or across rows that `filter_rows` removed.

    Events, rows and masks have no gaps of their own, so a gap would count as a time in which nothing happened. Wire the
    signal that they were found in to `found_in`, and its gaps count towards `most_missing`.

    `peak` is the largest magnitude. `sd` and `variance` divide by n − 1, `cv` is the SD over the mean, and `mad` is the
    median distance from the median. A normal distribution has a `kurtosis` of 3. `duration` is n / rate, `area` is
    Σ x / rate, and `absolute_area` the same of |x|, which is the integrated EMG. `slope` is that of the least-squares
    line against time.

    The `time_` measures count from the recording's start. `time_first_above` is that of the first value above `level`,
    or of a mask's first true, and is missing if there is none. A value at the level counts as below it. Values that
    are all 0 have no `time_of_` measures. The level may be wired from a constant.

    Of the steps between neighbours, `waveform_length` is the sum of their sizes, `rmssd` their RMS, `sdsd` their SD,
    `pnn50` the share above 50 ms, and `willison_amplitude` the number above `level`. `zero_crossings` and
    `slope_sign_changes` need a step of at least `level`. `hjorth_mobility` is the SD of the derivative over that of
    the values, and `hjorth_complexity` is the derivative's mobility over theirs.

    `sample_entropy` and `approximate_entropy` compare runs of m = 2 values to within r = 0.2 of each span's own SD. A
    `level` is a fixed r instead. `sample_entropy_3` has m = 3, and `sample_entropy_3_0.15` has r = 0.15 SD whatever
    the level. They take up to 100,000 values.

    `dfa_4_to_16` is the exponent of a detrended fluctuation
    analysis with boxes of 4 to 16 values, and needs two of the largest.

    The spectral measures are of the span's periodogram, with its mean removed and 5 % tapered at each end.
    `power_20_to_40` is the power from 20 to 40 Hz, in a span of at least 1 / that width. 95 % of the power lies below
    `edge_frequency_95`. `spectral_entropy` is Shannon's, scaled so that a flat spectrum has 1.
    `moment_5_in_8_to_500` is Σ f⁵·P from 8 to 500 Hz. `moment_minus_1_in_8_to_500` over it is Dimitrov's fatigue index.
    """

    inputs = (SPANS, Port("signal", also=("mask", "table", "events")), LEVEL, Port("found_in", optional=True))

    measures: tuple[MeasureName, ...] = Field(min_length=1, description=f"A list of any of {CHOICES}.")
    column: str = ""
    """The column to measure, if `signal` is a table or events. It gives names such as `interval_mean`. `time` is each
    row's time, and a `count` needs no column."""
    level: Threshold = None

    def check_inputs(self, inputs: Inputs) -> None:
        super().check_inputs(inputs)
        if "found_in" in inputs and (own := inputs["found_in"].rate) != (rate := inputs["signal"].rate):
            rates = f"'signal' is at {hertz(rate)} and 'found_in' at {hertz(own)}"
            raise BlockError(f"{rates}. Wire the signal that it was found in, or 'resample' this one.")

    def needs_length(self) -> bool:
        return self.measures != ("first",)

    def added(self, inputs: Inputs) -> Sequence[Column]:
        wire = inputs["signal"]
        unit, rate = measured_unit(wire, self.column, self.measures), 0 if has_rows(wire) else float(wire.rate)
        level_in(unit, self.level, self.measures, inputs)
        return [Column(column_name(self.column, name), unit_of(name, unit, rate)) for name in self.measures]

    def start(self, context: Context) -> Worker:
        return (_OfRows if has_rows(context.inputs["signal"]) else _OfSamples)(self, context)


class _Measuring(Spanning):
    def __init__(self, block: MeasureSpans, context: Context) -> None:
        super().__init__(block, context)
        self.column, self.measures = block.column or "time", {name: measure_named(name) for name in block.measures}
        self._unit = measured_unit(context.inputs["signal"], block.column, block.measures)
        self._level = level_at_start(self._unit, block.level, block.measures, context)

    def measured(self, values: Samples, times: Samples, rate: float) -> Outcome:
        series = Series(values, times, self._unit, rate, self._level)
        results = {name: measure.of(series) for name, measure in self.measures.items()}
        lost = [name for name, value in results.items() if np.isnan(value) and not self.measures[name].is_passage]
        trouble = f"there is no {lost[0]!r} for {{}}, whose values are too few, or all alike." if lost else ""
        return list(results.values()), "" if np.isnan(self._level) else trouble


class _OfSamples(_Measuring):
    def process(self, spans: Marks, signal: Array, found_in: Samples | None = None) -> Marks:
        values = np.asarray(signal, float)
        return self.step(spans, values if found_in is None else np.where(np.isnan(found_in), np.nan, values))

    def outcome(self, kept: Samples, first: int, stop: int, onset: float) -> Outcome:
        return self.measured(self.cut(kept, first, stop), np.arange(first, stop) / self.rate, self.rate)


class _OfRows(_Measuring):
    def __init__(self, block: MeasureSpans, context: Context) -> None:
        super().__init__(block, context)
        #: Which samples of `found_in` are missing, for as far back as the queue `signal` goes.
        self._missing = Queue()

    def process(self, spans: Marks, signal: Marks, found_in: Samples | None = None) -> Marks:
        if found_in is not None:
            self._missing.drop(self.signal.start - self._missing.start)
            self._missing.push(np.isnan(found_in))
        wire = self.context.inputs["signal"]
        times, _ = limits(signal, wire, self.signal.stop)
        # Rounding puts a time that was made from a whole sample back on it.
        places, lying = np.floor(np.round(times * self.rate, 5)), self.signal.stop + signal.index
        is_near = np.abs(places - lying) <= self.slack + 1
        if not is_near.all():
            self.context.warn("some rows of its 'signal' have no time, or last too long to be counted. See 'longest'.")
        values = numbers_in(signal, wire, self.column, times)
        columns = {**signal.columns, "time": times, "_value": values, "_place": places}
        return self.step(spans, Marks(len(signal), signal.index, columns).select(is_near))

    def present(self, kept: Marks, first: int, stop: int) -> int:
        missing = self._missing.peek(len(self._missing)) if len(self._missing) else np.empty(0)
        return stop - first - int(np.count_nonzero(missing[first - self._missing.start : stop - self._missing.start]))

    def outcome(self, kept: Marks, first: int, stop: int, onset: float) -> Outcome:
        rows = self.cut(kept, first - self.slack - 1, stop + self.slack + 1)
        if len(rows.index):
            rows = rows.select((rows.columns["_place"] >= first) & (rows.columns["_place"] < stop))
        if len(rows.index) and not np.isnan(rows.columns["_value"]).all():
            return self.measured(*with_breaks(rows, rows.columns["_value"], rows.columns["time"]), 0)
        results = [measure.of_nothing for measure in self.measures.values()]
        return results, "there are no rows to measure in {}." if np.isnan(results).any() else ""
