from pydantic import Field

from sigloom.blocks.filters.butterworth import Butterworth, band_edges
from sigloom.blocks.numerics import filter_designs
from sigloom.runtime.contract.block import Context, Worker
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Samples
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.data.quantities import Frequency, Rate, hertz

#: The highest upper edge, as a share of the sampling rate. What folds back onto that edge is then 18 dB down at order
#: 4. It is a practical choice.
HIGHEST_EDGE = 3 / 8


@register("anti_alias")
class AntiAlias(Butterworth):
    """A Butterworth band-pass before a converter, whose upper edge gives way to the sampling rate, with a warning.

    The edge is at most 3/8 of `rate`, or of the input's rate if that is lower.
    """

    low: Frequency
    """The lower edge, where one pass is 3 dB down."""
    high: Rate = Field(description="The upper edge, where the rate can hold it.")
    rate: Rate
    """The rate at which the output will be sampled."""

    def _upper_edge(self, rate: float) -> float:
        return min(self.high.hz, HIGHEST_EDGE * min(rate, self.rate.hz))

    def sections(self, rate: float) -> Samples:
        low, high = band_edges(self.low, self.high)[0], self._upper_edge(rate)
        if high <= low:
            ends = f"at {hertz(min(rate, self.rate.hz))} the band ends at {hertz(high)}"
            raise BlockError(f"{ends}, and 'low' is {self.low}. Raise the rate, or lower 'low'.", "low")
        return filter_designs.bandpass(filter_designs.butterworth(self.order), low, high, rate)

    def start(self, context: Context) -> Worker:
        if (high := self._upper_edge(context.rate)) < self.high.hz:
            context.warn(
                f"its band ends at {hertz(high)}, since {hertz(min(context.rate, self.rate.hz))} is too slow for "
                f"{self.high}. That takes a rate of {hertz(self.high.hz / HIGHEST_EDGE)}."
            )
        return super().start(context)
