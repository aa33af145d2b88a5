from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy

from sigloom.blocks.numerics.quantiles import quantile
from sigloom.blocks.respiratory.breath_table import BreathBlock, working_step
from sigloom.blocks.respiratory.bursts import bursts
from sigloom.runtime.contract.block import Context, Port
from sigloom.runtime.contract.kernels import kernel
from sigloom.runtime.contract.measuring import SpanFinder
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Array, Marks, Samples, bridged
from sigloom.runtime.data.quantities import Duration, Ratio

COLUMNS = {"onset": "s", "peak": "s", "offset": "s", "amplitude": "{unit}", "baseline": "{unit}", "time_to_peak": "s"}
COLUMNS |= {"slope": "{unit}/s", "time_product": "{unit}·s", "rate": "/min", "complete": ""}
#: The seconds that a baseline takes to fall to zero beside a flat run. Meanwhile, rest would pass for a burst. It was
#: chosen on flat runs put into simulated EMG and into the ReSurfEMG project's recording.
BASELINE_FALL = 0.5


@register("detect_breaths")
class DetectBreaths(BreathBlock, SpanFinder):
    """Finds the bursts in an EMG envelope, and measures each against the baseline.

    A burst runs between the points where the envelope is a tenth of its height above the baseline, or else the dips
    that separate it from its neighbours. It is not `complete` if an end of the recording cuts into it, or a gap or
    flat run of over 20 ms does.
    """

    inputs = (Port("envelope"), Port("baseline", same_unit=True))
    outputs = (Port("breaths", "table", columns=COLUMNS), Port("peaks", "events"))
    transforms = False

    threshold: Ratio = Ratio("1.35")
    """The level that a burst must reach, as a multiple of the baseline. Steady noise gets to about 1.25."""
    smallest: Ratio = Ratio("15 %")
    """A burst's least height, over that of the breaths around it, unless it rises by twice the baseline."""
    smoothing: Duration = Duration("120 ms")
    """The standard deviation of the Gaussian that smooths the envelope, for finding bursts but not for their size."""

    def apply(self, context: Context, start: int, envelope: Samples, baseline: Samples) -> tuple[Marks, Marks]:
        step = working_step(context.rate)
        level, floor, rate = bridged(envelope[::step], 2), bridged(baseline[::step], 2), context.rate / step
        # A flat run means that a lead is off. Its baseline is zero, so anything next to it would pass for a breath. As
        # a practical limit, flat means 60 dB below the envelope's 90th percentile.
        flat = 1e-3 * quantile(np.nan_to_num(level[::10]), 0.9)
        live = np.minimum(level, floor) > flat
        if (has_fallen := floor <= flat).any():
            live &= ~scipy.ndimage.maximum_filter1d(has_fallen, 2 * round(BASELINE_FALL * rate) + 1)
        sigma, least_rise = max(self.smoothing.seconds(rate) * rate, 0.1), self.threshold.factor - 1
        found = bursts(np.where(live, level, np.nan), floor, rate, sigma, least_rise, self.smallest.factor)
        if not len(found):
            length = f"{len(envelope) / context.rate:.3g} s"
            context.warn(f"found no breaths for {length} or more. If that is no apnoea, check the channel.")
            return Marks(len(envelope)), Marks(len(envelope))
        first, stop = np.minimum(step * found[:, :2], len(envelope)).T
        complete = found[:, 2] > 0
        top, columns = _sizes(envelope, baseline, first, stop, start, context.rate)
        # A gap between two onsets may hide a breath, so such an interval gives no rate.
        unbroken = (np.diff(np.cumsum(~live)[first // step]) == 0) & complete[:-1]
        rates = np.r_[np.nan, np.where(unbroken, 60 / np.diff(columns["onset"]), np.nan)]
        return Marks(len(envelope), top, columns | {"rate": rates, "complete": complete}), Marks(len(envelope), top)

    def measure(
        self, context: Context, start: int, span: slice, envelope: Samples, baseline: Samples
    ) -> Mapping[str, Any]:
        _, columns = _sizes(envelope, baseline, np.array([span.start]), np.array([span.stop]), start, context.rate)
        return {name: values[0] for name, values in columns.items()} | {"complete": not np.isnan(envelope[span]).any()}

    def since(self, previous: Mapping[str, Any], row: Mapping[str, Any]) -> Mapping[str, float]:
        interval = row["onset"] - previous["onset"]
        return {"rate": 60 / interval if interval > 0 else np.nan}


def _sizes(
    envelope: Samples, baseline: Samples, first: Array, stop: Array, start: int, rate: float
) -> tuple[Array, dict[str, Array]]:
    """The index of each burst's peak, and its times and sizes. The signals begin at the index `start`."""
    top, amplitude, area = _measured(envelope, baseline, first, stop)
    onset, peak, offset = ((start + each) / rate for each in (first, top, stop))
    return top, {
        "onset": onset,
        "peak": peak,
        "offset": offset,
        "amplitude": amplitude,
        "baseline": baseline[top],
        "time_to_peak": peak - onset,
        "slope": amplitude / np.where(top > first, peak - onset, np.nan),
        "time_product": area / rate,
    }


@kernel
def _measured(envelope: Samples, baseline: Samples, first: Array, stop: Array) -> tuple[Array, Samples, Samples]:
    """For each burst: the index of its peak, that peak's height above the baseline, and the sum of all its heights."""
    top, amplitude, area = first.copy(), np.zeros(len(first)), np.zeros(len(first))
    for burst in range(len(first)):
        total = 0.0
        for n in range(first[burst], stop[burst]):
            height = envelope[n] - baseline[n]
            total += 0 if np.isnan(height) else height
            if height > amplitude[burst]:
                top[burst], amplitude[burst] = n, height
        area[burst] = total
    return top, amplitude, area
