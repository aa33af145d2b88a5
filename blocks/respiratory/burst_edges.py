from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from sigloom.blocks.numerics.mean_squares import mean_squares
from sigloom.blocks.numerics.smoothing import smoothed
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
    power = np.where(power > 1e-9 * np.nanmean(power), power, 0)  # zero where it is missing or flat
    level = smoothed(power, SMOOTHING * rate)
    # Neighbouring bursts split the quiet between them at its middle.
    bounds = np.r_[0, (rough[1:, 0] + rough[:-1, 1]) // 2, len(power)].tolist()
    found, shapes = rough.astype(float), _shapes(rate)

    def onset(run: Samples, step: int) -> float:
        """The onset's place in `run`, which leads from rest to the peak. Its points are averaged `step` at a time."""
        means = run.copy() if step == 1 else run[: len(run) // step * step].reshape(-1, step).mean(axis=1)
        return step * _onset(means, smoothed(means, SMOOTHING * rate), shapes, step)

    for row, low, (first, stop), high in zip(found, bounds, rough.tolist(), bounds[1:], strict=False):
        if stop > first:
            # The search range comes from the EMG's power and not from the envelope, whose window would shift it.
            own = level[first:stop]
            top, least = first + int(own.argmax()), own[own.argmin()]
            active = first + np.flatnonzero(own - least >= ACTIVE_SHARE * (level[top] - least))
            step = -(-len(active) // round(FIT_LENGTH * rate))
            outside, reach = step * round(SEARCH_OUTSIDE * rate), step * shapes.shape[1] - 1
            earliest, latest = max(low, active[0] - outside, top - reach), min(high, active[-1] + outside, top + reach)
            rising, falling = power[earliest : top + 1], power[top:latest]
            if first > 0 and len(rising) >= step and rising.all():
                row[0] = earliest + onset(rising, step)
            if stop < len(power) and len(falling) >= step and falling.all():
                row[1] = latest - onset(falling[::-1], step)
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
    top, is_resting = level[level.argmax()], level <= REST_FACTOR * level[level.argmin()]
    rest = power @ is_resting / np.count_nonzero(is_resting)
    rise = max(top / rest - 1, 0.1)
    gains = 1 + rise * shapes[:, : len(power)]
    return _mean_onset(np.minimum(power, OUTLIER * top) / rest, gains, np.log(gains), 1 + rise, freedom)


@kernel
def _mean_onset(relative: Samples, gains: Samples, logs: Samples, on_top: float, freedom: int) -> float:
    """`relative` is the power over that at rest, and `gains` is what each shape expects of it, from its onset on.

    `gains` has a column for each point, as `_edges` fits no more points than a shape has. Against there being no
    burst, a point adds (1 − 1/gain) × relative − ln(gain) to the log-likelihood.
    """
    count, best = len(relative), -np.inf
    fits, padded, later_total = np.empty(gains.shape), np.zeros(count + 4), np.zeros(count + 1)
    for n in range(count - 1, -1, -1):
        padded[n], later_total[n] = relative[n], later_total[n + 1] + relative[n]
    for shape in range(len(gains)):
        # Take every point as on top at first. Then only those of the climb need a correction.
        cost = 0.0
        for onset in range(count - 1, -1, -1):
            cost += logs[shape, count - 1 - onset]
            fits[shape, onset] = (1 - 1 / on_top) * later_total[onset] - cost
        lag = 0
        while lag < count and gains[shape, lag] < on_top:  # four lags at a time, as short loops are slow to start
            a, b = _shortfall(gains, shape, lag, on_top), _shortfall(gains, shape, lag + 1, on_top)
            c, d = _shortfall(gains, shape, lag + 2, on_top), _shortfall(gains, shape, lag + 3, on_top)
            x = padded[lag:]
            for onset in range(count - lag):
                fits[shape, onset] -= a * x[onset] + b * x[onset + 1] + c * x[onset + 2] + d * x[onset + 3]
            lag += 4
        for onset in range(count):
            best = fits[shape, onset] if fits[shape, onset] > best else best
    total = moment = 0.0
    for shape in range(len(gains)):
        for onset in range(count):
            below_best = freedom * (fits[shape, onset] - best)
            if below_best > -8:  # likelihoods under e⁻⁸ are negligible
                likelihood = np.exp(below_best)
                total, moment = total + likelihood, moment + onset * likelihood
    return moment / total


def _shortfall(gains: Samples, shape: int, lag: int, on_top: float) -> float:
    """By how much less a point counts on the climb than on top."""
    return 1 / float(gains[shape, min(lag, gains.shape[1] - 1)]) - 1 / on_top
