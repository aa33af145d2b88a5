"""By how many standard errors two traces agree better at one lag than at another."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sigloom.experiments.run.offsets.correlation import cut
from sigloom.experiments.run.offsets.traces import RATE, Pair
from sigloom.runtime.data.chunks import Flags, Samples

#: The seconds over which errors are taken to hang together: about a breath.
BLOCK_SECONDS = 2
#: Two lags are compared on the samples that they share only if those fill this many blocks, which show their scatter.
LEAST_BLOCKS = 5
#: A difference in correlation that sampling alone can make (see `traces.SMOOTHING`), even with no noise.
LEAST_ERROR = 0.01
#: Traces that correlate this well are copies of one signal. A practical choice.
COPY = 0.95
#: Of copies, a lag that explains less than this share of what the best does is judged on all of the best one's overlap.
#: It lies above a half, which is what one of a sync channel's two pulses explains.
MINOR_SHARE = 0.6


class Peak(NamedTuple):
    lag: float
    #: Negative if one trace is upside down.
    r: float


def margin(pair: Pair, best: Peak, rival: Peak) -> float:
    """Negative if `rival` is the better lag.

    Lags that are a breath or a beat apart are told apart on the samples that they share, where all that the breaths
    have in common cancels. Lags that are far apart share few, so each is also judged on its own overlap.
    """
    # The less noisy trace stays in place. Timing differences then stand out from the errors more clearly.
    moving, still, way = (pair.second, pair.first, -1) if pair.kinds[1] == "activity" else (pair.first, pair.second, 1)
    ours, theirs = (np.sign(peak.r) * cut(moving, way * round(peak.lag), len(still)) for peak in (best, rival))
    is_minor = np.nansum(theirs * still) < MINOR_SHARE * np.nansum(ours * still)
    if pair.are_alike and abs(best.r) > COPY and is_minor:
        theirs = np.nan_to_num(theirs)
    margins = [_on_own_overlaps(ours, theirs, still), _on_shared_samples(ours, theirs, still)]
    if not pair.are_alike and best.r * rival.r < 0 and abs(best.r) > abs(rival.r):
        # An effort fits inspiration better than it fits expiration upside down. That is shape, and not chance.
        margins.append((abs(best.r) - abs(rival.r)) / (2 * LEAST_ERROR))
    return max(margins, key=abs)


def _on_shared_samples(ours: Samples, theirs: Samples, still: Samples) -> float:
    """The error comes from what our lag leaves unexplained."""
    shared = np.isfinite(ours + theirs + still)
    if shared.sum() < LEAST_BLOCKS * BLOCK_SECONDS * RATE:
        return 0.0
    ours, theirs, still = (_unit(each, shared) for each in (ours, theirs, still))
    return _scaled(float((ours - theirs) @ still), (ours - theirs) * (still - (ours @ still) * ours))


def _on_own_overlaps(ours: Samples, theirs: Samples, still: Samples) -> float:
    """The error comes from how much each sample sways each correlation."""
    (our_r, our_sway), (their_r, their_sway) = (_r_and_sway(each, still) for each in (ours, theirs))
    # A short overlap is no likelier to be the true one for being uncertain, so its error counts by its length.
    weight = min(1.0, np.isfinite(theirs + still).sum() / np.isfinite(ours + still).sum())
    return _scaled(our_r - their_r, our_sway - weight * their_sway)


def _r_and_sway(one: Samples, other: Samples) -> tuple[float, Samples]:
    x, y = (_unit(each, np.isfinite(one + other)) for each in (one, other))
    r = float(x @ y)
    return r, x * y - r * (x**2 + y**2) / 2


def _unit(values: Samples, kept: Flags) -> Samples:
    values = np.where(kept, values, 0)
    return np.asarray(values / (np.linalg.norm(values) or 1))


def _scaled(difference: float, errors: Samples) -> float:
    sums = block_sums(errors)
    return float(difference / np.sqrt(sums @ sums + LEAST_ERROR**2))


def block_sums(values: Samples) -> Samples:
    return np.add.reduceat(np.nan_to_num(values), np.arange(0, len(values), BLOCK_SECONDS * RATE))
