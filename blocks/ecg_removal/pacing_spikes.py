from __future__ import annotations

import numpy as np
import scipy

from sigloom.blocks.arithmetic.quantiles import quantile
from sigloom.runtime.bases import Learning
from sigloom.runtime.block import Context
from sigloom.runtime.chunks import Samples, bridged
from sigloom.runtime.kernels import kernel
from sigloom.runtime.quantities import Ratio
from sigloom.runtime.registry import register

#: A spike lies within three steps of this many seconds.
STEP = 0.003
#: It bends this many times as sharply as anything from two to eight steps away, which a QRS complex doesn't.
ALONE = 4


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
        if not spikes.any():
            return signal
        context.warn("drew a line across spikes of a few milliseconds, as from a pacemaker.")
        cut = np.repeat(scipy.ndimage.binary_dilation(spikes), step)[: len(signal)]
        return np.where(np.isnan(signal), np.nan, bridged(np.where(cut, np.nan, signal)))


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
