from sigloom.runtime.contract.block import Context
from sigloom.runtime.contract.elementwise import Elementwise
from sigloom.runtime.contract.linear import Linear, Transfer
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Samples


@register("gain")
class Gain(Elementwise, Linear):
    """Multiplies a signal by a number."""

    handles_gaps = True  # NaN passes through the arithmetic

    factor: float
    """A negative factor inverts the signal."""

    def transfer_function(self, context: Context) -> Transfer:
        return Transfer(self.factor)

    @staticmethod
    def formula(signal: Samples, factor: float) -> Samples:
        return factor * signal
