import hashlib
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import wfdb
from distributed import Client

import sigloom
from sigloom.experiments.batch import job, receipts

RATE = 1
# No filter, so that each worker process is spared the import of scipy.signal and numba.
GRAPH = """
inputs:
  emg: signal
  flow: optional signal
  notes: optional events
blocks:
  scaled: {use: gain, in: emg, factor: 1.1}
  again: {use: gain, in: scaled, factor: 3}
  detect: {use: detect_contractions, in: again}
outputs: {scaled: again, humps: detect, flow: flow, notes: notes}
"""
#: The command, but that one recording never ends. Its workers import this too.
STUCK_ON_B = """
import time
from sigloom.cli import main
from sigloom.experiments.batch.job import Job

real = Job.__call__
Job.__call__ = lambda job: time.sleep(600) if job.folder.name == "b" else real(job)
if __name__ == "__main__":
    main()
"""


def record(path, humps, unit="uV"):
    """15 minutes, with a hump at 100 s and every 180 s after."""
    time = np.arange(900 * RATE) / RATE
    level = 1 + sum((5 * np.exp(-(((time - 100 - 180 * each) / 25) ** 2)) for each in range(humps)), 0 * time)
    level += 0.01 * np.random.default_rng(humps).standard_normal(len(time))
    sigloom.write(sigloom.Signal(level, RATE, unit, ["EMG"]), path)


def summary(out="out"):
    return pd.read_csv(f"{out}/summary.csv", keep_default_na=False, dtype=str).set_index("file")


def rerun():
    return list(summary().query("reused == 'False'").index)


@pytest.fixture
def batch(sigloom_says):
    """Runs the command in a folder that holds the graph and data/a.csv, b.csv and c.csv, and gives what it printed."""
    Path("graph.yaml").write_text(GRAPH)
    for humps, name in enumerate("abc", 1):
        record(f"data/{name}.csv", humps)

    def run(*words, status=0, out="out", how=("--jobs", "1"), graph="graph.yaml"):
        return sigloom_says("batch", graph, *words, *how, "--out", out, status=status)

    return run


def results(out):
    """Every file, but for those that hold times of day or of running."""
    files = [path for path in Path(out).rglob("*") if path.is_file() and path.name not in (".done.json", "summary.csv")]
    return {path.relative_to(out): path.read_bytes() for path in files}


def assert_same_batch(one, other):
    assert results(one) == results(other)
    pd.testing.assert_frame_equal(*(summary(out).drop(columns=["run time [s]", "reused"]) for out in (one, other)))


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_tables_are_joined_across_the_cohort(batch, ending):
    record("data/0.csv", 0)
    assert "\n4 of 4 ok" in batch("data", "--format", ending)
    joined = getattr(pd, f"read_{ending}")(f"out/humps.{ending}")
    assert list(joined["file"]) == ["data/a.csv"] + ["data/b.csv"] * 2 + ["data/c.csv"] * 3
    np.testing.assert_allclose(joined["peak [s]"], [100, 100, 280, 100, 280, 460], atol=3)
    assert joined["complete"].dtype == bool
    assert list(summary()["humps count"]) == ["0", "1", "2", "3"]
    assert set(summary()["duration [s]"]) == {"900.0"}
    alone = sigloom.load("graph.yaml").run({"emg": sigloom.read("data/b.csv")["EMG"]})
    np.testing.assert_allclose(sigloom.read(f"out/b/scaled.{ending}")["EMG"].data, alone["scaled"].data, rtol=1e-12)


def test_units_that_differ_are_never_mixed_in_a_column(batch):
    record("data/c.csv", 3, "mV")
    assert "keeps 'size [uV]'" in batch("data")
    assert pd.read_csv("out/humps.csv")[["size [uV]", "size [mV]"]].count().tolist() == [3, 3]


def test_a_broken_file_fails_alone_and_is_tried_again(batch):
    Path("data/b.csv").write_text("")
    verdict = batch("data", "gone.edf", status=1).splitlines()[1]
    assert verdict.startswith("2 of 4 ok")
    assert verdict.endswith(f"2 failed. See {Path('out/summary.csv')}")
    assert list(summary()["status"]) == ["ok", "failed", "ok", "failed"]
    assert list(summary()["humps count"]) == ["1", "", "3", ""]
    assert "It is empty" in summary()["reason"]["data/b.csv"]
    assert "no such file" in summary()["reason"]["gone.edf"]
    assert not Path("out/b").exists()
    record("data/b.csv", 2)
    batch("data")
    assert rerun() == ["data/b.csv"]


def test_the_tables_of_an_earlier_batch_do_not_pass_for_this_ones(batch):
    batch("data")
    batch("data", "--in", "emg=nothing", status=1)
    assert not Path("out/humps.csv").exists()


def test_namesakes_stay_apart_and_keep_their_folders_as_the_cohort_grows(batch):
    names = ["p1/night/emg.csv", "p2/night/emg.csv", "x/rest.csv", "x/rest.parquet"]
    for humps, name in enumerate(names):
        record(name, humps)
    batch(*names, "data/a.csv")
    assert list(summary()["folder"]) == ["p1-night-emg", "p2-night-emg", "rest-csv", "rest-parquet", "a"]
    record("later/A.csv", 4)
    batch("later", *names, "data/a.csv")
    assert rerun() == ["later/A.csv"]
    assert [len(pd.read_csv(f"out/{folder}/humps.csv")) for folder in summary()["folder"]] == [4, 0, 1, 2, 3, 1]


def test_awkward_names(batch):
    Path("graph.yaml").write_text(GRAPH.replace("humps:", "summary:"))
    names = ["=1+1, µ.csv", "summary.csv.csv", "...csv", "[x].csv", "n" * 250 + ".csv"]
    for name in names:
        shutil.copy("data/a.csv", name)
    batch(*names)
    assert list(pd.read_csv("out/all_summary.csv")["file"]) == list(summary().index) == ["'=1+1, µ.csv", *names[1:]]


def test_a_rerun_does_only_what_has_changed(batch, monkeypatch):
    batch("data")
    first = results("out")
    assert "3 from earlier" in batch("data")
    shutil.copy("data/a.csv", "copy")
    Path("copy").replace("data/a.csv")
    batch("data")
    assert rerun() == []
    assert results("out") == first

    before, text = Path("data/b.csv").stat(), Path("data/b.csv").read_text()
    Path("data/b.csv").write_text(text.replace(",1.", ",2.", 1))
    os.utime("data/b.csv", ns=(before.st_atime_ns, before.st_mtime_ns))
    Path("out/c/scaled.csv").unlink()
    batch("data")
    assert rerun() == ["data/b.csv", "data/c.csv"]

    Path("graph.yaml").write_text(GRAPH.replace("1.1", "1.2"))
    batch("data")
    assert len(rerun()) == 3
    monkeypatch.setattr(receipts, "versions", lambda: {"sigloom": "99"})
    batch("data")
    assert len(rerun()) == 3


@pytest.mark.parametrize(
    "change", [("--set", "detect.threshold=3"), ("--drop", "again"), ("--format", "npz"), ("--in", "flow=EMG")]
)
def test_an_option_that_changes_the_results_runs_it_again(batch, change):
    batch("data/a.csv")
    batch("data/a.csv", *change)
    assert rerun() == ["data/a.csv"]
    batch("data/a.csv", *change)
    assert rerun() == []


def test_a_project_can_move(batch, monkeypatch):
    batch("data")
    for name in ("data", "out"):
        shutil.copytree(name, f"moved/{name}")
    monkeypatch.chdir("moved")
    batch("data", graph="../graph.yaml")
    assert rerun() == []


def test_folders_patterns_and_lists_name_each_recording_once(batch):
    record("data/deep/w.hea", 1)
    Path("data/notes.pdf").write_text("no recording")
    Path("data/._a.csv").write_text("no recording")
    Path("list.txt").write_text("# mine\r\ndata/c.csv\r\n\r\ndata/deep/w.dat\r\n", "utf-16")
    said = batch("@list.txt", "data/**/b.*", "data", Path("data/a.csv").absolute())
    assert list(summary().index) == ["data/c.csv", "data/deep/w.hea", "data/b.csv", "data/a.csv"]
    assert "Passed over 1 file(s) ending in '.pdf'" in said


@pytest.mark.parametrize("out", ["data", "data/out"])
def test_results_are_not_taken_for_recordings(batch, out):
    batch("data", out=out)
    batch("data", "data/**/*.csv", out=out)
    assert list(summary(out).index) == ["data/a.csv", "data/b.csv", "data/c.csv"]


@pytest.mark.parametrize(
    ("choice", "first", "second"),
    [
        ("{stem}_flow.csv:EMG", "{}.csv", "{}_flow.csv"),
        ("{stem/_EMG/_vent}.csv", "{}_EMG.csv", "{}_vent.csv"),
        ("{folder}/flow.csv:EMG", "{}/emg.csv", "{}/flow.csv"),
        ("../vent/{name}", "emg/{}.csv", "vent/{}.csv"),
    ],
)
def test_a_second_file_beside_each_recording(batch, choice, first, second):
    for name in "pqr":
        record(f"study/{first.format(name)}", 1)
    record(f"study/{second.format('p')}", 2)
    record(f"study/{second.format('q')}", 3)
    words = ("study/emg" if ".." in choice else "study", "--in", f"flow={choice}")
    batch(*words, status=1)
    assert list(summary()["status"]) == ["ok", "ok", "failed"]
    assert "r" + second.partition("{}")[2] + " to feed 'flow'" in summary()["reason"].iloc[2]
    assert pd.read_csv(f"out/{summary()['folder'].iloc[1]}/flow.csv").equals(pd.read_csv("data/c.csv"))
    record(f"study/{second.format('q')}", 4)
    batch(*words, status=1)
    assert list(summary()["reused"]) == ["True", "False", "False"]


def test_changed_annotations_run_it_again(batch):
    record("data/a_notes.hea", 1)
    for samples in ([10, 20], [10, 20, 30]):
        wfdb.wrann("a_notes", "atr", np.array(samples), ["N"] * len(samples), write_dir="data")
        batch("data/a.csv", "--in", "notes={stem}_notes.hea:annotations")
        assert list(summary()["notes count"]) == [str(len(samples))]
        files = json.loads(Path("out/a/run.json").read_text("utf-8"))["inputs"]["notes"]["files"]
        hashes = {Path(file["path"]).name: file["sha256"] for file in files}
        assert hashes["a_notes.atr"] == hashlib.sha256(Path("data/a_notes.atr").read_bytes()).hexdigest()


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (("data", "--in", "emgg=EMG"), "Did you mean 'emg'?"),
        (("data", "--in", "flow={steam}_flow.csv:F"), "Did you mean '{stem}'?"),
        (("data", "--format", "cvs"), "Can't write the format"),
        (("data", "--set", "detect.treshold=2"), "Did you mean"),
        (("data", "--rate", "4", "Hz"), "add quotes"),
        (("data", "--rate", "fast"), "fast"),
        (("data/*.edf",), "Found no recordings"),
        (("@nothing.txt",), "Can't read nothing.txt"),
    ],
)
def test_a_mistake_that_would_fail_them_all_is_refused_at_once(batch, words, said):
    assert said in batch(*words, status=2)
    assert not Path("out").exists()


def test_no_input_is_replaced(batch):
    record("data/summary.csv", 1)
    assert "would replace an input" in batch("data", out="data", status=2)
    Path("data/summary.csv").replace("data/humps.csv")
    batch("data", out="data")
    assert sigloom.read("data/humps.csv").channels == ["EMG"]
    assert len(pd.read_csv("data/all_humps.csv")) == 7


def test_a_fault_in_a_block_fails_one_recording(batch, monkeypatch):
    real = job.run_to_folder
    monkeypatch.setattr(job, "run_to_folder", lambda *a, **k: 1 / 0 if a[2].name == "b" else real(*a, **k))
    assert "Unexpected ZeroDivisionError" in batch("data", status=1)
    assert list(summary()["status"]) == ["ok", "failed", "ok"]


@pytest.mark.skipif(os.name != "posix", reason="sends Ctrl-C to a process group")
def test_ctrl_c_loses_no_finished_result(batch):
    Path("stuck.py").write_text(STUCK_ON_B)
    with subprocess.Popen(
        [sys.executable, "stuck.py", "batch", "graph.yaml", "data", "-j", "2", "--out", "out"],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits "ignore"
    ) as process:
        assert "ok" in process.stdout.readline()
        os.killpg(process.pid, signal.SIGINT)
        said = process.stdout.read()
    assert process.returncode == 130
    assert "Traceback" not in said
    assert said.endswith("not run. Repeat the command to go on.\n")
    finished = summary().query("status == 'ok'").index
    assert set(pd.read_csv("out/humps.csv")["file"]) == set(finished) <= {"data/a.csv", "data/c.csv"}
    batch("data")
    assert set(summary()["reused"][finished]) == {"True"}
    batch("data", out="serial")
    assert_same_batch("out", "serial")


@pytest.fixture(scope="module")
def cluster(local_cluster):
    """Shared, as a worker takes seconds to start."""
    with local_cluster(2) as started:
        yield started


@pytest.fixture
def client(cluster, batch, tmp_path):
    with Client(cluster, set_as_default=False) as connected:
        connected.wait_for_workers(2)
        connected.run(os.chdir, tmp_path / "data")  # workers seldom stand where the user does
        yield connected


def test_a_comparison_on_a_cluster_gives_the_serial_results(client, sigloom_says):
    words = ("compare", "graph.yaml", "data", "--sweep", "again.factor=1,2")
    words += ("--metric", "error={use: waveform_error, in: [again, emg]}")
    sigloom_says(*words, "--out", "serial")
    sigloom_says(*words, "--out", "spread", "--scheduler", client.scheduler.address)
    assert pd.read_csv("spread/differences.csv").pairs.tolist() == [3]
    for name in ("metrics.csv", "differences.csv"):
        assert Path("serial", name).read_bytes() == Path("spread", name).read_bytes()


def test_a_cluster_that_loses_a_worker_gives_what_a_serial_batch_gives(batch, client, tmp_path):
    def die_part_way():
        """In a worker: once the other has finished a recording, be killed in the middle of writing one."""
        import time

        real = job.run_to_folder

        def die(share):
            while not list(tmp_path.glob("out/*/.done.json")):
                time.sleep(0.01)
            (tmp_path / "killed").write_text(str(len(list(tmp_path.glob("out/*/.sigloom-*")))))
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))

        job.run_to_folder = lambda *a, **k: real(*a, **k, progress=die)

    for humps in range(3):
        record(f"data/more/{humps}.csv", humps)
    Path("data/broken.csv").write_text("")
    client.run(die_part_way, workers=[min(client.nthreads())])
    batch("data", "--in", "flow=data/a.csv:EMG", status=1, how=("--scheduler", client.scheduler.address))
    assert int(Path("killed").read_text()) >= 1
    batch("data", "--in", "flow=data/a.csv:EMG", status=1, out="serial")
    assert list(summary()["status"]).count("ok") == 6
    assert_same_batch("out", "serial")
