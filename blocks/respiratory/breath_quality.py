from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from sigloom.blocks.ecg.detection.check_beats import LOST_AFTER, doubtful_spans
from sigloom.blocks.ecg.heart_speed import speed_of
from sigloom.blocks.respiratory.breath_table import MoreColumns, burst_limits, neighbour_quantile, working_step
from sigloom.runtime.contract.block import Context, Inputs, Port
from sigloom.runtime.contract.kernels import kernel
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Array, Flags, Marks, Samples
from sigloom.runtime.data.quantities import Level, Ratio
from sigloom.runtime.data.wires import Column

#: The envelope's minimum within this many seconds of a peak is taken as the resting level. ReSurfEMG also uses 5 s.
QUIET_WITHIN = 5
#: A breath's neighbours are the breaths within this many seconds. An empirical choice that takes in about ten.
NEIGHBOURS_WITHIN = 20
#: The fewest breaths needed to test whether peaks are phase-locked to the heart. Fewer would often pass by chance.
FEWEST_BREATHS = 6
#: Peaks are locked to the heart if the mean resultant length of their cardiac phases, from 0 to 1, is above this.
#: Ten random phases exceed it about once in a thousand.
PHASE_LOCKING = 0.8


@register("breath_quality")
class BreathQuality(MoreColumns):
    """Adds to each breath the measures of how far it can be trusted, and `good`, which sums them up.

    A breath is `good` if it is complete, no outlier, not in step with the heart, not among doubtful beats, and within
    the limit under the baseline, and if its shape is a bell or a ramp.
    """

    inputs = (Port("breaths", "table"), Port("envelope"), Port("baseline"), Port("beats", "events", True))

    most_under: Ratio = Ratio("40 %")
    """The limit on `share_under_baseline`."""
    most_bell_error: Ratio = Ratio("30 %")
    """The limit on `bell_error`, for a breath that is no ramp."""
    most_ramp_error: Ratio = Ratio("20 %")
    """The limit on `ramp_error`, for a breath that is no bell."""
    outlier: Ratio = Ratio("3")
    """An outlier's time product is this many times its neighbours' median, or as many times smaller."""
    maximal: Level | None = None
    """The amplitude of a maximal manoeuvre. With it, there is a column `relative_amplitude`."""

    def columns(self, inputs: Inputs) -> Sequence[Column]:
        area = next((column.unit for column in inputs.main.columns if column.name == "time_product"), "")
        units = {"area_under_baseline": area, "share_under_baseline": "%", "peak_over_baseline": "", "bell_error": "%"}
        units |= dict.fromkeys(("outlier", "in_step_with_heart", "good"), "")
        if self.maximal and self.maximal.to(inputs["envelope"].unit):
            units["relative_amplitude"] = "%"
        units |= {"ramp_error": "%", "doubtful_beats": ""}
        return [Column(*pair) for pair in units.items()]

    def values(
        self,
        context: Context,
        start: int,
        breaths: Marks,
        envelope: Samples,
        baseline: Samples,
        beats: Marks | None = None,
    ) -> Mapping[str, Array]:
        rate, given, step = context.rate, breaths.columns, working_step(context.rate)
        limits = burst_limits(breaths, start, rate)
        ends, reach = -(-limits // step), round(QUIET_WITHIN * rate / step)
        under, bell, ramp = _shape_measures(
            envelope[::step].copy(), baseline[::step].copy(), ends, breaths.index // step, reach
        )
        under *= step / rate
        share = under / np.maximum(under + given["time_product"], 1e-300)
        near = np.abs(breaths.index[:, None] - breaths.index) <= NEIGHBOURS_WITHIN * rate
        size, usual = given["time_product"], neighbour_quantile(given["time_product"], near, 0.5)
        outlier = (size > self.outlier.factor * usual) | (size * self.outlier.factor < usual)
        in_step = _in_step(breaths.index, near, np.empty(0) if beats is None else beats.index)
        doubtful = _among_doubtful(limits, beats or Marks(0), rate)
        has_good_shape = (bell <= self.most_bell_error.factor) | (ramp <= self.most_ramp_error.factor)
        within_limits = (share <= self.most_under.factor) & has_good_shape
        with np.errstate(divide="ignore", invalid="ignore"):  # a gated envelope may have a baseline of zero
            peak_over_baseline = 1 + given["amplitude"] / given["baseline"]
        found = {
            "area_under_baseline": under,
            "share_under_baseline": 100 * share,
            "peak_over_baseline": peak_over_baseline,
            "bell_error": 100 * bell,
            "outlier": outlier,
            "in_step_with_heart": in_step,
            "good": given["complete"] & within_limits & ~outlier & ~in_step & ~doubtful,
            "ramp_error": 100 * ramp,
            "doubtful_beats": doubtful,
        }
        if self.maximal and (maximal := self.maximal.to(context.inputs["envelope"].unit)):
            found["relative_amplitude"] = 100 * given["amplitude"] / maximal
        return found


@kernel
def _shape_measures(envelope: Samples, baseline: Samples, ends: Array, peaks: Array, reach: int) -> tuple[Samples, ...]:
    """For each burst: the area between the baseline and the envelope's nearby minimum, and the bell and ramp errors.

    The bell is the Gaussian with the burst's centre and spread. The ramp is one least-squares line up to the peak, and
    another from there on. The limit on the ramp error was tuned on simulated bursts.
    """

    under, bell_error, ramp_error = np.empty(len(peaks)), np.empty(len(peaks)), np.empty(len(peaks))
    heights, bell = np.empty(len(envelope)), np.empty(len(envelope))
    for number in range(len(peaks)):
        peak, first = peaks[number], ends[number, 0]
        length, quiet = min(ends[number, 1], len(envelope)) - first, np.inf
        # Comparisons with NaN are false, so missing points count as nothing.
        for n in range(max(0, peak - reach), min(peak + reach + 1, len(envelope))):
            quiet = envelope[n] if envelope[n] < quiet else quiet
        below = area = moment = spread = bell_area = 0.0
        raised = 0
        for n in range(length):
            floor, height = baseline[first + n], envelope[first + n] - baseline[first + n]
            below += floor - quiet if floor > quiet else 0.0
            heights[n] = height if height > 0 else 0.0
            area, moment, raised = area + heights[n], moment + n * heights[n], raised + (height > 0)
        for n in range(length):
            spread += heights[n] * (n - moment / area) ** 2 / area
        for n in range(length):
            bell[n] = np.exp(-0.5 * (n - moment / area) ** 2 / spread)
            bell_area += bell[n]
        off_bell = off_ramp = 0.0
        for n in range(length):
            off_bell += abs(heights[n] / area - bell[n] / bell_area)
        top = min(max(peak - first, 0), length)
        for side in range(2):
            start, stop = (top, length) if side else (0, top)
            middle, mean, product, squares = (start + stop - 1) / 2, 0.0, 0.0, 0.0
            for n in range(start, stop):
                mean += heights[n] / (stop - start)
                product, squares = product + (n - middle) * heights[n], squares + (n - middle) ** 2
            for n in range(start, stop):
                off_ramp += abs(heights[n] - mean - product / max(squares, 1e-9) * (n - middle)) / area
        under[number] = below
        bell_error[number], ramp_error[number] = (off_bell, off_ramp) if raised > 2 else (np.nan, np.nan)
    return under, bell_error, ramp_error


def _among_doubtful(bursts: Array, beats: Marks, rate: float) -> Flags:
    """Flags the bursts that overlap doubtful beats or a long run without beats. With no beats, nothing is flagged."""
    if not len(beats.index):
        return np.zeros(len(bursts), bool)
    marks = np.r_[0, beats.index, len(beats)]
    flags = beats.columns.get("doubtful", np.zeros_like(beats.index))
    lost = np.column_stack((marks[:-1], marks[1:]))[np.diff(marks) > LOST_AFTER * rate / speed_of(beats.index, rate)]
    spans = np.vstack((doubtful_spans(marks, np.r_[flags[0], flags, flags[-1]]), lost))
    return np.asarray(np.any((bursts[:, :1] < spans[:, 1]) & (bursts[:, 1:] > spans[:, 0]), axis=1))


def _in_step(peaks: Array, near: Flags, beats: Array) -> Flags:
    """Flags each peak that, with its neighbours, keeps to one phase of the cardiac cycle, as leftover ECG would."""
    if len(beats) < 2:
        return np.zeros(len(peaks), bool)
    phasors = np.exp(2j * np.pi * np.interp(peaks, beats, np.arange(len(beats))))
    near = near & (peaks > beats[0]) & (peaks < beats[-1])
    count = near.sum(axis=1)
    return np.asarray((count >= FEWEST_BREATHS) & (np.abs(near @ phasors) > PHASE_LOCKING * count))
