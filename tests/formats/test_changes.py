"""A file that changes after it was opened never gives a mixture of old and new."""

import os
import shutil

import h5py
import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose

from sigloom import InputError, Signal, read, write
from sigloom.formats import contents, readers
from sigloom.formats.options import ReadOptions

LAZY = ("csv", "edf", "bdf", "hea", "parquet", "npy", "wav", "h5")
SAMPLES = np.linspace(0.1, 0.9, 4000).round(4)


def store(path, samples):
    if path.suffix == ".npy":
        np.save(path, samples)
    elif path.suffix == ".h5":
        with h5py.File(path, "w") as file:
            file["emg"] = samples
    elif path.suffix == ".wav":
        soundfile.write(path, samples, 100)
    else:
        write(Signal(samples, 100), path)


def opened_signal(path):
    store(path, SAMPLES)
    for file in path.parent.iterdir():
        os.utime(file, (1e9, 1e9))
    recording = read(path, 100)
    return recording[recording.channels[0]]


def replace_keeping_dates(path, samples, tmp_path):
    (tmp_path / "other").mkdir()
    store(tmp_path / "other" / path.name, samples)
    for file in (tmp_path / "other").iterdir():
        os.utime(file, (1e9, 1e9))
        shutil.move(file, path.parent / file.name)


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="Windows won't replace a file that is mapped")
@pytest.mark.parametrize("ending", LAZY)
@pytest.mark.parametrize("change", ["rewritten", "shorter", "longer", "same size and date"])
def test_samples_are_refused_once_the_file_has_changed(tmp_path, ending, change):
    path = tmp_path / f"a.{ending}"
    signal = opened_signal(path)
    if change == "same size and date":
        replace_keeping_dates(path, SAMPLES[::-1], tmp_path)
    else:
        store(path, {"rewritten": SAMPLES[::-1], "shorter": SAMPLES[:100], "longer": np.tile(SAMPLES, 2)}[change])
    with pytest.raises(InputError, match=r"a\.\w+ has changed since it was opened\. Open it again"):
        _ = signal.data


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="Windows won't replace a file that is mapped")
@pytest.mark.parametrize("ending", LAZY)
def test_a_range_is_refused_too(tmp_path, ending):
    store(path := tmp_path / f"a.{ending}", SAMPLES)
    [channel] = readers.read(path, ReadOptions(rate=100)).channels
    part = channel.group.between(1000, 1010)
    assert_allclose(np.vstack(list(part.fetch([channel.column])))[:, 0], SAMPLES[1000:1010], atol=1e-4)
    replace_keeping_dates(path, SAMPLES[::-1], tmp_path)
    with pytest.raises(InputError, match="has changed since it was opened"):
        next(part.fetch([channel.column]))


def test_a_change_part_way_through_is_noticed(tmp_path, monkeypatch):
    monkeypatch.setattr(contents, "BLOCK_VALUES", 1000)
    chunks = opened_signal(tmp_path / "a.hea").chunks(1000)
    next(chunks)
    with (tmp_path / "a.dat").open("r+b") as file:
        file.write(bytes(8))
    with pytest.raises(InputError, match=r"a\.dat has changed"):
        next(chunks)


@pytest.mark.parametrize("ending", ["npz", "mat"])
def test_a_file_that_was_loaded_whole_gives_what_it_held(tmp_path, ending):
    signal = opened_signal(tmp_path / f"a.{ending}")
    store(tmp_path / f"a.{ending}", SAMPLES[::-1])
    assert_allclose(signal.data, SAMPLES)


@pytest.mark.slow
def test_an_identical_copy_or_a_change_of_permissions_is_no_change(tmp_path):
    signal = opened_signal(tmp_path / "a.csv")
    replace_keeping_dates(tmp_path / "a.csv", SAMPLES, tmp_path)
    (tmp_path / "a.csv").chmod(0o640)
    assert_allclose(signal.data, SAMPLES)
