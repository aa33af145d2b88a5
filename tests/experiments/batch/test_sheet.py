import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers.cohorts import RATE, record, summary

import sigloom

HEADINGS = "file,subject,in.emg,set.again.factor,from,to,segments,corrections\n"


def sheet(*rows, headings=HEADINGS, name="study.csv"):
    Path(name).write_text(headings + "".join(f"{row}\n" for row in rows))


def rows_rerun(out="out"):
    return summary(out).query("reused == 'False'")["row"].astype(int).tolist()


def peaks(out="out"):
    """The humps' times to the nearest 10 s, by subject."""
    table = pd.read_csv(f"{out}/humps.csv", dtype={"subject": str})
    return {subject: rows["peak [s]"].round(-1).tolist() for subject, rows in table.groupby("subject")}


def test_each_row_has_its_own_channel_setting_and_range(batch):
    level = sigloom.read("data/b.csv")["EMG"].data
    sigloom.write(sigloom.Signal(np.c_[0 * level, level], RATE, "uV", ["off", "Bip 2"]), "data/two.csv")
    sheet("b.csv,007", "two.csv,008,Bip 2,6", "c.csv,009,,,200,", "c.csv,010,,,,3:20", name="data/study.csv")
    batch("--sheet", "data/study.csv")
    assert peaks() == {"007": [100, 280], "008": [100, 280], "009": [280, 460], "010": [100]}
    assert summary()["folder"].tolist() == ["b", "two", "c", "c-2"]
    assert summary().index.tolist() == ["b.csv", "two.csv", "c.csv", "c.csv"]
    for folder, factor in (("b", 3), ("two", 6)):
        np.testing.assert_allclose(pd.read_csv(f"out/{folder}/scaled.csv").iloc[:, 1], 1.1 * factor * level)


def test_an_empty_cell_takes_the_commands_value_and_a_second_file_lies_beside_the_sheet(batch):
    sigloom.write(sigloom.Signal(np.arange(900.0), RATE, "L/s", ["F"]), "data/vent/a.csv")
    sheet("a.csv,vent/a.csv:F,", "b.csv,NA,2", headings="file,in.flow,set.again.factor\n", name="data/study.csv")
    batch("--sheet", "data/study.csv", "--set", "again.factor=10")
    assert sigloom.read("out/a/flow.csv")["F"].data[-1] == 899
    assert not Path("out/b/flow.csv").exists()
    for name, factor in (("a", 11), ("b", 2.2)):
        given, scaled = (sigloom.read(path)["EMG"].data for path in (f"data/{name}.csv", f"out/{name}/scaled.csv"))
        np.testing.assert_allclose(scaled, factor * given)


def test_a_rows_offset_moves_its_second_file(batch):
    sigloom.write(sigloom.Signal(np.arange(900.0), RATE, "L/s", ["F"]), "vent.csv")
    headings = "file,in.flow,offset\n"
    sheet("data/a.csv,vent.csv:F,-20", "data/b.csv,vent.csv:F,flow = -1 min", headings=headings)
    batch("--sheet", "study.csv")
    assert [sigloom.read(f"out/{name}/flow.csv")["F"].data[100] for name in "ab"] == pytest.approx([120, 160])
    sheet("data/a.csv,vent.csv:F,later", "data/b.csv,vent.csv:F,emg=2", "data/c.csv,vent.csv:F,2 h", headings=headings)
    places = [line.split(":")[0].strip() for line in batch("--sheet", "study.csv", status=2).splitlines()[1:]]
    assert places == [f"Row {row}, column 'offset'" for row in (2, 3, 4)]


@pytest.mark.slow
def test_only_what_changed_runs_again(batch, monkeypatch, tmp_path):
    Path("parts.csv").write_text("label,start,end\nrest,0,900\n")
    Path("fixes.csv").write_text("action,target,start,end\nremove,humps,90,110\n")
    rows = [
        "data/a.csv,p1,,,,,parts.csv",
        "data/b.csv,p2,,,,,,fixes.csv",
        "data/c.csv,p3,,,,200",
        "data/c.csv,p3,,,200",
    ]

    def changed():
        sheet(*rows)
        batch("--sheet", "study.csv")
        return rows_rerun()

    assert changed() == [2, 3, 4, 5]
    assert peaks()["p2"] == [280]
    rows[0] = rows[0].replace("p1", "p9")
    assert changed() == []
    assert pd.read_csv("out/tidy.csv")["subject"][0] == "p9"
    assert peaks()["p9"] == [100]
    rows[2:] = rows[:1:-1]
    assert changed() == []
    assert peaks()["p3"] == [280, 460, 100]
    rows[2] = "data/c.csv,p3,,,400"
    assert changed() == [4]
    assert peaks()["p3"] == [460, 100]
    rows[3] = "data/c.csv,p3,,5,,200"
    assert changed() == [5]
    Path("parts.csv").write_text("label,start,end\nwork,0,900\n")
    assert changed() == [2]
    Path("fixes.csv").write_text("action,target,start,end\nremove,humps,270,290\n")
    assert changed() == [3]
    assert peaks()["p2"] == [100]
    del rows[2]
    assert changed() == []
    moved = shutil.copytree(tmp_path, tmp_path.with_name(f"{tmp_path.name}-moved"))
    monkeypatch.chdir(moved / "data")
    batch("--sheet", "../study.csv", graph="../graph.yaml", out="../out")
    assert rows_rerun("../out") == []


def test_every_fault_is_named_by_row_and_column_before_anything_runs(batch):
    Path("parts.csv").write_text("label,start,end\nrest,50,10\n")
    Path("fixes.csv").write_text("action,target,start,end\nremove,hump,90,110\n")
    Path("data/empty.csv").write_text("")
    sheet(
        "data/a.csv,p1",
        "data/b.cvs,p2,,much,soon",
        "",
        "data/b.csv,p3,EKG,,,,parts.csv,,gone.csv:F",
        "data/c.csv,,,,1000,,,fixes.csv",
        ",p5",
        "data/a.csv,p6",
        "data/empty.csv,p7",
        "data/c.csv,p8,EMG,,,,annotations",
        "data/c.csv,p9,EMG,,,,,,,,ECG",
        headings=HEADINGS.replace("\n", ",in.flow,in.nots\n"),
    )
    first, *lines = batch("--sheet", "study.csv", status=2).splitlines()
    expected = {
        "Column 'in.nots'": "Did you mean 'notes'?",
        "Row 3, column 'file'": "Did you mean 'b.csv'?",
        "Row 3, column 'set.again.factor'": "'much'",
        "Row 3, column 'from'": "'soon' is not a time",
        "Row 5, column 'in.emg'": "no channel 'EKG'",
        "Row 5, column 'in.flow'": "no file gone.csv",
        "Row 5, column 'segments'": "Line 2 of parts.csv ends at 10 s",
        "Row 6, column 'subject'": "empty",
        "Row 6, column 'from'": "starts at 1000 s",
        "Row 6, column 'corrections'": "Did you mean 'humps'?",
        "Row 7, column 'file'": "empty",
        "Row 8, column 'file'": "row 2",
        "Row 9, column 'file'": "It is empty",
        "Row 10, column 'segments'": "no annotations",
        "Row 11": "'ECG' stands under no heading",
    }
    found = dict(line.strip().split(": ", 1) for line in lines)
    assert first == "study.csv has 15 faults, so nothing was run."
    assert found.keys() == expected.keys()
    assert [place for place in expected if expected[place] not in found[place]] == []
    assert not Path("out").exists()


def test_a_fault_that_rows_share_is_told_once(batch):
    sheet("data/a.csv,2", "data/b.csv,2", "data/c.csv,2", headings="file,set.agian.factor\n")
    _, line = batch("--sheet", "study.csv", status=2).splitlines()
    assert line.startswith("  Rows 2, 3 and 4, column 'set.agian.factor': There is no block 'agian'")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("File;Subject;From [min];In.EMG\r\ndata\\c.csv;Zoë;3,5;EMG\r\n;;;\r\n", "cp1252"),
        ("Our study\n\nfile\tsubject\t--from\ndata/c.csv\tZoë\t210\n#data/a.csv\tleft out\t\n", "utf-16"),
        ('"","file","subject","from","to"\n"1","data/c.csv","Zoë",210,NA\n', "utf-8"),
        ('sep=,\nfile, subject, from\n"""data/c.csv""", Zoë , 3:30\n', "utf-8-sig"),
    ],
)
def test_a_sheet_is_read_as_spreadsheets_and_r_save_it(batch, text, encoding):
    Path("study.csv").write_bytes(text.encode(encoding))
    batch("--sheet", "study.csv")
    assert peaks() == {"Zoë": [280, 460]}


def test_a_workbook_may_have_a_title_merged_cells_and_other_tabs(batch):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    tab = book.create_sheet("recordings")
    for row in ([None, "Study"], [], [None, "subject", "file", "from"], [None, 12, "data/b.csv"]):
        tab.append(row)
    tab.append([None, None, "data/c.csv", 400.5])
    tab.merge_cells("B4:B5")
    book.save("study.xlsx")
    batch("--sheet", "study.xlsx")
    assert peaks() == {"12": [100, 280, 460]}
    assert summary()["row"].tolist() == ["4", "5"]


def test_copied_columns_stay_text_and_never_hide_a_result(batch):
    sheet("data/a.csv,=1+1,done,-3,^.*$,EMG", headings="file,note,status,change,complete,emg\n")
    assert "The column 'emg' is only copied into the results. To use it, name it 'in.emg'." in batch(
        "--sheet", "study.csv"
    )
    assert summary().iloc[0][["note", "sheet_status", "status", "change"]].tolist() == ["'=1+1", "done", "ok", "-3"]
    joined = pd.read_csv("out/humps.csv").iloc[0]
    assert joined[["note", "change", "sheet_complete", "complete"]].tolist() == ["'=1+1", -3, "^.*$", True]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "No row has the heading 'file'"),
        ("path,subject\ndata/a.csv,p1\n", "No row has the heading 'file'"),
        ("file,subject\n", "names no recordings"),
        ("file,from,From\ndata/a.csv,1,2\n", "has this column twice"),
        ('file,note\ndata/a.csv,"5 inch\ndata/b.csv,none\n', "Row 2 opens a quotation mark"),
        ("file;rate\ndata/a.csv;2,048\n", "decimals or thousands"),
        ("file,offset\ndata/a.csv,2\n", "Row 2, column 'offset': An offset is for a second file"),
        ("file\ndata\n", "is a folder"),
    ],
)
def test_a_sheet_that_cannot_be_used_says_why(batch, text, words):
    Path("study.csv").write_text(text)
    assert words in batch("--sheet", "study.csv", status=2)


def test_recordings_come_from_the_sheet_or_the_command(batch):
    sheet("data/a.csv")
    assert "The sheet names the recordings" in batch("data", "--sheet", "study.csv", status=2)
    assert "--sheet" in batch(status=2)


def test_the_sheet_is_never_written_over(batch):
    record("out/raw.csv", 1)
    sheet("raw.csv,p1", name="out/tidy.csv")
    batch("--sheet", "out/tidy.csv")
    assert Path("out/tidy.csv").read_text().startswith(HEADINGS)
    assert pd.read_csv("out/all_tidy.csv")["humps_count"].tolist() == [1]
