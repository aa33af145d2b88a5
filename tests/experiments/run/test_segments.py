"""Segments, on bursts whose times and sizes are known."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyedflib
import pytest
from helpers import graph_of
from helpers.marked import BURSTS, RATE, burst_graph, bursts, fixes, notes

import sigloom
from sigloom import InputError


def segments(*rows):
    return pd.DataFrame(rows, columns=["label", "start", "end"])


TWO = segments(("rest", 0, 30), ("load", 42, 70))
LABELS = ["rest"] * 3 + [""] + ["load"] * 3 + [""] * 3


def run(given, signal=None, **options):
    return burst_graph().run({"x": bursts() if signal is None else signal}, segments=given, **options)


def write_edf(path, annotations):
    with pyedflib.EdfWriter(str(path), 1) as file:
        file.setSignalHeader(0, pyedflib.highlevel.make_signal_header("x", "uV", RATE, -100, 100))
        file.writeSamples([np.array(bursts().data)])
        for annotation in annotations:
            file.writeAnnotation(*annotation)


@pytest.mark.parametrize("chunk", [None, 37])
def test_every_table_and_all_events_get_the_segment_in_which_each_row_starts(chunk):
    result = run(TWO, chunk=chunk)
    assert list(result["bursts"].segment) == list(result["intervals"].segment) == LABELS
    assert list(result["starts"].columns["segment"]) == LABELS
    assert notes(result) == []


def test_a_summary_has_the_count_and_the_measures_of_each_segment():
    summary = run(TWO)["bursts_by_segment"].set_index("segment")
    wanted = {
        "count": [3, 3],
        "mean_mean": [15, 55],
        "mean_median": [15, 55],
        "mean_sd": [10, 10],
        "complete_share": [1, 1],
    }
    assert {name: list(summary[name]) for name in wanted} == wanted
    assert list(summary.index) == ["rest", "load"]
    assert "onset_mean" not in summary


def test_segments_may_overlap_repeat_and_be_empty():
    result = run(segments(("a", 0, 20), ("b", 10, 30), ("a", 50, 60), ("none", 60, 64)))
    assert list(result["bursts"].segment[:6]) == ["a", "a + b", "b", "", "", "a"]
    summary = result["bursts_by_segment"]
    assert list(summary["count"]) == [3, 2, 0]
    np.testing.assert_allclose(summary.mean_mean, [25, 20, np.nan])


def test_a_row_on_a_boundary_belongs_to_the_later_segment():
    assert list(run(segments(("a", 0, 15), ("b", 15, 25)))["bursts"].segment[:3]) == ["a", "b", ""]


def test_each_channel_is_summed_up_apart():
    result = run(TWO, bursts(channels=["left", "right"]), corrections=fixes(("remove", "bursts", 6, None, "right")))
    assert result["bursts_by_segment"][["segment", "channel", "count"]].to_numpy().tolist() == [
        ["rest", "left", 3],
        ["rest", "right", 2],
        ["load", "left", 3],
        ["load", "right", 3],
    ]


def test_a_range_keeps_the_recordings_times_and_says_what_it_misses():
    result = run(TWO, bursts().between(50, 90))
    assert list(result["bursts"].segment) == ["load", "load", "", ""]
    assert list(result["bursts_by_segment"].segment) == ["load"]
    assert "none of the segment 'rest'" in notes(result)[0]
    assert "part of the segment 'load'" in notes(result)[1]


@pytest.mark.parametrize(
    "text",
    [
        "label,start,end\nrest,0,30\nload,42,70\n",
        "\ufeffSubject 4\r\n\r\nCondition;Start [s];Stop [s]\r\nrest;0;30,0\r\n;;\r\nload;41,5;70\r\n",
        "onset\tduration\tlabel\n0\t30\trest\n42\t28\tload\n",
        "label,start (min),end (min)\nrest,0,0.5\n# a pause\nload,0.7,1:10\n",
    ],
)
def test_files_as_people_write_them(tmp_path, text):
    (tmp_path / "s.csv").write_bytes(text.encode())
    assert list(run(tmp_path / "s.csv")["bursts"].segment) == LABELS


def test_without_ends_each_segment_lasts_until_the_next():
    result = run(TWO.drop(columns="end"))
    assert list(result["bursts"].segment) == ["rest"] * 4 + ["load"] * 6
    assert "lasts until the next" in notes(result)[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("label,start,end\nrest,30,20\n", "Line 2 of s.csv ends at 20 s, before it starts at 30 s"),
        ("label,start,end\nrest,0,5\n,5,9\n", "Line 3 of s.csv has no 'label'"),
        ("label,start,end\nrest,soon,5\n", "Line 2 of s.csv, in 'start', has 'soon'"),
        ("label,start,end\nrest,-4,5\n", "has '-4'"),
        ('label,start,end\nrest,0,"1,200"\n', "decimals or thousands"),
        ("label,start,end\nrest, eyes shut,0,5\n", "more cells than there are headings"),
        ("label,start,end\n", "no segments in s.csv"),
        ("rest,0,5\n", "has the headings"),
    ],
)
def test_faults_name_their_line(tmp_path, text, message):
    (tmp_path / "s.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        run(tmp_path / "s.csv")


def test_annotations_with_durations_are_segments(tmp_path):
    write_edf(tmp_path / "r.edf", [(0, 30, "rest"), (33, -1, "cough"), (42, 28, "load")])
    result = run("annotations", sigloom.read(tmp_path / "r.edf")["x"])
    assert list(result["bursts"].segment) == LABELS
    assert any("no segments: 'cough'" in each for each in notes(result))


def test_annotations_without_durations_last_until_the_next(tmp_path):
    write_edf(tmp_path / "r.edf", [(10, -1, "rest"), (42, -1, "load")])
    result = run("annotations", sigloom.read(tmp_path / "r.edf")["x"].between(20, 60))
    assert list(result["bursts"].segment) == ["rest", "rest", "load", "load"]


def test_annotations_must_exist(tmp_path):
    write_edf(tmp_path / "r.edf", [])
    with pytest.raises(InputError, match="no annotations"):
        run("annotations", sigloom.read(tmp_path / "r.edf")["x"])
    with pytest.raises(InputError, match="need a recording's file"):
        run("annotations")


def test_segments_that_can_change_nothing_are_reported():
    graph = graph_of("inputs: {x: signal}\nblocks: {y: {use: rectify, in: x}}\noutputs: {y: y}")
    assert "change nothing" in graph.run({"x": bursts()}, segments=TWO).warnings[0]


def test_the_command_writes_summaries_and_records_the_file(sigloom_says):
    Path("g.yaml").write_text(BURSTS)
    write_edf("r.edf", [])
    segments(("=rest, calm", 0, 30), ("load", 42, 70)).to_csv("s.csv", index=False)
    sigloom_says("run", "g.yaml", "r.edf", "--segments", "s.csv", "--out", "out")
    summary = pd.read_csv("out/bursts_by_segment.csv")
    assert list(summary.segment) == ["'=rest, calm", "load"]  # a spreadsheet must not take it for a formula
    np.testing.assert_allclose(summary["mean_mean [uV]"], [15, 55], atol=0.01)
    assert list(pd.read_csv("out/starts.csv").segment[4:7]) == ["load"] * 3
    record = json.loads(Path("out/run.json").read_text())
    assert record["segments"]["sha256"] == hashlib.sha256(Path("s.csv").read_bytes()).hexdigest()
    assert "bursts_by_segment.csv" in sigloom_says("run", "g.yaml", "r.edf", "--out", "out")  # as left over
    assert "segment" not in pd.read_csv("out/bursts.csv")


def test_a_numbered_label_is_no_comment(tmp_path):
    (tmp_path / "parts.csv").write_text("label,start,finish\n#1,0:00,0:20\n# loaded,20,50\n#2,50,100\n")
    summary = burst_graph().run({"x": bursts()}, segments=tmp_path / "parts.csv")["bursts_by_segment"]
    assert summary[["segment", "count"]].to_numpy().tolist() == [["#1", 2], ["#2", 5]]


def test_columns_that_only_resemble_known_ones_are_ignored(tmp_path):
    (tmp_path / "parts.csv").write_text("label,start,end,saturation,tag,change\nrest,0,20,97,a,no\n")
    summary = burst_graph().run({"x": bursts()}, segments=tmp_path / "parts.csv")["bursts_by_segment"]
    assert summary["count"].tolist() == [2]
