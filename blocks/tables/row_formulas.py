"""Formulas on the rows of a table."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from pydantic import Field

from sigloom.blocks.numerics.expressions.arithmetic import Arithmetic, Variable
from sigloom.blocks.numerics.expressions.parameters import Expression, NamedValues
from sigloom.blocks.numerics.expressions.syntax import Term, parsed
from sigloom.blocks.tables.rows import REMOVED, Prefix, has_column, limits, number_column, numbers_in, with_columns
from sigloom.runtime.contract.block import Context, Inputs, OwnPorts, Port, Worker
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Array, Marks, Samples
from sigloom.runtime.data.errors import BlockError, listing
from sigloom.runtime.data.wires import Column, WireType

#: `previous_x` is the column x in the row before, and `previous_3_x` the same three rows back.
PREVIOUS = re.compile(r"previous_(?:([1-9]\d{0,3})_)?(.+)")
#: The name of a row's number in its channel, from 1.
ROW = "row"
TABLE = Port("table", "table", also=("events",))
#: The columns that say where a row is, which a formula must not make up.
PLACING = ("channel", "fraction", "time", "onset")


def _inputs(block: RowFormula) -> tuple[Port, ...]:
    names = (name for name in block.variables() if name != TABLE.name)
    return TABLE, *(Port(name, "constant", optional=name not in block.needs) for name in names)


class RowFormula(NamedValues):
    """Each name in the formula is a column, a constant that is wired to that name, or a parameter."""

    inputs = OwnPorts(_inputs, typical=(TABLE,))
    outputs = (Port("table", "table", also=("events",)),)

    needs: tuple[str, ...] = ()
    """A list of the wired constants without which the block doesn't run. Any other absent one is sought as a column."""

    def wanted_unit(self) -> str | None:
        return None

    def arithmetic(self, inputs: Inputs) -> Arithmetic:
        variables = {}
        for name in self.variables():
            if name in inputs and name != TABLE.name:
                if inputs[name].axis or has_column(inputs.main, name):
                    raise BlockError(f"the input {name!r} must be a single number, and not have a column's name.")
                variables[name] = Variable(inputs[name].unit)
            elif name == ROW and not has_column(inputs.main, ROW):
                variables[name] = Variable("")
            else:
                variables[name] = Variable(number_column(inputs.main, _column_of(name, inputs.main)[0], "").unit)
        return Arithmetic(self.term(), variables, self.values(), self.wanted_unit())

    def check_inputs(self, inputs: Inputs) -> None:
        self.arithmetic(inputs)

    def takes_history(self, inputs: Inputs) -> bool:
        return ROW not in self.variables()


def _column_of(name: str, table: WireType) -> tuple[str, int]:
    """The column that a name in a formula reads, and how many rows back."""
    if has_column(table, name):
        return name, 0
    if name.startswith(("next_", "previous_previous_")):
        raise BlockError(f"there is no column {name!r}. A formula can only look back, as in 'previous_2_interval'.")
    return (earlier[2], int(earlier[1] or 1)) if (earlier := PREVIOUS.fullmatch(name)) else (name, 0)


class _RowByRow:
    def __init__(self, block: RowFormula, context: Context, changed: Callable[[Marks, Array], Marks]) -> None:
        self._block, self._context, self._changed = block, context, changed
        self._arithmetic = block.arithmetic(context.inputs)
        self._received = self._rows_before = 0
        self._last: dict[str, Samples] = {}

    def process(self, table: Marks) -> Marks:
        times, _ = limits(table, self._context.inputs.main, self._received)
        self._received += len(table)
        if not len(times):
            return Marks(len(table))
        values = [self._values(name, table, times) for name in self._block.variables()]
        self._rows_before += len(times)
        return self._changed(table, np.broadcast_to(self._arithmetic(*values), len(times)))

    def _values(self, name: str, rows: Marks, times: Samples) -> Samples:
        if name in self._context.constants:
            return np.full(len(times), self._context.constants[name])
        if name == ROW and ROW not in rows.columns:
            return np.asarray(self._rows_before + 1.0 + np.arange(len(times)), float)
        column, back = _column_of(name, self._context.inputs.main)
        own = numbers_in(rows, self._context.inputs.main, column, times)
        values = np.concatenate((self._last.get(name, np.full(back, np.nan)), own))
        self._last[name] = values[len(times) :]
        return values[: len(times)]

    def finish(self) -> None:
        return None


@register("add_column")
class AddColumn(RowFormula):
    """Adds a column that a formula works out from the others, with its unit.

    The formula is as for `formula`. It can name columns, `time`, `row` for the row's number from 1, constants that are
    wired in, and `previous_` or `previous_3_` before a column for an earlier row. Where a value that it names is
    missing, so is the result.
    """

    name: Prefix = Field(min_length=1, description="The new column's name.")
    expression: Expression
    """Such as "rms / maximal", or "1 / interval" with `unit: /min`."""
    unit: str | None = None
    """Converts the result to this unit. A result with none may get any, such as dB."""
    shared: bool = True
    """If false, a constant must have a channel for each of the table's, in the same order."""

    def term(self) -> Term:
        return parsed(self.expression)

    def wanted_unit(self) -> str | None:
        return self.unit

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        if self.name in PLACING:
            raise BlockError(f"the column {self.name!r} says where a row is. Choose another name.", "name")
        for port, [wire] in list(inputs.wires.items())[1:]:
            theirs, ours = wire.channels, inputs.main.channels
            if not self.shared and (len(theirs) != len(ours) or (theirs != ours and set(theirs) == set(ours))):
                raise BlockError(
                    f"each of the channels {listing(ours)} needs its own {port!r}, which comes from {listing(theirs)}. "
                    "Give both inputs the same channels, in the same order."
                )
        return [with_columns(inputs.main, [Column(self.name, self.arithmetic(inputs).unit)], "Choose another name.")]

    def start(self, context: Context) -> Worker:
        return _RowByRow(self, context, partial(self._extended, context.outputs[0]))

    def _extended(self, wire: WireType, rows: Marks, results: Array) -> Marks:
        added = wire.with_times_moved({self.name: results}, -wire.skipped)  # a formula works in the recording's times
        return Marks(len(rows), rows.index, {**rows.columns, **added})


@register("filter_rows")
class FilterRows(RowFormula):
    """Keeps the rows or events that meet a condition. It adds the column `removed_before`, which counts the rows left
    out just before each one, so that measures such as `rmssd` take no step across them.

    The condition is a formula, as for `add_column`. A row is left out where a value that it names is missing, unless
    the condition asks `missing(…)` of that value.
    """

    keep: Expression = "1"
    """Such as "duration > 50 ms and good"."""
    labels: tuple[str, ...] = ()
    """A list of texts, such as `[N, V]`. A row is kept only if it has one of them, and meets `keep` too."""
    labels_in: str = "label"
    """The column of text that `labels` tests."""

    def term(self) -> Term:
        return parsed(self.keep)

    def check_inputs(self, inputs: Inputs) -> None:
        if self.labels:
            number_column(inputs.main, self.labels_in, "labels_in")
        elif "keep" not in self.model_fields_set or "labels_in" in self.model_fields_set:
            raise BlockError("it needs a condition to 'keep', or the 'labels' to keep, which 'labels_in' goes with.")
        if unit := self.arithmetic(inputs).unit:
            fix = f"Compare it with something, as in '{self.keep} > 1 {unit}'."
            raise BlockError(f"'keep' must be a condition, and gives a value in {unit}. {fix}", "keep")

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        wire = inputs.main
        return [wire if has_column(wire, REMOVED.name) else wire.but(columns=(*wire.columns, REMOVED))]

    def start(self, context: Context) -> Worker:
        return _Sieve(self, context)


class _Sieve(_RowByRow):
    def __init__(self, block: FilterRows, context: Context) -> None:
        super().__init__(block, context, self.kept)
        self._labels, self._column, self._is_found = block.labels, block.labels_in, False
        #: The rows removed since the last that was kept, by this block or by one before it.
        self._removed = 0

    def kept(self, rows: Marks, results: Array) -> Marks:
        keep = np.nan_to_num(results) != 0
        if self._labels:
            is_listed = np.isin(np.asarray(rows.columns.get(self._column, ""), str), self._labels)
            keep, self._is_found = keep & is_listed, self._is_found or bool(is_listed.any())
        totals = self._removed + np.cumsum(rows.columns.get(REMOVED.name, 0) + ~keep * 1)
        counts = np.diff(totals[keep], prepend=0)
        self._removed = totals[-1] - counts.sum()
        return Marks(len(rows), rows.index[keep], {**rows.select(keep).columns, REMOVED.name: counts})

    def finish(self) -> None:
        if self._labels and self._rows_before and not self._is_found:
            self._context.warn(f"no row has {listing(self._labels, 'or')} in {self._column!r}. Check 'labels'.")
