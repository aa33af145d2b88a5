"""The MAT layouts of LabChart, EMGworks and OT BioLab, and others that pad or describe their channels."""

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_array_equal

from sigloom.formats import read


@pytest.fixture
def mat(tmp_path):
    def mat(**variables):
        scipy.io.savemat(tmp_path / "a.mat", variables)
        return read(tmp_path / "a.mat")

    return mat


def cells(*items):
    column = np.empty((len(items), 1), object)
    for row, item in enumerate(items):
        column[row, 0] = item
    return column


@pytest.mark.parametrize("with_times", [True, False])
@pytest.mark.parametrize("padding", [0, np.nan])
def test_slower_channels_lose_their_padding_but_not_their_own_zeros(mat, noise, with_times, padding):
    rates = np.array([58000 / 27, 4000 / 27, 4000 / 27, 4000 / 27])
    data = np.full((4, 5800), padding, float)
    data[0, :5000], data[0, 5000:] = noise[:5000, 0], 0
    data[1, :400], data[2, :400], data[3, :402] = noise[:400, 1], 0, 1
    times = {"Time": np.arange(5800) / rates[:, None]} if with_times else {}
    recording = mat(Channels=["EMG", "ACC", "off", "longer"], Data=data, Fs=rates, **times)
    assert [len(recording[name]) for name in recording] == [5800, 400, 400, 402]
    assert_array_equal(recording["ACC"].data, noise[:400, 1])
    assert ["padding" in warning for warning in recording.warnings] == [True] * (not with_times)


@pytest.mark.parametrize("wrap", [cells, np.asarray])
def test_ot_biolab(mat, noise, wrap):
    described = cells("Grid (1)[uV]", "force[ %(MVC)]")
    recording = mat(Data=wrap(noise), Time=wrap(noise[:, :1]), Description=described, SamplingFrequency=2048)
    assert [(name, recording[name].unit) for name in recording] == [("Grid (1)", "uV"), ("force", "%(MVC)")]
    assert_array_equal(recording["force"].data, noise[:, 1])


LABCHART = {"data": np.arange(1200.0), "titles": ["EMG", "P"], "comtext": ["start", "cough"]}


@pytest.mark.parametrize("tick_rate", [{}, {"tickrate": 200}])
def test_labchart_comments(mat, tick_rate):
    layout = {"datastart": [[1], [801]], "dataend": [[800], [1200]], "samplerate": [[200], [100]], **tick_rate}
    found = mat(**LABCHART, **layout, com=[[-1, 1, 100, 1, 2], [2, 1, 500, 2, 1], [1, 1, 600, 1, 2]]).annotations
    assert (list(found.times), list(found.columns["label"])) == ([0.5, 2.5, 3], ["cough", "start", "cough"])
    assert not len(mat(**LABCHART, **layout, com=[]).annotations)


def test_labchart_comments_name_their_block(mat):
    layout = {"datastart": [[1, 401], [-1, -1]], "dataend": [[400, 1200], [-1, -1]], "samplerate": [[100, 400], [0, 0]]}
    recording = mat(**LABCHART, **layout, tickrate=[[100], [400]], com=[[-1, 1, 100, 1, 1], [-1, 2, 600, 1, 2]])
    assert recording.channels == ["EMG block 1", "EMG block 2"]
    assert list(recording.annotations.times) == [1, 1.5]
    assert list(recording.annotations.columns["label"]) == ["start block 1", "cough block 2"]


@pytest.mark.parametrize(
    ("texts", "warning"),
    [
        ({"labels": ["a", "b", "c"]}, "3 names don't fit the 2"),
        ({"units": ["V", "V", "N"]}, "3 units don't fit the 2"),
        ({"muscles": ["TA", "SO"]}, "'muscles' may describe"),
        ({"conversion": 1e-6}, "'conversion' was not applied"),
    ],
)
def test_what_cannot_be_placed_is_named(mat, noise, texts, warning):
    assert [warning in found for found in mat(data=noise, fs=100, **texts).warnings] == [True]
    assert not mat(data=noise, fs=100, label="trial 1", units=["V", "N"], comment="x").warnings


def test_the_shared_exports(data):
    folder = data.parent / "inputs"
    recording, stored = read(folder / "emgworks_padded.mat"), scipy.io.loadmat(folder / "emgworks_padded.mat")
    assert recording.channels == ["Biceps: EMG 1", "Triceps: EMG 2", "Biceps: ACC.X 1"]
    for name, row, rate in zip(recording, stored["Data"], (2000, 1250, 150), strict=True):
        assert recording[name].rate == rate
        assert_array_equal(recording[name].data, row[:rate])
    recording, stored = read(folder / "otbiolab.mat"), scipy.io.loadmat(folder / "otbiolab.mat")
    assert [(name, recording[name].unit) for name in recording] == [("Grid 1 (1)", "uV"), ("force", "%(MVC)")]
    assert_array_equal([recording[name].data for name in recording], stored["Data"][0, 0].T)
    assert (recording["force"].rate, recording.warnings) == (2048, [])
