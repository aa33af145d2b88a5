"""A short-time Fourier transform that can be turned back."""

from __future__ import annotations

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from sigloom.runtime.chunks import Array, Samples

#: Frames are this many seconds apart, and three times as long.
HOP = 0.064


class Spectrogram:
    """Frame k is centred on sample (k − ½) × hop. scipy's `ShortTimeFFT` loops over frames in Python."""

    def __init__(self, signal: Samples, rate: float) -> None:
        self.hop = scipy.fft.next_fast_len(max(2, round(HOP * rate)), real=True)
        self._length = len(signal)
        self._window = np.hanning(3 * self.hop + 1)[:-1]
        self.freqs = scipy.fft.rfftfreq(3 * self.hop, 1 / rate)
        self.spectra: Array = scipy.fft.rfft(self.frames(signal, 0) * self._window, overwrite_x=True)
        self.centres = (np.arange(len(self.spectra)) - 0.5) * self.hop

    def frames(self, values: Array, beyond: float) -> Array:
        padded = np.pad(values, (2 * self.hop, 2 * self.hop + -len(values) % self.hop), constant_values=beyond)
        return sliding_window_view(padded, 3 * self.hop)[:: self.hop]

    def power(self, bins: int) -> Samples:
        """Of the lowest bins, scaled so that white noise has its variance in each."""
        low = self.spectra[:, :bins]
        return np.asarray((low.real**2 + low.imag**2) / np.sum(self._window**2))

    def signal(self, spectra: Array) -> Samples:
        """The inverse. Bins that are left off count as zero."""
        frames = scipy.fft.irfft(spectra, 3 * self.hop)
        frames *= self._window * self.hop / np.sum(self._window**2)
        first, second, third = np.moveaxis(frames.reshape(len(frames), 3, self.hop), 1, 0)
        return np.asarray((first[2:] + second[1:-1] + third[:-2]).ravel()[: self._length])
