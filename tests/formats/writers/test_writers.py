"""What is written reads back, here and in other libraries."""

import csv
import gc
import sys
from fractions import Fraction

import edfio
import numpy as np
import pandas as pd
import pyedflib
import pytest
import scipy.io
import wfdb
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import sigloom
from sigloom.formats import WRITE_FORMATS, open_writer, read, write, write_table
from sigloom.formats.staging import staged
from sigloom.formats.writers import edf_records
from sigloom.runtime.data.chunks import Marks
from sigloom.runtime.data.errors import OutputError
from sigloom.runtime.data.values import Events, Signal
from sigloom.runtime.data.wires import Axis, Column, WireType

#: One step, as a share of the range.
STEP = {"edf": 2**-16, "bdf": 2**-24, "wfdb": 1e-8}
WIRE = WireType("signal", Fraction(1000), "uV", ("a", "b"))


def written(format, folder, wire, *chunks, name="truth.emg"):
    writer = open_writer(format, folder, name, wire)
    for chunk in chunks:
        writer.write(chunk)
    writer.close()
    (path,) = (path for path in folder.iterdir() if path.suffix != ".dat")
    assert path.stem == name
    return path, writer.warnings


def read_elsewhere(path):
    """The values and the rate, from another library."""
    if path.suffix in (".edf", ".bdf"):
        signals = (edfio.read_edf if path.suffix == ".edf" else edfio.read_bdf)(path).signals
        with pyedflib.EdfReader(str(path)) as strict:
            assert_allclose(strict.readSignal(0), signals[0].data, atol=1e-9)
        return np.column_stack([signal.data for signal in signals]), signals[0].sampling_frequency
    if path.suffix == ".hea":
        record = wfdb.rdrecord(str(path.with_suffix("")))
        return record.p_signal, record.fs
    if path.suffix in (".npz", ".mat"):
        variables = dict(np.load(path)) if path.suffix == ".npz" else scipy.io.loadmat(path)
        return variables["data"], variables["rate"].item()
    frame = pd.read_csv(path) if path.suffix == ".csv" else pd.read_parquet(path)
    return frame.iloc[:, 1:].to_numpy(), 1 / frame["time [s]"][1]


@pytest.mark.slow
@pytest.mark.parametrize("format", WRITE_FORMATS)
@pytest.mark.parametrize("rate", [1000, 2048, Fraction(52000, 27), Fraction("1925.9259"), Fraction("1000.012"), 0.5])
def test_four_chunks_read_back_within_a_step(tmp_path, noise, format, rate):
    path, _ = written(format, tmp_path, WIRE.but(rate=Fraction(rate)), *np.split(noise, 4))
    step = STEP.get(format, 1e-15) * np.ptp(noise)
    signal = read(path)[["a", "b"]]
    assert (signal.rate, signal.unit) == (rate, "uV")
    assert_allclose(signal.data, noise, rtol=0, atol=step)
    values, their_rate = read_elsewhere(path)
    assert_allclose(values, noise, rtol=0, atol=step)
    assert their_rate == pytest.approx(float(rate), rel=5e-7)


@pytest.mark.slow
@pytest.mark.parametrize("format", WRITE_FORMATS)
def test_gaps_and_an_empty_channel_stay_missing(tmp_path, noise, format):
    data = np.column_stack([noise, np.full(6000, np.nan)])
    data[:7], data[100:600, 0], data[-3:] = np.nan, np.nan, np.nan
    path, _ = written(format, tmp_path, WIRE.but(channels=("a", "b", "c"), rate=Fraction(2048)), data)
    assert_allclose(read(path)[["a", "b", "c"]].data, data, atol=0.02)
    assert read_elsewhere(path)[0].shape == data.shape


@pytest.mark.slow
@settings(max_examples=40)
@given(
    format=st.sampled_from(list(STEP)),
    length=st.integers(1, 3000),
    rate=st.sampled_from([20, 360, 2048, Fraction(58000, 27)]),
    scale=st.sampled_from([0, 1e-12, 1e-5, 1, 1e4, 1e12]),
    offset=st.sampled_from([0, -3, 300]),
)
def test_any_length_and_scale_survives_integers(tmp_path_factory, format, length, rate, scale, offset):
    data = scale * (offset + np.sin(np.arange(length)))
    path, _ = written(format, tmp_path_factory.mktemp("out"), WireType("signal", Fraction(rate)), data[:, None])
    signal = read(path)["1"]
    assert (signal.rate, signal.unit) == (rate, "")
    assert_allclose(signal.data, data, rtol=0, atol=2 * STEP[format] * (np.abs(data).max() or 1))


def test_edf_pads_only_as_a_last_resort_and_says_so(tmp_path, noise, monkeypatch):
    monkeypatch.setattr(edf_records, "MOST_BYTES", 10_000)
    path, warnings = written("edf", tmp_path, WIRE.but(rate=Fraction(2048)), noise[:5987])
    assert len(read(path)["a"]) == 5987
    assert len(read_elsewhere(path)[0]) == 6144
    assert "157 more sample(s)" in warnings[0]


@pytest.mark.parametrize("format", list(STEP))
def test_clipping_and_changed_names_are_reported(tmp_path, noise, format):
    noise[[5, 9], 0] = np.inf, -np.inf
    wire = WIRE.but(unit="µV", channels=("Zwerchfell über links 1", "Zwerchfell über links 2"))
    path, warnings = written(format, tmp_path, wire, noise)
    recording = read(path)
    assert "2 infinite sample(s)" in warnings[0]
    assert all(repr(name) in " ".join(warnings) for name in recording.channels)
    assert recording[recording.channels].unit == "uV"


@pytest.mark.slow
@pytest.mark.parametrize("format", ["csv", "parquet", "npz", "mat"])
@pytest.mark.parametrize("unit", ["", "µV", "odd unit"])
def test_awkward_names_come_back(tmp_path, format, unit):
    names = ("=1+1", "time", "t", 'a,"b";c', "ECG (mV)", "x[y]", "2", "emg_uV", "#1", "-", "Marker", "胸", "fs: 5 Hz")
    data = np.arange(3.0 * len(names)).reshape(3, -1)
    data[:, 10 if unit else 0] = np.nan
    path, _ = written(format, tmp_path, WIRE.but(channels=names, unit=unit), data)
    signal = read(path)[list(names)]
    assert signal.unit == (unit.replace("µ", "u") if format == "csv" else unit)
    assert_array_equal(signal.data, data)
    assert format != "csv" or pd.read_csv(path).columns[1].startswith("'=")


@pytest.mark.slow
@pytest.mark.parametrize("format", WRITE_FORMATS)
def test_masks(tmp_path, noise, format):
    path, _ = written(format, tmp_path, WIRE.as_kind("mask"), noise > 0)
    assert_allclose(read(path)[["a", "b"]].data, noise > 0, atol=1e-12)


def table_in(path):
    return pd.read_parquet(path) if path.suffix == ".parquet" else pd.read_csv(path)


@pytest.mark.parametrize("format", WRITE_FORMATS)
def test_events(tmp_path, format):
    wire = WIRE.as_kind("events").but(columns=(Column("fraction"), Column("label"), Column("size", "uV")))
    columns = {"channel": [1], "fraction": [0.25], "label": ["N"], "size": [-2.5]}
    marks = Marks(100, np.array([7]), {name: np.array(values) for name, values in columns.items()})
    path, _ = written(format, tmp_path, wire, Marks(50), Marks(50), marks, Marks(100), marks)
    assert table_in(path).to_dict("list") == {
        **{"time [s]": [0.10725, 0.30725], "channel": ["b", "b"]},
        **{"label": ["N", "N"], "size [uV]": [-2.5, -2.5]},
    }


@pytest.mark.parametrize("format", ["edf", "parquet"])
def test_a_table_without_rows_keeps_its_header(tmp_path, format):
    path, _ = written(format, tmp_path, WireType("table", Fraction(10), columns=(Column("onset", "s"),)), Marks(9))
    assert table_in(path).to_dict("list") == {"onset [s]": []}


@pytest.mark.slow
@pytest.mark.parametrize("format", WRITE_FORMATS)
@pytest.mark.parametrize(("kind", "shape"), [("frames", (5, 2, 3)), ("constant", (3, 2)), ("constant", (2,))])
def test_frames_and_constants(tmp_path, format, kind, shape):
    data = np.arange(np.prod(shape), dtype=float).reshape(shape)
    axis = Axis("tap", (0, 1, 2)) if len(shape) > 1 else None
    path, _ = written(format, tmp_path, WIRE.but(kind=kind, axis=axis), data)
    if format in ("npz", "mat"):
        found = (dict(np.load(path)) if format == "npz" else scipy.io.loadmat(path, squeeze_me=True))["data"]
        assert_array_equal(found, data, strict=True)
    else:
        assert_array_equal(table_in(path).to_numpy()[:, bool(axis) :].ravel(), data.ravel())


def test_text_stays_text_in_a_spreadsheet(tmp_path):
    frame = pd.DataFrame({"=name": ["=1+1", "@x", "-3", "-a"], "mixed": ["+x", -1.5, None, "a"], "value": -2.0})
    write_table(frame, tmp_path / "metrics.csv")
    write(Events.at([1], 10, label=["=1+1"]), tmp_path / "events.csv")
    assert list(csv.reader((tmp_path / "metrics.csv").read_text().splitlines())) == [
        ["'=name", "mixed", "value"],
        ["'=1+1", "'+x", "-2.0"],
        ["'@x", "-1.5", "-2.0"],
        ["-3", "", "-2.0"],
        ["'-a", "a", "-2.0"],
    ]
    assert (tmp_path / "events.csv").read_text() == "time [s],label\n1.0,'=1+1\n"


def test_a_data_frame_keeps_its_times_but_not_its_row_numbers(tmp_path):
    frame = pd.DataFrame({"a": [1.5, 2.5]}, pd.Index([0, 0.002], name="time"))
    write(frame, tmp_path / "timed.csv")
    write(frame.reset_index(drop=True)[1:], tmp_path / "plain.csv")
    assert (tmp_path / "timed.csv").read_text() == "time,a\n0.0,1.5\n0.002,2.5\n"
    assert (tmp_path / "plain.csv").read_text() == "a\n2.5\n"


@pytest.mark.slow
@pytest.mark.parametrize("name", ["a.csv", "a.hea"])
def test_write_never_replaces_its_source(tmp_path, noise, name):
    write(Signal(noise, 100), tmp_path / name)
    with pytest.raises(OutputError, match="replace an input"):
        write(read(tmp_path / name)["1"], tmp_path / name)
    assert read(tmp_path / name).channels == ["1", "2"]


@pytest.mark.filterwarnings("error::ResourceWarning", "error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("format", WRITE_FORMATS)
def test_an_interrupted_run_leaves_the_earlier_result(tmp_path, noise, format):
    def interrupted():
        with staged(tmp_path) as scratch:
            open_writer(format, scratch, "truth.emg", WIRE).write(np.tile(noise, (50, 1)))
            raise KeyboardInterrupt

    written(format, tmp_path, WIRE, noise)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(KeyboardInterrupt):
        interrupted()
    gc.collect(1)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    ("value", "name", "cause"),
    [
        (Signal([1, 2], 10), "a.xlsx", "End it in '.csv'"),
        (Signal([], 10), "a.edf", "no samples"),
        (Events.at([1], 10), "a.edf", "no place for events"),
        (np.ones(3), "a.csv", "Signal"),
    ],
)
def test_refusals_leave_nothing(tmp_path, value, name, cause):
    with pytest.raises(OutputError, match=cause):
        write(value, tmp_path / "new" / name)
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform == "win32", reason="Windows calls such a name invalid or not found")
def test_a_name_that_is_too_long(tmp_path):
    with pytest.raises(OutputError, match="too long"):
        write(Signal([1, 2], 10), tmp_path / f"{'a' * 300}.csv")


def test_a_result_is_not_written_over_the_file_that_it_came_from(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(Signal(np.arange(100.0), 1000), "in.csv")
    before, recording = (tmp_path / "in.csv").read_bytes(), read("in.csv")
    graph, signal = sigloom.load("parts/lms"), recording[recording.channels[0]]
    once = graph.run({"primary": signal, "reference": Signal(np.zeros(100), 1000)})["clean"]
    twice = graph.run({"primary": once, "reference": Signal(np.zeros(100), 1000)})["clean"]
    monkeypatch.chdir(tmp_path.parent)
    for value in (signal, once, twice):
        with pytest.raises(OutputError, match="would replace an input"):
            write(value, tmp_path / "in.csv")
    assert (tmp_path / "in.csv").read_bytes() == before


def test_wfdb_records_with_like_names_keep_their_own_signal_files(tmp_path):
    names = ("a_b", "a.b", "a b")
    for level, name in enumerate(names):
        write(Signal(np.full(5, level), 100), tmp_path / f"{name}.hea")
    assert [wfdb.rdrecord(tmp_path / name).p_signal[0, 0] for name in names] == [0, 1, 2]


def test_a_parquet_files_bytes_do_not_depend_on_its_chunks(tmp_path):
    signal, found = Signal(np.random.default_rng(0).standard_normal((1_300_000, 1)), 1000), set()
    for size in (2**18, 77_777):
        (folder := tmp_path / str(size)).mkdir()
        writer = open_writer("parquet", folder, "x", signal.type)
        for chunk in signal.chunks(size):
            writer.write(chunk)
        writer.close()
        found.add((folder / "x.parquet").read_bytes())
    assert len(found) == 1
