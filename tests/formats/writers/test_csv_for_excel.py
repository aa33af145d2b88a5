"""Excel shows our CSV rightly, and scripts read it."""

import codecs
import csv

import numpy as np
import pandas as pd
import polars as pl
import pytest

from sigloom import Signal, read, write
from sigloom.experiments.batch.tables import join_tables
from sigloom.formats.writers.csv import CsvWriter


def as_excel_shows(path, code_page="cp1252"):
    """Excel decodes a CSV by the system's code page, unless it starts with the byte order mark."""
    data = path.read_bytes()
    return list(csv.reader(data.decode("utf-8-sig" if data.startswith(codecs.BOM_UTF8) else code_page).splitlines()))


@pytest.mark.parametrize(
    ("unit", "shown"),
    [("µV", "uV"), ("μV", "uV"), ("µVolt", "uV"), ("µV²/Hz", "uV^2/Hz"), ("°C", "degC"), ("kΩ", "kOhm"), ("Volt",) * 2],
)
def test_a_unit_reads_the_same_in_every_program(tmp_path, unit, shown):
    write(Signal([1.5, 2.5], 10, unit, ["EMG"]), path := tmp_path / "a.csv")
    headings = ["time [s]", f"EMG [{shown}]"]
    assert as_excel_shows(path)[0] == as_excel_shows(path, "shift_jis")[0] == headings
    assert list(pd.read_csv(path)) == pl.read_csv(path).columns == headings
    with path.open(encoding="utf-8") as file:
        assert csv.DictReader(file).fieldnames == headings
    assert np.genfromtxt(path, delimiter=",", names=True)["time_s"].tolist() == [0, 0.1]
    assert read(path)["EMG"].unit == shown


@pytest.mark.parametrize(("name", "unit"), [("Rücken", "uV"), ("横隔膜", "uV"), ("EMG", "отн")])
def test_other_letters_are_kept_and_marked(tmp_path, name, unit):
    write(Signal([1.5, 2.5], 10, unit, [name]), path := tmp_path / "a.csv")
    headings = ["time [s]", f"{name} [{unit}]"]
    assert as_excel_shows(path)[0] == list(pd.read_csv(path)) == pl.read_csv(path).columns == headings
    assert np.loadtxt(path, delimiter=",", skiprows=1, encoding="utf-8")[:, 1].tolist() == [1.5, 2.5]
    assert (read(path)[name].data.tolist(), read(path)[name].rate) == ([1.5, 2.5], 10)


def test_a_label_that_comes_late_marks_the_file_once(tmp_path):
    writer = CsvWriter(tmp_path / "a.csv", Signal([1], 10).type)
    for number, label in enumerate(["rest", "Übung", "呼気"]):
        writer.append(pl.DataFrame({"label": [label]}), first=number == 0)
    assert as_excel_shows(tmp_path / "a.csv") == [["label"], ["rest"], ["Übung"], ["呼気"]]
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]


def test_a_dataframes_units_are_spelled_and_its_text_is_kept(tmp_path):
    write(pd.DataFrame({"rms [µV]": [1], "unit": ["µV·s"], 3: [None]}), path := tmp_path / "a.csv")
    assert path.read_bytes() == b"rms [uV],unit,3\n1,uV*s,\n"
    write(pd.DataFrame({"rms [µV]": [1], "rms [uV]": [2], "note": ["5 µV"]}), path)
    assert as_excel_shows(path) == [["rms [µV]", "rms [uV]", "note"], ["1", "2", "5 µV"]]


@pytest.mark.parametrize(("recording", "label"), [("p1.edf", "rest"), ("José.edf", "rest"), ("p1.edf", "Übung")])
def test_a_joined_table_is_marked_only_if_it_needs_it(tmp_path, recording, label):
    write(pd.DataFrame({"label": [label]}), tmp_path / "a.csv")
    join_tables({recording: tmp_path / "a.csv"}, joined := tmp_path / "all.csv")
    assert as_excel_shows(joined) == [["file", "label"], [recording, label]]
    assert joined.read_bytes().isascii() == (recording + label).isascii()
