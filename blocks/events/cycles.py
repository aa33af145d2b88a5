from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from sigloom.blocks.events.rows import EVENTS, AboutRows, At, Tally, Tallying, places, replacing, time_column
from sigloom.runtime.contract.block import Context, Inputs, Port, Worker
from sigloom.runtime.contract.registry import register
from sigloom.runtime.contract.windows import Reach, Window
from sigloom.runtime.data.chunks import Marks, Samples
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.data.quantities import Duration
from sigloom.runtime.data.wires import Column, WireType

ADDED = (Column("onset", "s"), Column("offset", "s"), Column("duration", "s"), Column("complete"))


@register("cycles")
class Cycles(AboutRows):
    """Gives a span from each event or row to the next, such as a stride or a whole breath, or to the next of `ends`.

    A span keeps the other columns of the row that starts it. The last row starts none, unless `ends` is wired. Then a
    row is left out, with a warning, if another comes before its end. A gap may hide events, so a span that has one in
    `signal`, if that is wired, is not `complete`.
    """

    inputs = (EVENTS, Port("ends", "events", also=("table",), optional=True), Port("signal", optional=True))
    outputs = (Port("spans", "table"),)

    at: At = None
    ends_at: str | None = None
    """The same for the rows of `ends`, such as `offset`."""
    longest: Duration = Duration("2 min")
    """The longest span that it gives or takes. The latency grows with it."""

    def check_inputs(self, inputs: Inputs) -> None:
        if self.ends_at and "ends" not in inputs:
            raise BlockError("'ends_at' is set, but 'ends' isn't wired. Wire it, or use 'at'.", "ends_at")

    def time_columns(self, inputs: Inputs) -> Sequence[str]:
        return [name] if (name := time_column(inputs.main, self.at)) else []

    def _end_column(self, inputs: Inputs) -> str | None:
        return time_column(inputs["ends"], self.ends_at, "ends_at") if "ends" in inputs else None

    def margin(self, rate: float) -> int:
        return self.longest.samples(rate) + 2

    def reach(self, inputs: Inputs) -> Reach:
        # The row that ends a span may itself lie later than its time.
        own, is_timed = super().reach(inputs), self.time_columns(inputs) or self._end_column(inputs)
        return Reach(own.before, own.after + (self.margin(float(inputs.rate)) if is_timed else 0), own.hop)

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        # `onset` takes the time in, and a table's cell can't hold a vector.
        kept = [each for each in replacing(inputs.main, *ADDED) if each.name not in ("time", "fraction")]
        return [inputs.main.as_kind("table").but(columns=tuple(each for each in kept if not each.axis))]

    def start(self, context: Context) -> Worker:
        tally = Tally(context)
        return Tallying(self.reach(context.inputs), partial(self.apply, context, tally, []), tally)

    def apply(
        self,
        context: Context,
        tally: Tally,
        unended: list[float],
        window: Window,
        events: Marks,
        ends: Marks | None = None,
        signal: Samples | None = None,
    ) -> Marks:
        """`unended` holds the time of the latest row if it got no span. That is no loss unless another row follows."""
        rate = context.rate
        [times] = self.times(context, window, events, "are left out")
        is_own = (events.index >= window.core.start) & (events.index < window.core.stop) & ~np.isnan(times)
        if not len(rows := np.flatnonzero(is_own)):
            return Marks(len(window))
        firsts = times[rows]
        stops = following = _next(times, firsts)
        if ends is not None:
            column = self._end_column(context.inputs)
            stops = _next(places(ends, context.inputs["ends"], column, window.start), firsts)
        is_ended = (stops <= following) & (stops - firsts <= self.longest.samples(rate))
        unended += (window.start + firsts[~is_ended]).tolist()
        lost = len(unended) - (ends is None and not is_ended[-1])
        cause = "no other follows" if ends is None else "no end comes before the next one and"
        message = f"it gives no span for {{}}, since {cause} within {self.longest}. See 'longest'."
        tally.add(message, "event", np.array(unended[:lost]))
        del unended[:lost]
        own, firsts, stops = events.select(rows[is_ended]), firsts[is_ended], stops[is_ended]
        missing = np.flatnonzero(np.isnan(signal)) if signal is not None else np.empty(0)
        found = {
            **own.columns,
            "onset": (window.start + firsts) / rate,
            "offset": (window.start + stops) / rate,
            "duration": (stops - firsts) / rate,
            "complete": np.searchsorted(missing, firsts) == np.searchsorted(missing, stops),
        }
        columns = {each.name: found[each.name] for each in context.outputs[0].columns}
        return Marks(len(window), own.index - window.core.start, columns)


def _next(times: Samples, after: Samples) -> Samples:
    """The first of `times` that is later than each of `after`, or infinity."""
    times = np.r_[np.sort(times[~np.isnan(times)]), np.inf]
    return np.asarray(times[np.searchsorted(times, after, "right")])
