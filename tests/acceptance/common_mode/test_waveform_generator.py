"""Blocks 212 and 214 describe the reference's response and make it again."""

import numpy as np
import pytest
import scipy
from helpers import graph_of, noise, rms, run_block
from helpers.devices import Device

import sigloom
from sigloom import Signal

pytestmark = pytest.mark.slow

DEVICE = Device.draw(3)


def regenerated(wave, rate):
    graph = graph_of("""
        inputs: {response: signal}
        blocks:
          tones: {use: fit_tones, in: response}
          wave:  {use: play_tones, in: tones}
        outputs: {tones: tones, wave: wave}
    """)
    return graph.run({"response": Signal(wave, rate, "V")})


@pytest.mark.parametrize("noise_share", [1e-5, 1e-2])
@pytest.mark.parametrize(("rate", "level"), [(2000, 1e-4), (32_000, 0.2), (44_100, 300)])
def test_the_tones_are_the_true_ones_and_the_wave_leaves_the_noise_behind(rate, level, noise_share):
    freqs, peaks, phases = np.array([140.3, 420.9, 0.19 * rate + 333]), level * np.array([1, 0.3, 0.8]), [0.4, -2, 3]
    time = np.arange(rate) / rate
    clean = np.cos(2 * np.pi * np.outer(time, freqs) + phases) @ peaks
    added = level * noise_share * noise(rate)
    result = regenerated(clean + added + 5 * level, rate)
    np.testing.assert_allclose(result["tones"].frequency, freqs, atol=0.01)
    np.testing.assert_allclose(result["tones"].amplitude, peaks, rtol=0.01)
    np.testing.assert_allclose(result["tones"].phase, phases, atol=0.03)
    assert rms(result["wave"].data.ravel() - clean) < 0.4 * rms(added) + 2e-5 * level


def test_a_signal_that_is_not_steady_is_warned_of():
    chirp = scipy.signal.chirp(np.arange(8000) / 8000, 50, 1, 900)
    assert "unexplained" in str(run_block("fit_tones", {"signal": Signal(chirp, 8000, "V")}).warnings)


@pytest.mark.parametrize("freq", ["140 Hz", "35 Hz"])
def test_the_generator_calibrates_as_well_as_the_responses_own_samples(freq):
    settings = DEVICE.settings("circuits") | {"taps": 9, "test_signal.freq": freq}
    made, sampled = (sigloom.load(f"common_mode/{name}").set(settings).run() for name in ("fig2", "fig4"))
    assert not np.array_equal(made["coefficients"].data, sampled["coefficients"].data)
    assert DEVICE.cmrr(50, made["coefficients"]) == pytest.approx(DEVICE.cmrr(50, sampled["coefficients"]), abs=1)
    assert DEVICE.cmrr(50, made["coefficients"]) > DEVICE.cmrr(50) + 15


def test_the_filters_take_on_the_references_scale_and_low_pass():
    graph = sigloom.load("common_mode/modified_reference").set(DEVICE.settings("circuits") | {"scale": 2, "taps": 32})
    coefficients = graph.set({"reference.channel": "RA"}).run()["coefficients"]
    freqs = [140, 1260, 6000]
    found = scipy.signal.freqz(coefficients.data[:, 0], worN=freqs, fs=32_000)[1]
    wanted = scipy.signal.freqz(*scipy.signal.butter(1, 2000, fs=32_000), worN=freqs, fs=32_000)[1]
    np.testing.assert_allclose(found, 2 * wanted, rtol=0.02)
