from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np
import scipy

from sigloom.blocks.numerics.mean_squares import mean_squares
from sigloom.blocks.respiratory.breath_table import MoreColumns, burst_limits, working_step
from sigloom.runtime.contract.block import Context, Inputs, Port
from sigloom.runtime.contract.corrections import CORRECTED
from sigloom.runtime.contract.kernels import kernel
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Array, Marks, Samples, bridged
from sigloom.runtime.data.wires import Column

# The constants in this module were tuned on simulated bursts.
#: A burst is active where its smoothed power has risen by this share of its range.
ACTIVE_SHARE = 0.05
#: An edge is sought up to this many seconds outside the burst's active part.
SEARCH_OUTSIDE = 0.8
#: The seconds of a burst that the onset model covers. A longer burst is decimated until it fits.
FIT_LENGTH = 2.0
#: The standard deviation, in seconds, of the Gaussian that smooths the power before a burst's top is found.
SMOOTHING = 0.07
#: The rise times that are tried, in seconds from the onset to the top.
RISE_TIMES = np.r_[0.005, 0.05, np.geomspace(0.12, 3, 12)]
#: The power is clipped at this many times the burst's smoothed peak, so that a click is not taken for an onset.
OUTLIER = 6
#: The resting power is the mean over the points whose smoothed power is within this factor of its minimum.
REST_FACTOR = 1.35


@register("burst_edges")
class BurstEdges(MoreColumns):
    """Moves each breath's `onset` and `offset` to where the EMG itself leaves its rest, and comes back to it.

    An envelope starts half its window early, and a threshold late. Here the EMG's amplitude is fitted as a climb from
    rest to the burst's top, as a line or as a square root, in any time from none to seconds. The onset is the mean of
    its posterior over all those shapes. The offset is found in the same way, in reversed time. The columns
    `time_to_peak`, `slope` and `rate` are updated to match.
    """

    inputs = (Port("breaths", "table"), Port("emg"))
    overlap = 36  # in seconds, so that a third of it holds a slow breath and the quiet before it

    def columns(self, inputs: Inputs) -> Sequence[Column]:
        return ()

    def values(self, context: Context, start: int, breaths: Marks, emg: Samples) -> Mapping[str, Array]:
        step, given = working_step(context.rate), breaths.columns
        rough = -(-burst_limits(breaths, start, context.rate) // step)
        begins, ends = step * _edges(bridged(mean_squares(emg, step), 2), context.rate / step, rough).T
        is_users = given.get(CORRECTED.name, False)  # a breath that the user added keeps its edges
        onset = np.where(is_users, given["onset"], (start + np.minimum(begins, breaths.index)) / context.rate)
        offset = np.where(is_users, given["offset"], (start + np.maximum(ends, breaths.index + 1)) / context.rate)
        rise = (start + breaths.index) / context.rate - onset
        found = {
            "onset": onset,
            "offset": offset,
            "time_to_peak": rise,
            "slope": given["amplitude"] / np.where(rise > 0, rise, np.nan),
            "rate": np.where(np.isnan(given.get("rate", onset)), np.nan, 60 / np.diff(onset, prepend=np.nan)),
        }
        return {name: values for name, values in found.items() if name in given}


def _edges(power: Samples, rate: float, rough: Array) -> Samples:
    """Refines each burst's `rough` onset and offset, as indices into `power`.

    An edge next to a gap or an end is kept.
    """
    is_dead = ~(power > 1e-9 * np.nanmean(power))
    power = np.where(is_dead, 0, power)
    radius = round(3 * SMOOTHING * rate)
    bell = np.exp(-0.5 * (np.arange(-radius, radius + 1) / (SMOOTHING * rate)) ** 2)

    def smoothed(values: Samples) -> Samples:
        return np.asarray(scipy.ndimage.correlate1d(values, bell / bell.sum()))

    level = smoothed(power)
    # Neighbouring bursts split the quiet between them at its middle.
    bounds = np.r_[0, (rough[1:, 0] + rough[:-1, 1]) // 2, len(power)]
    found, shapes = rough.astype(float), _shapes(rate)

    def onset(points: Array, step: int) -> float:
        """The onset's position within `points`, indices that run from rest to the peak and are averaged `step` at a
        time.
        """
        means = power[points[: len(points) // step * step]].reshape(-1, step).mean(axis=1)
        return step * _onset(means, smoothed(means), shapes, step)

    for row, low, (first, stop), high in zip(found, bounds, rough, bounds[1:], strict=False):
        if stop > first:
            # The search range comes from the EMG's power and not from the envelope, whose window would shift it.
            own = level[first:stop]
            top = first + int(own.argmax())
            active = first + np.flatnonzero(own - own.min() >= ACTIVE_SHARE * np.ptp(own))
            step = -(-len(active) // round(FIT_LENGTH * rate))
            outside, reach = step * round(SEARCH_OUTSIDE * rate), step * shapes.shape[1] - 1
            rising = np.arange(max(low, active[0] - outside, top - reach), top + 1)
            falling = np.arange(top, min(high, active[-1] + outside, top + reach))
            if first > 0 and len(rising) >= step and not is_dead[rising].any():
                row[0] = rising[0] + onset(rising, step)
            if stop < len(power) and len(falling) >= step and not is_dead[falling].any():
                row[1] = falling[-1] + 1 - onset(falling[::-1], step)
    return found


@lru_cache(maxsize=2)
def _shapes(rate: float) -> Samples:
    """The rising edges that are tried, as power relative to the peak. Each row is one shape, from its onset on."""
    since_onset = np.arange(round((SEARCH_OUTSIDE + FIT_LENGTH) * rate) + 3) + 0.5
    climbed = np.minimum(since_onset / (rate * RISE_TIMES[:, None]), 1)
    return np.vstack((climbed**2, climbed))


def _onset(power: Samples, level: Samples, shapes: Samples, freedom: int) -> float:
    """The posterior mean of the onset, in points from the start of `power`.

    Each point is taken as the mean power of `freedom` independent complex values, one for each 10 ms.
    """
    fits = np.empty((len(shapes), len(power)))
    _fit_shapes(power, level, shapes, np.empty((2, len(power))), fits)
    return _mean_onset(fits, freedom)


@kernel
def _fit_shapes(power: Samples, level: Samples, shapes: Samples, room: Samples, fits: Samples) -> None:
    """Fills `fits` with the log-likelihood ratio of each shape and onset, against there being no burst."""
    count, least, top, rest, resting = len(power), np.inf, 0.0, 0.0, 0
    for n in range(count):
        least, top = min(least, level[n]), max(top, level[n])
    for n in range(count):
        if level[n] <= REST_FACTOR * least:
            rest, resting = rest + power[n], resting + 1
    rest /= resting
    rise, relative, on_top = max(top / rest - 1, 0.1), room[0], room[1]
    # Once a shape has reached the top, every later point adds the same term, so those are summed once for all.
    total, cost_on_top = 0.0, np.log(1 + rise)
    for n in range(count - 1, -1, -1):
        relative[n] = min(power[n], OUTLIER * top) / rest
        total += rise / (1 + rise) * relative[n] - cost_on_top
        on_top[n] = total
    for shape in range(len(shapes)):
        own, climb = fits[shape], 0
        while climb < count and shapes[shape, climb] < 1:
            climb += 1
        for onset in range(count):
            own[onset] = on_top[onset + climb] if onset + climb < count else 0.0
        for lag in range(climb):
            gain, later = 1 + rise * shapes[shape, lag], relative[lag:]
            share, cost = 1 - 1 / gain, np.log(gain)
            for onset in range(len(later)):
                own[onset] += share * later[onset] - cost


@kernel
def _mean_onset(fits: Samples, freedom: int) -> float:
    best, total, moment = -np.inf, 0.0, 0.0
    for shape in range(len(fits)):
        for onset in range(fits.shape[1]):
            best = max(best, fits[shape, onset])
    for shape in range(len(fits)):
        for onset in range(fits.shape[1]):
            shortfall = freedom * (fits[shape, onset] - best)
            if shortfall > -8:  # likelihoods under e⁻⁸ are negligible
                likelihood = np.exp(shortfall)
                total, moment = total + likelihood, moment + onset * likelihood
    return moment / total
