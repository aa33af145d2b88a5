from __future__ import annotations

import math
from functools import lru_cache, partial

import numpy as np
import scipy

from sigloom.blocks.numerics.moving_averages import centred_mean
from sigloom.runtime.contract.bases import Windowed
from sigloom.runtime.contract.block import Context, Inputs, Port, Worker
from sigloom.runtime.contract.registry import register
from sigloom.runtime.contract.windows import Reach, Window
from sigloom.runtime.contract.workers import Sliding
from sigloom.runtime.data.chunks import Samples
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.data.quantities import Duration, hertz

# The constants are empirical. Tests and benchmarks exercise them on a simulated moving ECG, on MIT-BIH records under
# recorded electrode motion, and on one recording of presses on an electrode.

#: The filter's impulse response is piecewise linear. Its first knots lie `FIRST_KNOT` seconds to each side of lag 0,
#: and each further knot lies `KNOT_RATIO` times as far out.
FIRST_KNOT, KNOT_RATIO = 0.004, 4
#: A moving mean over this many seconds is subtracted before the fit, so that the fit ignores baseline wander.
BASELINE = 2.0
#: The residual's power is averaged over this many seconds to find bursts. It is about as long as a QRS complex.
BURST = 0.1
#: The fit's window is cut into this many cells of equal length. The filter's weights are solved for once in each cell,
#: and interpolated in between.
CELLS = 20
#: The fit's ridge regularisation: this share of the strongest tap's power is added to every tap's power.
RIDGE = 5e-4
#: By chance, an unrelated reference reaches a ratio of explained to unexplained power of up to about CHANCE / T, where
#: T is the length of the fit in seconds. A fit that does no better is faded to zero.
CHANCE = 1.5
#: An estimate with over this many times the signal's power can't be the signal's artifact, and is scaled down.
MOST_POWER = 2.0
#: The shortest `window` that the block accepts, in seconds.
SHORTEST_WINDOW = 2.0
TINY = float(np.finfo(float).tiny)


@register("fit_reference")
class FitReference(Windowed):
    """Estimates the artifact in a signal from a reference with no offset, by least squares over a centred window.

    The filter's impulse response is piecewise linear, with knots at lags of 0, ±4 ms, ±16 ms and so on. So nine
    weights cover a fast coupling and a slow recovery alike, at any rate. A second pass gives less weight to what the
    first left over, such as QRS complexes. Where the fit explains little more than chance would, it fades to zero.
    It also fades where the estimate is larger than the signal's whole swing.
    """

    inputs = (Port("signal"), Port("reference"))
    outputs = (Port("estimate"),)

    window: Duration = Duration("10 s")
    """The length of the fit, at least 2 s. A shorter one follows a changing coupling, and needs a stronger artifact."""
    memory: Duration = Duration("4 s")
    """How long the artifact may go on after the reference."""
    lead: Duration = Duration("250 ms")
    """How long before the reference the artifact may begin."""

    def check_inputs(self, inputs: Inputs) -> None:
        if self.window.seconds(inputs.rate) < SHORTEST_WINDOW:
            raise BlockError(f"'window' is {self.window}, and must be at least {SHORTEST_WINDOW:g} s.", "window")
        if inputs.rate * BURST < 1:
            raise BlockError(f"it needs a rate of at least {1 / BURST:g} Hz, and has {hertz(inputs.rate)}.")

    def _cell(self, rate: float) -> int:
        return math.ceil(self.window.samples(rate) / CELLS)

    def reach(self, rate: float) -> Reach:
        cell = self._cell(rate)
        before, after = (
            cell * (CELLS + math.ceil((taps.samples(rate) + BASELINE * rate / 2) / cell))
            for taps in (self.memory, self.lead)
        )
        return Reach(before, after, hop=2 * CELLS * cell)

    def apply(self, context: Context, window: Window, signal: Samples, reference: Samples) -> Samples:
        return self.estimate(signal, reference, context.rate)[window.core]

    def estimate(self, signal: Samples, reference: Samples, rate: float) -> Samples:
        cell = self._cell(rate)
        present = ~np.isnan(signal + reference)
        taps = _taps(np.nan_to_num(reference), self.lead.samples(rate), self.memory.samples(rate), rate)
        rows = np.where(present, np.vstack((taps, signal)), np.nan)
        detrended = np.nan_to_num([row - centred_mean(row, BASELINE * rate) for row in rows])

        weights, _ = _solve(detrended, taps, present.astype(float), cell)
        residual = np.where(present, detrended[-1] - _filtered(detrended[:-1], weights, cell), np.nan)
        weights, explained = _solve(detrended, taps, _robust_weights(residual, BURST * rate, CELLS * cell), cell)

        seconds = _windowed(_cells(present.astype(float), cell).sum(axis=-1)) / rate
        by_chance = CHANCE * (1 - explained) / np.maximum(seconds * explained, 1e-9)
        weights *= np.maximum(0, 1 - by_chance**2)[:, None]
        weights *= _power_limit(_filtered(taps, weights, cell), rows[-1], cell)[:, None]
        return np.where(present, _filtered(taps, weights, cell), np.nan)

    def start(self, context: Context) -> Worker:
        return _Fitting(Sliding(self.reach(context.rate), partial(self.apply, context)), context)


class _Fitting:
    """Runs the fit, and warns at the end if the estimate was zero throughout."""

    def __init__(self, sliding: Sliding, context: Context) -> None:
        self._sliding = sliding
        self._warn = context.warn
        self._found = False

    def process(self, signal: Samples, reference: Samples) -> Samples | None:
        return self._noted(self._sliding.process(signal=signal, reference=reference))

    def finish(self) -> Samples | None:
        rest = self._noted(self._sliding.finish())
        if not self._found:
            self._warn("the reference explains none of the signal, so nothing was removed. Is it the right channel?")
        return rest

    def _noted(self, estimate: Samples | None) -> Samples | None:
        self._found = self._found or (estimate is not None and bool(np.any(np.abs(estimate) > 0)))
        return estimate


@lru_cache(maxsize=8)
def _triangles(lead: int, memory: int, rate: float) -> Samples:
    """Returns the basis functions of the impulse response, over the lags from −`lead` to `memory`.

    Each row is a triangle of unit area that peaks at one knot, and falls to zero at the knots beside it.
    """
    # At a low rate, keep the first knot at least one sample from lag 0, or the basis function at lag 0 would blur the
    # reference.
    steps = np.maximum(1, FIRST_KNOT * rate * KNOT_RATIO ** np.arange(12.0))
    ahead, behind = (np.round(steps[2 * steps < end]).astype(int) for end in (lead, memory))
    knots = np.unique([-lead - 1, *-ahead, 0, *behind, memory + 1])
    lags = np.arange(-lead, memory + 1)
    triangles = np.array([np.interp(lags, knots, peak) for peak in np.eye(len(knots))[1:-1]])
    return np.asarray(triangles / triangles.sum(axis=1, keepdims=True))


def _taps(reference: Samples, lead: int, memory: int, rate: float) -> Samples:
    """Filters the reference with each triangular basis function, and returns a row for each."""
    taps = scipy.signal.fftconvolve(reference[None], _triangles(lead, memory, rate), axes=1)
    return np.asarray(taps[:, lead : lead + len(reference)])


def _cells(rows: Samples, cell: int) -> Samples:
    """Splits the last axis into (cells, `cell` samples), padded with zeros."""
    whole = np.pad(rows, [(0, 0)] * (rows.ndim - 1) + [(0, -rows.shape[-1] % cell)])
    return whole.reshape(*rows.shape[:-1], -1, cell)


def _windowed(sums: Samples) -> Samples:
    """Smooths `sums`, which has a row for each cell of the signal, with a triangular window centred on each cell."""
    return np.asarray(scipy.ndimage.convolve1d(sums, scipy.signal.windows.triang(CELLS + 1), axis=0, mode="constant"))


def _solve(detrended: Samples, taps: Samples, sample_weights: Samples, cell: int) -> tuple[Samples, Samples]:
    """Fits the last row of `detrended`, the signal, to the other rows, the taps, by weighted ridge regression.

    For each cell (a run of `cell` samples), returns the taps' weights and the share of the power that they explain.
    """
    rows = _cells(detrended * np.sqrt(sample_weights), cell).swapaxes(0, 1)
    products = _windowed(rows @ rows.swapaxes(1, 2))
    gram, cross, total = products[:, :-1, :-1], products[:, :-1, -1], products[:, -1, -1]
    # Scale the ridge by the power of the taps with their baseline still in, since the weights are applied to those
    # taps.
    power = _windowed(_cells(taps**2 * sample_weights, cell).sum(axis=-1).T).max(axis=1)
    # The 1e-20 term keeps the ridge above the rounding error that the convolution leaves where the reference is zero.
    ridge = RIDGE * power + 1e-20 * power.max() + TINY
    weights = np.linalg.solve(gram / ridge[:, None, None] + np.eye(len(taps)), (cross / ridge[:, None])[..., None])
    return weights[..., 0], np.sum(weights[..., 0] * cross, axis=1) / (total + TINY)


def _filtered(taps: Samples, weights: Samples, cell: int) -> Samples:
    """Returns the weighted sum of the taps. `weights` has a row for every `cell` samples, and is interpolated."""
    places, centres = np.arange(taps.shape[1]), (np.arange(len(weights)) + 0.5) * cell
    return np.asarray(np.sum(taps * [np.interp(places, centres, per_cell) for per_cell in weights.T], axis=0))


def _power_limit(estimate: Samples, signal: Samples, cell: int) -> Samples:
    """Returns a factor for every `cell` samples that shrinks an estimate with far more power than the signal has.

    The fit is blind to slow changes, so a step or a drift of the reference can otherwise pass into the estimate.
    """
    swing = signal - centred_mean(signal, CELLS * cell)
    powers = np.where(np.isnan(signal), 0, [swing**2, estimate**2])
    observed, estimated = _windowed(_cells(powers, cell).sum(axis=-1).T).T
    most = MOST_POWER * observed
    return np.asarray(np.divide(most, estimated, out=np.ones(len(most)), where=estimated > most))


def _robust_weights(residual: Samples, burst: float, window: int) -> Samples:
    """Returns each sample's weight in the fit, from 0 to 1: less where the residual is larger than usual nearby."""
    usual = centred_mean(np.abs(residual), window) ** 2
    spread = usual + centred_mean(residual**2, burst)
    return np.divide(usual, spread, out=np.zeros(len(residual)), where=spread > 0)
