from __future__ import annotations

import numpy as np
import scipy

from sigloom.blocks.arithmetic.quantiles import quantile
from sigloom.runtime.bases import Learning
from sigloom.runtime.block import Context
from sigloom.runtime.chunks import Flags, Samples, bridged, runs
from sigloom.runtime.kernels import kernel
from sigloom.runtime.quantities import Ratio
from sigloom.runtime.registry import register

#: A spike lies within three steps of this many seconds.
STEP = 0.003
#: It bends this many times as sharply as anything from two to eight steps away, which a QRS complex doesn't.
ALONE = 4
#: No pacemaker gives four spikes within this many seconds, even in two chambers.
TRAIN = 0.45


@register("bridge_pacing")
class BridgePacing(Learning):
    """Draws a line across each spike of a few milliseconds, as from a pacemaker. With none, it changes nothing."""

    threshold: Ratio = Ratio("8")
    """How many times as sharply a spike bends as the busiest tenth of the signal does."""

    def apply(self, context: Context, start: int, signal: Samples) -> Samples:
        step = max(2, round(STEP * context.rate))
        bends = _sharpest_bends(signal, step)
        sample = bends[:: 1 + len(bends) // 4000]
        spikes = bends > self.threshold.factor * quantile(sample, 0.9)
        if spikes.any():
            beside = scipy.ndimage.maximum_filter(bends, footprint=np.abs(np.arange(-8, 9)) > 1)
            spikes &= (bends > ALONE * beside) & (beside > 0)
        if not spikes.any() or _are_trains(spikes, step / context.rate):
            return signal
        context.warn("drew a line across spikes of a few milliseconds, as from a pacemaker. To keep them, drop it.")
        cut = np.repeat(scipy.ndimage.binary_dilation(spikes), step)[: len(signal)]
        return np.where(np.isnan(signal), np.nan, bridged(np.where(cut, np.nan, signal)))


def _are_trains(spikes: Flags, step: float) -> bool:
    """As from a lone motor unit, which is EMG."""
    times = step * np.array([start for start, _ in runs(spikes)])
    return bool(np.sum(times[3:] - times[:-3] < TRAIN) > len(times) / 3)


@kernel
def _sharpest_bends(signal: Samples, step: int) -> Samples:
    """The largest second difference in each step."""
    bends = np.zeros(-(-len(signal) // step))
    for place in range(len(bends)):
        largest = 0.0
        for n in range(max(1, place * step), min(len(signal) - 1, (place + 1) * step)):
            bend = abs(signal[n - 1] - 2 * signal[n] + signal[n + 1])
            largest = bend if bend > largest else largest
        bends[place] = largest
    return bends
