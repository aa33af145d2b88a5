"""Splitting each band's power into the muscle's part and the remainder, which is the ECG left after subtraction.

At each tick (a time step of about 24 ms), the power is modelled as rest + slope × effort + remainder. The effort is the
muscle's activity: 0 at rest and 1 at work. It is estimated from all bands, each weighted by how well it shows the
muscle at that moment. The remainder depends on the phase, which is the tick's place in the cardiac cycle.

The constants were tuned on records 100 and 208 of the MIT-BIH Arrhythmia Database, mixed into real limb EMG and into
simulated muscles of three depths. Halving or doubling most of them moves the error by under 5%.
"""

from __future__ import annotations

import numpy as np

from sigloom.blocks.ecg.removal import muscle_spectrum
from sigloom.blocks.ecg.removal.bands import Bands
from sigloom.blocks.ecg.removal.muscle_spectrum import Spectrum, as_effort, effort_weights, rough_level, usual_power
from sigloom.blocks.ecg.removal.slow_artefacts import slow_artefacts
from sigloom.blocks.ecg.removal.ticks import Ticks
from sigloom.blocks.numerics.smoothing import smoothed
from sigloom.runtime.contract.kernels import kernel
from sigloom.runtime.data.chunks import Array, Flags, Samples

#: The standard deviations of the two Gaussian windows that smooth the muscle's activity, in ticks of about 24 ms.
BROAD, SHARP = 3.6, 1.4
#: The muscle's activity from the `SHARP` window is shrunk toward that from the `BROAD` window. The broad estimate acts
#: as a prior that is worth this many independent values a tick.
PRIOR_WEIGHT = 1.6
#: Some beats leave far more ECG than the mean, so a band is weighted as if it held this many times the mean leftover.
REMAINDER_MARGIN = 6
#: In the fit of the muscle's spectrum, a power is clipped at this many times its expected value.
MUSCLE_OUTLIER = 4.0
#: When the leftover ECG's power is averaged, a value is clipped at this many times its expected value. The limit is
#: high because leftover ECG is far spikier than EMG.
REMAINDER_OUTLIER = 100.0
#: Leftover ECG counts only if its mean power exceeds this many standard errors. The bar is lower within a QRS complex,
#: where some is expected. `SIGNIFICANT_IN_QRS` was also chosen with the public recording of trunk EMG in view, so that
#: recording is no independent test.
SIGNIFICANT_IN_QRS, SIGNIFICANT_ELSEWHERE = 0.8, 2.5
#: A band with under this share of the strongest band's power is empty, as above an amplifier's cut-off.
EMPTY = 1e-4
#: In estimating the muscle's activity, a band's weight rises with its frequency up to this many hertz, because a missed
#: beat adds less power to the higher bands.
ABOVE_ECG = 150


def expected_powers(bands: Bands, ticks: Ticks) -> tuple[Samples, Samples]:
    """Returns two expected powers by band and tick: of the EMG and amplifier noise, and of the ECG and artefacts."""
    model = _Model(bands, ticks)
    model.learn_powers()
    model.read_effort()
    model.read_effort()
    model.learn_powers()
    model.read_effort()
    model.read_effort(is_sharp=True)
    muscle, slow = slow_artefacts(model.spectrum, model.profile.max(axis=1), bands.centres)
    return muscle.by_frequency(model.effort), slow.by_frequency(model.effort) + model.remainder


class _Model:
    """Estimates the muscle's activity (its effort) and the powers of EMG and leftover ECG in turn, each from the other.

    The start is a rough estimate of the effort between the beats.
    """

    def __init__(self, bands: Bands, ticks: Ticks) -> None:
        self._ticks, clear = ticks, ticks.clear
        usual = usual_power(bands.power.T, clear)
        self._power, usual = bands.power + EMPTY * usual.max(), usual + EMPTY * usual.max()
        tilt = np.sqrt(np.minimum(bands.centres / ABOVE_ECG, 1) * 1.5)
        self._band_weights = bands.freedom * effort_weights(bands.centres) * tilt
        errors = np.where(ticks.qrs_phases, SIGNIFICANT_IN_QRS, SIGNIFICANT_ELSEWHERE)
        #: By band and cardiac phase: the square of the least leftover ECG power that is significant, in units of one
        #: tick's variance.
        self._thresholds = errors**2 / np.maximum(bands.freedom, 1)[:, None]
        level = rough_level(self._power.T, usual, bands.centres, bands.freedom)
        level = smoothed(level * clear, BROAD) / smoothed(np.where(clear, 1, 1e-9), BROAD)
        self.effort, self.spectrum = as_effort(level, level[clear]), Spectrum(usual, usual / 2)
        #: The mean power of the leftover ECG, by band and cardiac phase, and the same by band and tick.
        self.profile, self.remainder = np.zeros(self._thresholds.shape), np.zeros(self._power.shape)

    def learn_powers(self) -> None:
        ticks, power, other = self._ticks, self._power, REMAINDER_MARGIN * self.remainder
        self.spectrum = muscle_spectrum.fitted(power, self.effort, ticks.clear, self.spectrum, MUSCLE_OUTLIER, other)
        for _ in range(2):
            self._refit_remainder()

    def _refit_remainder(self) -> None:
        """Estimates the leftover ECG's `profile` anew, as the mean power above the muscle's."""
        ticks, (rest, slope) = self._ticks, self.spectrum
        weights, totals = sums = np.zeros((2, *self.profile.shape))
        _sum_by_phase(self._power, self.effort, rest, slope, self.remainder, ticks.phases, ticks.whole, sums)
        weights += 1e-30
        means, chance = totals / weights, self._thresholds * rest[:, None] ** 2 / weights
        # Shrink each mean toward zero, and all the way if it is too few standard errors to be significant.
        self.profile = np.maximum(means - np.divide(chance, means, out=np.zeros_like(means), where=means > 0), 0)
        self.profile[:, 0] = 0  # outside every cardiac cycle, no ECG is left
        self.remainder = self.profile.take(ticks.phases, axis=1)

    def read_effort(self, is_sharp: bool = False) -> None:
        """Estimates the muscle's activity at each tick from the bands' powers, and smooths it.

        A broad window flattens a burst's peak, and a sharp one is noisy. So `is_sharp` moves the estimate toward the
        sharp window's only as far as the bands give evidence for it.
        """
        ticks, (rest, slope) = self._ticks, self.spectrum
        totals, precision, at_best = sums = np.zeros((3, len(self.effort)))
        _sum_readings(self._power, self.effort, rest, slope, self.remainder, self._band_weights, sums)
        readings = totals / precision
        # Ticks near a gap or a spoilt run get a tiny weight, and not zero, so that the weighted means stay defined.
        trusted = precision * np.where(ticks.whole, np.where(ticks.near_lost_sample, 1e-6, 1), 1e-9)
        # Quiet ticks give the most precise estimates, but at full weight they would pull down the ends of each burst.
        weights = trusted / np.sqrt(at_best)

        def averaged(window: float) -> Samples:
            return np.asarray(np.maximum(smoothed(readings * weights, window) / smoothed(weights, window), 0))

        self.effort = broad = averaged(BROAD)
        if is_sharp:
            evidence = smoothed(trusted, SHARP)
            prior = np.minimum(PRIOR_WEIGHT / (broad + 1e-3) ** 2, smoothed(precision, BROAD))
            self.effort = broad + (averaged(SHARP) - broad) * evidence / (evidence + prior)


@kernel
def _sum_readings(
    power: Samples, effort: Samples, rest: Samples, slope: Samples, remainder: Samples, weights: Samples, sums: Samples
) -> None:
    """Adds up three things over the bands, for each tick.

    They are the muscle's activity as a band shows it, times the precision of that; the precision; and the precision
    that there would be with no leftover ECG.
    """
    for k in range(len(rest)):
        at_rest, rise, weight = rest[k], slope[k], weights[k]
        for n in range(len(effort)):
            muscle = at_rest + rise * effort[n]
            own = weight * rise / (muscle + REMAINDER_MARGIN * remainder[k, n]) ** 2
            sums[0, n] += own * (power[k, n] - at_rest)
            sums[1, n] += own * rise
            sums[2, n] += weight * (rise / muscle) ** 2


@kernel
def _sum_by_phase(
    power: Samples,
    effort: Samples,
    rest: Samples,
    slope: Samples,
    remainder: Samples,
    phases: Array,
    whole: Flags,
    sums: Samples,
) -> None:
    """Adds up weights, and the weighted power above the muscle's, by band and phase. Quiet ticks count most."""
    for k in range(len(rest)):
        at_rest, rise = rest[k], slope[k]
        for n in range(len(effort)):
            muscle = at_rest + rise * effort[n]
            expected = muscle + remainder[k, n]
            weight = whole[n] * (at_rest / expected) ** 2
            sums[0, k, phases[n]] += weight
            sums[1, k, phases[n]] += weight * min(power[k, n] - muscle, REMAINDER_OUTLIER * expected)
