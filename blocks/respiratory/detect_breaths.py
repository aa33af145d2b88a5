from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

from sigloom.blocks.respiratory.breath_table import WORKING_RATE, AmongBreaths
from sigloom.runtime.block import Context, Inputs, Port
from sigloom.runtime.chunks import Array, Marks, Samples, bridged
from sigloom.runtime.quantities import Duration, Ratio
from sigloom.runtime.registry import register
from sigloom.runtime.wires import Column, WireType

#: A burst has to fall by this share of its height on each side, and starts and ends at this share of it.
DIP, EDGE = 0.5, 0.1
#: In seconds: half the longest burst, and a span that mostly holds a breath.
AROUND, SLOWEST = 15, 6
#: A burst exceeds the baseline by this many times what rest falls below it, and is plain at this many baselines.
RAGGED, PLAIN = 6, 2
#: A click rises within the first of these seconds, and is over within the second.
SUDDEN, BRIEF = 0.03, 0.4


@register("detect_breaths")
class DetectBreaths(AmongBreaths):
    """Finds the bursts in an EMG envelope, and measures each against the baseline.

    A burst runs between the points where the envelope is a tenth of its height above the baseline, or else the dips
    that part it from its neighbours. It is not `complete` if an end, or over 20 ms that is missing or flat,
    cuts into it.
    """

    inputs = (Port("envelope"), Port("baseline", same_unit=True))
    outputs = (Port("breaths", "table"), Port("peaks", "events"))
    transforms = False

    threshold: Ratio = Ratio("1.35")
    """The least that a burst reaches, over the baseline. Steady noise gets to about 1.25."""
    smallest: Ratio = Ratio("15 %")
    """A burst's least height, over that of the breaths around it, unless it rises by twice the baseline."""
    smoothing: Duration = Duration("120 ms")
    """The standard deviation of the Gaussian that smooths the envelope, for finding bursts but not for their size."""

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        unit = inputs.main.unit
        units = {"onset": "s", "peak": "s", "offset": "s", "amplitude": unit, "baseline": unit, "time_to_peak": "s"}
        units |= {"slope": f"{unit}/s", "time_product": f"{unit}·s".lstrip("·"), "rate": "/min", "complete": ""}
        columns = tuple(Column(*pair) for pair in units.items())
        return inputs.main.as_kind("table").but(columns=columns), inputs.main.as_kind("events")

    def apply(self, context: Context, start: int, envelope: Samples, baseline: Samples) -> tuple[Marks, Marks]:
        step = max(1, round(context.rate / WORKING_RATE))
        level, floor, rate = bridged(envelope[::step], 2), bridged(baseline[::step], 2), context.rate / step
        # A flat stretch is a lead that is off, and its zero baseline would make a breath of whatever is next to it.
        live = np.minimum(level, floor) > 1e-3 * np.quantile(np.nan_to_num(level[::10]), 0.9)
        bursts = self._bursts(np.where(live, level, np.nan), floor, rate) if live.any() else []
        if not bursts:
            length = f"{len(envelope) / context.rate:.3g} s"
            context.warn(f"found no breaths for {length} or more. If that is no apnoea, check the channel.")
            return Marks(len(envelope)), Marks(len(envelope))
        first, stop = (np.minimum(step * np.array(each), len(envelope)) for each in list(zip(*bursts, strict=True))[:2])
        heights = [envelope[a:b] - baseline[a:b] for a, b in zip(first, stop, strict=True)]
        heights = [np.where(np.isnan(height), 0, height) for height in heights]
        top = first + np.array([height.argmax() for height in heights])
        amplitude = np.array([height.max() for height in heights])
        onset, peak, offset = ((start + each) / context.rate for each in (first, top, stop))
        complete = np.array([burst.complete for burst in bursts])
        unbroken = (np.diff(np.cumsum(~live)[first // step]) == 0) & complete[:-1]
        columns = {
            "onset": onset,
            "peak": peak,
            "offset": offset,
            "amplitude": amplitude,
            "baseline": baseline[top],
            "time_to_peak": peak - onset,
            "slope": amplitude / np.where(top > first, peak - onset, np.nan),
            "time_product": np.array([height.sum() for height in heights]) / context.rate,
            "rate": np.r_[np.nan, np.where(unbroken, 60 / np.diff(onset), np.nan)],
            "complete": complete,
        }
        return Marks(len(envelope), top, columns), Marks(len(envelope), top)

    def _bursts(self, level: Samples, floor: Samples, rate: float) -> list[_Burst]:
        live, sigma = ~np.isnan(level), max(self.smoothing.seconds(rate) * rate, 0.1)
        total, share = (
            scipy.ndimage.gaussian_filter1d(each, sigma, mode="constant")
            for each in (np.where(live, level - floor, 0), live.astype(float))
        )
        # Short gaps are bridged. Long ones and the ends count as rest, so that a burst that they cut still has a peak.
        height = np.pad(np.where(share > 0.3, total / np.maximum(share, 0.3), 0), 1)
        peaks, found = scipy.signal.find_peaks(height, prominence=0, wlen=2 * round(AROUND * rate) + 1)
        rise, tall = found["prominences"], height[peaks]
        exact = np.pad(level - floor, 1, constant_values=np.nan)
        # Where rest is ragged, as with few motor units or leftover ECG, a burst has to stand higher.
        under = (level / np.where(live, floor, 1) - 1)[level < floor]
        ragged = min(RAGGED * np.sqrt(np.mean(under**2)) if len(under) else 0, PLAIN - 1)
        keep = (rise > DIP * tall) & (
            np.minimum(tall, rise) > max(self.threshold.factor - 1, ragged) * floor[peaks - 1]
        )
        peaks, tall = peaks[keep], tall[keep]
        peaks = peaks[(tall >= self.smallest.factor * _usual(height, peaks, rate)) | (tall > PLAIN * floor[peaks - 1])]
        dips = [0, *(left + height[left:right].argmin() for left, right in pairwise(peaks)), len(height) - 1]
        bursts = (_burst(exact, height, peak, *ends) for peak, ends in zip(peaks, pairwise(dips), strict=False))
        return [burst for burst in bursts if _is_muscle(exact[burst.first : burst.stop + 2], rate)]


def _usual(height: Samples, peaks: Array, rate: float) -> Samples:
    """The median of the greatest heights in the spans around each peak, so that a fit of coughs counts once."""
    span = round(SLOWEST * rate)
    greatest = np.maximum.reduceat(height, np.arange(0, len(height), span))
    return np.asarray(
        scipy.ndimage.median_filter(greatest, 2 * AROUND // SLOWEST * 2 - 1, mode="mirror")[peaks // span]
    )


class _Burst(NamedTuple):
    first: int
    stop: int
    complete: bool


def _burst(exact: Samples, smooth: Samples, peak: int, left: int, right: int) -> _Burst:
    """From heights with one more point at each end. Smoothing would move the edges, so it only bridges dips."""
    inside = slice(left, right + 1)
    low = left + np.flatnonzero(~(exact[inside] > EDGE * smooth[peak]) & (smooth[inside] < DIP * smooth[peak]))
    before, after = low[low < peak].max(initial=left), low[low > peak].min(initial=right)
    return _Burst(before, after - 1, not np.isnan(exact[before : after + 1]).any())


def _is_muscle(heights: Samples, rate: float) -> bool:
    """A click makes a box as long as the envelope's window, which is up at once and down at once."""
    top, lag = np.fmax.reduce(heights[1:-1], initial=0), max(1, round(SUDDEN * rate))
    changes = heights[lag:] - heights[:-lag]
    is_box = min(np.fmax.reduce(changes, initial=0), np.fmax.reduce(-changes, initial=0)) > 0.6 * top
    return bool(top > 0 and not (is_box and np.sum(heights > top / 2) < BRIEF * rate))
