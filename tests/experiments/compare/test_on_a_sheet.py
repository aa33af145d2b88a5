from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sigloom

GRAPH = """
inputs: {emg: signal}
blocks:
  first: {use: gain, in: emg, factor: 1}
  second: {use: gain, in: first, factor: 1}
outputs: {scaled: second}
metrics:
  error: {use: waveform_error, in: [second, truth.emg]}
"""


@pytest.fixture
def compare(sigloom_says):
    Path("graph.yaml").write_text(GRAPH)
    noise = np.random.default_rng(0).standard_normal((400, 2))
    for name, channels in (("a", ["A1", "A2"]), ("b", ["B1", "B2"])):
        sigloom.write(sigloom.Signal(noise, 10, "uV", channels), f"data/{name}.csv")
    noise[100:200] = 50
    sigloom.write(sigloom.Signal(noise, 10, "uV", ["A1", "A2"]), "data/spoilt.csv")

    def run(sheet, status=0):
        Path("data/study.csv").write_text(sheet)
        words = ("--sheet", "data/study.csv", "--sweep", "second.factor=1,2", "--out", "out")
        return sigloom_says("compare", "graph.yaml", *words, status=status)

    return run


@pytest.mark.slow
def test_each_row_has_its_own_settings_and_channels_are_paired_under_the_sheets_names(compare):
    said = compare(
        "file,subject,in.emg,in.truth.emg,set.first.factor,channel\n"
        'a.csv,p1,*,*,,"di,para"\nb.csv,p2,"B2,B1","B2,B1",3,"para,di"\n'
    )
    metrics = pd.read_csv("out/metrics.csv").query("channel == 'di'").set_index(["subject", "second.factor"])
    assert metrics["value"].to_dict() == pytest.approx({("p1", 1): 0, ("p1", 2): 100, ("p2", 1): 400, ("p2", 2): 2500})
    assert pd.read_csv("out/differences.csv")[["channel", "pairs"]].to_numpy().tolist() == [["di", 2], ["para", 2]]
    assert "too narrow" not in said


@pytest.mark.slow
def test_a_rows_range_and_corrections_apply_and_rows_of_one_subject_are_pointed_out(compare):
    Path("data/fixes.csv").write_text("action,target,start,end\nexclude,,9,21\n")
    said = compare(
        "file,in.emg,in.truth.emg,from,corrections,segments\n"
        "spoilt.csv,A1,a.csv:A1,,,annotations\nspoilt.csv,A1,a.csv:A1,20\nspoilt.csv,A1,a.csv:A1,,fixes.csv\n"
    )
    errors = pd.read_csv("out/metrics.csv").query("`second.factor` == 1").set_index("recording")["value"]
    assert errors["spoilt.csv (row 2)"] > 1000
    assert errors[["spoilt.csv (row 3)", "spoilt.csv (row 4)"]].tolist() == [0, 0]
    assert "Several rows are of 'spoilt.csv'" in said
    assert "The segments are ignored" in said


def test_the_sheet_is_checked_first(compare):
    said = compare("file,in.emg,set.second.factor\na.csv,A1,2\nb.csv,A1,\n", status=2)
    assert "Row 2, column 'set.second.factor': 'second.factor' is swept" in said
    assert "Row 3, column 'in.emg'" in said
    assert not Path("out").exists()
