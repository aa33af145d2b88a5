"""The power of a signal in consecutive bins."""

import numpy as np

from sigloom.runtime.contract.kernels import as_input, kernel, summed
from sigloom.runtime.data.chunks import Samples


def mean_squares(signal: Samples, step: int) -> Samples:
    """The mean square of each bin of `step` samples, skipping NaN. The last bin may be shorter."""
    return _mean_squares(as_input(signal), step)


@kernel
def _mean_squares(signal: Samples, step: int) -> Samples:
    powers = np.empty(-(-len(signal) // step))
    for place in range(len(powers)):
        samples, total, count = signal[place * step : (place + 1) * step], 0.0, 0
        for n in range(len(samples)):
            is_missing = np.isnan(samples[n])
            total = summed(total, 0.0 if is_missing else samples[n] ** 2)
            count += not is_missing
        powers[place] = total / count
    return powers
