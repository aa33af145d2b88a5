"""Sorting beats into groups of one shape, and lining each up with its group.

The constants are empirical. They were chosen with the other settings of `recipes/remove_ecg`, on records 100 and 208
of the MIT-BIH Arrhythmia Database.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sigloom.blocks.numerics.quantiles import median
from sigloom.blocks.numerics.segments import LOBES, segments
from sigloom.runtime.contract.kernels import kernel
from sigloom.runtime.data.chunks import Array, Samples

#: Beats' shapes are compared after decimation to between one and two times this rate, in hertz.
WORKING_RATE = 300
#: Beats are compared over a segment from `BEFORE` seconds before each mark to `AFTER` seconds after it.
BEFORE, AFTER = 0.08, 0.1
#: The furthest that a beat's mark may move to line up with its template, in seconds.
SHIFT = 0.06
#: A shape gets a group of its own only if at least this many beats have it.
FEWEST_BEATS = 6
#: Any two groups' templates must differ by more than this share of the larger template's norm.
LEAST_DISTANCE = 0.4
#: Beats are lined up and sorted only if this share of them have more energy than the EMG around them.
CLEAR_SHARE = 0.5
#: How many beats are tried as the seed of a new group.
SEEDS = 12


class Groups(NamedTuple):
    """The result of `grouped`. Each field has a value for each beat."""

    #: The beat's position after alignment, in fractional samples.
    positions: Samples
    #: The number of the beat's group. The largest group is 0.
    numbers: Array
    #: The beat's weight in its group's mean.
    weights: Samples


def grouped(signal: Samples, rate: float, positions: Samples, most: int) -> Groups:
    """Sorts the beats at `positions` into at most `most` groups, and lines each beat up with its group.

    Groups are split off one at a time, by k-means on shape and size, for as long as they differ enough.
    """
    step = max(1, int(rate // WORKING_RATE))
    before, after, shift = (max(1, round(seconds * rate / step)) for seconds in (BEFORE, AFTER, SHIFT))
    margin = before + after + shift + LOBES + 6
    points = np.pad(signal[: len(signal) // step * step].reshape(-1, step) @ np.full(step, 1 / step), margin)
    starts = np.round(positions / step).astype(int) + margin - before
    waves = _Waves(sliding_window_view(points, before + after + 2 * shift)[starts - shift], before + after)
    fit = waves.settled(waves.seed(None))
    while len(fit.templates) < most and fit.may_split():
        finer = waves.settled(np.vstack((fit.templates, waves.seed(fit.misfits))))
        if not finer.is_distinct():
            break
        fit = finer
    moves = _refined(points, starts + fit.shifts - float(shift), fit) + before - margin - positions / step
    # Renumber the groups from the largest to the smallest.
    numbers = np.argsort(np.argsort(-np.bincount(fit.numbers), kind="stable"))[fit.numbers]
    # Only beats that stand above the EMG are moved. Aligning the others would align their EMG, and some of that EMG
    # would end up in the template.
    is_clear = fit.misfits < np.sum(fit.templates**2, axis=1)[fit.numbers]
    if is_clear.mean() < CLEAR_SHARE:
        return Groups(positions, np.zeros_like(numbers), _unmoved(points, starts, before + after).weights())
    # Take out each group's median move, so that on average the marks stay where the detector put them.
    for number in np.unique(numbers[is_clear]):
        moves[numbers == number] -= median(moves[is_clear & (numbers == number)])
    return Groups(positions + moves * step * is_clear, numbers, fit.weights())


class _Fit(NamedTuple):
    templates: Samples
    # For each beat, `numbers` gives its template, `shifts` the shift at which it matches best, and `misfits` the energy
    # that is left once the template is subtracted.
    numbers: Array
    shifts: Array
    misfits: Samples

    def may_split(self) -> bool:
        """Whether enough beats fit badly enough to form another group."""
        if len(self.misfits) < FEWEST_BEATS * (len(self.templates) + 1):
            return False
        least_misfit = np.sum((LEAST_DISTANCE * self.templates) ** 2, axis=1).min() / 2
        return bool(np.sort(self.misfits)[-FEWEST_BEATS] > least_misfit)

    def is_distinct(self) -> bool:
        first, second = np.triu_indices(len(self.templates), 1)
        norms = np.linalg.norm(self.templates, axis=1)
        distances = np.linalg.norm(self.templates[first] - self.templates[second], axis=1)
        enough = np.bincount(self.numbers, minlength=len(norms)).min() >= FEWEST_BEATS
        return bool(enough and np.all(distances > LEAST_DISTANCE * np.maximum(norms[first], norms[second])))

    def weights(self) -> Samples:
        """Returns each beat's weight, which falls as its misfit rises. The 0.1 caps a near-perfect match's weight."""
        return np.asarray(1 / (self.misfits / (median(self.misfits) or 1) + 0.1))

    def means(self, waves: Samples, shifts: Array) -> Samples:
        return _means(waves, shifts, self.numbers, self.weights(), *self.templates.shape)


class _Waves:
    """The segment around each beat, with a margin on each side in which to shift it."""

    def __init__(self, wide: Samples, length: int) -> None:
        self._wide, self._middle = wide, slice((wide.shape[1] - length) // 2, (wide.shape[1] + length) // 2)
        totals = np.cumsum(wide**2, axis=1)
        # Each beat's greatest energy at any shift, so that shifting the beat out of the window can't lower its misfit.
        self._energies = np.max(totals[:, length:] - totals[:, :-length], axis=1)

    def seed(self, misfits: Samples | None) -> Samples:
        """Picks the beat from which to start a new group, and returns its wave.

        For the first group, that is the most typical beat. Later, it is the beat that as a template would most lower
        `misfits`, the energies that the present templates leave.
        """
        count = len(self._wide)
        if misfits is None:
            tried, misfits = np.linspace(0, count - 1, SEEDS).astype(int), np.full(count, np.inf)
        else:
            tried = np.argsort(-misfits, kind="stable")[np.geomspace(2, count * 0.6, SEEDS).astype(int)]
        seeds = self._wide[tried, self._middle]
        # Single precision is twice as fast, and is enough to pick one of these.
        size = np.sqrt(self._energies.max()) or 1.0
        wide, scaled_seeds = ((each / size).astype(np.float32) for each in (self._wide, seeds))
        own = size**2 * _misfits(wide, self._energies / size**2, scaled_seeds)[0]
        own[tried, np.arange(SEEDS)] = np.minimum(misfits[tried], median(own).max())
        return np.asarray(seeds[[np.sqrt(np.minimum(own, misfits[:, None])).sum(axis=0).argmin()]])

    def settled(self, templates: Samples) -> _Fit:
        """Runs three rounds of k-means, starting from `templates`, and returns the fit."""
        beats = np.arange(len(self._wide))
        for _ in range(3):
            misfits, shifts = _misfits(self._wide, self._energies, templates)
            numbers = misfits.argmin(axis=1)
            fit = _Fit(templates, numbers, shifts[beats, numbers], misfits[beats, numbers])
            templates = fit.means(self._wide, fit.shifts)
        return fit._replace(templates=templates)


def _misfits(wide: Array, energies: Samples, templates: Array) -> tuple[Samples, Array]:
    """Returns, by beat and template, the energy left once the best-shifted template is subtracted, and the shift."""
    (kinds, length), width = templates.shape, wide.shape[1]
    count = width - length + 1
    # Rows that are read one place shorter than they were written each start one place later.
    shifted = np.zeros((kinds, count, width + 1), wide.dtype)
    shifted[:, :, :length] = templates[:, None]
    shifted = shifted.reshape(kinds, -1)[:, : count * width].reshape(-1, width)
    products = (wide @ shifted.T).reshape(len(wide), kinds, count)
    shifts = products.argmax(axis=2)
    best = products[np.arange(len(wide))[:, None], np.arange(kinds), shifts]
    return np.maximum(energies[:, None] - 2 * best + np.vecdot(templates, templates), 0), shifts


@kernel
def _means(waves: Samples, shifts: Array, numbers: Array, weights: Samples, count: int, length: int) -> Samples:
    means, totals = np.zeros((count, length)), np.zeros(count)
    for beat, number in enumerate(numbers):
        totals[number] += weights[beat]
    for beat, number in enumerate(numbers):
        for n in range(length):
            means[number, n] += weights[beat] / totals[number] * waves[beat, shifts[beat] + n]
    return means


def _unmoved(points: Samples, starts: Array, length: int) -> _Fit:
    """Fits one template to all the beats, without shifting any of them."""
    waves, zeros = sliding_window_view(points, length)[starts], np.zeros_like(starts)
    fit = _Fit(np.zeros((1, length)), zeros, zeros, np.sum(waves**2, axis=1))
    return fit._replace(misfits=np.sum((waves - fit.means(waves, zeros)) ** 2, axis=1))


def _refined(points: Samples, starts: Samples, fit: _Fit) -> Samples:
    """Moves `starts`, by Newton's method, to the fractional positions where the waves best match their templates."""
    for _ in range(2):
        waves = segments(points, starts, fit.templates.shape[1])
        templates = fit.means(waves, 0 * fit.shifts)
        slopes = np.gradient(templates, axis=1)[fit.numbers]
        curvatures = np.vecdot(np.gradient(waves, axis=1), slopes)
        gradients = np.vecdot(waves - templates[fit.numbers], slopes)
        starts = starts - np.clip(np.divide(gradients, curvatures, out=0 * gradients, where=curvatures > 0), -1, 1)
    return starts
