from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sigloom.blocks.ecg.removal import muscle_spectrum
from sigloom.blocks.ecg.removal.muscle_spectrum import (
    LOWEST,
    Spectrum,
    as_effort,
    effort_weights,
    rough_level,
    usual_power,
)
from sigloom.blocks.ecg.removal.ticks import Ticks
from sigloom.blocks.ecg.removal.wiener_stage import WienerStage
from sigloom.blocks.numerics.quantiles import quantile
from sigloom.blocks.numerics.segments import add_at
from sigloom.blocks.numerics.smoothing import smoothed
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Array, Flags, Marks, Samples

# The constants in this module were tuned with those of `muscle_model`. Times and frequencies are for a human heart.
#: How many seconds of signal are fitted on each side of a beat.
REACH = 0.09
#: The EMG's level is sampled this many seconds before and after each beat.
SIDE_OFFSET = 0.2
#: The highest frequency that is fitted, in hertz.
HIGHEST = 200
#: The share of `REACH`, at each end of a fitted segment, over which the fit tapers to zero.
TAPERED = 0.3
#: A principal component is kept if its variance is this many times the most that Gaussian noise would give it. The
#: margin is needed because EMG is spikier than Gaussian noise.
NOISE_MARGIN = 2.5
#: In the fit of the EMG's spectrum, a squared DCT coefficient is clipped at this many times its mean, which is 3 σ.
OUTLIER = 9.0
#: The muscle's activity during a beat is a weighted mean of two estimates, from within the beat and from beside it.
#: This is the weight of the estimate from within.
WITHIN_WEIGHT = 0.7


@register("fit_beats")
class FitBeats(WienerStage):
    """Subtracts how each QRS complex differs from its template, as far as the other beats differ in the same ways.

    The beats' cosine transforms are whitened by the EMG's spectrum, which is learnt between them. The basis is each
    group's principal components above the noise edge (1 + √(p/n))², for p dimensions and n beats. A coefficient is
    shrunk by s/(s + v), where s is its variance over the beats, and v is what the EMG adds to it in this beat.
    """

    def estimate(self, ticks: Ticks, beats: Marks) -> tuple[Samples, Samples]:
        signal, rate = ticks.filled, ticks.rate / ticks.speed
        half, lost = max(2, round(REACH * rate)), np.zeros(len(ticks.whole))
        cosines, taper = _cosines(2 * half, min(HIGHEST / rate, 0.45))
        freqs = np.arange(cosines.shape[1]) * ticks.rate / (4 * half)
        places = _with_sides(beats.index, round(SIDE_OFFSET * rate)).clip(0, len(signal) - 1)
        is_whole = ticks.whole[places[1:] // ticks.size]
        if is_whole.sum() < 4:
            return np.zeros(len(signal)), lost
        coefficients = sliding_window_view(np.pad(signal, half, "edge"), 2 * half)[places] @ cosines
        spectrum, efforts = _muscle(coefficients[1:] ** 2, is_whole, freqs)
        # Whiten by the EMG's spectrum at a typical activity. A floor 30 dB down keeps empty frequencies from blowing
        # up.
        usual = spectrum.at(quantile(efforts, 0.4)[None])[0]
        usual += 1e-3 * usual.max()
        waves = coefficients[0] / np.sqrt(usual)
        white = Spectrum(spectrum.rest / usual + 1e-3, spectrum.slope / usual)
        groups = beats.columns.get("group", np.zeros(len(waves)))
        fitted = np.zeros((len(waves), 2 * half))
        for group in np.unique(groups):
            own = groups == group
            noise = white.at(_efforts_within(waves[own], white, efforts[own], freqs))
            basis, variances = _components(waves[own], noise)
            shapes = basis.T * np.sqrt(usual) @ cosines.T * taper
            shrinkage = variances / (variances + noise @ basis**2)
            fitted[own] = shrinkage * (waves[own] @ basis) @ shapes
            energies = shrinkage * (noise * (freqs >= LOWEST) @ basis**2) @ np.sum(shapes**2, axis=1)
            np.add.at(lost, beats.index[own] // ticks.size, energies / ticks.size)
        model = np.zeros(len(signal) + 2 * half)
        add_at(model, beats.index, fitted)
        return model[half:-half], smoothed(lost, 1.0) * ticks.whole


@lru_cache(maxsize=4)
def _cosines(length: int, highest: float) -> tuple[Samples, Samples]:
    """The orthonormal DCT-II basis up to `highest` cycles a sample, as columns, and a window that tapers both ends."""
    times, orders = np.arange(length) + 0.5, np.arange(max(1, int(2 * length * highest)))
    cosines = np.cos(np.pi / length * np.outer(times, orders)) * np.sqrt(np.where(orders == 0, 1, 2) / length)
    from_end = 1 - np.abs(np.linspace(-1, 1, length))
    return cosines, np.sin(np.pi / 2 * np.minimum(from_end / TAPERED, 1)) ** 2


def _with_sides(beats: Array, aside: int) -> Array:
    """Returns three rows of sample indices: the beats, a place before each beat, and a place after each.

    A place is `aside` samples from its beat, or halfway to the neighbouring beat if that is nearer.
    """
    steps = np.minimum(np.diff(beats) // 2, aside)
    return np.array([beats, beats - np.r_[aside, steps], beats + np.r_[steps, aside]])


def _muscle(sides: Samples, is_whole: Flags, freqs: Samples) -> tuple[Spectrum, Samples]:
    """Estimates the EMG's spectrum, and the muscle's activity (its effort) around each beat.

    `sides` holds the power spectra of a segment before and a segment after each beat.
    """
    power, is_whole = sides.reshape(-1, len(freqs)), is_whole.ravel()
    usual = usual_power(power, is_whole)
    level = rough_level(power, usual, freqs)
    efforts, spectrum = as_effort(level, level[is_whole]), Spectrum(usual, usual)
    by_frequency = np.ascontiguousarray(power.T)
    for _ in range(2):
        rough = muscle_spectrum.fitted(by_frequency, efforts, is_whole, spectrum, OUTLIER, 0 * by_frequency)
        spectrum = Spectrum(*(np.exp(smoothed(np.log(each), 1.0)) for each in rough))
    return spectrum, efforts.reshape(2, -1).mean(axis=0)


def _efforts_within(waves: Samples, spectrum: Spectrum, beside: Samples, freqs: Samples) -> Samples:
    """Estimates the muscle's activity during each beat, since a burst of EMG may peak within a beat.

    The estimate from `beside` the beat is corrected by the power that is left once the ECG's components are removed.
    """
    noise = spectrum.at(beside)
    basis, _ = _components(waves, noise)
    free = np.maximum(1 - np.sum(basis**2, axis=1), 0.1)
    left = (waves - waves @ basis @ basis.T) ** 2 / free
    weights = effort_weights(freqs) * free * spectrum.slope / noise**2
    within = np.sum(weights * (left - spectrum.rest), axis=1) / (weights @ spectrum.slope)
    return np.asarray(np.maximum(beside + WITHIN_WEIGHT * (within - beside), 0))


def _components(waves: Samples, noise: Samples) -> tuple[Samples, Samples]:
    """Returns the directions, as orthonormal columns, in which the waves vary more than their `noise` explains.

    The second result is the excess variance in each direction.
    """
    count, size = waves.shape
    # A beat gets less weight if it lies in a burst of EMG, or is very unlike the other beats.
    weights = 1 / np.maximum(noise.mean(axis=1), np.mean(waves**2, axis=1) / 2)
    scale = np.sqrt(weights @ noise)
    values, vectors = np.linalg.eigh((waves.T * weights) @ waves / np.outer(scale, scale))
    basis = np.linalg.qr(vectors[:, values > NOISE_MARGIN * (1 + np.sqrt(size / count)) ** 2] * scale[:, None])[0]
    weights = np.sqrt(weights) / np.sqrt(weights).sum()
    found = waves @ basis
    # The components were fitted to these same beats, so they hold extra noise. The factor 1 + size / count allows for
    # it.
    chance = (1 + size / count) * (basis.T * (weights @ noise)) @ basis
    variances, rotation = np.linalg.eigh((found.T * weights) @ found - chance)
    return basis @ rotation[:, variances > 0], variances[variances > 0]
