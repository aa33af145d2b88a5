"""Finding heartbeats as they come. The constants are empirical, chosen on MIT-BIH records 100 and 208 under EMG."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sigloom.blocks.ecg.heart_speed import HUMAN, Fastest, speed_for
from sigloom.blocks.numerics.epochs import quantiles
from sigloom.blocks.numerics.ticks import Recent, Ticks, cut_at_multiples, tick_length
from sigloom.runtime.contract.block import Block, Context, Inputs, Port, Worker
from sigloom.runtime.contract.kernels import kernel
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Array, Marks, Samples
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.data.wires import WireType

#: In seconds: the step of the search, half the filter's length, and the wait for a higher peak.
TICK, HALF_FILTER, WAIT = 0.005, 0.06, 0.06
#: In hertz. A QRS complex stands out most here, above the T wave and below most of the EMG.
CENTRE = 17.0
#: In seconds: how often the levels are worked out, and the epochs over which they are. Each epoch holds a beat.
REFRESH, EPOCH, EPOCHS = 0.25, 2.0, 4
#: The muscle's power is taken over this many seconds before the filter's window, which no QRS reaches.
MUSCLE_WINDOW = 0.1
#: The noise in the band grows as this power of the muscle's, since the muscle is only a part of it.
MUSCLE_SHARE = 0.5
#: A beat has at least this share of the usual one's height.
OF_USUAL = 0.25
#: It is this many times as high as the noise if it is early, and if it is due, after this share of the usual interval.
EARLY, DUE, DUE_AFTER = 5.0, 2.0, 0.85
#: The usual interval starts at this many seconds, and follows each new one by at most this share.
FIRST_INTERVAL, INTERVAL_STEP = 0.7, 0.05
#: For these seconds after a beat, the next must be twice as high (the first was noise), and then half (no T wave).
REFRACTORY, T_WAVE = 0.2, 0.4
#: A channel's say grows with its ratio of beats to noise up to this, so that no one channel decides alone.
MOST_WEIGHT = 1000.0


@register("track_beats")
class TrackBeats(Block):
    """Finds one heart's beats in all the channels together, and commits to each within 130 ms.

    It takes the peaks of a band around 17 Hz. Each channel counts by how far its beats stand above its noise just now,
    so a `lead` rules while it is clean, and the EMG takes over if it comes off. In noise, an early beat needs more
    evidence than one that is due. The levels come from the last 8 s and not from past decisions, so it recovers alone.
    """

    inputs = (Port("signal"), Port("lead", optional=True))
    outputs = (Port("beats", "events"),)
    per_channel = False
    transforms = False

    fastest: Fastest = HUMAN

    def check_inputs(self, inputs: Inputs) -> None:
        if inputs.rate < (least := 4 * CENTRE * speed_for(self.fastest)):
            raise BlockError(f"it needs a rate of at least {least:g} Hz to see a QRS complex.")

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        channels = inputs.main.channels if len(inputs.main.channels) == 1 else ("heart",)
        return [inputs.main.as_kind("events").but(channels=channels, columns=())]

    def lag(self, inputs: Inputs) -> float:
        rate = float(inputs.rate) / speed_for(self.fastest)
        length = tick_length(TICK, rate)
        return (_delay(rate / length) + 1) * length - 1

    def start(self, context: Context) -> Worker:
        channels = sum(len(wire.channels) for [wire] in context.inputs.wires.values())
        return _Tracker(context.rate / speed_for(self.fastest), channels)


def _delay(rate: float) -> int:
    """The ticks from a beat to the decision on it."""
    return round(HALF_FILTER * rate) + round(WAIT * rate)


class _Tracker:
    def __init__(self, rate: float, channels: int) -> None:
        self._ticks = ticks = Ticks(TICK, rate, channels)
        self._evidence = _Evidence(ticks.rate, channels)
        self._scores = Recent(2 * round(WAIT * ticks.rate), 2)
        self._spacing = round(REFRACTORY * ticks.rate), round(T_WAVE * ticks.rate)
        #: The ticks since the last beat, its height, and the usual interval.
        self._last = np.array([np.inf, 0.0, FIRST_INTERVAL * ticks.rate])
        self._received = self._sent = 0
        self._next_tick = -_delay(ticks.rate)

    def process(self, signal: Samples, lead: Samples | None = None) -> Marks | None:
        self._received += len(signal)
        return self._decided(self._ticks.push(signal if lead is None else np.hstack((signal, lead))))

    def finish(self) -> Marks | None:
        shape = (_delay(self._ticks.rate) + 1, self._ticks.length, self._ticks.partial.shape[1])
        return self._decided(np.full(shape, np.nan))

    def _decided(self, ticks: Samples) -> Marks | None:
        if not len(ticks):
            return None
        scores = self._scores.push(self._evidence.of(ticks))
        found = self._next_tick + np.flatnonzero(_beats_in(scores, len(ticks), self._last, *self._spacing))
        self._next_tick += len(ticks)
        first, length = self._sent, self._ticks.length
        self._sent = max(0, min(self._next_tick * length, self._received))
        index = found * length + length // 2
        return Marks(self._sent - first, index[(index >= 0) & (index < self._sent)] - first)


@kernel
def _beats_in(scores: Samples, count: int, last: Samples, refractory: int, t_wave: int) -> Array:
    """Whether each of the middle `count` ticks is a beat. `scores` has each tick's height and noise."""
    wait, found = (len(scores) - count) // 2, np.zeros(count, np.bool_)
    for tick in range(count):
        height, noise = scores[tick + wait]
        last[0] += 1
        threshold = max(OF_USUAL, noise * (EARLY if last[0] < DUE_AFTER * last[2] else DUE))
        least = 0 if last[0] >= t_wave else last[1] / 2 if last[0] >= refractory else 2 * last[1]
        if height > max(threshold, least):
            found[tick] = not np.any(scores[tick : tick + 2 * wait + 1, 0] > height)
            if found[tick]:
                last[2] *= min(max(last[0] / last[2], 1 - INTERVAL_STEP), 1 + INTERVAL_STEP)
                last[0], last[1] = 0, height
    return found


class _Evidence:
    """For each tick, the height of the band in all channels as a share of a usual beat's, and that of the noise."""

    def __init__(self, rate: float, channels: int) -> None:
        half = round(HALF_FILTER * rate)
        hann = np.hanning(2 * half + 3)[1:-1]
        wave = hann * np.exp(2j * np.pi * CENTRE / rate * np.arange(-half, half + 1))
        self._filter = wave - hann * wave.sum() / hann.sum()  # with no gain at 0 Hz
        self._muscle_window = max(1, round(MUSCLE_WINDOW * rate))
        self._means = Recent(2 * half + self._muscle_window + 2, channels)
        self._refresh, self._epoch = round(REFRESH * rate), round(EPOCH / REFRESH) * round(REFRESH * rate)
        #: The band's power and the muscle's in each tick, in a ring. Their order doesn't matter within an epoch.
        self._past = np.full((2, EPOCHS * self._epoch, channels), np.nan)
        #: A usual beat's power in the band, the band's median, and the muscle's.
        self._levels = np.full((3, channels), np.nan)
        self._are_settled = np.zeros(channels, bool)
        self._count = 0

    def of(self, ticks: Samples) -> Samples:
        powers = _powers(self._means.push(ticks.mean(axis=1)), self._filter, self._muscle_window)
        scores = np.empty((len(ticks), 2))
        for part, count in cut_at_multiples(len(ticks), self._refresh, self._count):
            place = self._count % self._past.shape[1]
            self._past[:, place : place + count] = powers[:, part]
            _weigh(np.ascontiguousarray(powers[:, part]), self._levels, scores[part])
            self._count += count
            if self._count % self._refresh == 0:
                self._update_levels()
        return scores

    def _update_levels(self) -> None:
        band, muscle = self._past
        highest = np.fmax.reduce(np.roll(band, -self._count, axis=0).reshape(EPOCHS, self._epoch, -1), axis=1)
        # A low quantile, since an artefact or a large ectopic beat may rule half of the epochs.
        levels = [quantiles(highest.T, 0.4), quantiles(band[::4].T, 0.5), quantiles(muscle[::4].T, 0.5)]
        # As a lead comes off or back, its few epochs hold the jump, so the levels from before are the better guess.
        has_several = np.count_nonzero(highest > 0, axis=0) > 2
        self._levels = np.where(has_several | ~self._are_settled, levels, self._levels)
        self._are_settled |= has_several


@kernel
def _powers(means: Samples, taps: Array, muscle_window: int) -> Samples:
    """For each new tick, the power in the band, and the muscle's from just before the filter's window.

    A flat signal counts as missing.
    """
    count, channels = len(means) - len(taps) - muscle_window - 1, means.shape[1]
    powers = np.empty((2, count, channels))
    for tick in range(count):
        for channel in range(channels):
            before, window = means[tick:, channel], means[tick + muscle_window + 2 :, channel]
            band, muscle = 0j, 0.0
            for n in range(len(taps)):
                band += taps[n] * (window[n] - window[0])
            for n in range(muscle_window):  # a second difference, which leaves out the P and T waves
                muscle += (before[n] - 2 * before[n + 1] + before[n + 2]) ** 2
            powers[0, tick, channel] = band.real**2 + band.imag**2 if band != 0 else np.nan
            powers[1, tick, channel] = muscle
    return powers


@kernel
def _weigh(powers: Samples, levels: Samples, scores: Samples) -> None:
    for tick in range(len(scores)):
        weights = height = floor = 0.0
        for channel in range(levels.shape[1]):
            usual, quiet, resting_muscle = levels[:, channel]
            band, activity = powers[0, tick, channel], powers[1, tick, channel] / resting_muscle
            noise = quiet * activity**MUSCLE_SHARE if activity > 1 else quiet
            if band > 0 and noise > 0 and usual > 0:
                weight = min(usual / noise, MOST_WEIGHT) ** 2
                weights += weight
                height += weight * np.sqrt(band / usual)
                floor += weight * np.sqrt(noise / usual)
        scores[tick, 0] = height / weights if weights else 0.0
        scores[tick, 1] = floor / weights if weights else np.inf
