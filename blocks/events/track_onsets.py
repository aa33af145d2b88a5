"""Telling a burst's onset as it comes. The constants are empirical, chosen on simulated breaths under real ECGs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from sigloom.blocks.numerics.epochs import quantiles
from sigloom.blocks.numerics.ticks import Ticks, cut_at_multiples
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
#: In seconds. The levels are sorted several times a second, so this is a practical limit.
LONGEST_MEMORY = 300
#: The quantiles of the levels that stand for rest and for a burst's top.
REST, TOP = 0.2, 0.9
#: A level under this share of the top's power is no rest, but a lead that was off.
DEAD = 1e-8
#: Where bursts are high, the threshold is at least this far from rest to their top, in decibels.
TOWARD_TOP = 0.2
#: The logarithm of a tick's power over the threshold counts up to this much, so that no spike tells an onset alone.
MOST_EVIDENCE = 0.65
#: The share of the artefact's power that is held into the next tick, to bridge its zero crossings.
HELD = 0.5
#: A false alarm lengthens the wait by this factor, and it then shrinks again by this share a second.
CAUTION, FORGETTING = 1.35, 0.003


@register("track_onsets")
class TrackOnsets(Block):
    """Gives an event as soon as a burst has surely begun, with no look-ahead, as a trigger needs.

    By Page's cumulative sum, of the power in each 10 ms over a threshold that follows the resting level. The event lies
    where it was told, so it is late by the time that took. Each of the `bands` of a channel is followed by itself, and
    the first to rise tells. Power that may have leaked from the `artefact`, such as a heartbeat's, doesn't count.
    """

    inputs = (Port("bands", many=True, same_unit=True), Port("artefact", optional=True, same_unit=True))
    outputs = (Port("onsets", "events"),)
    per_channel = False
    transforms = False

    above_rest: tuple[Ratio, ...] = Field((Ratio("1.3"),), min_length=1)
    """The least threshold, as an RMS over that at rest: one for all bands, or one each. Higher is later, and surer."""
    leak: tuple[Ratio, ...] = Field((Ratio("100 %"),), min_length=1)
    """The most of the `artefact`'s RMS that shows in a band: one for all, or one each."""
    sustained: Duration = Duration("50 ms")
    """The least time in which even a strong burst is told."""
    pause: Duration = Duration("150 ms")
    """The least time under the threshold before the next onset."""
    shortest: Duration = Duration("250 ms")
    """A briefer burst was a false alarm. Each makes its band wait longer, up to about this."""
    memory: Duration = Duration("10 s")
    """The resting level comes from this much of the past, a fifth of which must be rest."""

    def check_inputs(self, inputs: Inputs) -> None:
        if len({len(wire.channels) for wires in inputs.wires.values() for wire in wires}) > 1:
            raise BlockError("its inputs differ in their channels. Give each as many.")
        if self.memory.seconds(float(inputs.rate)) > LONGEST_MEMORY:
            raise BlockError(f"'memory' is {self.memory}, and may be at most {LONGEST_MEMORY} s.", "memory")
        for name, values in (("above_rest", self.above_rest), ("leak", self.leak)):
            if len(values) not in (1, bands := len(inputs.wires["bands"])):
                raise BlockError(f"{name!r} has {len(values)} values for {bands} bands. Give one, or one each.", name)

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        return [inputs.main.as_kind("events").but(columns=())]

    def start(self, context: Context) -> Worker:
        return _Tracker(self, context.rate, len(context.inputs.wires["bands"]), len(context.inputs.main.channels))


class _Tracker:
    """Its arrays have a column for each channel of each band, band after band."""

    def __init__(self, block: TrackOnsets, rate: float, bands: int, channels: int) -> None:
        self._ticks, columns = Ticks(TICK, rate, (bands + 1) * channels), bands * channels
        spans = (block.sustained, block.pause, block.shortest, block.memory)
        *lengths, memory = (max(1, each.seconds(rate) * self._ticks.rate) for each in spans)
        self._spans = np.array(lengths, float)
        self._least, self._leaks = (
            np.repeat([each.factor**2 for each in ratios], columns // len(ratios))
            for ratios in (block.above_rest, block.leak)
        )
        self._powers = np.empty((LEVEL_TICKS, columns))
        self._levels = np.full((max(FEWEST_LEVELS, round(memory / LEVEL_TICKS)), columns), np.nan)
        #: Its rows are named in `_follow`.
        self._state = np.repeat([[np.nan], [0], [0], [1], [1], [np.inf], [0]], columns, axis=1)
        self._count = 0

    def process(self, bands: list[Samples], artefact: Samples | None = None) -> Marks:
        held, (length, channels) = len(self._ticks.partial), bands[0].shape
        ticks = self._ticks.push(np.hstack((*bands, np.zeros((length, channels)) if artefact is None else artefact)))
        told = np.zeros((len(ticks), channels), bool)
        for part, count in cut_at_multiples(len(ticks), LEVEL_TICKS, self._count):
            place = self._count % LEVEL_TICKS
            _follow(ticks[part], self._leaks, self._spans, self._state, self._powers[place:], told[part])
            self._count += count
            if self._count % LEVEL_TICKS == 0:
                self._update_thresholds()
        numbers, owners = np.nonzero(told)
        return Marks(length, (numbers + 1) * self._ticks.length - 1 - held, {"channel": owners})

    def _update_thresholds(self) -> None:
        self._levels[self._count // LEVEL_TICKS % len(self._levels)] = self._powers.mean(axis=0)
        top = quantiles(self._levels.T, TOP)
        is_live = self._levels > DEAD * top
        rest = quantiles(np.where(is_live, self._levels, np.nan).T, REST)
        is_known = np.count_nonzero(is_live, axis=0) >= FEWEST_LEVELS
        self._state[0] = np.where(is_known, rest * np.maximum(self._least, (top / rest) ** TOWARD_TOP), np.nan)

    def finish(self) -> None:
        return None


@kernel
def _follow(ticks: Samples, leaks: Samples, spans: Samples, state: Samples, powers: Samples, told: Flags) -> None:
    """Fills in `powers` and `told`. A sum gathers the evidence that a band has gone into a burst, or out of one."""
    thresholds, leaked, sums, in_burst, caution, high_ticks, lost_ticks = state
    (sustained, pause, shortest), channels = spans, told.shape[1]
    for tick in range(len(ticks)):
        for column in range(len(leaks)):
            channel, power = column % channels, _mean_square(ticks[tick, :, column])
            artefact = _mean_square(ticks[tick, :, len(leaks) + channel])
            leaked[column] = np.fmax(leaks[column] * artefact, HELD * leaked[column])
            is_leak = thresholds[column] < power < leaked[column]
            powers[tick, column] = thresholds[column] if is_leak else power if power > 0 else np.nan
            evidence = np.log(powers[tick, column] / thresholds[column])
            lost_ticks[column] = lost_ticks[column] + 1 if np.isnan(evidence) else 0
            if lost_ticks[column] > pause:  # a burst may have begun unseen, so a rest must come first
                sums[column], in_burst[column], high_ticks[column] = 0, 1, np.inf
            if lost_ticks[column]:
                continue
            evidence = min(1.0, max(-1.0, evidence / MOST_EVIDENCE))
            sums[column] = max(0.0, sums[column] + (-evidence if in_burst[column] else evidence))
            has_risen = in_burst[column] or sums[column] > 0
            high_ticks[column] = high_ticks[column] + (evidence >= 0) if has_risen else 0
            caution[column] = max(1.0, caution[column] * (1 - FORGETTING * TICK))
            if in_burst[column] and sums[column] >= pause:
                if high_ticks[column] < shortest:
                    caution[column] = min(CAUTION * caution[column], max(1.0, shortest / sustained))
                sums[column], in_burst[column], high_ticks[column] = 0, 0, 0
            elif not in_burst[column] and sums[column] >= sustained * caution[column]:
                told[tick, channel] |= not in_burst[channel::channels].any()
                sums[column], in_burst[column] = 0, 1


def _mean_square(values: Samples) -> float:
    total = 0.0
    for value in values:
        total += value * value
    return total / len(values)
