"""The lowest bins of a short-time Fourier transform, and the way back from them.

For so few bins, a product of matrices is faster than an FFT. Each hop is transformed once. A frame is then three hops,
each turned by its delay, and the Hann window is −¼, ½ and −¼ of neighbouring bins.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from sigloom.runtime.chunks import Array, Flags, Samples
from sigloom.runtime.kernels import kernel

#: Frames are this many seconds apart, and three times as long.
HOP = 0.064


class Spectrogram:
    """Frame k is centred on sample (k − ½) × hop."""

    def __init__(self, signal: Samples, rate: float, highest: float) -> None:
        self.hop = max(2, round(HOP * rate))
        self._length = len(signal)
        self.freqs = np.arange(int(highest * 3 * self.hop / rate) + 1) * rate / (3 * self.hop)
        self._waves, self._turns = _waves(self.hop, len(self.freqs))
        #: Scaled so that white noise has its variance in each bin.
        self.spectra = _framed(self._in_hops(signal, self._waves).view(complex), self._turns)
        self.centres = (np.arange(len(self.spectra)) - 0.5) * self.hop

    def _in_hops(self, values: Samples, weights: Samples) -> Samples:
        """A row for each hop, of its values times the weights, with two rows of zeros at each end."""
        whole, rest = divmod(len(values), self.hop)
        hops = np.zeros((whole + bool(rest) + 4, weights.shape[1]))
        np.matmul(values[: len(values) - rest].reshape(whole, self.hop), weights, out=hops[2 : 2 + whole])
        hops[2 + whole] = values[len(values) - rest :] @ weights[:rest]
        return hops

    def touching(self, samples: Array) -> Flags:
        """The frames that hold one of these samples, or reach past an end."""
        hops = np.zeros(len(self.spectra) + 2, bool)
        hops[samples // self.hop + 2] = True
        hops[:2] = hops[self._length // self.hop + 2 :] = True
        return np.asarray(hops[:-2] | hops[1:-1] | hops[2:])

    def signal(self, spectra: Array) -> Samples:
        hops = _unframed(spectra * np.where(self.freqs, 2 / 3, 1 / 3), self._turns)[2:-2]
        return np.asarray((hops.view(float) @ self._waves.T).ravel()[: self._length])


@lru_cache(maxsize=4)
def _waves(hop: int, bins: int) -> tuple[Samples, Array]:
    """A hop of each sinusoid, with one more at each end for the window, and how far each turns in a hop."""
    numbers = np.arange(-1, bins + 1)
    waves = np.exp(-2j * np.pi / (3 * hop) * np.outer(np.arange(hop), numbers)) / np.sqrt(9 * hop / 8)
    return waves.view(float), np.exp(-2j * np.pi / 3 * numbers)


@kernel
def _framed(hops: Array, turns: Array) -> Array:
    spectra, plain = np.empty((len(hops) - 2, len(turns) - 2), np.complex128), np.empty_like(turns)
    for frame in range(len(spectra)):
        for k, turn in enumerate(turns):
            plain[k] = hops[frame, k] + turn * (hops[frame + 1, k] + turn * hops[frame + 2, k])
        for k in range(len(turns) - 2):
            spectra[frame, k] = 0.5 * plain[k + 1] - 0.25 * (plain[k] + plain[k + 2])
    return spectra


@kernel
def _unframed(spectra: Array, turns: Array) -> Array:
    """The adjoint of `_framed`."""
    hops, padded = np.zeros((len(spectra) + 2, len(turns)), np.complex128), np.zeros(len(turns) + 2, np.complex128)
    for frame in range(len(spectra)):
        padded[2:-2] = spectra[frame]
        for k, turn in enumerate(turns):
            plain = 0.5 * padded[k + 1] - 0.25 * (padded[k] + padded[k + 2])
            hops[frame, k] += plain
            hops[frame + 1, k] += plain * turn.conjugate()
            hops[frame + 2, k] += plain * turn  # two thirds of a turn back
    return hops
