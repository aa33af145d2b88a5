from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sigloom
from sigloom.experiments.batch.channels import Channels, common_names

RATE = 10
GRAPH = """
inputs: {emg: signal, flow: optional signal}
blocks:
  high: {use: comparator, in: emg, level: 1 uV}
  spans: {use: spans, in: high}
  bursts: {use: measure_spans, in: [spans, emg], measures: [max]}
  inward: {use: comparator, in: flow, level: 0.5}
  cycles: {use: spans, in: inward}
  error: {use: waveform_error, in: [louder, emg]}
  louder: {use: gain, in: emg, factor: 1.5}
outputs: {bursts: bursts, cycles: cycles, error: error}
"""
HEIGHT = "bursts_max_mean [uV]"


def pulses(heights):
    """A pulse of 2 s at 4 s, and every 10 s after."""
    return np.concatenate([np.repeat([0, 0, height, 0, 0], 2 * RATE) for height in heights]).astype(float)


def record(path, unit="uV", **channels):
    data = np.column_stack([pulses(heights) for heights in channels.values()]) / (1000 if unit == "mV" else 1)
    sigloom.write(sigloom.Signal(data, RATE, unit, list(channels)), path)


@pytest.fixture
def tidy(sigloom_says):
    Path("graph.yaml").write_text(GRAPH)

    def run(sheet, *words):
        Path("study.csv").write_text(sheet)
        said = sigloom_says("batch", "graph.yaml", "--sheet", "study.csv", "--jobs", "1", "--out", "out", *words)
        table = pd.read_csv("out/tidy.csv").set_index(["subject", "condition", "channel"])
        table.attrs["said"] = said
        return table

    return run


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_subjects_with_other_names_orders_and_units_share_their_rows_and_columns(tidy, ending):
    record("a.csv", Bip2=[10, 20, 30, 50], Bip3=[2, 4, 6, 8])
    record("b.csv", "mV", para=[3, 5, 7, 0], di=[11, 13, 40, 60])
    Path("parts.csv").write_text("label,start,end\nrest,0,20\nPEEP 5 + PS 10,20,40\n")
    table = tidy(
        "file,subject,age,in.emg,channel,segments\n"
        'a.csv,p1,61,"Bip2,Bip3","diaphragm, parasternal",parts.csv\n'
        'b.csv,p2,47,"para,di","parasternal, diaphragm",parts.csv\n',
        *("--format", ending),
    )
    expected = {
        ("p1", "rest", "diaphragm"): 15,
        ("p1", "rest", "parasternal"): 3,
        ("p1", "PEEP 5 + PS 10", "diaphragm"): 40,
        ("p1", "PEEP 5 + PS 10", "parasternal"): 7,
        ("p2", "rest", "parasternal"): 4,
        ("p2", "rest", "diaphragm"): 12,
        ("p2", "PEEP 5 + PS 10", "parasternal"): 7,
        ("p2", "PEEP 5 + PS 10", "diaphragm"): 50,
    }
    assert table[HEIGHT].to_dict() == pytest.approx(expected)
    assert table["bursts_count"].tolist() == [2, 2, 2, 2, 2, 2, 1, 2]
    assert table["age"].tolist() == [61] * 4 + [47] * 4
    assert table["recorded_as"].tolist() == ["Bip2", "Bip3"] * 2 + ["para", "di"] * 2
    np.testing.assert_allclose(table["error_overall [%]"], 25)  # of the power
    assert "Note" not in table.attrs["said"]
    by_segment = pd.read_csv("out/bursts_by_segment.csv").loc[:, "count":].add_prefix("bursts_")
    np.testing.assert_allclose(table[by_segment.columns], by_segment, atol=1e-9)


def test_recordings_are_pooled_only_where_the_sheet_says_the_same_of_them(tidy):
    for name, heights in {"a": [10], "b": [20, 30, 100], "c": [5], "d": [0]}.items():
        record(f"{name}.csv", **{name.upper(): heights})
    table = tidy("file,subject,condition,visit\na.csv,p1,rest,1\nb.csv,p1,rest,1\nc.csv,p1,rest,2\nd.csv,p1,load,1\n")
    assert table.index.tolist() == [("p1", "rest", "emg"), ("p1", "rest", "emg"), ("p1", "load", "emg")]
    assert table["file"].tolist() == ["a.csv | b.csv", "c.csv", "d.csv"]
    assert table["bursts_count"].tolist() == [4, 1, 0]
    np.testing.assert_allclose(table[[HEIGHT, "bursts_max_median [uV]"]], [[40, 25], [5, 5], [np.nan, np.nan]])
    assert table["bursts_max_sd [uV]"].iloc[0] == pytest.approx(np.std([10, 20, 30, 100], ddof=1))
    np.testing.assert_allclose(table["error [%]"].iloc[:2], 25)  # of the power


def test_an_output_of_one_channel_stands_beside_each_muscle_and_an_absent_one_is_empty(tidy):
    record("a.csv", left=[2, 4], right=[6, 8])
    record("vent.csv", "", F=[1, 0])
    record("b.csv", right=[6])
    table = tidy("file,subject,in.emg,in.flow\na.csv,p1,*,vent.csv:F\nb.csv,p1,right,\n")
    assert table.index.tolist() == [("p1", "all", "left"), ("p1", "all", "right")]
    assert table[["cycles_count", "bursts_count"]].to_numpy().tolist() == [[1, 2], [1, 3]]
    table = tidy("file,subject,in.emg,in.flow\na.csv,p1,left,vent.csv:F\na.csv,p2,right,\n")
    np.testing.assert_array_equal(table["cycles_count"], [1, np.nan])


def test_a_row_counts_in_each_segment_that_holds_it_and_under_the_sheets_condition(tidy):
    record("a.csv", EMG=[10, 20, 60])
    Path("parts.csv").write_text("label,start,end\nearly,0,20\nlate,10,30\nquiet,27,30\n")
    table = tidy("file,condition,segments\na.csv,supine,parts.csv\n").reset_index()
    assert table[["condition", "segment", "bursts_count"]].to_numpy().tolist() == [
        ["supine", "early", 2],
        ["supine", "late", 2],
        ["supine", "quiet", 0],
    ]
    np.testing.assert_allclose(table[HEIGHT], [15, 40, np.nan])


def test_each_text_is_counted_in_every_recording(tidy):
    Path("graph.yaml").write_text("inputs: {emg: signal, notes: table}\noutputs: {emg: emg, notes: notes}\n")
    record("a.csv", EMG=[10, 20, 60])
    Path("one.csv").write_text("onset,offset,label\n1,2,sigh\n3,4,cough\n5,6,sigh\n")
    Path("two.csv").write_text("onset,offset,label\n1,2,cough\n")
    table = tidy("file,subject,in.notes\na.csv,p1,one.csv\na.csv,p2,two.csv\n")
    assert table[["notes_label_sigh_count", "notes_label_cough_count"]].to_numpy().tolist() == [[2, 1], [0, 1]]


@pytest.mark.parametrize(
    ("recorded", "stated", "expected", "note"),
    [
        (["A,B", "B,A", "B"], "", ["A,B", "B,A", "B"], ""),
        (["A", "B"], "", ["emg", "emg"], ""),
        (["A,B", "C,D"], "", ["emg 1,emg 2"] * 2, "matched by their order"),
        (["A,B", "B,C"], "", ["A,B", "B,C"], "keep their own"),
        (["A,B", "C"], "", ["A,B", "C"], "keep their own"),
        (["A,B", "C"], "di,para", ["di,para", "C"], "ignored for 1"),
    ],
)
def test_channels_are_matched_by_name_where_that_works_and_else_by_order(recorded, stated, expected, note):
    cohort = {
        number: Channels("emg", names.split(","), stated.split(",") if stated else [], str(number))
        for number, names in enumerate(recorded)
    }
    names, notes = common_names(cohort)
    assert [",".join(names[number]) for number in cohort] == expected
    assert [note in each for each in notes] == [True] * bool(note)


@pytest.mark.parametrize(
    ("column", "cells", "counts"),
    [("in.emg", ("a", "b"), [3, 3]), ("set.high.level", ("1 uV", "6 uV"), [3, 1]), ("to", ("20", "30"), [2, 3])],
)
def test_rows_that_cover_the_same_time_of_a_file_are_never_pooled(tidy, column, cells, counts):
    record("one.csv", a=[4, 5, 7], b=[2, 2, 2])
    table = tidy(f"file,subject,{column}\none.csv,s1,{cells[0]}\none.csv,s1,{cells[1]}\n", "--in", "emg=a")
    assert table.bursts_count.tolist() == counts
    assert "are not pooled" in table.attrs["said"]


def test_ranges_that_only_touch_are_pooled(tidy):
    record("one.csv", a=[4, 5, 7])
    table = tidy("file,subject,from,to\none.csv,s1,0,10\none.csv,s1,10,30\n")
    assert table.bursts_count.tolist() == [3]
    assert "not pooled" not in table.attrs["said"]


def test_labels_that_differ_only_in_case_get_a_note(tidy):
    record("one.csv", a=[4])
    record("two.csv", a=[4])
    assert "'High' and 'high' are different" in tidy("file,condition\none.csv,High\ntwo.csv,high\n").attrs["said"]


def test_a_pooled_number_may_be_named_like_a_count(tidy):
    Path("graph.yaml").write_text(GRAPH.replace("error: error}", "error_count: error}").replace("1.5", "1.25"))
    record("one.csv", a=[4])
    assert tidy("file\none.csv\n").filter(like="error_count").iloc[0, 0] == pytest.approx(6.25)


def test_a_lone_muscle_is_named_in_a_joined_table(tidy):
    record("one.csv", a=[4])
    record("two.csv", a=[4], b=[5])
    tidy("file\none.csv\ntwo.csv\n", "--in", "emg=*")
    assert pd.read_csv("out/bursts.csv").channel.tolist() == ["a", "a", "b"]


def test_python_gets_the_users_text_back(tidy):
    record("one.csv", a=[4])
    sheet = pd.DataFrame({"file": ["one.csv"], "condition": ["+5 PEEP"], "code": ["007"], "age": [61]})
    row = sigloom.batch("graph.yaml", sheet=sheet, out="out", jobs=1).tidy.iloc[0]
    assert (row.condition, row.code, row.age) == ("+5 PEEP", "007", 61)


@pytest.mark.parametrize("cell", ["#N/A", "#REF!"])
def test_a_spreadsheets_error_is_no_comment(tidy, cell):
    record("one.csv", a=[4])
    Path("study.csv").write_text(f"file\none.csv\n{cell}\n")
    with pytest.raises(sigloom.InputError, match="Row 3, column 'file'"):
        sigloom.batch("graph.yaml", sheet="study.csv", out="out")
