"""Inputs that break other tools, each through `recipes/respiratory_emg` with its defaults."""

from functools import cache

import numpy as np
import pytest
import scipy
from helpers import f1, noise, rms, simulation

import sigloom
from sigloom import Signal

pytestmark = pytest.mark.slow

RATE = 2000
RECIPE = sigloom.load("recipes/respiratory_emg")


@cache
def chest(**params):
    return simulation(**params)


@cache
def usual():
    return cleaned(chest()["emg"].data)


def cleaned(data, rate=RATE, unit="uV", **inputs):
    return RECIPE.run({"emg": Signal(data, rate, unit), **inputs})


def during(start, stop):
    return slice(round(start * RATE), round(stop * RATE))


def altered(start, stop, value):
    data = chest()["emg"].data.copy()
    data[during(start, stop)] = value
    return data


def error(result, truth, where=slice(None)):
    """The energy of the error over the truth's."""
    return (rms((result["clean"].data - truth["truth.emg"].data)[where]) / rms(truth["truth.emg"].data[where])) ** 2


def breath_f1(result, truth):
    drive = truth["truth.drive"]
    peaks = drive.times[scipy.signal.find_peaks(np.r_[drive.data[:-1], 0], height=0.3)[0]]
    return f1(result["breaths"]["peak"].to_numpy(), peaks, within=0.7)


def bursts(*spans, seconds=30):
    """EMG with no ECG: a half sine for each (onset, offset)."""
    time = np.arange(seconds * RATE) / RATE
    drive = sum(np.sin(np.pi * np.clip((time - start) / (stop - start), 0, 1)) for start, stop in spans)
    return scipy.signal.sosfilt(scipy.signal.butter(2, [30, 300], "band", fs=RATE, output="sos"), noise(len(time))) * (
        0.1 + drive
    )


def said(result, words):
    return any(words in sentence for sentence in result.warnings)


def test_the_plain_case():
    assert error(usual(), chest()) < 0.04
    assert f1(usual()["beats"].times, chest()["truth.beats"].times) == 1
    assert breath_f1(usual(), chest()) == 1
    assert usual().warnings == []


@pytest.mark.parametrize("length", [1 / RATE, 0.5])
def test_a_gap_stays_local(length):
    data = altered(20, 20 + length, np.nan)
    result = cleaned(data)
    for name in ("clean", "envelope"):
        np.testing.assert_array_equal(np.isnan(result[name].data), np.isnan(data))
    assert error(result, chest()) < 0.06
    assert breath_f1(result, chest()) == 1
    assert said(result, "from 20 to 20.")


def test_upside_down():
    result = cleaned(-chest()["emg"].data)
    np.testing.assert_array_equal(result["beats"].indices, usual()["beats"].indices)
    np.testing.assert_allclose(result["clean"].data, -usual()["clean"].data, atol=1e-6)


def test_the_unit_changes_only_the_scale():
    volts = cleaned(chest()["emg"].data * 1e-6, unit="V")
    np.testing.assert_allclose(volts["clean"].data * 1e6, usual()["clean"].data, atol=1e-6)
    np.testing.assert_allclose(volts["breaths"]["amplitude"] * 1e6, usual()["breaths"]["amplitude"])
    counts = cleaned(np.round(chest()["emg"].data * 4).astype(np.int16), unit="")
    assert rms(counts["clean"].data / 4 - usual()["clean"].data) < 0.03 * rms(usual()["clean"].data)


@pytest.mark.parametrize(("start", "stop"), [(0, 3), (30, 31)])
def test_huge_noise_spoils_only_itself(start, stop):
    result = cleaned(altered(start, stop, 20_000 * noise((stop - start) * RATE)))
    found, wanted = (
        times[(times < start - 1) | (times > stop + 1)]
        for times in (result["beats"].times, chest()["truth.beats"].times)
    )
    assert f1(found, wanted) == 1
    assert error(result, chest(), during(stop + 2, 60)) < 0.06


def test_a_notched_qrs_gets_one_mark():
    heart = 1000 * chest()["truth.ecg"].data
    result = cleaned(chest()["emg"].data + 0.9 * np.roll(heart, round(0.06 * RATE)))
    assert f1(result["beats"].times, chest()["truth.beats"].times) == 1


def test_a_qrs_whose_high_frequencies_differ_from_beat_to_beat():
    time = chest()["emg"].times
    at_beats = np.exp(-0.5 * ((time[:, None] - chest()["truth.beats"].times) / 0.015) ** 2).sum(axis=1)
    ragged = scipy.signal.sosfilt(scipy.signal.butter(4, [150, 500], "band", fs=RATE, output="sos"), noise(len(time)))
    ragged *= at_beats * 2 * rms(chest()["truth.emg"].data) / rms(ragged * at_beats)
    result = cleaned(chest()["emg"].data + ragged)
    assert error(result, chest()) < 0.2  # of the 4 that were added
    assert breath_f1(result, chest()) == 1


def test_emg_that_was_high_passed():
    sections = scipy.signal.butter(2, 20, "high", fs=RATE, output="sos")
    data = chest()["emg"].data
    result = cleaned(scipy.signal.sosfilt(sections, data - data[0]))
    assert f1(result["beats"].times, chest()["truth.beats"].times) == 1
    truth = scipy.signal.sosfilt(sections, chest()["truth.emg"].data)
    assert rms(result["clean"].data - truth) < 0.25 * rms(truth)


@pytest.mark.parametrize(
    "params",
    [
        {"ectopic": "20 %"},
        {"heart_rate": "40 /min"},
        {"heart_rate": "180 /min"},
        {"mains": "60 Hz", "hum": "300 µV"},
        {"rate": "500 Hz"},
        {"rate": "1000 Hz"},
        {"rate": "2048 Hz"},
        {"rate": "2148.148 Hz"},
        {"breathing": "6 /min"},
        {"breathing": "50 /min"},
    ],
    ids=str,
)
def test_other_hearts_mains_rates_and_breathing(params):
    truth = chest(**params)
    result = RECIPE.run({"emg": truth["emg"]})
    assert f1(result["beats"].times, truth["truth.beats"].times) > 0.99
    assert error(result, truth) < 0.1
    assert breath_f1(result, truth) > 0.96


def test_emg_with_no_ecg_is_left_alone():
    result = cleaned(chest()["truth.emg"].data)
    assert not len(result["beats"].times)
    assert said(result, "no heartbeats")
    assert error(result, chest()) < 0.001


def test_hum_alone_gives_no_beats_and_no_breaths():
    result = cleaned(chest()["truth.hum"].data + 0.1 * noise(60 * RATE))
    assert (len(result["beats"].times), result["breaths"]["complete"].sum()) == (0, 0)
    assert said(result, "no heartbeats")


@pytest.mark.parametrize(("start", "stop"), [(0, 60), (20, 30)])
def test_a_flat_line_has_no_breaths(start, stop):
    result = cleaned(altered(start, stop, chest()["emg"].data[start * RATE]))
    assert said(result, "is flat")
    assert np.isfinite(result["clean"].data).all()
    assert np.isfinite(result["envelope"].data).all()
    assert not result["breaths"]["peak"].between(start + 0.2, stop - 0.2).any()
    assert len(result["breaths"]) >= len(usual()["breaths"]) * (1 - (stop - start) / 60) - 1


@pytest.mark.parametrize("level", [0, 7, -30_000])
@pytest.mark.parametrize(("start", "stop"), [(20, 40), (13, 47)])
def test_a_jump_to_a_flat_line_leaves_no_ringing_in_it(start, stop, level):
    result = cleaned(altered(start, stop, level))
    assert np.abs(result["clean"].data[(start + 1) * RATE : (stop - 1) * RATE]).max() < 1e-6
    assert not result["breaths"]["peak"].between(start, stop).any()
    assert result["breaths"]["baseline"].min() > usual()["breaths"]["baseline"].min() / 2


def test_clipping_is_reported_with_its_share():
    data = chest(offset="0 mV")["emg"].data
    limit = 0.3 * data.max()
    result = cleaned(data.clip(-limit, limit))
    assert said(result, f"clipped: {np.mean(np.abs(data) >= limit):.1%}")


@pytest.mark.parametrize("length", [2 * RATE, 1])
def test_very_short_input_gives_a_result(length):
    result = cleaned(chest()["emg"].data[:length])
    assert np.isfinite(result["clean"].data).sum() == length
    assert result.warnings


def test_no_input_is_refused():
    with pytest.raises(sigloom.SigloomError, match="no samples"):
        cleaned(np.empty(0))


def test_a_rate_meant_as_kilohertz_is_shown():
    with pytest.raises(sigloom.SigloomError, match="rate of 2 Hz"):
        cleaned(chest()["emg"].data, rate=2)


def test_gates_that_overlap_merge():
    data = noise(RATE)
    inputs = {"emg": Signal(data, RATE), "beats": sigloom.Events.at([0.5, 0.56], RATE)}
    result = sigloom.load("parts/qrs_gating").set({"fill": "interpolate"}).run(inputs)
    np.testing.assert_array_equal(np.flatnonzero(~result["kept"].data), np.arange(900, 1221))
    np.testing.assert_allclose(result["clean"].data[899:1222], np.linspace(data[899], data[1221], 323))


def test_a_symmetric_burst_peaks_at_its_middle():
    time = np.arange(10 * RATE + 1) / RATE - 5
    result = cleaned(np.cos(2 * np.pi * 132 * time) * (0.1 + np.exp(-(time**2) / 0.2)))
    assert result["envelope"].times[result["envelope"].data.argmax()] == pytest.approx(5, abs=0.002)
    [breath] = result["breaths"].itertuples()
    assert (breath.onset + breath.offset) / 2 == pytest.approx(5, abs=0.02)


def test_a_breath_that_an_end_or_a_gap_cuts_is_incomplete():
    data = bursts((-0.5, 1), (4, 5.5), (8, 9.5), (12, 13.5), (29.2, 30.7))
    data[during(8.9, 9)] = np.nan
    breaths = cleaned(data)["breaths"]
    assert breaths["complete"].tolist() == breaths["good"].tolist() == [False, True, False, True, False]


def test_two_bursts_in_one_ventilator_breath_are_two_rows():
    time = np.arange(30 * 100) / 100
    flow = Signal(np.where(time % 10 < 4, 1.0, -2 / 3) * (time < 20), 100)
    breaths = cleaned(bursts((0.5, 2), (10.1, 11.3), (12.2, 13.4), (16, 17.5)), flow=flow)["breaths"]
    np.testing.assert_allclose(breaths["flow_onset"], [0, 10, 10, np.nan], atol=0.05)
    assert breaths["ineffective"].tolist() == [False, False, False, True]
    np.testing.assert_allclose(breaths["delay"][1:3], [-0.1, -2.2], atol=0.15)


def test_a_click_is_no_breath():
    data = bursts((4, 5.5), (12, 13.5))
    data[9 * RATE] = 8
    assert len(cleaned(data)["breaths"]) == 2


def test_hum_at_the_other_mains_frequency_is_removed_with_a_warning():
    truth = chest(mains="60 Hz", hum="300 µV")
    result = RECIPE.set({"clean.hum.freq": "50 Hz"}).run({"emg": truth["emg"]})
    assert said(result, "hum at 60 Hz")
    assert error(result, truth) < 0.1


@pytest.mark.parametrize("failure", [0, np.nan, noise(30 * RATE)], ids=["flat", "missing", "noise"])
def test_where_the_lead_fails_the_beats_come_from_the_emg(failure):
    lead = chest()["truth.ecg"].data.copy()
    lead[during(30, 60)] = failure
    result = cleaned(chest()["emg"].data, ecg=Signal(lead, RATE))
    assert error(result, chest()) < 0.06
    assert breath_f1(result, chest()) == 1
    assert said(result, "the lead lacks")


@pytest.mark.parametrize("pace", ["60 /min", "80 /min"])
def test_quick_breaths_are_no_heartbeats(pace):
    period = 60 / int(pace.split()[0])
    data = bursts(*((start, start + 0.35 * period) for start in np.arange(0.3, 29, period)))
    assert not len(cleaned(data)["beats"].times)


@pytest.mark.parametrize("height", [500, 5000])
def test_pacing_spikes_go(height):
    data = chest()["emg"].data.copy()
    data[chest()["truth.beats"].indices[:, None] - [[99, 100]]] += height
    result = cleaned(data)
    assert error(result, chest()) < 0.08
    assert said(result, "pacemaker")


@pytest.mark.parametrize("mains", [49.6, 60.3])
def test_mains_off_its_nominal_frequency(mains):
    phase = 2 * np.pi * mains * np.arange(60 * RATE) / RATE
    hum = sum(100 / number * np.sin(number * phase) for number in (1, 3, 5, 7))
    assert error(cleaned(chest(hum="0 µV")["emg"].data + hum), chest()) < 0.04


def test_hum_that_swells_with_each_breath():
    time = chest()["emg"].times
    hum = 10 * rms(chest()["truth.emg"].data) * (1 + 0.3 * np.sin(0.5 * np.pi * time)) * np.sin(100 * np.pi * time)
    result = cleaned(chest()["emg"].data - chest()["truth.hum"].data + hum)
    assert error(result, chest()) < 0.1  # its sidebands alone are 2.25
    assert breath_f1(result, chest()) == 1


def test_an_offset_does_no_harm_before_the_high_pass():
    graph = sigloom.load("recipes/remove_ecg").reorder(["hum", "subtract", "fit", "highpass", "suppress"])
    assert error(graph.run({"emg": chest(offset="300 mV")["emg"]}), chest()) < 0.08


def test_coughs_hide_no_breaths_and_a_weak_effort_counts():
    breaths = [(start, start + 1.4) for start in (1, 5, 9, 19, 23, 27)]
    coughs = [(start, start + 0.5) for start in np.arange(12, 17)]
    data = bursts(*breaths, *coughs * 12)
    data[during(22, 26)] = (bursts((23, 24.4)) * np.sqrt(0.05) + bursts((-2, -1))[::-1] * np.sqrt(0.95))[during(22, 26)]
    np.testing.assert_allclose(cleaned(data)["breaths"]["peak"], np.sort(np.mean(breaths + coughs, axis=1)), atol=0.4)


def test_single_lost_samples_leave_breaths_complete():
    data = chest()["emg"].data.copy()
    data[::RATE] = np.nan
    assert cleaned(data)["breaths"]["good"].sum() == usual()["breaths"]["good"].sum()


def test_a_dead_flow_makes_no_effort_ineffective_and_a_reversed_one_is_pointed_out():
    flow = chest()["flow"]
    assert not cleaned(chest()["emg"].data, flow=Signal(0 * flow.data, RATE))["breaths"]["ineffective"].any()
    assert said(cleaned(chest()["emg"].data, flow=Signal(-flow.data, RATE)), "its sign")
