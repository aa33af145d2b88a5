import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers.cohorts import GRAPH, record, rerun, summary

import sigloom
from sigloom.experiments.batch import job


@pytest.mark.slow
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


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_a_joined_table_has_the_unit_of_most_recordings(batch, ending):
    record("data/a.csv", 1, "mV")
    assert "apart" not in batch("data", "--format", ending)
    read = getattr(pd, f"read_{ending}")
    joined = read(f"out/humps.{ending}")
    assert "size [mV]" not in joined
    own = [*1000 * read(f"out/a/humps.{ending}")["size [mV]"], *read(f"out/b/humps.{ending}")["size [uV]"]]
    np.testing.assert_allclose(joined["size [uV]"][:3], own, rtol=1e-12)


@pytest.mark.parametrize(("unit", "column"), [("mmHg", "size [mmHg]"), ("", "size")])
def test_units_that_do_not_convert_are_never_mixed_in_a_column(batch, unit, column):
    record("data/c.csv", 3, unit)
    assert "keeps 'size [uV]'" in batch("data")
    assert pd.read_csv("out/humps.csv")[["size [uV]", column]].count().tolist() == [3, 3]


@pytest.mark.slow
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


@pytest.mark.slow
def test_the_tables_of_an_earlier_batch_do_not_pass_for_this_ones(batch):
    batch("data")
    batch("data", "--in", "emg=nothing", status=1)
    assert not Path("out/humps.csv").exists()


@pytest.mark.slow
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


@pytest.mark.slow
def test_awkward_names(batch):
    Path("graph.yaml").write_text(GRAPH.replace("humps:", "summary:"))
    names = ["=1+1, µ.csv", "summary.csv.csv", "...csv", "[x].csv", "n" * 250 + ".csv"]
    for name in names:
        shutil.copy("data/a.csv", name)
    batch(*names)
    assert list(pd.read_csv("out/all_summary.csv")["file"]) == list(summary().index) == ["'=1+1, µ.csv", *names[1:]]


@pytest.mark.slow
def test_folders_patterns_and_lists_name_each_recording_once(batch):
    record("data/deep/w.hea", 1)
    Path("data/notes.pdf").write_text("no recording")
    Path("data/._a.csv").write_text("no recording")
    Path("list.txt").write_text("# mine\r\ndata/c.csv\r\n\r\ndata/deep/w.dat\r\n", "utf-16")
    said = batch("@list.txt", "data/**/b.*", "data", Path("data/a.csv").absolute())
    assert list(summary().index) == ["data/c.csv", "data/deep/w.hea", "data/b.csv", "data/a.csv"]
    assert "Passed over 1 file(s) ending in '.pdf'" in said


@pytest.mark.slow
@pytest.mark.parametrize("out", ["data", "data/out"])
def test_results_are_not_taken_for_recordings(batch, out):
    batch("data", out=out)
    batch("data", "data/**/*.csv", out=out)
    assert list(summary(out).index) == ["data/a.csv", "data/b.csv", "data/c.csv"]


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
def test_no_input_is_replaced(batch):
    record("data/summary.csv", 1)
    assert "would replace an input" in batch("data", out="data", status=2)
    Path("data/summary.csv").replace("data/humps.csv")
    batch("data", out="data")
    assert sigloom.read("data/humps.csv").channels == ["EMG"]
    assert len(pd.read_csv("data/all_humps.csv")) == 7


@pytest.mark.slow
def test_a_fault_in_a_block_fails_one_recording(batch, monkeypatch):
    real = job.run_to_folder
    monkeypatch.setattr(job, "run_to_folder", lambda *a, **k: 1 / 0 if a[2].name == "b" else real(*a, **k))
    assert "Unexpected ZeroDivisionError" in batch("data", status=1)
    assert list(summary()["status"]) == ["ok", "failed", "ok"]
