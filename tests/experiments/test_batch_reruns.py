"""What a batch does again, and what it keeps from an earlier one."""

import hashlib
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import wfdb
from cohorts import GRAPH, record, rerun, results, summary

from sigloom.experiments.batch import receipts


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


def test_changed_annotations_run_it_again(batch):
    record("data/a_notes.hea", 1)
    for samples in ([10, 20], [10, 20, 30]):
        wfdb.wrann("a_notes", "atr", np.array(samples), ["N"] * len(samples), write_dir="data")
        batch("data/a.csv", "--in", "notes={stem}_notes.hea:annotations")
        assert list(summary()["notes count"]) == [str(len(samples))]
        files = json.loads(Path("out/a/run.json").read_text("utf-8"))["inputs"]["notes"]["files"]
        hashes = {Path(file["path"]).name: file["sha256"] for file in files}
        assert hashes["a_notes.atr"] == hashlib.sha256(Path("data/a_notes.atr").read_bytes()).hexdigest()
