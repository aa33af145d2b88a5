"""Finding the beats of one heart in all the channels that may show it.

The constants were tuned with those of `rhythm`, on records 100 and 208 of the MIT-BIH Arrhythmia Database. Evidence
and scores are natural logs of odds.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from sigloom.blocks.ecg.detection.beat_evidence import Channel
from sigloom.blocks.ecg.detection.rhythm import SAME_MARK, is_heart, like_a_neighbour, likeliest_beats, usual_intervals
from sigloom.blocks.ecg.templates.grouping import grouped
from sigloom.runtime.contract.threads import side_by_side
from sigloom.runtime.data.chunks import Array, Flags, Samples

#: The most beat shapes that get a template of their own. Normal and ectopic beats, for example, are two shapes.
MOST_SHAPES = 3
#: Two channels show the same heart if over `AGREEING_SHARE` of their marks coincide within `AGREEING_SECONDS`.
AGREEING_SHARE, AGREEING_SECONDS = 0.6, 0.12
#: If under this share of the detector's marks agree with the beats found, the templates are learnt again from the
#: beats.
GOOD_GUESSES = 0.9
#: A peak in the matched filter's evidence is a candidate beat only above this value, in natural log odds.
LEAST_EVIDENCE = 1.0
#: The log odds that are added to a candidate beat's score if the first detector marked it too.
GUESS_BONUS = 2.0
#: A detector's mark that matches no template is scored by `Channel.prominence` minus this penalty, in log odds.
ODD_SHAPE_PENALTY = 4.0
#: Artefacts look more like beats than Gaussian noise does, so a beat's log odds are divided by a temperature.
#: `MOVEMENT_RANGE` is the movement artefact's energy as a multiple of a beat's. `TEMPERATURES` apply at its two ends.
MOVEMENT_RANGE, TEMPERATURES = (0, 1), (2, 22)
#: A beat's log odds, which give its confidence, include the score for how well it keeps the rhythm with this weight.
TIMING_WEIGHT = 0.3
#: A beat is doubtful below this confidence.
LEAST_CONFIDENCE = 0.8
#: An interval that is this many times the usual one has room for a missed beat.
LONG_INTERVAL = 1.5
#: Noise can hide a beat wherever that beat would give less evidence than this, in natural log odds.
LEAST_VISIBILITY = 8.0
#: A long interval may hold a missed beat if over this share of its middle part is noisy enough to hide a beat.
HIDDEN_SHARE = 0.25


class Guesses:
    """A channel, with the marks that a detector found in it alone."""

    def __init__(self, channel: Channel, samples: Samples) -> None:
        self.channel = channel
        last = len(channel.live) - 1
        self.points = np.unique(np.clip((samples - channel.offset) / channel.step, 0, last))
        self.nearest = np.round(self.points).astype(int)
        self.same_mark = SAME_MARK * channel.rate
        self.times = self.points / channel.rate
        # Shapes are compared without the highest band, which is mostly EMG where the ECG is faint.
        self.alike = like_a_neighbour(channel.waves(self.nearest)[:-1].sum(axis=0), self.times)
        self.shows_heart = is_heart(self.alike, channel.live.sum() / channel.rate)

    @cached_property
    def clarity(self) -> float:
        """How clearly the channel shows a heart: 0 if it shows none, or 1 + the total prominence of its beats."""
        return 1 + float(self.channel.prominence(self.nearest[self.alike]).sum()) if self.shows_heart else 0.0

    def agree_with(self, other: Guesses) -> bool:
        """Whether the two channels' marks coincide. Marks with none in the other channel within 1 s are ignored."""
        times = self.times[self.alike]
        lags = times - other.times[_nearest(other.times, times)]
        lags = lags[np.abs(lags) < 1]
        return not len(lags) or bool(np.mean(np.abs(lags) < AGREEING_SECONDS) > AGREEING_SHARE)


class Beats(NamedTuple):
    #: Each beat's position, in fractional samples.
    positions: Samples
    confidence: Samples
    #: True for each beat that has a low confidence, or may have a missed beat next to it.
    doubtful: Flags


def beats_of(leader: Guesses, others: Sequence[Guesses]) -> Beats:
    """Finds one heart's beats, starting from `leader`, the guesses of its clearest channel.

    If those guesses prove poor, a second pass learns the templates from the beats that the first pass found.
    """
    beats = _matched(leader, others)
    if len(beats.positions) > 1:
        better = Guesses(leader.channel, beats.positions)
        moved = np.abs(better.times - leader.times[_nearest(leader.times, better.times)]) > SAME_MARK
        if better.shows_heart and np.sum(~moved) < GOOD_GUESSES * max(len(leader.times), len(better.times)):
            return _matched(better, [each for each in others if each is not leader] + [better])
    return beats


def _matched(leader: Guesses, others: Sequence[Guesses]) -> Beats:
    """Learns templates in every channel at the beats guessed in `leader`, and finds the beats that match them."""
    clock, channels = leader.channel, dict.fromkeys(each.channel for each in others)
    by_shape = (side_by_side([partial(channel.match, points) for channel in channels]) for points in _shapes(leader))
    matches = [np.sum(by_channel, axis=0) for by_channel in by_shape]
    evidence, visibility = np.max([match[0] for match in matches], axis=0), matches[0][1]
    points, scores = _candidates(leader, others, evidence)
    times = points / clock.rate
    usual = usual_intervals(leader.times, times)
    chosen, margins, timing = likeliest_beats(times, scores, usual)
    moving = clock.movement(leader.nearest)[points[chosen].astype(int)]
    log_odds = margins / np.interp(moving, MOVEMENT_RANGE, TEMPERATURES) + TIMING_WEIGHT * timing
    confidence = (1 + np.tanh(log_odds / 2)) / 2  # the logistic function, in a form that can't overflow
    live = np.any([channel.live for channel in channels], axis=0)
    hidden = live & (visibility < LEAST_VISIBILITY)
    doubtful = (confidence < LEAST_CONFIDENCE) | _beside_a_miss(points[chosen], usual[chosen] * clock.rate, hidden)
    return Beats(points[chosen] * clock.step + clock.offset, confidence, doubtful)


def _shapes(leader: Guesses) -> list[Array]:
    """Sorts the guessed beats by shape, and returns each group's positions in decimated samples, largest first."""
    groups = grouped(leader.channel.bands.sum(axis=0), leader.channel.rate, leader.points, MOST_SHAPES)
    points = np.clip(np.round(groups.positions).astype(int), 0, len(leader.channel.live) - 1)
    members = [groups.numbers == number for number in np.unique(groups.numbers)]
    # Drop the groups in which few marks resemble their neighbours: those are artefacts that passed for beats.
    shares = [leader.alike[own].mean() for own in members]
    return [points[own] for own, share in zip(members, shares, strict=True) if share >= max(shares) / 4]


def _candidates(leader: Guesses, others: Sequence[Guesses], evidence: Samples) -> tuple[Samples, Samples]:
    """Returns the position and the score of each candidate beat.

    The candidates are the peaks of `evidence`, and also the detector's guesses, since a real beat may match no
    template.
    """
    before, at, after = evidence[:-2], evidence[1:-1], evidence[2:]
    peaks = np.flatnonzero((at > np.maximum(before, LEAST_EVIDENCE)) & (at >= after))
    before, scores, after = before[peaks], at[peaks], after[peaks]
    # Parabolic interpolation locates each peak to a fraction of a decimated sample.
    points = 1 + peaks + (before - after) / (2 * (before - 2 * scores + after))
    clear = list(dict.fromkeys([leader, *(each for each in others if each.shows_heart)]))
    votes = np.zeros(len(points))
    for guesses in clear:
        marks = np.r_[-np.inf, points]
        new = guesses.points[np.abs(marks[_nearest(marks, guesses.points)] - guesses.points) > guesses.same_mark]
        places = np.searchsorted(points, new)
        points = np.insert(points, places, new)
        scores, votes = np.insert(scores, places, 0), np.insert(votes, places, 0)
        votes[_nearest(points, guesses.points)] += 1 / len(clear)
    # Average the prominence over the channels that show the heart. An oddly shaped beat stands out in all of them, but
    # a muscle twitch in only a few.
    guessed = np.flatnonzero(votes)
    odd = np.mean([each.channel.prominence(np.round(points[guessed]).astype(int)) for each in clear], axis=0)
    scores[guessed] = np.maximum(scores[guessed], odd - ODD_SHAPE_PENALTY)
    return points, scores + GUESS_BONUS * votes


def _beside_a_miss(points: Samples, usual: Samples, hidden: Flags) -> Flags:
    """Flags the beats on each side of a long interval in which noise could hide a missed beat.

    The start and the end of the signal bound an interval too.
    """
    if not len(points):
        return np.zeros(0, bool)
    edges, usual = np.r_[0, points, len(hidden)], np.r_[usual, usual[-1]]
    may_hide = np.diff(edges) > LONG_INTERVAL * usual
    for number in np.flatnonzero(may_hide):
        room = slice(round(edges[number] + usual[number] / 2), round(edges[number + 1] - usual[number] / 2) + 1)
        may_hide[number] = hidden[room].mean() > HIDDEN_SHARE
    return np.asarray(may_hide[:-1] | may_hide[1:])


def _nearest(marks: Samples, places: Samples) -> Array:
    """Returns the index of the mark that is nearest to each of `places`. The `marks` must be sorted."""
    return np.searchsorted((marks[1:] + marks[:-1]) / 2, places)
