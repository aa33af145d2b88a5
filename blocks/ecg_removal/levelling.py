import numpy as np

from sigloom.runtime.chunks import Samples, bridged


def levelled(signal: Samples, rate: float) -> Samples:
    """With zeros in its gaps, and less its offset and wander if it has any, as it does before a high-pass."""
    is_whole, second = not np.isnan(signal @ signal), max(1, min(round(rate), len(signal)))
    lined = signal if is_whole else np.nan_to_num(bridged(signal))
    means = lined[: len(lined) // second * second].reshape(-1, second) @ np.full(second, 1 / second)
    if np.mean(means**2) > 0.01 * (lined @ lined) / len(lined):
        signal = signal - np.interp(np.arange(len(signal)), (np.arange(len(means)) + 0.5) * second, means)
    return signal if is_whole else np.nan_to_num(signal)
