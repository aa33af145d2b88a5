from sigloom.blocks.envelopes.alignment import Alignment, sides
from sigloom.runtime.bases import Windowed
from sigloom.runtime.quantities import Duration
from sigloom.runtime.windows import Reach


class MovingWindow(Windowed):
    """Gives each sample a value from the window around it."""

    window: Duration
    """The length of the window."""
    align: Alignment = "centred"

    def reach(self, rate: float) -> Reach:
        return Reach(*sides(self.window.samples(rate, at_least=1), self.align), hop=1, batch=True)
