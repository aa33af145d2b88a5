"""The front end of Pan and Tompkins's detector: band-pass, differentiate, square, integrate, and pick the peaks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sigloom.blocks.numerics.convolution import add_products
from sigloom.blocks.numerics.filter_designs import fir_bandpass
from sigloom.runtime.contract.kernels import kernel
from sigloom.runtime.contract.windows import Reach, Window
from sigloom.runtime.data.chunks import Array, Samples

# The integration window and the refractory period are those of Pan and Tompkins, 1985. The rest are empirical.
#: A signal is decimated to between one and two times this rate, in hertz, unless the pass band needs a higher rate.
WORKING_RATE = 250
#: The length of the FIR band-pass, in seconds.
FILTER_LENGTH = 0.3
#: The length of the window that integrates the squared slope, in seconds.
INTEGRATION = 0.15
#: The shortest time between two beats, in seconds.
REFRACTORY = 0.2
#: A QRS complex's crest, trough and steepest slope are sought within this many seconds of its peak of energy.
PEAK_SEARCH = 0.075
#: The quietest point on each side of a peak is sought within this many seconds.
QUIET_SEARCH = 0.3


class Candidate(NamedTuple):
    """A peak of the band's energy, which may be a QRS complex, a T wave or noise."""

    sample: int
    #: The RMS slope around the peak.
    height: float
    steepest: float
    #: The peak's height, as a multiple of the quiet level beside it.
    contrast: float
    #: The share of the peak's power that lies in the QRS band, as measured on the slope. It is small for an EMG burst.
    share: float
    #: The sizes of the band-passed signal's crest and trough, and where they lie, in fractional samples of the input.
    crest: float
    trough: float
    crest_at: float
    trough_at: float


class FrontEnd:
    """Finds the peaks that may be QRS complexes.

    The filters are symmetric and short, so the peaks are not delayed, and a gap's effect stays local.
    """

    def __init__(self, rate: float, low: float, high: float) -> None:
        self._step = max(1, int(rate // max(WORKING_RATE, 8 * high)))
        self._rate = rate / self._step
        taps = fir_bandpass(2 * self._points(FILTER_LENGTH / 2) + 1, low, high, self._rate)
        self._slope_taps = taps - taps.mean()
        # The filters run on the signal's differences, so the taps' cumulative sum gives the band-passed signal itself.
        self._band_taps = np.cumsum(self._slope_taps)
        hann = np.hanning(2 * self._points(INTEGRATION / 2) + 3)
        self._smoothing = hann / hann.sum()
        context = (len(taps) // 2 + len(hann) // 2 + self._points(QUIET_SEARCH) + 2) * self._step
        self.reach = Reach(context, context, hop=self._points(REFRACTORY) * self._step, batch=True)

    def _points(self, seconds: float) -> int:
        return max(1, round(seconds * self._rate))

    def candidates(self, window: Window, signal: Samples) -> list[Candidate]:
        step, size = self._step, len(signal) // self._step
        points, differences = np.empty(size), np.empty(size)
        _decimate(signal, step, points, differences)
        slope = _filtered(differences, self._slope_taps)
        height = np.sqrt(_filtered(slope * slope, self._smoothing))
        refractory, aside, search = (self._points(seconds) for seconds in (REFRACTORY, QUIET_SEARCH, PEAK_SEARCH))
        first, stop = -(-window.core.start // step), -(-window.core.stop // step)
        found = np.empty((stop - first) // 2 + 1, np.int64)
        found = found[: _find_peaks(height, points, first, stop, refractory, found)]
        columns, band = np.empty((10, len(found))), np.empty(2 * search + 3)
        _describe(found, points, differences, slope, height, self._band_taps, self._smoothing, aside, band, columns)
        features, places, shifts = columns[:6], columns[6:8], columns[8:]
        positions = (window.start + places * step) + (shifts * step + (step - 1) / 2)
        fields = (window.start + found * step).tolist(), *features.tolist(), *positions.tolist()
        return list(map(Candidate._make, zip(*fields, strict=True)))


def _filtered(values: Samples, taps: Samples) -> Samples:
    """Centred, and zero at the ends."""
    out, half = np.zeros(len(values)), len(taps) // 2
    add_products(taps, values, out[half:-half])
    return out


@kernel
def _decimate(signal: Samples, step: int, points: Samples, differences: Samples) -> None:
    """Fills `points` with the mean of each `step` samples, and `differences` with its changes."""
    for n in range(len(points)):
        total = 0.0
        for k in range(step):
            total += signal[n * step + k]
        points[n] = total / step
        # Differencing removes the DC offset, and makes a gap or an end look like a flat line.
        change = points[n] - points[n - 1] if n else 0.0
        differences[n] = 0.0 if np.isnan(change) else change


@kernel
def _find_peaks(height: Samples, points: Samples, first: int, stop: int, refractory: int, found: Array) -> int:
    """Writes to `found` each peak that has no higher point within `refractory`, and returns how many there are."""
    count = 0
    for n in range(first, stop):
        if height[n - 1] < height[n] and not np.isnan(points[n]):
            reach = 1
            while reach <= refractory and height[n - reach] <= height[n] >= height[n + reach]:
                reach += 1
            if reach > refractory:
                found[count], count = n, count + 1
    return count


@kernel
def _describe(
    peaks: Array,
    points: Samples,
    differences: Samples,
    slope: Samples,
    height: Samples,
    band_taps: Samples,
    smoothing: Samples,
    aside: int,
    band: Samples,
    columns: Samples,
) -> None:
    """Fills a column of 10 values for each peak. `band` is room for the band-passed signal around one.

    The values are a `Candidate`'s from `height` to `trough`, and then the indices of the crest and the trough in the
    decimated signal, and their fractional shifts.
    """
    for number in range(len(peaks)):
        n, search = peaks[number], len(band) // 2 - 1
        left, right, missing, steepest = n - aside, n + 1, 0, 0.0
        for k in range(aside):
            left = n - aside + k if height[n - aside + k] < height[left] else left
            right = n + 1 + k if height[n + 1 + k] < height[right] else right
            missing += np.isnan(points[n - aside + k]) + np.isnan(points[n + 1 + k])
        for k in range(n - search, n + search + 1):
            steepest = max(steepest, abs(slope[k]))
        # A peak beside a gap or an end gets no contrast. Even steady hum peaks there, and the apparent quiet beside it
        # is only missing signal.
        quiet = max(max(height[left], height[right]), 1e-3 * height[n])
        contrast = 0.0 if missing > aside / 2 else height[n] / quiet
        at_peak = at_left = at_right = 0.0  # the power in all bands
        for k in range(len(smoothing)):
            shift = k - len(smoothing) // 2
            at_peak += smoothing[k] * differences[n + shift] ** 2
            at_left += smoothing[k] * differences[left + shift] ** 2
            at_right += smoothing[k] * differences[right + shift] ** 2
        columns[0, number], columns[1, number], columns[2, number] = height[n], steepest, contrast
        columns[3, number] = height[n] ** 2 / max(at_peak - max(at_left, at_right), height[n] ** 2)
        for place in range(len(band)):
            band[place] = 0.0
        for k in range(len(band_taps)):
            terms = differences[n - search - 1 + len(band_taps) // 2 - k :]
            for place in range(len(band)):
                band[place] += band_taps[k] * terms[place]
        for side in range(2):
            sign, top = 1.0 - 2 * side, 1
            for place in range(2, len(band) - 1):
                top = place if sign * band[place] > sign * band[top] else top
            bend = band[top - 1] - 2 * band[top] + band[top + 1]
            fraction = (band[top - 1] - band[top + 1]) / (2 * bend) if sign * bend < 0 else 0.0
            columns[4 + side, number], columns[6 + side, number] = sign * band[top], n - search - 1 + top
            columns[8 + side, number] = min(max(fraction, -0.5), 0.5)
