"""The ECG in one beat's segment, from a template and a Wiener filter. The constants are empirical."""

from __future__ import annotations

from collections import deque

import numpy as np
import scipy

from sigloom.blocks.ecg.templates.recent_beats import RecentBeats, Template
from sigloom.runtime.data.chunks import Array, Samples

#: The seconds of a segment on each side of its beat, and of the fade at each of its ends.
BEFORE, AFTER, FADE = 0.1, 0.1, 0.01
#: In seconds: how far two beats are moved to line them up, and the step of that search.
SEARCH, SEARCH_STEP = 0.025, 0.001
#: The seconds of a tile of the Wiener filter.
TILE = 0.064
#: In hertz: the top of a template, and of the Wiener filter. Between `MUSCLE` and the first, the muscle mostly rules.
HIGHEST, TOP, MUSCLE = 250.0, 500.0, 100.0
#: How many spectra of the muscle are remembered, and how many of those nearest in level are averaged.
SPECTRA, NEAREST_SPECTRA = 64, 10
#: How many beats show what a beat usually adds to the high band.
RISES = 24
#: If that is this share of the level before a beat, then that level and the one in the beat count alike.
DOUBTFUL_RISE = 0.7
#: Power is surely not the muscle's where it is this many times as much. Above the corner, in hertz, it takes ever more.
EXCESS, CORNER = 4.0, 60.0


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
        #: Turns the noise at the tiles' frequencies into that in a segment's spectrum.
        self._spread = np.array(spread) * np.sum(self._fade**2)
        self._surprise = EXCESS * (1 + (self._tiles.freqs / CORNER) ** 2)
        self._muscle = _MuscleSpectra(self._tiles.freqs, rate)

    def estimate(self, segment: Samples, earlier: Samples) -> tuple[Samples, int]:
        """The ECG in the segment, and how many recent beats are like it. `earlier` is the clean signal before it."""
        is_whole = not np.isnan(segment).any()
        segment = np.nan_to_num(segment)
        tiles = self._tiles.of(segment)
        before, during = (np.abs(each[self._tiles.inner]) ** 2 for each in (self._tiles.of(earlier), tiles))
        noise = self._muscle.under_beat(before, during)
        if noise is None:
            return np.zeros(self._length), 0
        spectrum = scipy.fft.rfft(segment * self._fade, self._size)[: self._spread.shape[1]]
        template = self._recent.template(spectrum, noise, self._spread) if is_whole else None
        model = self._tiles_of(template) if template else np.zeros_like(tiles)
        left = tiles - model
        power = np.abs(left) ** 2
        # What templates left of like beats is expected again. A surprise must be large, since it may be a motor unit.
        expected = _smoothed(template.remainder) if template else 0
        ecg = np.maximum(expected, _smoothed(power) - self._surprise * noise).clip(0)
        alike = template.alike if template else 0
        if alike:
            self._muscle.confirm_beat()
        if is_whole:
            self._recent.add(spectrum, noise, power - noise if alike else None)
        return self._tiles.joined(model + left * ecg / (ecg + noise)) * self._fade, alike

    def _tiles_of(self, template: Template) -> Array:
        """Less the tiles that hold only the muscle of the beats that were averaged."""
        tiles = self._tiles.of(scipy.fft.irfft(template.spectrum, self._size)[: self._length])
        with np.errstate(divide="ignore"):
            return np.asarray(tiles * np.maximum(0, 1 - template.noise / _smoothed(np.abs(tiles) ** 2)))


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
        self.freqs = freqs[freqs <= TOP]
        self.shape = (len(starts), len(self.freqs))

    def of(self, segment: Samples) -> Array:
        padded = np.concatenate((np.zeros(3 * self._hop), segment, np.zeros(4 * self._hop)))
        return np.asarray(scipy.fft.rfft(padded[self._places] * self._window)[:, : len(self.freqs)])

    def joined(self, tiles: Array) -> Samples:
        frames = scipy.fft.irfft(tiles, 4 * self._hop) * self._window * self._hop
        return np.asarray(np.bincount(self._places.ravel(), frames.ravel())[3 * self._hop :][: self._length], float)


class _MuscleSpectra:
    """The muscle's spectrum under a beat, from spectra between the beats at which it was about as active."""

    def __init__(self, freqs: Samples, rate: float) -> None:
        self._high = (freqs >= min(MUSCLE, rate / 4)) & (freqs <= HIGHEST)
        self._spectra: deque[Samples] = deque(maxlen=SPECTRA)
        #: By how much the level at each recent beat was above that just before it.
        self._rises: deque[float] = deque(maxlen=RISES)
        self._rise = np.nan

    def confirm_beat(self) -> None:
        """Only a true beat's rise counts. A false one often lies at the start of a burst."""
        if np.isfinite(self._rise):
            self._rises.append(self._rise)

    def under_beat(self, earlier: Samples, powers: Samples) -> Samples | None:
        """Takes the tiles' powers before the beat and in it. None with no spectrum yet, or if it is flat."""
        if np.all((spectrum := earlier.mean(axis=0)) > 0):
            self._spectra.append(spectrum)
        if not self._spectra:
            return None
        spectra = np.array(self._spectra)
        usual = np.exp(np.log(spectra[:, self._high]).mean(axis=0))
        levels, before, during = ((each[:, self._high] / usual).mean(axis=1) for each in (spectra, earlier, powers))
        level = self._less_the_beat(float(np.median(during)), float(np.mean(before[len(before) // 2 :])), usual.mean())
        if not level:
            return None
        nearest = np.argsort(np.abs(np.log(levels / level)), kind="stable")[:NEAREST_SPECTRA]
        return np.asarray(level * np.median(spectra[nearest] / levels[nearest, None], axis=0))

    def _less_the_beat(self, during: float, before: float, unit: float) -> float:
        """Some beats reach the high band. The more they usually add there, the more the level before them counts."""
        self._rise = (during - before) * unit
        if not (before > 0 and self._rises):
            return during
        rise = max(0.0, float(np.median(self._rises))) / unit
        trust = 1 / (1 + (rise / before / DOUBTFUL_RISE) ** 2)
        return min(during, trust * during + (1 - trust) * before)
