import numpy as np

from sigloom.blocks.measures.metric import decibels
from sigloom.blocks.measures.residual_hum import ResidualHum, near_and_beside
from sigloom.runtime.block import Context
from sigloom.runtime.chunks import Samples
from sigloom.runtime.registry import register
from sigloom.runtime.windows import Window

MAINS = (50, 60)
#: Hum stands at least this many dB above the spectrum beside it.
PLAIN = 6
#: Hum lasts, so after the first of these many seconds it is enough to look once in so many.
THOROUGH, SPARSE = 20, 10


@register("check_mains")
class CheckMains(ResidualHum):
    """Warns if the hum is plainly at the other mains frequency than `freq`. It runs whether or not it is wired on.

    Its value is the hum at `freq`, as `residual_hum` measures it.
    """

    watches = True

    def sums(self, context: Context, window: Window, signal: Samples) -> Samples:
        second = window.start // max(1, round(context.rate))
        if np.isnan(signal).any() or (second > THOROUGH and second % SPARSE):
            return np.zeros(6)
        return near_and_beside(signal, context.rate, (self.freq.hz, *MAINS))

    def value(self, sums: Samples) -> float:
        return decibels(*sums[:2])

    def remarks(self, sums: Samples) -> list[str]:
        own, *others = (decibels(*pair) for pair in sums.reshape(3, 2))
        return [
            f"the hum is at {mains} Hz, where it stands {level:.0f} dB high, and not at {self.freq}. "
            f"Set 'mains' to {mains} Hz."
            for mains, level in zip(MAINS, others, strict=True)
            if abs(mains - self.freq.hz) > 2 and level > max(own, 0) + PLAIN
        ]
