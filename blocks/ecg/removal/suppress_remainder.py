from __future__ import annotations

import numpy as np

from sigloom.blocks.ecg.removal.bands import Bands
from sigloom.blocks.ecg.removal.muscle_model import expected_powers
from sigloom.blocks.ecg.removal.ticks import Ticks
from sigloom.blocks.ecg.removal.wiener_stage import WienerStage
from sigloom.runtime.contract.kernels import kernel
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Marks, Samples

# The constants in this module were tuned with those of `muscle_model`.
#: The powers that the leftover ECG may have at any one moment, as multiples of its mean power.
SIZES = np.array([0, 0.2, 1, 4, 16, 64, 512])
#: How many rounds of expectation-maximisation are run to learn how often each of `SIZES` occurs.
EM_ROUNDS = 5
#: For speed, expectation-maximisation uses at most this many ticks (time steps), evenly spaced.
EM_TICKS = 1000


@register("suppress_remainder")
class SuppressRemainder(WienerStage):
    """Turns down what is left of the ECG, in the bands and at the places in the heart's cycle that show some.

    Each band's power is modelled as rest + slope × effort + remainder, all learnt from the signal. The gain is
    Wiener's, E/(E + R), for the muscle's expected power E, averaged over the sizes that the remainder R may have.
    Outside the heart's cycle, only what lies below 35 Hz and does not swell with the muscle is turned down.
    """

    def estimate(self, ticks: Ticks, beats: Marks) -> tuple[Samples, Samples]:
        bands = Bands(ticks.filled, ticks.rate, ticks.size)
        muscle, remainder = expected_powers(bands, ticks)
        shares = _ecg_shares(bands.power / muscle, remainder / muscle, SIZES)
        return bands.signal(shares), bands.total(shares * muscle) * ticks.whole


def _ecg_shares(power: Samples, remainder: Samples, sizes: Samples) -> Samples:
    """Returns the ECG's expected share of the power, R/(1 + R), by tick and band.

    R is the leftover ECG's power. Like both arguments, it is relative to the muscle's power. R is one of `sizes` times
    its mean, `remainder`, and each band's prior over the sizes comes from expectation-maximisation.

    An observed power is worth two independent values, about a mean V = 1 + R that is itself a little uncertain. So it
    follows an F distribution, with the likelihood V⁸/(V + power/4)¹⁰.
    """
    shares = np.zeros_like(power)
    for k in range(power.shape[1]):
        ticks = np.flatnonzero(remainder[:, k] > 0)
        if len(ticks):
            mean, (likelihoods, over_total) = remainder[ticks, k], np.empty((2, len(sizes), len(ticks)))
            _fill_likelihoods(power[ticks, k] / 4, mean, sizes, likelihoods, over_total)
            every = 1 + len(ticks) // EM_TICKS
            sample = likelihoods[:, ::every].copy()
            # A tick gets more weight in the prior if its leftover ECG would stand out from the EMG.
            weights = mean[::every] / (1 + mean[::every])
            prior, weights = np.ones(len(sizes)), weights / weights.sum()
            for _ in range(EM_ROUNDS):
                prior = prior * (sample @ (weights / (prior @ sample))) + 1e-4
            shares[ticks, k] = mean * ((prior * sizes) @ over_total) / (prior @ likelihoods)
    return shares


@kernel
def _fill_likelihoods(
    observed: Samples, mean: Samples, sizes: Samples, likelihoods: Samples, over_total: Samples
) -> None:
    """By size and tick: the likelihood, and that over V."""
    for size in range(len(sizes)):
        for n in range(len(mean)):
            total = 1 + sizes[size] * mean[n]
            inverse = 1 / (total + observed[n])
            over_total[size, n] = (total * inverse + 1e-12) ** 7 * inverse**3
            likelihoods[size, n] = over_total[size, n] * total
