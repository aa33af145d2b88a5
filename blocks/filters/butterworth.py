import scipy
from pydantic import Field

from sigloom.blocks.filters.recursive import RecursiveFilter
from sigloom.runtime.chunks import Samples
from sigloom.runtime.errors import BlockError
from sigloom.runtime.quantities import Frequency, Rate
from sigloom.runtime.registry import register


class Butterworth(RecursiveFilter):
    order: int = Field(4, ge=1, le=16)
    """The roll-off at each edge is 6 dB an octave for each order."""


@register("highpass")
class Highpass(Butterworth):
    """A Butterworth filter that removes offset, drift and whatever else lies below a frequency."""

    cutoff: Frequency
    """Where one pass is 3 dB down."""

    def sections(self, rate: float) -> Samples:
        return scipy.signal.butter(self.order, self.cutoff.hz, "highpass", fs=rate, output="sos")


@register("lowpass")
class Lowpass(Butterworth):
    """A Butterworth filter that removes what lies above a frequency."""

    cutoff: Frequency
    """Where one pass is 3 dB down."""

    def sections(self, rate: float) -> Samples:
        return scipy.signal.butter(self.order, self.cutoff.hz, "lowpass", fs=rate, output="sos")


@register("bandpass")
class Bandpass(Butterworth):
    """A Butterworth filter that keeps what lies between two frequencies."""

    low: Frequency
    """The lower edge, where one pass is 3 dB down."""
    high: Frequency
    """The upper edge."""

    def sections(self, rate: float) -> Samples:
        return scipy.signal.butter(self.order, band_edges(self.low, self.high), "bandpass", fs=rate, output="sos")


def band_edges(low: Rate, high: Rate) -> list[float]:
    if low.exact >= high.exact:
        raise BlockError(f"'low' ({low}) must be below 'high' ({high}).", "low")
    return [low.hz, high.hz]
