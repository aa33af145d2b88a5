from __future__ import annotations

import numpy as np

from sigloom.blocks.arithmetic.quantiles import median
from sigloom.blocks.ecg_removal.muscle_model import CLEAR, MuscleModel
from sigloom.blocks.ecg_removal.stage import WienerStage
from sigloom.blocks.ecg_removal.upper_band import EDGE
from sigloom.runtime.chunks import Array, Marks, Samples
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
    size is learnt, near beats and between them, so a band that shows none is left alone. Above 200 Hz there is one
    band, whose remainder is the median over the beats at each place in the cycle.
    """

    def estimate(self, muscle: MuscleModel, rate: float, beats: Marks) -> tuple[Samples, Samples]:
        unit, near = median(muscle.emg[muscle.whole][::8].max(axis=1)), muscle.distance < CLEAR
        power, emg, shares = _blurred(muscle.power, unit), _blurred(muscle.emg, unit), np.zeros(muscle.emg.shape)
        # Between beats there is no ECG in the level's own band.
        for frames, bins in ((near, len(muscle.freqs)), (~near, int(np.searchsorted(muscle.freqs, EDGE)))):
            _fill_shares(shares, power[:bins], emg, np.flatnonzero(frames), SIZES)
        lost = np.einsum("fb,fb->f", shares, muscle.emg) * 2 * muscle.freqs[1] / rate
        view = muscle.spectrogram
        model = view.signal(view.spectra * shares)
        if (above := muscle.upper_band.ecg_shares(len(model))) is not None:
            model += above * (muscle.filled - view.signal(view.spectra))
        return model, lost


@kernel
def _blurred(powers: Samples, unit: float) -> Samples:
    """Averaged with the neighbours in time and in frequency, and turned to a row for each bin."""
    frames, bins = powers.shape
    blurred, row = np.empty((bins, frames)), np.empty(bins + 2)
    for frame in range(frames):
        for k in range(bins):
            row[k + 1] = powers[max(frame - 1, 0), k] + 2 * powers[frame, k] + powers[min(frame + 1, frames - 1), k]
        row[0], row[-1] = row[1], row[-2]
        for k in range(bins):
            blurred[k, frame] = (row[k] + 2 * row[k + 1] + row[k + 2]) * (1 / 16 / unit)
    return blurred


@kernel
def _fill_shares(shares: Samples, power: Samples, emg: Samples, frames: Array, sizes: Samples) -> None:
    """The expected R/(E + R) in `frames`. Each bin's prior over the `sizes` comes from expectation-maximisation.

    A blurred power is worth two independent values, about a mean V = E + R that is itself a little uncertain. So it
    follows an F law, whose likelihood is V¹⁴/(V + power/7)¹⁶.
    """
    likelihoods, over_total = np.empty((len(sizes), len(frames))), np.empty((len(sizes), len(frames)))
    for k in range(len(power) if len(frames) else 0):
        observed, expected = power[k][frames] / 7, emg[k][frames]
        for size in range(len(sizes)):
            for n in range(len(frames)):
                total = expected[n] + sizes[size]
                inverse = 1 / (total + observed[n])
                over_total[size, n] = (total * inverse + 1e-12) ** 13 * inverse**3
                likelihoods[size, n] = over_total[size, n] * total
        sample = likelihoods[:, :: 1 + len(frames) // FRAMES].copy()
        # Small remainders are hard to tell from none, so the rounds start from a belief in none.
        prior = np.where(sizes > 0, 1.0, 30.0)
        for _ in range(ROUNDS):
            prior = prior * (sample @ (1 / (prior @ sample))) / sample.shape[1] + 1e-4
        shares[:, k][frames] = (prior * sizes) @ over_total / (prior @ likelihoods)
