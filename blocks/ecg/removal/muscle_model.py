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
from sigloom.blocks.ecg.removal.ticks import Ticks, smoothed
from sigloom.runtime.contract.kernels import kernel
from sigloom.runtime.data.chunks import Array, Samples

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
    """Returns two expected powers by tick and band: of the EMG and amplifier noise, and of the ECG and artefacts."""
    model = _Model(bands, ticks)
    model.learn_powers()
    model.read_effort()
    model.read_effort()
    model.learn_powers()
    model.read_effort()
    model.read_effort(is_sharp=True)
    muscle, slow = slow_artefacts(model.spectrum, model.profile.max(axis=0), bands.centres)
    return muscle.at(model.effort), slow.at(model.effort) + model.profile[ticks.phases]


class _Model:
    """Estimates the muscle's activity (its effort) and the powers of EMG and leftover ECG in turn, each from the other.

    The start is a rough estimate of the effort between the beats.
    """

    def __init__(self, bands: Bands, ticks: Ticks) -> None:
        self._ticks, clear = ticks, ticks.clear
        usual = usual_power(bands.power[clear])
        self._power, usual = bands.power + EMPTY * usual.max(), usual + EMPTY * usual.max()
        tilt = np.sqrt(np.minimum(bands.centres / ABOVE_ECG, 1) * 1.5)
        self._band_weights = bands.freedom * effort_weights(bands.centres) * tilt
        errors = np.where(ticks.qrs_phases, SIGNIFICANT_IN_QRS, SIGNIFICANT_ELSEWHERE)
        #: By cardiac phase and band: the square of the least leftover ECG power that is significant, in units of one
        #: tick's variance.
        self._thresholds = errors[:, None] ** 2 / np.maximum(bands.freedom, 1)
        level = rough_level(self._power, usual, bands.centres, bands.freedom)
        level = smoothed(level * clear, BROAD) / smoothed(np.where(clear, 1, 1e-9), BROAD)
        self.effort, self.spectrum = as_effort(level, level[clear]), Spectrum(usual, usual / 2)
        #: The mean power of the leftover ECG, by cardiac phase and band.
        self.profile = np.zeros(self._thresholds.shape)

    def learn_powers(self) -> None:
        ticks, power, clear = self._ticks, self._power, self._ticks.clear
        other = REMAINDER_MARGIN * self.profile[ticks.phases[clear]]
        self.spectrum = muscle_spectrum.fitted(power[clear], self.effort[clear], self.spectrum, MUSCLE_OUTLIER, other)
        rest, slope = self.spectrum
        whole = ticks.whole.astype(float)
        for _ in range(2):
            _refit_remainder(power, self.effort, rest, slope, self.profile, ticks.phases, whole, self._thresholds)

    def read_effort(self, is_sharp: bool = False) -> None:
        """Estimates the muscle's activity at each tick from the bands' powers, and smooths it.

        A broad window flattens a burst's peak, and a sharp one is noisy. So `is_sharp` moves the estimate toward the
        sharp window's only as far as the bands give evidence for it.
        """
        ticks, (rest, slope) = self._ticks, self.spectrum
        readings, precision, at_best = _readings(
            self._power, self.effort, rest, slope, self.profile, ticks.phases, self._band_weights
        )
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
def _readings(
    power: Samples, effort: Samples, rest: Samples, slope: Samples, profile: Samples, phases: Array, weights: Samples
) -> Samples:
    """Returns three rows with a value for each tick.

    They are the muscle's activity as the bands show it, the precision of that estimate, and the precision that it would
    have with no leftover ECG.
    """
    found, band_weight, at_best = np.empty((3, len(effort))), np.empty(len(rest)), np.empty(len(rest))
    for n, x in enumerate(effort):
        remainder, total, precision, best = profile[phases[n]], 0.0, 0.0, 0.0
        for k in range(len(rest)):
            band_weight[k] = weights[k] * slope[k] / (rest[k] + slope[k] * x + REMAINDER_MARGIN * remainder[k]) ** 2
            at_best[k] = weights[k] * slope[k] / (rest[k] + slope[k] * x) ** 2
        for k in range(len(rest)):
            total += band_weight[k] * (power[n, k] - rest[k])
            precision += band_weight[k] * slope[k]
            best += at_best[k] * slope[k]
        found[0, n], found[1, n], found[2, n] = total / precision, precision, best
    return found


@kernel
def _refit_remainder(
    power: Samples,
    effort: Samples,
    rest: Samples,
    slope: Samples,
    profile: Samples,
    phases: Array,
    whole: Samples,
    thresholds: Samples,
) -> None:
    """Estimates the leftover ECG's `profile` anew, as the mean power above the muscle's, by cardiac phase and band.

    Ticks with little EMG count most. Phase 0, which is outside every cardiac cycle, has no leftover ECG.
    """
    weights, totals = np.zeros(profile.shape), np.zeros(profile.shape)
    for n, x in enumerate(effort):
        known, weight, total = profile[phases[n]], weights[phases[n]], totals[phases[n]]
        for k in range(len(rest)):
            muscle = rest[k] + slope[k] * x
            own = whole[n] * (rest[k] / (muscle + known[k])) ** 2
            weight[k] += own
            total[k] += own * min(power[n, k] - muscle, REMAINDER_OUTLIER * (muscle + known[k]))
    for phase in range(1, len(profile)):
        for k in range(len(rest)):
            mean = totals[phase, k] / (weights[phase, k] + 1e-30)
            chance = thresholds[phase, k] * rest[k] ** 2 / (weights[phase, k] + 1e-30)
            # Shrink the mean toward zero, and all the way if it is too few standard errors to be significant.
            profile[phase, k] = max(mean - chance / mean, 0.0) if mean > 0 else 0.0
