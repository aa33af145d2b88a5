import numpy as np

from sigloom.runtime.bases import Pointwise
from sigloom.runtime.block import Context, Port
from sigloom.runtime.chunks import Flags, Samples
from sigloom.runtime.quantities import Ratio
from sigloom.runtime.registry import register


@register("threshold")
class Threshold(Pointwise):
    """Marks where a level stays within a multiple of its usual value: level ≤ factor × usual.

    Equality passes, so a level that is always zero closes no gate.
    """

    inputs = (Port("level"), Port("usual", same_unit=True))
    outputs = (Port("below", "mask"), Port("limit"))

    factor: Ratio
    """The multiple."""

    def apply(self, context: Context, level: Samples, usual: Samples) -> tuple[Flags, Samples]:
        limit = self.factor.factor * usual
        return np.less_equal(level, limit), limit
