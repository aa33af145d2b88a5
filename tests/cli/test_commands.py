import hashlib
import json
import os
import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import simulation

import sigloom
from sigloom.runtime.contract.registry import registered_blocks


@pytest.fixture
def emg(tmp_path):
    """Also written as one.csv, with no time column, and as the column `left` of two.csv."""
    x = simulation(duration="15 s", rate="1 kHz")["emg"].data
    pd.DataFrame({"EMG 1": x}).to_csv(tmp_path / "one.csv", index=False)
    pd.DataFrame({"time": np.arange(len(x)) / 1000, "left": x, "right": -x}).to_csv(tmp_path / "two.csv", index=False)
    return sigloom.Signal(x, 1000)


@pytest.mark.slow
def test_run_writes_what_python_gives(sigloom_says, emg):
    edits = ("--set", "mains=60 Hz", "--order", "notch,subtract,gate")
    sigloom_says("run", "ecg_gating/fig3", "one.csv", "--rate", "1 kHz", *edits, "--out", "out")
    wanted = (
        sigloom.load("ecg_gating/fig3").set({"mains": "60 Hz"}).reorder(["notch", "subtract", "gate"]).run({"emg": emg})
    )
    assert {path.name for path in Path("out").iterdir()} == {
        *(f"{name}.csv" for name in wanted),
        "signals.png",
        "run.json",
    }
    np.testing.assert_allclose(pd.read_csv("out/clean.csv").iloc[:, 1], wanted["clean"].data, atol=1e-6)
    np.testing.assert_allclose(pd.read_csv("out/beats.csv").iloc[:, 0], wanted["beats"].times, atol=1e-6)
    record = json.loads(Path("out/run.json").read_text("utf-8"))
    assert record["inputs"]["emg"]["files"][0]["sha256"] == hashlib.sha256(Path("one.csv").read_bytes()).hexdigest()
    assert record["graph"]["blocks"]["notch"] == {
        "use": "notch",
        "in": {"signal": ["highpass.out"]},
        "params": {"phase": "causal", "freq": "60 Hz", "width": "2 Hz"},
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "columns"),
    [
        (["two.csv", "--in", "emg=right"], ["right"]),
        (["two.csv", "--in", "emg=right, left"], ["right", "left"]),
        (["two.csv", "--in", "emg=*"], ["left", "right"]),
        (["--in", "emg=two.csv:left"], ["left"]),
    ],
)
def test_choosing_channels(sigloom_says, emg, words, columns):
    Path("through.yaml").write_text("inputs: {emg: signal}\noutputs: {same: emg}\n")
    sigloom_says("run", "through.yaml", *words, "--out", "out")
    assert list(pd.read_csv("out/same.csv"))[1:] == columns


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run ecg_gating/fig33", "Did you mean 'ecg_gating/fig3'?"),
        ("run ecg_gating/fig3 nothing.csv", "nothing.csv"),
        ("run ecg_gating/fig3 one.csv", "--rate"),
        ("run ecg_gating/fig3 one.csv --rate 2", "rate of 2 Hz"),
        ("run ecg_gating/fig3 two.csv --in emg=left --rate 500", "500 Hz"),
        ("run ecg_gating/fig3 two.csv", "as in --in emg=left"),
        ("run ecg_gating/fig3 two.csv --in emg=lefft", "Did you mean 'left'?"),
        ("run ecg_gating/fig3 two.csv --in ecg=left", "Did you mean 'emg'?"),
        ("run ecg_gating/fig3 two.csv --in left", "as in --in emg=Bip2"),
        ("run ecg_gating/fig3 --in emg=left", "needs a recording"),
        ("run ecg_gating/fig3 --set mains=60", "Setting 'mains': "),
        ("run ecg_gating/fig3 --set mains=60 Hz", 'add quotes: "mains=60 Hz"'),
        ("run ecg_gating/fig3 --order gate,subtract,notch", "this order can't run"),
        ("run ecg_gating/fig3 --format xls", "csv"),
        ("run ecg_gating/fig3 --out one.csv", "a file has that name"),
        ("run ecg_gating/orderings", "sigloom compare"),
        ("run two.csv", "name the graph before it"),
        ("compare ecg_gating/fig3 --orders some", "'all'"),
        ("compare ecg_gating/fig3 ecg_gating/fig7", "To compare graphs, write an experiment"),
        ("draw ecg_gating/fig3 --drop noch", "Did you mean 'notch'?"),
        ("check ecg_gating/fig3 --rate 80", "block 'notch': 'freq' is 50 Hz, and must be below 40 Hz"),
        ("show noch", "Did you mean 'notch'?"),
    ],
)
def test_a_mistake_exits_with_2_and_leaves_nothing(sigloom_says, emg, words, message):
    assert message in sigloom_says(*words.split(), status=2)
    assert sorted(path.name for path in Path().iterdir()) == ["one.csv", "two.csv"]


def test_check_names_an_idle_block_even_with_nothing_to_plan_for(sigloom_says):
    Path("idle.yaml").write_text("inputs: {x: signal}\nblocks: {n: {use: notch, in: x, freq: 5 Hz}}\noutputs: {y: x}")
    assert "Nothing uses the block 'n'" in sigloom_says("check", "idle.yaml")


@pytest.mark.slow
def test_a_rate_goes_to_the_file_that_needs_it(sigloom_says, emg):
    Path("both.yaml").write_text("inputs: {a: signal, b: signal}\noutputs: {a: a, b: b}\n")
    sigloom_says("run", "both.yaml", "--in", "a=one.csv", "--in", "b=two.csv:left", "--rate", "250 Hz", "-o", "out")
    assert [sigloom.read(f"out/{name}.csv").describe()["channels"][0]["rate"] for name in "ab"] == [250, 1000]


@pytest.mark.slow
def test_an_input_is_never_overwritten(sigloom_says, emg):
    before = Path("two.csv").rename("clean.csv").read_bytes()
    assert "would replace an input" in sigloom_says(
        "run", "ecg_gating/fig3", "clean.csv", "--in", "emg=left", "-o", ".", status=2
    )
    assert Path("clean.csv").read_bytes() == before


@pytest.mark.slow
def test_leftovers_of_an_earlier_run_are_pointed_out(sigloom_says, emg):
    words = ("run", "ecg_gating/fig3", "two.csv", "--in", "emg=left", "--out", "out")
    sigloom_says(*words)
    assert "still holds 'beats.csv' and 'model.csv'" in sigloom_says(*words, "--drop", "subtract")


@pytest.mark.slow
def test_an_interrupted_run_leaves_the_earlier_results(sigloom_says, emg, monkeypatch):
    words = ("run", "ecg_gating/fig3", "two.csv", "--in", "emg=left", "--out", "out")
    sigloom_says(*words)
    before = {path: path.read_bytes() for path in Path("out").iterdir()}

    def interrupt(*args, **kwargs):
        raise KeyboardInterrupt

    monkeypatch.setattr("sigloom.experiments.run.single.render_plots", interrupt)
    sigloom_says(*words, "--drop", "notch", status=130)
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before


@pytest.mark.slow
def test_the_main_job_on_the_real_recording(sigloom_says, data):
    recording = data / "resp_emg" / "resurf_dash_EMG.Poly5"
    assert "hum_free" in sigloom_says("compare", "ecg_gating/orderings", recording, "--in", "emg=Bip2", "--out", "out")
    values = pd.read_csv("out/metrics.csv").set_index(["metric", "variant"]).value
    assert values["kept"].between(70, 85).all()
    assert values["model_ringing", "fig7"] > values["model_ringing", "fig5"] + 3
    assert "Bip2 of resurf_dash_EMG.Poly5" in Path("out/report.html").read_text("utf-8")


@pytest.mark.slow
def test_check_list_show_and_info(sigloom_says, emg):
    assert "mask, 1000 Hz" in sigloom_says("check", "ecg_gating/fig3", "two.csv", "--in", "emg=left")
    assert "in all 4 cases" in sigloom_says("check", "ecg_gating/orderings")
    listed = {line.split()[0] for line in sigloom_says("list").splitlines() if line}
    assert {"ecg_gating/fig3", "ecg_gating/orderings", "notch", "gate", "summer", "model_subtraction"} <= listed
    assert "between its −3 dB points" in sigloom_says("show", "notch")
    assert "through: [subtract, notch, gate]" in sigloom_says("show", "ecg_gating/fig3")
    assert all("Outputs:" in sigloom_says("show", name) for name in list(registered_blocks()))
    assert "15,000" in sigloom_says("info", "two.csv")
    assert [each["rate"] for each in json.loads(sigloom_says("info", "two.csv", "--json"))["channels"]] == [1000, 1000]


@pytest.mark.slow
def test_help_needs_no_numerics():
    script = "import sys, sigloom.cli; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-P", "-c", script], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {"numpy", "pydantic", "rich"} & set(loaded)


@pytest.mark.slow
def test_a_run_loads_none_of_the_slow_libraries_before_it_needs_them():
    script = "import sys, sigloom.blocks; from sigloom.experiments.run import binding, single; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-P", "-c", script], text=True).split()
    assert not {"scipy.signal", "scipy.stats", "pandas", "matplotlib", "numba"} & set(loaded)


@pytest.mark.slow
def test_a_terminal_shows_progress(tmp_path):
    ours, theirs = pytest.importorskip(
        "pty", reason="this system has no pseudo-terminals", exc_type=ImportError
    ).openpty()
    words = [sys.executable, "-m", "sigloom", "run", "simulated_parasternal_emg", "--set", "duration=5 s"]
    with subprocess.Popen(
        words, cwd=tmp_path, stderr=theirs, stdout=subprocess.DEVNULL, env={**os.environ, "TERM": "xterm"}
    ):
        os.close(theirs)
        shown = b""
        while b"Note:" not in shown:
            shown += os.read(ours, 4096)
    os.close(ours)
    assert b"100%" in shown


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Windows ends a process without telling it")
def test_a_job_that_is_stopped_leaves_no_partial_files(tmp_path):
    words = [sys.executable, "-m", "sigloom", "run", "simulated_parasternal_emg", "--set", "duration=60 min"]
    with subprocess.Popen([*words, "--out", "out"], cwd=tmp_path, stderr=subprocess.PIPE) as job:
        while job.poll() is None and not any(tmp_path.glob("out/*/*")):
            time.sleep(0.05)
        job.terminate()
        assert b"Traceback" not in job.communicate()[1]
    assert job.returncode == 130
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_probes_plots_and_the_profile(sigloom_says, emg):
    options = ("--probe", "gate.level,notch", "--plots", "svg", "--profile", "--out", "out")
    printed = sigloom_says("run", "ecg_gating/fig3", "one.csv", "--rate", "1 kHz", *options)
    level = sigloom.load("ecg_gating/fig3").probe("gate.level").run({"emg": emg})["gate.level"]
    np.testing.assert_allclose(pd.read_csv("out/gate_level.csv").iloc[:, 1], level.data, rtol=1e-6)
    assert {"notch.csv", "signals.svg"} < {path.name for path in Path("out").iterdir()}
    shares = [float(line.split()[-1]) for line in printed.splitlines() if re.fullmatch(r"\S+ +[\d.]+ +[\d.]+", line)]
    assert sum(shares) == pytest.approx(100, abs=1)


def test_check_says_whether_a_graph_can_run_live(sigloom_says):
    assert "can run live, at most 0 s behind" in sigloom_says("check", "parts/lms")
    assert "can't run live, because block 'mix' needs the whole input" in sigloom_says("check", "recipes/mix_ecg")


@pytest.mark.parametrize("name", ["siesc/fig4", "ecg_gating/fig8"])
def test_check_leaves_out_the_simulators_latency(name, sigloom_says):
    slowest = max(sigloom.load(name).stream("2 kHz").latency.values())
    assert f"can run live, at most {slowest:.3g} s behind" in sigloom_says("check", name)


def test_check_gives_a_long_latency_in_minutes(sigloom_says):
    assert "at most 57 min behind" in sigloom_says("check", "recipes/contractions")
