from __future__ import annotations

from bisect import insort
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from sigloom.blocks.envelopes.alignment import Alignment, sides
from sigloom.runtime.block import Block, Context, Inputs, Port, Worker
from sigloom.runtime.chunks import Marks, Queue, Samples
from sigloom.runtime.kernels import brief_kernel
from sigloom.runtime.quantities import Duration, Ratio
from sigloom.runtime.registry import register
from sigloom.runtime.windows import check_reach

#: The longest mean interval, in seconds, at which a centred window still waits for all its beats.
SLOWEST = 1.5
FEW_BEATS = 8


@register("beat_template")
class BeatTemplate(Block):
    """Models the ECG in a signal: at each beat, the mean of the cycles around it.

    A cycle runs from `before` its beat to `after` it. Where two overlap, they share the interval in that
    proportion. Outside any cycle the model is zero. EP 3 478 167 A1, step 83.
    """

    inputs = (Port("signal"), Port("beats", "events"))
    outputs = (Port("model"),)
    transforms = False

    cycles: int = Field(40, ge=2, le=1000)
    """How many cycles are averaged. The model keeps 1/cycles of the power of all that isn't ECG."""
    before: Duration = Duration("300 ms")
    """The start of a cycle, before its beat."""
    after: Duration = Duration("700 ms")
    """The end of a cycle, after its beat."""
    outlier: Ratio = Ratio("4")
    """A cycle that spans this many times the usual range is noise, and is left out of the mean. At 0, none is."""
    align: Alignment = "centred"

    def lag(self, inputs: Inputs) -> float:
        before, after = self.before.samples(inputs.rate), self.after.samples(inputs.rate, at_least=1)
        check_reach(before + after)
        return self.patience(float(inputs.rate)) + 2 * before + after + 1

    def patience(self, rate: float) -> int:
        """How many samples a cycle waits for later ones. The first waits for a whole window."""
        return round(SLOWEST * rate * self.cycles) if sides(self.cycles, self.align)[1] else 0

    def start(self, context: Context) -> Worker:
        return _Averager(self, context.rate, context.warn)


@dataclass(eq=False)
class _Cycle:
    beat: int
    start: int
    #: Where it starts in the template.
    place: int
    samples: Samples
    #: From its lowest value to its highest.
    size: float
    #: Whether it is in the sums.
    counts: bool = False


class _Averager:
    """Cuts each cycle once its end is known, and models it once the cycles that it averages are cut."""

    def __init__(self, block: BeatTemplate, rate: float, warn: Callable[[str], None]) -> None:
        self._before, self._after = block.before.samples(rate), block.after.samples(rate, at_least=1)
        self._length = self._before + self._after
        self._cycles = block.cycles
        self._ahead = sides(block.cycles, block.align)[1]
        self._patience, self._outlier, self._rate = block.patience(rate), block.outlier.factor, rate
        self._warn = warn
        self._uncut, self._gaps = Queue(), Queue()
        self._beats: deque[int] = deque()
        self._unmodelled: deque[_Cycle] = deque()
        self._unaveraged: deque[_Cycle] = deque()
        self._averaged: deque[_Cycle] = deque()
        #: Of the averaged cycles: their sizes in order, and those that may not be in the sums.
        self._sizes: list[float] = []
        self._undecided: list[_Cycle] = []
        self._total, self._count = np.zeros(self._length), np.zeros(self._length)
        self._last_beat: int | None = None
        self._cut_count = self._noisy_count = self._first_noisy = 0

    def process(self, signal: Samples, beats: Marks) -> Samples | None:
        self._beats.extend((self._uncut.stop + np.unique(beats.index)).tolist())
        self._uncut.push(signal)
        self._gaps.push(np.isnan(signal))
        return self._advance(known_to=self._uncut.stop - self._length)

    def finish(self) -> Samples | None:
        model = self._advance(known_to=np.inf)
        covered = self._count > 0
        template = self._total[covered] / self._count[covered]
        if covered.any() and abs(template.mean()) > np.ptp(template) / 2:
            self._warn("the signal has an offset, which the model has only within each cycle. High-pass it first.")
        if self._noisy_count:
            first = f"the first at {self._first_noisy / self._rate:.1f} s"
            noisy = f"{self._noisy_count} cycle(s)"
            self._warn(f"left {noisy} out of the mean as noise, {first}. They are not cleaned well.")
        if 0 < self._cut_count < FEW_BEATS:
            share = f"it takes 1/{self._cut_count} of all else with it"
            self._warn(f"the template has only {self._cut_count} beat(s), so {share}. Use at least {FEW_BEATS}.")
        return model

    def _advance(self, known_to: float) -> Samples | None:
        """`known_to` is the last beat whose cycle, and whose neighbour, have surely arrived."""
        while self._beats and self._beats[0] <= known_to:
            self._cut(self._beats.popleft())
        next_start = (self._beats[0] if self._beats else max(self._uncut.stop, known_to)) - self._before
        settled = int(min(max(self._uncut.start, next_start), self._uncut.stop))
        self._uncut.drop(settled - self._uncut.start)
        pieces = []
        while self._unmodelled and self._average_for(self._unmodelled[0], known_to):
            cycle = self._unmodelled.popleft()
            self._leave_out_noise(cycle)
            pieces.append((cycle.start, self._template(cycle)))
        return self._model_to(self._unmodelled[0].start if self._unmodelled else settled, pieces)

    def _cut(self, beat: int) -> None:
        start, stop = max(0, beat - self._before), min(beat + self._after, self._uncut.stop)
        if self._last_beat is not None:
            start = max(start, self._border(self._last_beat, beat))
        if self._beats:
            stop = min(stop, self._border(beat, self._beats[0]))
        self._last_beat = beat
        self._uncut.drop(start - self._uncut.start)
        samples = self._uncut.take(stop - start) if stop > start else np.empty(0)
        first = start - beat + self._before
        cycle = _Cycle(beat, start, first, samples, _range(samples))
        self._unmodelled.append(cycle)
        self._unaveraged.append(cycle)
        self._cut_count += 1

    def _border(self, beat: int, following: int) -> int:
        return beat + (following - beat) * self._after // self._length

    def _average_for(self, cycle: _Cycle, known_to: float) -> bool:
        """Move the window on to `cycle`, and say whether it has got there."""
        latest = cycle.beat + self._patience
        while self._lacks_cycles():
            if not self._unaveraged:
                return latest <= known_to
            if self._unaveraged[0].beat > latest:
                break
            self._averaged.append(self._unaveraged.popleft())
            self._undecided.append(self._averaged[-1])
            insort(self._sizes, self._averaged[-1].size)
            if len(self._averaged) > self._cycles:
                self._sizes.remove(self._averaged[0].size)
                self._tally(self._averaged.popleft(), counts=False)
        return True

    def _lacks_cycles(self) -> bool:
        # Both queues end with the newest cycle, so this counts the averaged cycles after the one to be modelled.
        later = len(self._unmodelled) - 1 - len(self._unaveraged)
        return later < self._ahead or (self._ahead > 0 and len(self._averaged) < self._cycles)

    def _leave_out_noise(self, modelled: _Cycle) -> None:
        """One artefact in the mean would be subtracted from every cycle around it."""
        middle = len(self._sizes) // 2
        limit = self._outlier * (self._sizes[middle] + self._sizes[~middle]) / 2 or np.inf
        for cycle in self._averaged if self._sizes[-1] > limit else self._undecided:
            self._tally(cycle, counts=cycle.size <= limit and cycle.beat >= self._averaged[0].beat)
        self._undecided = [cycle for cycle in self._averaged if not cycle.counts] if self._sizes[-1] > limit else []
        if modelled.size > limit:
            self._first_noisy = self._first_noisy if self._noisy_count else modelled.beat
            self._noisy_count += 1

    def _tally(self, cycle: _Cycle, counts: bool) -> None:
        if counts != cycle.counts:
            cycle.counts = counts
            _add(self._total[cycle.place :], self._count[cycle.place :], cycle.samples, 1.0 if counts else -1.0)

    def _template(self, cycle: _Cycle) -> Samples:
        place = slice(cycle.place, cycle.place + len(cycle.samples))
        # Where few cycles reach, their mean would be mostly EMG, so it is shrunk towards zero.
        return _mean(self._total[place], self._count[place], max(1.0, len(self._averaged) / 4))

    def _model_to(self, stop: int, pieces: list[tuple[int, Samples]]) -> Samples | None:
        sent = self._gaps.start
        if stop <= sent:
            return None
        model = np.zeros(stop - sent)
        for start, piece in pieces:
            _put(model, start - sent, piece)
        np.copyto(model, np.nan, where=self._gaps.take(len(model)))
        return model


@brief_kernel
def _range(samples: Samples) -> float:
    low, high = np.inf, -np.inf
    for sample in samples:
        low, high = sample if sample < low else low, sample if sample > high else high
    return max(high - low, 0.0)


@brief_kernel
def _add(total: Samples, count: Samples, samples: Samples, sign: float) -> None:
    for n in range(len(samples)):
        present = samples[n] == samples[n]
        total[n] += sign * samples[n] if present else 0.0
        count[n] += sign if present else 0.0


@brief_kernel
def _mean(total: Samples, count: Samples, least_count: float) -> Samples:
    return total / np.maximum(count, least_count)


@brief_kernel
def _put(model: Samples, start: int, piece: Samples) -> None:
    for n, value in enumerate(piece):
        model[start + n] = value
