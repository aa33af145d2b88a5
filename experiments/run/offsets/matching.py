"""Finding the lag at which two traces agree, and whether any other would do as well."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy

from sigloom.experiments.run.offsets.correlation import correlation, cut, summit
from sigloom.experiments.run.offsets.drift import (
    MOST_DRIFT,
    Fit,
    Line,
    Windows,
    best_line,
    fitted_drift,
    windows_along,
    without_drift,
)
from sigloom.experiments.run.offsets.margins import LEAST_ERROR, Peak, block_sums, margin
from sigloom.experiments.run.offsets.traces import RATE, Pair
from sigloom.runtime.data.chunks import Samples

#: The recordings must share this many seconds, and this share of the shorter one. Less matches by chance too easily.
LEAST_OVERLAP, LEAST_SHARE = 5, 0.25
#: The first search takes up to this many pieces of the shorter trace, of this many seconds, at every fourth sample.
#: The pieces are short enough for drift not to smear them. The rest only saves time.
PIECES, PIECE_SECONDS, STRIDE = 6, 180, 4
#: How many of the best pairs of traces are looked into, and how many lags of each. Practical limits.
MOST_PAIRS, MOST_LAGS = 4, 8
#: Peaks within this many samples are one match. Under half of a fast heart's period.
SAME_PEAK = round(0.2 * RATE)
#: A patient's own delays change by up to about this many seconds, so less drift between unlike signals is not applied.
LEAST_UNLIKE_DRIFT = 0.1


@dataclass(frozen=True)
class Match:
    pair: Pair
    line: Line
    r: float
    #: By how many standard errors the match beats the closest of the other lags.
    margin: float
    #: The other lags, the closest first.
    rivals: list[Peak]
    windows: Windows
    #: The drift as measured, whether or not `line` has it.
    fit: Fit | None
    #: How many blocks the agreement is in effect spread over.
    moments: float


class _Anchor(NamedTuple):
    """The best match of a piece, which is centred on the second trace's sample `place`."""

    evidence: float
    lag: int
    place: float
    sign: float


def matches(pairs: Iterable[Pair]) -> Iterable[Match]:
    """The match of each of the most promising pairs, in that order."""
    anchored = [(anchor, pair) for pair in pairs if (anchor := _anchor(pair))]
    for anchor, pair in sorted(anchored, key=lambda each: -each[0].evidence)[:MOST_PAIRS]:
        if match := _match(pair, anchor):
            yield match


def _least_overlap(first: Samples, second: Samples) -> float:
    return max(LEAST_OVERLAP * RATE, LEAST_SHARE * min(np.isfinite(first).sum(), np.isfinite(second).sum()))


def _anchor(pair: Pair) -> _Anchor | None:
    is_swapped = len(pair.first) < len(pair.second)
    longer, shorter = (pair.second, pair.first) if is_swapped else (pair.first, pair.second)
    length = min(len(shorter), PIECE_SECONDS * RATE)
    anchors = []
    for start in np.linspace(0, len(shorter) - length, min(PIECES, -(-len(shorter) // length))).astype(int).tolist():
        piece = shorter[start : start + length]
        found = correlation(longer[::STRIDE], piece[::STRIDE])
        allowed = (found.overlap * STRIDE >= _least_overlap(longer, piece)) & (pair.may_be_inverted | (found.r > 0))
        if allowed.any():
            evidence = np.where(allowed, found.evidence, -np.inf)
            best = int(evidence.argmax())
            lag, place = int(found.lags[best]) * STRIDE - start, start + length / 2
            lag, place = (-lag, place + lag) if is_swapped else (lag, place)
            anchors.append(_Anchor(evidence[best], lag, place, np.sign(found.r[best])))
    return max(anchors, default=None)


def _match(pair: Pair, anchor: _Anchor) -> Match | None:
    first, upright = pair.first, anchor.sign * pair.second
    fit = fitted_drift(windows_along(first, upright, best_line(first, upright, anchor.lag, anchor.place)))
    drift = fit.drift if fit and _is_real(fit, pair, anchor.lag) else 0.0
    steady = replace(pair, second=without_drift(pair.second, drift))
    if not (peaks := _peaks(steady)):
        return None
    # The peaks' overlaps differ, so the highest needn't be the best. Each must beat the one that has won so far.
    best = peaks[0]
    for peak in peaks[1:]:
        best = peak if margin(steady, best, peak) < 0 else best
    margins = sorted((margin(steady, best, peak), peak) for peak in peaks if peak is not best)
    line = Line(best.lag, drift)
    windows = windows_along(first, np.sign(best.r) * pair.second, line)
    shares = block_sums(cut(first, round(best.lag), len(steady.second)) * steady.second)
    lead = margins[0][0] if margins else abs(best.r) / LEAST_ERROR
    moments = float(shares.sum() ** 2 / (shares @ shares))
    return Match(pair, line, best.r, lead, [peak for _, peak in margins], windows, fit, moments)


def _is_real(fit: Fit, pair: Pair, lag: int) -> bool:
    """Whether a drift is clear of its error, and more than a patient could account for."""
    overlap = (min(len(pair.second), len(pair.first) - lag) - max(0, -lag)) / RATE
    is_clear = 1.5 * fit.error < abs(fit.drift) < MOST_DRIFT + fit.error and fit.error < MOST_DRIFT
    return is_clear and (pair.are_alike or abs(fit.drift) * overlap > LEAST_UNLIKE_DRIFT)


def _peaks(pair: Pair) -> list[Peak]:
    """The lags with the most evidence, and then those with the highest correlation."""
    found = correlation(pair.first, pair.second)
    height = np.abs(found.r) if pair.may_be_inverted else found.r
    peaks, _ = scipy.signal.find_peaks(height, height=0, distance=SAME_PEAK)
    peaks = peaks[found.overlap[peaks] >= _least_overlap(pair.first, pair.second)]
    ranked = (peaks[np.argsort(-score[peaks])[:MOST_LAGS]] for score in (found.evidence, height))
    chosen = dict.fromkeys(index for each in ranked for index in each.tolist())
    return [Peak(found.lags[0] + summit(height, index), float(found.r[index])) for index in chosen]
