import numpy as np
import pytest
import scipy
from helpers import rms
from helpers.devices import TEST_SIGNAL, Device

import sigloom
from sigloom import SigloomError, Signal

pytestmark = pytest.mark.slow

DEVICE = Device.draw(3)
WEIGHTED = {"weighted": True, "taps": 9}


def hum_and_rest(leads):
    """The worst lead's RMS at 50 Hz, and of what is left less its mean, by least squares after the onset."""
    turns = 2 * np.pi * 50 / 500 * np.arange(len(leads) - 300)
    basis = np.column_stack((np.sin(turns), np.cos(turns), np.ones(len(turns))))
    (sine, cosine, _), energy, *_ = np.linalg.lstsq(basis, leads[250:-50])
    return np.hypot(sine, cosine).max() / np.sqrt(2), np.sqrt(energy.max() / len(turns))


@pytest.fixture(scope="module")
def calibration():
    return sigloom.load("common_mode/fig2").set(DEVICE.settings("circuits") | WEIGHTED).run()


def test_the_simulated_responses_are_the_closed_forms(calibration):
    error = calibration["responses"].data[100:-100] - DEVICE.record(TEST_SIGNAL, noise=0, length=16_000)[100:-100]
    assert rms(error) < 1e-3 * rms(calibration["responses"].data)


@pytest.mark.parametrize("settings", [{}, WEIGHTED], ids=["as written", "weighted"])
def test_simulated_cmrr_is_the_closed_forms(settings):
    graph = sigloom.load("common_mode/fig3").set(DEVICE.settings("circuits", "calibrate.circuits") | settings)
    result = graph.set({"adcs.noise": "0 V", "adcs.bits": 32}).run()  # noise in use would hide all above 105 dB
    for measured, coefficients in ((result["cmrr_before"], None), (result["cmrr"], result["coefficients"])):
        wanted = np.array([DEVICE.cmrr(freq, coefficients) for freq in measured.axis.values])
        np.testing.assert_allclose(measured.data, wanted, atol=0.1)
    noisy = graph.run()["cmrr"]
    for freq in (50, 60):
        found = noisy.data[noisy.axis.values.index(freq)]
        assert found == pytest.approx(DEVICE.cmrr(freq, result["coefficients"]), abs=1)


def test_a_real_ecg_comes_through_a_volt_of_common_mode(data):
    import wfdb

    record = wfdb.rdrecord(str(data / "ecg_highrate" / "s0010_re"), sampto=2000)
    inputs, fig1 = {"ecg": Signal(record.p_signal, 1000, "mV", record.sig_name)}, sigloom.load("common_mode/fig1")
    weighted, as_written = (fig1.set(settings).run(inputs)["leads"] for settings in (WEIGHTED, {}))
    assert (weighted.rate, weighted.unit, weighted.data.shape) == (500, "mV", (1000, 12))
    assert hum_and_rest(weighted.data)[0] < 0.1 < hum_and_rest(as_written.data)[0]
    centred = record.p_signal[:, :12] - record.p_signal[0, :12]
    wanted = scipy.signal.sosfilt(scipy.signal.butter(4, 150, fs=1000, output="sos"), centred, axis=0)
    wanted = scipy.signal.lfilter(*scipy.signal.butter(1, 0.05, "highpass", fs=1000), wanted, axis=0)
    assert hum_and_rest(weighted.data - wanted[::2])[1] < 0.05 * hum_and_rest(wanted[::2])[1]


def test_shared_filters_commute_with_the_difference_and_chunks_change_nothing(calibration):
    fig1 = sigloom.load("common_mode/fig1").set(DEVICE.settings("circuits"))
    inputs = {"ecg": Signal(np.sin(np.arange(400) / 9), 1000, "mV"), "coefficients": calibration["coefficients"]}
    patent = fig1.run(inputs)["leads"].data
    last = fig1.reorder(["filters", "to_8k", "highpass", "lowpass", "to_500", "vectors"]).run(inputs)["leads"].data
    np.testing.assert_allclose(last, patent, atol=1e-7)
    np.testing.assert_array_equal(fig1.run(inputs, chunk=333)["leads"].data, patent)


@pytest.mark.parametrize(
    ("first", "reason"),
    [(["vectors", "filters", "to_8k"], "before any differences"), (["to_8k", "filters", "vectors"], "own rate")],
)
def test_orders_that_cant_run_say_why(first, reason):
    with pytest.raises(SigloomError, match=reason):
        sigloom.load("common_mode/fig1").reorder([*first, "highpass", "lowpass", "to_500"]).run()


@pytest.mark.parametrize(("rate", "millivolts", "freq"), [(500, 0.5, 50), (2000, 3, 60)])
def test_fig5_recovers_the_ecg_that_it_was_given(calibration, rate, millivolts, freq):
    def heart(time):
        return millivolts * (np.sin(2 * np.pi * 7 * time) + np.sin(2 * np.pi * 19 * time)) / 2

    time = np.arange(rate) / rate
    hum = Signal(np.sin(2 * np.pi * freq * time) * np.minimum(5 * time, 1), rate, "V")
    inputs = {"ecg": Signal(heart(time), rate, "mV"), "common_mode": hum, "coefficients": calibration["coefficients"]}
    fig5 = sigloom.load("common_mode/fig5").set(DEVICE.settings("circuits"))
    delay = 2.613 / (2 * np.pi * 150) + 1 / (2 * np.pi * 1500)  # of the 4th-order low-pass, and of the amplifiers
    wanted = heart(np.arange(500) / 500 - delay)
    errors = [
        (graph.run(inputs)["monitor"].data.ravel() - wanted)[150:-50].std()
        for graph in (fig5, fig5.set({"filters.when": False}))
    ]
    assert errors[0] < 0.03 < 0.3 < errors[1]  # mV


def test_fig5_with_no_ecg_is_fig3():
    inputs = sigloom.load("examples/common_mode_tones").run()
    fig3, fig5 = (sigloom.load(f"common_mode/fig{n}").run({"common_mode": inputs["common_mode"]}) for n in (3, 5))
    np.testing.assert_array_equal(fig5["leads"].data, fig3["leads"].data)


def test_the_experiment_on_fits():
    sweep = {"taps": [9], "rule": ["last_crossing"]}
    metrics = sigloom.compare("common_mode/calibrations", sweep=sweep, seeds=1).metrics
    at_50 = metrics[metrics.metric == "cmrr_50"].set_index("variant").value
    assert at_50["rls"] == pytest.approx(at_50["least_squares"], abs=0.1)
    assert 55 < at_50["lms"] < 80
    assert 60 < at_50["least_squares"] < 80 < at_50["weighted"]


def test_the_experiment_on_orders():
    metrics = sigloom.compare("common_mode/orderings", seeds=1, set={"example.duration": "1 s"}).metrics
    microvolts = metrics[metrics.metric == "hum"].set_index("variant").value
    np.testing.assert_allclose(microvolts[["difference_early", "difference_last"]], microvolts["patent"], rtol=1e-6)
    assert microvolts[["patent_triangle", "our_weighted_fit", "our_fit_at_8k"]].max() < 100 < microvolts["patent"]
    assert microvolts["patent"] < microvolts["filters_at_8k"] < 3000 < microvolts["uncalibrated"]
