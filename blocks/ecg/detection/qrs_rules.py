"""The decision rules of Pan and Tompkins's detector: which candidates are heartbeats.

`T_WAVE`, `OVERDUE`, the halved slope and threshold, and the memory of eight intervals are from Pan and Tompkins, 1985.
The other constants and factors are empirical. Tests check them on records 100, 106 and 119 of the MIT-BIH Arrhythmia
Database, on recorded respiratory EMG, and on simulated hearts and noise.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

from sigloom.blocks.ecg.detection.qrs_candidates import Candidate

#: The threshold lies this share of the way from the noise's height up to the beats'.
THRESHOLD = 0.35
#: A peak within this many seconds after a beat, and under half as steep, is that beat's T wave.
T_WAVE = 0.36
#: No T wave peaks later than this many seconds after its beat.
AFTER_T_WAVE = 0.48
#: After this many usual intervals with no beat, the search back accepts a candidate above half the threshold.
OVERDUE = 1.66
#: A peak that comes before this share of the usual interval is a beat only if it stands clear of its surroundings.
EARLY = 0.8
#: The longest interval between beats that counts as rhythm, in seconds: 30 /min.
LONGEST_INTERVAL = 2.0
#: A peak's contrast is its height over the quiet level beside it: 2 to 4 for noise and muscle, and far more for beats.
#: A heart is found when the median contrast reaches `FOUND_CONTRAST`, and lost when it falls below `LOST_CONTRAST`.
FOUND_CONTRAST, LOST_CONTRAST = 4.5, 3.2
#: A brief burst of EMG stands out as a heartbeat does, but has less than this share of its power in the QRS band.
LEAST_SHARE = 0.06
#: An infant's narrow QRS complex may have as little as this share of its power in the detector's pass band.
NARROW_SHARE = 0.015
#: Narrow QRS complexes are told from EMG bursts by their heights, which agree within this ratio.
NARROW_HEIGHT_RATIO = 1.25


class Rules:
    """Decides which candidate peaks are beats, taking them in order of time.

    The beat and noise levels are medians, so a burst of noise doesn't raise them for long.
    """

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._threshold = math.inf
        self._noise: deque[float] = deque([0.0], maxlen=8)
        self._intervals: deque[int] = deque(maxlen=8)
        self._usual_interval = math.nan
        self._last: Candidate | None = None
        self._upright: bool | None = None
        #: The signed size and the interval of the last three beats.
        self._recent: deque[tuple[float, int]] = deque(maxlen=3)
        #: How many beats were within 25% of one of the three before them, in both size and interval.
        self.steady = 0
        #: The candidates that were rejected since the last beat, but are high enough for a search back.
        self.passed_over: list[Candidate] = []

    @property
    def has_heart(self) -> bool:
        return self._threshold < math.inf

    def learn(self, tallest: Sequence[Candidate]) -> None:
        """Sets the threshold and the polarity from `tallest`, the tallest peak of each nearby epoch. Most are beats."""
        beat, contrast = median([top.height for top in tallest]), median([top.contrast for top in tallest])
        is_unproven = not self.has_heart and (contrast < FOUND_CONTRAST or self._are_too_slow(tallest, beat))
        if contrast < LOST_CONTRAST or is_unproven or _are_muscle(tallest):
            self._threshold = math.inf
            return
        if self.has_heart and beat < self._threshold / 2 and self._is_pause(tallest):
            return
        noise = min(median(self._noise), beat / 2)
        self._threshold = noise + THRESHOLD * (beat - noise)
        crest_excess = median([top.crest / (top.crest + top.trough or 1) for top in tallest]) - 0.5
        # Change polarity only on clear evidence. If R and S are about equal, marks that flip between them smear a
        # template.
        if self._upright is None or abs(crest_excess) > 0.1:
            self._upright = crest_excess > 0

    def judge(self, candidate: Candidate) -> list[float]:
        """Judges one peak, and returns the positions of any new beats, including those that a search back finds."""
        found = self.search_back(candidate.sample)
        if self._is_t_wave(candidate) or candidate.height < self._threshold / 2:
            self._noise.append(candidate.height)
        elif candidate.height < self._threshold and not self._is_small_beat(candidate):
            self._noise.append(candidate.height)
            self.passed_over.append(candidate)
        elif candidate.contrast < FOUND_CONTRAST and self._is_early(candidate.sample):
            self.passed_over.append(candidate)  # The peak is tall, but so are its surroundings, as in a burst of EMG.
        else:
            found.append(self._accept(candidate))
        return found

    def search_back(self, now: int) -> list[float]:
        if not self.passed_over:
            return []
        found = []
        oldest = now - OVERDUE * LONGEST_INTERVAL * self._rate
        while self.passed_over and self._last and now - self._last.sample > OVERDUE * self._usual_interval:
            found.append(self._accept(max(self.passed_over, key=lambda candidate: candidate.height)))
        self.passed_over = [candidate for candidate in self.passed_over if candidate.sample > oldest]
        return found

    def _are_too_slow(self, tallest: Sequence[Candidate], usual: float) -> bool:
        """Whether the clear peaks are too far apart for a heart. A ventilator's valves click as sharply, but seldom."""
        clear = [top.sample for top in tallest if top.height > usual / 2 and top.contrast > LOST_CONTRAST]
        closest = min((later - earlier for earlier, later in pairwise(clear)), default=0)
        return closest > 1.2 * LONGEST_INTERVAL * self._rate

    def _is_pause(self, tallest: Sequence[Candidate]) -> bool:
        """Whether the heart has paused: the peaks that are suddenly far smaller also lack a beat's contrast."""
        return median(top.contrast for top in tallest if top.height < self._threshold / 2) < FOUND_CONTRAST

    def _is_small_beat(self, candidate: Candidate) -> bool:
        """Whether a peak under the threshold is so clear, and so long after the last beat, that it is a beat anyway.

        Large ectopic beats set the threshold too high for the normal ones, and leave no pause for a search back.
        """
        is_late = self._last is not None and candidate.sample - self._last.sample > AFTER_T_WAVE * self._rate
        return is_late and candidate.contrast > 2 * FOUND_CONTRAST

    def _is_early(self, now: int) -> bool:
        return bool(self._last and now - self._last.sample < EARLY * self._usual_interval)

    def _is_t_wave(self, candidate: Candidate) -> bool:
        if self._last is None:
            return False
        is_soon = candidate.sample - self._last.sample < T_WAVE * self._rate
        return is_soon and candidate.steepest < self._last.steepest / 2

    def _accept(self, beat: Candidate) -> float:
        if self._last:
            self._note_interval(beat, beat.sample - self._last.sample)
        self._last = beat
        if self.passed_over:
            later = (each for each in self.passed_over if each.sample > beat.sample)
            self.passed_over = [each for each in later if not self._is_t_wave(each)]
        # Mark the extreme of the usual polarity, unless the other is over twice as large, as in an ectopic beat.
        is_upright = beat.trough <= 2 * beat.crest if self._upright else beat.crest > 2 * beat.trough
        return beat.crest_at if is_upright else beat.trough_at

    def _note_interval(self, beat: Candidate, interval: int) -> None:
        if interval <= LONGEST_INTERVAL * self._rate:
            self._intervals.append(interval)
            self._usual_interval = median(self._intervals)
        size = beat.crest if beat.crest > beat.trough / 1.2 else -beat.trough
        for old_size, old_interval in self._recent:
            if math.isclose(size, old_size, rel_tol=0.25) and math.isclose(interval, old_interval, rel_tol=0.25):
                self.steady += 1
                break
        self._recent.append((size, interval))


def _are_muscle(tallest: Sequence[Candidate]) -> bool:
    """Whether the peaks have too little of their power in the pass band to be QRS complexes, even narrow ones."""
    share = sorted([top.share for top in tallest])[2 * len(tallest) // 3]
    if NARROW_SHARE < share < LEAST_SHARE and len(tallest) > 4:
        _, lowest, *_, highest, _ = sorted(top.height for top in tallest)
        return highest > NARROW_HEIGHT_RATIO * lowest
    return share < LEAST_SHARE
