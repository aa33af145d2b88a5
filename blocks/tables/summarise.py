from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from sigloom.blocks.numerics.measures import MeasureName, measure_named, unit_of
from sigloom.blocks.numerics.series import Meter
from sigloom.blocks.tables.measuring import Threshold, level_in
from sigloom.blocks.tables.rows import column_name, limits, number_column, numbers_in, with_breaks, with_columns
from sigloom.runtime.contract.block import WHOLE, Block, Context, Inputs, Port, Worker
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Array, Marks
from sigloom.runtime.data.wires import Column, WireType


@register("summarise")
class Summarise(Block):
    """Sums a table up in a row for each channel or group, with a column such as `rms_mean` per column and measure.

    `measure_spans` defines the measures. `slope` is against each row's `onset`, or else its time. Missing values are
    skipped, and so is a step across one, or across rows that `filter_rows` removed or that are in another group.
    The columns are held in memory only for the measures that `statistic` lists.
    """

    inputs = (Port("table", "table", also=("events",)),)
    outputs = (Port("summary", "table"),)
    transforms = False

    columns: tuple[str, ...] = Field(min_length=1)
    """A list of the columns to sum up. `time` is each row's time."""
    measures: tuple[MeasureName, ...] = Field(("count", "mean", "sd"), min_length=1)
    """A list of the measures of `measure_spans`, other than those that need a sampling rate."""
    by: Annotated[tuple[str, ...], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)] = ()
    """A column of numbers or text, such as `intensity`, or a list of them. Rows that agree in these are a group, and
    each group gets a row that starts with them. The groups are sorted, with that of empty cells last."""
    level: Threshold = None

    def check_inputs(self, inputs: Inputs) -> None:
        for name in self.columns:
            level_in(number_column(inputs.main, name, "columns").unit, self.level, self.measures)

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        groups = [Column(name, number_column(inputs.main, name, "by").unit) for name in self.by]
        added = groups + [
            Column(column_name(name, measure), unit_of(measure, number_column(inputs.main, name, "columns").unit, 0))
            for name in self.columns
            for measure in self.measures
        ]
        return [with_columns(inputs.main.as_kind("table").but(columns=()), added, "List each column and measure once.")]

    def lag(self, inputs: Inputs) -> float:
        return WHOLE

    def start(self, context: Context) -> Worker:
        return _Summarising(self, context)


class _Summarising:
    def __init__(self, block: Summarise, context: Context) -> None:
        self._block, self._context, self._wire = block, context, context.inputs.main
        #: The meters of each group, by its values of `by`. None stands for an empty cell.
        self._groups: dict[tuple[Any, ...], list[Meter]] = {} if block.by else {(): self._meters()}
        self._latest: tuple[Any, ...] = ()
        self._received = self._rows = 0

    def _meters(self) -> list[Meter]:
        block, measures = self._block, [measure_named(name) for name in self._block.measures]
        units = [number_column(self._wire, name, "columns").unit for name in block.columns]
        return [Meter(measures, unit, 0, level_in(unit, block.level, block.measures)) for unit in units]

    def process(self, table: Marks) -> None:
        times, _ = limits(table, self._wire, self._received)
        self._received, self._rows = self._received + len(table), self._rows + len(times)
        columns = self._wire.with_times_moved(table.columns, self._wire.skipped)
        cells = [columns.get(name, self._wire.skipped + times).tolist() for name in self._block.by]
        keys = [tuple(None if cell != cell or cell == "" else cell for cell in row) for row in zip(*cells, strict=True)]
        stop = 0
        for key, run in groupby(keys or [()] * len(times)):
            start, stop = stop, stop + len(list(run))
            rows, own_times = table.select(slice(start, stop)), times[start:stop]
            stated = self._wire.skipped + own_times
            if key not in self._groups:
                self._groups[key] = self._meters()
            for name, meter in zip(self._block.columns, self._groups[key], strict=True):
                if key != self._latest:  # no step crosses another group's rows
                    meter.add(np.array([np.nan]), np.array([np.nan]))
                meter.add(*with_breaks(rows, numbers_in(rows, self._wire, name, own_times), stated))
            self._latest = key

    def finish(self) -> Marks:
        if not self._groups:
            self._context.warn("its input has no rows, so there are no groups.")
            return Marks(self._received)
        keys = sorted(self._groups, key=lambda key: [(cell is None, isinstance(cell, str), cell) for cell in key])
        results = [[value for meter in self._groups[key] for value in meter.results()] for key in keys]
        if not self._rows and np.isnan(results).any():
            self._context.warn("its input has no rows, so the summary has empty cells.")
        values = [*map(_cells, zip(*keys, strict=True)), *np.array(results).T]
        names = [column.name for column in self._context.outputs[0].columns]
        return Marks(self._received, np.zeros(len(keys), np.int64), dict(zip(names, values, strict=True)))


def _cells(values: Sequence[Any]) -> Array:
    is_text = any(isinstance(value, str) for value in values)
    values = [value + 0.0 if isinstance(value, float) else value for value in values]  # −0.0 + 0.0 is 0.0
    return np.array([np.nan if value is None else value for value in values], object if is_text else None)
