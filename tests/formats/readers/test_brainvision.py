from fractions import Fraction

import mne
import numpy as np
import pybv
import pytest
from helpers.lab_files import events_of
from numpy.testing import assert_allclose, assert_array_equal

from sigloom import InputError, read

COUNTS = np.random.default_rng(0).integers(0, 2000, (300, 2))
HEADER = """Brain Vision Data Exchange Header File Version 1.0
; Data created by the Vision Recorder

[Common Infos]
DataFile=a.eeg
MarkerFile=a.vmrk
DataFormat=BINARY
DataOrientation=MULTIPLEXED
NumberOfChannels=2
SamplingInterval=10000

[Binary Infos]
BinaryFormat=INT_16

[Channel Infos]
Ch1=EMG\\1 left,,0.5
Ch2=Skin,,,µS

[Comment]
Sampling Interval [µS]: 10000
"""


@pytest.fixture
def stored(tmp_path):
    def stored(changes=None, samples=None, markers=()):
        header = HEADER
        for old, new in (changes or {}).items():
            header = header.replace(old, new)
        (tmp_path / "a.vhdr").write_text(header, "cp1252", newline="\r\n")
        (tmp_path / "a.eeg").write_bytes(COUNTS.astype("<i2").tobytes() if samples is None else samples)
        lines = "".join(f"Mk{number}={marker}\n" for number, marker in enumerate(markers, 1))
        (tmp_path / "a.vmrk").write_text(f"Brain Vision Data Exchange Marker File\n[Marker Infos]\n{lines}", "utf-8")
        return tmp_path / "a.vhdr"

    return stored


@pytest.mark.parametrize("encoding", ["binary_float32", "binary_int16"])
def test_what_pybv_writes_reads_as_in_mne(tmp_path, noise, encoding):
    events = [
        {"onset": 0, "description": 1},
        {"onset": 1024, "duration": 512, "description": "cough", "type": "Comment"},
    ]
    names = {"ch_names": ["a", "b"], "fname_base": "r", "folder_out": tmp_path}
    pybv.write_brainvision(data=noise.T * 1e-6, sfreq=2048, events=events, fmt=encoding, **names)
    expected = mne.io.read_raw_brainvision(tmp_path / "r.vhdr", verbose="error")
    for ending in ("vhdr", "eeg", "vmrk"):
        recording = read(tmp_path / f"r.{ending}")
        assert (recording["a"].rate, recording["a"].unit, recording.warnings) == (2048, "µV", [])
        assert_allclose(recording[["a", "b"]].data, expected.get_data().T * 1e6, rtol=1e-6)
        assert events_of(recording) == [(0, "Stimulus/S  1"), (0.5, "Comment/cough")]
        assert_array_equal(recording.annotations.columns["duration"], [np.nan, 0.25])
        assert len(recording.files) == 3
    assert_allclose(expected.annotations.onset, [0, 0.5])


@pytest.mark.parametrize(
    ("changes", "samples"),
    [
        ({}, COUNTS.astype("<i2")),
        ({"MULTIPLEXED": "VECTORIZED"}, COUNTS.T.astype("<i2")),
        ({"INT_16": "INT_32"}, COUNTS.astype("<i4")),
        ({"INT_16": "UINT_16\nUseBigEndianOrder=YES"}, COUNTS.astype(">u2")),
        ({"a.eeg": "$b.eeg", "Common Infos": "Common infos", "a.vmrk": r"C:\Raw\a.vmrk"}, COUNTS.astype("<i2")),
    ],
)
def test_layouts_and_defaults(stored, changes, samples):
    recording = read(stored(changes, samples.tobytes()))
    assert [(name, recording[name].unit) for name in recording] == [("EMG, left", "µV"), ("Skin", "µS")]
    assert_array_equal(recording["EMG, left"].data, COUNTS[:, 0] / 2)
    assert_array_equal(recording["Skin"].data, COUNTS[:, 1])
    assert not recording.warnings


@pytest.mark.parametrize(
    ("interval", "rate"),
    [("488.281", 2048), ("1953.125", 512), ("3333.3333333333335", 300), ("300", Fraction(10000, 3)), ("40", 25000)],
)
def test_the_rate_from_a_rounded_interval(stored, interval, rate):
    assert read(stored({"=10000": f"={interval}"}))["Skin"].type.rate == rate


def test_a_pause_is_a_gap_and_markers_move_with_it(stored):
    segments = ["New Segment,,1,1,0,20240101235959000000", "New Segment,,101,1,0,20240102000004000000"]
    recording = read(stored(markers=[*segments, "Response,R  2,151,1,0", "New Segment,,201,1,0,00000000000000000000"]))
    assert recording.describe()["channels"][0]["gaps"] == [[1, 5]]
    assert events_of(recording) == [(5, "New Segment"), (5.5, "Response/R  2"), (6, "New Segment")]
    assert recording.warnings == ["Of its 3 segments, those with no known pause between them were joined."]


def test_renamed_and_missing_files(stored, tmp_path):
    header = stored({"a.eeg": "old.eeg"})
    (tmp_path / "a.vmrk").unlink()
    renamed, no_markers = read(header).warnings
    assert "old.eeg, which is missing, so a.eeg was read" in renamed
    assert "a.vmrk is missing" in no_markers
    (tmp_path / "a.eeg").rename(tmp_path / "b.eeg")
    with pytest.raises(InputError, match=r"old\.eeg, which is missing"):
        read(header)
    with pytest.raises(InputError, match=r"put its header b\.vhdr beside it"):
        read(tmp_path / "b.eeg")


def test_a_cut_file(stored):
    samples = COUNTS.astype("<i2").tobytes()
    assert "ends inside a sample" in read(stored(samples=samples[:401])).warnings[0]
    assert "may be cut short" in read(stored(samples=samples[:400], markers=["Stimulus,S  1,200,1,0"])).warnings[0]
    with pytest.raises(InputError, match="doesn't fit its header"):
        read(stored({"MULTIPLEXED": "VECTORIZED\nDataPoints=300"}, samples[:400]))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"=BINARY": "=ASCII"}, "DataFormat. Export it as binary"),
        ({"=BINARY": "=BINARY\nDataType=FREQUENCYDOMAIN"}, "DataType"),
        ({"INT_16": "INT_16\nDataOffset=512"}, "DataOffset"),
        ({"SamplingInterval=10000": ""}, "no SamplingInterval"),
        ({"BinaryFormat=INT_16": ""}, "no BinaryFormat"),
        ({"Channels=2": "Channels=3"}, "no Ch3"),
    ],
)
def test_headers_that_are_refused(stored, changes, cause):
    with pytest.raises(InputError, match=cause):
        read(stored(changes))
