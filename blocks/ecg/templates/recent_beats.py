"""A live template: the recent beats that are most like the present one. The constants are empirical."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sigloom.runtime.data.chunks import Array, Samples

#: How many beats are remembered, and how many of them make a template.
REMEMBERED, NEAREST = 128, 24
#: Two beats are alike if their difference, with the second share of their noise, has under the first of their power.
ALIKE, DOUBT = 0.25, 0.08
#: An error under this share of the present beat's noise can't be measured, so it gives no beat more weight.
LEAST_ERROR = 0.3


class Template(NamedTuple):
    #: The spectrum of the template, lined up with the beat and scaled to it.
    spectrum: Array
    #: The power that templates left of those beats, less their noise, in each tile of time and frequency.
    remainder: Samples
    #: The muscle's power that is left in the template, at each frequency of the tiles.
    noise: Samples
    alike: int


class RecentBeats:
    """Keeps each beat as the spectrum of its segment, at the angular `freqs` in radians a sample."""

    def __init__(self, freqs: Samples, shifts: Samples, tiles: tuple[int, int]) -> None:
        self._freqs, self._shifts = freqs, shifts
        self._turns = np.exp(1j * np.outer(freqs, shifts))
        self._spectra = np.zeros((REMEMBERED, len(freqs)), complex)
        self._noises = np.zeros((REMEMBERED, tiles[1]))
        self._remainders = np.zeros((REMEMBERED, *tiles), np.float32)
        #: False for a beat that had no template, whose remainder says nothing of the next one's.
        self._has_remainder = np.zeros(REMEMBERED, bool)
        self._count = 0

    def add(self, spectrum: Array, noise: Samples, remainder: Samples | None) -> None:
        place, self._count = self._count % REMEMBERED, self._count + 1
        self._spectra[place], self._noises[place] = spectrum, noise
        self._has_remainder[place] = remainder is not None
        self._remainders[place] = 0 if remainder is None else remainder

    def template(self, spectrum: Array, noise: Samples, spread: Samples) -> Template | None:
        """`spread` is a matrix that turns the noise in the tiles into the noise in a segment's spectrum."""
        known = min(self._count, REMEMBERED)
        if not known:
            return None
        spectra, weights = self._spectra[:known], 1 / (noise @ spread)
        noises = self._noises[:known] @ (spread @ weights)
        power, powers = np.abs(spectrum) ** 2 @ weights, np.abs(spectra) ** 2 @ weights
        products = ((spectra.conj() * (spectrum * weights)) @ self._turns).real
        peaks, shifts = self._highest(products)
        own_noise = len(spectrum)  # since the weights make it 1 at each frequency
        apart = np.maximum(power - 2 * peaks + powers - noises - own_noise, 0)
        errors = apart + noises + LEAST_ERROR * own_noise
        nearest = np.argsort(errors, kind="stable")[:NEAREST]
        shares = (errors[nearest[0]] / errors[nearest]) ** 2
        shares /= shares.sum()
        mean = shares @ (spectra[nearest] * np.exp(-1j * np.outer(shifts[nearest], self._freqs)))
        fitted = _fitted(mean, spectrum, weights, self._freqs)
        trusted = shares * self._has_remainder[nearest]
        remainder = np.tensordot(trusted / (trusted.sum() or 1), self._remainders[nearest], 1)
        alike = np.count_nonzero(apart + DOUBT * (noises + own_noise) < ALIKE * (power - own_noise))
        return Template(fitted, remainder, shares**2 @ self._noises[nearest], int(alike))

    def _highest(self, products: Samples) -> tuple[Samples, Samples]:
        """Each row's peak and its shift, between the steps of the search by a parabola."""
        rows, places = np.arange(len(products)), products[:, 1:-1].argmax(axis=1) + 1
        before, at, after = (products[rows, places + side] for side in (-1, 0, 1))
        with np.errstate(all="ignore"):
            part = np.nan_to_num((before - after) / (2 * (before - 2 * at + after))).clip(-1, 1)
        step = self._shifts[1] - self._shifts[0]
        return at + part * (after - before) / 4, self._shifts[places] + part * step


def _fitted(mean: Array, spectrum: Array, weights: Samples, freqs: Samples) -> Array:
    """The mean, scaled and moved a little so that it fits the beat best."""
    shapes = np.array([mean, 1j * freqs * mean])  # these two are orthogonal
    sizes = np.abs(shapes) ** 2 @ weights
    gain, shift = ((shapes.conj() * spectrum).real @ weights) / (sizes + 1)
    return np.asarray(np.clip(gain, 0, 2) * shapes[0] + shift * shapes[1])
