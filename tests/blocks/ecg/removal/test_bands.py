import numpy as np
import pytest
from helpers import noise
from helpers.muscles import error

from sigloom.blocks.ecg.removal.bands import Bands


@pytest.mark.parametrize(("rate", "tick"), [(2000, 48), (2148.148, 52), (130, 3), (4000, 27)])
def test_the_bands_add_up_to_the_signal_and_to_its_power(rate, tick):
    signal = noise(round(30 * rate))
    bands = Bands(signal, rate, tick)
    assert error(bands.signal(np.ones_like(bands.power)), signal) < 1e-3
    assert bands.total(bands.power).mean() == pytest.approx(signal.var(), rel=0.01)
    assert bands.power.mean(axis=1) == pytest.approx(1, abs=0.35)
