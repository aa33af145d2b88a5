"""The least-squares fit behind `follow_reference`."""

import numpy as np
import scipy

from sigloom.blocks.motion.fit_reference import BURST, RIDGE, TINY
from sigloom.runtime.data.chunks import Samples

# These were tuned on MIT-BIH records under recorded electrode motion, on other excerpts than the benchmark's.

#: As in `fit_reference`. It is higher here, since a polarity that is decided sooner agrees more by chance.
CHANCE = 2.0
#: The reference's power is averaged over this many seconds, to tell motion from rest.
MOVEMENT = 0.5


def fit_to_past(taps: Samples, signal: Samples, reference: Samples, last: Samples, rate: float) -> Samples:
    """The weights that predict `signal` from the rows of `taps`, or zeros if they do no better than chance.

    The first tap is the present sample less its baseline, and `reference` is that with its baseline. A sample counts
    less where the reference is still, and where the `last` weights leave more than usual, as at a QRS complex.
    """
    movement = _powers(taps[:, 0], MOVEMENT * rate)
    moving = movement / (movement + movement.mean())  # so that rest doesn't drown out occasional motion
    bursts = _powers(signal - taps @ last, BURST * rate)
    usual = np.exp(np.average(np.log(bursts), weights=moving))  # a geometric mean, which one fault hardly moves
    counts = moving * usual / (usual + bursts)
    weighted = taps.T * counts
    gram, cross = weighted @ taps, weighted @ signal
    ridge = RIDGE * max(reference**2 @ counts, gram.max()) + TINY
    weights = np.linalg.solve(gram / ridge + np.eye(len(last)), cross / ridge)
    explained, seconds = weights @ cross / (signal**2 @ counts + TINY), moving.sum() ** 2 / (moving @ moving) / rate
    by_chance = CHANCE * (1 - explained) / max(explained * seconds, 1e-9)
    return np.asarray(weights * max(0, 1 - by_chance**2))


def _powers(signal: Samples, length: float) -> Samples:
    """The moving mean square, kept above zero and above its own rounding error."""
    powers = scipy.ndimage.uniform_filter1d(signal**2, max(1, round(length)))
    return np.asarray(np.maximum(powers, 1e-12 * powers.max() + TINY))
