from sigloom.blocks.envelopes.moving_window import MovingWindow
from sigloom.blocks.numerics.moving_averages import rms_of_windows
from sigloom.runtime.contract.block import Context
from sigloom.runtime.contract.registry import register
from sigloom.runtime.contract.windows import Window
from sigloom.runtime.data.chunks import Samples


@register("moving_rms")
class MovingRms(MovingWindow):
    """The root mean square over a moving window: √mean(x²), of the samples that are present."""

    def apply(self, context: Context, window: Window, signal: Samples) -> Samples:
        return rms_of_windows(signal, len(signal) - len(window) + 1, window.start, window.core.start)
