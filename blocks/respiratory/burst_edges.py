from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from sigloom.blocks.numerics.mean_squares import mean_squares
from sigloom.blocks.numerics.smoothing import bell, smoothed
from sigloom.blocks.respiratory.breath_table import MoreColumns, burst_limits, working_step
from sigloom.blocks.respiratory.onset_model import onsets_of, rise_shapes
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
    tops, active_counts, active_ends = rough[:, 0].copy(), np.zeros(len(rough), np.int64), rough.copy()
    _find_active_parts(smoothed(power, SMOOTHING * rate), rough, tops, active_counts, active_ends)
    shapes, steps = rise_shapes(rate, SEARCH_OUTSIDE + FIT_LENGTH), -(-active_counts // round(FIT_LENGTH * rate))
    outside, reach = steps * round(SEARCH_OUTSIDE * rate), steps * shapes.shape[1] - 1
    # Neighbouring bursts split the quiet between them at its middle.
    bounds = np.concatenate(([0], (rough[1:, 0] + rough[:-1, 1]) // 2, [len(power)]))
    earliest = np.max([bounds[:-1], active_ends[:, 0] - outside, tops - reach], axis=0)
    latest = np.min([bounds[1:], active_ends[:, 1] + outside, tops + reach], axis=0)
    window, backward = bell(SMOOTHING * rate), power[::-1].copy()
    onsets = onsets_of(power, earliest, tops + 1, steps, shapes, window)
    offsets = len(power) - onsets_of(backward, len(power) - latest, len(power) - tops, steps, shapes, window)
    found = np.column_stack((onsets, offsets))
    return np.where(np.isnan(found) | (rough == [0, len(power)]), rough, found)


@kernel
def _find_active_parts(level: Samples, bursts: Array, tops: Array, counts: Array, ends: Array) -> None:
    """Fills in each burst's top, how many of its points are active, and the first and last of those.

    They come from the EMG's own smoothed power, `level`, since the envelope's window would shift them.
    """
    for burst in range(len(bursts)):
        top, least = bursts[burst, 0], np.inf
        for n in range(bursts[burst, 0], bursts[burst, 1]):
            top, least = n if level[n] > level[top] else top, min(least, level[n])
        for n in range(bursts[burst, 0], bursts[burst, 1]):
            if level[n] - least >= ACTIVE_SHARE * (level[top] - least):
                ends[burst, 0], ends[burst, 1] = ends[burst, 0] if counts[burst] else n, n
                counts[burst] += 1
        tops[burst] = top
