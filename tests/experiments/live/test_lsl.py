"""Real liblsl between separate processes, each test in a network namespace of its own."""

import json
import signal
import time
from pathlib import Path

import numpy as np
import pytest
from helpers.live_graphs import GRAPH, assert_same_results, recorded, table
from helpers.network import private_network

import sigloom

pytestmark = pytest.mark.slow
PROGRAMS = Path(__file__).resolve().parents[2] / "helpers" / "lsl_programs"
AMP = "Amp's: 1"


@pytest.fixture
def network(tmp_path):
    (tmp_path / "g.yaml").write_text(GRAPH)
    with private_network(tmp_path) as programs:
        yield programs


def test_a_laboratory_of_three_streams_whose_program_is_killed_and_restarted(network, tmp_path, sigloom_says):
    epoch = time.monotonic()  # which is LSL's clock on Linux

    def laboratory(rate=1000):
        return network.python(PROGRAMS / "device.py", epoch, rate)

    device = laboratory()
    inputs = ["--in", f"emg=lsl:{AMP}:*", "--in", "flow=lsl:Meter", "--in", "marks=lsl:Cues:go"]
    live = network.sigloom("live", "g.yaml", *inputs, "--publish", "--out", "live")
    listener = network.python(PROGRAMS / "listener.py", "heard.json", "g.doubled", "g.clean", "g.onsets", "g.bursts")
    live.wait_for(" lag ")
    listener.wait_for("listening")
    time.sleep(3.5)
    device.process.kill()
    killed = time.monotonic() - epoch
    live.wait_for("'Cues' has gone")
    impostor = laboratory(rate=500)
    live.wait_for(f'Another stream is called "{AMP}"')
    live.wait_for(f'"{AMP}" has sent nothing')
    impostor.process.kill()
    laboratory()
    live.wait_for(f'"{AMP}" is back')
    time.sleep(2.5)
    live.process.send_signal(signal.SIGINT)
    assert "'Cues' is back" in live.finish()
    listener.finish()

    folder = tmp_path / "live"
    emg, flow = recorded(folder, "input.emg"), recorded(folder, "input.flow")
    assert (emg.channels, emg.unit, emg.rate, flow.unit, flow.rate) == (("noise", "when"), "uV", 1000, "L/s", 100)
    when = emg.data[:, 1]
    zero = np.nanmedian((when - emg.times)[emg.times > 2])
    # A loss in the first moments can't be told from jitter, and so it isn't a gap.
    assert np.nanmax(np.abs(when - zero - emg.times)[emg.times > 2]) < 0.0011
    assert np.isnan(when[round((killed + 0.1 - zero) * 1000)])
    assert np.isfinite(when[-2000:]).mean() > 0.99
    assert np.nanmax(np.abs(flow.data[:, 0] - zero - flow.times)) < 0.015
    assert np.isfinite(flow.data[-100:]).all()
    marks = table(folder / "input.marks.csv")
    assert set(marks["label"]) == {"go"}
    assert (marks["time [s]"] > emg.duration - 2).any()
    assert np.median(np.abs((marks["time [s]"] + zero + 0.5) % 1 - 0.5)) < 0.002

    heard = json.loads((tmp_path / "heard.json").read_text())
    clean, doubled = heard["g.clean"], heard["g.doubled"]
    assert (clean["rate"], clean["channels"], clean["units"]) == (1000, ["noise", "when"], ["uV", "uV"])
    np.testing.assert_array_equal(clean["values"], recorded(folder, "clean").data[-len(clean["values"]) :])
    assert np.nanmedian(np.abs(np.array(clean["stamps"]) - epoch - when[-len(clean["stamps"]) :])) < 0.001
    assert np.nanmax(np.abs(np.ravel(doubled["values"]) / 2 + epoch - doubled["stamps"])) < 0.015
    onsets, rows = heard["g.onsets"], [json.loads(row) for [row] in heard["g.bursts"]["values"]]
    assert ["noise"] in onsets["values"]
    assert np.median((np.array(onsets["stamps"]) - epoch) % 0.5) == pytest.approx(0.255, abs=0.005)
    assert rows[-1] == pytest.approx(table(folder / "bursts.csv").iloc[-1].to_dict())

    again = [word for port in ("emg", "flow", "marks") for word in ("--in", f"{port}=live/input.{port}.csv:*")]
    sigloom_says("run", "g.yaml", *again, "--out", "offline")
    assert_same_results(
        folder, tmp_path / "offline", ["clean", "active", "bursts", "onsets", "doubled", "peak", "cued"]
    )


def test_a_replay_is_listed_and_arrives_unchanged(network, tmp_path):
    from edfio import Edf, EdfAnnotation, EdfSignal

    random = np.random.default_rng(0)
    layout = [("a", 500, "uV"), ("slow", 50, "L"), ("b", 500, "mV"), ("c", 500, "uV")]
    signals = [EdfSignal(random.normal(size=rate), rate, label=name, physical_dimension=u) for name, rate, u in layout]
    Edf(signals, annotations=[EdfAnnotation(0.5, None, "cough")]).write(tmp_path / "x.edf")
    replay = network.sigloom("replay", "x.edf", "--name", "Bed", "--wait")
    replay.wait_for("Bed.markers")
    listing, wrong = network.sigloom("info", "lsl:", "--json"), network.sigloom("live", "g.yaml", "--in", "emg=lsl:Bed")
    listed = json.loads(listing.finish())["streams"]
    assert [(each["name"], each["rate"]) for each in listed] == [("Bed", 500), ("Bed.50Hz", 50), ("Bed.markers", None)]
    assert "Say which channel feeds 'emg'" in wrong.finish(2)
    network.python(PROGRAMS / "listener.py", "heard.json", "Bed", "Bed.50Hz", "Bed.markers").finish()
    replay.finish()
    fast, slow, markers = json.loads((tmp_path / "heard.json").read_text()).values()
    recording = sigloom.read(tmp_path / "x.edf")
    assert (fast["channels"], fast["units"]) == (["a", "b", "c"], ["uV", "mV", "uV"])
    np.testing.assert_array_equal(fast["values"], np.column_stack([recording[name].data for name in "abc"]))
    np.testing.assert_array_equal(np.ravel(slow["values"]), recording["slow"].data)
    np.testing.assert_allclose(np.subtract(fast["stamps"], slow["stamps"][0]), np.arange(500) / 500, atol=1e-6)
    assert (markers["values"], markers["stamps"]) == ([["cough"]], [pytest.approx(fast["stamps"][250], abs=1e-6)])


def test_a_name_that_is_published_twice_is_told_of_by_both(network, tmp_path):
    sigloom.write(sigloom.Signal(np.random.default_rng(0).normal(size=120_000), 1000, "uV"), tmp_path / "x.npz")
    live = network.sigloom("live", "g.yaml", "x.npz", "--publish")
    replay = network.sigloom("replay", "x.npz", "--name", "g.clean", "--wait")
    for program in (live, replay):
        program.wait_for("also publishes 'g.clean', so")
        assert program.printed.count("also publishes") == 1
