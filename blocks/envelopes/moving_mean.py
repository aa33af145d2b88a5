import numpy as np

from sigloom.blocks.envelopes.moving_window import MovingWindow
from sigloom.blocks.numerics.moving_averages import moving_means
from sigloom.runtime.contract.block import Context
from sigloom.runtime.contract.linear import Linear, Transfer
from sigloom.runtime.contract.registry import register
from sigloom.runtime.contract.windows import Window
from sigloom.runtime.data.chunks import Samples


@register("moving_mean")
class MovingMean(MovingWindow, Linear):
    """The mean over a moving window, of the samples that are present."""

    def transfer_function(self, context: Context) -> Transfer:
        reach = self.reach(context.rate)
        length = reach.before + 1 + reach.after
        return Transfer(np.full(length, 1 / length), delay=-reach.after)

    def apply(self, context: Context, window: Window, signal: Samples) -> Samples:
        return moving_means(signal, len(signal) - len(window) + 1, window.start, window.core.start)
