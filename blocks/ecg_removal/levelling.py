import numpy as np

from sigloom.runtime.chunks import Samples, bridged


def levelled(signal: Samples, rate: float) -> Samples:
    """With zeros in its gaps, and less its offset and wander if it has any, as it does before a high-pass."""
    second = max(1, min(round(rate), len(signal)))
    whole = bridged(signal)
    seconds = np.nan_to_num(whole[: len(whole) // second * second].reshape(-1, second) @ np.full(second, 1 / second))
    if np.mean(seconds**2) > 0.01 * np.mean(np.nan_to_num(whole[::7]) ** 2):
        signal = signal - np.interp(np.arange(len(signal)), (np.arange(len(seconds)) + 0.5) * second, seconds)
    return signal if whole is signal and not np.isnan(signal[0]) else np.nan_to_num(signal)
