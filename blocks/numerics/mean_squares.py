"""The power of a signal in consecutive bins."""

import numpy as np

from sigloom.runtime.contract.kernels import summing_kernel
from sigloom.runtime.data.chunks import Samples


@summing_kernel
def mean_squares(signal: Samples, step: int) -> Samples:
    """The mean square of each bin of `step` samples, skipping NaN. The last bin may be shorter."""
    powers = np.empty(-(-len(signal) // step))
    for place in range(len(powers)):
        samples, total = signal[place * step : (place + 1) * step], 0.0
        for n in range(len(samples)):
            total += samples[n] * samples[n]
        count = len(samples)
        if np.isnan(total):
            total, count = 0.0, 0
            for sample in samples:
                total, count = (total, count) if np.isnan(sample) else (total + sample * sample, count + 1)
        powers[place] = total / count
    return powers
