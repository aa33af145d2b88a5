from __future__ import annotations

import numpy as np

from sigloom.blocks.ecg_removal.muscle_model import CLEAR, LEVEL_FROM, MuscleModel
from sigloom.blocks.ecg_removal.stage import WienerStage
from sigloom.runtime.chunks import Marks, Samples
from sigloom.runtime.kernels import kernel
from sigloom.runtime.registry import register

#: The powers that a remainder may have, over the usual power at the peak of the EMG's spectrum.
SIZES = np.r_[0, 4.0 ** np.arange(-2, 8)]
#: A prior is learnt in so many rounds, from about so many frames.
ROUNDS, FRAMES = 10, 500


@register("suppress_remainder")
class SuppressRemainder(WienerStage):
    """Turns down each band, at each moment, by how far it exceeds what the EMG would put there.

    A Wiener gain E/(E + R), averaged over what the remainder R may be. How often each band has a remainder of each
    size is learnt, near beats and between them, so a band that shows none is left alone.
    """

    needs_all_frames = True

    def estimate(self, muscle: MuscleModel, rate: float, beats: Marks) -> tuple[Samples, Samples]:
        unit = np.median(muscle.emg[muscle.whole].max(axis=1))
        power, emg = (_blurred(each / unit) for each in (muscle.power, muscle.emg))
        shares = np.zeros_like(muscle.power)
        near = muscle.distance < CLEAR
        for frames, bins in ((near, len(muscle.freqs)), (~near, np.searchsorted(muscle.freqs, LEVEL_FROM))):
            if frames.any():
                shares[frames, :bins] = _remainder_shares(power[:bins, frames], emg[:bins, frames]).T
        lost = np.sum(shares * muscle.emg, axis=1) * 2 * muscle.freqs[1] / rate
        return muscle.spectrogram.signal(muscle.spectra * shares), lost


def _blurred(powers: Samples) -> Samples:
    """Averaged with the neighbours in time and in frequency, and turned to a row for each bin."""
    padded = np.pad(powers, 1, "edge")
    in_time = padded[:-2] + 2 * padded[1:-1] + padded[2:]
    return np.asarray((in_time[:, :-2] + 2 * in_time[:, 1:-1] + in_time[:, 2:]).T / 16)


def _remainder_shares(power: Samples, emg: Samples) -> Samples:
    """The expected R/(E + R) by bin and frame. Each bin's prior over `SIZES` comes from expectation-maximisation."""
    shares = np.empty(power.shape)
    for row, observed, expected in zip(shares, power, emg, strict=True):
        precisions = 1 / (expected + SIZES[:, None])
        # A blurred power is worth two independent values, so it follows a gamma law of that order.
        likelihoods = np.exp(np.maximum(-2 * observed * precisions, -600)) * precisions**2
        row[:] = _posterior(likelihoods, precisions, SIZES)
    return shares


@kernel
def _posterior(likelihoods: Samples, precisions: Samples, sizes: Samples) -> Samples:
    sample = likelihoods[:, :: 1 + likelihoods.shape[1] // FRAMES].copy()
    # Small remainders are hard to tell from none, so the rounds start from a belief in none.
    prior = np.where(sizes > 0, 1.0, 30.0)
    for _ in range(ROUNDS):
        prior = prior * (sample @ (1 / (prior @ sample))) / sample.shape[1] + 1e-4
    return np.asarray((prior * sizes) @ (likelihoods * precisions) / (prior @ likelihoods))
