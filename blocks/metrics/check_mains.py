import numpy as np

from sigloom.blocks.metrics.metric import decibels
from sigloom.blocks.metrics.residual_hum import ResidualHum, near_and_beside
from sigloom.runtime.contract.block import Context
from sigloom.runtime.contract.registry import register
from sigloom.runtime.contract.windows import Reach, Window
from sigloom.runtime.data.chunks import Samples

#: The nominal mains frequencies, in hertz.
MAINS = (50, 60)
#: A mains frequency more than this many hertz from `freq` is another one, not `freq` slightly off.
MAINS_TOLERANCE = 2
#: To warn, hum must stand this many dB above the spectrum beside it, and above any hum at `freq`. It is an empirical
#: choice: four times the power is unlikely by chance.
CLEAR_MARGIN_DB = 6
#: Hum persists, so to save time only a few 2 s segments are measured: FIRST_SEGMENTS at the start, 1 s apart, and then
#: one every CHECK_SECONDS.
FIRST_SEGMENTS = 8
CHECK_SECONDS = 60


@register("check_mains")
class CheckMains(ResidualHum):
    """Warns if the hum is clearly at the other mains frequency than `freq`. It runs even if its output is unused.

    Its value is the hum at `freq`, as `residual_hum` measures it.
    """

    watches = True

    def reach(self, rate: float) -> Reach:
        return Reach(0, 0, hop=CHECK_SECONDS * max(1, round(rate)))

    def sums(self, context: Context, window: Window, signal: Samples) -> Samples:
        second = max(1, round(context.rate))
        starts = range(0, min(FIRST_SEGMENTS if window.start == 0 else 1, len(signal) // second - 1) * second, second)
        whole = [segment for start in starts if not np.isnan(segment := signal[start : start + 2 * second]).any()]
        return near_and_beside(np.array(whole), context.rate, (self.freq.hz, *MAINS)) if whole else np.zeros(6)

    def value(self, sums: Samples) -> float:
        return decibels(*sums[:2])

    def remarks(self, sums: Samples) -> list[str]:
        at_freq, *others = (decibels(*pair) for pair in sums.reshape(3, 2))
        return [
            f"the hum is at {mains} Hz, where it stands {level:.0f} dB high, and not at {self.freq}. "
            f"Set 'mains' to {mains} Hz."
            for mains, level in zip(MAINS, others, strict=True)
            if abs(mains - self.freq.hz) > MAINS_TOLERANCE and level > max(at_freq, 0) + CLEAR_MARGIN_DB
        ]
