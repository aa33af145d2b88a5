"""Marks go into the files that `run` and `batch` read, in those files' own form."""

import shlex
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers.workbench import workbench, write_pulses

import sigloom

pytestmark = pytest.mark.usefixtures("own_folder")
STEADY = list(np.arange(1, 39, 0.8))
#: The beat at 17 s is not there.
LACKING = [time for time in STEADY if abs(time - 17) > 0.1]
GRAPH = "recipes/heart_rate"


def beats_in(page):
    page.settled()
    return page.trace("outputs.beats", 0, 40)["starts"]


def test_a_missing_beat_is_the_first_doubt_and_adding_it_ends_that():
    write_pulses("a.csv", LACKING)
    with workbench(GRAPH, "a.csv") as page:
        [doubt] = page.settled()["review"]["doubts"]
        assert (doubt["target"], doubt["start"], doubt["end"]) == (
            "beats",
            pytest.approx(16.2, abs=0.02),
            pytest.approx(17.8, abs=0.02),
        )
        page.do("correct", how="add", target="beats", start=17)
        np.testing.assert_allclose(beats_in(page), STEADY, atol=0.02)
        assert page.state["review"]["doubts"] == []
    assert Path("review/a.csv.corrections.csv").read_text() == "action,target,channel,start,end\nadd,beats,,17,\n"
    with workbench(GRAPH, "a.csv") as page:
        assert len(beats_in(page)) == len(STEADY)
        page.do("correct", how="remove", target="beats", start=17.01)
        assert (len(beats_in(page)), page.state["review"]["corrections"]) == (len(LACKING), [])
        page.do("undo_mark")
        assert len(beats_in(page)) == len(STEADY)


@pytest.mark.parametrize(
    ("before", "added"),
    [
        ("Fixes\r\naction;start [ms];end [ms];note\r\nexclude;1500,5;2000;toux à\r\n", "remove;9 s;9.5 s;;beats\r\n"),
        ("# mine\nonset\tduration\ttarget\taction\n1\t1\t\texclude", "9\t0.5\tbeats\tremove\n"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16"])
def test_a_file_of_the_users_keeps_its_form(before, added, encoding):
    write_pulses("a.csv", STEADY)
    (file := Path("fixes.csv")).write_bytes(before.encode(encoding))
    with workbench(GRAPH, "a.csv", corrections="fixes.csv") as page:
        rows = page.do("correct", how="remove", target="beats", start=9, end=9.5)["review"]["corrections"]
        assert [(row["start"], row["end"]) for row in rows][1:] == [(9, 9.5)]
        assert (
            file.read_bytes().decode(encoding)
            == before.replace("note", "note;target") + "\n" * ("\t" in before) + added
        )
        page.do("undo_mark")
    assert file.read_bytes() == before.encode(encoding)


def test_a_mark_that_a_run_would_refuse_is_not_saved():
    write_pulses("a.csv", STEADY)
    with workbench(GRAPH, "a.csv") as page:
        with pytest.raises(sigloom.InputError, match="Add the event"):
            page.do("correct", how="add", target="intervals", start=3)
        assert not list(Path().glob("review/*"))


def test_a_label_stays_text_and_the_last_segment_takes_its_file_along():
    write_pulses("a.csv", STEADY)
    with workbench(GRAPH, "a.csv") as page:
        state = page.do("add_segment", label='=1+1, "rest"', start=2, end=20)
        assert state["review"]["bands"] == [['=1+1, "rest"', 2, 20]]
        assert Path("review/a.csv.segments.csv").read_text().endswith('"\'=1+1, ""rest""",2,20\n')
        state = page.do("unmark", table="segments", line=1, start=2)
        assert (state["source"]["problem"], state["source"]["options"], list(Path().glob("review/*"))) == ("", {}, [])
        assert page.do("undo_mark")["review"]["bands"]


@pytest.mark.slow
@pytest.mark.parametrize("sheet", [None, "Study\nfile;subject\nraw/a.csv;p1\n\nraw/b.csv;p2\n"])
def test_a_batch_is_ranked_and_then_run_with_what_was_marked(sheet, sigloom_says):
    Path("raw").mkdir()
    write_pulses("raw/a.csv", STEADY)
    write_pulses("raw/b.csv", LACKING)
    if sheet:
        Path("study.csv").write_text(sheet)
    with workbench(GRAPH, None if sheet else "raw", sheet=sheet and "study.csv") as page:
        worst, other = page.settled()["batch"]["rows"]
        assert (Path(worst["name"]).name, worst["doubts"], other["doubts"]) == ("b.csv", 1, 0)
        page.do("open_row", row=worst["row"])
        page.do("correct", how="add", target="beats", start=17)
        page.do("add_segment", label="rest", start=0, end=20)
        assert page.do("open_row", row=other["row"])["review"]["corrections"] == []
        [command] = [each["text"] for each in page.state["commands"] if "batch" in each["title"]]
    sigloom_says(*shlex.split(command)[1:], "--out", "results")
    beats = pd.read_csv("results/b/beats.csv")
    assert (len(beats), beats.corrected.sum(), beats.segment.dropna().unique().tolist()) == (len(STEADY), 1, ["rest"])
    if sheet:
        cells = "review/raw/b.csv.corrections.csv;review/raw/b.csv.segments.csv"
        assert Path("study.csv").read_text() == sheet.replace("subject", "subject;corrections;segments").replace(
            "p2", f"p2;{cells}"
        )


def test_a_workbook_is_never_changed():
    write_pulses("a.csv", STEADY)
    book = openpyxl.Workbook()
    for row in ("file", "a.csv"):
        book.active.append([row])
    book.save("study.xlsx")
    with workbench(GRAPH, sheet="study.xlsx") as page, pytest.raises(sigloom.InputError, match="Save it as CSV"):
        page.do("correct", how="exclude", start=1, end=2)
    assert not list(Path().glob("review/*"))


def test_recordings_with_the_same_last_names_have_their_own_marks(tmp_path, monkeypatch):
    for subject in ("s1", "s2"):
        (folder := tmp_path / subject / "visit").mkdir(parents=True)
        write_pulses(folder / "a.csv", STEADY)
    Path("here").mkdir()
    monkeypatch.chdir("here")
    for subject, marks in (("s1", 1), ("s2", 1), ("s1", 2)):
        with workbench(GRAPH, f"../{subject}/visit/a.csv") as page:
            assert len(page.do("correct", how="exclude", start=1, end=2)["review"]["corrections"]) == marks


def test_a_sheet_that_was_sorted_meanwhile_gets_the_right_cell():
    for name in ("a.csv", "b.csv"):
        write_pulses(name, STEADY)
    Path("study.csv").write_text("file,corrections\na.csv,\nb.csv,\n")
    with workbench(GRAPH, sheet="study.csv") as page:
        Path("study.csv").write_text("file,corrections\nb.csv,\na.csv,\n")
        page.do("correct", how="exclude", start=1, end=2)
    assert Path("study.csv").read_text() == "file,corrections\nb.csv,\na.csv,review/a.csv.corrections.csv\n"


def test_a_folders_sheet_gains_new_recordings_and_earlier_marks():
    Path("raw").mkdir()
    for count, name in enumerate(("raw/a.csv", "raw/b.csv"), 1):
        write_pulses(name, STEADY)
        with workbench(GRAPH, name) as page:
            page.do("correct", how="exclude", start=count, end=5)
            rows = page.do("open_batch", path="raw")["batch"]["rows"]
            marks = [page.do("open_row", row=each["row"])["review"]["corrections"] for each in rows]
            assert sorted(row["start"] for [row] in marks) == [1, 2][:count]


def test_a_file_of_something_else_is_left_alone():
    write_pulses("a.csv", STEADY)
    Path("ages.csv").write_text(before := "subject,age\np1,40\n")
    with workbench(GRAPH, "a.csv", segments="ages.csv") as page, pytest.raises(sigloom.InputError, match="left alone"):
        page.do("add_segment", label="rest", start=0, end=5)
    assert Path("ages.csv").read_text() == before


def test_corrections_hold_only_for_their_channels_and_a_graph_that_has_their_target():
    write_pulses("one.csv", STEADY)
    lead = sigloom.read("one.csv")["ecg"].data
    sigloom.write(sigloom.Signal(np.column_stack((lead, -lead)), 250, "mV", ["I", "II"]), "a.csv")
    Path("mine.yaml").write_text("inputs: {ecg: signal}\noutputs: {same: ecg}\n")
    with workbench(GRAPH, "a.csv", {"ecg": "I"}) as page:
        page.do("correct", how="remove", target="beats", start=9)
        review = page.do("choose", port="ecg", choice="II")["review"]
        assert (review["corrections"], review["unused"]) == ([], [str(Path("review/a.csv.I.corrections.csv"))])
        assert len(page.do("choose", port="ecg", choice="I")["review"]["corrections"]) == 1
        state = page.do("open_graph", name="mine.yaml")
        assert (state["source"]["problem"], state["review"]["unused"]) == ("", review["unused"])
        assert len(page.do("correct", how="exclude", start=1, end=2)["review"]["corrections"]) == 1
    Path("study.csv").write_text("file,in.ecg\na.csv,I\na.csv,II\n")
    with workbench(GRAPH, sheet="study.csv") as page:
        page.do("open_row", row=3)
        assert len(page.do("correct", how="exclude", start=3, end=4)["review"]["corrections"]) == 1
    assert Path("study.csv").read_text().splitlines()[1:] == ["a.csv,I", "a.csv,II,review/a.csv.II.corrections.csv"]
