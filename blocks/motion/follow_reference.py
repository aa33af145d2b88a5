from __future__ import annotations

import math

import numpy as np

from sigloom.blocks.motion.past_fit import fit_to_past
from sigloom.runtime.contract.block import Block, Context, Inputs, Port, Worker
from sigloom.runtime.contract.kernels import kernel
from sigloom.runtime.contract.registry import register
from sigloom.runtime.contract.windows import check_reach
from sigloom.runtime.data.chunks import Array, Flags, Samples
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.data.quantities import Duration, hertz

# The constants are empirical. They were tuned on a simulated moving ECG, and on MIT-BIH records under recorded
# electrode motion, on other seeds and excerpts than the benchmark's.

#: The taps behind the present sample are a chain of low-passes. The first has this time constant in seconds, and each
#: further one `TAP_RATIO` times that of the one before.
FIRST_TAP, TAP_RATIO = 0.004, 4
#: In seconds: the time constant of the mean that is taken off before the fit, so that it ignores baseline wander.
BASELINE = 0.5
#: In seconds: how often the weights are fitted. They glide to each new fit over as long.
EVERY = 0.25
#: In hertz: the fit takes samples at about this rate, and no more than twice it, which bounds its cost.
FIT_RATE = 200
#: In seconds: the least signal that is fitted, and so the shortest `window`.
LEAST_FITTED = 2.0
#: In seconds: the time constant of the recent powers that the estimate is held to.
RECENT = 0.5
#: An estimate with over this many times the signal's power is scaled down.
MOST_POWER = 3.0
#: The reference is at fault where the estimate has this many times the signal's power, or this many times its RMS.
FAULT_POWER, FAULT_PEAK = 12.0, 5.0
#: In seconds: a signal that keeps one value for this long, as when its lead is off, has no artifact to remove.
FLAT = 0.1
#: In hertz: the lowest rate, as in `fit_reference`.
LEAST_RATE = 10
#: A stream is warned once this many windows of usable signal have given no fit. A practical choice: 1 min by default.
FRUITLESS_WINDOWS = 3

# The places in `levels`: the signal's mean and variance over the window, the recent powers, the last sample, and for
# how many samples that has lasted.
MEAN, VARIANCE, SIGNAL_POWER, ESTIMATE_POWER, LAST, UNCHANGED = range(6)


@register("follow_reference")
class FollowReference(Block):
    """Estimates the artifact in a signal from a reference with no offset, by least squares on the past alone.

    It is the live form of `fit_reference`, fitted four times a second. The estimate is zero for the first 2 s, and
    wherever the fit explains little more than chance would. `learned` is true where a fit is in use. An estimate far
    larger than the signal means a fault in the reference, such as a lead that came off: nothing is removed there, and
    the fit leaves it out. The same goes for a gap in the reference, and for a flat signal.
    """

    inputs = (Port("signal"), Port("reference"))
    outputs = (Port("estimate"), Port("learned", "mask"))

    window: Duration = Duration("20 s")
    """The length of the fit, at least 2 s. A shorter one follows a changing coupling, and needs a stronger artifact."""
    memory: Duration = Duration("4 s")
    """About how long the artifact may go on after the reference."""
    lead: Duration = Duration("50 ms")
    """How long before the reference the artifact may begin, which is the lag."""

    def check_inputs(self, inputs: Inputs) -> None:
        if self.window.seconds(inputs.rate) < LEAST_FITTED:
            raise BlockError(f"'window' is {self.window}, and must be at least {LEAST_FITTED:g} s.", "window")
        if inputs.rate < LEAST_RATE:
            raise BlockError(f"it needs a rate of at least {LEAST_RATE} Hz, and has {hertz(inputs.rate)}.")
        check_reach(sum(length.samples(inputs.rate) for length in (self.window, self.memory, self.lead)))

    def lag(self, inputs: Inputs) -> float:
        return self.lead.samples(inputs.rate)

    def start(self, context: Context) -> Worker:
        return _Following(self, context)


class _Following:
    def __init__(self, block: FollowReference, context: Context) -> None:
        rate = self._rate = context.rate
        self._context = context
        self._lead, self._stride = block.lead.samples(rate), max(1, int(rate // FIT_RATE))
        self._cell = self._stride * math.ceil(EVERY * rate / self._stride)
        spans = FIRST_TAP * TAP_RATIO ** np.arange(12.0)
        self._shares = 1 - np.exp(-1 / (rate * spans[spans < block.memory.seconds(rate) / 2]))
        # The present sample is a tap, and so is the mean of each stretch from one of these edges to the next.
        ahead = np.round(rate * spans[2 * spans * rate < self._lead])
        self._edges = np.unique(np.r_[-1, 0, ahead, self._lead]).astype(np.int64) + 1
        count = len(self._edges) - 1 + len(self._shares)
        self._taps, self._baselines, self._levels = np.zeros(count), np.full(count + 1, np.nan), np.zeros(6)
        self._old, self._new = np.zeros(count), np.zeros(count)
        #: For each fitted sample: the taps and the signal less their baselines, the reference, and the signal.
        self._past = np.full((math.ceil(block.window.seconds(rate) * rate / self._stride), count + 3), np.nan)
        self._rows = np.empty((self._cell, count + 3))
        self._signal, self._reference = np.empty(0), np.empty(0)
        self._done, self._has_learned, self._has_warned = 0, False, False
        #: How many more usable samples may pass with no fit before a stream is warned.
        self._grace = FRUITLESS_WINDOWS * block.window.samples(rate) if context.live else math.inf

    def process(self, signal: Samples, reference: Samples) -> list[tuple[Samples, Flags]]:
        self._signal, self._reference = np.append(self._signal, signal), np.append(self._reference, reference)
        results = []
        while (ready := len(self._reference) - self._lead) > 0:
            place = self._done % self._cell
            results.append(self._estimated(place, min(ready, self._cell - place)))
            if self._done % self._cell == 0:
                self._refit()
                self._check_learning()
        return results

    def finish(self) -> list[tuple[Samples, Flags]]:
        rest = self.process(np.empty(0), np.full(self._lead, np.nan))
        if not self._has_learned and self._grace > 0:
            self._context.warn(
                "the reference explains none of the signal, so nothing was removed. Is it the right channel?"
            )
        return rest

    def _estimated(self, place: int, count: int) -> tuple[Samples, Flags]:
        """The results for the next `count` samples, which begin at `place` in their cell."""
        rows, glide = self._rows[place : place + count], np.arange(place, place + count) / self._cell
        estimate, faulty = _estimates(
            self._signal[:count], self._reference, self._edges, self._shares, self._old, self._new, glide,
            self._rate, self._taps, self._baselines, self._levels, rows,
        )  # fmt: skip
        if not self._has_warned and faulty.any():
            self._has_warned, first = True, self._context.time_at(self._done + int(faulty.argmax()))
            self._context.warn(
                f"the reference moves far more than the signal does, first at {first:.6g} s, so nothing is removed "
                "there. If it happens often, check its lead."
            )
        learned = ~np.isnan(rows[:, -1]) & bool(self._old.any() or self._new.any())
        self._has_learned |= bool(learned.any())
        self._signal, self._reference, self._done = self._signal[count:], self._reference[count:], self._done + count
        return estimate, learned

    def _check_learning(self) -> None:
        if self._has_learned or self._new.any() or self._grace <= 0:
            return
        self._grace -= int(np.count_nonzero(~np.isnan(self._rows[:, -1])))
        if self._grace <= 0:
            first, last = self._context.time_at(0), self._context.time_at(self._done)
            self._context.warn(
                f"the reference explains none of the signal from {first:.10g} to {last:.10g} s, so nothing is removed "
                "yet. If there was motion, is it the right channel?"
            )

    def _refit(self) -> None:
        self._past = np.concatenate((self._past, self._rows[:: self._stride]))[-len(self._past) :]
        present, rate = self._past[~np.isnan(self._past[:, -1])], self._rate / self._stride
        self._old = self._new
        # With too little to fit, as after a long gap, the weights stay as they were.
        if len(present) >= math.floor(LEAST_FITTED * rate):
            self._new = fit_to_past(present[:, :-3], present[:, -3], present[:, -2], self._old, rate)
            self._levels[[MEAN, VARIANCE]] = present[:, -1].mean(), present[:, -1].var()
            if not self._old.any():
                self._levels[SIGNAL_POWER] = self._levels[VARIANCE]  # it began with no mean to go by


@kernel
def _estimates(
    signal: Samples, reference: Samples, edges: Array, shares: Samples, old: Samples, new: Samples, glide: Samples,
    rate: float, taps: Samples, baselines: Samples, levels: Samples, rows: Samples,
) -> tuple[Samples, Flags]:  # fmt: skip
    """The estimate, and where the reference is at fault.

    It moves `taps`, `baselines` and `levels` on, and fills `rows`, whose last column is NaN where one is unusable.
    """
    estimates, faulty, ahead = np.zeros(len(signal)), np.zeros(len(signal), np.bool_), len(edges) - 1
    for n in range(len(signal)):
        levels[UNCHANGED] = levels[UNCHANGED] + 1 if signal[n] == levels[LAST] else 0
        levels[LAST] = signal[n]
        is_missing, is_flat = np.isnan(signal[n] + reference[n]), levels[UNCHANGED] > FLAT * rate
        if np.isnan(signal[n]):
            estimates[n] = np.nan
        elif not (is_missing or is_flat):
            _move_taps(reference, n, edges, shares, taps)
            estimate = 0.0
            for k in range(len(taps)):
                estimate += taps[k] * (old[k] + glide[n] * (new[k] - old[k]))
            gain = _gain(signal[n], estimate, rate, levels)
            estimates[n], faulty[n] = gain * estimate, gain == 0
        if is_missing or is_flat or faulty[n]:
            for k in range(len(shares)):
                taps[ahead + k] *= 0.0 if faulty[n] else 1 - shares[k]
            baselines[0] = rows[n, -1] = np.nan
            continue
        is_first, rows[n, -2], rows[n, -1] = np.isnan(baselines[0]), reference[n], signal[n]
        for k in range(len(baselines)):
            value = taps[k] if k < len(taps) else signal[n]
            if is_first:
                baselines[k] = value
            rows[n, k] = value - baselines[k]
            baselines[k] += rows[n, k] / (BASELINE * rate)
    return estimates, faulty


def _move_taps(reference: Samples, n: int, edges: Array, shares: Samples, taps: Samples) -> None:
    latest = reference[n]
    for k in range(len(edges) - 1):
        total = 0.0
        for place in range(n + edges[k], n + edges[k + 1]):
            latest = latest if np.isnan(reference[place]) else reference[place]
            total += latest
        taps[k] = total / (edges[k + 1] - edges[k])
    latest = reference[n]
    for k in range(len(shares)):
        taps[len(edges) - 1 + k] += shares[k] * (latest - taps[len(edges) - 1 + k])
        latest = taps[len(edges) - 1 + k]


def _gain(sample: float, estimate: float, rate: float, levels: Samples) -> float:
    """How much of the estimate to use: all, less if it has too much power for the signal, or none at a fault."""
    square, share = (sample - levels[MEAN]) ** 2, 1 / (RECENT * rate)
    levels[SIGNAL_POWER] += share * (square - levels[SIGNAL_POWER])
    observed = max(levels[VARIANCE], levels[SIGNAL_POWER])
    power = levels[ESTIMATE_POWER] + share * (estimate**2 - levels[ESTIMATE_POWER])
    levels[ESTIMATE_POWER] = min(power, 2 * FAULT_POWER * observed)  # so that it recovers as fast from any fault
    if power > FAULT_POWER * observed or estimate**2 > FAULT_PEAK**2 * max(observed, square):
        return 0.0
    return float(MOST_POWER * observed / power) if power > MOST_POWER * observed else 1.0
