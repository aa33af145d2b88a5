"""Batches in other processes, which are interrupted or killed."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from distributed import Client
from helpers.cohorts import record, results, summary

from sigloom.experiments.batch import job

pytestmark = pytest.mark.slow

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


def assert_same_batch(one, other):
    assert results(one) == results(other)
    pd.testing.assert_frame_equal(*(summary(out).drop(columns=["run time [s]", "reused"]) for out in (one, other)))


@pytest.mark.skipif(os.name != "posix", reason="sends Ctrl-C to a process group")
def test_a_second_batch_is_kept_out_and_ctrl_c_loses_no_finished_result(batch):
    Path("stuck.py").write_text(STUCK_ON_B)
    with subprocess.Popen(
        [sys.executable, "stuck.py", "batch", "graph.yaml", "data", "-j", "2", "--out", "out"],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits "ignore"
    ) as process:
        assert any(": ok." in line for line in process.stdout)
        assert "Another sigloom is writing to out" in batch("data", status=2)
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


def test_a_sheet_on_a_cluster_gives_the_serial_results(batch, client):
    Path("parts.csv").write_text("label,start,end\nrest,0,200\nload,200,900\n")
    Path("fixes.csv").write_text("action,target,start,end\nremove,humps,90,110\n")
    Path("study.csv").write_text(
        "file,subject,in.flow,set.again.factor,segments,corrections\n"
        "data/c.csv,p1,data/a.csv:EMG,2,parts.csv,\ndata/c.csv,p2,,,parts.csv,fixes.csv\n"
    )
    batch("--sheet", "study.csv", out="serial")
    batch("--sheet", "study.csv", how=("--scheduler", client.scheduler.address))
    assert pd.read_csv("out/tidy.csv")["humps_count"].tolist() == [1, 2, 0, 2]
    assert results("out") == results("serial")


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
