from __future__ import annotations

import numpy as np

from sigloom.blocks.ecg.removal.bands import Bands
from sigloom.blocks.ecg.removal.muscle_model import expected_powers
from sigloom.blocks.ecg.removal.ticks import Ticks
from sigloom.blocks.ecg.removal.wiener_stage import WienerStage
from sigloom.runtime.contract.kernels import kernel, summed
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
        shares = _ecg_shares(bands.power / muscle, remainder / muscle)
        return bands.signal(shares), bands.total(shares * muscle) * ticks.whole


def _ecg_shares(power: Samples, remainder: Samples) -> Samples:
    """Returns the ECG's expected share of the power, R/(1 + R), by band and tick.

    R is the leftover ECG's power. Like both arguments, it is relative to the muscle's power. R is one of `SIZES` times
    its mean, `remainder`, and each band's prior over the sizes comes from expectation-maximisation.
    """
    shares = np.zeros_like(power)
    for observed, means, share in zip(power, remainder, shares, strict=True):
        if len(ticks := np.flatnonzero(means > 0)):
            share[ticks] = _shares_in_band(observed[ticks], means[ticks], SIZES)
    return shares


def _likelihood(power: float, total: float) -> float:
    """The likelihood of an observed `power`, if its mean is `total`, divided by `total`.

    A power is worth two independent values, about a mean V that is itself a little uncertain. So it follows an F
    distribution, with the likelihood V⁸/(V + power/4)¹⁰.
    """
    inverse = 1 / (total + power / 4)
    return (total * inverse + 1e-12) ** 7 * inverse**3


@kernel
def _shares_in_band(power: Samples, means: Samples, sizes: Samples) -> Samples:
    every = 1 + len(power) // EM_TICKS
    count = -(-len(power) // every)
    prior, likelihoods, weights = np.empty(len(sizes)), np.empty((len(sizes), count)), np.empty(count)
    for k in range(len(sizes)):
        prior[k] = 1.0
        for n in range(count):
            total = 1 + sizes[k] * means[n * every]
            likelihoods[k, n] = total * _likelihood(power[n * every], total)
    all_weights = 0.0
    for n in range(count):  # a tick weighs more in the prior if its leftover ECG would stand out from the EMG
        weights[n] = means[n * every] / (1 + means[n * every])
        all_weights = summed(all_weights, weights[n])
    for _ in range(EM_ROUNDS):
        ratios = np.zeros(count)
        for k in range(len(sizes)):
            for n in range(count):
                ratios[n] += prior[k] * likelihoods[k, n]
        for n in range(count):
            ratios[n] = weights[n] / ratios[n]
        for k in range(len(sizes)):
            support = 0.0
            for n in range(count):
                support = summed(support, likelihoods[k, n] * ratios[n])
            prior[k] = prior[k] * support / all_weights + 1e-4
    shares, evidence = np.zeros(len(power)), np.zeros(len(power))
    for k in range(len(sizes)):
        for n in range(len(power)):
            leftover = sizes[k] * means[n]
            posterior = prior[k] * _likelihood(power[n], 1 + leftover)
            shares[n] += posterior * leftover
            evidence[n] += posterior * (1 + leftover)
    for n in range(len(power)):
        shares[n] /= evidence[n]
    return shares
