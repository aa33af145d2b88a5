import datetime
import pickle

import numpy as np
import openpyxl
import pytest
from helpers.lab_files import events_of
from numpy.testing import assert_array_equal

from sigloom import InputError, read, read_events
from sigloom.formats import MissingRateError

#: In text, each of these could have a point between thousands.
SAMPLES = (np.random.default_rng(0).integers(1000, 9999, 200) | 1) / 1000
TABLE = [["Time (s)", "EMG (mV)"], *([n / 500, value] for n, value in enumerate(SAMPLES))]


@pytest.fixture
def stored(tmp_path):
    def stored(name="a.xlsx", hidden=(), **sheets):
        workbook = openpyxl.Workbook()
        workbook.remove(workbook.active)
        for title, rows in sheets.items():
            sheet = workbook.create_sheet(title)
            sheet.sheet_state = "hidden" if title in hidden else "visible"
            for row in rows:
                sheet.append(row)
        workbook.save(tmp_path / name)
        return tmp_path / name

    return stored


def test_a_real_export(data):
    path = data / "formats/pyomeca_analogs.xlsx"
    recording, rows = read(path), list(openpyxl.load_workbook(path).active.values)
    assert (recording.channels, recording["A"].rate, recording["A"].unit, recording.warnings) == (
        ["A", "B"],
        2000,
        "V",
        [],
    )
    assert_array_equal(recording[["A", "B"]].data, [row[2:4] for row in rows[5:] if row[0]])


@pytest.mark.parametrize("name", ["a.xlsx", "a.xls", "a.bin"])
def test_a_table_anywhere_in_a_sheet(stored, name):
    rows = [[], [None, None, 'A "title",\nof two lines'], [], *([None, None, *row] for row in TABLE)]
    recording = read(stored(name, Data=rows, Empty=[]))
    assert (recording.channels, recording["EMG"].rate, recording["EMG"].unit, recording.warnings) == (
        ["EMG"],
        500,
        "mV",
        [],
    )
    assert_array_equal(pickle.loads(pickle.dumps(recording["EMG"])).data, SAMPLES)


def test_numbers_are_never_in_doubt(stored):
    path = stored(Data=[[value] for value in SAMPLES])
    with pytest.raises(MissingRateError, match="In its sheet 'Data'"):
        read(path)
    recording = read(path, 100)
    assert_array_equal(recording["1"].data, SAMPLES)
    assert not recording.warnings


def test_options_count_rows_and_columns_as_the_sheet_does(stored):
    path = stored(Data=[[], [], *([None, value, 4 * n] for n, value in enumerate(SAMPLES))])
    recording = read(path, first_row=13, time_column="3 [ms]", names="-,emg,t", unit="uV", separator=";")
    assert (recording["emg"].rate, recording["emg"].unit) == (250, "uV")
    assert_array_equal(recording["emg"].data, SAMPLES[10:])
    assert [warning.split()[0] for warning in recording.warnings] == ["--separator"]


@pytest.mark.parametrize("rate", [100, 2000])
@pytest.mark.parametrize(
    "cell",
    [
        lambda elapsed: elapsed,
        lambda elapsed: datetime.datetime(2024, 1, 1, 23, 59, 59, 950_000) + elapsed,
        lambda elapsed: (datetime.datetime(2024, 1, 1, 9) + elapsed).time(),
    ],
)
def test_cells_of_times(stored, cell, rate):
    rows = [[cell(datetime.timedelta(seconds=n / rate)), value] for n, value in enumerate(SAMPLES)]
    signal = read(stored(Data=[["Time", "EMG"], *rows]))["EMG"]
    assert signal.rate == rate
    assert_array_equal(signal.data, SAMPLES)


def test_lines_of_csv_in_one_column(stored):
    recording = read(stored(Data=[[f"{time};{value}"] for time, value in TABLE]))
    assert_array_equal(recording["EMG"].data, SAMPLES)


def test_a_bad_cell_is_named_by_its_row(stored):
    with pytest.raises(InputError, match=r"sheet 'Data': Row 51 has '#DIV/0!'"):
        read(stored(Data=[*TABLE[:50], [0.098, "#DIV/0!"], *TABLE[51:]]))
    recording = read(stored(Data=[*TABLE[:50], [0.098, "#N/A"], [0.1, None], *TABLE[52:]]))
    assert np.flatnonzero(np.isnan(recording["EMG"].data)).tolist() == [49, 50]


def test_sheets_of_settings_and_events_beside_the_samples(stored):
    events = [["onset", "duration", "label"], [0.1, 0.05, "cough"], [0.25, None, "sigh"]]
    sheets = {
        "Info": [["Name", "A. Patient"], ["Age", 61], ["Mass", 80]],
        "Data": TABLE,
        "Events": events,
        "Old": TABLE,
    }
    recording = read(stored(hidden=["Old"], **sheets), 500)
    assert (recording.channels, events_of(recording)) == (["EMG"], [(0.1, "cough"), (0.25, "sigh")])
    assert_array_equal(recording.annotations.columns["duration"], [0.05, np.nan])
    hidden, settings = recording.warnings
    assert "hidden sheet 'Old'" in hidden
    assert "'Info' was left out" in settings
    assert "Patient" not in settings
    assert_array_equal(read_events(stored(Events=events), only="sigh").times, [0.25])


def test_events_beside_times_that_start_late(stored):
    late = TABLE[:1] + TABLE[51:]
    assert "don't start at 0" in read(stored(Data=late, Events=[["time", "label"], [0.2, "go"]])).warnings[0]


def test_notes_beside_the_samples_and_a_fault_among_the_events(stored):
    noted = [*TABLE[:9], [*TABLE[9], None, None, "a note"], *TABLE[10:]]
    recording = read(stored(Data=noted, Events=[["onset", "label"], [0.1, "a"], [-2, "b"]]))
    assert_array_equal(recording["EMG"].data, SAMPLES)
    assert "'Events' was left out. Row 3 has no time" in recording.warnings[-1]


def test_several_sheets_of_samples(stored):
    recording = read(stored(Rest=TABLE[:1] + TABLE[1::2], Effort=TABLE))
    assert {name: recording[name].rate for name in recording} == {"Rest.EMG": 250, "Effort.EMG": 500}
    assert_array_equal(recording["Rest.EMG"].data, SAMPLES[::2])
    assert "side by side" in recording.warnings[0]


def test_a_small_sheet_never_stands_in_for_the_recording(stored):
    with pytest.raises(MissingRateError, match="sheet 'Data'"):
        read(stored(Summary=TABLE[:30], Data=[row[1:] for row in TABLE]))


def test_an_empty_or_cut_workbook(stored):
    with pytest.raises(InputError, match="sheets are empty"):
        read(stored(Data=[]))
    with pytest.raises(InputError, match="It holds no numbers"):
        read(stored(Data=TABLE[:1]))
    path = stored(Data=TABLE)
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(InputError, match="damaged, cut short or not a workbook"):
        read(path)
