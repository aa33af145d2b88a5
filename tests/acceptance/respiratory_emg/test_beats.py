"""One heart, in any number of channels: which beats are found, and what the run says of them."""

import re

import numpy as np
import pytest
from helpers import f1, noise, run_block
from helpers.muscles import RATE, breathing, error, heart, muscle, said, zero_phase

import sigloom
from sigloom import Signal

pytestmark = pytest.mark.slow

REMOVE, RESPIRATORY = sigloom.load("recipes/remove_ecg"), sigloom.load("recipes/respiratory_emg")
BEATS = sigloom.load("heartbeats")


def beats_in(result, channel):
    return result["beats"].times[result["beats"].channels == channel]


def pulses(beats, rate, seconds, width=0.01):
    """An R and an S wave for each beat."""
    time, ecg = np.arange(round(seconds * rate)) / rate, 0
    for beat in beats:
        ecg = (
            ecg + np.exp(-0.5 * ((time - beat) / width) ** 2) - 0.3 * np.exp(-0.5 * ((time - beat) / width - 2.5) ** 2)
        )
    return ecg


def test_a_heart_that_is_plain_in_one_channel_is_removed_from_a_faint_one_and_one_with_none_is_left():
    (ecg, beats), steady = heart(), 10 * muscle("deep", 60 * RATE)
    channels = np.c_[breathing()[0] + 500 * ecg, steady + 20 * ecg, steady[::-1]]
    result = REMOVE.run({"emg": Signal(channels, RATE, "uV", ["plain", "faint", "none"])})
    unremoved = REMOVE.drop("subtract", "fit", "suppress").run({"emg": Signal(channels, RATE)})
    assert len(BEATS.run({"emg": Signal(channels[:, 1], RATE)})["beats"]) < len(beats) / 2
    assert [f1(beats_in(result, name), beats) for name in ("plain", "faint", "none")] == [1, 1, 1]
    assert error(result["clean"].data[:, 1], steady) < error(unremoved["clean"].data[:, 1], steady) / 2
    assert error(result["clean"].data[:, 2], steady[::-1]) < 0.01
    assert result.warnings == []


@pytest.mark.parametrize("one_heart", [True, False])
def test_channels_from_two_people_keep_their_own_beats(one_heart):
    (first, early), (second, late) = heart(), heart(1, heart_rate="85 /min")
    both = Signal(np.c_[500 * first, 500 * second] + breathing()[0][:, None], RATE, "uV", ["a", "b"])
    result = RESPIRATORY.set({"one_heart": one_heart}).run({"emg": both})
    assert f1(beats_in(result, "a"), early) == f1(beats_in(result, "b"), late) == 1
    assert len(said(result, "set 'one_heart' to false")) == len(result.warnings) == one_heart


def test_every_trunk_muscle_loses_its_ecg(data):
    recording = sigloom.read(data / "trunk_emg" / "TrunkStability_DS_S20_EMG_Raw_17.csv", rate=1920)
    result = REMOVE.run({"emg": recording[list(recording.channels)[-10:]]})
    plainest = run_block("pan_tompkins", {"signal": recording["AbsL"]})["beats"]
    assert f1(beats_in(result, "ESL"), plainest.times) == 1
    assert np.abs(run_block("power_at_beats", {"signal": result["clean"], "beats": plainest})["value"].data).max() < 1.2
    assert result.warnings == []


@pytest.mark.parametrize(("freedom", "cutoff", "rate"), [(2, 40, 250), (2, 15, 250), (1, 25, 1000), (3, 25, 500)])
def test_spiky_noise_has_no_beats(freedom, cutoff, rate):
    spiky = Signal(zero_phase(np.random.default_rng(0).standard_t(freedom, 600 * rate), cutoff, "low", rate), rate)
    result = BEATS.run({"emg": spiky})
    assert len(result["beats"]) == 0
    assert said(result, "no heartbeats")


def test_pan_tompkins_alone_marks_such_noise_but_says_so():
    spiky = zero_phase(np.random.default_rng(0).standard_t(2, 150_000), 40, "low", 250)
    assert said(run_block("pan_tompkins", {"signal": Signal(spiky, 250)}), "may be noise")


@pytest.mark.parametrize("rate", [250, 500, 2000])
def test_bursts_of_real_limb_emg_are_no_beats_however_fast_or_deep(data, rate):
    limb = sigloom.read(data / "limb_emg" / "plux_emg_bursts.h5")
    deep = zero_phase(limb[limb.channels[0]].data, 40, "low", 1000)
    assert len(BEATS.run({"emg": Signal(deep, rate)})["beats"]) == 0


@pytest.mark.parametrize("seed", range(3))
def test_a_heart_in_atrial_fibrillation_is_a_heart(seed):
    beats = np.cumsum(np.random.default_rng(seed).lognormal(np.log(0.65), 0.27, 120).clip(0.33, None))
    beats = beats[beats < 59.5]
    result = BEATS.run({"emg": Signal(breathing(seed=seed)[0] + 200 * pulses(beats, RATE, 60), RATE)})
    assert f1(result["beats"].times, beats) == 1
    assert result.warnings == []


def test_a_true_pause_is_neither_filled_nor_doubted():
    beats = np.r_[np.arange(0.5, 30, 0.8), np.arange(32.5, 59.6, 0.8)]
    result = BEATS.run({"emg": Signal(noise(60 * RATE) + 200 * pulses(beats, RATE, 60), RATE)})
    assert f1(result["beats"].times, beats) == 1
    assert result.warnings == []


@pytest.mark.parametrize("top", [15, 40, 400])
def test_beats_under_movement_are_doubtful_and_so_is_the_breath_there(top):
    (emg, onsets), (ecg, beats) = breathing(), heart()
    start, time = onsets[7] - 1.5, np.arange(60 * RATE) / RATE
    movement = zero_phase(noise(len(time)), (1, top), "band") * ((time > start) & (time < start + 4))
    result = RESPIRATORY.run({"emg": Signal(emg + 100 * ecg + 250 * movement / movement.std(), RATE)})
    found, breaths = result["beats"], result["breaths"]
    away = np.abs(found.times - start - 2) > 3.5
    assert found.columns["confidence"][away].min() > 0.95
    assert f1(found.times[away], beats[np.abs(beats - start - 2) > 3.5]) == 1
    [warning] = said(result, "missed or misplaced")
    first, last = map(float, re.search(r"from ([\d.]+) to ([\d.]+) s", warning).groups())
    assert (first, last) == pytest.approx((start, start + 4), abs=1.3)
    there = (breaths["peak"] - start - 2).abs() < 2
    assert breaths["doubtful_beats"][there].tolist() == [True] * max(1, there.sum())
    assert not breaths["good"][there].any()
    assert not breaths["doubtful_beats"][(breaths["peak"] - start - 2).abs() > 4.5].any()


def mouse(pace, rate=4000):
    """A human ECG played faster, under EMG that keeps its own spectrum."""
    speed = pace // 75
    ecg, beats = heart(rate=f"{rate // speed} Hz", duration=f"{20 * speed} s", heart_rate="75 /min")
    emg = 10 * muscle("shallow", len(ecg), rate=rate) * (1 + np.sin(np.arange(len(ecg)) * 13 / rate).clip(0))
    return Signal(emg + 300 * ecg, rate), emg, beats / speed


@pytest.mark.parametrize("pace", [375, 600])
def test_a_small_animals_heart_is_removed_given_the_setting(pace):
    recorded, emg, beats = mouse(pace)
    result = REMOVE.set({"fastest": "700 /min"}).run({"emg": recorded})
    assert f1(result["beats"].times, beats, within=0.01) > 0.995
    assert error(result["clean"].data, emg) < 0.1
    assert result.warnings == []


@pytest.mark.parametrize("pace", [300, 375, 600])
def test_without_the_setting_a_warning_names_it(pace):
    assert said(REMOVE.run({"emg": mouse(pace)[0]}), "'fastest'")


@pytest.mark.parametrize(
    "emg", [breathing()[0], zero_phase(np.random.default_rng(0).standard_t(2, 60 * RATE), 30, "low")]
)
def test_with_a_lead_that_works_an_emg_with_no_beats_gets_no_warning(emg):
    ecg, beats = heart()
    result = BEATS.run({"emg": Signal(emg, RATE), "ecg": Signal(ecg, RATE)})
    assert f1(result["beats"].times, beats) == 1
    assert result.warnings == []


@pytest.mark.parametrize("width", [0.005, 0.01])
@pytest.mark.parametrize("rate", [100, 128, 130, 250, 500])
def test_r_waves_at_a_low_rate_are_no_pacing_spikes(rate, width):
    beats = np.arange(0.5, 59.7, 0.83)
    result = REMOVE.run({"emg": Signal(pulses(beats, rate, 60, width) + 0.005 * noise(60 * rate), rate)})
    assert f1(result["beats"].times, beats) == 1
    assert result.warnings == []


@pytest.mark.parametrize("beats", [np.arange(0.5, 59.5, 2.15), np.arange(50.3, 59.8, 0.75)], ids=["slow", "late"])
def test_a_heart_that_is_very_slow_or_appears_late_is_found(beats):
    result = BEATS.run({"emg": Signal(breathing()[0] + 300 * pulses(beats, RATE, 60), RATE)})
    assert f1(result["beats"].times, beats) == 1


def test_counters_beside_the_muscles_add_no_beats(data):
    recording = sigloom.read(data / "trunk_emg" / "TrunkStability_DS_S20_EMG_Raw_17.csv", rate=1920)
    counters = ["MocapFrame", "MocapTime", "DeviceFrame"]
    every, muscles = (BEATS.run({"emg": recording[[*others, *recording.channels]]}) for others in (counters, []))
    assert len(beats_in(muscles, "ESR")) == 16
    np.testing.assert_allclose(beats_in(every, "ESR"), beats_in(muscles, "ESR"), atol=0.002)


def test_two_leads_serve_one_channel():
    ecg, beats = heart()
    result = BEATS.run({"emg": Signal(breathing()[0], RATE), "ecg": Signal(np.c_[0 * ecg, ecg], RATE)})
    assert f1(result["beats"].times, beats) == 1


@pytest.mark.parametrize("pace", [400, 500, 600])
@pytest.mark.parametrize("hum", [0, 50])
def test_a_mouses_steady_ecg_is_no_hum_and_hides_none(pace, hum):
    beats = np.cumsum(np.random.default_rng(0).normal(60 / pace, 0.002, 20 * pace // 60))
    mains = hum * np.sin(2 * np.pi * 50 * np.arange(20 * 4000) / 4000)
    recorded = Signal(200 * pulses(beats, 4000, 20, 0.0017) + noise(len(mains)) + mains, 4000)
    assert np.std(run_block("remove_hum", {"signal": recorded})["hum"].data - mains) <= 0.2 * hum
