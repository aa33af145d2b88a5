from sigloom.runtime.bases import Pointwise, Step
from sigloom.runtime.block import Context
from sigloom.runtime.chunks import Samples
from sigloom.runtime.registry import register


@register("gain")
class Gain(Pointwise, Step):
    """Multiplies a signal by a number."""

    factor: float
    """A negative one turns the signal over."""

    def apply(self, context: Context, signal: Samples) -> Samples:
        return self.factor * signal

    def constants(self, context: Context) -> tuple[float]:
        return (self.factor,)

    @staticmethod
    def output(memory: Samples, constants: tuple[float], signal: float) -> float:
        return constants[0] * signal
