"""The cycles, against a simulated patient's truth, closed forms and recorded volumes."""

import numpy as np
import pandas as pd
import pytest
from helpers.patients import AIRWAY, agreement, analysed, block_warnings, changed, inputs_of, nearest, patient
from scipy.signal import find_peaks

import sigloom

pytestmark = pytest.mark.slow

PATIENTS = {
    "support": {},
    "pressure control": {"mode": "pressure"},
    "volume control": {"mode": "volume", "patient.unusual": "0 %"},
    "little support": {"patient.support": "4 cmH2O"},
    "slow rise": {"patient.support": "20 cmH2O", "patient.rise": "200 ms"},
    "obstructed": {"patient.resistance": 25, "patient.elastance": 15, "patient.effort": "10 cmH2O"},
    "stiff and fast": {"patient.resistance": 8, "patient.elastance": 45, "patient.pace": "32 /min"},
    "25 Hz": {"patient.rate": "25 Hz"},
    "noisy": {"flow_noise.rms": "2.4 L/min", "pressure_noise.rms": "0.3 cmH2O"},
}


def sine_breaths(seconds=60, rate=100):
    """15 breaths a minute of 500 mL, which start at 1 s."""
    return sigloom.Signal(np.pi / 8 * np.sin(np.pi / 2 * (np.arange(seconds * rate) / rate - 1)), rate, "L/s")


@pytest.mark.parametrize("name", PATIENTS)
def test_finds_each_cycle_with_its_volume_and_peep(name):
    simulated = patient(PATIENTS[name])
    cycles, true = analysed(inputs_of(simulated, AIRWAY))["cycles"], simulated["truth.cycles"]
    assert agreement(cycles, true, 0.15) > 0.97
    assert np.median(np.abs(nearest(cycles, true).tidal_volume / true.tidal_volume - 1)) < 0.05
    assert cycles.peep.median() == pytest.approx(6, abs=0.6)
    assert set(cycles.kind.fillna("")) == {""}  # with no EMG, nothing is known of the efforts


def test_a_sine_flow_gives_its_closed_forms():
    result = analysed({"flow": sine_breaths()}, inspiration="positive")
    whole = result["cycles"].dropna(subset="rate")
    assert len(whole) == 14
    wanted = {"tidal_volume": 500, "expired_volume": 500, "rate": 15, "minute_ventilation": 7.5, "peak_flow": 23.56}
    for name, value in (wanted | {"inspiratory_time": 2, "expiratory_time": 2}).items():
        assert whole[name].to_numpy() == pytest.approx(value, rel=0.02), name
    assert block_warnings(result) == []


def test_the_breaths_around_a_sigh_are_kept():
    flow = sine_breaths().data.copy()
    flow[2900:3300] *= 8
    cycles = analysed({"flow": changed(sine_breaths(), flow)}, inspiration="positive")["cycles"]
    assert cycles.onset.round().tolist() == list(range(1, 60, 4))


def test_the_rebound_from_a_forced_expiration_is_no_breath():
    simulated = patient({"mode": "none"})
    assert agreement(analysed({"flow": simulated["flow"]})["cycles"], simulated["truth.cycles"], 0.15) > 0.97


def test_a_cycle_ends_after_its_pause():
    simulated = patient(PATIENTS["volume control"])
    cycles, true = analysed(inputs_of(simulated, AIRWAY))["cycles"], simulated["truth.cycles"]
    assert np.median(np.abs(nearest(cycles, true).offset - true.offset)) < 0.04


def test_a_plot_says_nothing_of_inputs_that_were_not_given(sigloom_says):
    sigloom.write(sine_breaths(), "flow.csv")
    said = sigloom_says("run", "recipes/ventilation", "flow.csv", "--out", "out")
    assert "signals.png" in said
    assert "no 'emg' was given" in said
    assert "trace" not in said


def test_the_flows_unit_and_sign_change_nothing():
    inputs = inputs_of(patient(), AIRWAY)
    turned = analysed(inputs | {"flow": changed(inputs["flow"], -inputs["flow"].data / 60, "L/s")})
    pd.testing.assert_frame_equal(turned["cycles"], analysed(inputs)["cycles"])
    assert ["turned over" in warning for warning in block_warnings(turned)] == [True]


def test_a_flow_with_no_unit_needs_one():
    flow = changed(sine_breaths(), sine_breaths().data, "")
    with pytest.raises(sigloom.SigloomError, match="states no unit"):
        analysed({"flow": flow})
    cycles = analysed({"flow": flow}, flow_unit="L/s", inspiration="positive")["cycles"]
    assert cycles.tidal_volume.median() == pytest.approx(500, rel=0.02)


def test_a_channel_that_is_no_flow_is_refused():
    with pytest.raises(sigloom.SigloomError, match="cmH2O, which doesn't convert to L/s"):
        analysed({"flow": patient()["pressure"]})


def test_a_leak_is_reported_and_can_be_taken_out():
    inputs, true = inputs_of(patient(), AIRWAY), patient()["truth.cycles"]
    inputs["flow"] = changed(inputs["flow"], inputs["flow"].data + 10)
    assert any("leak" in warning for warning in analysed(inputs).warnings)
    mended = analysed(inputs, remove_leak=True)
    assert np.median(np.abs(nearest(mended["cycles"], true).tidal_volume / true.tidal_volume - 1)) < 0.03
    assert block_warnings(mended) == []


@pytest.mark.parametrize("noise", [0, 0.002])
def test_a_still_flow_has_no_cycles_and_says_so(noise):
    result = analysed({"flow": sigloom.Signal(noise * np.random.default_rng(0).standard_normal(6000), 100, "L/s")})
    assert result["cycles"].empty
    assert any("no cycles" in warning for warning in result.warnings)


def test_a_gap_invents_no_slow_breath():
    flow = sine_breaths().data.copy()
    flow[2200:2880] = np.nan
    cycles = analysed({"flow": changed(sine_breaths(), flow)}, inspiration="positive")["cycles"]
    assert cycles.rate.dropna().to_numpy() == pytest.approx(15, rel=0.02)
    assert cycles.onset[~cycles.complete].round().tolist() == [21]
    assert cycles.tidal_volume[cycles.complete].to_numpy() == pytest.approx(500, rel=0.02)


@pytest.mark.parametrize(("seconds", "count"), [(0.05, 0), (4, 1)])
def test_a_very_short_flow_runs(seconds, count):
    assert len(analysed({"flow": sine_breaths(seconds)})["cycles"]) == count


@pytest.mark.parametrize("with_pressure", [False, True])
def test_finds_the_38_recorded_breaths_and_their_volumes(data, with_pressure):
    recording = sigloom.read(data / "resp_emg/resurf_dash_Draeger.Poly5")
    result = analysed({"flow": recording["F"]} | ({"pressure": recording["P"]} if with_pressure else {}))
    cycles, volume = result["cycles"].query("complete"), recording["V"].data
    peaks, starts = find_peaks(volume, prominence=100)[0], np.round(100 * cycles.onset.to_numpy()).astype(int)
    assert len(cycles) == 38
    recorded = volume[peaks[np.searchsorted(peaks, starts)]] - volume[starts]
    assert cycles.tidal_volume.to_numpy() == pytest.approx(recorded, rel=0.05)
