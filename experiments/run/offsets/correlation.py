"""How well two traces agree at each lag. A lag is the sample of the first on which the second's sample 0 lies."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from sigloom.runtime.data.chunks import Array, Samples

#: An overlap counts as holding at least this share of a trace's mean power, so that two quiet parts don't match by
#: what is left of their baselines. A practical choice.
QUIET = 0.01


class Correlation(NamedTuple):
    lags: Array
    #: The correlation coefficient over the samples that both traces have at each lag, and their number.
    r: Samples
    overlap: Samples

    @property
    def evidence(self) -> Samples:
        """Proportional to the log-likelihood that one trace explains the other. It grows with `r` and the overlap."""
        return np.asarray(-self.overlap * np.log(1.01 - self.r**2))  # the 0.01 keeps a perfect match finite


def correlation(first: Samples, second: Samples) -> Correlation:
    """At every lag at which the traces overlap. They have zero mean and unit variance, and NaN where missing."""
    x, y = np.nan_to_num(first), np.nan_to_num(second)
    has_x, has_y = np.isfinite(first).astype(float), np.isfinite(second).astype(float)
    products, power_x, power_y, overlap = (
        scipy.signal.correlate(one, other, method="fft")
        for one, other in ((x, y), (x**2, has_y), (has_x, y**2), (has_x, has_y))
    )
    overlap = np.asarray(np.round(overlap), float)
    least = QUIET * np.maximum(overlap, 1)
    r = products / np.sqrt(np.maximum(power_x, least) * np.maximum(power_y, least))
    return Correlation(np.arange(1 - len(second), len(first)), r.clip(-1, 1), overlap)


def cut(trace: Samples, start: int, length: int) -> Samples:
    """`length` samples from `start` on, with NaN outside the trace."""
    part = np.full(length, np.nan)
    first, stop = max(start, 0), min(start + length, len(trace))
    if first < stop:
        part[first - start : stop - start] = trace[first:stop]
    return part


def summit(values: Samples, index: int) -> float:
    """Where the parabola through a peak and its two neighbours is highest."""
    before, top, after = values[index - 1 : index + 2]
    bend = before - 2 * top + after
    return index + (float(0.5 * (before - after) / bend) if bend < 0 else 0.0)
