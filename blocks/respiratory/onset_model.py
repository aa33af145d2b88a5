"""Where a burst of EMG leaves its rest, as the mean of a posterior over all onsets and many shapes of rise.

The constants were tuned on simulated bursts.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from sigloom.runtime.contract.kernels import kernel
from sigloom.runtime.data.chunks import Array, Samples

#: The rise times that are tried, in seconds from the onset to the top.
RISE_TIMES = np.r_[0.005, 0.05, np.geomspace(0.12, 3, 12)]
#: The power is clipped at this many times the burst's smoothed peak, so that a click is not taken for an onset.
OUTLIER = 6
#: The resting power is the mean over the points whose smoothed power is within this factor of its minimum.
REST_FACTOR = 1.35
#: An onset whose log-likelihood lies this far below the best is negligible.
NEGLIGIBLE = 8


@lru_cache(maxsize=2)
def rise_shapes(rate: float, seconds: float) -> Samples:
    """The rising edges that are tried, as power relative to the peak. Each row is one shape, from its onset on."""
    since_onset = np.arange(round(seconds * rate) + 3) + 0.5
    climbed = np.minimum(since_onset / (rate * RISE_TIMES[:, None]), 1)
    return np.vstack((climbed**2, climbed))


@kernel
def onsets_of(power: Samples, starts: Array, stops: Array, steps: Array, shapes: Samples, window: Samples) -> Samples:
    """The onset in each run of `power` that leads from rest to a peak, or NaN if the run is empty or has a zero.

    A run's points are averaged `steps` at a time, which must leave no more than a shape has. `window` smooths them.
    """
    found = np.empty(len(starts))
    for number in range(len(starts)):
        run, step = power[starts[number] : max(starts[number], stops[number])], steps[number]
        found[number], is_whole = np.nan, 0 < step <= len(run)
        for n in range(len(run)):
            is_whole &= run[n] != 0
        if is_whole:
            means = np.zeros(len(run) // step)
            for n in range(len(means) * step):
                means[n // step] += run[n] / step
            rest, top = _rest_and_top(means, window)
            for n in range(len(means)):
                means[n] = min(means[n], OUTLIER * top) / rest
            fits = _log_likelihoods(means, shapes, max(top / rest - 1, 0.1))
            # Each point is taken as the mean power of `step` independent complex values, one for each 10 ms.
            found[number] = starts[number] + step * _posterior_mean(fits, step)
    return found


def _rest_and_top(power: Samples, window: Samples) -> tuple[float, float]:
    """The resting power, and the peak of the smoothed power, which is mirrored at its ends."""
    count, level, mirrored = len(power), np.zeros(len(power)), np.empty(len(power) + len(window))
    for n in range(len(mirrored)):
        place = (n - len(window) // 2) % (2 * count)
        mirrored[n] = power[min(place, 2 * count - 1 - place)]
    for k in range(len(window)):
        for n in range(count):
            level[n] += window[k] * mirrored[k + n]
    least, top, total, resting = np.inf, 0.0, 0.0, 0
    for n in range(count):
        least, top = min(least, level[n]), max(top, level[n])
    for n in range(count):
        if level[n] <= REST_FACTOR * least:
            total, resting = total + power[n], resting + 1
    return total / resting, top


def _log_likelihoods(relative: Samples, shapes: Samples, rise: float) -> Samples:
    """By shape and onset, against there being no burst. `relative` is the power over that at rest.

    A shape expects a gain of 1 + `rise` × its value, and a point then adds (1 − 1/gain) × relative − ln(gain).
    """
    count, on_top, log_on_top = len(relative), 1 + rise, np.log(1 + rise)
    fits, later_total = np.empty((len(shapes), count)), np.zeros(count + 1)
    padded, shortfalls = np.zeros(count + 3), np.zeros(count + 3)
    for n in range(count - 1, -1, -1):
        padded[n], later_total[n] = relative[n], later_total[n + 1] + relative[n]
    for shape in range(len(shapes)):
        # Weigh every point as on top at first. Then only those of the climb need a correction.
        cost, climb = 0.0, 0
        for lag in range(count):
            gain, onset = 1 + rise * shapes[shape, lag], count - 1 - lag
            if gain < on_top:
                cost, climb, shortfalls[lag] = cost + np.log(gain), lag + 1, 1 / gain - 1 / on_top
            else:
                cost, shortfalls[lag] = cost + log_on_top, 0.0
            fits[shape, onset] = (1 - 1 / on_top) * later_total[onset] - cost
        for lag in range(0, climb, 4):  # four at a time, as short loops are slow to start
            a, b, c, d, x = shortfalls[lag], shortfalls[lag + 1], shortfalls[lag + 2], shortfalls[lag + 3], padded[lag:]
            for onset in range(count - lag):
                fits[shape, onset] -= a * x[onset] + b * x[onset + 1] + c * x[onset + 2] + d * x[onset + 3]
    return fits


def _posterior_mean(fits: Samples, freedom: int) -> float:
    best, total, moment = -np.inf, 0.0, 0.0
    for shape in range(len(fits)):
        for onset in range(fits.shape[1]):
            best = fits[shape, onset] if fits[shape, onset] > best else best
    for shape in range(len(fits)):
        for onset in range(fits.shape[1]):
            below_best = freedom * (best - fits[shape, onset])
            if below_best < NEGLIGIBLE:
                likelihood = np.exp(-below_best)
                total, moment = total + likelihood, moment + onset * likelihood
    return moment / total
