import numpy as np

from sigloom.blocks.measures.metric import Metric
from sigloom.runtime.block import Context, Port
from sigloom.runtime.chunks import Flags, Samples
from sigloom.runtime.registry import register
from sigloom.runtime.windows import Window


@register("share_kept")
class ShareKept(Metric):
    """The share of samples that the gate passes.

    With `of` wired, that signal's gaps don't count.
    """

    inputs = (Port("kept", "mask"), Port("of", optional=True))
    unit, better = "%", "higher"

    def sums(self, context: Context, window: Window, kept: Flags, of: Samples | None = None) -> tuple[float, float]:
        counted = kept if of is None else kept[~np.isnan(of)]
        return float(counted.sum()), len(counted)

    def value(self, sums: Samples) -> float:
        return float(100 * sums[0] / sums[1])
