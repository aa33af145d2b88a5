from functools import cache

import numpy as np
import pandas as pd
import pytest
from helpers import annotated_ecg, noise, rms
from scipy import io, signal

import sigloom
from sigloom import Signal

pytestmark = pytest.mark.slow

RATE = 250
RECIPE = "recipes/remove_motion"
CANCELLERS = [RECIPE, "motion_artifact/fig1", "motion_artifact/fig2", "motion_artifact/estimate_feedback"]
every_canceller = pytest.mark.parametrize("name", CANCELLERS)


@cache
def simulated(rate=RATE):
    made = sigloom.load("parts/simulated_moving_ecg").set({"rate": f"{rate} Hz", "duration": "60 s"}).run()
    return tuple(made[port].data for port in ("ecg", "reference", "truth.ecg"))


@cache
def canceller(name):
    return sigloom.load(name) if name == RECIPE else sigloom.load(name).set({"simulate_front_end": False})


def run(name, ecg, reference, rate=RATE, units=("mV", "ohm"), chunk=None):
    inputs = {"ecg": Signal(ecg, rate, units[0]), "reference": Signal(reference, rate, units[1])}
    return canceller(name).run(inputs, chunk=chunk)


def cleaned(*args, **options):
    return run(*args, **options)["clean"].data


def gain(before, after):
    return 10 * np.log10(np.var(before) / np.var(after))


def highpassed(values, rate):
    return signal.sosfiltfilt(signal.butter(2, 0.5, "high", fs=rate, output="sos"), values)


@every_canceller
@pytest.mark.parametrize("level", [0, 50_000.1])
def test_a_flat_reference_removes_nothing(name, level):
    ecg = simulated()[0]
    result = run(name, ecg, np.full(len(ecg), level))
    assert rms(result["artifact"].data) < 1e-9
    assert "flat" in result.warnings[0]


@every_canceller
@pytest.mark.parametrize("wire", [0, 1], ids=["ecg", "reference"])
def test_a_gap_stays_local(name, wire):
    *inputs, heart = (values.copy() for values in simulated())
    whole = cleaned(name, *inputs)
    inputs[wire][20 * RATE : 23 * RATE] = np.nan
    gapped = cleaned(name, *inputs)
    missing = np.flatnonzero(np.isnan(gapped))
    assert missing[0] == 20 * RATE
    assert 23 * RATE - 1 <= missing[-1] < 23 * RATE + 4  # four taps have to fill again
    after = slice(24 * RATE, 40 * RATE)
    assert np.std((gapped - heart)[after]) < 1.2 * np.std((whole - heart)[after])


@every_canceller
@pytest.mark.parametrize(("units", "scales"), [(("uV", "kohm"), (1e3, 1e-3)), (("V", ""), (1e-3, 1e-12))])
def test_units_change_nothing(name, units, scales):
    ecg, reference, _ = simulated()
    scaled = cleaned(name, ecg * scales[0], reference * scales[1], units=units)
    np.testing.assert_allclose(scaled / scales[0], cleaned(name, ecg, reference), atol=1e-6)


@every_canceller
def test_an_electrode_offset_and_the_chunk_size_change_nothing(name):
    ecg, reference, _ = simulated()
    offset = run(name, ecg + 300, reference, chunk=333)["artifact"].data
    np.testing.assert_allclose(offset, run(name, ecg, reference)["artifact"].data, atol=1e-6)


def test_the_simulated_front_end_takes_any_unit_of_voltage_and_impedance():
    ecg, reference, _ = simulated(500)
    usual, scaled = (
        sigloom.load("motion_artifact/fig1").run({"ecg": voltage, "reference": impedance})["clean"].data
        for voltage, impedance in [
            (Signal(ecg, 500, "mV"), Signal(reference, 500, "ohm")),
            (Signal(ecg * 1e3, 500, "uV"), Signal(reference / 1e3, 500, "kohm")),
        ]
    )
    np.testing.assert_allclose(scaled / 1e3, usual, atol=1e-6)


def test_the_fed_back_polarity_is_that_of_the_estimate_against_the_reference():
    ecg, reference, _ = simulated()
    graph = canceller("motion_artifact/estimate_feedback").set({"flip.hold": "0 s", "window": "32 samples"})
    result = graph.run({"ecg": Signal(ecg, RATE), "reference": Signal(reference, RATE)})
    both = pd.DataFrame({"estimate": result["artifact"].data, "reference": reference})
    correlation = (both - both.rolling(32).mean()).prod(axis=1).rolling(32).mean()
    np.testing.assert_array_equal(result["polarity"].data[100:], np.sign(correlation[100:]))


def test_the_experiment_ranks_the_cancellers():
    settings = {"example.duration": "40 s", "example.flips": True}
    metrics = sigloom.compare("motion_artifact/cancellers", set=settings, seeds=1).metrics
    gains = metrics[metrics.metric == "snr_gain"].set_index("variant").value
    assert gains["recipe"] > gains["tuned"] > gains["as_written"] > gains["plain"] > 3
    assert gains["recipe"] > gains["fast"] > gains[["plain", "as_written", "analog", "estimate_feedback"]].max()


@pytest.mark.parametrize("rate", [125, 250, 1000])
def test_the_recipe_needs_no_tuning_for_a_rate(rate):
    ecg, reference, heart = simulated(rate)
    assert gain(ecg - heart, cleaned(RECIPE, ecg, reference, rate) - heart) > 12


@pytest.mark.parametrize("rate", [50, 128, 1000])
def test_the_reference_may_have_a_rate_of_its_own(rate):
    ecg, reference, heart = simulated()
    own = signal.resample_poly(reference - reference.mean(), rate, RATE) + reference.mean()
    leads = Signal(np.column_stack([ecg, -ecg]), RATE, "mV")
    result = canceller(RECIPE).run({"ecg": leads, "reference": Signal(own, rate, "ohm")})
    assert (result["clean"].data.shape, result.warnings) == ((len(ecg), 2), [])
    assert gain(cleaned(RECIPE, ecg, reference) - heart, result["clean"].data[:, 0] - heart) > -1


def test_the_recipe_leaves_a_clean_ecg_alone_and_says_so():
    _, reference, heart = simulated()
    result = run(RECIPE, heart, reference)
    np.testing.assert_array_equal(result["clean"].data, heart)
    assert "explains none" in result.warnings[-1]


@pytest.mark.parametrize(("times_usual", "samples"), [(30, 1), (-1e4, 1), (100, 10)])
def test_a_spike_in_the_reference_does_not_stop_the_recipe(times_usual, samples):
    ecg, reference, heart = simulated()
    spiked, near = reference.copy(), slice(15 * RATE, 45 * RATE)
    spiked[30 * RATE : 30 * RATE + samples] += times_usual * reference.std()
    result = run(RECIPE, ecg, spiked)
    assert gain((cleaned(RECIPE, ecg, reference) - heart)[near], (result["clean"].data - heart)[near]) > -1
    assert any("of spikes, first at 30 s" in sentence for sentence in result.warnings)


@pytest.mark.parametrize("slope", [0.5, 3, -10])
def test_a_drifting_reference_does_not_make_the_ecg_worse(slope):
    """At the ends, the moving mean leaves some of a drift in the reference."""
    ecg, reference, heart = simulated()
    drifting = reference + slope * reference.std() * np.arange(len(ecg)) / RATE
    error, artifact = (part.reshape(-1, 10 * RATE) for part in (cleaned(RECIPE, ecg, drifting) - heart, ecg - heart))
    assert all(rms(left) < 1.25 * rms(before) for left, before in zip(error, artifact, strict=True))
    assert gain(artifact[2:4], error[2:4]) > 12


def test_a_lone_press_on_a_quiet_reference_is_no_spike():
    press = np.zeros(60 * RATE)
    press[30 * RATE : 30 * RATE + RATE // 5] = np.hanning(RATE // 5)
    heart = simulated()[2]
    result = run(RECIPE, heart + 20 * press, press + 1e-3 * noise(len(press)))
    assert gain(20 * press, result["clean"].data - heart) > 15
    assert not any("spikes" in sentence for sentence in result.warnings)


def test_one_reference_serves_several_leads():
    ecg, reference, heart = simulated()
    both = cleaned(RECIPE, np.column_stack([ecg, 2 * heart - ecg]), reference)
    assert min(gain(ecg - heart, lead - heart) for lead in both.T) > 12


@pytest.mark.parametrize("record", ["106", "208"])
def test_the_recipe_on_real_ecg_under_real_motion(record, data):
    lead, rate, _ = annotated_ecg(data / "ecg_annotated" / record)
    heart = highpassed(lead[: 60 * rate], rate)
    motion = highpassed(io.loadmat(data / "ecg_noise" / "nstdb_EM.mat")["EM"][-len(heart) :, 1], rate)
    motion /= motion.std()
    sign = (-1.0) ** (np.arange(len(heart)) // (5 * rate))
    artifact, impedance = 2 * heart.std() * motion, 50_000 + 400 * (sign * motion + 0.2 * noise(len(heart)))
    assert gain(artifact, cleaned(RECIPE, heart + artifact, impedance, rate) - heart) > 12


def test_the_recipe_removes_real_presses_and_only_with_their_own_strain(data):
    ecg, _, strain = np.loadtxt(data / "ecg_motion" / "SRC_ECG_SR_Strain.txt").T
    assert gain(highpassed(ecg, RATE), highpassed(cleaned(RECIPE, ecg, strain, units=("uV", "")), RATE)) > 10
    assert abs(gain(ecg, cleaned(RECIPE, ecg, np.roll(strain, 3 * RATE), units=("uV", "")))) < 0.1
