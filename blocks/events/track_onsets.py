"""Telling a burst's onset as it comes. The constants are empirical, chosen on simulated breaths under real ECGs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sigloom.blocks.numerics.ticks import Ticks, quantile_of_present
from sigloom.runtime.contract.block import Block, Context, Inputs, Port, Worker
from sigloom.runtime.contract.kernels import kernel
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Flags, Marks, Samples
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.data.quantities import Duration, Ratio
from sigloom.runtime.data.wires import WireType

#: The seconds in a tick, and the ticks over which a level is taken.
TICK, LEVEL_TICKS = 0.01, 12
#: No onset is told before there are this many levels, which is about a second.
FEWEST_LEVELS = 8
#: The quantiles of the levels that stand for rest and for a burst's top.
REST, TOP = 0.2, 0.9
#: Where bursts are high, the threshold is at least this far from rest to their top, in decibels.
TOWARD_TOP = 0.2
#: The logarithm of a tick's power over the threshold counts up to this much, so that no spike tells an onset alone.
MOST_EVIDENCE = 0.65
#: The share of the artefact's power that is held into the next tick, to bridge its zero crossings.
HELD = 0.5


@register("track_onsets")
class TrackOnsets(Block):
    """Gives an event as soon as a burst has surely begun, with no look-ahead, as a trigger needs.

    By Page's cumulative sum, of the power in each 10 ms over a threshold that follows the resting level. The event lies
    where it was told, so it is late by the time that took. Power that may have leaked from the `artefact` doesn't
    count. For EMG with heartbeats, give it the band above 100 Hz, and that under 40 Hz as the artefact.
    """

    inputs = (Port("signal"), Port("artefact", optional=True, same_unit=True))
    outputs = (Port("onsets", "events"),)
    per_channel = False
    transforms = False

    above_rest: Ratio = Ratio("1.28")
    """The least threshold, as an RMS over that at rest. A higher one is later, and less often false."""
    sustained: Duration = Duration("50 ms")
    """The least time in which even a strong burst is told."""
    pause: Duration = Duration("150 ms")
    """The least time under the threshold before the next onset."""
    leak: Ratio = Ratio("3.5 %")
    """The most of the `artefact`'s RMS that shows in the signal."""
    memory: Duration = Duration("10 s")
    """The resting level comes from this much of the past, a fifth of which must be rest."""

    def check_inputs(self, inputs: Inputs) -> None:
        if "artefact" in inputs and len(inputs["artefact"].channels) not in (1, len(inputs.main.channels)):
            raise BlockError("'artefact' needs one channel, or one for each of the signal's.")

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        return [inputs.main.as_kind("events").but(columns=())]

    def start(self, context: Context) -> Worker:
        return _Tracker(self, context.rate, len(context.inputs.main.channels))


class _Tracker:
    def __init__(self, block: TrackOnsets, rate: float, channels: int) -> None:
        self._ticks = Ticks(TICK, rate, 2 * channels)
        spans = (block.sustained, block.pause, block.memory)
        rise, fall, memory = (each.seconds(rate) * self._ticks.rate for each in spans)
        self._needed = np.array([rise, fall]) * MOST_EVIDENCE
        self._least, self._leak = block.above_rest.factor**2, block.leak.factor
        self._powers = np.empty((LEVEL_TICKS, channels))
        self._levels = np.full((max(FEWEST_LEVELS, round(memory / LEVEL_TICKS)), channels), np.nan)
        #: For each channel: the threshold, the leaked power, the sum of evidence, and whether it is in a burst.
        self._state = np.repeat([[np.nan], [0], [0], [1]], channels, axis=1)
        self._count = 0

    def process(self, signal: Samples, artefact: Samples | None = None) -> Marks:
        held, leaked = len(self._ticks.partial), np.zeros(signal.shape)
        leaked[:] = 0 if artefact is None else self._leak * artefact
        ticks = self._ticks.push(np.hstack((signal, leaked)))
        told, done = np.zeros((len(ticks), signal.shape[1]), bool), 0
        while done < len(ticks):
            place = self._count % LEVEL_TICKS
            part = slice(done, min(len(ticks), done + LEVEL_TICKS - place))
            _follow(ticks[part], self._needed, self._state, self._powers[place:], told[part])
            done, self._count = part.stop, self._count + part.stop - done
            if self._count % LEVEL_TICKS == 0:
                self._update_thresholds()
        numbers, channels = np.nonzero(told)
        return Marks(len(signal), (numbers + 1) * self._ticks.length - 1 - held, {"channel": channels})

    def _update_thresholds(self) -> None:
        self._levels[self._count // LEVEL_TICKS % len(self._levels)] = self._powers.mean(axis=0)
        rest, top = (quantile_of_present(self._levels, share) for share in (REST, TOP))
        is_known = np.count_nonzero(self._levels > 0, axis=0) >= FEWEST_LEVELS
        self._state[0] = np.where(is_known, rest * np.maximum(self._least, (top / rest) ** TOWARD_TOP), np.nan)

    def finish(self) -> None:
        return None


@kernel
def _follow(ticks: Samples, needed: Samples, state: Samples, powers: Samples, told: Flags) -> None:
    """Fills in `powers` and `told`. A sum gathers the evidence that a channel has gone into a burst, or out of one."""
    channels = state.shape[1]
    for channel in range(channels):
        threshold, leaked, total, in_burst = state[:, channel]
        for tick in range(len(ticks)):
            power = _mean_square(ticks[tick, :, channel])
            leaked = np.fmax(_mean_square(ticks[tick, :, channels + channel]), HELD * leaked)
            is_leak = threshold < power < leaked
            powers[tick, channel] = threshold if is_leak else power if power > 0 else np.nan
            evidence = np.log(powers[tick, channel] / threshold) * (-1 if in_burst else 1)
            if np.isnan(evidence):  # after a gap, a rest must be seen before an onset
                total, in_burst = 0.0, 1.0
                continue
            total = max(0.0, total + min(MOST_EVIDENCE, max(-MOST_EVIDENCE, evidence)))
            if total > 0 and total >= needed[int(in_burst)]:
                total, in_burst = 0.0, 1 - in_burst
                told[tick, channel] = in_burst == 1
        state[1, channel], state[2, channel], state[3, channel] = leaked, total, in_burst


def _mean_square(values: Samples) -> float:
    total = 0.0
    for value in values:
        total += value * value
    return total / len(values)
