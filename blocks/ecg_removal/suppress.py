from __future__ import annotations

import numpy as np

from sigloom.blocks.ecg_removal.muscle_model import CLEAR, LEVEL_FROM, MuscleModel, smoothed
from sigloom.blocks.ecg_removal.stage import WienerStage
from sigloom.runtime.chunks import Marks, Samples
from sigloom.runtime.registry import register

#: The powers that a remainder may have, over the usual power at the peak of the EMG's spectrum.
SIZES = np.r_[0, 4.0 ** np.arange(-2, 8)]
#: How many independent values a bin's power counts as, once it is averaged with its neighbours.
FREEDOM = 2
ROUNDS = 10


@register("suppress_remainder")
class SuppressRemainder(WienerStage):
    """Turns down each band, at each moment, by how far it exceeds what the EMG would put there.

    A Wiener gain E/(E + R), averaged over what the remainder R may be. How often each band has a remainder of each
    size is learnt, near beats and between them, so a band that shows none is left alone.
    """

    def estimate(self, muscle: MuscleModel, rate: float, beats: Marks) -> tuple[Samples, Samples]:
        unit = np.median(muscle.emg[muscle.whole], axis=0).max()
        power, emg = (smoothed(smoothed(each / unit, 3), 3, axis=1) for each in (muscle.power, muscle.emg))
        shares = np.zeros_like(power)
        near = muscle.distance < CLEAR
        for frames, bins in ((near, len(muscle.freqs)), (~near, np.searchsorted(muscle.freqs, LEVEL_FROM))):
            if frames.any():
                shares[frames, :bins] = _remainder_shares(power[frames, :bins].T, emg[frames, :bins].T).T
        view = muscle.spectrogram
        lost = np.sum(shares * muscle.emg, axis=1) * 2 * muscle.freqs[1] / rate
        return view.signal(view.spectra[:, : len(muscle.freqs)] * shares), lost


def _remainder_shares(power: Samples, emg: Samples) -> Samples:
    """The expected R/(E + R) by bin and frame. Each bin's prior over `SIZES` comes from expectation-maximisation."""
    totals = emg[:, None, :] + SIZES[:, None]
    likelihoods = -FREEDOM * (np.log(totals) + power[:, None, :] / totals)
    likelihoods = np.exp(likelihoods - likelihoods.max(axis=1, keepdims=True))
    prior = np.ones((len(power), 1, len(SIZES)))
    for _ in range(ROUNDS):
        prior = prior * (1 / (prior @ likelihoods) @ likelihoods.transpose(0, 2, 1)) / power.shape[1] + 1e-4
    return np.asarray((prior * SIZES @ (likelihoods / totals)) / (prior @ likelihoods))[:, 0]
