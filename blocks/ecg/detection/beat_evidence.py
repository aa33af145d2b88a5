"""The evidence for a heartbeat at each moment of one channel, from a matched filter that allows for local noise.

Evidence is a log-likelihood ratio, n·ln(energy / energy left after subtracting the template), summed over three bands
with n complex samples each. Movement swamps the lowest band and muscle the highest, and the others then still count.

The constants were tuned with those of `rhythm`, on records 100 and 208 of the MIT-BIH Arrhythmia Database.
"""

from __future__ import annotations

from functools import cached_property, lru_cache, partial
from itertools import pairwise

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from sigloom.blocks.numerics.convolution import add_products
from sigloom.blocks.numerics.moving_averages import moving_means
from sigloom.blocks.numerics.quantiles import median, quantile
from sigloom.runtime.contract.kernels import kernel
from sigloom.runtime.contract.threads import side_by_side
from sigloom.runtime.data.chunks import Array, Flags, Samples

#: A signal with a higher sampling rate is decimated to between one and two times this rate, in hertz.
WORKING_RATE = 250
#: The edges, in hertz, of the three bands in which beats are matched. All lie below the mains frequency.
BAND_EDGES = (3.0, 12.0, 24.0, 43.0)
#: The width, in hertz, of the slope at each band edge. A gentle slope keeps the ringing short.
TRANSITION = 6
#: Half a template's length, in seconds.
HALF_TEMPLATE = 0.16
#: Half the length, in seconds, of each of the three windows whose powers `prominence` compares: one on the QRS complex,
#: one before it and one after it.
HALF_PROMINENCE_WINDOW = 0.08
#: The smallest and the largest factor by which a template may be scaled to fit a beat.
SMALLEST_GAIN, LARGEST_GAIN = 0.6, 1.6
#: Even a clean beat differs from its template by this share of its energy, which caps the evidence that it can give.
VARIATION = 0.02
#: A band's template is used only if its energy is over this many times that of the noise left in it by averaging.
SIGNIFICANT = 3
#: The most evidence, in natural log odds, that one channel can give against a beat. The limit is there because the
#: channel's electrode may have come off.
MOST_AGAINST = 3
#: Beats take up little of the time, so this quantile of the matched filter's output is taken as its background level.
BACKGROUND_QUANTILE = 0.9


class Channel:
    """One channel, decimated and split into bands.

    A point is a sample of the decimated signal. Point n lies at sample `step × n + offset` of the original.
    """

    def __init__(self, means: Samples, step: int, rate: float) -> None:
        """`means` has the mean of each `step` samples of a signal at `rate`."""
        self.step, self.offset, self.rate = step, (step - 1) / 2, rate / step
        # Differencing removes the DC offset, and makes a gap look like a flat line.
        slopes = np.nan_to_num(np.diff(means, prepend=means[:1]))
        self.half = max(1, round(HALF_TEMPLATE * self.rate))
        self._padded = np.pad(_in_bands(slopes, self.rate), ((0, 0), (self.half, self.half)))
        self.bands = self._padded[:, self.half : -self.half]
        #: Each band's number of independent complex values in a template's length.
        self.freedom = np.diff(np.minimum(BAND_EDGES, self.rate / 2)) * 2 * HALF_TEMPLATE
        #: True at each point that is within half a template of live signal, which is neither missing nor flat.
        self.live: Flags = scipy.ndimage.maximum_filter1d(slopes != 0, 2 * self.half + 1)

    def waves(self, points: Array) -> Samples:
        """The segments around `points`, indexed by band, beat and time."""
        return np.asarray(self._windows[:, points])

    @cached_property
    def _windows(self) -> Samples:
        return sliding_window_view(self._padded, 2 * self.half + 1, axis=1)

    def _energies(self, band: int) -> Samples:
        """They are not kept, since every channel of a grid is in memory at once."""
        width = 2 * self.half + 1
        return width * moving_means(self._padded[band] ** 2, width, 0, self.half)

    def match(self, points: Array) -> tuple[Samples, Samples]:
        """Returns, for every point of the channel, the evidence for a beat like those at `points`, and its visibility.

        Visibility is the evidence that such a beat would give if it were there. It is low where noise could hide one.
        """
        evidence, visibility = np.zeros((2, len(self.live)))
        for band, waves in enumerate(self.waves(points)):
            if (template := _template(waves)) is not None:
                products = np.zeros(len(evidence))
                add_products(template[::-1].copy(), self._padded[band], products)
                fitted, added = _energy_ratios(self._energies(band), products, float(template @ template))
                evidence += self.freedom[band] * np.log(fitted)
                visibility += self.freedom[band] * np.log(added)
        # Subtract the background level of the evidence. A channel that repeats itself all the time, such as a counter,
        # matches its template between the beats too.
        rank = int(BACKGROUND_QUANTILE * (len(evidence) - 1))
        evidence -= max(np.partition(evidence, rank)[rank], 0)
        return np.maximum(evidence, -MOST_AGAINST) * self.live, visibility * self.live

    def movement(self, points: Array) -> Samples:
        """The movement artefact at each point, as a multiple of the energy of the beats at `points`.

        The artefact is the least energy that the lowest band has nearby, minus its lower quartile over the channel.
        """
        energies = self._energies(0)
        quietest = scipy.ndimage.minimum_filter1d(energies, 4 * self.half + 1)
        return np.asarray(
            np.maximum(quietest - quantile(quietest[:: self.half], 0.25), 0) / max(median(energies[points]), 1e-300)
        )

    def prominence(self, points: Array) -> Samples:
        """The evidence for a beat of any shape: how far the QRS complex's power stands above that on either side."""
        inside = max(1, round(HALF_PROMINENCE_WINDOW * self.rate))
        places = np.clip(points[:, None] + np.arange(-3 * inside, 3 * inside), 0, len(self.live) - 1)
        around = self._padded.take(self.half + places, axis=1)
        before, at, after = np.sum(around.reshape(len(around), len(points), 3, 2 * inside) ** 2, axis=(0, 3)).T
        beside = np.maximum(before, after) + VARIATION * at + 1e-300
        freedom = self.freedom.sum() * HALF_PROMINENCE_WINDOW / HALF_TEMPLATE
        return np.asarray(freedom * np.log(np.maximum(at / beside, 1)))


def channels_of(signals: Samples, rate: float) -> list[Channel]:
    """A channel for each column. They are decimated together, which reads a grid's memory once and in order."""
    step = max(1, int(rate // WORKING_RATE))
    means = np.einsum("nkc->cn", signals[: len(signals) // step * step].reshape(-1, step, signals.shape[1])) / step
    return side_by_side([partial(Channel, each, step, rate) for each in means])


def _in_bands(slopes: Samples, rate: float) -> Samples:
    size = 2 ** int(np.ceil(np.log2(len(slopes) + rate)))
    return np.asarray(np.fft.irfft(np.fft.rfft(slopes, size) * _gains(size, rate), size)[:, : len(slopes)])


@lru_cache(maxsize=2)
def _gains(size: int, rate: float) -> Samples:
    """Each band's gain at the frequencies of a real FFT of `size` points."""
    above = [np.clip((np.fft.rfftfreq(size, 1 / rate) - edge) / TRANSITION + 0.5, 0, 1) for edge in BAND_EDGES]
    return np.array([low - high for low, high in pairwise(above)])


def _template(waves: Samples) -> Samples | None:
    """Returns the mean of the waves, with noisy waves weighted less, or None if that mean is only averaged noise."""
    energies = np.vecdot(waves, waves)
    weights = 1 / (np.maximum(energies, median(energies)) + 1e-300)
    weights /= weights.sum()
    template = weights @ waves
    uncertainty = weights**2 @ np.sum((waves - template) ** 2, axis=1)
    return template if template @ template > SIGNIFICANT * uncertainty else None


@kernel
def _energy_ratios(energies: Samples, products: Samples, template_energy: float) -> tuple[Samples, Samples]:
    """Returns two energy ratios for each window of signal.

    The first is the window's energy over what is left once the fitted template is subtracted. Its log gives the
    evidence for a beat. The second is the energy with a template added over the energy without. Its log gives the
    visibility, which is the evidence that a beat would give if it were there.
    """
    fitted, added = np.empty_like(energies), np.empty_like(energies)
    for n in range(len(energies)):
        size = min(max(products[n] / template_energy, SMALLEST_GAIN), LARGEST_GAIN)
        energy = energies[n] + VARIATION * template_energy
        fitted[n] = energy / (energy - 2 * size * products[n] + size * size * template_energy)
        added[n] = 1 + template_energy / energy
    return fitted, added
