from __future__ import annotations

from functools import lru_cache
from typing import Annotated, NamedTuple

import numpy as np

from sigloom.blocks.filters.hum_frames import HOP, HumFrames
from sigloom.runtime.contract.bases import Learning
from sigloom.runtime.contract.block import Context, Port
from sigloom.runtime.contract.kernels import kernel
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Array, Samples, bridged
from sigloom.runtime.data.quantities import Duration, Rate
from sigloom.runtime.planning.time_limits import ANY_LENGTH, Longest

# Unless a derivation is given, the numbers in this module are empirical choices. The tests exercise them on simulated
# EMG and ECG, with hum that is off its nominal frequency or swells with each breath, and hearts of up to 600 /min.

#: The nominal mains frequencies, in hertz.
MAINS = (50.0, 60.0)
#: Hum that is more than this many hertz from `freq` is at another mains frequency.
MAINS_TOLERANCE = 2
#: In hertz: harmonics are sought up to the first to identify the mains, and then up to the second to remove them.
SEARCH_UP_TO, REMOVE_UP_TO = 200, 1000
#: No harmonic is sought above this share of the rate, just under the Nyquist frequency.
NEAR_NYQUIST = 0.48
#: In seconds: the window in which hum and its frequency are measured, and the one that smooths that frequency.
SEARCH_WINDOW, DRIFT_WINDOW = 1.5, 8
#: Hum is sought in at most this many windows, spread evenly over the signal.
MOST_WINDOWS = 20
#: A harmonic is compared with the power this many hertz to each side of it, outside the search window's main lobe.
SIDE_OFFSETS = (2.5, 3.7)
#: The heart rates of small animals, in hertz. Frames come 20 times a second, so rates above 10 alias onto these.
COMB_OFFSETS = tuple(np.arange(6, 10.1, 0.5))
#: Undoes the frames' response at those offsets: a Hann window of 0.1 s passes about 0.4 of the power 8 Hz off centre.
COMB_GAIN = 2.5
#: Up to this share of the strongest harmonic's power is taken to leak into the others.
LEAKAGE = 1e-6
#: A harmonic is present if it exceeds the noise floor by this many standard errors, of 1 / √windows of the floor each.
STANDARD_ERRORS = 7
#: Gaps of up to this many seconds are bridged by a straight line, or frequent ones would leave no frame whole.
LONGEST_BRIDGE = 0.004


@register("remove_hum")
class RemoveHum(Learning):
    """Finds mains hum at 50 or 60 Hz, and subtracts each harmonic that is present. With no hum, it changes nothing.

    It works by complex demodulation along the tracked mains phase. Quiet moments weigh most in the estimate, so bursts
    of EMG and QRS complexes lose next to nothing, and nothing rings.
    """

    outputs = (Port("out"), Port("hum"))

    freq: Annotated[Rate | None, Longest("10 s")] = None
    """The mains frequency, if it is known. 50 and 60 Hz are tried as well, with a warning if the hum is there."""
    window: Annotated[Duration, ANY_LENGTH] = Duration("6 s")
    """The longest window over which the hum is taken as steady. It is halved for as long as that fits better."""

    def apply(self, context: Context, start: int, signal: Samples) -> tuple[Samples, Samples]:
        rate, tried = context.rate, sorted({*MAINS, *([self.freq.hz] if self.freq else [])})
        frames = HumFrames(bridged(signal, round(LONGEST_BRIDGE * rate)), rate)
        tried = [mains for mains in tried if mains < NEAR_NYQUIST * rate and len(signal) > SEARCH_WINDOW * rate]
        found = [_find_harmonics(frames, mains, SEARCH_UP_TO) for mains in tried]
        strongest = max(found, key=lambda harmonics: harmonics.power, default=None)
        if not (strongest and strongest.power):
            context.report("no hum" if tried else "too little signal to judge")
            return signal, 0 * signal
        context.report(f"hum at {strongest.mains:g} Hz")
        if self.freq and abs(strongest.mains - self.freq.hz) > MAINS_TOLERANCE:
            context.warn(f"found the hum at {strongest.mains:g} Hz, though 'freq' is {self.freq}, and removed it.")
        every = _find_harmonics(frames, strongest.mains + strongest.offset, REMOVE_UP_TO)
        hum = _track_hum(frames, every if every.power else strongest, self.window.seconds(rate))[: len(signal)]
        np.copyto(hum, np.nan, where=np.isnan(signal))
        return signal - hum, hum


class _Harmonics(NamedTuple):
    """The harmonics of `mains` that were found in a signal."""

    mains: float
    #: Which harmonics are present, where 1 is the fundamental.
    numbers: Array
    #: Each harmonic's power over its noise floor.
    contrasts: Samples
    #: Their total power, which is 0 if none is present.
    power: float
    #: How far the fundamental lies above `mains`, in hertz, as measured on the lowest harmonic.
    offset: float


def _find_harmonics(frames: HumFrames, mains: float, highest: float) -> _Harmonics:
    numbers = np.arange(1, max(1, int(min(highest, NEAR_NYQUIST * frames.rate) / mains)) + 1)
    length = min(frames.count, round(SEARCH_WINDOW / HOP))
    starts = np.linspace(0, frames.count - length, min(MOST_WINDOWS, frames.count // length)).astype(int)
    amplitudes, weights = frames.demodulated(mains, numbers, starts, length)
    # Hum is a narrow line, so it adds nothing to the power a few hertz to each side, where noise adds just as much.
    weighted = np.where(weights > 0, amplitudes * weights, 0)
    powers = np.mean(np.abs(_tapers(length) @ weighted) ** 2, axis=0)
    # The weights dip at each heartbeat, which gives the hum sidebands at the heart rate. So the quieter pair is used.
    steady, pairs = powers[0], powers[1:].reshape(len(SIDE_OFFSETS) + len(COMB_OFFSETS), 2, -1)
    sides = pairs[: len(SIDE_OFFSETS)].mean(axis=1).min(axis=0)
    # A small animal's ECG is a comb of lines. A line with a neighbour one heart rate away on each side is not hum.
    comb = COMB_GAIN * pairs[len(SIDE_OFFSETS) :].min(axis=1).max(axis=0)
    noise_floor = np.maximum(np.maximum(sides, comb), LEAKAGE * steady.max() or 1)
    present = steady > (1 + STANDARD_ERRORS / np.sqrt(len(starts))) * noise_floor
    # The frequency offset is the phase that the lowest harmonic gains from one third of a window to the next.
    lowest, third = present.argmax(), max(1, length // 3)
    means = np.add.reduceat(weighted[:, : 3 * third, lowest], np.arange(0, length - third + 1, third), axis=1)
    offset = np.angle(np.sum(means[:, 1:] * means[:, :-1].conj())) / (2 * np.pi * third * HOP * numbers[lowest])
    return _Harmonics(mains, numbers[present], (steady / noise_floor)[present], steady[present].sum(), float(offset))


@lru_cache
def _tapers(length: int) -> Array:
    """Hann windows of `length` frames, a row each: one at 0 Hz, then one shifted up and one down by each offset."""
    offsets = np.r_[0, np.outer((*SIDE_OFFSETS, *COMB_OFFSETS), (1, -1)).ravel()]
    carriers = np.exp(2j * np.pi * HOP * np.outer(offsets, np.arange(length)))
    return np.asarray(np.hanning(length + 2)[1:-1] * carriers)


def _track_hum(frames: HumFrames, hum: _Harmonics, window: float) -> Samples:
    """The waveform of the hum, from its amplitudes smoothed over at most `window` seconds."""
    (amplitudes,), (weights,) = frames.demodulated(hum.mains, hum.numbers, np.zeros(1, int), frames.count)
    drift = _drift(amplitudes, weights, hum)
    steady = _best_means(_rotated(amplitudes, -drift, hum.numbers), weights, _half_width(window))
    nominal = 2 * np.pi * hum.mains * frames.hop / frames.rate * np.arange(frames.count)
    steady = _rotated(steady, nominal + drift, hum.numbers)
    steady[amplitudes == 0] = 0  # a lead that is off has no hum, so undo what the smoothing spread into it
    # Cross-fading the sinusoids of neighbouring frames interpolates their amplitudes linearly.
    offsets = np.arange(frames.hop)
    waves = np.exp(2j * np.pi * hum.mains / frames.rate * np.outer(hum.numbers, np.r_[offsets, offsets - frames.hop]))
    fading = waves[:, : frames.hop] * (1 - offsets / frames.hop)
    rising = waves[:, frames.hop :] * offsets / frames.hop
    fades = np.vstack((fading, rising))
    pairs = np.hstack((steady[:-1], steady[1:]))
    return np.asarray((np.hstack((pairs.real, -pairs.imag)) @ np.vstack((fades.real, fades.imag))).ravel())


def _drift(amplitudes: Array, weights: Samples, hum: _Harmonics) -> Samples:
    """The fundamental's phase less its nominal phase at each frame, in radians. Each of three passes refines it."""
    # The harmonics drift together. Harmonic k turns k times as fast, so it measures the drift with k² the precision.
    drift, precision = np.zeros(len(weights)), hum.contrasts * hum.numbers**2
    for _ in range(3):
        rough = _means(_rotated(amplitudes, -drift, hum.numbers), weights, _half_width(SEARCH_WINDOW))
        turns = _means(rough[1:] * rough[:-1].conj(), np.ones_like(weights[1:]), _half_width(DRIFT_WINDOW))
        drift[1:] += np.cumsum(np.angle(turns) @ (precision / hum.numbers / precision.sum()))
    return drift


def _best_means(amplitudes: Array, weights: Samples, half: int) -> Array:
    """The smoothed amplitudes. Hum may swell with each breath, so each harmonic's window is halved while that helps."""
    best, least = np.zeros_like(amplitudes), np.full(weights.shape[1], np.inf)
    improving, longest = np.ones(len(least), bool), half
    while half and improving.any():
        means = _means(amplitudes, weights, half)
        own_share = 0.75 / (2 * half + 1)  # a frame's weight in its own mean: the peak of three cascaded moving means
        # Generalised cross-validation. The frame's own share is doubled, since frames overlap by half.
        misfits = _misfits(amplitudes, means, weights) / (1 - 2 * own_share) ** 2
        improving &= misfits < least
        if half < longest and improving.any():
            means = _local_lines(amplitudes, weights, half, means)
        best, least, half = np.where(improving, means, best), misfits, half // 2
    return best


def _local_lines(amplitudes: Array, weights: Samples, half: int, means: Array) -> Array:
    """Local linear fits in place of `means`, which lag behind a swell where all the weight lies to one side."""
    frames = np.arange(len(amplitudes))[:, None] + np.zeros_like(amplitudes)
    centres, squares = (_means(each, weights, half).real for each in (frames, frames**2))
    # Where few frames have any weight the slope is mostly noise, so a ridge term shrinks it.
    spread = np.maximum(squares - centres**2, 0) + 0.1 * half**2
    slopes = (_means(frames * amplitudes, weights, half) - centres * means) / spread
    return np.asarray(means + slopes * np.clip(frames.real - centres, -2 * half, 2 * half))


def _half_width(seconds: float) -> int:
    """The `half` in frames at which `_means` is as wide as a Hann window of that many seconds."""
    # The standard deviation of a Hann window is 0.18 of its length, and that of three moving sums is about `half`.
    return max(1, round(0.18 * seconds / HOP))


@kernel
def _rotated(amplitudes: Array, phases: Samples, numbers: Array) -> Array:
    """Each frame's amplitudes, rotated by that frame's phase times the harmonic's number. `numbers` ascend."""
    result = np.empty_like(amplitudes)
    for n, phase in enumerate(phases):
        turn, power, reached = complex(np.cos(phase), np.sin(phase)), 1 + 0j, 0
        for harmonic in range(len(numbers)):
            for _ in range(numbers[harmonic] - reached):
                power *= turn
            result[n, harmonic], reached = amplitudes[n, harmonic] * power, numbers[harmonic]
    return result


@kernel
def _means(values: Array, weights: Samples, half: int) -> Array:
    """Weighted moving means down each column, by three cascaded moving sums, which approximate a Hann window."""
    count, means = len(values), np.empty_like(values)
    # Two sets of running totals of the real parts, imaginary parts and weights. A pass reads one and writes the other.
    totals = np.zeros((2, count + 1, 3))
    for column in range(values.shape[1]):
        real = imaginary = weight = 0.0
        for n in range(count):
            value, own = values[n, column], weights[n, column]
            if own:
                real, imaginary, weight = real + own * value.real, imaginary + own * value.imag, weight + own
            totals[0, n + 1, 0], totals[0, n + 1, 1], totals[0, n + 1, 2] = real, imaginary, weight
        for read in range(2):
            real = imaginary = weight = 0.0
            for n in range(count):
                x, y, w = _moving_sums(totals, read, n, half)
                real, imaginary, weight = real + x, imaginary + y, weight + w
                totals[1 - read, n + 1, 0], totals[1 - read, n + 1, 1] = real, imaginary
                totals[1 - read, n + 1, 2] = weight
        for n in range(count):
            x, y, w = _moving_sums(totals, 0, n, half)
            scale = 1 / max(w, 1e-6 * (2 * half + 1) ** 3)  # the floor avoids dividing by zero in a long gap
            means[n, column] = complex(x * scale, y * scale)
    return means


def _moving_sums(totals: Samples, read: int, n: int, half: int) -> tuple[float, float, float]:
    first, stop = max(0, n - half), min(totals.shape[1] - 1, n + half + 1)
    return (
        totals[read, stop, 0] - totals[read, first, 0],
        totals[read, stop, 1] - totals[read, first, 1],
        totals[read, stop, 2] - totals[read, first, 2],
    )


@kernel
def _misfits(values: Array, means: Array, weights: Samples) -> Samples:
    """The weighted sum of squared residuals in each column."""
    totals = np.zeros(values.shape[1])
    for n in range(len(values)):
        for column in range(len(totals)):
            residual = values[n, column] - means[n, column] if weights[n, column] else 0j
            totals[column] += weights[n, column] * (residual.real**2 + residual.imag**2)
    return totals
