"""Metrics against a known truth."""

import numpy as np

from sigloom.blocks.envelopes.alignment import sides
from sigloom.blocks.metrics.metric import HOP, Metric
from sigloom.blocks.numerics.moving_averages import rms_of_windows
from sigloom.runtime.contract.block import Context, Port
from sigloom.runtime.contract.registry import register
from sigloom.runtime.contract.windows import Reach, Window
from sigloom.runtime.data.chunks import Flags, Samples
from sigloom.runtime.data.quantities import Duration


class ErrorMetric(Metric):
    inputs = (Port("found"), Port("wanted", same_unit=True), Port("where", "mask", optional=True))
    unit, better, needs = "%", "lower", "samples that were kept, and a truth that isn't zero"

    def compared(self, window: Window, signal: Samples) -> Samples:
        """The form of a signal that is compared, such as its envelope, over `window.core`."""
        return signal

    def sums(
        self, context: Context, window: Window, found: Samples, wanted: Samples, where: Flags | None = None
    ) -> tuple[float, float]:
        found = self.compared(window, found if where is None else np.where(where, found, np.nan))
        wanted = self.compared(window, wanted)
        both = ~np.isnan(found - wanted)
        return float(np.sum((found - wanted)[both] ** 2)), float(np.sum(wanted[both] ** 2))


@register("waveform_error")
class WaveformError(ErrorMetric):
    """The energy of the error over the truth's, on the samples that were kept.

    Σ(found − wanted)² / Σ wanted², over the samples at which `where` is true.
    """

    def value(self, sums: Samples) -> float:
        return float(100 * sums[0] / sums[1])


@register("envelope_error")
class EnvelopeError(ErrorMetric):
    """The RMS error of the envelope, made from the samples that were kept, over the RMS of the true envelope.

    The envelope is a centred moving RMS. The truth's uses every sample, so gating more away costs accuracy.
    """

    window: Duration = Duration("250 ms")
    """The envelope's window."""

    def reach(self, rate: float) -> Reach:
        return Reach(*sides(self.window.samples(rate, at_least=1), "centred"), HOP)

    def compared(self, window: Window, signal: Samples) -> Samples:
        return rms_of_windows(signal, len(signal) - len(window) + 1, window.start)

    def value(self, sums: Samples) -> float:
        return float(100 * np.sqrt(sums[0] / sums[1]))
