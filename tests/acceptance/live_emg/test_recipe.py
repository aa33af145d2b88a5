"""The live recipe, on EMG whose truth is known, and on real recordings."""

import numpy as np
import pytest
import scipy
from helpers import annotated_ecg, f1, noise
from helpers.muscles import DEPTHS, RATE, breathing, error, heart, said, zero_phase

import sigloom
from sigloom import Signal

pytestmark = pytest.mark.slow

RECIPE = sigloom.load("recipes/live_emg")
TIME = np.arange(60 * RATE) / RATE
HUM = 15 * np.sin(2 * np.pi * 50.05 * TIME)


def recording(depth="middle", peak=200):
    emg, onsets = breathing(depth, shape="sine")
    return emg + peak * heart()[0] + HUM + 20_000, emg, onsets


def cleaned(recorded, **others):
    return RECIPE.run({"emg": Signal(recorded, RATE, "uV"), **others})


def between(values, start, stop=None):
    return values[round(start * RATE) : stop and round(stop * RATE)]


@pytest.mark.parametrize("peak", [50, 400])
@pytest.mark.parametrize("depth", DEPTHS)
def test_it_has_under_half_the_error_of_a_high_pass_that_knows_the_hum(depth, peak):
    recorded, emg, _ = recording(depth, peak)
    result, plain = cleaned(recorded), zero_phase(recorded - HUM, 30, "high")
    ours, theirs = (error(between(each, 10), between(emg, 10)) for each in (result["clean"].data, plain))
    assert ours < min(theirs / 2, 0.25)
    assert f1(result["beats"].times, heart()[1]) > (0.97 if peak > 100 else 0.94)
    assert result.warnings == []


@pytest.mark.parametrize("depth", DEPTHS)
def test_emg_with_no_heart_in_it_gets_a_warning_whose_advice_leaves_it_alone(depth):
    emg, _ = breathing(depth, (5, 12, 40), shape="step")
    assert said(cleaned(emg), "drop this block")
    assert error(RECIPE.drop("cancel").run({"emg": Signal(emg, RATE)})["clean"].data, emg) < 0.05


@pytest.mark.parametrize(("depth", "most_delay"), [("deep", 0.4), ("middle", 0.25), ("shallow", 0.2)])
def test_each_breath_is_told_once_and_early(depth, most_delay):
    recorded, _, onsets = recording(depth)
    told = cleaned(recorded)["onsets"].times
    assert f1(told, onsets + 0.35, 0.35) > 0.95
    assert np.median([told[told > onset].min() - onset for onset in onsets]) < most_delay


@pytest.mark.parametrize("peak", [0, 30, 1000])
def test_neither_heartbeats_nor_noise_trigger(peak):
    assert not len(cleaned(2 * noise(len(TIME)) + peak * heart()[0] + HUM)["onsets"].times)


def test_a_lost_sample_costs_no_trigger():
    recorded, _, onsets = recording()
    recorded[:: RATE // 4] = np.nan
    assert f1(cleaned(recorded)["onsets"].times, onsets + 0.35, 0.35) > 0.95


def test_beats_that_reach_the_high_band_soon_stop_triggering_and_are_still_removed():
    (recorded, emg, onsets), beats = recording(), heart()[1]
    ragged = 18 * zero_phase(noise(len(TIME), 3), 400, "low") * (np.abs(TIME[:, None] - beats).min(axis=1) < 0.06)
    result = cleaned(recorded + ragged)
    told = result["onsets"].times
    assert f1(told[told > 15], onsets[onsets > 15] + 0.4, 0.4) > 0.9
    assert error(between(result["clean"].data, 15), between(emg, 15)) < np.var(ragged) / np.var(emg) / 2


@pytest.mark.parametrize("rate", [250, 512, 1925.926])
def test_the_lag_is_within_400_ms_at_any_rate(rate):
    assert RECIPE.stream(rate).latency["clean"] <= 0.4


def test_a_stream_keeps_to_its_lags_and_equals_a_run():
    recorded = between(recording()[0], 0, 12)
    stream, pieces, beats = RECIPE.stream(RATE, unit="uV"), [], []
    for end in range(40, len(recorded) + 1, 40):
        result = stream.push(recorded[end - 40 : end])
        pieces.append(result["clean"].data)
        beats += list(result["beats"].times)
        assert end - sum(map(len, pieces)) <= 0.4 * RATE
        assert (end / RATE - result["beats"].times <= 0.15).all()
        assert (end / RATE - result["onsets"].times <= 0.02).all()
    whole = cleaned(recorded)
    np.testing.assert_array_equal(np.concatenate([*pieces, stream.close()["clean"].data]), whole["clean"].data)
    assert beats == list(whole["beats"].times[: len(beats)])
    assert len(beats) > 10


def test_the_output_is_safe_while_it_learns():
    recorded, emg, _ = recording()
    result = cleaned(recorded)
    learned = result["learned"].data
    assert not between(learned, 0, 2).any()
    assert between(learned, 6).all()
    ours, plain = (between(each, 1, 3) for each in (result["clean"].data, zero_phase(recorded - HUM, 20, "high")))
    assert error(ours, between(emg, 1, 3)) < error(plain, between(emg, 1, 3)) / 3


UPSETS = {
    "a gap": lambda recorded: np.nan,
    "a lead at the rail": lambda recorded: 1e5,
    "a lead in the air": lambda recorded: recorded + 300 * HUM + 500 * noise(len(TIME), 5),
}


@pytest.mark.parametrize("upset", UPSETS)
def test_it_recovers_by_itself(upset):
    recorded, emg, onsets = recording()
    result = cleaned(np.where((TIME > 20) & (TIME < 33), UPSETS[upset](recorded), recorded))
    assert error(between(result["clean"].data, 38, 48), between(emg, 38, 48)) < 0.2
    usual = error(between(cleaned(recorded)["clean"].data, 48), between(emg, 48))
    assert error(between(result["clean"].data, 48), between(emg, 48)) < 1.5 * usual
    assert not between(result["learned"].data, 26, 33).any()
    assert between(result["learned"].data, 45).all()
    told = result["onsets"].times
    assert f1(told[told > 41], onsets[onsets > 41] + 0.35, 0.35) == 1


def test_a_new_shape_is_learned_in_a_few_beats():
    emg, ecg = breathing()[0], 200 * heart()[0]
    result = cleaned(emg + np.where(TIME < 30, ecg, -ecg))
    assert not between(result["learned"].data, 30, 35).all()
    assert between(result["learned"].data, 36).all()
    assert error(between(result["clean"].data, 36), between(emg, 36)) < 0.1


def test_the_emg_takes_over_from_a_lead_that_comes_off():
    emg, (ecg, beats) = breathing("deep", (30,))[0], heart()
    lead = Signal(np.where(TIME < 30, ecg + 0.01 * noise(len(ecg)), np.nan)[::8], RATE // 8, "mV")
    found = cleaned(emg + 60 * ecg, ecg=lead)["beats"].times
    assert f1(found[(found > 3) & (found < 30)], beats[(beats > 3) & (beats < 30)]) == 1
    assert f1(found[found > 30], beats[beats > 30]) > 0.85


@pytest.mark.parametrize("rate", [500, 1024, 4000])
def test_other_rates_and_units(rate):
    recorded, emg, _ = recording()
    recorded, emg = (scipy.signal.resample_poly(each, rate, RATE, padtype="line") for each in (recorded - 20_000, emg))
    clean = RECIPE.run({"emg": Signal(recorded * 1e-6, rate, "V")})["clean"].data * 1e6
    assert error(clean[10 * rate :], emg[10 * rate :]) < 0.1


def test_a_mouse():
    emg, (ecg, beats) = breathing("shallow", seconds=20)[0], heart()
    result = RECIPE.set({"fastest": "600 /min"}).run({"emg": Signal(emg + 200 * ecg[::3], RATE)})
    assert f1(result["beats"].times, beats / 3, 0.03) > 0.97
    assert error(between(result["clean"].data, 5), between(emg, 5)) < 0.2


@pytest.mark.parametrize("record", ["106", "119"])
def test_labelled_beats_with_ectopic_ones(data, record):
    lead, rate, beats = annotated_ecg(data / "ecg_annotated" / record)
    lead = scipy.signal.resample_poly(lead[: 300 * round(rate)], 2, 1, padtype="line")
    assert f1(RECIPE.run({"emg": Signal(lead, 2 * rate)})["beats"].times, beats[beats < 300]) > 0.98


def test_the_real_recording_gives_its_133_beats_and_38_breaths(data):
    real = sigloom.read(data / "resp_emg" / "resurf_dash_EMG.Poly5")
    result = RECIPE.run({"emg": real[["Bip2", "Bip3"]], "ecg": real["Bip1"]})
    assert len(result["beats"].times) == 133
    for channel in ("Bip2", "Bip3"):
        assert np.sum(result["onsets"].channels == channel) == pytest.approx(38, abs=2)
