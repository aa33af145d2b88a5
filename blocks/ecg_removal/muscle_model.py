"""What the EMG in a signal should look like: one spectrum, scaled by a level that is read above the ECG's band."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
import scipy

from sigloom.blocks.arithmetic.quantiles import median, quantile
from sigloom.blocks.ecg_removal.levelling import levelled
from sigloom.blocks.ecg_removal.spectrogram import Spectrogram
from sigloom.blocks.filters.cascade import Cascade
from sigloom.runtime.chunks import Array, Flags, Samples, bridged
from sigloom.runtime.kernels import kernel

# In hertz: where EMG fades out, where P and T waves and movement end, where the level is read from, and the
# highest that is modelled.
LOWEST, SLOW, LEVEL_FROM, HIGHEST = 25, 45, 130, 200
# In seconds: the step and the window of the level, and how far from a beat a frame is clear of its QRS complex.
TICK, LEVEL_WINDOW, CLEAR = 0.008, 0.25, 0.11
#: The peak of an EMG's spectrum may be this many times its median, and is at most this many times its power at 130 Hz.
PEAK, STEEPEST = 2, 12
#: A frame with no longer gaps than this, in seconds, still counts.
BRIEF = 0.004
#: The least that can be learnt from, in frames between beats.
FEWEST = 12


class MuscleModel:
    """The power between beats, for each frame and bin, as `rest` + `slope` × (level − the resting level).

    Of that, `emg` is muscle. Slow waves and movement don't swell with the level, which is what tells them from it.
    """

    def __init__(self, signal: Samples, rate: float, beats: Array) -> None:
        gaps = np.isnan(signal)
        self.filled = levelled(signal, rate)
        self.spectrogram = view = Spectrogram(self.filled, rate, min(HIGHEST, 0.45 * rate))
        self.freqs, self.power = view.freqs, view.spectra.real**2 + view.spectra.imag**2
        after = np.searchsorted(beats, view.centres)
        around = np.concatenate(([-np.inf], beats, [np.inf]))
        #: Each frame's seconds from the nearest beat.
        self.distance = np.minimum(view.centres - around[after], around[after + 1] - view.centres) / rate
        level = _level(self.filled, gaps, rate, beats, view.centres)
        long_gaps = np.isnan(bridged(signal, BRIEF * rate)) if gaps.any() else gaps
        #: Frames with no gap, and not flat.
        self.whole: Flags = ~view.touching(np.flatnonzero(long_gaps)) & (level > 1e-12 * level.max())
        clear = self.whole & (self.distance > min(CLEAR, quantile(self.distance, 0.6)))
        self.is_known = bool(clear.sum() >= FEWEST and np.any(self.freqs > SLOW))
        if self.is_known:
            self._learn(level / median(level[clear]), clear, _level_from(rate))

    def _learn(self, level: Samples, clear: Flags, level_from: float) -> None:
        learnt = np.flatnonzero(clear)[:: 1 + (clear.sum() > 600)]  # frames overlap, so half of many is enough
        resting = quantile(level[clear], 0.1)
        excess = np.maximum(level - resting, 0)
        rest, slope, doubt = _regression(self.power[learnt], excess[learnt])
        slow = self.freqs < SLOW
        # Steady EMG doesn't swell either. The bins between the slow waves and the level's own show its share.
        telling = ~slow & (self.freqs <= max(0.8 * level_from, self.freqs[~slow][0]))
        steady = np.clip(1 - median(((slope - 2 * doubt) * resting / rest)[telling]), 0, 1)
        shape = np.minimum(1, (self.freqs / LOWEST) ** 4 + 1e-6)
        # Under much noise a slope is mostly chance, so it is held to the highest one that is sure.
        sure = max(np.max((slope - 3 * doubt)[self.freqs > SLOW - 10]), PEAK * median(slope[~slow]))
        ceiling = min(sure, STEEPEST * slope[self.freqs >= level_from][:3].mean())
        slope = np.minimum(slope, ceiling * np.where(slow, shape, 1.5))
        plausible = np.minimum(rest, slope * resting + steady * rest[~slow].max() * shape)
        self.emg = np.maximum(np.where(slow, plausible, rest), 1e-9 * rest.max()) + slope * excess[:, None]
        #: For each bin, the power of all else between the beats.
        self.noise = np.where(slow, rest - plausible, 0)

    def restore(self, cleaned: Samples, lost: Samples) -> None:
        """Scales up, in place, for the power of the EMG that each frame has `lost`, so that envelopes stay true."""
        hop = self.spectrogram.hop
        kept, lost = _smoothed(np.concatenate(([0], _powers(cleaned, hop), [0])), 3.0), _smoothed(lost, 3.0)
        _scale(cleaned, np.sqrt(1 + np.minimum(np.divide(lost, kept, out=0 * lost, where=kept > 0), 1)), hop)


@kernel
def _scale(signal: Samples, gains: Samples, hop: int) -> None:
    """By straight lines between the gains at the frames' centres."""
    for frame in range(len(gains) - 1):
        start = frame * hop - hop // 2
        own, slope = signal[max(0, start) : max(0, start + hop)], (gains[frame + 1] - gains[frame]) / hop
        for n in range(len(own)):
            own[n] *= gains[frame] + slope * (n - min(0, start))


@kernel
def _powers(signal: Samples, step: int) -> Samples:
    """The mean square of each step."""
    powers = np.empty(-(-len(signal) // step))
    for place in range(len(powers)):
        own, total = signal[place * step : (place + 1) * step], 0.0
        for n in range(len(own)):
            total += own[n] * own[n]
        powers[place] = total / len(own)
    return powers


@kernel
def _smoothed(values: Samples, width: float) -> Samples:
    """By a triangle that counts as many points as a flat window of `width`. The ends are mirrored."""
    half, count, smooth = max(1, round(0.75 * width)), len(values), np.zeros(len(values))
    for n in range(count):
        for k in range(n + 1 - half, n + half):
            place = k if 0 <= k < count else min(k % (2 * count), (-1 - k) % (2 * count))
            smooth[n] += (half - abs(k - n)) * values[place]
    return smooth / half**2


def _level_from(rate: float) -> float:
    return min(LEVEL_FROM, 0.3 * rate)


@lru_cache(maxsize=4)
def _above_ecg(rate: float) -> Cascade:
    return Cascade(scipy.signal.cheby1(4, 1, _level_from(rate), "highpass", fs=rate, output="sos"))


def _level(signal: Samples, gaps: Flags, rate: float, beats: Array, places: Samples) -> Samples:
    """The power above the ECG's band at `places`, bridging those parts of a QRS complex that reach into it."""
    tick = max(1, round(TICK * rate))
    above = _above_ecg(rate)
    power, width = _powers(above.forward(above.steady_state(signal), signal), tick), LEVEL_WINDOW * rate / tick
    weights = (~gaps[::tick]).astype(float)
    half = round(0.08 * rate / tick)
    near = np.clip(beats[:, None] // tick + np.arange(-2 * half, 2 * half + 1), 0, len(power) - 1)
    profile = np.mean(power[near] / np.maximum(power[near].mean(axis=1, keepdims=True), 1e-300), axis=0)
    raised = profile > 1.3 * quantile(profile, 0.3)
    weights[near[:, half:-half][:, raised[half:-half]]] *= 1e-3
    fours = np.arange(0, len(weights), 4)
    total, share = (_smoothed(np.add.reduceat(each, fours), width / 4) for each in (power * weights, weights))
    return np.asarray(np.interp(places, (np.arange(len(total)) + 0.5) * 4 * tick, total / np.maximum(share, 1e-9)))


def _regression(power: Samples, excess: Samples) -> tuple[Samples, Samples, Samples]:
    """The likeliest line of each bin's power against `excess`, and its slope's standard error. It clips outliers."""
    return _reweighted(power, excess, np.maximum(median(power[:: 1 + len(power) // 200]), 1e-12 * power.max()))


@kernel
def _reweighted(power: Samples, excess: Samples, rest: Samples) -> tuple[Samples, Samples, Samples]:
    """A power's variance is the square of its mean, so each round takes its weights from the line of the last."""
    rest, slope, doubt = rest.copy(), rest.copy(), rest.copy()
    for _ in range(6):
        sums = np.zeros((5, len(rest)))
        for frame, x in enumerate(excess):
            for k in range(len(rest)):
                expected = rest[k] + slope[k] * x
                weight, y = (rest[k] / expected) ** 2, min(power[frame, k], 6 * expected)
                for row, term in enumerate((1.0, x, x * x, y, x * y)):
                    sums[row, k] += weight * term
        for k in range(len(rest)):
            ones, singles, squares, plain, scaled = sums[:, k]
            spread = max(squares - singles**2 / ones, 1e-9)
            slope[k] = max((scaled - singles * plain / ones) / spread, 0.0)
            rest[k] = max((plain - slope[k] * singles) / ones, 0.2 * rest[k])
            doubt[k] = rest[k] * np.sqrt(2 / spread)
    return rest, slope, doubt
