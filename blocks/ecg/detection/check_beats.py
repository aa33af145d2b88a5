from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sigloom.blocks.ecg.heart_speed import HUMAN, Fastest, speed_for
from sigloom.runtime.contract.block import WHOLE, Block, Context, Inputs, Port, Worker
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Array, Marks, Samples
from sigloom.runtime.data.wires import WireType
from sigloom.runtime.execution.inspection import Tally

# The constants below are practical limits for the warnings. They don't affect which beats are found.
#: A human heart counts as lost after this many seconds without a beat, which is three intervals at 30 /min.
LOST_AFTER = 6.0
#: Doubtful spans within this many seconds of each other are reported as one.
MERGE_WITHIN = 2.0
#: A warning gives the times of at most this many spans.
MOST_NAMED = 8


def doubtful_spans(beats: Array, is_doubtful: Array) -> Array:
    """Returns a (start, stop) row, in samples, for each half of a beat interval that touches a doubtful beat."""
    middles = (beats[:-1] + beats[1:]) // 2
    halves = np.column_stack((beats[:-1], middles, middles, beats[1:])).reshape(-1, 2)
    return np.asarray(halves[np.column_stack((is_doubtful[:-1], is_doubtful[1:])).ravel() > 0])


@register("check_beats")
class CheckBeats(Block):
    """Warns where there are no heartbeats, and where they are `doubtful`.

    The block runs even if nothing reads its output. Its value is the share of the time that is doubtful.
    """

    inputs = (Port("beats", "events"),)
    outputs = (Port("value", "constant"),)
    watches = True

    fastest: Fastest = HUMAN

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        return [inputs.main.as_kind("constant").but(unit="%")]

    def lag(self, inputs: Inputs) -> float:
        return WHOLE

    def start(self, context: Context) -> Worker:
        return _Watcher(self, context)


class _Watcher:
    def __init__(self, block: CheckBeats, context: Context) -> None:
        self._context, self._fastest = context, block.fastest
        self._slowest = 30 * speed_for(block.fastest)
        self._lost_after = LOST_AFTER * context.rate / speed_for(block.fastest)
        self._lost, self._doubtful = Tally(MOST_NAMED), Tally(MOST_NAMED)
        self._seen = self._beats = self._last_beat = self._doubtful_samples = 0
        self._last_doubtful_stop: int | None = None
        self._last_was_doubtful = False

    def process(self, beats: Marks) -> None:
        flags = beats.columns.get("doubtful", np.zeros(len(beats.index), bool))
        self._note_beats(self._seen + beats.index, flags)
        self._beats += len(beats.index)
        self._seen += len(beats)
        if self._seen - self._last_beat > self._lost_after:
            self._tell_of_lost(self._last_beat)

    def _tell_of_lost(self, start: int) -> None:
        if self._context.live:
            self._context.warn(f"finds no heartbeats from {self._context.time_at(start):.1f} s, so no ECG is removed.")

    def _note_beats(self, samples: Array, flags: Array) -> None:
        samples, flags = np.r_[self._last_beat, samples], np.r_[self._last_was_doubtful, flags]
        for number in np.flatnonzero(np.diff(samples) > self._lost_after):
            self._note_lost(*samples[number : number + 2].tolist())
        for start, stop in doubtful_spans(samples, flags).tolist():
            self._note_doubtful_span(start, stop)
        self._last_beat, self._last_was_doubtful = int(samples[-1]), bool(flags[-1])

    def _note_lost(self, start: int, stop: int) -> None:
        """Notes each part that is still long once the user's excluded spans are taken out."""
        skipped, rate = self._context.inputs.main.skipped, self._context.rate
        excluded = [[round((edge - skipped) * rate) for edge in span] for span in self._context.excluded]
        for first, after in [*excluded, [stop, stop]]:
            if min(first, stop) - start > self._lost_after:
                self._lost.add(start, min(first, stop))
                self._tell_of_lost(start)
            start = max(start, after)

    def _note_doubtful_span(self, start: int, stop: int) -> None:
        self._doubtful_samples += stop - start
        last = self._last_doubtful_stop
        if last is not None and start - last < MERGE_WITHIN * self._context.rate:
            start = last
        elif self._context.live:
            when = f"from {self._context.time_at(start):.1f} s"
            self._context.warn(f"beats may be missed or misplaced {when}, so ECG may be left there.")
        self._doubtful.add(start, stop)
        self._last_doubtful_stop = stop

    def finish(self) -> Samples:
        wire, warn = self._context.inputs.main, self._context.warn
        followed = f"It follows about {self._slowest:.0f} /min to {self._fastest}"
        faster = f"{followed}. For another heart, such as a mouse's, set 'fastest'."
        self._note_beats(np.array([self._seen]), np.array([self._last_was_doubtful]))
        is_told = self._context.live  # a stream has heard of each stretch as it began
        if not self._beats and not (is_told and self._lost.samples):
            warn(f"found no heartbeats in its input, so no ECG is removed. {faster}")
        elif self._lost.samples and not is_told:
            warn(f"found no heartbeats {self._lost.when(wire, 1)}, so no ECG is removed there.")
        if self._doubtful_samples and not is_told:
            advice = faster if self._doubtful_samples > self._seen / 2 else "An ECG lead, or more channels, would help."
            warn(f"beats may be missed or misplaced {self._doubtful.when(wire, 1)}, so ECG may be left there. {advice}")
        return np.array(100 * self._doubtful_samples / max(1, self._seen))
