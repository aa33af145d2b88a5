import numpy as np
import pandas as pd
import pytest
import scipy
from helpers import noise

from sigloom.blocks.numerics.moving_averages import moving_means, rms_of_windows
from sigloom.blocks.numerics.smoothing import smoothed


@pytest.mark.parametrize("length", [1, 2, 10, 11, 12, 500])
@pytest.mark.parametrize("sigma", [0.1, 1.0, 3.6])
def test_smoothing_agrees_with_scipy(length, sigma):
    values = noise(length)
    np.testing.assert_allclose(smoothed(values, sigma), scipy.ndimage.gaussian_filter1d(values, sigma, truncate=3))


@pytest.mark.parametrize(("length", "start"), [(1, 0), (2, 1), (7, -3), (7, 12), (50, 49), (300, 5)])
def test_moving_averages_agree_with_pandas_around_gaps(length, start):
    signal = noise(300)
    signal[[0, 40, 299]] = signal[100:160] = np.nan
    own, whole = length // 2, slice(length - 1, None)
    means, squares = (pd.Series(each).rolling(length, 1).mean().to_numpy()[whole] for each in (signal, signal**2))
    np.testing.assert_allclose(rms_of_windows(signal, length, start), np.sqrt(squares))
    np.testing.assert_allclose(moving_means(signal, length, start, own), means + 0 * signal[own:][: len(means)])


def test_a_mean_that_is_exactly_a_half_is_given_as_that():
    on_and_off = np.arange(1000) % 2.0
    assert set(moving_means(on_and_off, 98, 0, 49)) == {0.5}
