"""The lowest bins of a short-time Fourier transform, and the way back from them."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from sigloom.runtime.chunks import Array, Flags, Samples

#: Frames are this many seconds apart, and three times as long.
HOP = 0.064


class Spectrogram:
    """Frame k is centred on sample (k − ½) × hop. For so few bins, products of matrices are faster than an FFT."""

    def __init__(self, signal: Samples, rate: float, highest: float) -> None:
        self.hop = max(2, round(HOP * rate))
        self._length = len(signal)
        self.freqs = np.arange(int(highest * 3 * self.hop / rate) + 1) * rate / (3 * self.hop)
        self._thirds = _waves(self.hop, len(self.freqs))
        self._hops = self._in_hops(signal)
        self.centres = (np.arange(len(self._hops) - 2) - 0.5) * self.hop

    def spectra(self, every: int = 1) -> Array:
        """Of one frame in so many, scaled so that white noise has its variance in each bin."""
        spectra = self._hops[:-2:every] @ self._thirds[0]
        spectra += self._hops[1:-1:every] @ self._thirds[1]
        spectra += self._hops[2::every] @ self._thirds[2]
        return np.asarray(spectra.view(complex))

    def _in_hops(self, values: Array) -> Array:
        """A row for each hop, with two rows of zeros at each end."""
        padded = np.zeros((-(-len(values) // self.hop) + 4, self.hop), values.dtype)
        padded[2:].reshape(-1)[: len(values)] = values
        return padded

    def touching(self, flags: Flags) -> Flags:
        """The frames that hold a flagged sample, or reach past an end."""
        hops = np.asarray(self._in_hops(flags).any(axis=1))
        hops[:2] = hops[self._length // self.hop + 2 :] = True
        return np.asarray(hops[:-2] | hops[1:-1] | hops[2:])

    def signal(self, spectra: Array) -> Samples:
        parts = (spectra * np.where(self.freqs, 2 / 3, 1 / 3)).view(float)
        signal = parts[2:] @ self._thirds[0].T
        signal += parts[1:-1] @ self._thirds[1].T
        signal += parts[:-2] @ self._thirds[2].T
        return np.asarray(signal.ravel()[: self._length])


@lru_cache(maxsize=4)
def _waves(hop: int, bins: int) -> Samples:
    """Each third of a frame's Hann-windowed sinusoids, with real and imaginary parts side by side."""
    window = np.hanning(3 * hop + 1)[:-1]
    waves = np.exp(-2j * np.pi / (3 * hop) * np.outer(np.arange(3 * hop), np.arange(bins)))
    return np.asarray((waves * (window / np.linalg.norm(window))[:, None]).view(float).reshape(3, hop, -1))
