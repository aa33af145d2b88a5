"""Picking and saving the winner, from Python and the command line."""

from functools import partial
from pathlib import Path

import pandas as pd
import pytest
from helpers import noise

import sigloom

pytestmark = pytest.mark.slow

GRAPH = """
title: Mine
params: {mains: 50 Hz}
inputs: {hum: signal}
example: {use: mains_hum, rate: 500 Hz, duration: 4 s, freq: $mains}
blocks:
  scale: {use: scale.yaml, in: hum}
  again: {use: gain, in: scale, factor: 1}
outputs: {y: again}
metrics:
  error: {use: waveform_error, in: [y, hum]}
  left:  {use: residual_hum, in: y, freq: $mains}
"""
SCALE = "inputs: {x: signal}\nblocks: {gain: {use: gain, in: x, factor: 2}}\noutputs: {y: gain}\n"
OWN = "from sigloom.authoring import block\n\n@block\ndef triple(signal):\n    return 3 * signal\n"
TRIAL = """
title: Which is it?
graph: graph.yaml
variants: {double: {}, other: {replace: {scale: {use: other.yaml}}}}
sweep: {again.factor: 0.2 to 0.4 by 0.1}
"""


@pytest.fixture(autouse=True)
def files(own_folder):
    Path("mine").mkdir()
    for name, text in {"graph": GRAPH, "scale": SCALE, "other": SCALE.replace("2", "3"), "trial": TRIAL}.items():
        Path(f"mine/{name}.yaml").write_text(text)
    for seed in range(3):
        sigloom.write(sigloom.Signal(noise(2000, seed), 500, "uV"), f"data/{seed}.npz")


@pytest.fixture
def command(sigloom_says):
    return partial(sigloom_says, "compare", "mine/trial.yaml")


def test_the_saved_winner_gives_its_numbers_from_another_folder(command, monkeypatch):
    said = command("data", "--metric", "error", "--save-best", "far/away/best.yaml", "--out", "out")
    assert f"Wrote 'other, again.factor = 0.3' to {Path('far/away/best.yaml')}" in said
    assert "Chosen on all recordings but one" in said
    assert "Ranking by error" in Path("out/report.html").read_text("utf-8")
    table = pd.read_csv("out/metrics.csv")
    wanted = table.value[(table.variant == "other") & (table["again.factor"] == 0.3)]
    monkeypatch.chdir("far")
    assert sigloom.load("away/best.yaml").title == "Mine"
    again = sigloom.compare("away/best.yaml", recordings="../data", metrics="error")
    assert list(again.metrics.value) == pytest.approx(list(wanted))
    assert list(wanted) == pytest.approx([1] * 3)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        *((f"--metric error --save-best mine/{name}.yaml", "replace an input") for name in ("trial", "graph", "other")),
        ("--metric error --save-best link.yaml", "replace an input"),
        ("data --metric error --save-best data/0.npz", "End the file's name with '.yaml'"),
        ("--metric error --save-best data/0.npz/best.yaml", "Can't write to the folder"),
        ("--metric error --save-best folder.yaml", "a folder has that name"),
        ("--save-best best.yaml", "one of 'error' or 'left'"),
        ("--metric error,left --save-best best.yaml", "on one metric"),
        ("--metric error --better error=neither --save-best best.yaml", "--better error=lower"),
    ],
)
def test_what_would_stop_the_saving_is_found_before_the_work(command, monkeypatch, words, message):
    Path("folder.yaml").mkdir()
    Path("link.yaml").hardlink_to("mine/graph.yaml")
    monkeypatch.delattr("sigloom.experiments.compare.runner.run_cases")
    assert message in command(*words.split(), status=2)
    assert Path("mine/graph.yaml").read_text() == GRAPH


def test_a_file_that_was_there_is_kept(command, caplog):
    Path("best.yaml").write_text("title: My notes\n")
    command("--metric", "error", "--save-best", "best.yaml")
    assert "best.kept.yaml" in caplog.text
    assert Path("best.kept.yaml").read_text() == "title: My notes\n"


def test_python_gives_a_graph_that_never_replaces_the_comparisons_files():
    comparison = sigloom.compare("mine/trial.yaml")
    assert list(comparison.ranking("error").table.value) == pytest.approx([1, 4, 4, 16, 16, 36])
    best, signal = comparison.best("error"), sigloom.Signal(noise(9), 500)
    assert best.run({"hum": signal})["y"].data == pytest.approx(0.9 * signal.data)
    with pytest.raises(sigloom.OutputError, match="replace an input"):
        best.set({"mains": "60 Hz"}).save("mine/trial.yaml")
    for metric, message in ((None, "Name 'error' or 'left'"), ("eror", "Did you mean 'error'")):
        with pytest.raises(sigloom.InputError, match=message):
            comparison.ranking(metric)


@pytest.mark.parametrize("condition", [{"example.duration": ["3 s", "5 s"]}, {"mains": ["40 Hz", "60 Hz"]}])
def test_what_changes_the_simulation_is_not_chosen(condition):
    comparison = sigloom.compare("mine/graph.yaml", sweep={"again.factor": [1, 0.4], **condition}, metrics="error")
    assert list(comparison.ranking().table.index) == ["again.factor = 0.4", "again.factor = 1"]
    assert "none is chosen" in " ".join(str(comparison.ranking()).split())
    comparison.best().save("best.yaml")
    assert all(text in Path("best.yaml").read_text() for text in ("duration: 4 s", "mains: 50 Hz", "factor: 0.4"))


def test_what_changes_one_metric_is_a_choice_for_another():
    comparison = sigloom.compare("mine/graph.yaml", recordings="data", sweep={"mains": ["40 Hz", "60 Hz"]})
    assert (len(comparison.ranking("left").table), len(comparison.ranking("error").table)) == (1, 2)


def test_a_metric_with_no_direction_is_still_measured():
    peak = {"peak": lambda y: abs(y.data).max()}
    comparison = sigloom.compare("mine/trial.yaml", metrics=peak)
    assert any("doesn't say which way is better" in warning for warning in comparison.warnings)
    ranking = sigloom.compare("mine/trial.yaml", metrics=peak, better={"peak": "lower"}).ranking()
    assert ranking.winner == "double, again.factor = 0.2"
    assert "The winner ranks 6 of 6 on 'error'" in " ".join(str(ranking).split())


def test_workers_have_the_users_own_blocks(command):
    Path("own.py").write_text(OWN)
    Path("mine/other.yaml").write_text(SCALE.replace("use: gain", "use: triple").replace(", factor: 2", ""))
    said = command("data", "--blocks", "own.py", "--jobs", "2", "--metric", "error", "--save-best", "best.yaml")
    assert "'other, again.factor = 0.3' comes first, with 1.0 %" in said
