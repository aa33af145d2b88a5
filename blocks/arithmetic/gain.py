from sigloom.runtime.bases import Pointwise
from sigloom.runtime.block import Context
from sigloom.runtime.chunks import Samples
from sigloom.runtime.registry import register


@register("gain")
class Gain(Pointwise):
    """Multiplies a signal by a number."""

    factor: float
    """A negative one turns the signal over."""

    def apply(self, context: Context, signal: Samples) -> Samples:
        return self.factor * signal
