import numpy as np

from sigloom.blocks.envelopes.alignment import Alignment, sides
from sigloom.runtime.bases import Windowed
from sigloom.runtime.block import Context, Inputs
from sigloom.runtime.chunks import Array, Samples
from sigloom.runtime.errors import BlockError
from sigloom.runtime.kernels import kernel
from sigloom.runtime.quantities import Duration, Ratio
from sigloom.runtime.registry import register
from sigloom.runtime.windows import Reach, Window

PEAK_QUANTILE = 0.99


@register("sliding_median")
class SlidingMedian(Windowed):
    """The median over a moving window, of the samples that are present."""

    window: Duration
    """The length of the window."""
    every: Duration = Duration("1 sample")
    """Look at one sample this often, and hold the result in between. Much faster for a smooth input."""
    floor: Ratio = Ratio("0")
    """Give at least this share of the window's 99th percentile, for a level that is mostly zero."""
    skip_flat: Duration = Duration("0 s")
    """Leave out the samples that end this long a stretch of one value, as when a lead is off. At 0, none."""
    align: Alignment = "centred"

    @property
    def share(self) -> float:
        return 0.5

    def reach(self, rate: float) -> Reach:
        step = self.every.samples(rate, at_least=1)
        before, after = sides(max(1, self.window.samples(rate) // step), self.align)
        return Reach(
            (before + self.skip_flat.samples(rate) // step) * step,
            after * step,
            hop=step * max(1, after // 16),
            batch=True,
        )

    def apply(self, context: Context, window: Window, signal: Samples) -> Samples:
        step = self.every.samples(context.rate, at_least=1)
        flat = self.skip_flat.samples(context.rate) // step
        points = signal[::step][flat:].copy()
        if flat:
            changes = np.cumsum(np.diff(signal[::step], prepend=np.nan) != 0)
            points[changes[flat:] == changes[:-flat]] = np.nan
        length = (len(signal) - len(window)) // step + 1 - flat
        wanted = np.array([self.share, PEAK_QUANTILE] if self.floor.factor else [self.share])
        found = quantiles_of_windows(points, np.argsort(points), length, wanted)
        median = np.maximum(found[0], self.floor.factor * found[1]) if self.floor.factor else found[0]
        held, present = np.repeat(median, step)[: len(window)], signal[window.core]
        # In a gap this gives NaN, and where the window has no point to go by, the input itself.
        np.copyto(held, present, where=np.isnan(held) | np.isnan(present))
        return held


@register("sliding_quantile")
class SlidingQuantile(SlidingMedian):
    """A quantile over a moving window, of the samples that are present, such as an envelope's baseline."""

    quantile: Ratio
    """The share of the samples that lie below the result."""

    @property
    def share(self) -> float:
        return self.quantile.factor

    def lag(self, inputs: Inputs) -> float:
        if self.share > 1:
            raise BlockError(f"'quantile' is {self.quantile}, and must be at most 100 %, as in '33 %'.", "quantile")
        return super().lag(inputs)


@kernel
def quantiles_of_windows(points: Samples, order: Array, length: int, quantiles: Samples) -> Samples:
    """Each of `quantiles` for each whole window of `length`, skipping NaN. `order` sorts the points.

    A Fenwick tree counts which ranks are inside the window, so each step takes logarithmic time.
    """
    size = len(points)
    rank = np.empty(size, np.int64)
    rank[order] = np.arange(size)
    tree = np.zeros(size + 1, np.int32)
    top_bit = 1 << int(np.log2(size))

    def count(n: int, change: int) -> int:
        if np.isnan(points[n]):
            return 0
        node = rank[n] + 1
        while node <= size:
            tree[node] += change
            node += node & -node
        return change

    def smallest(skipping: int) -> float:
        node, bit = 0, top_bit
        while bit:
            if node + bit <= size and tree[node + bit] <= skipping:
                node += bit
                skipping -= tree[node]
            bit >>= 1
        return float(points[order[node]])

    found = np.full((len(quantiles), size - length + 1), np.nan)
    inside = 0
    for n in range(size):
        inside += count(n, 1)
        first = n - length + 1
        if first >= 0:
            for q in range(len(quantiles) if inside else 0):
                place = quantiles[q] * (inside - 1)
                below, share = smallest(int(place)), place - int(place)
                found[q, first] = below + share * (smallest(int(place) + 1) - below) if share else below
            inside += count(first, -1)
    return found
