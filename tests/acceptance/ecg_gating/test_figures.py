"""The figures and variants of EP 3 478 167 A1 beyond Fig. 3."""

import numpy as np
import pytest
from helpers import noise, rms, simulation

import sigloom
from sigloom import Events, Signal

pytestmark = pytest.mark.slow

SHORT = {"example.duration": "30 s"}


@pytest.mark.parametrize("mismatch", [0, 0.002])
def test_mismatch_turns_common_mode_into_hum(mismatch):
    graph = sigloom.load("ecg_gating/fig1").set(
        {"mismatch": mismatch, "electrodes.duration": "5 s", "amplifier.cmrr": "400 dB"}
    )
    recorded, body, mains = (
        graph.rewire({"emg": wire}).run()["emg"].data for wire in ("amplifier", "electrodes.body", "electrodes.mains")
    )
    np.testing.assert_allclose(recorded - body, 1000 * mismatch * mains, atol=1e-6)


@pytest.mark.parametrize(
    ("figure", "parent", "edits"),
    [
        ("fig4", "fig3", {}),
        ("fig6", "fig5", {"drop": "notch"}),
        ("fig7", "fig5", {"order": ["notch", "subtract", "gate"]}),
    ],
)
def test_a_figure_made_from_another_is_that_edit_of_it(figure, parent, edits):
    ours, theirs = sigloom.load(f"ecg_gating/{figure}"), sigloom.load(f"ecg_gating/{parent}").edit(**edits)
    np.testing.assert_array_equal(ours.set(SHORT).run()["clean"].data, theirs.set(SHORT).run()["clean"].data)


def burst_at(seconds, size, rate=1000):
    return np.where(np.abs(np.arange(20 * rate) / rate - seconds) < 0.05, size, 1) * noise(20 * rate, seed=size)


@pytest.mark.parametrize(
    ("variant", "closed"),
    [("fig10", [5, 15]), ("gate_capping", [5, 15]), ("gate_on_signal", [10, 15]), ("gate_on_ratio", [5])],
)
def test_each_variant_closes_on_what_it_says(variant, closed):
    # The model alone is large at 5 s, the signal alone at 10 s, and both at 15 s.
    model, signal = 0.1 * (burst_at(5, 100) + burst_at(15, 20)), burst_at(10, 30) + burst_at(15, 31)
    kept = sigloom.load(f"ecg_gating/{variant}").run({"signal": Signal(signal, 1000), "model": Signal(model, 1000)})[
        "kept"
    ]
    assert [second for second in (5, 10, 15) if not kept.data[1000 * second]] == closed
    assert kept.data.mean() > 0.97


def test_the_gate_that_follows_the_fit_closes_only_on_the_wave_that_was_missed():
    time, beats = np.arange(20_000) / 1000, np.arange(1, 20)
    waves = [np.exp(-0.5 * ((time[:, None] - beats - shift) / 0.015) ** 2) for shift in (-0.16, 0, 0.25)]
    model = 20 * sum(waves).sum(axis=1) + 0.1 * noise(len(time), seed=1)
    residual = noise(len(time)) + 10 * (waves[0][:, 4] + waves[1][:, 9] + waves[2][:, 14])
    inputs = {"signal": Signal(residual, 1000), "model": Signal(model, 1000), "beats": Events.at(beats, 1000)}
    kept = sigloom.load("ecg_gating/gate_on_fit").run(inputs)["kept"].data
    tops = (1000 * beats[:, None] + [-160, 0, 250]).ravel()
    assert tops[~kept[tops]].tolist() == [4840, 10_000, 15_250]


@pytest.mark.parametrize(
    ("figure", "edits"), [("fig10", {"order": ["rms", "reconstruct"], "set": {"level_over": "0 s"}}), ("fig11", {})]
)
def test_rms_before_reconstruction_holds_a_level(figure, edits):
    graph = sigloom.load(f"ecg_gating/{figure}").edit(**edits).set(SHORT)
    result = graph.run()
    closed = np.flatnonzero(~result["kept"].data[1:]) + 1
    np.testing.assert_array_equal(result["envelope"].data[closed], result["envelope"].data[closed - 1])


def test_fig10_holds_the_emgs_level_through_each_gate():
    result = sigloom.load("ecg_gating/fig10").set(SHORT).probe(["truth.drive"]).run()
    ratio = (result["envelope"].data / (20 * np.hypot(0.25, result["truth.drive"].data)))[~result["kept"].data]
    assert ratio.mean() == pytest.approx(1, abs=0.1)
    assert ratio.std() < 0.3  # one sample of Gaussian noise would give 0.6


def test_a_fixed_threshold_does_not_follow_the_model():
    model = Signal(np.repeat([1, 1, 5, 7], 1000) / 1000, 1000, "mV")
    kept = sigloom.load("ecg_gating/gate_fixed").run({"signal": Signal(noise(4000), 1000), "model": model})["kept"]
    assert kept.data[500::1000].tolist() == [True, True, True, False]


def test_effort_follows_the_simulated_depth_of_each_breath():
    result = sigloom.load("ecg_gating/fig12").rewire({"clean": "truth.drive"}).run()
    breaths, drive = result["breaths"].query("complete"), result["clean"].data
    depth = [drive[round(2000 * row.onset) : round(2000 * row.offset)].max() for row in breaths.itertuples()]
    assert np.corrcoef(breaths.effort, depth)[0, 1] > 0.8
    assert rms(breaths.effort) == pytest.approx(20 * rms(np.hypot(0.25, depth)), rel=0.15)


def test_a_flat_flow_gives_an_empty_table_and_a_warning():
    result = sigloom.load("ecg_gating/fig12").run(
        {"emg": simulation(duration="10 s")["emg"], "flow": Signal(np.full(1000, 3.3), 100)}
    )
    assert (len(result["breaths"]), "effort" in result["breaths"]) == (0, True)
    assert "found no inspirations" in result.warnings[-2]
    assert result.warnings[-1].startswith("Output 'phase' is missing 1,000 samples")


@pytest.mark.parametrize("channel", ["Bip2", "Bip3"])
def test_an_effort_for_each_of_the_real_breaths(data, channel):
    emg, ventilator = (sigloom.read(data / "resp_emg" / f"resurf_dash_{name}.Poly5") for name in ("EMG", "Draeger"))
    result = sigloom.load("ecg_gating/fig12").run({"emg": emg[channel], "flow": ventilator["F"]})
    assert len(result["breaths"]) == 38
    assert result["breaths"].effort.median() > 1.5 * np.median(result["power"].data)
