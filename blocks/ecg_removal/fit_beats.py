from __future__ import annotations

from functools import lru_cache

import numpy as np

from sigloom.blocks.arithmetic.quantiles import quantile
from sigloom.blocks.cancelling.interpolation import add_at
from sigloom.blocks.ecg_removal.muscle_model import MuscleModel
from sigloom.blocks.ecg_removal.stage import WienerStage
from sigloom.runtime.chunks import Marks, Samples
from sigloom.runtime.registry import register

#: The seconds that are fitted on each side of a beat.
REACH = 0.09
#: The share of that which fades out.
TAPERED = 0.3
#: A component counts if its variance is this many times the most that Gaussian noise would give it. EMG is spikier.
MARGIN = 1.8


@register("fit_beats")
class FitBeats(WienerStage):
    """Subtracts how each QRS complex differs from its template, as far as the other beats differ in the same ways.

    The beats are whitened by the EMG's covariance. The basis is each group's principal components above the noise
    edge (1 + √(p/n))², for p dimensions and n beats. A coefficient is shrunk by s/(s + v), where s is its variance
    over the beats, and v is what the EMG adds to it in this beat.
    """

    def estimate(self, muscle: MuscleModel, rate: float, beats: Marks) -> tuple[Samples, Samples]:
        half, hop = max(2, round(REACH * rate)), muscle.spectrogram.hop
        frames = (beats.index + hop) // hop
        analysis, synthesis, gains = _whitening(muscle, rate, 2 * half, quantile(muscle.emg[frames], 0.4))
        around = beats.index[:, None] + np.arange(-half, half)
        waves = muscle.filled.take(around, mode="clip") @ analysis
        emg, noise = muscle.emg[frames] @ gains, muscle.noise @ gains
        taper = np.sin(np.pi / 2 * np.minimum((1 - np.abs(np.linspace(-1, 1, 2 * half))) / TAPERED, 1)) ** 2
        groups = beats.columns.get("group", np.zeros(len(waves)))
        fitted, lost = np.zeros((len(waves), 2 * half)), np.zeros(len(muscle.emg))
        for group in np.unique(groups):
            own = groups == group
            basis, variances = _components(waves[own], emg[own] + noise)
            shapes = basis.T @ synthesis * taper
            shrinkage = variances / (variances + (emg[own] + noise) @ basis**2)
            fitted[own] = shrinkage * (waves[own] @ basis) @ shapes
            np.add.at(lost, frames[own], shrinkage * (emg[own] @ basis**2) @ np.sum(shapes**2, axis=1) / hop)
        model = np.zeros(len(beats) + 2 * half)
        add_at(model, beats.index, fitted)
        return model[half:-half], lost


def _whitening(muscle: MuscleModel, rate: float, length: int, usual: Samples) -> tuple[Samples, Samples, Samples]:
    """To and from coordinates in which usual EMG and noise are white, and what each bin's power adds to each."""
    cosines, spread, responses = _cosines(length, len(muscle.freqs), muscle.freqs[1] / rate)

    def covariance(power: Samples) -> Samples:
        return np.asarray(np.sum(responses.transpose(0, 2, 1) * (spread @ power) @ responses, axis=0))

    floor = 1e-3 * usual.max() * np.eye(cosines.shape[1])
    emg = covariance(usual)
    total = emg + covariance(muscle.noise) + floor
    # scipy's generalised eigh gives the same, but holds the GIL.
    whitener = np.linalg.inv(np.linalg.cholesky(total))
    vectors = whitener.T @ np.linalg.eigh(whitener @ emg @ whitener.T)[1]
    return cosines @ vectors, vectors.T @ total @ cosines.T, spread.T @ np.sum((responses @ vectors) ** 2, 0)


@lru_cache(maxsize=4)
def _cosines(length: int, bins: int, spacing: float) -> tuple[Samples, Samples, Samples]:
    """A basis for the band of the bins, what spreads the bins onto a finer grid, and the basis's responses there."""
    times, orders = np.arange(length) + 0.5, np.arange(max(1, int(2 * length * (bins - 1) * spacing)))
    cosines = np.cos(np.pi / length * np.outer(times, orders)) * np.sqrt((2 - (orders == 0)) / length)
    # On the bins alone, the covariance would wrap round, and tie a beat's two ends together.
    places = np.arange(2 * bins - 1) / 2
    spread = np.maximum(1 - np.abs(places[:, None] - np.arange(bins)), 0)
    turns = 2 * np.pi * spacing * np.outer(places, times)
    return cosines, spread, np.stack((np.cos(turns), np.sin(turns))) @ cosines * np.sqrt(spacing)


def _components(waves: Samples, noise: Samples) -> tuple[Samples, Samples]:
    """Orthonormal columns along which the waves vary by more than their `noise`, and by how much more."""
    count, size = waves.shape
    noise = noise + 1e-3
    # A beat counts less if it lies in a burst, or is far from all the rest.
    weights = 1 / np.maximum(noise.mean(axis=1), np.mean(waves**2, axis=1) / 2)
    scale = np.sqrt(weights @ noise)
    values, vectors = np.linalg.eigh((waves.T * weights) @ waves / np.outer(scale, scale))
    basis = np.linalg.qr(vectors[:, values > MARGIN * (1 + np.sqrt(size / count)) ** 2] * scale[:, None])[0]
    weights = np.sqrt(weights) / np.sqrt(weights).sum()
    found = waves @ basis
    # Components that were picked from these very beats hold more than their share of the noise.
    chance = (1 + size / count) * (basis.T * (weights @ noise)) @ basis
    variances, turned = np.linalg.eigh((found.T * weights) @ found - chance)
    return basis @ turned[:, variances > 0], variances[variances > 0]
