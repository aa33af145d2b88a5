"""A bank of overlapping bands that add up to the signal: narrow at low frequencies, and brief at high ones.

Each band is cut from the spectrum of a segment of a few seconds, and transformed back to time at a low rate. The
constants were tuned with those of `muscle_model`.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sigloom.runtime.contract.kernels import kernel, summed
from sigloom.runtime.data.chunks import Array, Samples

#: The length of one FFT segment, in ticks. A tick is the step, 24 ms for a human heart, at which powers are measured.
SEGMENT = 256
#: The margin at each end of an FFT segment, in ticks (steps of about 24 ms). It holds the narrowest band's ringing.
MARGIN = 24
CORE = SEGMENT - 2 * MARGIN
#: The bands' centres, in hertz: a third of an octave apart where ECG and EMG overlap, and further apart above.
CENTRES = (0, 11, 14, 17, 21, 27, 34, 42, 52, 66, 82, 150, 270, 480, 860, 1500, 2700, 4900)


class _Band(NamedTuple):
    first_bin: int
    #: The band's gain at each of its FFT bins. At any bin, the squares of all the bands' gains add up to 1.
    gains: Samples
    #: How many complex samples the band has in one tick, the time step at which powers are measured.
    samples: int


class Bands:
    """A signal split into bands, with each band's power at each tick.

    A tick is a time step of `tick` samples. Tick n is centred on sample n × `tick`.
    """

    def __init__(self, signal: Samples, rate: float, tick: int) -> None:
        self._tick, self._length, ticks = tick, len(signal), -(-len(signal) // tick)
        self._segment_count = -(-ticks // CORE)
        self.centres, self._bands = _design(rate, tick)
        #: How many independent complex values each band has in one tick.
        self.freedom = np.array([band.gains @ band.gains / SEGMENT for band in self._bands])
        padded = np.pad(signal, (MARGIN * tick, (self._segment_count * CORE + MARGIN) * tick - len(signal)))
        spectra = np.fft.rfft(sliding_window_view(padded, SEGMENT * tick)[:: CORE * tick])
        #: Each band's complex samples, with a row for each segment.
        self._values = [np.empty((self._segment_count, SEGMENT * band.samples), complex) for band in self._bands]
        #: The power by band and tick, scaled so that white noise gives its variance in every band.
        self.power = np.empty((len(self._bands), ticks))
        for band, values, power, freedom in zip(self._bands, self._values, self.power, self.freedom, strict=True):
            _cut_out(spectra, band.first_bin, band.gains, values)
            np.fft.ifft(values, out=values)
            _measure(_by_tick(values), band.samples / (freedom * tick), power)

    def total(self, power: Samples) -> Samples:
        """Adds up `power`, which is by band and tick, into the whole signal's power at each tick."""
        return np.asarray((2 * self.freedom / self._tick) @ power)

    def signal(self, shares: Samples) -> Samples:
        """Resynthesises the signal, with each band scaled at each tick by its value in `shares`.

        It overwrites the bands, and so can be called only once.
        """
        spectra = np.zeros((self._segment_count, SEGMENT * self._tick // 2 + 1), complex)
        for band, values, share in zip(self._bands, self._values, shares, strict=True):
            if share.any():
                _scale(_by_tick(values), share)
                _put_back(np.fft.fft(values, out=values), band.first_bin, band.gains, spectra)
        segments, margin = np.fft.irfft(spectra, SEGMENT * self._tick), MARGIN * self._tick
        cores = segments[:, margin:-margin].copy()
        cores[1:, :margin] += segments[:-1, -margin:]
        cores[:-1, -margin:] += segments[1:, :margin]
        return cores.ravel()[: self._length]


@kernel
def _cut_out(spectra: Array, first_bin: int, gains: Samples, values: Array) -> None:
    for segment in range(len(spectra)):
        bins = spectra[segment, first_bin:]
        for n in range(len(gains)):
            values[segment, n] = complex(gains[n] * bins[n].real, gains[n] * bins[n].imag)
        for n in range(len(gains), values.shape[1]):
            values[segment, n] = 0


@kernel
def _put_back(values: Array, first_bin: int, gains: Samples, spectra: Array) -> None:
    for segment in range(len(spectra)):
        bins = spectra[segment, first_bin:]
        for n in range(len(gains)):
            bins[n] += complex(gains[n] * values[segment, n].real, gains[n] * values[segment, n].imag)


def _by_tick(values: Array) -> Samples:
    """A view by segment and tick, along whose last axis real and imaginary parts take turns."""
    return values.view(float).reshape(len(values), SEGMENT, -1)


@kernel
def _measure(parts: Samples, scale: float, power: Samples) -> None:
    for tick in range(len(power)):
        segment, place, total = tick // CORE, MARGIN + tick % CORE, 0.0
        for n in range(parts.shape[2]):
            total = summed(total, parts[segment, place, n] ** 2)
        power[tick] = scale * total


@kernel
def _scale(parts: Samples, shares: Samples) -> None:
    """Clears the margins. The last share holds to the end of its segment."""
    for segment in range(len(parts)):
        for place in range(SEGMENT):
            is_core = MARGIN <= place < MARGIN + CORE
            share = shares[min(segment * CORE + place - MARGIN, len(shares) - 1)] if is_core else 0.0
            for n in range(parts.shape[2]):
                parts[segment, place, n] *= share


@lru_cache(maxsize=4)
def _design(rate: float, tick: int) -> tuple[Samples, list[_Band]]:
    """Returns the bands' centres in hertz, and the bands.

    Each band's gain falls, as a quarter of a cosine, to zero at the centres of its neighbours.
    """
    frequencies = [*(hertz / rate for hertz in CENTRES if hertz < 0.4 * rate), 0.5]  # in cycles a sample
    peaks = np.unique(np.round(np.array(frequencies) * (SEGMENT * tick)))
    bands = []
    for number in range(len(peaks)):
        bins = np.arange(int(peaks[max(number - 1, 0)]), int(peaks[min(number + 1, len(peaks) - 1)]) + 1)
        gains = np.sin(np.pi / 2 * np.interp(bins, peaks, np.arange(len(peaks)) == number))
        bands.append(_Band(int(bins[0]), gains, -(-len(bins) // SEGMENT)))
    return peaks * rate / (SEGMENT * tick), bands
