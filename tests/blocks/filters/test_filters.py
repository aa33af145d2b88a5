import numpy as np
import pytest
from helpers import noise, rms, run_block
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import sigloom

RATE = 2000
DESIGNS = {
    "highpass": ({"cutoff": "20 Hz"}, signal.butter(4, 20, "high", fs=RATE, output="sos")),
    "lowpass": ({"cutoff": "0.3 kHz", "order": 3}, signal.butter(3, 300, "low", fs=RATE, output="sos")),
    "bandpass": ({"low": "20 Hz", "high": "450 Hz"}, signal.butter(4, [20, 450], "band", fs=RATE, output="sos")),
    "notch": ({"freq": "50 Hz", "width": "2 Hz"}, signal.tf2sos(*signal.iirnotch(50, 25, fs=RATE))),
}


def filtered(name, x, chunk=None, **params):
    inputs = {"signal": sigloom.Signal(x, RATE)}
    return run_block(name, inputs, chunk, **{**DESIGNS[name][0], **params})["out"].data


def by_scipy(name, x, phase):
    sections = DESIGNS[name][1]
    if phase == "zero":
        return signal.sosfiltfilt(sections, x)
    return signal.sosfilt(sections, x, zi=signal.sosfilt_zi(sections) * x[0])[0]


@pytest.mark.slow
@pytest.mark.parametrize("phase", ["causal", "zero"])
@pytest.mark.parametrize("name", DESIGNS)
def test_matches_scipy_to_both_ends(name, phase):
    x = noise(200_000) + 50
    np.testing.assert_allclose(filtered(name, x, phase=phase), by_scipy(name, x, phase), atol=1e-9, rtol=0)


@pytest.mark.slow
@given(
    st.sampled_from(list(DESIGNS)), st.sampled_from(["causal", "zero"]), st.integers(40, 12_000), st.integers(5, 4000)
)
def test_matches_scipy_at_any_length_and_chunk(name, phase, length, chunk):
    x = noise(length, seed=length)
    np.testing.assert_allclose(filtered(name, x, chunk, phase=phase), by_scipy(name, x, phase), atol=1e-9, rtol=0)


@pytest.mark.skipif(np.finfo(np.longdouble).eps > 1e-18, reason="This machine has no extended precision.")
def test_a_very_low_cutoff_loses_fewer_digits_than_scipy():
    x, sections = np.r_[0, noise(100_000)], signal.butter(2, 0.05, "high", fs=RATE, output="sos")
    exact = signal.sosfilt(sections.astype(np.longdouble), x.astype(np.longdouble))
    ours = filtered("highpass", x, cutoff="0.05 Hz", order=2)
    assert np.abs(ours - exact).max() < np.abs(signal.sosfilt(sections, x) - exact).max() / 5


@pytest.mark.slow
@pytest.mark.parametrize("name", ["highpass", "lowpass", "bandpass"])
def test_hops_filtered_abreast_agree_to_the_bit_with_those_filtered_alone(name):
    x = noise(300_000) + 50
    x[100_000:100_010] = np.nan
    np.testing.assert_array_equal(filtered(name, x, phase="zero"), filtered(name, x, 1000, phase="zero"))


@pytest.mark.parametrize("phase", ["causal", "zero"])
def test_an_electrode_offset_does_not_ring(phase):
    emg = 10 * noise(4000)
    with_offset = filtered("highpass", emg + 300_000, phase=phase)
    np.testing.assert_allclose(with_offset, filtered("highpass", emg, phase=phase), atol=1e-5)


@pytest.mark.parametrize("phase", ["causal", "zero"])
def test_each_side_of_a_gap_is_filtered_alone(phase):
    x = noise(30_000)
    x[9000:10_000] = np.nan
    y = filtered("notch", x, phase=phase)
    assert np.array_equal(np.isnan(y), np.isnan(x))
    for side in (slice(0, 9000), slice(10_000, None)):
        np.testing.assert_allclose(y[side], by_scipy("notch", x[side], phase), atol=1e-9)


def test_the_notch_rings_for_as_long_as_its_help_says():
    impulse = np.zeros(4 * RATE)
    impulse[1] = 1
    tail = np.abs(filtered("notch", impulse))[2:]
    assert np.flatnonzero(tail > tail.max() / 100)[-1] / RATE == pytest.approx(np.log(100) / (2 * np.pi), abs=0.02)


@pytest.mark.parametrize(
    ("name", "params", "message"),
    [
        ("bandpass", {"low": "460 Hz"}, r"'low' \(460 Hz\) must be below 'high'"),
        ("highpass", {"cutoff": "1e-12 Hz"}, "too narrow to be stable"),
        ("highpass", {"cutoff": "0.001 Hz", "phase": "zero"}, "the limit is 8,388,608"),
        ("lowpass", {"cutoff": "1 kHz"}, "must be below 1000 Hz, half its input's rate of 2000 Hz"),
    ],
)
def test_refuses_a_filter_that_cannot_work(name, params, message):
    with pytest.raises(sigloom.GraphError, match=message):
        filtered(name, noise(100), **params)


@pytest.mark.slow
@pytest.mark.parametrize("mains", [49.9, 50, 50.05])
def test_subtract_hum_follows_the_mains_under_an_offset_and_beats(mains):
    time = np.arange(30 * RATE) / RATE
    beats = np.arange(0.5, 29.9, 0.83)
    heart = 100 * np.exp(-0.5 * ((time[:, None] - beats) / 0.006) ** 2).sum(axis=1)
    hum = np.sin(2 * np.pi * mains * time + 1)
    inputs = {"signal": sigloom.Signal(5000 + heart + hum, RATE), "beats": sigloom.Events.at(beats, RATE)}
    result = run_block("subtract_hum", inputs, freq="50 Hz")
    assert rms((result["hum"].data - hum)[RATE:-RATE]) < 0.05 * rms(hum)
    np.testing.assert_allclose(result["out"].data + result["hum"].data, inputs["signal"].data)
