from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers.cohorts import results

import sigloom


def test_a_dataframe_gives_what_the_command_gives_for_its_file(batch):
    sheet = pd.DataFrame(
        {
            "file": [Path("data/c.csv")] * 2,
            "subject": ["007", "NA"],
            "from": [np.nan, 200],
            "set.again.factor": [2.5, None],
        }
    )
    sheet.to_csv("study.csv", index=False)
    batch("--sheet", "study.csv")
    study = sigloom.batch("graph.yaml", sheet=sheet, out="python")
    assert study.tidy[["subject", "humps_count"]].to_numpy().tolist() == [["007", 3], ["NA", 2]]
    assert results("python")[Path("tidy.csv")] == results("out")[Path("tidy.csv")]
    assert sigloom.batch("graph.yaml", sheet=sheet, out="out").summary["reused"].all()
    with pytest.raises(sigloom.InputError, match="Row 1, column 'from'"):
        sigloom.batch("graph.yaml", sheet=sheet.assign(**{"from": [0, "soon"]}), out="python")


def test_recordings_share_the_calls_options_and_one_fails_alone(batch):
    Path("parts.csv").write_text("label,start,end\nrest,0,200\nload,200,900\n")
    files = ["data/b.csv", "gone.csv"]
    study = sigloom.batch(
        "graph.yaml", files, out="out", segments="parts.csv", format="parquet", set={"again.factor": 1}
    )
    assert list(study.failed) == ["gone.csv"]
    assert study.table("humps")["segment"].tolist() == ["rest", "load"]
    assert study.tidy["condition"].tolist() == ["rest", "load"]
    scaled, given = (sigloom.read(path)["EMG"].data for path in ("out/b/scaled.parquet", "data/b.csv"))
    np.testing.assert_allclose(scaled, 1.1 * given)
    with pytest.raises(sigloom.InputError, match="Did you mean 'humps'"):
        study.table("hump")


@pytest.mark.slow
def test_a_comparison_takes_a_sheet(batch):
    sheet = pd.DataFrame({"file": ["data/a.csv", "data/b.csv"], "group": ["x", "y"], "set.scaled.factor": [1, 2]})
    metrics = {"error": {"use": "waveform_error", "in": ["again", "emg"]}}
    found = sigloom.compare("graph.yaml", sheet=sheet, sweep={"again.factor": [1, 2]}, metrics=metrics).metrics
    assert found.groupby("group")["value"].max().to_dict() == pytest.approx({"x": 100, "y": 900})
