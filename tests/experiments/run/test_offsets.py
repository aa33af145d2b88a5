"""--offset and `align`: moving a second recording, and cutting to what both cover."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sigloom
from sigloom import InputError, Offset, Signal

GRAPH = """
inputs: {a: signal, b: signal, c: optional signal}
blocks:
  beside: {use: match_rate, in: [b, a], method: resample}
  gap: {use: formula, in: {a: a, b: beside}, expression: a - b}
outputs: {a: a, b: b, c: c, gap: gap}
"""


def wave(times):
    """The same never-repeating signal at any times."""
    random = np.random.default_rng(1)
    return np.sin(2 * np.pi * np.outer(times, random.uniform(0.2, 3, 30)) + random.uniform(0, 7, 30)).sum(axis=1)


def save(name, start, seconds, rate, clock=0.0):
    """A device that starts at `start`. Its channel `when` holds each sample's true time."""
    own = np.arange(round(seconds * rate)) / rate
    columns = {"time [s]": own + clock, "wave": wave(start + own), "when": start + own + 1e-4 * wave(own)}
    pd.DataFrame(columns).to_csv(name, index=False, float_format="%.5f")


@pytest.fixture
def run(sigloom_says):
    Path("g.yaml").write_text(GRAPH)
    save("first.csv", 0, 60, 200)

    def running(*words, status=0):
        inputs = ["--in", "a=wave", "--in", "b=second.csv:wave", "--in", "c=second.csv:when"]
        return sigloom_says("run", "g.yaml", "first.csv", *inputs, "--out", "out", *words, status=status)

    return running


def result(name, folder="out"):
    return pd.read_csv(f"{folder}/{name}.csv").to_numpy().T


def recorded(port, folder="out"):
    return json.loads(Path(folder, "run.json").read_text())["inputs"][port]


@pytest.mark.parametrize("how", ["given", "auto"])
@pytest.mark.parametrize(
    ("start", "covered", "lost"),
    [
        (12.5, (12.5, 60), "the first 12.5 s of the first recording; the last 2.5 s of second.csv"),
        (-8, (0, 42), "the last 18 s of the first recording; the first 8 s of second.csv"),
    ],
)
def test_a_second_file_moves_whole_into_the_first_ones_time(run, how, start, covered, lost):
    save("second.csv", start, 50, 50)
    printed = run("--offset", f"b={start if how == 'given' else how}")
    times, true_times = result("c")
    assert (times[0], times[-1] + 0.02) == pytest.approx(covered)
    assert true_times == pytest.approx(times, abs=0.002)
    assert result("a")[0][0] == covered[0]
    assert np.abs(result("gap")[1][200:-200]).max() < 0.05
    assert lost in printed
    assert "missing" not in printed
    assert "UNSURE" not in printed
    offset = recorded("c")["offset"]
    assert (offset["seconds"], offset["source"], offset["sure"]) == (pytest.approx(start, abs=0.003), how, True)
    assert "offset" not in recorded("a")


@pytest.mark.parametrize(("words", "covered"), [(["--from", 20, "--to", 30], (20, 30)), (["--from", -55], (12.5, 60))])
def test_a_range_is_of_the_first_recordings_time(run, words, covered):
    save("second.csv", 12.5, 70, 50)
    printed = run("--offset", "b=auto", *words)
    times, true_times = result("c")
    assert (times[0], times[-1] + 0.02) == pytest.approx(covered)
    assert true_times == pytest.approx(times, abs=0.002)
    assert ("Left out" in printed) == (covered != (20, 30))


def test_clocks_give_the_offset_and_are_mentioned_when_unheeded(run):
    save("first.csv", 0, 60, 200, clock=1.7e9 + 0.25)
    save("second.csv", 7.5, 50, 50, clock=1.7e9 + 7.75)
    assert "their clocks differ by 7.5 s" in run()
    assert "clocks" not in run("--offset", "b=0")
    assert "By the files' clocks, second.csv starts 7.500 s after" in run("--offset", "b=clock")
    times, true_times = result("c")
    assert true_times == pytest.approx(times, abs=0.002)


@pytest.mark.parametrize("choice", ["auto:wave", "auto:wave,wave"])
def test_auto_can_compare_channels_that_feed_nothing(sigloom_says, run, choice):
    save("second.csv", 7.5, 50, 50)
    inputs = ["--in", "a=when", "--in", "b=second.csv:when"]
    sigloom_says("run", "g.yaml", "first.csv", *inputs, "--offset", f"b={choice}", "--out", "out")
    assert recorded("b")["offset"]["seconds"] == pytest.approx(7.5, abs=0.003)


def test_with_no_main_file_the_one_without_an_offset_keeps_its_time(sigloom_says, run):
    save("second.csv", 7.5, 50, 50)
    inputs = ["--in", "a=second.csv:wave", "--in", "b=first.csv:wave"]
    sigloom_says("run", "g.yaml", *inputs, "--offset", "a=auto", "--from", 10, "--out", "out")
    times, values = result("a")
    assert times[0] == 10
    assert values == pytest.approx(wave(times), abs=0.001)


@pytest.mark.parametrize(
    ("offsets", "error"),
    [
        (["2.5"], "--offset PORT=2.5"),
        (["b=soon"], "'soon' is not an offset"),
        (["b=1s+90000ppm"], "at most 50,000 ppm"),
        (["bb=1"], "not a given input"),
        (["a=1"], "comes from the first recording"),
        (["b=1", "b=2"], "given twice"),
        (["b=1", "c=2"], "one offset"),
        (["b=61"], "second.csv covers 61 to 111 s"),
        (["b=-2h"], "don't overlap"),
        (["b=clock"], "first.csv has no start time"),
        (["b=auto:sync"], "no channel 'sync'"),
    ],
)
def test_faults_name_their_cause(run, offsets, error):
    save("second.csv", 0, 50, 50)
    assert error in run(*(word for each in offsets for word in ("--offset", each)), status=2)


@pytest.mark.slow
def test_a_batch_finds_each_recordings_own_offset(sigloom_says, run):
    for name, start in (("x", 5), ("y", -9)):
        save(f"{name}.csv", 0, 60, 200)
        save(f"{name}_other.csv", start, 50, 50)
    inputs = ["--in", "a=wave", "--in", "b={stem}_other.csv:wave"]
    sigloom_says("batch", "g.yaml", "x.csv", "y.csv", *inputs, "--offset", "b=auto", "--jobs", 1, "--out", "out")
    found = [recorded("b", file.parent)["offset"]["seconds"] for file in sorted(Path("out").glob("*/run.json"))]
    assert found == pytest.approx([5, -9], abs=0.003)


@pytest.mark.slow
def test_a_comparison_takes_an_offset(sigloom_says, run):
    save("second.csv", 7.5, 50, 50)
    inputs = ["--in", "a=wave", "--in", "b=second.csv:wave"]
    printed = sigloom_says("compare", "g.yaml", "first.csv", *inputs, "--offset", "b=auto", "--out", "out")
    assert "Results cover 7.5 to 57.5 s" in printed


def test_rows_move_with_their_ends(own_folder):
    Path("spans.csv").write_text("onset,offset\n1,2\n10,11.5\n")
    inputs = {"a": Signal(np.zeros(3000), 100), "spans": sigloom.read_events("spans.csv", table=True)}
    spans = sigloom.align(inputs, {"spans": -3})["spans"]
    assert (spans.columns["onset"].tolist(), spans.columns["offset"].tolist()) == ([7], [8.5])
    assert "1 row(s) of spans.csv lie before" in spans.warnings[0]


@pytest.mark.parametrize("text", ["-1.2345s+800ppm", "0:02.5 - 300 ppm"])
def test_drift_is_resampled_without_dulling_high_frequencies(text):
    def tone(times):
        return 1000 + np.sin(2 * np.pi * 390 * times)

    truth = Offset(-1.2345, 800e-6) if "+" in text else Offset(2.5, -300e-6)
    samples = tone(truth.seconds + (1 + truth.drift) * np.arange(60_000) / 1000)
    samples[30_000:30_100] = np.nan
    aligned = sigloom.align({"a": Signal(np.zeros(5000), 100), "b": Signal(samples, 1000)}, {"b": text})
    moved = aligned["b"]
    assert np.isnan(moved.data).sum() == pytest.approx(100, abs=1)
    assert (np.abs(moved.data - tone(moved.times)) > 0.001).sum() < 40  # those beside the gap and the start
    assert np.array_equal(np.concatenate(list(moved.chunks(777)))[:, 0], moved.data, equal_nan=True)
    assert np.array_equal(moved.between(40, 41).data, moved.data[(moved.times > 39.9995) & (moved.times < 40.9995)])


def test_python_aligns_ranges_and_keeps_their_times(own_folder):
    Path("g.yaml").write_text(GRAPH)
    save("first.csv", 0, 60, 200)
    save("second.csv", 12.5, 50, 50)
    first, second = sigloom.read("first.csv", start=5, end=40), sigloom.read("second.csv", start=2)
    inputs = sigloom.align({"a": first["wave"], "b": second["wave"], "c": second["when"]}, {"b": "auto"})
    outputs = sigloom.load("g.yaml").run(inputs)
    assert "Results cover 14.5 to 40 s" in " ".join(outputs.warnings)
    when = outputs["c"]
    assert (when.start, when.duration) == pytest.approx((14.5, 25.5))
    assert when.data == pytest.approx(when.times, abs=0.002)
    assert sigloom.find_offset(first["wave"], second["wave"]).seconds == pytest.approx(12.5, abs=0.003)
    with pytest.raises(InputError, match="would move every input"):
        sigloom.align({"b": second["wave"], "c": second["when"]}, {"b": 1})


@pytest.mark.parametrize(
    ("choice", "spoilt", "excluded"), [("auto:w", slice(1000, 4000), "a,10,40"), ("auto", slice(0), "b,0,57")]
)
def test_a_search_passes_over_the_first_files_excluded_spans_alone(sigloom_says, choice, spoilt, excluded):
    random, time = np.random.default_rng(1), np.arange(6000) / 100
    freqs, phases = random.uniform(0.2, 3, 30), random.uniform(0, 7, 30)
    first, second, artefact = (np.sin(2 * np.pi * np.outer(time + lag, freqs) + phases).sum(1) for lag in (0, 5, 17))
    first[spoilt] = 50 * artefact[spoilt]
    for name, values in (("1.csv", first), ("2.csv", second)):
        sigloom.write(sigloom.Signal(values[:, None], 100, "uV", ["w"]), name)
    Path("sum.yaml").write_text(
        "inputs: {a: signal, b: signal}\nblocks: {s: {use: summer, in: [a, b]}}\noutputs: {s: s}"
    )
    Path("fixes.csv").write_text(f"action,target,start,end\nexclude,{excluded}\n")
    words = ("--in", "a=w", "--in", "b=2.csv:w", "--offset", f"b={choice}", "--corrections", "fixes.csv")
    assert "starts 5.000 s after" in sigloom_says("run", "sum.yaml", "1.csv", *words)
