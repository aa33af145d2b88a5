"""Using the rhythm to decide whether marks come from a heart at all, and which candidates are its beats.

The constants were tuned on records 100 and 208 of the MIT-BIH Arrhythmia Database mixed into simulated EMG and
electrode motion, against heavy-tailed noise and limb EMG.
"""

from __future__ import annotations

import numpy as np
import scipy

from sigloom.blocks.ecg.detection.qrs_candidates import REFRACTORY
from sigloom.runtime.contract.kernels import kernel
from sigloom.runtime.data.chunks import Array, Flags, Samples

#: Each beat is compared with this many beats on each side, so an ectopic beat in bigeminy or trigeminy finds its like.
NEIGHBOURS = 3
#: Two beats are alike if their difference has under this share of their energy.
LIKE_SHAPE = 0.25
#: Two beat intervals are alike if they differ by under about this share. Intervals in atrial fibrillation mostly are,
#: and random intervals mostly are not.
LIKE_INTERVAL = 0.2
#: The longest interval of a heart's rhythm, in seconds: 17 beats a minute.
SLOWEST_INTERVAL = 3.5
#: Marks count as a heart's if, in some run of them, those that resemble a neighbour outnumber the rest by this many.
CONVINCING_EXCESS = 12
#: Marks that are closer than this, in seconds, belong to one beat.
SAME_MARK = 0.05
#: The evidence, in natural log odds, above which a candidate counts as a beat when the rhythm is left aside.
THRESHOLD = 6.0
#: The log odds that a beat gains if it follows the last beat by exactly the usual interval.
ON_TIME_BONUS = 2.0
#: An interval that differs from the usual one by about this share earns half of `ON_TIME_BONUS`.
LEEWAY = 0.15
#: An early beat loses this × ln²(interval / usual interval) in log odds, which is about 4 at half the usual interval.
EARLY_PENALTY = 8.0


def like_a_neighbour(waves: Samples, times: Samples) -> Flags:
    """Flags the marks whose wave and whose interval each resemble those of a mark nearby."""
    energies, shaped = np.vecdot(waves, waves), np.zeros(len(times), bool)
    intervals, timed = np.diff(times), np.full(max(0, len(times) - 1), len(times) == 2)
    for lag in range(1, NEIGHBOURS + 1):
        differences = waves[lag:] - waves[:-lag]
        shapes = np.vecdot(differences, differences) < LIKE_SHAPE * (energies[lag:] + energies[:-lag])
        lengths = np.abs(np.log(intervals[lag:] / intervals[:-lag])) < LIKE_INTERVAL
        for flags, alike in ((shaped, shapes), (timed, lengths)):
            flags[lag:] |= alike
            flags[:-lag] |= alike
    timed &= intervals <= SLOWEST_INTERVAL
    return np.asarray(shaped & np.r_[timed[:1], timed]) if len(timed) else shaped


def is_heart(alike: Flags, seconds: float) -> bool:
    """Whether enough marks resemble a neighbour (`alike`) to be a heart's. A short or sparse recording needs fewer."""
    totals = np.cumsum(np.r_[0, np.where(alike, 1, -1)])
    needed = min(max(seconds / 3, 1), np.clip(0.7 * len(alike), CONVINCING_EXCESS / 2, CONVINCING_EXCESS))
    return bool(np.max(totals - np.minimum.accumulate(totals)) >= needed)


def usual_intervals(beats: Samples, times: Samples) -> Samples:
    """At each of `times`, the median interval between the `beats` around it."""
    intervals = scipy.ndimage.median_filter(np.minimum(np.diff(beats), SLOWEST_INTERVAL), 15, mode="mirror")
    return np.asarray(np.interp(times, beats[1:], intervals))


def likeliest_beats(times: Samples, evidence: Samples, usual: Samples) -> tuple[Array, Samples, Samples]:
    """Chooses the sequence of candidates with the most evidence and the best rhythm, by dynamic programming.

    Returns three arrays with a value for each chosen beat: its index among the candidates, the margin by which it
    outscores both having no beat there and any rival candidate beside it, and the score that its timing adds.
    """
    # For each candidate, `ending` is the best score of a sequence that ends there, and `starting` of one that starts
    # there.
    count, gains = len(times), evidence - THRESHOLD
    (ending, starting), (previous, following) = np.zeros((2, count)), np.zeros((2, count), np.int64)
    _best_sequences(times, gains, usual, np.arange(count), ending, previous)
    _best_sequences(times, gains, usual, np.arange(count - 1, -1, -1), starting, following)
    chosen, now = [], int(ending.argmax()) if count and ending.max() > 0 else -1
    while now >= 0:
        chosen.append(now)
        now = previous[now]
    beats = np.array(chosen[::-1], np.int64)
    margins, timing = gains[beats], np.full(len(beats), 2.0 * ON_TIME_BONUS)
    _judge_beats(times, usual, ending + starting - gains, beats, margins, timing)
    return beats, margins, timing


def _interval_score(times: Samples, usual: Samples, earlier: int, later: int) -> float:
    interval = times[later] - times[earlier]
    log_ratio = np.log(interval / usual[later])
    score: float = ON_TIME_BONUS / (1 + (log_ratio / LEEWAY) ** 2) - EARLY_PENALTY * min(log_ratio, 0.0) ** 2
    return -np.inf if interval < REFRACTORY else score


@kernel
def _best_sequences(
    times: Samples, gains: Samples, usual: Samples, order: Array, totals: Samples, sources: Array
) -> None:
    """Fills in the best score of a sequence that reaches each candidate in `order`, and the candidate before, or -1."""
    # Candidates over SLOWEST_INTERVAL away get no interval score, so only the best of them needs to be kept.
    far, best_far, score_far = 0, -1, 0.0
    for place in range(len(order)):
        now = order[place]
        while abs(times[now] - times[order[far]]) > SLOWEST_INTERVAL:
            if totals[order[far]] > score_far:
                best_far, score_far = order[far], totals[order[far]]
            far += 1
        best, sources[now] = score_far, best_far
        for near in range(far, place):
            other = order[near]
            total = totals[other] + _interval_score(times, usual, min(other, now), max(other, now))
            if total > best:
                best, sources[now] = total, other
        totals[now] = best + gains[now]


@kernel
def _judge_beats(
    times: Samples, usual: Samples, through: Samples, beats: Array, margins: Samples, timing: Samples
) -> None:
    """`through` has, for each candidate, the best total score of any sequence of beats that includes it."""
    for number in range(len(beats)):
        before, beat, after = beats[max(number - 1, 0)], beats[number], beats[min(number + 1, len(beats) - 1)]
        if before < beat < after:
            with_it = _interval_score(times, usual, before, beat) + _interval_score(times, usual, beat, after)
            timing[number] = with_it - _interval_score(times, usual, before, after)
        for rival in range(before, after + 1):
            if SAME_MARK < abs(times[rival] - times[beat]) < REFRACTORY:
                margins[number] = min(margins[number], through[beat] - through[rival] - ON_TIME_BONUS)
