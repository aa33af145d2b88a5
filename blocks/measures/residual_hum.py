import numpy as np

from sigloom.blocks.measures.metric import Metric, decibels
from sigloom.runtime.block import Context
from sigloom.runtime.chunks import Samples
from sigloom.runtime.quantities import Frequency
from sigloom.runtime.registry import register
from sigloom.runtime.windows import Reach, Window


@register("residual_hum")
class ResidualHum(Metric):
    """How far the spectrum within 1 Hz of the mains stands above that 4 to 10 Hz to each side. Below 0 is a dip.

    By Welch's method, with 2 s Hann windows.
    """

    unit, better, needs = "dB", "lower", "2 s of signal that is neither missing nor flat"

    freq: Frequency
    """The mains frequency."""

    def reach(self, rate: float) -> Reach:
        second = max(1, round(rate))
        return Reach(0, second, hop=second)

    def sums(self, context: Context, window: Window, signal: Samples) -> tuple[float, float]:
        if np.isnan(signal).any():
            return 0, 0
        power = np.abs(np.fft.rfft((signal - signal.mean()) * np.hanning(len(signal)))) ** 2
        apart = np.abs(np.fft.rfftfreq(len(signal), 1 / context.rate) - self.freq.hz)
        near, beside = power[apart <= 1], power[(apart >= 4) & (apart <= 10)]
        return near.mean(), beside.sum() / max(1, len(beside))

    def value(self, sums: Samples) -> float:
        return decibels(*sums)
