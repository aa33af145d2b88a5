from fractions import Fraction

import ezc3d
import numpy as np
import pytest
from helpers.lab_files import c3d_bytes, events_of
from numpy.testing import assert_allclose, assert_array_equal

from sigloom import InputError, read

COUNTS = np.random.default_rng(0).integers(-2000, 2000, (400, 2))
SCALED = {
    "ANALOG:LABELS": ["EMG", "Fz"],
    "ANALOG:UNITS": ["mV", "N"],
    "ANALOG:SCALE": np.array([0.5, -4.0]),
    "ANALOG:OFFSET": np.array([-3, 2047]),
    "ANALOG:GEN_SCALE": 0.25,
}


def test_a_real_recording(data):
    path = data / "formats/pyomeca_markers_analogs.c3d"
    recording, expected = read(path), ezc3d.c3d(str(path))
    assert recording.channels == expected["parameters"]["ANALOG"]["LABELS"]["value"]
    signal = recording[recording.channels]
    assert (signal.rate, signal.unit) == (2000, "V")
    assert_array_equal(signal.data, expected["data"]["analogs"][0].T)
    assert recording.warnings == ["Only analog channels are read, so its 51 3D point(s) were left out."]


@pytest.mark.parametrize("processor", ["Intel", "DEC", "MIPS"])
@pytest.mark.parametrize("kind", [int, float])
def test_every_number_format(opened, processor, kind):
    recording = opened(c3d_bytes(COUNTS.astype(kind), 10, 100.0, SCALED, processor))
    assert (recording.format, recording["EMG"].rate, recording["Fz"].unit) == ("C3D", 1000, "N")
    assert_allclose(recording["EMG"].data, (COUNTS[:, 0] + 3) / 8)
    assert_allclose(recording["Fz"].data, 2047 - COUNTS[:, 1])


def test_unsigned_samples(opened):
    unsigned = SCALED | {"ANALOG:FORMAT": ["UNSIGNED"], "ANALOG:OFFSET": np.array([32768, 32768])}
    assert_allclose(opened(c3d_bytes(COUNTS + 32768, 10, 100.0, unsigned))["EMG"].data, COUNTS[:, 0] / 8)


def test_a_video_rate(opened):
    assert opened(c3d_bytes(COUNTS, 20, 59.94, SCALED))["EMG"].rate == pytest.approx(Fraction("1198.8"), abs=1e-9)


def test_events_of_a_cropped_trial_as_another_library_writes_them(tmp_path):
    file = ezc3d.c3d()
    for key, value in {"POINT:RATE": [100], "POINT:LABELS": ["p"], "ANALOG:RATE": [1000]}.items():
        file["parameters"][key.split(":")[0]][key.split(":")[1]]["value"] = value
    file["parameters"]["ANALOG"]["LABELS"]["value"] = [f"m{n}" for n in range(300)]
    file["header"]["points"]["first_frame"] = 6000
    file["data"]["points"], file["data"]["analogs"] = np.ones((4, 1, 40)), np.tile(COUNTS.T, (150, 1))[None] / 1.0
    file.add_event([1, 0.25], "Left", "Foot Strike")
    file.add_event([1, 0.0], "General", "Go")
    file.write(str(tmp_path / "a.c3d"))
    recording = read(tmp_path / "a.c3d")
    assert events_of(recording) == [(0, "Go"), (0.25, "Left Foot Strike")]
    assert_array_equal(recording["m299"].data, COUNTS[:, 1])


@pytest.mark.parametrize(
    "length",
    [
        {"TRIAL:ACTUAL_START_FIELD": np.array([1, 0]), "TRIAL:ACTUAL_END_FIELD": np.array([70_001 - 65536, 1])},
        {"POINT:LONG_FRAMES": 70_001.0},
        {"POINT:FRAMES": 70_001.0},
    ],
)
def test_more_frames_than_the_header_can_count(opened, length):
    recording = opened(c3d_bytes(np.ones((70_001, 2), int), 1, 100.0, SCALED | length, points=0))
    assert (len(recording["EMG"]), recording.warnings) == (70_001, [])


def test_a_long_trial_of_unstated_length(opened):
    recording = opened(c3d_bytes(np.ones((128 * 600, 2), int), 1, 100.0, SCALED, points=0))
    assert len(recording["EMG"]) == 128 * 600
    assert "its header states 65535. All were read" in recording.warnings[0]


def test_a_cut_file_gives_its_whole_frames(opened):
    recording = opened(c3d_bytes(COUNTS, 10, 100.0, SCALED, points=0)[: 9 * 512 + 7 * 40 + 13])
    assert_allclose(recording["Fz"].data, 2047 - COUNTS[:70, 1])
    assert "7 of the 40 frames" in recording.warnings[0]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"ANALOG:USED": 3}, "number of analog channels"),
        ({"ANALOG:RATE": 2000.0}, "analog rate"),
        ({"POINT:USED": 1}, "number of points"),
        ({"ANALOG:SCALE": np.array([1.0])}, "no scale"),
    ],
)
def test_a_header_that_contradicts_itself(opened, fault, cause):
    with pytest.raises(InputError, match=cause):
        opened(c3d_bytes(COUNTS, 10, 100.0, SCALED | fault))
