"""What the page is given equals what the engine gives, and it is told when that may not be so."""

import json
import shlex
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import noise
from helpers.workbench import FILTER, workbench
from scipy.signal import welch

import sigloom
from sigloom.runtime.data.ranges import Range
from sigloom.workbench.signals.runs import Run

pytestmark = pytest.mark.usefixtures("own_folder")
RATE = 200


def samples_of(page, wire, seconds, channel=0):
    trace = page.trace(wire, 0, seconds, pixels=10**7, channel=channel)
    assert (trace["standing"], trace["is_thinned"]) == ("exact", False)
    return np.array(trace["least"], float)


@pytest.mark.slow
def test_after_edits_and_marks_the_page_equals_the_command_that_it_offers(data, sigloom_says):
    with workbench("recipes/respiratory_emg", data / "resp_emg/resurf_dash_EMG.Poly5", {"emg": "Bip2,Bip3"}) as page:
        page.settled()
        page.do("correct", how="exclude", start=30, end=33)
        page.do("correct", how="remove", target="breaths", start=4.6, channel="Bip2")
        page.do("add_segment", label="rest", start=0, end=40)
        page.settled()
        page.change("set", target="window", value="200 ms")
        page.do("show", wires=["outputs.clean", "outputs.breaths", "outputs.beats", "baseline.out"])
        state = page.do("save", name="mine.yaml")
        warnings = page.settled()["scope"]["warnings"]
        sigloom_says(
            *shlex.split(state["commands"][0]["text"])[1:], "--format", "npz", "--plots", "none", "--out", "ran"
        )
        for name, wire in (("clean", "outputs.clean"), ("baseline", "baseline.out")):
            written = sigloom.read(f"ran/{name}.npz")
            for channel, label in enumerate(written.channels):
                np.testing.assert_array_equal(samples_of(page, wire, 100, channel), written[label].data)
        breaths = pd.read_csv("ran/breaths.csv").query("channel == 'Bip2'")
        np.testing.assert_allclose(page.trace("outputs.breaths", 0, 100)["starts"], breaths["onset [s]"], atol=1e-6)
        assert not any(breaths["onset [s]"].between(4, 5))
        assert warnings == json.loads(Path("ran/run.json").read_text())["warnings"]


@pytest.fixture
def hour(own_folder):
    """A workbench on an hour of noise, with one spike and one missing sample."""
    samples = noise(3600 * RATE)
    samples[400_001], samples[500_003] = 50, np.nan
    sigloom.write(sigloom.Signal(samples, RATE, "uV", ["x"]), "hour.npz")
    Path("mine.yaml").write_text(FILTER)
    with workbench("mine.yaml", "hour.npz") as page:
        page.samples = samples
        page.settled()
        yield page


def test_no_zoom_loses_a_spike_or_a_gap(hour):
    for half in (3000, 100, 3, 0.01):
        trace = hour.trace("inputs.x", 2000 - half, 2000 + half, pixels=300)
        assert max(filter(None, trace["greatest"])) == 50
        assert len(trace["least"]) <= 2 * 300 + 3
        assert len(hour.trace("inputs.x", 2500.01 - half, 2500.01 + half, pixels=300)["gaps"]) == 1


def test_a_spectrum_is_welchs(hour):
    trace = hour.trace("inputs.x", 10, 70, as_spectrum=True)
    frequencies, density = welch(hour.samples[10 * RATE : 70 * RATE], RATE, nperseg=2 * RATE)
    np.testing.assert_allclose(trace["x"], frequencies)
    np.testing.assert_allclose(trace["y"][1:-1], density[1:-1])


def test_an_edit_runs_only_what_lies_downstream(hour):
    hour.change("set", target="notch.freq", value="60 Hz")
    hour.settled()
    assert hour.bench.scope.present.run.computed == ["notch"]
    job = hour.bench.scope.present.job
    hour.type_in("must stay", "stays")
    hour.do("show", wires=["high.out"])
    assert hour.bench.scope.present.job is job


def test_the_range_in_view_comes_first_as_a_preview_and_the_rest_can_be_cancelled(hour, monkeypatch):
    gate, carry_out = threading.Event(), Run.carry_out

    def held_back(run, progress):
        assert run.part or gate.wait(60)
        carry_out(run, progress)

    monkeypatch.setattr(Run, "carry_out", held_back)
    hour.bench.scope.look_at(Range(1000, 1030))
    state = hour.change("set", target="notch.freq", value="60 Hz")
    assert [job["title"] for job in state["jobs"]] == ["Running"]
    job = hour.bench.scope.present.job
    hour.do("save")
    assert hour.bench.scope.present.job is job
    hour.wait_until(lambda: hour.trace("outputs.y", 1000, 1030)["standing"] == "preview")
    preview = hour.trace("outputs.y", 1000, 1030, pixels=10**5)
    assert hour.trace("outputs.y", 3000, 3030)["standing"] == "pending"
    hour.bench.cancel()
    gate.set()
    assert hour.settled()["scope"]["is_cancelled"]
    assert hour.trace("outputs.y", 3500, 3530)["standing"] == "pending"
    hour.do("run_again")
    hour.settled()
    exact = hour.trace("outputs.y", 1000, 1030, pixels=10**5)
    assert (exact["standing"], exact["start"]) == ("exact", pytest.approx(preview["start"]))
    np.testing.assert_allclose(preview["least"], exact["least"], atol=1e-9)


def test_a_recording_that_changes_is_read_again():
    Path("mine.yaml").write_text(FILTER)
    sigloom.write(sigloom.Signal(np.ones(900), RATE), "x.csv")
    with workbench("mine.yaml", "x.csv") as page:
        page.settled()
        Path("x.csv").unlink()
        sigloom.write(sigloom.Signal(np.full(900, 2.5), RATE), "x.csv")
        assert page.state["scope"]["generation"] == 2
        page.settled()
        assert set(samples_of(page, "inputs.x", 10)) == {2.5}


def test_a_file_with_no_rate_says_so_and_takes_one():
    Path("mine.yaml").write_text(FILTER)
    np.savetxt("x.csv", noise(900), header="x", comments="")
    with workbench("mine.yaml", "x.csv") as page:
        assert "no sampling rate" in page.state["source"]["problem"]
        state = page.do("set_option", name="rate", value="300 Hz")
        assert (state["source"]["problem"], state["scope"]["span"]) == ("", [0, 3])
        assert state["commands"][0]["text"] == 'sigloom run mine.yaml x.csv --rate "300 Hz"'


@pytest.mark.slow
def test_a_pinned_variant_has_the_metrics_of_a_comparison():
    order = ["notch", "subtract", "gate"]
    with workbench("ecg_gating/fig3") as page:
        page.do("pin", is_pinned=True)
        page.change("order", level="", stages=order)
        metrics = page.settled()["scope"]["metrics"]
        clean, emg = (page.trace(wire, 0, 5, pixels=10**5) for wire in ("outputs.clean", "inputs.emg"))
        page.do("compare_orders")
        comparison = page.settled()["comparison"]
    assert "pinned" not in emg
    np.testing.assert_array_equal(clean["difference"]["least"], np.subtract(clean["least"], clean["pinned"]["least"]))
    wanted = pd.read_csv(Path(comparison["report"]).with_name("metrics.csv")).set_index(["variant", "metric"]).value
    assert len(metrics) == 6
    for each in metrics:
        assert each["values"] == [pytest.approx(wanted[" → ".join(order), each["name"]], rel=1e-6)]
        assert each["pinned"] == [pytest.approx(wanted["subtract → notch → gate", each["name"]], rel=1e-6)]


def test_a_played_file_goes_on_through_an_edit():
    samples = noise(600 * RATE)
    sigloom.write(sigloom.Signal(samples, RATE, "uV", ["x"]), "x.npz")
    Path("mine.yaml").write_text("inputs: {x: signal}\nblocks: {g: {use: gain, in: x, factor: 2}}\noutputs: {y: g}\n")
    with workbench("mine.yaml", "x.npz") as page:
        page.do("play", is_played=True)
        for factor in (2, 3):
            since = page.change("set", target="g.factor", value=str(factor))["scope"]["span"][1]
            page.wait_until(lambda since=since: page.state["scope"]["span"][1] > since + 0.5)
            trace = page.trace("outputs.y", 0, 600, pixels=10**6)
            first = round(trace["start"] * RATE)
            assert (first > 0) == (factor == 3)
            np.testing.assert_array_equal(trace["least"], factor * samples[first : first + len(trace["least"])])
    assert sorted(path.name for path in Path().iterdir() if not path.name.startswith(".")) == ["mine.yaml", "x.npz"]
