"""A run on a range, against the same run on the whole recording, or against closed forms."""

import json
from fractions import Fraction

import numpy as np
import pandas as pd
import pyedflib
import pytest
import scipy.signal
from helpers import graph_of, noise, rms, run_block
from helpers.file_bytes import edf_bytes

import sigloom
from sigloom import Events, InputError, Signal
from sigloom.formats.contents import ChannelGroup
from sigloom.runtime.data.ranges import seconds_in

RATE = 200
FILTERS = """
inputs: {x: signal}
blocks:
  slow:  {use: highpass, cutoff: 0.05 Hz, order: 2}
  zero:  {use: lowpass, cutoff: 10 Hz, phase: zero}
  level: {use: moving_rms, window: 3 s}
  down:  {use: resample, in: chain, rate: 4 Hz}
  mean:  {use: statistic, in: chain, measure: mean}
chain: {from: x, through: [slow, zero, level]}
outputs: {level: chain, down: down, mean: mean}
"""
BURSTS = """
inputs: {x: signal}
blocks:
  above:  {use: comparator, in: x, level: 0.5}
  spans:  {use: spans, in: above}
  middle: {use: add_column, in: spans, name: middle, expression: (onset + offset) / 2}
  sized:  {use: measure_spans, in: [middle, x], measures: [max]}
  count:  {use: statistic, in: sized, column: max, measure: count}
outputs: {bursts: sized, count: count}
"""


def long_noise():
    return Signal(noise(900 * RATE), RATE, "uV")


def bursts():
    """A burst of 4 s starts at each multiple of 10 s, and is as high as that time."""
    times = np.arange(600 * RATE) / RATE
    return Signal(np.where(times % 10 < 4, times // 10 * 10, 0), RATE)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("90", 90), ("1.5min", 90), ("2 h", 7200), ("1:30", 90), ("1:30:00.5", 5400.5), ("-10min", -600), ("250ms", 0.25)],
)
def test_times_as_users_write_them(text, seconds):
    assert seconds_in(text) == seconds


@pytest.mark.parametrize("time", ["", "soon", "1,5", "5 samples", "1:75", "5 Hz", "--5", "nan", np.inf, True, None])
def test_what_is_no_time_is_refused(time):
    with pytest.raises(InputError, match="is not a time"):
        seconds_in(time)


def test_between_keeps_the_samples_times():
    ramp = Signal(np.arange(1000.0), 10, start=5)
    part = ramp.between(15, "-1 min")
    assert np.array_equal(part.data, np.arange(100, 400))
    assert np.allclose(part.times, 5 + part.data / 10)
    assert np.array_equal(part.between(20, 21).data, np.arange(150, 160))


@pytest.mark.parametrize(
    ("edges", "cause"),
    [
        ((100, None), "starts at 100 s"),
        ((5, 3), "no time from 5 to 3 s"),
        ((1, 1.01), "no sample"),
        ((0, 0), "ends at"),
    ],
)
def test_an_empty_range_is_refused(edges, cause):
    with pytest.raises(InputError, match=cause):
        Signal(np.zeros(1000), 10).between(*edges)


@pytest.mark.parametrize(("start", "end"), [(400, 460), (0, 30), (20.25, 31), (850, 900)])
@pytest.mark.parametrize("chunk", [None, 777])
def test_filters_have_settled_at_both_ends(start, end, chunk):
    graph, signal = graph_of(FILTERS), long_noise()
    whole, part = graph.run({"x": signal}), graph.run({"x": signal.between(start, end)}, chunk=chunk)
    for name, rate in (("level", RATE), ("down", 4)):
        assert part[name].start == start
        assert np.allclose(part[name].data, whole[name].data[round(start * rate) : end * rate], rtol=1e-7, atol=0)
    assert float(part["mean"]) == pytest.approx(part["level"].data.mean(), rel=1e-12)
    assert part.warnings == []


def test_a_rate_that_is_no_whole_number():
    signal = Signal(noise(600_000), Fraction(58000, 27))
    part = signal.between(200, 210)
    found = run_block("highpass", {"signal": part}, cutoff="20 Hz", order=4)["out"]
    sos = scipy.signal.butter(4, 20, "high", fs=58000 / 27, output="sos")
    first = round(200 * 58000 / 27)
    assert np.allclose(found.data, scipy.signal.sosfilt(sos, signal.data)[first : first + len(part)])


@pytest.mark.parametrize("chunk", [None, 101])
def test_each_row_is_whole_in_the_range_of_its_onset(chunk):
    graph = graph_of(BURSTS)
    results = [graph.run({"x": bursts().between(*edges)}, chunk=chunk) for edges in ((302, 331), (331, 360))]
    assert [float(result["count"]) for result in results] == [3, 2]
    table = pd.concat(result["bursts"] for result in results)
    onsets = np.arange(310, 360, 10)
    assert table[["onset", "middle", "offset", "max"]].to_numpy().tolist() == (onsets[:, None] + [0, 2, 4, 0]).tolist()


def test_times_in_a_graph_are_the_recordings():
    ramp = Signal(np.arange(600 * RATE) / RATE, RATE).between(300, 360)
    assert float(run_block("statistic", {"signal": ramp}, measure="min", **{"from": "310 s"})["value"]) == 310
    assert float(run_block("statistic", {"signal": ramp}, measure="time_of_min")["value"]) == 300
    cropped = run_block("crop", {"signal": ramp}, **{"from": "310 s", "to": "-20 s"})
    assert (np.nanmin(cropped["out"].data), np.nanmax(cropped["out"].data)) == (310, 340 - 1 / RATE)
    assert cropped.warnings == []
    [warning] = run_block("statistic", {"signal": ramp}, measure="mean", to="10 s").warnings
    assert "from 300 to 360 s, so nothing is in the range" in warning


def test_windows_and_totals_start_with_the_range():
    ones = Signal(np.ones(600 * RATE), RATE).between(301, 361)
    assert run_block("windows", {"signal": ones}, length="25 s")["spans"]["onset"].tolist() == [301, 326]
    assert run_block("integral", {"signal": ones})["out"].data[-1] == pytest.approx(60)


@pytest.mark.parametrize("rate", [RATE, 1000])
def test_given_events_are_in_the_recordings_time_and_have_history(rate):
    graph = graph_of("""
        inputs: {x: signal, marks: events}
        blocks: {timed: {use: intervals, in: [marks, x]}}
        outputs: {timed: timed}
    """)
    times = np.cumsum(np.linspace(1, 2, 500))
    result = graph.run({"x": long_noise().between(400, 410), "marks": Events.at(times, rate)})
    inside = (times >= 400) & (times < 410)
    assert np.allclose(result["timed"]["time"], times[inside])
    assert np.allclose(result["timed"]["interval"], np.diff(times, prepend=0)[inside])
    assert result.warnings == []


def test_results_of_a_range_feed_another_run():
    first = graph_of(BURSTS.replace("count: count}", "x: x}")).run({"x": bursts().between(305, 345)})
    graph = graph_of("""
        inputs: {spans: table, x: signal}
        blocks: {measured: {use: measure_spans, in: [spans, x], measures: [mean]}}
        outputs: {measured: measured}
    """)
    table = graph.run({"spans": first["bursts"], "x": first["x"]})["measured"]
    assert table["mean"].tolist() == table["onset"].tolist() == [310, 320, 330, 340]


def test_warnings_are_of_the_range_and_in_the_recordings_time():
    data = long_noise().data
    data[390 * RATE : 391 * RATE] = data[420 * RATE : 422 * RATE] = np.nan
    data[440 * RATE : 443 * RATE] = 1
    warnings = run_block("blank_flat", {"signal": Signal(data, RATE).between(400, 460)}, shortest="1 s").warnings
    assert any("missing 400 samples, from 420 to 422 s" in text for text in warnings)
    assert any("first at 440 s" in text for text in warnings)
    assert not any("390" in text for text in warnings)


@pytest.fixture
def night(own_folder):
    """An EDF+ of 15 min, with EMG at 200 Hz, flow at 8 Hz and a mark each minute."""
    with pyedflib.EdfWriter("night.edf", 2) as file:
        limits = {"physical_min": -9, "physical_max": 9, "digital_min": -32768, "digital_max": 32767}
        channels = (("x", RATE), ("flow", 8))
        file.setSignalHeaders([{"label": name, "sample_frequency": rate, **limits} for name, rate in channels])
        file.writeSamples([noise(900 * rate) for _, rate in channels])
        for minute in range(15):
            file.writeAnnotation(60 * minute, -1, "mark")
    return "night.edf"


def test_reading_a_range(night):
    recording = sigloom.read(night, start="5 min", end=420)
    with pyedflib.EdfReader(night) as file:
        assert np.allclose(recording["x"].data, file.readSignal(0, 300 * RATE, 120 * RATE))
    assert recording["flow"].times[0] == 300
    assert recording.annotations.times.tolist() == [300, 360]
    assert [channel["seconds"] for channel in recording.describe()["channels"]] == [120, 120]
    assert "lasts only 900 s" in sigloom.read(night, end="1 h").warnings[0]


def test_only_the_range_and_its_history_are_read(night, monkeypatch):
    lengths, pieces = [], ChannelGroup.pieces

    def counted(group, columns):
        lengths.append(float(len(group) / group.rate))
        return pieces(group, columns)

    signal = sigloom.read(night, start=400, end=410)["x"]
    monkeypatch.setattr(ChannelGroup, "pieces", counted)
    run_block("highpass", {"signal": signal}, cutoff="20 Hz")
    run_block("rectify", {"signal": signal})
    assert lengths == [70, 10]


def test_the_command_line(night, sigloom_says, tmp_path):
    (tmp_path / "g.yaml").write_text(FILTERS)
    sigloom_says("run", "g.yaml", night, "--from", "6:40", "--to", "-440")
    level = pd.read_csv("out/g-night/level.csv")
    whole = graph_of(FILTERS).run({"x": sigloom.read(night)["x"]})["level"]
    assert np.allclose(level.to_numpy().T, [each[400 * RATE : 460 * RATE] for each in (whole.times, whole.data)])
    record = json.loads((tmp_path / "out/g-night/run.json").read_text())["inputs"]["x"]
    assert record["range"] == [400, 460]
    assert 0 < record["read"][0] < 400 < 460 < record["read"][1] < 900
    assert "out/g-night is taken" in sigloom_says("run", "g.yaml", night, "--to", "1min").replace("\\", "/")
    assert "400 to 900 s" in sigloom_says("info", night, "--from", "400")
    assert "starts at 3600 s" in sigloom_says("run", "g.yaml", night, "--from", "1h", status=2)
    assert "none was given" in sigloom_says("run", "ecg_gating/fig3", "--from", "1", status=2)


def test_signals_of_two_rates_start_together_and_another_recording_stays_whole(night, sigloom_says, tmp_path):
    (tmp_path / "most.edf").write_bytes(edf_bytes([0, 1]))
    (tmp_path / "g.yaml").write_text("""
        inputs: {x: signal, flow: signal, most: signal}
        blocks:
          fast:  {use: match_rate, in: [flow, x]}
          count: {use: statistic, in: most, measure: count}
        outputs: {fast: fast, count: count}
    """)
    sigloom_says("run", "g.yaml", night, "--in", "most=most.edf:EMG", "--from", "400.0624", "--to", 410, "--out", "o")
    assert pd.read_csv("o/fast.csv").iloc[0, 0] == 400
    assert pd.read_csv("o/count.csv").iloc[0, 0] == len(sigloom.read("most.edf")["EMG"])


def test_a_list_of_events_alone(sigloom_says, tmp_path):
    (tmp_path / "beats.csv").write_text("time\n" + "\n".join(str(beat * 0.75) for beat in range(400)))
    (tmp_path / "g.yaml").write_text(
        "inputs: {beats: events}\nblocks: {i: {use: intervals, in: beats}}\noutputs: {i: i}"
    )
    sigloom_says("run", "g.yaml", "--in", "beats=beats.csv", "--from", 60, "--to", 63, "--out", "o")
    assert pd.read_csv("o/i.csv").iloc[:, 0].tolist() == [60, 60.75, 61.5, 62.25]


@pytest.mark.parametrize("ending", ["edf", "hea"])
def test_a_format_with_no_place_for_the_start_says_so(ending, tmp_path):
    [warning] = sigloom.write(long_noise().between(400, 410), tmp_path / f"part.{ending}")
    assert "400 s" in warning


@pytest.mark.slow
def test_a_recipe_on_a_real_recording(data):
    recording = sigloom.read(data / "ecg_annotated" / "106.hea")
    graph, lead = sigloom.load("recipes/heart_rate"), recording[recording.channels[0]]
    whole, part = (graph.run({"ecg": each})["intervals"] for each in (lead, lead.between("10 min", "12 min")))
    wanted = whole[whole["time"].between(600, 720)]
    assert np.allclose(part[["time", "interval"]], wanted[["time", "interval"]], rtol=0, atol=1e-6)


@pytest.mark.slow
def test_blocks_that_learn_do_as_well_on_a_range():
    made = sigloom.load("parts/simulated_parasternal_emg").set({"duration": "300 s"}).run()
    graph, truth = sigloom.load("recipes/remove_ecg"), made["truth.emg"].between(150, 160).data
    whole = graph.run({"emg": made["emg"]})["clean"].between(150, 160)
    part = graph.run({"emg": made["emg"].between(150, 160)})["clean"]
    assert rms(part.data - truth) < 1.05 * rms(whole.data - truth)
