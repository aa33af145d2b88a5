from functools import lru_cache

import numpy as np

from sigloom.blocks.metrics.metric import Metric, decibels
from sigloom.blocks.numerics.periodograms import power_of, transforms_of
from sigloom.runtime.contract.block import Context
from sigloom.runtime.contract.registry import register
from sigloom.runtime.contract.windows import Reach, Window
from sigloom.runtime.data.chunks import Samples
from sigloom.runtime.data.quantities import Frequency


@register("residual_hum")
class ResidualHum(Metric):
    """How far the spectrum within 1 Hz of the mains stands above that 4 to 10 Hz to each side. Below 0 is a dip.

    The spectrum is estimated by Welch's method, with 2 s Hann windows.
    """

    unit, better, needs = "dB", "lower", "2 s of signal that is neither missing nor flat"

    freq: Frequency
    """The mains frequency."""

    def reach(self, rate: float) -> Reach:
        second = max(1, round(rate))
        return Reach(0, second, hop=second)

    def sums(self, context: Context, window: Window, signal: Samples) -> Samples:
        return np.zeros(2) if np.isnan(signal).any() else near_and_beside(signal[None], context.rate, (self.freq.hz,))

    def value(self, sums: Samples) -> float:
        return decibels(*sums)


def near_and_beside(segments: Samples, rate: float, frequencies: tuple[float, ...]) -> Samples:
    """For each frequency, the mean power within 1 Hz of it and that 4 to 10 Hz away, summed over the rows."""
    taper, means = _bands(segments.shape[1], rate, frequencies)
    return np.asarray(means @ power_of(transforms_of(segments, taper)).sum(axis=0))


@lru_cache(maxsize=8)
def _bands(length: int, rate: float, frequencies: tuple[float, ...]) -> tuple[Samples, Samples]:
    """The Hann window, and a matrix whose rows average the FFT bins of each band."""
    # The main lobe of a 2 s Hann window is ±1 Hz. The side bands are an empirical choice, clear of its leakage.
    distances = [np.abs(np.fft.rfftfreq(length, 1 / rate) - frequency) for frequency in frequencies]
    bands = [band for apart in distances for band in (apart <= 1, (apart >= 4) & (apart <= 10))]
    return np.hanning(length), np.array([band / max(1, band.sum()) for band in bands])
