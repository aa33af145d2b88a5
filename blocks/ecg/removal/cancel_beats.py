"""Removing heartbeats as they come. The constants are empirical, chosen on MIT-BIH records 100 and 208 under EMG."""

from __future__ import annotations

from collections import deque

import numpy as np

from sigloom.blocks.ecg.heart_speed import HUMAN, Fastest, speed_for
from sigloom.blocks.ecg.removal.beat_estimate import AFTER, BEFORE, BeatEstimator
from sigloom.runtime.contract.block import Block, Context, Inputs, Port, Worker
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Flags, Marks, Samples, runs
from sigloom.runtime.data.errors import BlockError

#: It has learned while half of this many recent beats had this many like them before.
RECENT, LEAST_ALIKE = 4, 3
#: With no beat for this many seconds, it no longer counts as having learned.
LONGEST_INTERVAL = 3.0
#: It warns once it has had this many seconds of signal without having learned.
PATIENCE = 30
#: In hertz. At a lower rate there is no band above the ECG's.
LEAST_RATE = 200


@register("cancel_beats")
class CancelBeats(Block):
    """Removes each heartbeat with a template from the past only, and trails by 200 ms.

    The template is the mean of the recent beats that are most like this one, so a new shape is learned from its first
    beat. A Wiener filter then takes what stands above the muscle's spectrum, which is all that a first beat gets.
    `learned` is true while most beats have a template. The signal should be high-passed, at about 15 Hz.
    """

    inputs = (Port("signal"), Port("beats", "events"))
    outputs = (Port("out"), Port("learned", "mask"))

    fastest: Fastest = HUMAN

    def check_inputs(self, inputs: Inputs) -> None:
        if inputs.rate < (least := LEAST_RATE * speed_for(self.fastest)):
            raise BlockError(f"it needs a rate of at least {least:g} Hz, to tell the muscle from the heart.")

    def lag(self, inputs: Inputs) -> float:
        rate = float(inputs.rate) / speed_for(self.fastest)
        return round(BEFORE * rate) + round(AFTER * rate) - 1

    def start(self, context: Context) -> Worker:
        return _Canceller(context, context.rate / speed_for(self.fastest))


class _Canceller:
    """Holds the samples that a beat may yet change, and before them one segment that shows the muscle alone."""

    def __init__(self, context: Context, rate: float) -> None:
        self._context, self._unlearned = context, 0
        self._estimator = BeatEstimator(rate)
        self._before, self._after = round(BEFORE * rate), round(AFTER * rate)
        self._length, self._longest = self._before + self._after, round(LONGEST_INTERVAL * rate)
        self._held, self._first = np.full(2 * self._length, np.nan), -2 * self._length
        self._sent = self._last_beat = 0
        self._waiting: deque[int] = deque()
        self._had_template: deque[bool] = deque(maxlen=RECENT)
        #: The spans in which it has learned, as far as they are still to be sent.
        self._learned: deque[tuple[int, int]] = deque()

    def process(self, signal: Samples, beats: Marks) -> tuple[Samples, Flags]:
        if len(beats.index):
            self._waiting.extend((self._first + len(self._held) + beats.index).tolist())
        self._held = np.concatenate((self._held, signal))
        return self._release(self._first + len(self._held) - self._length + 1)

    def finish(self) -> tuple[Samples, Flags]:
        end = self._first + len(self._held)
        self._held = np.concatenate((self._held, np.full(self._length, np.nan)))
        return self._release(end)

    def _release(self, stop: int) -> tuple[Samples, Flags]:
        while self._waiting and self._waiting[0] + self._after <= self._first + len(self._held):
            self._cancel(self._waiting.popleft())
        start, self._sent = self._sent, max(stop, self._sent)
        out = self._held[start - self._first : self._sent - self._first]
        learned = np.zeros(len(out), bool)
        for first, end in self._learned:
            learned[max(0, first - start) : max(0, end - start)] = True
        while self._learned and self._learned[0][1] <= self._sent:
            self._learned.popleft()
        self._watch(out, learned)
        dropped = len(self._held) - 2 * self._length
        self._held, self._first = self._held[dropped:], self._first + dropped
        return out, learned

    def _watch(self, out: Samples, learned: Flags) -> None:
        for start, stop in runs(~learned):
            self._unlearned = self._unlearned * (start == 0) + int(np.isfinite(out[start:stop]).sum())
            if self._unlearned > PATIENCE * self._context.rate:
                self._context.warn(
                    f"for {PATIENCE} s it learned no template: the heart is too faint here, or the beats are false. "
                    "An ECG lead gives surer beats. If the signal has no heart in it, drop this block."
                )
        if learned[-1:].any():
            self._unlearned = 0

    def _cancel(self, beat: int) -> None:
        start = beat - self._before
        place = start - self._first
        segment = self._held[place : place + self._length]
        ecg, alike = self._estimator.estimate(segment, self._held[place - self._length : place])
        segment -= ecg
        if self._learned and self._learned[-1][1] > start:
            self._learned[-1] = (self._learned[-1][0], start)
        if beat - self._last_beat > self._longest:
            self._had_template.clear()
        self._last_beat = beat
        self._had_template.append(alike >= LEAST_ALIKE)
        if 2 * sum(self._had_template) >= RECENT:
            self._learned.append((start, start + self._longest))
