import numpy as np

from sigloom.runtime.bases import Step, Windowed
from sigloom.runtime.block import Context, Inputs
from sigloom.runtime.chunks import Samples
from sigloom.runtime.errors import BlockError
from sigloom.runtime.quantities import Duration, hertz
from sigloom.runtime.registry import register
from sigloom.runtime.windows import Reach, Window, check_reach


@register("delay")
class Delay(Step):
    """Moves a signal later. Until its first sample arrives, the output is zero."""

    feeds_through = False

    by: Duration = Duration("1 sample")
    """Rounded to whole samples."""

    def lag(self, inputs: Inputs) -> float:
        if not self.by.samples(inputs.rate):
            raise BlockError(f"a delay is at least one sample, and {self.by} is less at {hertz(inputs.rate)}.", "by")
        check_reach(self.by.samples(inputs.rate))
        return 0

    def memory(self, context: Context) -> Samples:
        """The place of the oldest sample, then a ring of samples."""
        return np.zeros(1 + self.by.samples(context.rate))

    @staticmethod
    def output(memory: Samples, constants: tuple[float, ...], signal: float) -> float:
        return float(memory[1 + int(memory[0])])

    @staticmethod
    def update(memory: Samples, constants: tuple[float, ...], signal: float) -> None:
        memory[1 + int(memory[0])] = signal
        memory[0] = (memory[0] + 1) % (len(memory) - 1)


@register("advance")
class Advance(Windowed):
    """Moves a signal earlier, to undo a delay, at the cost of that much latency. Its last stretch is missing."""

    by: Duration
    """Rounded to whole samples."""

    def reach(self, rate: float) -> Reach:
        return Reach(0, self.by.samples(rate), hop=1, batch=True)

    def apply(self, context: Context, window: Window, signal: Samples) -> Samples:
        return signal[-len(window) :]
