from __future__ import annotations

import numpy as np

from sigloom.blocks.numerics.ticks import cut_at_multiples, tick_length
from sigloom.runtime.contract.block import Block, Context, Inputs, Port, Worker
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Array, Samples
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.data.quantities import Frequency

#: In seconds. A frame holds whole cycles of both 50 and 60 Hz, so their lines and those 10 Hz beside them don't mix.
FRAME = 0.1
#: Surface EMG ends at about this many hertz, and so does the hum that matters.
HIGHEST_LINE = 500.0
#: The share of a line by which its slope is expected to change in a frame. Empirical, as are the next four.
WANDER = 0.002
#: A line that has just been found may change by this share in a frame, as at 0.15 Hz from its nominal frequency.
FIRST_SLOPE = 0.1
#: The share of a slope that lasts to the next frame, so that no line grows without end through a gap.
SLOPE_KEPT = 0.97
#: The share of a running mean that is kept from frame to frame.
MEMORY = 0.7
#: A mean miss, or a line, is believed once its power is this many times its variance.
SURE_MISS, SURE_LINE = 5.0, 2.0
#: In hertz. Grids hold their frequency far closer than this.
MOST_DETUNING = 1.0


@register("track_hum")
class TrackHum(Block):
    """Follows mains hum and its harmonics with no look-ahead, and subtracts it.

    A Kalman filter for each line predicts the next 100 ms from the past. It learns most where the spectrum beside the
    line is quiet, so a heartbeat or a burst makes it ring little. A line that isn't there is not subtracted.
    """

    outputs = (Port("out"), Port("hum"))
    per_channel = False

    mains: Frequency | None = None
    """By default, it follows both 50 and 60 Hz."""

    def fundamentals(self) -> list[float]:
        return [self.mains.hz] if self.mains else [50.0, 60.0]

    def check_inputs(self, inputs: Inputs) -> None:
        lowest, highest = 3 / FRAME, _highest(float(inputs.rate))
        for mains in self.fundamentals():
            if not lowest <= mains <= highest:
                limits = f"from {lowest:g} Hz to {highest:g} Hz"
                raise BlockError(f"at this rate it can follow mains {limits}, and not {mains:g} Hz.", "mains")

    def start(self, context: Context) -> Worker:
        return _Subtracting(_Lines(self.fundamentals(), context.rate, len(context.inputs.main.channels)))


def _highest(rate: float) -> float:
    return min(HIGHEST_LINE, rate / 2 - 2 / FRAME)


class _Subtracting:
    """Subtracts each frame's predicted hum as its samples arrive, and learns from the frame once it is whole."""

    def __init__(self, lines: _Lines) -> None:
        self._lines = lines
        self._hum = lines.predicted()
        #: The frame before and this one.
        self._frames = np.full((2, *self._hum.shape), np.nan)
        self._filled = 0

    def process(self, signal: Samples) -> tuple[Samples, Samples]:
        out = np.empty(signal.shape)
        for in_chunk, count in cut_at_multiples(len(signal), len(self._hum), self._filled):
            in_frame = slice(self._filled, self._filled + count)
            self._frames[1, in_frame] = signal[in_chunk]
            out[in_chunk] = signal[in_chunk] - self._hum[in_frame]
            self._filled += count
            if self._filled == len(self._hum):
                self._lines.learn(np.concatenate(self._frames))
                is_alive = np.ptp(self._frames[1], axis=0) != 0  # a flat lead must not be given hum
                self._hum, self._frames[0], self._filled = self._lines.predicted() * is_alive, self._frames[1], 0
        return out, signal - out

    def finish(self) -> None:
        return None


class _Lines:
    """Each line's complex amplitude and slope at the start of the coming frame, shaped (lines, channels)."""

    def __init__(self, fundamentals: list[float], rate: float, channels: int) -> None:
        # A line that both grids have, such as 300 Hz, is followed once.
        lines = {
            harmonic * fundamental: (grid, harmonic)
            for grid, fundamental in reversed(list(enumerate(fundamentals)))
            for harmonic in range(1, int(_highest(rate) / fundamental) + 1)
        }
        freqs = np.array(list(lines), float)
        #: How many radians each line turns for one radian of each grid's fundamental.
        self._harmonics = np.zeros((len(lines), len(fundamentals)))
        for line, (grid, harmonic) in enumerate(lines.values()):
            self._harmonics[line, grid] = harmonic
        length = tick_length(FRAME, rate)
        self._time = (np.arange(length) / length)[:, None]
        self._turn = (2 * np.pi * freqs * length / rate)[:, None]
        self._waves = np.exp(1j * self._time * self._turn.T)
        self._meter = _LineMeter(freqs, length, rate)
        shape = (len(lines), channels)
        self._amplitude, self._slope, self._miss = np.zeros((3, *shape), complex)
        self._variance, self._covariance, self._slope_variance, self._miss_weight = np.zeros((4, *shape))
        self._quiet = np.full(shape, np.nan)
        #: The radians by which each grid gains on its nominal frequency in a frame.
        self._detuning = np.zeros((len(fundamentals), channels))

    def predicted(self) -> Samples:
        with np.errstate(all="ignore"):
            belief = np.fmax(0, 1 - (SURE_LINE * self._variance / _power(self._amplitude)) ** 2)
        level, slope = belief * self._amplitude, belief * self._slope
        # Within one frame, the detuning is small enough for the first terms of its series.
        gaining = 1j * (self._harmonics @ self._detuning)
        series = [level, slope + level * gaining, (slope + level * gaining / 2) * gaining, level * gaining**3 / 6]
        terms = (self._waves @ np.array(series)).real
        return np.asarray(terms[0] + self._time * (terms[1] + self._time * (terms[2] + self._time * terms[3])))

    def learn(self, frames: Samples) -> None:
        """Takes the last two frames, which give the lines at the second one's start, and moves on to the next."""
        measured, noise = self._meter.read(frames)
        usable = noise > 0  # false in a channel with a gap
        miss = np.where(usable, measured - self._amplitude, 0)
        with np.errstate(all="ignore"):
            # Four bins often understate the noise, which would give one frame far too much weight.
            quiet = np.where(self._quiet > 0, self._quiet**MEMORY * noise ** (1 - MEMORY), noise)
            self._quiet = np.where(usable, quiet, self._quiet)
            noise = np.where(usable, np.maximum(noise, quiet / 2), np.inf)
            self._doubt(miss, noise)
            self._update(miss, noise)
            self._retune()
        self._advance()

    def _doubt(self, miss: Array, noise: Samples) -> None:
        """Misses that keep one direction mean that a line has come or changed, and must be learned again."""
        self._miss_weight = MEMORY * self._miss_weight + 1 / noise
        self._miss += np.nan_to_num((miss - self._miss) / (noise * self._miss_weight))
        doubt = np.fmax(0, _power(self._miss) - SURE_MISS / self._miss_weight - self._variance)
        self._variance += doubt
        self._slope_variance += FIRST_SLOPE**2 * doubt

    def _update(self, miss: Array, noise: Samples) -> None:
        gain, slope_gain = self._variance / (self._variance + noise), self._covariance / (self._variance + noise)
        self._amplitude += gain * miss
        self._slope += slope_gain * miss
        self._miss -= gain * miss
        self._slope_variance -= slope_gain * self._covariance
        self._covariance *= 1 - gain
        self._variance *= 1 - gain

    def _retune(self) -> None:
        """Turns the part of the slopes that is a change of phase into detuning, led by the surest lines."""
        sureness = np.nan_to_num(_power(self._amplitude) / self._variance, posinf=0)
        turning = np.nan_to_num(self._slope / self._amplitude, posinf=0, neginf=0).imag
        step = (self._harmonics.T @ (sureness * turning)) / (self._harmonics.T**2 @ (sureness + SURE_LINE))
        most = 2 * np.pi * MOST_DETUNING * FRAME
        step = np.clip(self._detuning + step, -most, most) - self._detuning
        self._detuning += step
        self._slope -= 1j * (self._harmonics @ step) * self._amplitude

    def _advance(self) -> None:
        turn = np.exp(1j * (self._turn + self._harmonics @ self._detuning))
        self._amplitude = (self._amplitude + self._slope) * turn
        self._slope, self._miss = SLOPE_KEPT * self._slope * turn, self._miss * turn
        self._variance += 2 * self._covariance + self._slope_variance
        self._covariance += self._slope_variance
        self._slope_variance += WANDER**2 * _power(self._amplitude)


def _power(values: Array) -> Samples:
    return np.asarray(values.real**2 + values.imag**2)


class _LineMeter:
    """Measures each line in two frames, and the variance of that measure from the spectrum beside the line."""

    def __init__(self, freqs: Samples, length: int, rate: float) -> None:
        beside = freqs[:, None] + np.array([0, -2, -1, 1, 2]) / FRAME
        time = np.arange(-length, length) / rate
        hann = (1 + np.cos(np.pi * time * rate / length)) / length
        # Without this, an offset or a slope would leak into every line.
        trend = np.linalg.qr(np.vander(time, 2))[0]
        waves = hann * np.exp(-2j * np.pi * beside.reshape(-1, 1) * time)
        self._waves = waves - (waves @ trend) @ trend.T

    def read(self, frames: Samples) -> tuple[Array, Samples]:
        found = (self._waves @ (frames - frames[0])).reshape(-1, 5, frames.shape[1])
        return found[:, 0], np.mean(_power(found[:, 1:]), axis=1)
