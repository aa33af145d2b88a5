"""The front end of Pan and Tompkins's detector: band-pass, differentiate, square, integrate, and pick the peaks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from sigloom.runtime.chunks import Array, Samples
from sigloom.runtime.windows import Reach, Window

#: The front end works at between one and two times this rate, in hertz.
WORKING_RATE = 250
# All in seconds.
FILTER_LENGTH = 0.3
INTEGRATION = 0.15
REFRACTORY = 0.2
#: A QRS complex's extremes lie within this of its peak of energy, and the quiet on each side within the next.
HALF_QRS, QUIET = 0.075, 0.3


class Extreme(NamedTuple):
    size: float
    #: In samples of the input, with a fraction.
    position: float


class Candidate(NamedTuple):
    """A peak of the band's energy, which may be a QRS complex, a T wave or noise."""

    sample: int
    #: The RMS slope around it.
    height: float
    steepest: float
    #: The height over that of the quiet beside it.
    contrast: float
    crest: Extreme
    trough: Extreme


class FrontEnd:
    """Its filters are symmetric and short, so marks have no delay, and a gap disturbs nothing beyond them."""

    def __init__(self, rate: float, band: list[float]) -> None:
        self._step = max(1, int(rate // max(WORKING_RATE, 8 * band[1])))
        self._rate = rate / self._step
        taps = scipy.signal.firwin(2 * self._points(FILTER_LENGTH / 2) + 1, band, pass_zero=False, fs=self._rate)
        self._slope_taps = taps - taps.mean()
        # Applied to differences, these give the band itself.
        self._band_taps = np.cumsum(self._slope_taps)
        hann = np.hanning(2 * self._points(INTEGRATION / 2) + 3)
        self._smoothing = hann / hann.sum()
        context = (len(taps) // 2 + len(hann) // 2 + self._points(QUIET) + 2) * self._step
        self.reach = Reach(context, context, hop=self._points(REFRACTORY) * self._step, batch=True)

    def _points(self, seconds: float) -> int:
        return max(1, round(seconds * self._rate))

    def candidates(self, window: Window, signal: Samples) -> list[Candidate]:
        step = self._step
        points = signal[: len(signal) // step * step].reshape(-1, step).mean(axis=1)
        # Working on differences drops the offset, and makes a gap or an end look like a flat line.
        differences = np.nan_to_num(np.diff(points, prepend=np.nan), copy=False)
        slope = scipy.ndimage.convolve1d(differences, self._slope_taps)
        band = scipy.ndimage.convolve1d(differences, self._band_taps)
        height = np.sqrt(scipy.ndimage.convolve1d(slope * slope, self._smoothing))
        highest = scipy.ndimage.maximum_filter1d(height, 2 * self._points(REFRACTORY) + 1)
        peaks = np.flatnonzero((height == highest) & (height > np.roll(height, 1)) & ~np.isnan(points))
        peaks = peaks[(peaks * step >= window.core.start) & (peaks * step < window.core.stop)]

        aside = np.arange(1, self._points(QUIET) + 1)
        quiet = np.maximum(height[peaks[:, None] - aside].min(axis=1), height[peaks[:, None] + aside].min(axis=1))
        # At an end or a gap, even steady hum makes a peak, and the quiet beside it is only missing signal.
        unseen = np.isnan(points[peaks[:, None] + np.r_[-aside, aside]]).mean(axis=1) > 0.25
        contrast = np.where(unseen, 0, height[peaks] / np.maximum(quiet, 1e-3 * height[peaks]))
        qrs = peaks[:, None] + np.arange(-self._points(HALF_QRS), self._points(HALF_QRS) + 1)
        return list(
            map(
                Candidate,
                (window.start + peaks * step).tolist(),
                height[peaks].tolist(),
                np.abs(slope[qrs]).max(axis=1).tolist(),
                contrast.tolist(),
                self._highest(band, qrs, window.start),
                self._highest(-band, qrs, window.start),
            )
        )

    def _highest(self, band: Samples, stretches: Array, start: int) -> list[Extreme]:
        """The top of each stretch, placed between points by a parabola."""
        top = stretches[:, 0] + band[stretches].argmax(axis=1)
        left, middle, right = band[top - 1], band[top], band[top + 1]
        bend = left - 2 * middle + right
        shift = np.clip(np.divide(left - right, 2 * bend, out=np.zeros(len(top)), where=bend < 0), -0.5, 0.5)
        position = (start + top * self._step) + (shift * self._step + (self._step - 1) / 2)
        return list(map(Extreme, middle.tolist(), position.tolist()))
