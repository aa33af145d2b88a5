"""Binary formats, from files that other libraries or `struct` wrote."""

import json
import subprocess
import sys
import tracemalloc
from fractions import Fraction

import edfio
import numpy as np
import pytest
import scipy.io
import scipy.io.wavfile
import soundfile
import wfdb
from helpers.file_bytes import edf_bytes, patched, poly5_bytes, xdf_bytes
from numpy.testing import assert_allclose, assert_array_equal

from sigloom.formats import MissingRateError, read
from sigloom.runtime.data.errors import InputError


@pytest.mark.slow
def test_importing_loads_no_heavy_library():
    code = "import sys, sigloom.formats; print(*{'polars', 'pandas', 'wfdb', 'h5py', 'mne'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "\n"


def test_poly5_is_trimmed_and_lazy(opened, noise):
    recording = opened(poly5_bytes(noise[:250]), "mislabelled.csv")
    signal = recording[["b", "a"]]
    assert (recording.format, signal.rate, signal.unit, signal.has_channel_axis) == ("Poly5", 500, "µV", True)
    assert [len(chunk) for chunk in signal.chunks(99)] == [99, 99, 52]
    assert_array_equal(signal.data, noise[:250, ::-1].astype("f4"))
    recording.path.write_bytes(poly5_bytes(noise[:50]))
    with pytest.raises(InputError, match="changed since it was opened"):
        next(recording["a"].chunks(1000))


def test_poly5_cut_short_or_absurd(opened, noise):
    content = poly5_bytes(noise[:300])
    recording = opened(content[:-403])
    assert_array_equal(recording["a"].data, noise[:249, 0].astype("f4"))
    assert "249 of the 300" in recording.warnings[0]
    with pytest.raises(InputError, match="32767 channels"):
        opened(patched(content, 119, b"\xfe\xff"))


def test_discontinuous_edf_keeps_its_gap(opened):
    recording = opened(edf_bytes([0, 1, 9]))
    assert_array_equal(recording["EMG"].data, [*range(20), *[np.nan] * 70, *range(20, 30)])
    assert recording.describe()["channels"][1] == {
        **{"name": "Flow", "rate": 2.0, "unit": "L/s"},
        **{"samples": 6, "seconds": 3.0, "gaps": [[2.0, 9.0]]},
    }
    assert json.loads(json.dumps(recording.describe()))["annotations"] == [{"time": 0.5, "duration": 2, "label": "go"}]
    assert "Doe" not in str(recording.describe())


def test_a_gap_of_twelve_hours_costs_no_memory(opened):
    recording = opened(edf_bytes([0, 43200], per_record=2000))
    tracemalloc.start()
    seconds = recording.describe()["channels"][0]["seconds"]
    samples = sum(map(len, recording["EMG"].chunks(1 << 16)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (seconds, samples) == (2, 43201 * 2000)
    assert peak < 10e6


def test_edf_channel_without_a_range_leaves_the_others_alone(opened):
    recording = opened(edf_bytes([0, 1], flow_range=(5, 5)))
    assert_array_equal(recording["EMG"].data, range(20))
    assert (recording["EMG"].unit, recording["Flow"].unit) == ("µV", "")
    assert "'Flow' has no usable range" in recording.warnings[0]


@pytest.mark.parametrize(("count", "warning"), [(b"-1      ", "not closed"), (b"99999999", "2 of the 99999999")])
def test_edf_gives_its_sound_part(opened, count, warning):
    recording = opened(patched(edf_bytes([0, 1, 2]), 236, count)[:-5])
    assert_array_equal(recording["EMG"].data, range(20))
    assert warning in recording.warnings[0]


@pytest.mark.parametrize(
    ("content", "name", "cause"),
    [
        (b"", "a.edf", "empty"),
        (patched(edf_bytes([0]), 252, b"9999"), "a.edf", "9999 signals"),
        (patched(edf_bytes([0]), 244, b"0"), "a.edf", "lasts 0 s"),
        (edf_bytes([0])[:200], "a.edf", "ends inside"),
        (edf_bytes([0, 5, 3]), "a.edf", "Record 3 starts 3 s before"),
        (bytes(range(256)), "a.edf", "doesn't start as one"),
        (bytes(range(256)), "a.dat", "a.hea"),
        (bytes(range(256)), "a.xyz", "no format"),
        (bytes(range(256)), "a.acq", "not a Biopac"),
        (b"version https://git-lfs.github.com/spec/v1\n", "a.edf", "LFS"),
        (b"PK\x03\x04" + bytes(60), "a.zip", "Unpack"),
        (b"\x89HDF\r\n\x1a\n" + bytes(60), "a.h5", "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_file_and_the_cause(opened, content, name, cause):
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        opened(content, name)


def test_wrong_paths_names_and_rates(opened, tmp_path):
    recording = opened(edf_bytes([0]), "night.edf")
    for attempt, message in [
        (lambda: read(tmp_path / "nigth.edf"), "Did you mean 'night.edf'"),
        (lambda: read(tmp_path), "folder"),
        (lambda: read(recording.path, 20), "2 Hz and 10 Hz.*20 Hz"),
        (lambda: recording["emg1"], "Did you mean 'EMG'.*'EMG' and 'Flow'"),
        (lambda: recording[["EMG", "Flow"]], "10 Hz.*2 Hz"),
        (lambda: recording[[]], "Choose from 1"),
    ]:
        with pytest.raises(InputError, match=message):
            attempt()


@pytest.mark.slow
def test_bdf_units_are_converted_or_refused(tmp_path, noise):
    described = [("a", "uV"), ("a", "mV"), ("p", "cmH2O")]
    signals = [edfio.BdfSignal(noise[:, 0], 1000, label=name, physical_dimension=unit) for name, unit in described]
    edfio.Bdf(signals).write(tmp_path / "a.bdf")
    recording = read(tmp_path / "a.bdf")
    assert_allclose(recording[["a", "a_2"]].data / [1, 1000], noise[:, [0, 0]], atol=1e-4)
    with pytest.raises(InputError, match=r"uV.*cmH2O"):
        recording[["a", "p"]]


def wfdb_record(folder, name, first_line, *signals, digital):
    (folder / f"{name}.hea").write_text("\n".join([first_line, *signals, "# Jane Doe"]), encoding="utf-8")
    np.asarray(digital, "<i2").tofile(folder / f"{name}.dat")
    return folder / f"{name}.hea"


def test_wfdb_with_two_rates_microvolts_and_missing_samples(tmp_path):
    signals = ["r.dat 16x2 10/µV 16 0 0 0 0 EMG", "r.dat 16 2(1)/L/s 16 0 0 0 0 Flow"]
    header = wfdb_record(tmp_path, "r", "r 2 100 4", *signals, digital=[10, 20, 3, 30, -32768, 5, 50, 60, 7])
    wfdb.wrann("r", "atr", np.array([1, 2]), ["N", '"'], aux_note=["", "cough"], write_dir=str(tmp_path))
    recording = read(header.with_suffix(".dat"))
    assert (recording["EMG"].rate, recording["EMG"].unit, recording["Flow"].rate) == (200, "µV", 100)
    assert_array_equal(recording["EMG"].data, [1, 2, 3, np.nan, 5, 6])
    assert_array_equal(recording["Flow"].data, [1, 2, 3])
    assert "3 of the 4" in recording.warnings[0]
    assert list(zip(recording.annotations.times, recording.annotations.columns["label"], strict=True)) == [
        (0.01, "N"),
        (0.02, "cough"),
    ]
    assert sorted(file.name for file in read(tmp_path / "r").files) == ["r.atr", "r.dat", "r.hea"]


def test_wfdb_has_no_default_rate_and_needs_its_signal_file(tmp_path):
    header = wfdb_record(tmp_path, "r", "r 1", "r.dat 16 1", digital=[1, 2, 3])
    with pytest.raises(MissingRateError):
        read(header)
    assert_array_equal(read(header, 50)["1"].data, [1, 2, 3])
    header.with_suffix(".dat").unlink()
    with pytest.raises(InputError, match=r"r\.dat is missing"):
        read(header, 50)


def test_wfdb_segments(tmp_path):
    line = "{} 16 1/mV 16 0 0 0 0 {}".format
    wfdb_record(tmp_path, "layout", "layout 2 10 0", line("~", "I"), line("~", "II"), digital=[])
    wfdb_record(tmp_path, "a", "a 2 10 2", line("a.dat", "I"), line("a.dat", "II"), digital=[1, 2, 3, 4])
    wfdb_record(tmp_path, "b", "b 1 10 1", line("b.dat", "II"), digital=[6])
    header = wfdb_record(tmp_path, "r", "r/4 2 10 4", "layout 0", "a 2", "~ 1", "b 1", digital=[])
    assert_array_equal(read(header)[["I", "II"]].data, [[1, 2], [3, 4], [np.nan, np.nan], [np.nan, 6]])


def test_xdf_streams_share_a_zero_and_do_not_drift(opened):
    stamps = 50 + np.arange(60_000) / 100.012
    emg = np.arange(60_000) == 59_000
    recording = opened(
        xdf_bytes(
            ("emg", 100, stamps, emg),
            ("flow", 10, 52 + np.arange(30) / 10, np.ones(30)),
            ("m", 0, stamps[[59_000]], [7]),
        )
    )
    signal = recording["emg 1"]
    assert signal.rate == Fraction("100.012")
    assert signal.data[recording.annotations.on_clock_of(signal).indices] == [1]
    assert recording.annotations.times == pytest.approx([stamps[59_000] - 50])
    assert recording.describe()["channels"][1]["gaps"] == [[0, 2]]


def test_wav(tmp_path, opened, noise):
    scipy.io.wavfile.write(tmp_path / "a.wav", 4000, noise.astype("i2"))
    signal = read(tmp_path / "a.wav")[["1", "2"]]
    assert signal.rate == 4000
    assert_array_equal(signal.data * 32768, noise.astype("i2"))
    cut = opened((tmp_path / "a.wav").read_bytes()[:-400])
    assert (len(cut["1"]), "cut short" in cut.warnings[0]) == (5900, True)


@pytest.mark.parametrize(("format", "endian"), [("WAV", "LITTLE"), ("WAV", "BIG"), ("WAVEX", "FILE"), ("RF64", "FILE")])
def test_a_wav_file_whose_header_has_another_length(tmp_path, opened, noise, format, endian):
    soundfile.write(tmp_path / "a.wav", noise.astype("i2"), 4000, format=format, endian=endian)
    content = (tmp_path / "a.wav").read_bytes()
    assert opened(content).warnings == opened(content + b"LIST\0\0\0\0").warnings == []
    cut = opened(content[:-400])
    assert (len(cut["1"]), "cut short" in cut.warnings[0]) == (5900, True)
    assert "400 bytes follow the 6000 samples" in opened(content + bytes(400)).warnings[0]
