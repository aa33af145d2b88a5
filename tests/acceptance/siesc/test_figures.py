from functools import cache

import numpy as np
import pytest
from helpers import f1, noise, rms, run_block, simulation

import sigloom

pytestmark = pytest.mark.slow

PEAKS = {"detect.usual": "peaks", "detect.threshold": 0.4}
RATE = 500


@cache
def subject(rate=RATE, heart_rate=72):
    """An offset of 5 mV, and an ECG about as strong as the EMG once both are high-passed."""
    return simulation(rate=f"{rate} Hz", heart_rate=f"{heart_rate} /min", duration="40 s", r_peak="200 µV", hum="0 µV")


@cache
def fig4():
    return sigloom.load("siesc/fig4").set({"realign": True})


def cleaned(samples, rate=RATE, settings=None):
    return (fig4().set(settings) if settings else fig4()).run({"emg": sigloom.Signal(samples, rate)})


def test_table2_with_a_beat_from_lead_v2(data):
    lead = sigloom.read(data / "ecg_highrate/s0010_re.hea")["v2"]
    medians = sigloom.compare("siesc/table2", {"ecg": lead}).metrics.groupby(["variant", "metric"]).value.median()
    assert medians["ESC", "delta"] <= 1.4
    assert 6 <= medians["SIESC", "delta"] <= 15
    assert 3.5 <= medians["SIESC", "epsilon"] <= 5.5
    for variant in ("realigned", "realigned_inverted"):
        assert medians[variant, "delta"] <= 1.4
        assert medians[variant, "epsilon"] <= 0.8


def test_table2_with_no_file_gives_the_documented_error():
    table = sigloom.compare("siesc/table2", variants={"SIESC": {}}).metrics
    assert table[table.metric == "delta"].value.mean() == pytest.approx(11.6, abs=0.05)


def test_behind_an_amplifier_s_filter_the_paper_s_rule_aligns_a_real_diaphragm(data):
    recording = sigloom.read(data / "resp_emg/resurf_dash_EMG.Poly5")
    inputs = {"emg": recording["Bip2"], "ecg": recording["Bip1"]}
    table = sigloom.compare("siesc/table3", inputs, set={"highpass.phase": "causal", "highpass.order": 2}).metrics
    jitter = table[table.metric == "epsilon_prime"].set_index("variant").value
    assert 0 < jitter["SIESC"] - jitter["ESC"] < 2


def test_a_lower_threshold_meets_the_paper_s_detection_rate(data):
    recording = sigloom.read(data / "resp_emg/resurf_dash_EMG.Poly5")
    wanted = run_block("pan_tompkins", {"signal": recording["Bip1"]})["beats"].times
    assert f1(cleaned(recording["Bip2"].data, 2048, {"detect.threshold": 2})["beats"].times, wanted) == 1


def test_table3_on_a_real_diaphragm(data):
    recording = sigloom.read(data / "resp_emg/resurf_dash_EMG.Poly5")
    table = sigloom.compare("siesc/table3", {"emg": recording["Bip2"], "ecg": recording["Bip1"]}).metrics
    values = table.set_index(["variant", "metric"]).value
    for metric in ("delta_prime", "epsilon_prime"):
        assert values["realigned", metric] < values["ESC", metric] < values["SIESC", metric]
    assert abs(values["realigned", "power_at_beats"]) < 1


def test_beats_are_found_within_real_bursts(data):
    recording = sigloom.read(data / "resp_emg/resurf_dash_EMG.Poly5")
    wanted = run_block("pan_tompkins", {"signal": recording["Bip1"]})["beats"].times
    assert f1(cleaned(recording["Bip3"].data, 2048)["beats"].times, wanted) > 0.9


def test_the_fast_path_gives_the_literal_triggers():
    graph = sigloom.load("siesc/fig4").set({"example.subject.duration": "12 s"})
    fast, literal = (
        graph.set({"detect.method": method}).run()["beats"].indices.tolist() for method in ("fast", "literal")
    )
    assert fast == literal
    assert len(fast) >= 14


@pytest.mark.parametrize("rate", [500, 2148.148, 4000])
def test_other_rates(rate):
    truth = subject(rate)
    result = cleaned(truth["emg"].data, rate)
    assert f1(result["beats"].times, truth["truth.beats"].times) == 1
    assert rms(result["clean"].data - truth["truth.emg"].data) ** 2 < 0.05 * rms(truth["truth.emg"].data) ** 2
    assert not result.warnings


def test_automatic_polarity_makes_sign_and_unit_irrelevant():
    upright, inverted = (
        cleaned(gain * subject()["emg"].data, RATE, {"detect.polarity": "auto"}) for gain in (1, -1e-6)
    )
    np.testing.assert_array_equal(upright["beats"].indices, inverted["beats"].indices)
    np.testing.assert_allclose(upright["clean"].data, -1e6 * inverted["clean"].data, atol=1e-6)


@pytest.mark.parametrize("kind", ["emg", "hum", "flat", "one sample"])
def test_no_ecg_gives_no_beats_and_a_warning(kind):
    emg = subject()["truth.emg"].data
    hum = np.sin(2 * np.pi * 50 * np.arange(len(emg)) / RATE)
    samples = {"emg": emg, "hum": hum, "flat": 0 * emg + 3, "one sample": emg[:1]}[kind]
    result = cleaned(samples, RATE, {"highpass": False})
    assert len(result["beats"]) == 0
    assert any("found no heartbeats" in warning for warning in result.warnings)
    np.testing.assert_array_equal(result["clean"].data, samples)


def test_a_signal_too_short_to_judge_is_left_alone():
    result = cleaned(subject()["emg"].data[: 3 * RATE])
    assert len(result["beats"]) == 0
    assert any("needs over 4 s" in warning for warning in result.warnings)
    assert len(cleaned(subject()["emg"].data[: 5 * RATE])["beats"]) >= 5


def test_plain_siesc_warns_where_its_marks_jump_between_real_peaks(data):
    inputs = {"emg": sigloom.read(data / "resp_emg/resurf_dash_EMG.Poly5")["Bip2"]}
    [warning] = sigloom.load("siesc/fig4").run(inputs).warnings
    assert "'realign'" in warning
    assert not fig4().run(inputs).warnings


def test_without_the_test_for_a_heart_emg_gives_false_beats():
    assert len(cleaned(subject()["truth.emg"].data, RATE, {"detect.select.contrast": 0})["beats"]) > 5


def test_a_gap_stays_local():
    samples = subject()["emg"].data.copy()
    samples[5000:5250] = samples[12_345] = np.nan
    result = cleaned(samples)
    np.testing.assert_array_equal(np.isnan(result["clean"].data), np.isnan(samples))
    assert len(result["beats"]) >= len(subject()["truth.beats"]) - 2


@pytest.mark.parametrize(("heart_rate", "burst", "advice"), [(72, 1e4, "'usual'"), (180, 0, "'grouping'")])
def test_where_the_paper_s_settings_lose_beats_a_warning_names_those_that_do_not(heart_rate, burst, advice):
    truth = subject(RATE, heart_rate)
    samples = truth["emg"].data.copy()
    samples[10_000:10_500] += burst * noise(500)
    assert any(advice in warning for warning in cleaned(samples).warnings)
    assert (
        f1(cleaned(samples, RATE, PEAKS | {"detect.grouping": "200 ms"})["beats"].times, truth["truth.beats"].times)
        > 0.95
    )
