from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy
from pydantic import Field

from sigloom.blocks.ecg.heart_speed import speed_of
from sigloom.blocks.ecg.removal.levelling import levelled
from sigloom.blocks.ecg.removal.ticks import HALF_QRS
from sigloom.blocks.ecg.templates.beat_template import FEW_BEATS
from sigloom.blocks.ecg.templates.grouping import Groups, grouped
from sigloom.blocks.numerics.quantiles import median
from sigloom.blocks.numerics.segments import LOBES, positions, segments
from sigloom.runtime.contract.bases import Learning
from sigloom.runtime.contract.block import Context, Inputs, Port
from sigloom.runtime.contract.kernels import kernel
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Array, Flags, Marks, Samples
from sigloom.runtime.data.quantities import Duration
from sigloom.runtime.data.wires import Column, WireType

# The constants in this module were tuned with those of `muscle_model`. Times are for a human heart.
#: Neighbouring cycles cross-fade over this many seconds.
FADE = 0.04
#: The EMG's level at a beat is measured within this many seconds of its mark, outside the QRS complex.
NOISE_REACH = 0.2
#: A beat's weight in its template is the inverse of its noise. That noise is a blend of the EMG's level around the
#: beat, with this share, and of how badly the beat matches its group.
EMG_SHARE = 0.8


@register("subtract_templates")
class SubtractTemplates(Learning):
    """Sorts beats into groups by shape, lines them up to a fraction of a sample, and subtracts each group's mean.

    Beats in quiet EMG count most. Where a template is no larger than its own uncertainty it fades to nothing, and
    a beat that is unlike its template is left as it is. The output `beats` has the refined marks and each `group`.
    """

    inputs = (Port("signal"), Port("beats", "events"))
    outputs = (Port("out"), Port("model"), Port("beats", "events"))

    groups: int = Field(4, ge=1, le=16)
    """The most groups, as for normal and ectopic beats."""
    before: Duration = Duration("250 ms")
    """The start of a cycle, before its beat."""
    after: Duration = Duration("450 ms")
    """The end of a cycle, after its beat."""

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        beats = inputs.main.as_kind("events").but(columns=(Column("fraction"), Column("group")))
        return inputs.main, inputs.main, beats

    def apply(self, context: Context, start: int, signal: Samples, beats: Marks) -> tuple[Samples, Samples, Marks]:
        if not len(beats.index):
            return signal, 0 * signal, Marks(len(signal))
        if len(beats.index) < FEW_BEATS:
            needed = f"Templates need {FEW_BEATS} or more, which take about 10 s"
            context.warn(f"has only {len(beats.index)} beat(s) to learn from, so some ECG is left. {needed}.")
        gaps = np.isnan(signal)
        filled = levelled(signal, context.rate)
        rate = context.rate / speed_of(beats.index, context.rate)
        groups = grouped(filled, rate, positions(beats).clip(0, len(signal) - 1), self.groups)
        order = np.argsort(groups.positions, kind="stable")
        groups = Groups(groups.positions[order].clip(0, len(signal) - 1), groups.numbers[order], groups.weights[order])
        offsets = np.arange(-self.before.samples(context.rate), self.after.samples(context.rate, at_least=1))
        model = _model(filled, ~gaps, rate, groups, offsets)
        np.copyto(model, np.nan, where=gaps)
        index = np.round(groups.positions).astype(np.int64)
        refined = Marks(len(signal), index, {"fraction": groups.positions - index, "group": groups.numbers})
        return signal - model, model, refined


def _model(signal: Samples, present: Array, rate: float, groups: Groups, offsets: Array) -> Samples:
    places, numbers, weights = groups
    length, margin = len(offsets), len(offsets) + LOBES + 1
    starts = places + offsets[0] + margin
    rounded_starts = np.round(starts).astype(int)
    cycles = segments(np.pad(signal, margin), starts, length)
    shares = _shares(places, offsets, max(1.0, FADE * rate), np.pad(present, margin), rounded_starts)
    qrs, near = (slice(*np.searchsorted(offsets, (-reach * rate, reach * rate))) for reach in (HALF_QRS, NOISE_REACH))
    model = np.zeros(len(signal) + 2 * margin)
    for number in np.unique(numbers):
        own = np.flatnonzero(numbers == number)
        # Weight mainly by the EMG's level: an atypical beat in quiet EMG shows the shape better than a beat in a burst.
        residuals, around = cycles[own, near], shares[own, near] * (np.abs(offsets[near]) > HALF_QRS * rate)
        residuals -= weights[own] @ residuals / weights[own].sum()
        noise = np.vecdot(around * residuals, residuals) / np.maximum(around.sum(axis=1), 1)
        weights[own] = 1 / (EMG_SHARE * noise / (median(noise) or 1) + (1 - EMG_SHARE) / weights[own])
        template = _shrunk(*_moments(cycles, shares, weights, own), max(1, round(FADE * rate)))
        seen = shares[own, qrs] * template[qrs]
        gains = np.vecdot(seen, cycles[own, qrs]) / np.maximum(seen @ template[qrs], 1e-300)
        waves = segments(np.pad(template, LOBES + 1), LOBES + 1 + rounded_starts[own] - starts[own], length)
        # Scale the template down for a beat under half its size, where subtracting it all would add more than it
        # removes.
        _add_shares(model, waves, np.clip(2 * gains, 0, 1), own, rounded_starts, shares)
    return model[margin:-margin]


@kernel
def _shares(places: Samples, offsets: Array, fade: float, present: Flags, starts: Array) -> Samples:
    """Returns each beat's share, from 0 to 1, of each sample of its cycle.

    Where two cycles overlap, they split the interval between their beats in proportion to a cycle's lengths after and
    before its beat, and cross-fade over `fade` samples.
    """
    shares, after = np.empty((len(places), len(offsets))), (offsets[-1] + 1) / len(offsets)
    for beat, place in enumerate(places):
        first, last, seen = offsets[0] + fade / 2, offsets[-1] - fade / 2, present[starts[beat] :]
        if beat:
            first = max(first, (places[beat - 1] - place) * (1 - after))
        if beat + 1 < len(places):
            last = min(last, (places[beat + 1] - place) * after)
        for n in range(len(offsets)):
            shares[beat, n] = seen[n] * min(max(min(offsets[n] - first, last - offsets[n]) / fade + 0.5, 0.0), 1.0)
    return shares


@kernel
def _add_shares(model: Samples, waves: Samples, sizes: Samples, beats: Array, starts: Array, shares: Samples) -> None:
    for row, beat in enumerate(beats):
        out = model[starts[beat] :]
        for n in range(waves.shape[1]):
            out[n] += waves[row, n] * sizes[row] * shares[beat, n]


@kernel
def _moments(cycles: Samples, shares: Samples, weights: Samples, beats: Array) -> tuple[Samples, Samples, Samples]:
    """At each sample of the cycle: the weighted mean, Σw²(x − mean)² and Σw², for weights w that sum to 1."""
    length = cycles.shape[1]
    total, mean, scatter, concentration = np.zeros(length), np.zeros(length), np.zeros(length), np.zeros(length)
    for beat in beats:
        for n in range(len(mean)):
            total[n] += weights[beat] * shares[beat, n]
            mean[n] += weights[beat] * shares[beat, n] * cycles[beat, n]
    scale = np.empty(length)
    for n in range(length):
        scale[n] = 1 / max(total[n], 1e-100)
        mean[n] *= scale[n]
    for beat in beats:
        for n in range(len(mean)):
            square = (weights[beat] * shares[beat, n] * scale[n]) ** 2
            scatter[n] += square * (cycles[beat, n] - mean[n]) ** 2
            concentration[n] += square
    return mean, scatter, concentration


def _shrunk(mean: Samples, scatter: Samples, concentration: Samples, smoothing: int) -> Samples:
    """Shrinks the template `mean` toward zero by the share of its power that is sampling variance.

    The result is zero where one cycle has nearly all the weight (Σw² ≥ 0.7), since the variance can't be estimated
    there.
    """
    variance = scatter / np.maximum(1 - concentration, 0.1)
    variance, power = (scipy.ndimage.uniform_filter1d(each, smoothing) for each in (variance, mean**2))
    return np.asarray(mean * np.clip(1 - variance / np.maximum(power, 1e-100), 0, 1) * (concentration < 0.7))
