"""The power above the ECG's band, which gives the EMG's level, but for any part of a QRS complex that reaches it."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from sigloom.blocks.arithmetic.quantiles import median, quantile
from sigloom.blocks.filters import designs
from sigloom.blocks.filters.cascade import Cascade
from sigloom.runtime.chunks import Array, Flags, Samples
from sigloom.runtime.kernels import kernel

#: Where the band starts, in hertz.
EDGE = 130
# In seconds: the step and the window of the level, and how far a QRS complex may reach from its mark.
TICK, WINDOW, REACH = 0.008, 0.25, 0.12
#: At a place in the heart's cycle with this many times the usual power, there is some ECG.
RAISED = 1.3


def lower_edge(rate: float) -> float:
    return min(EDGE, 0.3 * rate)


@lru_cache(maxsize=4)
def _highpass(rate: float) -> Cascade:
    return Cascade(designs.highpass(designs.chebyshev(4, ripple_db=1), lower_edge(rate), rate))


class UpperBand:
    """Finds the places in the heart's cycle at which the band's power is raised, and reads the level between them."""

    def __init__(self, signal: Samples, gaps: Flags, rate: float, beats: Array) -> None:
        self._tick, highpass = max(1, round(TICK * rate)), _highpass(rate)
        self._power = power = powers_of(highpass.forward(highpass.steady_state(signal), signal), self._tick)
        reach = round(REACH * rate / self._tick)
        offsets = np.arange(-3 * reach // 2, 3 * reach // 2 + 1)
        near = np.clip(beats[:, None] // self._tick + offsets, 0, len(power) - 1)
        profile = np.mean(power[near] / np.maximum(power[near].mean(axis=1, keepdims=True), 1e-300), axis=0)
        #: For each beat, the ticks that have ECG in them.
        self._raised = near[:, (profile > RAISED * quantile(profile, 0.25)) & (np.abs(offsets) <= reach)]
        weights = (~gaps[:: self._tick]).astype(float)
        weights[self._raised] *= 1e-5
        fours, width = np.arange(0, len(weights), 4), WINDOW * rate / self._tick / 4
        total, share = (smoothed(np.add.reduceat(each, fours), width) for each in (power * weights, weights))
        self._level = total / np.maximum(share, 1e-9)

    def level(self, places: Samples) -> Samples:
        """The EMG's power in the band at these samples, bridging each QRS complex."""
        return np.asarray(np.interp(places, (np.arange(len(self._level)) + 0.5) * 4 * self._tick, self._level))

    def ecg_shares(self, length: int) -> Samples | None:
        """For each sample, the share of the band's power that is ECG. None if there is none."""
        emg = self.level((self._raised + 0.5) * self._tick)
        ecg = np.maximum(median(smoothed(self._power, 2.0)[self._raised] - emg), 0)
        if not ecg.any():
            return None
        shares = np.zeros(len(self._power))
        shares[self._raised] = ecg / np.maximum(ecg + emg, 1e-300)
        return np.asarray(np.interp(np.arange(length), (np.arange(len(shares)) + 0.5) * self._tick, shares))


@kernel
def powers_of(signal: Samples, step: int) -> Samples:
    """The mean square of each step."""
    powers = np.empty(-(-len(signal) // step))
    for place in range(len(powers)):
        own, total = signal[place * step : (place + 1) * step], 0.0
        for n in range(len(own)):
            total += own[n] * own[n]
        powers[place] = total / len(own)
    return powers


@kernel
def smoothed(values: Samples, width: float) -> Samples:
    """By a triangle that counts as many points as a flat window of `width`. The ends are mirrored."""
    half, count, smooth = max(1, round(0.75 * width)), len(values), np.zeros(len(values))
    for n in range(count):
        for k in range(n + 1 - half, n + half):
            place = k if 0 <= k < count else min(k % (2 * count), (-1 - k) % (2 * count))
            smooth[n] += (half - abs(k - n)) * values[place]
    return smooth / half**2
