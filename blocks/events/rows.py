"""What the blocks that take events or table rows share: where a row's times lie, and its columns."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from sigloom.blocks.numerics.segments import positions
from sigloom.blocks.tables.rows import farthest, has_column, number_column
from sigloom.runtime.contract.block import Block, Context, Inputs, Port, Worker
from sigloom.runtime.contract.windows import Reach, Window
from sigloom.runtime.contract.workers import Sliding
from sigloom.runtime.data.chunks import Array, Marks, Samples
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.data.quantities import Duration
from sigloom.runtime.data.wires import Column, WireType
from sigloom.runtime.planning.time_limits import COUNTABLE

EVENTS = Port("events", "events", also=("table",))
EDGES = ("onset", "offset")
At = Annotated[
    str | None,
    Field(description="The column with each row's time. By default `onset`, else `time`, else where the row lies."),
]
LongestSpan = Annotated[
    Duration,
    Field(description="The longest span in a table. It adds to the latency, unless the input is plain events."),
]
LONGEST = Duration("2 min")
#: How many times a warning lists.
MOST_LISTED = 3


def time_column(rows: WireType, at: str | None, parameter: str = "at") -> str | None:
    """The column that the parameter `at` stands for, or None for where each row lies."""
    if at is None:
        return next((name for name in ("onset", "time") if has_column(rows, name)), None)
    if number_column(rows, at, parameter).unit not in ("s", ""):
        raise BlockError(f"the column {at!r} is not in seconds. Name one that holds times, such as 'onset'.", parameter)
    return at if has_column(rows, at) else None


def places(rows: Marks, wire: WireType, column: str | None, start: int) -> Samples:
    """Each row's time, in samples from the start of `rows`, which is the index `start` of the stream."""
    if column is None or not len(rows.index):
        return positions(rows)
    # Any other column, such as a formula's, is in the recording's time.
    seconds = rows.columns[column] - (0 if column in wire.time_columns else wire.skipped)
    # Rounding puts a time that was made from a whole sample back on it.
    return np.asarray(np.round(seconds * float(wire.rate), 5) - start, float)


def signed(shift: Duration, rate: float | Fraction) -> int:
    """A time that may be negative, in samples."""
    return shift.samples(rate, at_least=-COUNTABLE)


def replacing(rows: WireType, *added: Column) -> tuple[Column, ...]:
    """The columns of `rows`, and then `added`, which replace those of the same name."""
    names = {column.name for column in added}
    return (*(column for column in rows.columns if column.name not in names), *added)


class Tally:
    """Counts the rows that have each kind of trouble, to give one warning for each at the end."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._troubles: dict[tuple[str, str], tuple[int, list[float]]] = {}

    def add(self, message: str, noun: str, times: Array) -> None:
        """Counts rows at `times`, in samples of the stream. In the message, `{}` stands for them."""
        if len(times):
            count, listed = self._troubles.get((message, noun), (0, []))
            self._troubles[message, noun] = count + len(times), [*listed, *times[:MOST_LISTED]][:MOST_LISTED]
            if self._context.live and not count:
                self.warn(only=message)

    def warn(self, only: str = "") -> None:
        for (message, noun), (count, listed) in sorted(self._troubles.items()):
            if only not in ("", message):
                continue
            times = [f"{self._context.time_at(time):.6g} s" for time in listed]
            if count > len(listed):
                times.append("later")
            where = f"{', '.join(times[:-1])} and {times[-1]}".removeprefix(" and ")
            self._context.warn(message.format(f"{count:,} {noun}{'s' if count > 1 else ''} (at {where})"))


class Tallying(Sliding):
    """Gives a tally's warnings after the last window."""

    def __init__(self, reach: Reach, apply: Callable[..., Any], tally: Tally) -> None:
        super().__init__(reach, apply)
        self._tally = tally

    def finish(self) -> Any:
        rest = super().finish()
        self._tally.warn()
        return rest


class AboutRows(Block):
    """Works on the samples around times that rows hold, which may be some way from where each row lies."""

    longest: LongestSpan = LONGEST

    @abstractmethod
    def time_columns(self, inputs: Inputs) -> Sequence[str]:
        """The columns whose times it uses. With none, it uses where each row lies."""

    @abstractmethod
    def margin(self, rate: float) -> int:
        """How many samples it needs on each side of such a time."""

    @abstractmethod
    def apply(self, *args: Any, **spans: Any) -> Any:
        """`apply(context, window, **spans)` gives the results for `window.core`."""

    def farthest(self, inputs: Inputs) -> int:
        """The most samples between a row and those times."""
        return farthest(self._rows_type(inputs), self.longest, self.time_columns(inputs))

    def _rows_type(self, inputs: Inputs) -> WireType:
        return next(inputs[port.name] for port in self.inputs if "table" in port.kinds)

    def reach(self, inputs: Inputs) -> Reach:
        rate = float(inputs.rate)
        context = self.margin(rate) + (self.farthest(inputs) + 1 if self.time_columns(inputs) else 0)
        return Reach(context, context, hop=max(context // 2, round(rate), 1))

    def lag(self, inputs: Inputs) -> float:
        return self.reach(inputs).lag

    def start(self, context: Context) -> Worker:
        return Sliding(self.reach(context.inputs), partial(self.apply, context))

    def times(self, context: Context, window: Window, rows: Marks, otherwise: str) -> Samples:
        """For each time column, the rows' times in samples of the window.

        Those out of reach are NaN, and the warning says what the block does `otherwise`.
        """
        names: Sequence[str] = self.time_columns(context.inputs)
        if not names:
            return positions(rows)[None]
        found = np.array([places(rows, self._rows_type(context.inputs), name, window.start) for name in names])
        if (missing := np.isnan(found)).any():
            context.warn(f"some rows have a missing time, and {otherwise}.")
        if (far := np.abs(found - rows.index) > self.farthest(context.inputs)).any():
            context.warn(f"some spans last more than {self.longest}, and {otherwise}. Raise 'longest'.")
        return np.where(far | missing, np.nan, found)
