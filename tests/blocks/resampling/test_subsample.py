import numpy as np
import pytest
from helpers import noise, run_block

from sigloom import Signal


@pytest.mark.parametrize("rate", [7.6, 10, 200])
def test_a_tone_above_half_the_new_rate_keeps_its_values(rate):
    tone = np.sin(2 * np.pi * 2.9 * np.arange(60 * rate) / rate)
    out = run_block("subsample", {"signal": Signal(tone, rate)}, at_most="4 Hz")["out"]
    assert out.rate == 4
    np.testing.assert_allclose(out.data[20:-20], np.sin(2 * np.pi * 2.9 * out.times[20:-20]), atol=2e-5)


@pytest.mark.parametrize("rate", [1, 4])
def test_a_signal_that_is_slow_enough_passes_untouched(rate):
    out = run_block("subsample", {"signal": Signal(noise(50), rate)}, at_most="4 Hz")["out"]
    assert out.rate == rate
    np.testing.assert_array_equal(out.data, noise(50))
