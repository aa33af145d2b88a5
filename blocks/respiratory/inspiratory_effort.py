from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from sigloom.runtime.contract.block import Context, Inputs, Port, Worker
from sigloom.runtime.contract.measuring import SpanFinder
from sigloom.runtime.contract.registry import register
from sigloom.runtime.contract.windows import check_reach
from sigloom.runtime.data.chunks import Array, Marks, Queue, Samples, runs
from sigloom.runtime.data.quantities import Duration

COLUMNS = {"onset": "s", "peak": "s", "offset": "s", "effort": "{unit}", "mean": "{unit}", "complete": ""}


@register("inspiratory_effort")
class InspiratoryEffort(SpanFinder):
    """For each inspiration, the greatest value of an EMG envelope: the `effort`. The phase may be at another rate.

    A row also has the inspiration's `onset` and `offset`, the time of the `peak`, and the envelope's `mean`. It is not
    `complete` if a gap or an end of either input cuts into it. EP 3 478 167 A1, 16.
    """

    inputs = (Port("envelope"), Port("phase"))
    outputs = (Port("breaths", "table", columns=COLUMNS), Port("peaks", "events"))
    several_rates = True

    longest: Duration = Duration("15 s")
    """A longer inspiration is cut into rows of this length, which are not complete."""

    def lag(self, inputs: Inputs) -> float:
        check_reach(self.longest.samples(inputs.rate))
        return self.longest.samples(inputs.rate, at_least=1)

    def measure(self, context: Context, start: int, span: slice, envelope: Samples) -> Mapping[str, Any]:
        top, own = span.start + int(np.nanargmax(envelope[span])), envelope[span]
        sizes = {"effort": envelope[top], "mean": np.nanmean(own), "complete": not np.isnan(own).any()}
        return {"peak": (start + top) / context.rate, **sizes}

    def start(self, context: Context) -> Worker:
        return _Scorer(context, self.longest.samples(context.rate, at_least=1))


class _Scorer:
    """Holds the inspiration that is under way, and scores it when it ends."""

    def __init__(self, context: Context, longest: int) -> None:
        self._context = context
        self._longest = longest
        self._rate_ratio = (context.inputs["phase"].rate / context.inputs.rate).as_integer_ratio()
        #: The envelope and the phase, in two columns at the envelope's rate.
        self._held = Queue()
        self._phase_before = np.nan
        self._count = 0

    def process(self, envelope: Samples, phase: Samples) -> tuple[Marks, Marks]:
        self._held.push(np.column_stack((envelope, phase[self._phase_indices(len(envelope))])))
        return self._score(final=False)

    def _phase_indices(self, count: int) -> Array:
        """For each of the next `count` samples of the envelope, the index of its sample in the phase's span.

        Spans start on the slower input's grid, so that sample is never in another span.
        """
        up, down = self._rate_ratio
        remainder = self._held.stop * up % down
        scaled = remainder + np.arange(count) * up
        if up <= down:
            return scaled // down
        # If the phase has the higher rate, take its first sample at or after each sample of the envelope.
        first = 1 if remainder > 0 else 0
        return (scaled + down - 1) // down - first

    def finish(self) -> tuple[Marks, Marks] | None:
        scored = self._score(final=True) if len(self._held) else None
        if not self._count:
            self._context.warn("found no inspirations. Check the flow's channel, and its sign.")
        return scored

    def _score(self, final: bool) -> tuple[Marks, Marks]:
        envelope, phase = self._held.peek(len(self._held)).T
        around = np.r_[self._phase_before, phase, np.nan]
        rows, done = [], len(phase)
        for start, stop in runs(phase > 0):
            for first, last in pairwise([*range(start, stop, self._longest), stop]):
                if last == len(phase) and not final:
                    done = first
                else:
                    has_both_ends = around[first] <= 0 and around[last + 1] <= 0
                    rows.append(self._row(envelope[first:last], first, has_both_ends))
        self._phase_before = around[done]
        self._held.drop(done)
        self._count += len(rows)
        if not rows:
            return Marks(done, np.empty(0, int), {}), Marks(done, np.empty(0, int))
        index, *columns = (np.array(values) for values in zip(*rows, strict=True))
        return Marks(done, index, dict(zip(COLUMNS, columns, strict=True))), Marks(done, index)

    def _row(self, envelope: Samples, first: int, has_both_ends: bool) -> tuple[float, ...]:
        present = ~np.isnan(envelope)
        top = int(np.nanargmax(envelope)) if present.any() else 0
        onset, peak, offset = (self._held.start + first + np.array([0, top, len(envelope)])) / self._context.rate
        mean = envelope[present].mean() if present.any() else np.nan
        return first + top, onset, peak, offset, envelope[top], mean, bool(has_both_ends and present.all())
