"""What a batch does again, and what it keeps from an earlier one."""

import hashlib
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import wfdb
from helpers.cohorts import GRAPH, record, rerun, results, summary

from sigloom.experiments.batch import receipts

pytestmark = pytest.mark.slow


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


def test_a_result_that_another_run_overwrote_is_not_reused(batch, sigloom_says):
    batch("data/a.csv", "--format", "npz")
    first, sizes = results("out"), {path: path.stat().st_size for path in Path("out/a").glob("scaled.*")}
    sigloom_says("run", "graph.yaml", "data/a.csv", "--format", "npz", "--set", "again.factor=4", "--out", "out/a")
    assert sizes == {path: path.stat().st_size for path in sizes}
    batch("data/a.csv", "--format", "npz")
    assert rerun() == ["data/a.csv"]
    assert results("out") == first


def test_a_result_that_was_edited_is_made_again_and_the_edit_is_kept(batch):
    batch("data")
    before = {name: Path(name).read_bytes() for name in ("out/b/humps.csv", "out/humps.csv")}
    for name, content in before.items():
        Path(name).write_bytes(content.replace(b"1", b"7"))
    Path("out/c/run.json").unlink()
    assert "kept as humps.kept.csv" in batch("data")
    assert rerun() == ["data/b.csv", "data/c.csv"]
    for name, content in before.items():
        assert Path(name).read_bytes() == content
        assert Path(name).with_name("humps.kept.csv").read_bytes() == content.replace(b"1", b"7")


def test_a_summary_of_the_users_own_is_refused_before_any_work(batch):
    Path("out").mkdir()
    Path("out/summary.csv").write_text("mine")
    assert "no record of writing it" in batch("data", status=2)
    assert {path.name: path.read_text() for path in Path("out").iterdir()} == {"summary.csv": "mine"}


def test_a_folder_of_the_first_release_is_taken_over(batch):
    batch("data")
    first = results("out")
    Path("out/.done.json").unlink()
    Path("out/quality.html").unlink()
    index = json.loads(Path("out/.batch.json").read_text())
    Path("out/.batch.json").write_text(json.dumps(index | {"tables": ["summary.csv", "humps.csv"]}))
    for folder in (Path("out", name) for name in "abc"):
        record, receipt = (json.loads((folder / name).read_text("utf-8")) for name in ("run.json", ".done.json"))
        del record["sha256"]
        (folder / "run.json").write_text(json.dumps(record))
        receipt["written"] = {name: (folder / name).stat().st_size for name in receipt["written"]}
        (folder / ".done.json").write_text(json.dumps(receipt))
    batch("data")
    assert len(rerun()) == 3
    assert results("out") == first


def test_graphs_of_one_name_have_default_folders_of_their_own(batch):
    Path("other").mkdir()
    Path("other/graph.yaml").write_text(GRAPH.replace("1.1", "1.2"))
    for _ in range(2):
        batch("data", out=None)
        assert "out/graph-batch-2" in batch("data", out=None, graph="other/graph.yaml").replace("\\", "/")
    assert rerun("out/graph-batch") == rerun("out/graph-batch-2") == []
