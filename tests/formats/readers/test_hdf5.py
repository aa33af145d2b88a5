"""HDF5 that stays in its file, and NWB, laid out as its schema says."""

import pickle

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sigloom.formats import read
from sigloom.runtime.data.errors import InputError


def series(file, path, data, start=0.0, rate=500.0, times=None, **attributes):
    file.attrs["nwb_version"] = "2.7.0"
    stored = file.create_dataset(f"{path}/data", data=data)
    stored.attrs.update({"conversion": 1.0, "offset": 0.0, "resolution": -1.0, "unit": "volts", **attributes})
    if times is None:
        file.create_dataset(f"{path}/starting_time", data=start).attrs.update(rate=np.float32(rate), unit="seconds")
    else:
        file[f"{path}/timestamps"] = times


@pytest.mark.parametrize("kind", ["f4", "i2"])
@pytest.mark.parametrize("rows", [100, 6000])
def test_conversion_is_applied(tmp_path, noise, kind, rows):
    stored = noise[:rows].astype(kind)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        attributes = {"rate": 500, "unit": "volts", "conversion": np.float32(1e-6), "offset": 2, "resolution": -1}
        file.create_dataset("emg", data=stored).attrs.update(attributes)
    recording = read(tmp_path / "a.h5")
    signal = recording[recording.channels]
    assert (signal.unit, recording.warnings) == ("volts", [])
    assert_allclose(signal.data, stored.astype(float) * 1e-6 + 2, rtol=1e-14)


def test_nwb_series_have_their_own_scales_and_clocks(tmp_path, noise):
    times = np.delete(12 + np.arange(2100) / 100, range(1000, 1100))
    with h5py.File(tmp_path / "a.nwb", "w") as file:
        series(file, "acquisition/EMG", noise, start=10.0, conversion=1e-6, offset=0.5)
        file["acquisition/EMG/channel_conversion"], file["acquisition/EMG/electrodes"] = [1.0, 4.0], [0, 1]
        series(file, "acquisition/force", noise[:2000, 0], times=times, unit="N")
        series(file, "processing/wide", np.ones((2, 3)), start=10.0, rate=1)
        series(file, "processing/linked", noise[:2000, 1], times=h5py.SoftLink("/acquisition/force/timestamps"))
    recording = read(tmp_path / "a.nwb")
    emg = recording[["acquisition.EMG.data 1", "acquisition.EMG.data 2"]]
    assert (recording.format, emg.rate, emg.unit) == ("NWB", 500, "volts")
    assert_allclose(emg.data, noise * 1e-6 * [1, 4] + 0.5)
    found = {one["name"]: (one["rate"], one["samples"], one["gaps"]) for one in recording.describe()["channels"]}
    assert found["acquisition.force.data"] == found["processing.linked.data"] == (100, 2000, [[0, 2], [12, 13]])
    assert found["processing.wide.data 3"] == (1, 2, [])


def test_nwb_annotations_and_series_that_are_no_signals(tmp_path, noise):
    with h5py.File(tmp_path / "a.nwb", "w") as file:
        series(file, "acquisition/EMG", noise[:, 0], start=10.0)
        series(file, "acquisition/notes", ["cough"], times=[11.5])
        series(file, "acquisition/licks", np.ones(50), times=np.random.default_rng(0).exponential(1, 50).cumsum())
        file["events/cues/timestamp"], file["events/cues/annotation"] = [17.0], ["go"]
        series(file, "acquisition/video", np.zeros((9, 4, 4)))
        series(file, "acquisition/elsewhere", noise[:, 0], times=h5py.ExternalLink("b.nwb", "/t"))
        file["intervals/trials/start_time"], file["intervals/trials/stop_time"] = [12.0], [13.0]
        for key, value in {
            "start_time": [14, 16],
            "stop_time": [16, 19],
            "tags": ["a", "b"],
            "tags_index": [2, 2],
        }.items():
            file[f"intervals/epochs/{key}"] = value
    recording = read(tmp_path / "a.nwb")
    assert [tuple(note.values()) for note in recording.describe()["annotations"]] == [
        (1.5, None, "cough"),
        (2, 1, "trials"),
        (4, 2, "a b"),
        (6, 3, "epochs"),
        (7, None, "go"),
    ]
    left_out = [warning.partition(" was left out")[0] for warning in recording.warnings]
    assert left_out == [f"'acquisition.{name}'" for name in ("elsewhere", "licks", "video")]


def test_the_fields_of_a_table_are_channels(tmp_path, noise):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["rec"] = np.rec.fromarrays([np.arange(6000) / 500, *noise.T], names="time,a,b")
    signal = read(tmp_path / "a.h5")[["rec.a", "rec.b"]]
    assert signal.rate == 500
    assert_array_equal(signal.data, noise)


def test_the_file_is_not_left_open_and_a_change_is_noticed(tmp_path, noise):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["emg"], file["fs"] = noise[:, 0], 500
    signal = pickle.loads(pickle.dumps(read(tmp_path / "a.h5")["emg"]))
    chunks = signal.chunks(10)
    assert_array_equal(next(chunks), noise[:10, :1])
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["emg"] = noise[:5000, 1]
    with pytest.raises(InputError, match=r"a\.h5 has changed since it was opened"):
        _ = signal.data
