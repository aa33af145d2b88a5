"""Finding the bursts in an envelope.

The thresholds are empirical. Tests and benchmarks check them on simulated breathing EMG and on the ReSurfEMG
project's recording.
"""

from __future__ import annotations

import numpy as np
import scipy

from sigloom.blocks.numerics.convolution import add_products
from sigloom.runtime.contract.kernels import kernel
from sigloom.runtime.data.chunks import Array, Samples

#: On each side of a burst, the envelope has to fall by this share of the burst's height.
DIP = 0.5
#: A burst starts and ends at this share of its height.
EDGE = 0.1
#: Half the longest burst, in seconds.
LONGEST_HALF = 15
#: A length of time, in seconds, that usually holds at least one breath.
BREATH_INTERVAL = 6
#: A burst must exceed the baseline by this many times the RMS of the envelope's dips below the baseline.
NOISE_MARGIN = 6
#: A burst is clear at this multiple of the baseline. Noise never raises the detection threshold above it, and a burst
#: that rises this many baselines above the baseline is kept however large its neighbours are.
CLEAR_BURST = 2
#: A click rises, and falls, by `CLICK_JUMP` of its height within `CLICK_RISE` seconds.
CLICK_JUMP, CLICK_RISE = 0.6, 0.03
#: A click stays above half its height for less than this many seconds.
CLICK_LENGTH = 0.4


def bursts(level: Samples, floor: Samples, rate: float, sigma: float, least_rise: float, smallest: float) -> Array:
    """Finds the bursts, and returns a row for each: its start index, its stop index, and whether it is complete.

    `level` is the envelope, with NaN where it is missing or flat, and `floor` is its baseline.
    """
    exact = np.pad(level - floor, 1, constant_values=np.nan)
    height = _smoothed(exact, np.exp(-0.5 * (np.arange(-round(3 * sigma), round(3 * sigma) + 1) / sigma) ** 2))
    # Where the resting envelope is noisy, as with few motor units or leftover ECG, a burst has to stand higher.
    resting = level < floor
    noise_rise = NOISE_MARGIN * np.sqrt(np.mean((level[resting] / floor[resting] - 1) ** 2)) if resting.any() else 0
    least = max(least_rise, min(noise_rise, CLEAR_BURST - 1)) * np.pad(floor, 1)
    peaks = _prominent(height, least, round(LONGEST_HALF * rate))
    least_heights = np.minimum(smallest * _usual_heights(height, peaks, rate), CLEAR_BURST * floor[peaks - 1])
    peaks = peaks[height[peaks] >= least_heights]
    return _edges(exact, height, peaks, max(1, round(CLICK_RISE * rate)), CLICK_LENGTH * rate)


def _smoothed(heights: Samples, bell: Samples) -> Samples:
    """Smooths `heights` with the window `bell`, bridging short gaps.

    Long gaps and the ends count as zero, so that a burst that they cut still has a peak.
    """
    is_present, (total, share) = ~np.isnan(heights), np.zeros((2, len(heights)))
    for values, out in ((np.where(is_present, heights, 0), total), (is_present * 1.0, share)):
        add_products(bell / bell.sum(), np.pad(values, len(bell) // 2), out)
    share[0] = share[-1] = 0
    # A gap counts as long where under 30% of the window's weight falls on samples that are present.
    return np.divide(total, share, out=np.zeros(len(total)), where=share > 0.3)


@kernel
def _prominent(height: Samples, least: Samples, reach: int) -> Array:
    """Finds the peaks of `height` that reach `least` and are prominent.

    On each side, within `reach` points, `height` must fall by both `least` and `DIP` of the peak before it rises above
    the peak.
    """
    peaks, count = np.empty(len(height), np.int64), 0
    for peak in range(1, len(height) - 1):
        if height[peak - 1] < height[peak] >= max(height[peak + 1], least[peak]):
            low, sides = height[peak] - max(DIP * height[peak], least[peak]), 0
            for step, stop in ((-1, max(0, peak - reach)), (1, min(len(height) - 1, peak + reach))):
                n = peak
                while n != stop and low <= height[n] <= height[peak]:
                    n += step
                sides += height[n] < low
            if sides == 2:
                peaks[count], count = peak, count + 1
    return peaks[:count]


def _usual_heights(height: Samples, peaks: Array, rate: float) -> Samples:
    """The typical burst height near each peak: the median of the maxima of nine intervals of `BREATH_INTERVAL`.

    Taking one maximum per interval keeps a fit of coughs from dominating the median.
    """
    interval = max(1, round(BREATH_INTERVAL * rate))
    greatest = np.maximum.reduceat(height, np.arange(0, len(height), interval))
    return np.asarray(scipy.ndimage.median_filter(greatest, 9, mode="mirror")[peaks // interval])


@kernel
def _edges(exact: Samples, smooth: Samples, peaks: Array, sudden: int, brief: float) -> Array:
    """Finds each peak's start and stop, and drops clicks. `exact` and `smooth` are padded by a point at each end.

    Smoothing would move the edges, so they come from the `exact` heights, and `smooth` only bridges brief dips.
    """

    def edge(peak: int, limit: int, step: int) -> int:
        n = peak + step
        while n != limit and (exact[n] > EDGE * smooth[peak] or smooth[n] >= DIP * smooth[peak]):
            n += step
        return n

    rows, count, right = np.empty((len(peaks), 3), np.int64), 0, 0
    for number in range(len(peaks)):
        peak, left = peaks[number], right
        right = peak if number + 1 < len(peaks) else len(smooth) - 1
        for n in range(peak, peaks[min(number + 1, len(peaks) - 1)]):
            right = n if smooth[n] < smooth[right] else right
        before, after = edge(peak, left, -1), edge(peak, right, 1)
        top, rise, fall, is_whole, high = 0.0, 0.0, 0.0, True, 0
        for n in range(before, after + 1):  # comparisons with NaN are false, so gaps are skipped
            change = exact[n + sudden] - exact[n] if n + sudden <= after else 0.0
            top = exact[n] if before < n < after and exact[n] > top else top
            rise, fall = change if change > rise else rise, -change if -change > fall else fall
            is_whole &= not np.isnan(exact[n])
        for n in range(before, after + 1):
            high += exact[n] > top / 2
        # A click's envelope is a box as long as the envelope's window, with a sudden rise and fall.
        if top > 0 and not (min(rise, fall) > CLICK_JUMP * top and high < brief):
            rows[count, 0], rows[count, 1], rows[count, 2] = before, after - 1, is_whole
            count += 1
    return rows[:count]
