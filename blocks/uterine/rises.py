"""The rules that follow contractions in an envelope from its past alone, a sample at a time."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from sigloom.blocks.uterine.criteria import ContractionCriteria
from sigloom.blocks.uterine.humps import DIP, REST_QUANTILE
from sigloom.runtime.contract.block import Inputs
from sigloom.runtime.contract.windows import check_reach

#: The resting level is taken from about this many points of its window, afresh at each. It is a practical limit.
REST_POINTS = 100
#: The share of its window that the resting level needs, which is a minute by default: about one contraction's length.
LEAST_SEEN = 0.2
#: In seconds: no rise starts this soon after a gap, where an envelope's windows hold few samples. It is half of the
#: median in `parts/live_sustained_rms`.
REFILLING = 8


class RiseRules(ContractionCriteria):
    """The base of the blocks that follow contractions live."""

    def check_inputs(self, inputs: Inputs) -> None:
        super().check_inputs(inputs)
        check_reach(max(self.longest.samples(inputs.rate), self.window.samples(inputs.rate)))


@dataclass
class Rise:
    """A stretch in which the envelope stands above its rest. Places count samples from the start."""

    #: Where it passed the threshold.
    start: int
    rest: float
    peak: int
    top: float
    #: The lowest point since the peak, and its level.
    valley: int
    low: float
    stop: int = 0


class RiseFollower:
    def __init__(self, rules: RiseRules, rate: float) -> None:
        self._threshold, self._edge = rules.threshold.factor, rules.edge.factor
        self._shortest, self._longest = rules.shortest.samples(rate), rules.longest.samples(rate)
        self._stride = max(1, rules.window.samples(rate) // REST_POINTS)
        self._points = deque[float](maxlen=rules.window.samples(rate) // self._stride)
        self._least_points = LEAST_SEEN * (rules.window.samples(rate) // self._stride)
        #: The lowest level since the last rise, and the height that the next must gain from there.
        self._floor, self._needed = math.inf, 0.0
        #: How many samples it has taken, and how many of the latest were missing.
        self.seen = self.missing = 0
        self._refilling, self._last_missing = REFILLING * rate, -math.inf
        #: NaN until it is learned.
        self.rest = math.nan
        self.rise: Rise | None = None

    def take(self, level: float) -> Rise | None:
        """Takes the next sample, and returns the rise that it ends, if any."""
        place, self.seen = self.seen, self.seen + 1
        self.missing = self.missing + 1 if math.isnan(level) else 0
        self._last_missing = place if self.missing else self._last_missing
        if self.missing > self._shortest:
            self._forget()
            return self.end(place + 1 - self.missing)
        if self.missing:
            return None
        if place % self._stride == 0:
            self._points.append(level)
            if len(self._points) >= self._least_points:
                self.rest = float(np.quantile(self._points, REST_QUANTILE))
        if self.rise:
            return self._follow(self.rise, place, level)
        self._floor = min(self._floor, level)
        has_risen = level > self._threshold * self.rest > 0 and level - self._floor >= self._needed
        if has_risen and place - self._last_missing > self._refilling:
            self.rise = Rise(place, self.rest, place, level, place, level)
        return None

    def end(self, place: int) -> Rise | None:
        ended, self.rise = self.rise, None
        if ended:
            ended.stop = place
        return ended

    def _follow(self, rise: Rise, place: int, level: float) -> Rise | None:
        if place - rise.start >= self._longest:
            self._forget()
            self.rise = None
            return None
        if level > rise.top:
            rise.peak, rise.top, rise.low = place, level, level
        if level <= rise.low:
            rise.valley, rise.low = place, level
        size = rise.top - rise.rest
        # It is over once it has fallen to the edge, or has dipped and is rising into the next.
        has_dipped = rise.low < rise.top - DIP * size and level - rise.low > DIP * size
        if level > rise.rest + self._edge * size and not has_dipped:
            return None
        # The tail of a large contraction is still above the threshold, and must not start another.
        self._floor, self._needed = rise.low, (self._threshold - 1) * rise.rest
        return self.end(rise.valley)

    def _forget(self) -> None:
        self._points.clear()
        self.rest, self._floor, self._needed = math.nan, math.inf, 0.0
