import numpy as np

from sigloom.runtime.contract.elementwise import Elementwise
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Samples


@register("rectify")
class Rectify(Elementwise):
    """A full-wave rectifier: |x|. A `moving_mean` or a `lowpass` after it gives the usual EMG envelopes."""

    handles_gaps = True  # NaN passes through the arithmetic

    @staticmethod
    def formula(signal: Samples) -> Samples:
        return np.abs(signal)
