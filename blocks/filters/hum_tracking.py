from __future__ import annotations

import numpy as np
import scipy

from sigloom.runtime.bases import Learning
from sigloom.runtime.block import Context, Port
from sigloom.runtime.chunks import Array, Samples
from sigloom.runtime.quantities import Duration, Rate
from sigloom.runtime.registry import register

MAINS = (50.0, 60.0)
#: Harmonics are sought up to this many hertz, and this share of the rate.
HIGHEST, NEAR_HALF = 1000, 0.48
# In seconds: the step between frames, the window that finds hum and its frequency, and the one that smooths that.
HOP, SEARCH, DRIFT = 0.05, 1.5, 8
#: A harmonic is present if it has this many times the power that lies this many hertz to each side.
PRESENT, ASIDE = 2.5, 2.5
#: Up to this share of the strongest harmonic's power leaks into the others.
LEAK = 1e-6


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
    """The length of the Hann window over which the hum's size and phase are taken as steady."""

    def apply(self, context: Context, start: int, signal: Samples) -> tuple[Samples, Samples]:
        rate = context.rate
        tried = {*MAINS, *([self.freq.hz] if self.freq else [])} if len(signal) >= SEARCH * rate else ()
        found = (_Harmonics(signal, rate, mains) for mains in sorted(tried) if mains < NEAR_HALF * rate)
        strongest = max(found, key=lambda harmonics: harmonics.power, default=None)
        if not (strongest and strongest.power):
            return signal, 0 * signal
        if self.freq and abs(strongest.mains - self.freq.hz) > 2:
            context.warn(f"found the hum at {strongest.mains:g} Hz, though 'freq' is {self.freq}, and removed it.")
        hum = strongest.waveform(self.window.seconds(rate))[: len(signal)] + 0 * signal
        return signal - hum, hum


class _Harmonics:
    """Those harmonics of one frequency that are present. Each array has a row for each frame."""

    def __init__(self, signal: Samples, rate: float, mains: float) -> None:
        self.mains, self._hop = mains, max(1, round(HOP * rate))
        numbers = np.arange(1, max(1, min(HIGHEST, NEAR_HALF * rate) // mains) + 1)
        steps = 2 * np.pi * mains / rate * numbers
        carriers = np.exp(1j * np.outer(np.arange(-(-len(signal) // self._hop) + 1) * self._hop, steps))
        amplitudes, weights = _demodulated(signal, self._hop, steps)
        weighted = np.nan_to_num(amplitudes) / carriers * weights
        # A lead that is off has no hum, so none is carried into it from each side.
        carriers[amplitudes[:, 0] == 0] = 0
        # Hum is steady, so it adds nothing to a mean that is turned a few times a second. All else adds as much.
        turns = np.exp(2j * np.pi * ASIDE * HOP * np.arange(len(weights)))[:, None]
        steady, above, below = (
            np.mean(np.abs(_smooth(weighted * turn, SEARCH)) ** 2, axis=0) for turn in (1, turns, turns.conj())
        )
        chance = np.maximum((above + below) / 2, LEAK * steady.max())
        present = steady > PRESENT * chance
        self.power = float(steady[present].sum())
        self._worth = (steady * numbers**2)[present] / chance[present]
        self._numbers, self._steps = numbers[present], steps[present]
        self._weighted, self._weights, self._carriers = (each[:, present] for each in (weighted, weights, carriers))

    def waveform(self, window: float) -> Samples:
        drift = np.exp(1j * np.outer(self._phase(), self._numbers))
        amplitudes = self._mean(self._weighted / drift, window) * drift * self._carriers
        # Each frame's sinusoids fade in and out, which joins their amplitudes by straight lines.
        offsets = np.arange(-self._hop, self._hop)
        waves = np.exp(1j * np.outer(self._steps, offsets)) * (1 - np.abs(offsets) / self._hop)
        frames = np.hstack((amplitudes.real, -amplitudes.imag)) @ np.vstack((waves.real, waves.imag))
        return np.asarray((frames[:-1, self._hop :] + frames[1:, : self._hop]).ravel())

    def _phase(self) -> Samples:
        """How far the fundamental has run ahead of its nominal frequency, by all harmonics. Each pass refines it."""
        phase = np.zeros(len(self._weights))
        for _ in range(3):
            rough = self._mean(self._weighted * np.exp(-1j * np.outer(phase, self._numbers)), SEARCH)
            turns = np.angle(_smooth(rough[1:] * rough[:-1].conj(), DRIFT)) / self._numbers
            phase[1:] += np.cumsum(np.average(turns, axis=1, weights=self._worth))
        return phase

    def _mean(self, weighted: Array, seconds: float) -> Array:
        return _smooth(weighted, seconds) / np.maximum(_smooth(self._weights, seconds), 1e-9)


def _demodulated(signal: Samples, hop: int, steps: Samples) -> tuple[Array, Samples]:
    """For each frame and harmonic, the amplitude, and a weight that falls as the power beside the harmonic rises."""
    # Differences carry the hum but not the offset. Frames that touch a gap or an end come out missing.
    differences = np.full((-(-len(signal) // hop) + 2) * hop, np.nan)
    np.subtract(signal[1:], signal[:-1], out=differences[hop + 1 : hop + len(signal)])
    halves, offsets = differences.reshape(-1, hop), np.arange(-hop, hop)
    probes = np.r_[steps, steps - steps[0] / 2, steps[-1] + steps[0] / 2]
    waves = np.exp(-1j * np.outer(offsets, probes)) * np.cos(np.pi * offsets / (2 * hop))[:, None] ** 2 * 2 / hop
    parts = (waves / (1 - np.exp(-1j * probes))).view(float)
    spectra = (halves[:-1] @ parts[:hop] + halves[1:] @ parts[hop:]).view(complex)
    between = np.abs(spectra[:, len(steps) :]) ** 2
    used = between[:, :1] > 0
    beside = scipy.ndimage.convolve1d(np.where(used, between[:, :-1] + between[:, 1:], 0), [1, 2, 1], axis=0)
    usual = np.median(beside[used[:, 0]], axis=0) if used.any() else 1
    weights = np.where(used, 1 / (0.2 + beside / usual), 0)
    return spectra[:, : len(steps)], weights


def _smooth(rows: Array, seconds: float) -> Array:
    hann = np.hanning(round(seconds / HOP) // 2 * 2 + 3)[1:-1]
    return np.asarray(scipy.ndimage.convolve1d(rows, hann / hann.sum(), axis=0, mode="constant"))
