from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from sigloom.runtime.bases import Learning
from sigloom.runtime.block import Context, Port
from sigloom.runtime.chunks import Array, Samples, bridged
from sigloom.runtime.kernels import kernel
from sigloom.runtime.quantities import Duration, Rate
from sigloom.runtime.registry import register

MAINS = (50.0, 60.0)
#: Harmonics are sought up to the first of these frequencies and, once the mains is known, up to the second.
FIRST_LOOK, HIGHEST = 200, 1000
#: None is sought above this share of the rate.
NEAR_HALF = 0.48
# In seconds: the step between frames, the window that finds hum and its frequency, and the one that smooths that.
HOP, SEARCH, DRIFT = 0.05, 1.5, 8
#: Hum is sought in so many windows, against the power that lies so many hertz to each side of it.
WINDOWS, ASIDE = 20, 2.5
#: Up to this share of the strongest harmonic's power leaks into the others.
LEAK = 1e-6
#: A line is drawn across gaps of up to this many seconds, or frequent ones would leave no frame whole.
BRIEF = 0.004


@register("remove_hum")
class RemoveHum(Learning):
    """Finds mains hum at 50 or 60 Hz, and subtracts each harmonic that is present. With no hum, it changes nothing.

    By complex demodulation along the tracked mains phase. Each moment counts by how quiet it is, so that bursts
    of EMG and QRS complexes lose next to nothing, and nothing rings.
    """

    outputs = (Port("out"), Port("hum"))

    freq: Rate | None = None
    """The mains frequency, if it is known. 50 and 60 Hz are tried as well, with a warning if the hum is there."""
    window: Duration = Duration("6 s")
    """The window over which the hum's size and phase are taken as steady."""

    def apply(self, context: Context, start: int, signal: Samples) -> tuple[Samples, Samples]:
        rate, tried = context.rate, sorted({*MAINS, *([self.freq.hz] if self.freq else [])})
        frames = _Frames(bridged(signal, round(BRIEF * rate)), rate)
        tried = [mains for mains in tried if mains < NEAR_HALF * rate and len(signal) > SEARCH * rate]
        found = [_present(frames, mains, FIRST_LOOK) for mains in tried]
        strongest = max(found, key=lambda harmonics: harmonics.power, default=None)
        if not (strongest and strongest.power):
            return signal, 0 * signal
        if self.freq and abs(strongest.mains - self.freq.hz) > 2:
            context.warn(f"found the hum at {strongest.mains:g} Hz, though 'freq' is {self.freq}, and removed it.")
        every = _present(frames, strongest.mains + strongest.offset, HIGHEST)
        hum = _tracked(frames, every if every.power else strongest, self.window.seconds(rate))[: len(signal)]
        np.copyto(hum, np.nan, where=np.isnan(signal))
        return signal - hum, hum


class _Frames:
    """Hann-windowed frames that overlap by half. Frame k is centred on sample k × hop."""

    def __init__(self, signal: Samples, rate: float) -> None:
        self.rate, self.hop = rate, max(1, round(HOP * rate))
        self.count = -(-len(signal) // self.hop) + 1
        # Differences carry the hum but not the offset. Frames that touch a gap or an end come out missing.
        differences = np.full((self.count + 1) * self.hop, np.nan)
        np.subtract(signal[1:], signal[:-1], out=differences[self.hop + 1 : self.hop + len(signal)])
        self._halves = differences.reshape(-1, self.hop)

    def demodulated(self, mains: float, numbers: Array, starts: Array, length: int) -> tuple[Array, Samples]:
        """For runs of frames, each harmonic's amplitude, and a weight that falls as the power beside it rises."""
        hop, offsets = self.hop, np.arange(-self.hop, self.hop)
        probes, places = np.unique([numbers, numbers - 0.5, numbers + 0.5], return_inverse=True)
        steps = 2 * np.pi * mains / self.rate * probes
        waves = np.exp(-1j * np.outer(offsets, steps)) * np.cos(np.pi * offsets / (2 * hop))[:, None] ** 2 * 2 / hop
        parts = (waves / (1 - np.exp(-1j * steps))).view(float)
        halves = self._halves[starts[:, None] + np.arange(length + 1)] if len(starts) > 1 else self._halves[None]
        spectra = (halves[:, :length] @ parts[:hop] + halves[:, 1 : length + 1] @ parts[hop:]).view(complex)
        own, below, above = (spectra[..., each] for each in places.reshape(3, -1))
        beside = np.nan_to_num(np.abs(below) ** 2 + np.abs(above) ** 2)
        used, beside = beside[..., 0] > 0, scipy.ndimage.convolve1d(beside, [1, 2, 1], axis=1)
        usual = np.median(beside[used][:: 1 + used.size // 200], axis=0) if used.any() else 1
        return own / self.carriers(mains * numbers, length), used[..., None] / (0.2 + beside / usual)

    def carriers(self, freqs: Array, length: int) -> Array:
        return np.asarray(np.exp(2j * np.pi * self.hop / self.rate * np.outer(np.arange(length), freqs)))


class _Harmonics(NamedTuple):
    mains: float
    numbers: Array
    #: Each one's power over what chance would give it.
    contrasts: Samples
    power: float
    #: By how many hertz the lowest one puts the fundamental above `mains`.
    offset: float


def _present(frames: _Frames, mains: float, highest: float) -> _Harmonics:
    numbers = np.arange(1, max(1, min(highest, NEAR_HALF * frames.rate) // mains) + 1)
    length = min(frames.count, round(SEARCH / HOP))
    starts = np.linspace(0, frames.count - length, min(WINDOWS, frames.count // length)).astype(int)
    amplitudes, weights = frames.demodulated(mains, numbers, starts, length)
    # Hum is steady, so it adds nothing to a mean that is turned a few times a second. All else adds as much.
    tapers = np.hanning(length + 2)[1:-1] * np.exp(2j * np.pi * HOP * np.outer([0, ASIDE, -ASIDE], np.arange(length)))
    weighted = np.nan_to_num(amplitudes) * weights
    steady, above, below = np.mean(np.abs(tapers @ weighted) ** 2, axis=0)
    chance = np.maximum((above + below) / 2, LEAK * steady.max() or 1)
    present = steady > (1 + 7 / np.sqrt(len(starts))) * chance
    lowest, third = present.argmax(), max(1, length // 3)
    means = np.add.reduceat(weighted[:, : 3 * third, lowest], np.arange(0, length - third + 1, third), axis=1)
    offset = np.angle(np.sum(means[:, 1:] * means[:, :-1].conj())) / (2 * np.pi * third * HOP * numbers[lowest])
    return _Harmonics(mains, numbers[present], (steady / chance)[present], steady[present].sum(), float(offset))


def _tracked(frames: _Frames, hum: _Harmonics, window: float) -> Samples:
    (amplitudes,), (weights,) = frames.demodulated(hum.mains, hum.numbers, np.zeros(1, int), frames.count)
    weighted, worth = np.nan_to_num(amplitudes) * weights, hum.contrasts * hum.numbers**2
    # How far each harmonic has run ahead of its nominal frequency. They drift together, and each pass refines it.
    drift = np.ones_like(weighted)
    for _ in range(3):
        rough = _mean(weighted / drift, weights, SEARCH)
        turns = np.angle(_smooth(rough[1:] * rough[:-1].conj(), DRIFT)) @ (worth / hum.numbers / worth.sum())
        drift[1:] *= np.exp(1j * np.outer(np.cumsum(turns), hum.numbers))
    steady = _mean(weighted / drift, weights, window) * drift * frames.carriers(hum.mains * hum.numbers, frames.count)
    steady[amplitudes == 0] = 0  # a lead that is off has no hum, so none is carried into it from each side
    # Each frame's sinusoids fade in and out, which joins their amplitudes by straight lines.
    offsets = np.arange(frames.hop)
    waves = np.exp(2j * np.pi * hum.mains / frames.rate * np.outer(hum.numbers, np.r_[offsets, offsets - frames.hop]))
    fading = waves[:, : frames.hop] * (1 - offsets / frames.hop)
    rising = waves[:, frames.hop :] * offsets / frames.hop
    fades = np.vstack((fading, rising))
    pairs = np.hstack((steady[:-1], steady[1:]))
    return np.asarray((np.hstack((pairs.real, -pairs.imag)) @ np.vstack((fades.real, fades.imag))).ravel())


def _mean(weighted: Array, weights: Samples, seconds: float) -> Array:
    return _smooth(weighted, seconds) / np.maximum(_smooth(weights, seconds), 1e-6)


def _smooth(rows: Array, seconds: float) -> Array:
    return _three_boxes(np.ascontiguousarray(rows).view(float), round(0.18 * seconds / HOP)).view(rows.dtype)


@kernel
def _three_boxes(rows: Samples, half: int) -> Samples:
    """Three moving means in turn, which come close to a Hann window."""
    out = np.empty_like(rows)
    for column in range(rows.shape[1]):
        values, padded = rows[:, column].copy(), np.zeros(len(rows) + 2 * half + 1)
        for _ in range(3):
            padded[half + 1 : half + 1 + len(rows)] = values
            totals = np.cumsum(padded)
            values = (totals[2 * half + 1 :] - totals[: len(rows)]) / (2 * half + 1)
        out[:, column] = values
    return out
