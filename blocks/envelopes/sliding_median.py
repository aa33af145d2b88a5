import numpy as np

from sigloom.blocks.envelopes.alignment import Alignment, sides
from sigloom.runtime.contract.bases import Windowed
from sigloom.runtime.contract.block import Context, Inputs
from sigloom.runtime.contract.kernels import kernel
from sigloom.runtime.contract.registry import register
from sigloom.runtime.contract.windows import Reach, Window
from sigloom.runtime.data.chunks import Array, Samples
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.data.quantities import Duration, Ratio

#: The quantile that stands for a window's peaks in `floor`. It is an empirical choice, which ignores a few outliers.
PEAK_QUANTILE = 0.99
#: The median of |x| for Gaussian noise with a standard deviation of 1.
GAUSSIAN_MAD = 0.6745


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
    """Leave out samples once the signal has kept one value for this long, as when a lead is off. At 0, keep all."""
    align: Alignment = "centred"

    @property
    def share(self) -> float:
        return 0.5

    def reach(self, rate: float) -> Reach:
        step = self.every.samples(rate, at_least=1)
        before, after = sides(max(1, self.window.samples(rate) // step), self.align)
        flat = self.skip_flat.samples(rate) // step
        # A longer hop means fewer sorts. This hop adds only about a sixteenth to the look-ahead.
        return Reach((before + flat) * step, after * step, hop=step * max(1, after // 16), batch=True)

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
        return _held(median, step, signal[window.core])


@register("sliding_quantile")
class SlidingQuantile(SlidingMedian):
    """A quantile over a moving window, of the samples that are present, such as an envelope's baseline."""

    quantile: Ratio
    """The share of the samples that lie below the result."""

    @property
    def share(self) -> float:
        return self.quantile.factor

    def check_inputs(self, inputs: Inputs) -> None:
        if self.share > 1:
            raise BlockError(f"'quantile' is {self.quantile}, and must be at most 100 %, as in '33 %'.", "quantile")


@kernel
def quantiles_of_windows(points: Samples, order: Array, length: int, quantiles: Samples) -> Samples:
    """Each of `quantiles` for each whole window of `length`, skipping NaN. `order` sorts the points.

    The ranks inside the window are counted in a tree with buckets of 1, 16, 256 and 4,096 ranks, so finding the k-th
    smallest takes few steps.
    """
    size = len(points)
    rank = np.empty(size, np.int64)
    for place in range(size):
        rank[order[place]] = place
    counts = np.zeros((4, size + 1), np.int32)

    def count(n: int, change: int) -> int:
        """Adds point `n` to the window (+1) or removes it (−1), and returns the change in the number present."""
        if np.isnan(points[n]):
            return 0
        for level in range(4):
            counts[level, rank[n] >> 4 * level] += change
        return change

    def smallest(skipping: int) -> int:
        """The rank, among all points, of the window's k-th smallest point, where k is `skipping` and counts from 0."""
        node = 0
        for level in range(3, -1, -1):
            node <<= 4
            while counts[level, node] <= skipping:
                skipping -= counts[level, node]
                node += 1
        return node

    found = np.empty((len(quantiles), size - length + 1))
    inside = 0
    lows, highs = np.zeros(len(quantiles), np.int64), np.zeros(len(quantiles), np.int64)
    for n in range(size):
        inside += count(n, 1)
        first = n - length + 1
        if first >= 0:
            for q in range(len(quantiles)):
                if not inside:
                    found[q, first] = np.nan
                    continue
                # The quantile is unchanged if the point that leaves and the point that enters lie on the same side of
                # it.
                swapped = first and not np.isnan(points[n] + points[first - 1] + found[q, first - 1])
                if swapped and (max(rank[n], rank[first - 1]) < lows[q] or min(rank[n], rank[first - 1]) > highs[q]):
                    found[q, first] = found[q, first - 1]
                    continue
                place = quantiles[q] * (inside - 1)
                lows[q], share = smallest(int(place)), place - int(place)
                highs[q] = smallest(int(place) + 1) if share else lows[q]
                below = points[order[lows[q]]]
                found[q, first] = below + share * (points[order[highs[q]]] - below) if share else below
            inside += count(first, -1)
    return found


@kernel
def _held(values: Samples, step: int, signal: Samples) -> Samples:
    """Repeats each value `step` times. Gaps in `signal` stay missing, and a NaN value is replaced by `signal`."""
    held = np.empty(len(signal))
    for n in range(-(-len(signal) // step)):
        samples, out, value = signal[n * step : (n + 1) * step], held[n * step : (n + 1) * step], values[n]
        for k in range(len(samples)):
            out[k] = samples[k] if np.isnan(samples[k] + value) else value
    return held
