"""The ECG in one beat's segment, from a template and a Wiener filter. The constants are empirical."""

from __future__ import annotations

from collections import deque

import numpy as np
import scipy

from sigloom.blocks.ecg.templates.recent_beats import RecentBeats
from sigloom.runtime.data.chunks import Array, Samples

#: The seconds of a segment on each side of its beat, and of the fade at each of its ends.
BEFORE, AFTER, FADE = 0.14, 0.13, 0.02
#: In seconds: how far two beats are moved to line them up, and the step of that search.
SEARCH, SEARCH_STEP = 0.025, 0.001
#: The seconds of a tile of the Wiener filter.
TILE = 0.064
#: In hertz: above the first there is no ECG to speak of, and above the second the muscle rules even in a beat.
HIGHEST, MUSCLE = 250.0, 100.0
#: How many spectra of the muscle are remembered, and how many of those nearest in level are averaged.
SPECTRA, NEAREST_SPECTRA = 64, 10
#: Power is surely not the muscle's where it is this many times as much.
EXCESS = 4.0
LEARNED = 1.0
OWN_TOP = 60


class BeatEstimator:
    def __init__(self, rate: float) -> None:
        self._length = length = round(BEFORE * rate) + round(AFTER * rate)
        self._tiles = _Tiles(length, rate)
        self._size = scipy.fft.next_fast_len(length + round(2 * SEARCH * rate), real=True)
        freqs = scipy.fft.rfftfreq(self._size, 1 / rate)
        freqs = freqs[freqs <= HIGHEST]
        steps = round(SEARCH / SEARCH_STEP)
        shifts = np.arange(-steps, steps + 1) * SEARCH_STEP * rate
        self._recent = RecentBeats(2 * np.pi * freqs / rate, shifts, self._tiles.shape)
        self._fade = scipy.signal.windows.tukey(length, 2 * FADE / (BEFORE + AFTER))
        spread = [np.interp(freqs, self._tiles.freqs, each) for each in np.eye(len(self._tiles.freqs))]
        self._spread = np.array(spread) * np.sum(self._fade**2)
        self._muscle = _MuscleSpectra(self._tiles.freqs, rate)

    def estimate(self, segment: Samples, earlier: Samples) -> tuple[Samples, int]:
        """The ECG in the segment, and how many recent beats are like it. `earlier` is the clean signal before it."""
        present = ~np.isnan(segment)
        segment = np.where(present, segment, 0)
        tiles = self._tiles.of(segment)
        self._muscle.learn(self._tiles.powers_inside(earlier))
        noise = self._muscle.during(np.abs(tiles[self._tiles.inner]) ** 2)
        if not noise.all():
            return np.zeros(self._length), 0
        spectrum = scipy.fft.rfft(segment * self._fade, self._size)[: self._spread.shape[1]]
        template = self._recent.template(spectrum, noise, self._spread) if present.all() else None
        model, learned = np.zeros_like(tiles), 0
        if template:
            model = self._tiles.of(scipy.fft.irfft(template.spectrum, self._size)[: self._length])
            power = _smoothed(np.abs(model) ** 2)
            model *= np.maximum(0, 1 - SHRINK * template.noise / (power + 1e-9 * noise))
            learned = np.maximum(0, _smoothed(template.remainder))
        left = tiles - model
        power = np.abs(left) ** 2
        excess = _smoothed(power) - EXCESS * noise * (1 + (self._tiles.freqs / OWN_TOP) ** 2)
        ecg = np.maximum(LEARNED * learned, excess).clip(0)
        if present.all():
            self._recent.add(spectrum, noise, np.minimum(power, CAP*(learned+noise)) - noise if template and template.alike else None)
        return self._tiles.joined(model + left * ecg / (ecg + noise)) * self._fade, template.alike if template else 0

SHRINK=1.5
CAP=1e9

def _smoothed(power: Samples) -> Samples:
    """Over neighbouring times."""
    padded = np.concatenate((power[:1], power, power[-1:]))
    return np.asarray((padded[:-2] + 2 * power + padded[2:]) / 4)


class _Tiles:
    """A short-time Fourier transform of a segment, in which white noise of variance 1 has a power of 1."""

    def __init__(self, length: int, rate: float) -> None:
        self._length, self._hop = length, max(1, round(TILE * rate / 4))
        self._window = np.sqrt(scipy.signal.windows.hann(4 * self._hop, sym=False) / (2 * self._hop))
        starts = np.arange(-3 * self._hop, length, self._hop)
        self._places = (starts + 3 * self._hop)[:, None] + np.arange(4 * self._hop)
        #: The tiles that lie wholly inside the segment.
        self.inner = (starts >= 0) & (starts + 4 * self._hop <= length)
        freqs = scipy.fft.rfftfreq(4 * self._hop, 1 / rate)
        self.freqs = freqs[freqs <= HIGHEST]
        self.shape = (len(starts), len(self.freqs))

    def of(self, segment: Samples) -> Array:
        padded = np.concatenate((np.zeros(3 * self._hop), segment, np.zeros(4 * self._hop)))
        return np.asarray(scipy.fft.rfft(padded[self._places] * self._window)[:, : len(self.freqs)])

    def powers_inside(self, segment: Samples) -> Samples:
        return np.asarray(np.abs(self.of(segment)[self.inner]) ** 2)

    def joined(self, tiles: Array) -> Samples:
        frames = scipy.fft.irfft(tiles, 4 * self._hop) * self._window * self._hop
        return np.bincount(self._places.ravel(), frames.ravel())[3 * self._hop :][: self._length]


class _MuscleSpectra:
    """The muscle's spectrum under a beat, from spectra between the beats at which it was about as active."""

    def __init__(self, freqs: Samples, rate: float) -> None:
        self._high = freqs >= min(MUSCLE, rate / 4)
        self._spectra: deque[Samples] = deque(maxlen=SPECTRA)

    def learn(self, powers: Samples) -> None:
        spectrum = powers.mean(axis=0)
        if np.all(spectrum > 0):
            self._spectra.append(spectrum)

    def during(self, powers: Samples) -> Samples:
        if not self._spectra:
            return np.full(powers.shape[1], 0.0)
        spectra = np.array(self._spectra)
        usual = np.exp(np.log(spectra[:, self._high]).mean(axis=0))
        levels = (spectra[:, self._high] / usual).mean(axis=1)
        level = LEVEL * np.median((powers[:, self._high] / usual).mean(axis=1))
        if not level:
            return np.full(powers.shape[1], 0.0)
        nearest = np.argsort(np.abs(np.log(levels / level)), kind="stable")[:NEAREST_SPECTRA]
        return np.asarray(level * np.quantile(spectra[nearest] / levels[nearest, None], QUANT, axis=0))
LEVEL=1.0
QUANT=.5
