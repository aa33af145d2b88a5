import numpy as np
import pytest
from helpers import noise, rms, run_block

import sigloom
from sigloom import Signal


def left_of(hum, rate, level=1, **params):
    """What the block changes in noise with this hum, from the fifth second on."""
    wanted = level * noise(len(hum)) + 1e4
    return (run_block("track_hum", {"signal": Signal(wanted + hum, rate)}, **params)["out"].data - wanted)[5 * rate :]


@pytest.mark.parametrize("rate", [250, 1000, 2048])
@pytest.mark.parametrize("freq", [49.8, 50, 60.1])
def test_hum_and_its_harmonics_fall_by_30_db(freq, rate):
    phase = 2 * np.pi * freq * np.arange(15 * rate) / rate
    hum = 20 * np.sin(phase) + 4 * np.sin(3 * phase + 1) * (rate > 400)
    assert rms(left_of(hum, rate)) < 0.03 * rms(hum)


def test_with_no_hum_under_a_hundredth_of_the_power_is_taken():
    assert rms(left_of(np.zeros(60_000), 2000)) < 0.1


def test_hum_that_starts_is_gone_within_a_second():
    time = np.arange(10_000) / 1000
    assert rms(left_of(100 * np.sin(2 * np.pi * 50 * time) * (time > 4.03), 1000)) < 2


def test_only_the_stated_mains_is_followed():
    hum = 20 * np.sin(2 * np.pi * 50 * np.arange(10_000) / 1000)
    assert rms(left_of(hum, 1000, mains="60 Hz")) == pytest.approx(rms(hum), rel=0.02)
    with pytest.raises(sigloom.SigloomError, match="from 30 Hz to 480 Hz"):
        left_of(hum, 1000, mains="16.7 Hz")


def test_a_flat_lead_is_given_no_hum():
    time = np.arange(10_000) / 1000
    recorded = np.where(time < 5, 100 * np.sin(2 * np.pi * 50 * time) + noise(len(time)), 3.0)
    assert set(run_block("track_hum", {"signal": Signal(recorded, 1000)})["out"].data[5200:]) == {3}
