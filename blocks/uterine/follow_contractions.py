from __future__ import annotations

import math
from collections import deque

import numpy as np

from sigloom.blocks.uterine.detect_contractions import COLUMNS
from sigloom.blocks.uterine.losses import LEAST_KEPT
from sigloom.blocks.uterine.rises import Rise, RiseFollower, RiseRules
from sigloom.runtime.contract.block import Context, Inputs, Port, Worker
from sigloom.runtime.contract.registry import register
from sigloom.runtime.contract.windows import check_reach
from sigloom.runtime.data.chunks import Marks, Samples
from sigloom.runtime.data.quantities import Duration


@register("follow_contractions")
class FollowContractions(RiseRules):
    """Gives a row for each contraction in an envelope as soon as it is over, with a resting level from the past alone.

    It is the live form of `detect_contractions`, with the same columns, and the same use for `raw`. A row lies at its
    peak, so the stated lag is that of the `longest` contraction. Nothing is found in the first fifth of `window`, nor
    for as long after a gap longer than `shortest`.
    """

    inputs = (Port("envelope"), Port("raw", optional=True, same_unit=True))
    outputs = (Port("contractions", "table", columns=COLUMNS),)

    delay: Duration = Duration("0 s")
    """By how much the envelope's trailing windows delay it. The rows are dated back by this."""

    def check_inputs(self, inputs: Inputs) -> None:
        super().check_inputs(inputs)
        check_reach(self.delay.samples(inputs.rate))

    def lag(self, inputs: Inputs) -> float:
        return sum(length.samples(inputs.rate) for length in (self.longest, self.shortest, self.delay)) + 1

    def start(self, context: Context) -> Worker:
        return _Listing(self, context)


class _Listing:
    def __init__(self, block: FollowContractions, context: Context) -> None:
        self._context, self._edge, rate = context, block.edge.factor, context.rate
        self._shortest, self._delay = block.shortest.samples(rate), block.delay.samples(rate)
        self._follower, self._raw_follower = RiseFollower(block, rate), RiseFollower(block, rate)
        self._recent = deque[float](maxlen=2 * block.longest.samples(rate) + self._shortest + 2)
        #: The length of the output so far, and the earliest place at which the next row may begin.
        self._sent = self._free = 0
        #: In seconds. NaN before the first peak, and after a gap that could hide another.
        self._last_peak = math.nan
        self._has_warned = False

    def process(self, envelope: Samples, raw: Samples | None = None) -> Marks:
        follower, rows = self._follower, []
        for n, level in enumerate(envelope.tolist()):
            self._recent.append(level)
            if rise := follower.take(level):
                rows += self._row(rise)
            if follower.missing > self._shortest:
                self._last_peak = math.nan
            if raw is not None and (rise := self._raw_follower.take(float(raw[n]))):
                self._check_kept(rise)
        settled = follower.rise.peak if follower.rise else follower.seen
        return self._marks(rows, max(0, settled - self._delay))

    def finish(self) -> Marks:
        rise = self._follower.end(self._follower.seen)
        return self._marks(self._row(rise) if rise else [], self._follower.seen)

    def _between(self, start: int, stop: int) -> Samples:
        first = self._follower.seen - len(self._recent)
        return np.array(self._recent)[max(0, start - first) : max(0, stop - first)]

    def _row(self, rise: Rise) -> list[dict[str, float]]:
        """The rise's row, or none if it is too short."""
        size = rise.top - rise.rest
        backward = self._between(self._free, rise.peak)[::-1]
        onset = rise.peak - int(np.argmin(np.append(backward > rise.rest + self._edge * size, False)))
        self._free = rise.stop
        if rise.stop - onset < self._shortest:
            return []
        around = self._between(onset - 1, rise.stop + 1)
        first, peak, last = (max(0, at - self._delay) / self._context.rate for at in (onset, rise.peak, rise.stop))
        row = {"onset": first, "peak": peak, "offset": last, "duration": last - first, "size": size, "rest": rise.rest}
        row["interval"], self._last_peak = peak - self._last_peak, peak
        row["complete"] = len(around) == rise.stop - onset + 2 and not np.isnan(around[0] + around[-1])
        return [row]

    def _marks(self, rows: list[dict[str, float]], stop: int) -> Marks:
        sent, self._sent = self._sent, stop
        if not rows:
            return Marks(stop - sent)
        columns = {name: np.array([row[name] for row in rows]) for name in COLUMNS}
        return Marks(stop - sent, np.round(columns["peak"] * self._context.rate).astype(np.int64) - sent, columns)

    def _check_kept(self, raw: Rise) -> None:
        kept = self._between(raw.start, raw.stop)
        if self._has_warned or len(kept) < max(1, self._shortest):
            return
        if kept.max() - self._follower.rest < LEAST_KEPT * (raw.top - raw.rest):
            self._has_warned, first = True, self._context.time_at(raw.peak - self._delay)
            self._context.warn(
                f"cancelling removed most of a contraction in the raw envelope, first at {first:.0f} s. It is a burst "
                "of shared noise, or a contraction that reaches both sensors alike. Look at the raw envelope, and if "
                "it is real, do without cancelling."
            )
