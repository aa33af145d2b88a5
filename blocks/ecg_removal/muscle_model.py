"""What the EMG in a signal should look like: one spectrum, scaled by a level that is read above the ECG's band."""

from __future__ import annotations

import numpy as np
import scipy

from sigloom.blocks.ecg_removal.spectrogram import Spectrogram
from sigloom.runtime.chunks import Array, Flags, Samples

# In hertz: where EMG fades out, where P and T waves and movement end, where the level is read from, and the
# highest that is modelled.
LOWEST, SLOW, LEVEL_FROM, HIGHEST = 25, 45, 130, 200
# In seconds: the step and the window of the level, and how far from a beat a frame is clear of its QRS complex.
TICK, LEVEL_WINDOW, CLEAR = 0.008, 0.25, 0.11
#: The peak of an EMG's spectrum may be this many times its median, and is at most this many times its power at 130 Hz.
PEAK, STEEPEST = 2, 12
#: The least that can be learnt from, in frames between beats.
FEWEST = 12


class MuscleModel:
    """The power between beats, for each frame and bin, as `rest` + `slope` × (level − the resting level).

    Of that, `emg` is muscle. Slow waves and movement don't swell with the level, which is what tells them from it.
    """

    def __init__(self, signal: Samples, rate: float, beats: Array) -> None:
        gaps = np.isnan(signal)
        self.filled = np.where(gaps, 0, signal)
        self.spectrogram = view = Spectrogram(self.filled, rate)
        self.freqs = view.freqs[view.freqs <= min(HIGHEST, 0.45 * rate)]
        self.power = view.power(len(self.freqs))
        after = np.searchsorted(beats, view.centres)
        around = np.r_[-np.inf, beats, np.inf]
        #: Each frame's seconds from the nearest beat.
        self.distance = np.minimum(view.centres - around[after], around[after + 1] - view.centres) / rate
        level = _level(self.filled, gaps, rate, beats, view.centres)
        #: Frames with no gap, and not flat.
        self.whole: Flags = ~view.frames(gaps, True).any(axis=1) & (level > 1e-12 * level.max())
        clear = self.whole & (self.distance > min(CLEAR, np.quantile(self.distance, 0.6)))
        self.is_known = bool(clear.sum() >= FEWEST and np.any(self.freqs > SLOW))
        if self.is_known:
            self._learn(level / np.median(level[clear]), clear)

    def _learn(self, level: Samples, clear: Flags) -> None:
        resting = np.quantile(level[clear], 0.1)
        excess = np.maximum(level - resting, 0)
        rest, slope, doubt = _regression(self.power[clear], excess[clear])
        slow = self.freqs < SLOW
        # Steady EMG doesn't swell either. The bins above the slow waves show what share of it is like that.
        steady = max(0.0, 1 - np.median((slope * resting / rest)[~slow]))
        shape = np.minimum(1, (self.freqs / LOWEST) ** 4 + 1e-6)
        # Under much noise a slope is mostly chance, so it is held to the highest one that is sure.
        sure = max(np.max((slope - 3 * doubt)[self.freqs > SLOW - 10]), PEAK * np.median(slope[~slow]))
        ceiling = min(sure, STEEPEST * slope[self.freqs >= min(LEVEL_FROM, self.freqs[-1])][:3].mean())
        slope = np.minimum(slope, ceiling * np.where(slow, shape, 1.5))
        plausible = np.minimum(rest, slope * resting + steady * rest[~slow].max() * shape)
        self.emg = np.maximum(np.where(slow, plausible, rest), 1e-9 * rest.max()) + slope * excess[:, None]
        #: For each bin, the power of all else between the beats.
        self.noise = np.where(slow, rest - plausible, 0)

    def restored(self, cleaned: Samples, lost: Samples) -> Samples:
        """Scales up for the power of the EMG that each frame has `lost`, so that envelopes stay true."""
        hop = self.spectrogram.hop
        padded = np.pad(cleaned, (hop, hop + -len(cleaned) % hop)).reshape(-1, hop)
        kept, lost = smoothed(np.einsum("fs,fs->f", padded, padded) / hop, 3), smoothed(lost, 3)
        gains = np.sqrt(1 + np.minimum(np.divide(lost, kept, out=0 * lost, where=kept > 0), 1))
        ramps = gains[:-1, None] + np.diff(gains)[:, None] * (np.arange(hop) / hop)
        return np.asarray(cleaned * ramps.ravel()[hop // 2 : hop // 2 + len(cleaned)])


def smoothed(values: Samples, width: float, axis: int = 0) -> Samples:
    """By a triangle that counts as many points as a flat window of `width`."""
    triangle = np.bartlett(2 * round(0.75 * width) + 1)[1:-1] if width > 1 else np.ones(1)
    return np.asarray(scipy.ndimage.convolve1d(values, triangle / triangle.sum(), axis=axis))


def _level(signal: Samples, gaps: Flags, rate: float, beats: Array, places: Samples) -> Samples:
    """The power above the ECG's band at `places`, bridging those parts of a QRS complex that reach into it."""
    tick = max(1, round(TICK * rate))
    sections = scipy.signal.butter(6, min(LEVEL_FROM, 0.3 * rate), "highpass", fs=rate, output="sos")
    high = np.pad(scipy.signal.sosfilt(sections, signal), (0, -len(signal) % tick)).reshape(-1, tick)
    power, width = np.einsum("ts,ts->t", high, high), LEVEL_WINDOW * rate / tick
    weights = (~gaps[::tick]).astype(float)
    half = round(0.08 * rate / tick)
    near = np.clip(beats[:, None] // tick + np.arange(-2 * half, 2 * half + 1), 0, len(power) - 1)
    profile = np.mean(power[near] / np.maximum(power[near].mean(axis=1, keepdims=True), 1e-300), axis=0)
    raised = profile > 1.3 * np.quantile(profile, 0.3)
    weights[near[:, half:-half][:, raised[half:-half]]] *= 1e-3
    level = smoothed(power * weights, width) / np.maximum(smoothed(weights, width), 1e-9)
    return np.asarray(np.interp(places, (np.arange(len(level)) + 0.5) * tick, level))


def _regression(power: Samples, excess: Samples) -> tuple[Samples, Samples, Samples]:
    """The likeliest line of each bin's power against `excess`, and its slope's standard error. It clips outliers."""
    rest = np.maximum(np.median(power, axis=0), 1e-12 * power.max())
    slope, powers = rest.copy(), excess ** np.arange(3)[:, None]
    for _ in range(6):
        expected = rest + slope * excess[:, None]
        weights = (rest / expected) ** 2
        ones, singles, squares = powers @ weights
        plain, scaled = powers[:2] @ (weights * np.minimum(power, 6 * expected))
        spread = np.maximum(squares - singles**2 / ones, 1e-9)
        slope = np.maximum((scaled - singles * plain / ones) / spread, 0)
        rest = np.maximum((plain - slope * singles) / ones, 0.2 * rest)
    return rest, slope, rest * np.sqrt(2 / spread)
