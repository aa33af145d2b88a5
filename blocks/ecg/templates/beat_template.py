from __future__ import annotations

import numpy as np
from pydantic import Field

from sigloom.blocks.envelopes.alignment import Alignment, sides
from sigloom.runtime.contract.block import Block, Context, Inputs, Port, Worker
from sigloom.runtime.contract.kernels import kernel
from sigloom.runtime.contract.registry import register
from sigloom.runtime.contract.windows import check_reach
from sigloom.runtime.data.chunks import Array, Marks, Queue, Samples
from sigloom.runtime.data.quantities import Duration, Ratio

#: A centred template waits for later beats, but only as long as they would take at this mean interval, in seconds. It
#: is a practical limit on the latency, which covers hearts down to 40 /min.
SLOWEST_INTERVAL = 1.5
#: A template of fewer beats gets a warning. A practical limit: a mean of n beats keeps 1/n of the EMG's power.
FEW_BEATS = 8
CYCLE = np.dtype(
    [
        ("beat", int),
        ("length", int),
        # The cycle's first sample: `start` indexes the signal, `place` the template, and `stored` the sample buffer.
        ("start", int),
        ("place", int),
        ("stored", int),
        # The cycle's peak-to-peak range.
        ("swing", float),
        ("is_summed", bool),
    ],
    align=True,
)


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
        return self.longest_wait(float(inputs.rate)) + 2 * before + after + 1

    def longest_wait(self, rate: float) -> int:
        """The most samples that a cycle waits for the later cycles in its mean. The first cycle needs a full window."""
        return round(SLOWEST_INTERVAL * rate * self.cycles) if sides(self.cycles, self.align)[1] else 0

    def start(self, context: Context) -> Worker:
        return _Averager(self, context)


class _Averager:
    """Cuts the signal into cardiac cycles as it arrives, and outputs for each cycle the mean of those around it.

    A cycle is cut once its end is known. Its mean is output once all the cycles in that mean are cut.
    """

    def __init__(self, block: BeatTemplate, context: Context) -> None:
        rate = context.rate
        self._before, self._after = block.before.samples(rate), block.after.samples(rate, at_least=1)
        self._length = self._before + self._after
        self._window, self._ahead = block.cycles, sides(block.cycles, block.align)[1]
        self._longest_wait, self._outlier = block.longest_wait(rate), block.outlier.factor
        self._warn, self._time_at = context.warn, context.time_at
        self._uncut, self._gaps = Queue(), Queue()
        self._uncut_beats = np.empty(0, int)
        #: The cardiac cycles that a mean may still need, and the buffer that holds their samples.
        self._cycles, self._samples = np.empty(0, CYCLE), np.empty(0)
        #: How many cycles at the start of `_cycles` have already had their ECG model written to the output.
        self._modelled = 0
        #: The running mean's two rows: at each sample of the template, the sum over the cycles, and their count.
        self._sums = np.zeros((2, self._length))
        self._cut_count = self._noisy_count = self._first_noisy = 0

    def process(self, signal: Samples, beats: Marks) -> Samples | None:
        self._uncut_beats = np.append(self._uncut_beats, self._uncut.stop + np.unique(beats.index))
        self._uncut.push(signal)
        self._gaps.push(np.isnan(signal))
        return self._advance(known_to=self._uncut.stop - self._length)

    def finish(self) -> Samples | None:
        model = self._advance(known_to=np.inf)
        template = np.divide(*self._sums[:, self._sums[1] > 0])
        if len(template) and abs(template.mean()) > np.ptp(template) / 2:
            self._warn("the signal has an offset, which the model has only within each cycle. High-pass it first.")
        if self._noisy_count:
            first = f"the first at {self._time_at(self._first_noisy):.1f} s"
            noisy = f"{self._noisy_count} cycle(s)"
            self._warn(f"left {noisy} out of the mean as noise, {first}. They are not cleaned well.")
        if 0 < self._cut_count < FEW_BEATS:
            share = f"it takes 1/{self._cut_count} of all else with it"
            self._warn(f"the template has only {self._cut_count} beat(s), so {share}. Use at least {FEW_BEATS}.")
        return model

    def _advance(self, known_to: float) -> Samples | None:
        """Returns the next samples of the ECG model, or None if none are ready.

        For a beat up to sample `known_to`, the whole cycle has arrived, and so has any next beat that cuts it short.
        """
        if count := np.count_nonzero(self._uncut_beats <= known_to):
            self._cut(int(count))
        next_beat = self._uncut_beats[0] if len(self._uncut_beats) else max(self._uncut.stop, known_to)
        settled = int(min(max(self._uncut.start, next_beat - self._before), self._uncut.stop))
        self._uncut.drop(settled - self._uncut.start)
        ends = self._window_ends(known_to)
        waiting = self._cycles["start"][self._modelled + len(ends) :]
        model = np.zeros((waiting[0] if len(waiting) else settled) - self._gaps.start)
        if len(ends):
            self._fill(model, ends)
        if not len(model):
            return None
        np.copyto(model, np.nan, where=self._gaps.take(len(model)))
        return model

    def _cut(self, count: int) -> None:
        # The first and last beats lack a neighbour, so they get one that is too far away to cut their cycles short.
        far = 2 * self._length
        previous = self._cycles["beat"][-1] if len(self._cycles) else -far
        around = np.concatenate(([previous], self._uncut_beats, [self._uncut.stop + far]))[: count + 2]
        borders = around[:-1] + np.diff(around) * self._after // self._length
        beats, self._uncut_beats = np.split(self._uncut_beats, [count])
        starts = np.maximum(beats - self._before, borders[:-1]).clip(0)
        stops = np.minimum(beats + self._after, borders[1:]).clip(starts, self._uncut.stop)
        self._uncut.drop(starts[0] - self._uncut.start)
        new = np.zeros(count, CYCLE)
        new["beat"], new["length"], new["start"] = beats, stops - starts, starts
        new["place"], new["stored"] = starts - beats + self._before, starts - starts[0] + len(self._samples)
        if stops[-1] > starts[0]:
            self._samples = np.append(self._samples, self._uncut.take(stops[-1] - starts[0]))
        _measure_swings(new, self._samples)
        self._cycles = np.concatenate((self._cycles, new))
        self._cut_count += count

    def _window_ends(self, known_to: float) -> Array:
        """For each cycle whose mean can now be taken, returns the index in `_cycles` at which its window stops."""
        beats = self._cycles["beat"]
        wanted = np.arange(self._modelled, len(beats)) + self._ahead + 1
        wanted = np.maximum(wanted, self._window) if self._ahead else wanted
        latest = beats[self._modelled :] + self._longest_wait
        ends = np.minimum(wanted, np.searchsorted(beats, latest, "right"))
        return np.asarray(ends[(wanted <= len(beats)) | (latest <= known_to)])

    def _fill(self, model: Samples, ends: Array) -> None:
        own, limits = self._cycles[self._modelled :][: len(ends)], self._noise_limits(ends)
        _put_means(model, self._gaps.start, own, ends, limits, self._window, self._cycles, self._samples, self._sums)
        if len(noisy := own["beat"][own["swing"] > limits]):
            if not self._noisy_count:
                self._first_noisy = noisy[0]
            self._noisy_count += len(noisy)
        spent = max(0, ends[-1] - self._window)
        self._cycles, self._modelled = self._cycles[spent:], self._modelled + len(ends) - spent
        self._samples = self._samples[self._cycles["stored"][0] :]
        self._cycles["stored"] -= self._cycles["stored"][0]

    def _noise_limits(self, ends: Array) -> Samples:
        """Returns, for each window of cycles, the peak-to-peak range above which a cycle is left out of the mean.

        An artefact in the mean would be subtracted from every cycle near it.
        """
        # The indices of each window's cycles. The first windows are short, so some of their indices are negative.
        members = ends[:, None] - np.arange(1, self._window + 1)
        swings = np.sort(np.where(members < 0, np.inf, self._cycles["swing"][members.clip(0)]))
        rows, counts = np.arange(len(ends)), np.minimum(ends, self._window)
        limits = self._outlier * (swings[rows, (counts - 1) // 2] + swings[rows, counts // 2]) / 2
        return np.where(limits > 0, limits, np.inf)


@kernel
def _measure_swings(cycles: Array, samples: Samples) -> None:
    for cycle in cycles:
        low, high = np.inf, -np.inf
        for sample in samples[cycle.stored : cycle.stored + cycle.length]:
            # Comparisons with NaN are false, so missing samples are skipped.
            low = sample if sample < low else low
            high = sample if sample > high else high
        cycle.swing = max(high - low, 0.0)


@kernel
def _put_means(
    model: Samples,
    start: int,
    modelled: Array,
    ends: Array,
    limits: Samples,
    window: int,
    cycles: Array,
    samples: Samples,
    sums: Samples,
) -> None:
    """Writes the mean for each of the `modelled` cycles into `model`, which begins at sample `start`.

    `sums` is updated in place as cycles enter and leave the averaging window.
    """
    first = 0
    for number, own in enumerate(modelled):
        oldest, first = first, max(0, ends[number] - window)
        for other in range(oldest, ends[number]):
            cycle = cycles[other]
            if cycle.is_summed != (other >= first and cycle.swing <= limits[number]):
                cycle.is_summed = not cycle.is_summed
                sign = 1.0 if cycle.is_summed else -1.0
                values = samples[cycle.stored :]
                total, count = sums[0, cycle.place :], sums[1, cycle.place :]
                for n in range(cycle.length):
                    total[n] += 0.0 if np.isnan(values[n]) else sign * values[n]
                    count[n] += 0.0 if np.isnan(values[n]) else sign
        # At a sample that under a quarter of the cycles cover, the mean would be mostly EMG, so it is shrunk towards
        # zero.
        fewest, out = max(1.0, (ends[number] - first) / 4), model[own.start - start :]
        total, count = sums[0, own.place :], sums[1, own.place :]
        for n in range(own.length):
            out[n] = total[n] / max(count[n], fewest)
