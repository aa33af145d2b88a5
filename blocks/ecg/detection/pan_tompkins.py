from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable
from functools import lru_cache
from operator import attrgetter

import numpy as np

from sigloom.blocks.ecg.detection.qrs_candidates import PEAK_SEARCH, Candidate, FrontEnd
from sigloom.blocks.ecg.detection.qrs_rules import LONGEST_INTERVAL, OVERDUE, Rules
from sigloom.blocks.ecg.heart_speed import HUMAN, Fastest, speed_for
from sigloom.blocks.envelopes.alignment import Alignment
from sigloom.blocks.filters.butterworth import band_edges
from sigloom.blocks.numerics.epochs import epoch_length
from sigloom.runtime.contract.block import Block, Context, Inputs, Port, Worker
from sigloom.runtime.contract.registry import register
from sigloom.runtime.contract.windows import Window, Windows
from sigloom.runtime.data.chunks import Marks, Samples
from sigloom.runtime.data.quantities import Frequency

# The constants below are empirical, and not from Pan and Tompkins, 1985. The signal is judged in epochs of
# `LONGEST_INTERVAL` seconds, each long enough to hold a beat.
#: The detector's levels are medians over this many epochs, so up to three epochs may be spoilt by noise.
LEVEL_EPOCHS = 7
#: The block warns that its marks may be noise if under this share of them resemble a recent mark in size and interval.
#: For spiky noise, the share is 0.1 to 0.3.
STEADY_SHARE = 0.35
#: The warning that the marks may be noise needs at least this many marks.
FEWEST_BEATS = 10


@register("pan_tompkins")
class PanTompkins(Block):
    """Finds heartbeats in ECG, or in EMG that carries it, either way up, and marks each at its R peak.

    After Pan and Tompkins, 1985: band-pass, slope, square and a 150 ms mean, then an adaptive threshold with a
    refractory time, a test for T waves and a search back. The levels are medians over 14 s, and where no peaks
    stand clear of their surroundings there are no beats. Spikes of noise do stand clear, which gets a warning, and
    `confirm_beats` drops them. For a `fastest` above 200 /min, the band rises and the times shrink in proportion.
    """

    outputs = (Port("beats", "events", columns={"fraction": ""}),)

    low: Frequency = Frequency("5 Hz")
    """The lower edge of the band in which QRS complexes are sought."""
    high: Frequency = Frequency("25 Hz")
    """Its upper edge. The 15 Hz of the original leaves too little of a signal that was high-passed for EMG."""
    align: Alignment = "centred"
    fastest: Fastest = HUMAN
    quiet: bool = False
    """Gives no warning where it finds no heart, as when a later block makes the final decision."""

    @property
    def epochs_ahead(self) -> int:
        return LEVEL_EPOCHS // 2 if self.align == "centred" else 0

    def lag(self, inputs: Inputs) -> float:
        rate = float(inputs.rate) / speed_for(self.fastest)
        waiting = (2 * self.epochs_ahead + 1 + OVERDUE) * epoch_length(rate)
        return _front_end(rate, *band_edges(self.low, self.high)).reach.lag + waiting + _slack(rate)

    def start(self, context: Context) -> Worker:
        warn = (lambda _: None) if self.quiet else context.warn
        return _BeatFinder(self, context.rate / speed_for(self.fastest), warn, context.time_at(0))


_front_end = lru_cache(maxsize=16)(FrontEnd)


def _slack(rate: float) -> int:
    """How many samples a beat's mark may lie before the energy peak at which the beat was detected."""
    return round(2 * PEAK_SEARCH * rate) + 2


class _BeatFinder:
    """Decides which peaks are beats, one epoch at a time, once the epochs that set its threshold have arrived."""

    def __init__(self, block: PanTompkins, rate: float, warn: Callable[[str], None], start: float) -> None:
        self._front = _front_end(rate, *band_edges(block.low, block.high))
        self._windows = Windows(self._front.reach, self._collect)
        self._rules = Rules(rate)
        self._warn, self._start, self._speed = warn, start, speed_for(block.fastest)
        self._epoch, self._ahead, self._slack = epoch_length(rate), block.epochs_ahead, _slack(rate)
        #: The candidate peaks that are not yet judged, keyed by the number of their epoch.
        self._waiting: dict[int, list[Candidate]] = {}
        self._tallest: deque[Candidate] = deque(maxlen=LEVEL_EPOCHS)
        #: The number of the first epoch that has a candidate.
        self._first: int | None = None
        #: `_learnt` counts the epochs that were used to set the threshold, and `_judged` those whose peaks are judged.
        self._learnt = self._judged = 0
        #: `_searched` counts the samples that were searched for peaks, and `_sent` those that the output has covered.
        self._searched = self._sent = 0
        self._beat_count = 0
        self._found: list[float] = []
        #: How many epochs have a signal but no heartbeats, and the number of the first such epoch.
        self._heartless = self._first_heartless = 0

    def _collect(self, window: Window, signal: Samples) -> None:
        for candidate in self._front.candidates(window, signal):
            self._waiting.setdefault(candidate.sample // self._epoch, []).append(candidate)
        self._searched += len(window)

    def process(self, signal: Samples) -> Marks | None:
        self._windows.push(signal=signal)
        complete = self._searched // self._epoch
        while self._horizon() < complete:
            self._judge_next()
        undecided = min([self._judged * self._epoch, *(candidate.sample for candidate in self._rules.passed_over)])
        return self._marks_to(undecided - self._slack)

    def finish(self) -> Marks | None:
        self._windows.flush()
        while self._judged * self._epoch < self._searched:
            self._judge_next()
        if not self._beat_count:
            self._warn("found no heartbeats in its input.")
        elif self._beat_count >= FEWEST_BEATS and self._rules.steady < STEADY_SHARE * self._beat_count:
            unlike = f"the {self._beat_count:,} peaks that it marked vary too much in size and timing for heartbeats"
            self._warn(f"{unlike}, and may be noise. The graph 'heartbeats' tells the two apart.")
        elif self._heartless > 1:
            epoch_seconds = LONGEST_INTERVAL / self._speed
            seconds, first = epoch_seconds * self._heartless, self._start + epoch_seconds * self._first_heartless
            self._warn(f"found no heartbeats in {seconds:,.0f} s of its input, first at {first:,.0f} s.")
        self._found = [position for position in self._found if round(position) < self._searched]
        return self._marks_to(self._searched)

    def _horizon(self) -> int:
        """Returns the number of the last epoch that must be complete before the next epoch is judged.

        With centred levels, the first epoch that has a candidate waits for a full window of `LEVEL_EPOCHS` epochs.
        """
        if self._first is None and self._judged in self._waiting:
            self._first = self._judged
        return max(self._judged + self._ahead, 0 if self._first is None else self._first + 2 * self._ahead)

    def _judge_next(self) -> None:
        horizon = self._horizon()
        for number in range(self._learnt, horizon + 1):
            if candidates := self._waiting.get(number):
                self._tallest.append(max(candidates, key=attrgetter("height")))
        self._learnt = horizon + 1
        if candidates := self._waiting.pop(self._judged, None):
            self._rules.learn(self._tallest)
            if not self._rules.has_heart:
                if not self._heartless:
                    self._first_heartless = self._judged
                self._heartless += 1
            for candidate in candidates:
                self._keep(self._rules.judge(candidate))
        self._judged += 1
        self._keep(self._rules.search_back(min(self._judged * self._epoch, self._searched)))

    def _keep(self, positions: Iterable[float]) -> None:
        for position in positions:
            if round(position) >= 0:
                self._found.append(position)
                self._beat_count += 1

    def _marks_to(self, stop: int) -> Marks | None:
        if stop <= self._sent:
            return None
        positions = np.array([position for position in self._found if round(position) < stop])
        del self._found[: len(positions)]
        index = np.round(positions).astype(np.int64)
        marks = Marks(stop - self._sent, index - self._sent, {"fraction": positions - index})
        self._sent = stop
        return marks
