"""Every shared recording, against its index and a reader that shares no code with ours."""

import csv
import struct

import bioread
import edfio
import h5py
import numpy as np
import pandas as pd
import pytest
import pyxdf
import scipy.io
import wfdb
from numpy.testing import assert_allclose, assert_array_equal

from sigloom.formats import MissingRateError, read

pytestmark = pytest.mark.slow

WITHOUT_RATE = {"nstdb_EM.mat": 360, "SRC_ECG_SR_Strain.txt": 250, "TrunkStability_DS_S20_EMG_Raw_17.csv": 1920}


def recorded(signal):
    return signal.data[~np.isnan(signal.data)]


def test_rates_and_lengths_match_the_index(data):
    with (data / "index.tsv").open(encoding="utf-8") as file:
        entries = list(csv.DictReader(file, delimiter="\t"))
    assert len(entries) > 30
    for entry in entries:
        path = data / entry["file"]
        channels = read(path, WITHOUT_RATE.get(path.name)).describe()["channels"]
        words = entry["fs"].replace(",", " ").split()
        rates = sorted({float(word) for word in words if word[0] in "123456789"})
        assert sorted({channel["rate"] for channel in channels}) == pytest.approx(rates, rel=2e-6), path
        if channels and entry["seconds"]:
            fastest = max(channels, key=lambda channel: channel["rate"])
            # For the XDF file, the index gives the span of the time stamps, gap included.
            seconds = 278.15 if path.suffix == ".xdf" else float(entry["seconds"])
            assert fastest["seconds"] == pytest.approx(seconds, abs=0.006), path


@pytest.mark.parametrize("name", WITHOUT_RATE)
def test_a_file_without_a_rate_asks_for_one(data, name):
    with pytest.raises(MissingRateError, match=r"--rate.*rate="):
        read(next(data.glob(f"*/{name}")))


def test_poly5(data):
    paths = sorted(data.glob("*/*.Poly5"))
    assert len(paths) == 4
    for path in paths:
        raw, recording = path.read_bytes(), read(path)
        (count,), (rows,) = struct.unpack_from("<i", raw, 121), struct.unpack_from("<H", raw, 147)
        starts = range(217 + 6 * 136, len(raw), 86 + 12 * rows)
        expected = np.vstack([np.frombuffer(raw, "<f4", 3 * rows, start + 86).reshape(-1, 3) for start in starts])
        assert_array_equal(np.column_stack([recording[name].data for name in recording]), expected[:count])


def test_wfdb(data):
    for header in sorted(data.glob("*/*.hea")):
        name, recording = str(header.with_suffix("")), read(header)
        expected = wfdb.rdrecord(name)
        assert recording.channels == expected.sig_name
        assert_array_equal(recording[recording.channels].data, expected.p_signal)
        if header.with_suffix(".atr").exists():
            assert_array_equal(recording.annotations.indices, wfdb.rdann(name, "atr").sample)
    # The first samples in a header come from the data set's authors, not from the library.
    assert read(data / "ecg_annotated/100")[["MLII", "V5"]].data[0] == pytest.approx([-29 / 200, -13 / 200])


def test_wfdb_labels(data):
    labels = read(data / "ecg_annotated/100.atr").annotations.columns["label"]
    assert pd.Series(labels).value_counts().to_dict() == {"N": 2239, "A": 33, "V": 1, "(N": 1}
    assert list(read(data / "ehg/tpehgt_t011.dat").annotations.columns["label"]).count("BC") == 15


def test_edf_and_bdf(data):
    for path in sorted(data.glob("formats/*.[eb]df")):
        expected, recording = (edfio.read_bdf if path.suffix == ".bdf" else edfio.read_edf)(path), read(path)
        assert recording.channels == list(expected.labels)
        for signal in expected.signals[: 1 if path.stem == "test_merged" else None]:
            assert_allclose(recorded(recording[signal.label]), signal.data, atol=1e-8)
        assert list(recording.annotations.columns["label"]) == [note.text for note in expected.annotations]
        assert_allclose(recording.annotations.times, [note.onset for note in expected.annotations], atol=1e-7)


def test_biopac(data):
    for path in sorted(data.glob("formats/*.acq")):
        recording = read(path)
        for channel in bioread.read(str(path)).channels:
            assert_array_equal(recording[channel.name].data, channel.data)
    assert list(recording.annotations.times) == [0, 3.881]


def test_xdf(data):
    path = data / "formats/clock_resets.xdf"
    (markers, samples), recording = pyxdf.load_xdf(path)[0], read(path)
    signal = recording[recording.channels]
    assert_array_equal(recorded(signal).reshape(-1, 8), samples["time_series"])
    assert "92.93" in recording.warnings[0]
    # Each marker is at the sample that has its time stamp.
    stored = np.flatnonzero(~np.isnan(signal.data[:, 0]))
    nearest = np.searchsorted(samples["time_stamps"], markers["time_stamps"])
    assert np.abs(recording.annotations.indices - stored[nearest]).max() <= 1


def test_hdf5_and_mat(data):
    for path in sorted(data.glob("*/*.h5")):
        recording = read(path)
        with h5py.File(path) as file:
            (device,) = file.values()
            assert_array_equal(recording[recording.channels].data, device["raw"][recording.channels[0]])
    path = data / "ecg_noise/nstdb_EM.mat"
    assert_array_equal(read(path, 360)[["EM 1", "EM 2"]].data, scipy.io.loadmat(path)["EM"])


def test_labchart(data):
    path = data / "formats/labchart_example.txt"
    rows = [line.split("\t") for line in path.read_text().splitlines() if line[0].isdigit()]
    recording = read(path)
    for column, name in enumerate(recording, 1):
        assert_array_equal(recorded(recording[name]), [float(row[column]) for row in rows])
    assert [recording[name].unit for name in ("PushSWE", "Flow", "Pressure")] == ["V", "", "cmH2O"]
    marked = [row for row in rows for _ in range(row[-1].count("#*"))]
    assert_array_equal(recording["EMG"].data[recording.annotations.indices], [float(row[3]) for row in marked])
    # The second block began at 15:57:43.126, and the first at 15:34:45.691.
    assert recording.describe()["channels"][0]["gaps"][0] == [60, pytest.approx(1377.435, abs=0.01)]


@pytest.mark.parametrize(
    ("name", "options", "columns"),
    [
        ("formats/trigno_truncated.csv", {"skiprows": 18}, range(1, 28, 2)),
        ("formats/plux_supine_1min.txt", {"skiprows": 3, "sep": "\t"}, [1, 2]),
        ("formats/plux_emg_1000_hz_16_bits.txt", {"skiprows": 3, "sep": "\t"}, [1, 2, 4, 5]),
        ("ecg_motion/SRC_ECG_SR_Strain.txt", {"sep": "\t"}, range(3)),
    ],
)
def test_text(data, name, options, columns):
    path = data / name
    expected = pd.read_csv(path, header=None, **options)
    recording = read(path, WITHOUT_RATE.get(path.name))
    for channel, column in zip(recording, columns, strict=True):
        assert_allclose(recording[channel].data, expected[column].dropna(), rtol=1e-12)
