"""The EMG's power at each frequency, as a straight line in the effort: `rest` + `slope` × effort.

The effort is the muscle's activity: 0 at rest and 1 at work. `rest` holds the amplifier's noise and any tonic activity.
`rest` and `slope` are learnt from the recording, between its beats, so they suit a deep muscle with little above 100 Hz
as they do a shallow one. The constants were tuned with those of `muscle_model`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sigloom.blocks.numerics.quantiles import median, quantile
from sigloom.runtime.contract.kernels import kernel, summed
from sigloom.runtime.data.chunks import Flags, Samples

#: EMG fades out below this frequency, in hertz.
LOWEST = 20
#: Over this range, in hertz, a frequency's weight in the estimate of the muscle's activity rises from none to full. P
#: and T waves and movement lie below it.
EFFORT_RAMP = 25, 47
#: The muscle is taken to be at rest at the `RESTING` quantile of the EMG's level, and at work at the `WORKING`
#: quantile.
RESTING, WORKING = 0.15, 0.75


class Spectrum(NamedTuple):
    rest: Samples
    slope: Samples

    def at(self, effort: Samples) -> Samples:
        """The expected power, with a row for each effort and a column for each frequency."""
        return np.asarray(self.rest + self.slope * effort[:, None])

    def by_frequency(self, effort: Samples) -> Samples:
        """The same with a row for each frequency, which is faster for many efforts."""
        return np.asarray(self.rest[:, None] + self.slope[:, None] * effort)


def effort_weights(freqs: Samples) -> Samples:
    return np.asarray(np.interp(freqs, EFFORT_RAMP, (1e-6, 1)))


def rough_level(power: Samples, usual: Samples, freqs: Samples, widths: Samples | float = 1.0) -> Samples:
    """A first estimate of the EMG's level: power over its usual value, with each octave above 60 Hz counting alike."""
    return np.asarray(power @ (effort_weights(freqs) * widths / np.maximum(freqs, 60) / usual))


def usual_power(power: Samples, used: Flags) -> Samples:
    """Each frequency's median power in the `used` rows, of which it takes at most 300 for speed."""
    rows = np.flatnonzero(used)
    usual = median(power[rows[:: 1 + len(rows) // 300]])
    return np.asarray(np.maximum(usual, 1e-12 * usual.max()))


def as_effort(level: Samples, between_beats: Samples) -> Samples:
    """Shifts and scales the EMG's `level` into an effort, which is 0 when the muscle rests and 1 when it works.

    The levels of rest and of work are quantiles of `between_beats`.
    """
    resting, working = (quantile(between_beats, share) for share in (RESTING, WORKING))
    return np.asarray(np.maximum(level - resting, 0) / max(working - resting, 1e-6 * resting, 1e-300))


def fitted(power: Samples, effort: Samples, used: Flags, guess: Spectrum, outlier: float, other: Samples) -> Spectrum:
    """Fits the spectrum by maximum likelihood, from `guess` on, to the `used` columns of `power`.

    `power` has a row for each frequency, and so has `other`, the power that is expected from other sources. A value
    counts less where that is large. Each value is clipped at `outlier` times its expected value.
    """
    found = Spectrum(guess.rest.copy(), guess.slope.copy())
    _refit(power, effort, used.astype(float), outlier, other, *found)
    return found


@kernel
def _refit(
    power: Samples, effort: Samples, used: Samples, outlier: float, other: Samples, rests: Samples, slopes: Samples
) -> None:
    """By reweighted least squares. The variance of a power is its mean squared, which the last round's fit gives."""
    for k in range(len(rests)):
        for _ in range(3):
            rest, slope = rests[k], slopes[k]
            sum_w = sum_x = sum_xx = sum_y = sum_xy = 0.0
            for n in range(len(effort)):
                x = effort[n]
                expected = rest + slope * x + other[k, n]
                weight, y = used[n] * (rest / expected) ** 2, min(power[k, n], outlier * expected)
                sum_w, sum_x, sum_xx = summed(sum_w, weight), summed(sum_x, weight * x), summed(sum_xx, weight * x * x)
                sum_y, sum_xy = summed(sum_y, weight * y), summed(sum_xy, weight * x * y)
            spread = max(sum_xx - sum_x**2 / sum_w, 1e-30)
            # The lower limits keep the slope and the rest positive.
            slopes[k] = max((sum_xy - sum_x * sum_y / sum_w) / spread, 1e-3 * rest)
            rests[k] = max((sum_y - slopes[k] * sum_x) / sum_w, 0.2 * rest)
