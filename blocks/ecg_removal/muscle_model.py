"""What the EMG in a signal should look like: one spectrum, scaled by a level that is read above the ECG's band."""

from __future__ import annotations

import numpy as np

from sigloom.blocks.arithmetic.quantiles import median, quantile
from sigloom.blocks.ecg_removal.levelling import levelled
from sigloom.blocks.ecg_removal.spectrogram import Spectrogram
from sigloom.blocks.ecg_removal.upper_band import UpperBand, lower_edge, powers_of, smoothed
from sigloom.runtime.chunks import Array, Flags, Samples, bridged
from sigloom.runtime.kernels import kernel

# In hertz: where EMG fades out, where P and T waves and movement end, and the highest that is modelled.
LOWEST, SLOW, HIGHEST = 25, 45, 200
#: How many seconds from a beat a frame is clear of its QRS complex.
CLEAR = 0.11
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
        self.upper_band = UpperBand(self.filled, gaps, rate, beats)
        level = self.upper_band.level(view.centres)
        long_gaps = np.isnan(bridged(signal, BRIEF * rate)) if gaps.any() else gaps
        #: Frames with no gap, and not flat.
        self.whole: Flags = ~view.touching(np.flatnonzero(long_gaps)) & (level > 1e-12 * level.max())
        clear = self.whole & (self.distance > min(CLEAR, quantile(self.distance, 0.6)))
        self.is_known = bool(clear.sum() >= FEWEST and np.any(self.freqs > SLOW))
        if self.is_known:
            self._learn(level / median(level[clear]), clear, lower_edge(rate))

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
        kept, lost = smoothed(np.concatenate(([0], powers_of(cleaned, hop), [0])), 3.0), smoothed(lost, 3.0)
        _scale(cleaned, np.sqrt(1 + np.minimum(np.divide(lost, kept, out=0 * lost, where=kept > 0), 1)), hop)


@kernel
def _scale(signal: Samples, gains: Samples, hop: int) -> None:
    """By straight lines between the gains at the frames' centres."""
    for frame in range(len(gains) - 1):
        start = frame * hop - hop // 2
        own, slope = signal[max(0, start) : max(0, start + hop)], (gains[frame + 1] - gains[frame]) / hop
        for n in range(len(own)):
            own[n] *= gains[frame] + slope * (n - min(0, start))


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
