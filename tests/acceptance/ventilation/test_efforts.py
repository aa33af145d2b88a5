"""The efforts, the occlusions and the neural drive, against a simulated patient's truth."""

import numpy as np
import pandas as pd
import pytest
from helpers.patients import agreement, analysed, block_warnings, changed, inputs_of, nearest, patient

import sigloom

pytestmark = pytest.mark.slow

REGULAR = {"patient.unusual": "0 %", "duration": "90 s"}


@pytest.mark.parametrize("settings", [{}, {"mode": "pressure", "patient.peep": "12 cmH2O", "patient.pace": "24 /min"}])
def test_each_effort_and_cycle_gets_its_kind(settings):
    simulated = patient(settings | {"duration": "5 min"})
    result, true = analysed(inputs_of(simulated)), simulated["truth.efforts"]
    for kind in ("triggered", "ineffective", "double", "reverse", "occluded"):
        assert agreement(result["efforts"], true, 0.4, kind) > 0.9, kind
    assert agreement(result["cycles"], simulated["truth.cycles"], 0.15, "auto") > 0.9


def test_delays_run_from_the_effort_to_its_cycle():
    simulated = patient(REGULAR)
    result, efforts, cycles = analysed(inputs_of(simulated)), simulated["truth.efforts"], simulated["truth.cycles"]
    efforts = efforts.iloc[: len(cycles) - 1]
    found, cycles = nearest(result["efforts"], efforts), cycles.iloc[:-1]
    assert np.median(np.abs(found.trigger_delay - (cycles.onset - efforts.onset))) < 0.04
    assert np.median(np.abs(found.cycling_delay - (cycles.offset - efforts.offset))) < 0.08
    assert float(result["asynchrony_index"]) == 0
    assert result.warnings == []


def test_a_controlled_mode_leaves_the_machines_cycles_out_of_the_index():
    assisted, controlled = (analysed(inputs_of(patient()), controlled=each) for each in (False, True))
    cycles, efforts = assisted["cycles"], assisted["efforts"]
    kinds, auto = efforts.kind.value_counts(), cycles.kind.eq("auto").sum()
    assert auto > kinds["reverse"] > 0  # a reverse effort's cycle is among the `auto` ones
    for result, machines in ((assisted, auto), (controlled, kinds["reverse"])):
        share = (kinds["ineffective"] + kinds["double"] + machines) / (len(cycles) + kinds["ineffective"])
        assert float(result["asynchrony_index"]) == pytest.approx(100 * share)


def test_an_occlusion_measures_the_muscles_pull():
    simulated = patient({"duration": "5 min"})
    occlusions, true = (
        analysed(inputs_of(simulated))["occlusions"],
        simulated["truth.efforts"].query("kind == 'occluded'"),
    )
    assert len(occlusions) == len(true) > 2
    pull = 4 - simulated["oesophageal"].data  # the lungs are all but empty, so this is the muscles' pressure
    spans = [pull[round(100 * row.onset) : round(100 * row.offset)] for row in true.itertuples()]
    assert occlusions.pressure_drop.to_numpy() == pytest.approx([span.max() for span in spans], rel=0.05)
    assert occlusions.pressure_time_product.to_numpy() == pytest.approx([span.sum() / 100 for span in spans], rel=0.08)
    # The simulator gives 15 µV for 7 cmH2O.
    assert occlusions.coupling.median() == pytest.approx(7 / 15, rel=0.15)


def bursts_of(drive):
    times = np.arange(len(drive) * 20) / 2000
    noise = np.random.default_rng(0).standard_normal(len(times))
    return sigloom.Signal(noise * (1.5 + 15 * np.interp(times, np.arange(len(drive)) / 100, drive)), 2000, "uV")


def test_bursts_in_expiration_are_marked_and_left_out_of_the_rate():
    times = np.arange(9000) / 100
    wave = np.sin(np.pi / 2 * (times - 1))
    flow, emg = sigloom.Signal(0.4 * wave, 100, "L/s"), bursts_of((np.abs(wave) - 0.5).clip(0) * 2 * (times > 1))
    efforts = analysed({"flow": flow, "emg": emg}, inspiration="positive")["efforts"].query("complete")
    is_outward = np.sin(np.pi / 2 * (efforts.peak - 1)) < 0
    assert is_outward.sum() >= 21
    assert set(efforts.kind[is_outward]) == {"expiratory"}
    assert efforts.rate[is_outward].isna().all()
    assert efforts.rate.median() == pytest.approx(15, rel=0.03)


@pytest.fixture
def two_muscles():
    """The second is half as large, and in the last 10 s both are four times as active."""
    inputs = inputs_of(patient(REGULAR))
    one = bursts_of(np.sin(np.pi / 2 * np.arange(9000) / 100).clip(0)).data * np.where(np.arange(180000) < 160000, 1, 4)
    return inputs | {"emg": sigloom.Signal(np.c_[one, one / 2], 2000, "uV", ["left", "right"])}


def test_drive_is_against_each_channels_own_manoeuvre(two_muscles):
    emg = two_muscles["emg"]
    apart = sigloom.Signal(emg.data[160000:] * [1, 2] / 1000, 2000, "mV", emg.channels)
    cycles = analysed(two_muscles | {"maximal": apart})["cycles"].query("onset < 78")
    most = cycles.groupby("channel").drive.max()
    assert [most["left"], most["right"]] == pytest.approx([25, 12.5], rel=0.12)
    assert cycles.drive_index.to_numpy() == pytest.approx(cycles.drive * cycles.rate)


def test_a_manoeuvre_may_be_a_span_of_the_same_recording(two_muscles):
    spans = pd.DataFrame({"onset": [80.0], "offset": [89.0]})
    cycles = analysed(two_muscles | {"manoeuvres": spans})["cycles"].query("onset < 78")
    assert cycles.groupby("channel").drive.max().to_numpy() == pytest.approx(25, rel=0.12)


def test_an_emg_that_starts_at_another_time_is_reported():
    inputs = inputs_of(patient(REGULAR))
    late = changed(inputs["emg"], np.roll(inputs["emg"].data, 3000))
    assert any("start" in warning for warning in analysed(inputs | {"emg": late}).warnings)


def test_a_cycle_is_not_called_auto_where_the_emg_is_missing():
    inputs = inputs_of(patient(REGULAR))
    emg = inputs["emg"].data.copy()
    emg[60000:100000] = np.nan
    result = analysed(inputs | {"emg": changed(inputs["emg"], emg)})
    assert set(result["cycles"].query("31 < onset < 49").kind.fillna("")) == {""}
    assert float(result["asynchrony_index"]) == 0


@pytest.mark.parametrize("channel", ["Bip2", "Bip3"])
def test_each_recorded_breath_is_triggered(data, channel):
    emg, ventilator = (sigloom.read(data / f"resp_emg/resurf_dash_{name}.Poly5") for name in ("EMG", "Draeger"))
    result = analysed({"flow": ventilator["F"], "pressure": ventilator["P"], "emg": emg[channel]})
    assert result["efforts"].query("kind != ''").kind.tolist() == result["cycles"].kind.tolist() == ["triggered"] * 38
    assert result["occlusions"].empty
    assert block_warnings(result) == []


@pytest.mark.parametrize("order", [[0], [1, 0]])
def test_a_muscle_never_gets_anothers_manoeuvre(two_muscles, order):
    emg = two_muscles["emg"]
    apart = sigloom.Signal(emg.data[160000:, order], 2000, emg.unit, [emg.channels[number] for number in order])
    with pytest.raises(sigloom.SigloomError, match="the same channels, in the same order"):
        analysed(two_muscles | {"maximal": apart})


def test_an_input_that_needs_another_is_not_ignored_in_silence():
    warnings = analysed(inputs_of(patient(REGULAR), ("flow", "gastric"))).warnings
    assert any(each.startswith("Input 'gastric' is not used") for each in warnings)


def test_an_occlusion_that_the_pressure_would_have_shown_is_no_ineffective_effort():
    inputs = inputs_of(patient())
    first = analysed(inputs)["efforts"].query("kind == 'occluded'").iloc[0]
    pressure, rate = inputs["pressure"].data.copy(), float(inputs["pressure"].rate)
    pressure[round(first.onset * rate) : round(first.offset * rate)] = np.nan
    efforts = analysed(inputs | {"pressure": changed(inputs["pressure"], pressure)})["efforts"]
    assert efforts.kind[first.name] == ""


def test_a_lost_emg_is_told_even_where_the_flow_is_excluded():
    inputs = inputs_of(patient(REGULAR))
    emg = inputs["emg"].data.copy()
    emg[80000:] = np.random.default_rng(0).normal(0, 1, len(emg) - 80000)
    inputs["emg"] = changed(inputs["emg"], emg)
    assert any("If the EMG was lost there" in each for each in analysed(inputs).warnings)
    excluded = pd.DataFrame({"action": ["exclude"], "target": "flow", "start": 39, "end": 90})
    warnings = sigloom.load("recipes/ventilation").run(inputs, corrections=excluded).warnings
    assert any("no heartbeats" in each for each in warnings)


def test_breaths_of_many_litres_get_a_warning():
    flow = patient(REGULAR)["flow"]
    assert flow.unit == "L/min"
    assert any("check the flow's unit" in each for each in analysed({"flow": changed(flow, flow.data, "L/s")}).warnings)
