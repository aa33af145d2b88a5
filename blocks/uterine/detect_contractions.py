from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sigloom.blocks.repair.outages import bridge_inner_gaps
from sigloom.blocks.uterine.criteria import ContractionCriteria
from sigloom.blocks.uterine.humps import HumpRules
from sigloom.blocks.uterine.losses import CancellationLosses
from sigloom.runtime.contract.block import Context, Port
from sigloom.runtime.contract.detector import Detector
from sigloom.runtime.contract.measuring import SpanFinder
from sigloom.runtime.contract.registry import register
from sigloom.runtime.contract.windows import Reach, Window
from sigloom.runtime.data.chunks import Marks, Samples

#: The envelope is subsampled to about this many points in the length of the `shortest` contraction. The limit is a
#: practical one, to save time: it still places each time to about 1% of that length.
POINTS_PER_CONTRACTION = 100
COLUMNS = dict.fromkeys(("onset", "peak", "offset", "duration"), "s")
COLUMNS |= {"size": "{unit}", "rest": "{unit}", "interval": "s", "complete": ""}


@dataclass
class _State:
    rate: float
    rules: HumpRules
    losses: CancellationLosses
    #: The time of the last peak, in seconds. NaN before the first peak, and after a gap that could hide another.
    last_peak: float = np.nan
    #: How many points of the envelope were not missing.
    present: int = 0
    #: How many contractions were found whole, not cut short by a gap or an end of the recording.
    complete: int = 0


@register("detect_contractions")
class DetectContractions(ContractionCriteria, Detector, SpanFinder):
    """Finds uterine contractions in an envelope, as humps that stand well above the resting level.

    Each row has the times of its `onset`, `peak` and `offset`, its `duration`, its `size` (the peak less the `rest`
    level), the `interval` since the peak before (missing across a gap), and whether it is `complete`, not cut by a gap
    or an end. Given the envelope before cancelling as `raw`, it warns when cancelling may have removed contractions.
    The resting level is that of the `window` before the peak, or after it if that is higher.
    """

    inputs = (Port("envelope"), Port("raw", optional=True, same_unit=True))
    outputs = (Port("contractions", "table", columns=COLUMNS),)

    def stride(self, rate: float) -> int:
        return max(1, self.shortest.samples(rate) // POINTS_PER_CONTRACTION)

    def rules(self, rate: float) -> HumpRules:
        lengths = (
            max(1, time.samples(rate) // self.stride(rate)) for time in (self.shortest, self.longest, self.window)
        )
        return HumpRules(self.threshold.factor, self.edge.factor, *lengths)

    def reach(self, rate: float) -> Reach:
        context = self.rules(rate).context * self.stride(rate)
        return Reach(context, context, hop=context)

    def initial(self, context: Context) -> _State:
        rules = self.rules(context.rate)
        return _State(context.rate, rules, CancellationLosses(rules))

    def find(self, state: _State, window: Window, envelope: Samples, raw: Samples | None = None) -> Marks:
        length, stride = len(envelope), self.stride(state.rate)
        envelope = envelope[::stride]
        core = slice(window.core.start // stride, math.ceil(window.core.stop / stride))
        times = (window.start + stride * np.arange(len(envelope))) / state.rate
        if raw is not None:
            state.losses.add(envelope, raw[::stride], times, core)
        humps = state.rules.humps(envelope, core)
        state.present += int(np.count_nonzero(~np.isnan(envelope[core])))
        state.complete += sum(hump.complete for hump in humps)
        missing = np.isnan(bridge_inner_gaps(envelope, state.rules.shortest))
        intervals = _intervals(state, times[[hump.peak for hump in humps]], times[core][missing[core]])
        if not humps:
            return Marks(length)
        onsets, peaks, offsets, rests, complete = map(np.array, zip(*humps, strict=True))
        columns = {"onset": times[onsets], "peak": times[peaks], "offset": times[offsets]}
        columns |= {"duration": times[offsets] - times[onsets], "size": envelope[peaks] - rests, "rest": rests}
        return Marks(length, stride * peaks, columns | {"interval": intervals, "complete": complete})

    def surroundings(self, rate: float) -> int:
        return self.window.samples(rate)

    def measure(
        self, context: Context, start: int, span: slice, envelope: Samples, raw: Samples | None = None
    ) -> Mapping[str, Any]:
        peak, stride = span.start + int(np.nanargmax(envelope[span])), self.stride(context.rate)
        rest = self.rules(context.rate).rest(envelope[peak % stride :: stride], peak // stride)
        complete = not np.isnan(envelope[span]).any()
        return {
            "peak": (start + peak) / context.rate,
            "size": envelope[peak] - rest,
            "rest": rest,
            "complete": complete,
        }

    def since(self, previous: Mapping[str, Any], row: Mapping[str, Any]) -> Mapping[str, float]:
        return {"interval": row["peak"] - previous["peak"]}

    def conclude(self, state: _State, context: Context) -> None:
        least, seconds = state.rules.rest_window / 2, self.stride(context.rate) / context.rate
        if state.present < least:
            context.warn(
                f"{state.present * seconds:.6g} s of envelope is too little to find the resting level in, so "
                f"contractions may be missed. Record at least {least * seconds:.6g} s."
            )
        elif warning := state.losses.warning(context.time_at(0), any_found=state.complete > 0):
            context.warn(warning)


def _intervals(state: _State, peaks: Samples, missing: Samples) -> Samples:
    """The time from each of `peaks` to the peak before, or NaN if one of the `missing` times lies between them."""
    gaps_before = np.searchsorted(missing, [*peaks, np.inf])
    earlier = np.where(np.diff(gaps_before, prepend=0) > 0, np.nan, [state.last_peak, *peaks])
    state.last_peak = earlier[-1]
    return np.asarray(peaks - earlier[:-1])
