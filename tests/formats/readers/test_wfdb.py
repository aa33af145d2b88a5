"""WFDB's headers, signal formats and annotations, against its specification and the wfdb library."""

import struct

import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose, assert_array_equal

from sigloom.formats import contents, read
from sigloom.runtime.data.errors import InputError


@pytest.fixture
def record(tmp_path):
    """Writes a header from its lines, and signal files of 16-bit values."""

    def record(*lines, **files):
        name = lines[0].split()[0].partition("/")[0]
        (tmp_path / f"{name}.hea").write_text("\n".join(lines), encoding="utf-8")
        for stem, values in files.items():
            np.asarray(values, "<i2").tofile(tmp_path / f"{stem}.dat")
        return tmp_path / f"{name}.hea"

    return record


def values(recording):
    return {name: np.nan_to_num(recording[name].data, nan=-1).tolist() for name in recording}


@pytest.mark.parametrize("unit", ["a.u.", "mV*s", "%(MVC)", "[uV]", "µV", "°/s"])
def test_the_adc_zero_follows_any_unit(record, unit):
    signal = read(record("r 1 100 2", f"r.dat 16 100/{unit} 12 1024 0 0 0 x", r=[1024, 1124]))["x"]
    assert (list(signal.data), signal.unit) == ([0, 1], unit)


@pytest.mark.parametrize(
    "lines",
    [
        ["r 1 3.6e2 3", "r.dat 16 100"],
        ["r 1 +360./1000(5) 3 10:00:00 01/02/2003", "r.dat 16 100"],
        ["r 1 360 3", "r.dat 16 1E2"],
        ["r 1 360 3", "r.dat 16 +1e+2(+0)/mV 12 +7"],
        ["r 1 360 0", "r.dat 16 100"],
        ["r 1 360", "r.dat\t16x1:0+0\t100 12 0"],
        ["r 1 360 3", "r.dat 16 100", "s.dat 16 200", "anything"],
        ["r 1 360 3", "/old/disk/r.dat 16 100"],
        ["r 1 360 3", "r.dat 16 100 12 0 lead II"],
        ["r.v2 1 360 3", "r.dat 16 100"],
    ],
    ids=" | ".join,
)
def test_legal_headers(record, lines):
    recording = read(record(*lines, r=[100, 200, 300]))
    (signal,) = map(recording.__getitem__, recording)
    assert (list(signal.data), signal.rate, recording.warnings) == ([1, 2, 3], 360, [])


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["r 1 360", "r.dat 16 100 12 10.5 0 0 0 x"], "not valid WFDB"),
        (["r 1 360", "r.dat 16 100/cm H2O 12 1024 0 0 0 x"], "not valid WFDB"),
        (["r 1 360", "r.dat 17 100"], "format 17"),
        (["r 2 360", "r.dat 16 100", "r.dat 212 100"], "several formats"),
        (["r/1 1 360", "gone 3"], r"gone\.hea, is missing"),
    ],
)
def test_faulty_headers(record, lines, cause):
    with pytest.raises(InputError, match=cause):
        read(record(*lines, r=[1, 2]))


@pytest.mark.parametrize("stem", ["r.1", "r_1"])
def test_a_signal_file_with_a_longer_name_leads_to_its_record(record, stem):
    header = record("r 1 360 2", f"{stem}.dat 16 1", **{stem: [1, 2]})
    assert values(read(header)) == values(read(header.with_name(f"{stem}.dat"))) == {"1": [1, 2]}


def test_a_null_signal_is_missing(record):
    recording = read(record("r 2 360 2", "~ 0", "r.dat 16 1", r=[1, 2]))
    assert (values(recording), recording.warnings) == ({"1": [-1, -1], "2": [1, 2]}, [])


LINE = "{} {} 1/{} 16 0 0 0 0 {}".format


def test_signals_of_one_name_keep_their_own_samples_in_a_variable_layout(record):
    record("lay 3 10 0", *(LINE("~", 0, "mV", name) for name in ("ECG", "P", "ECG")))
    record("a 3 10 1", *(LINE("a.dat", 16, "mV", name) for name in ("P", "ECG", "ECG")), a=[5, 1, 2])
    record("b 1 10 1", LINE("b.dat", 16, "uV", "ECG"), b=[3000])
    recording = read(record("r/3 3 10 2", "lay 0", "a 1", "b 1"))
    assert (values(recording), recording.warnings) == ({"ECG": [1, 3], "P": [5, -1], "ECG_2": [2, -1]}, [])


@pytest.mark.parametrize("layout", [[], ["lay 0"]])
@pytest.mark.parametrize(
    ("format", "unit", "other"), [("16x2", "mV", [-1, -1, -1, -1, 3, 4, 5, 6]), (16, "mmHg", [-1, -1, 3, 4])]
)
def test_a_segment_with_another_rate_or_kind_of_unit_loses_nothing(record, layout, format, unit, other):
    record("lay 1 10 0", LINE("~", 0, "mV", "x"))
    record("a 1 10 2", LINE("a.dat", 16, "mV", "x"), a=[1, 2])
    record("b 1 10 2", LINE("b.dat", format, unit, "x"), b=[3, 4, 5, 6])
    recording = read(record(f"r/{2 + len(layout)} 1 10 4", *layout, "a 2", "b 2"))
    assert values(recording) == {"x": [1, 2, -1, -1], "x_2": other}
    assert "In segment b, 'x'" in recording.warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize("format", [8, 16, 24, 32, 61, 80, 160, 212, 310, 311])
def test_every_format_gives_what_the_wfdb_library_does(record, tmp_path, monkeypatch, format):
    monkeypatch.setattr(contents, "BLOCK_VALUES", 71)
    octets = np.random.default_rng(format).integers(0, 256, 30_000, np.uint8)
    octets[8:40] = np.repeat([[0, 0, 0, 128], [0, 128, 0, 128], [0, 136, 0, 0], [0, 4, 0, 0]], 2, axis=0).ravel()
    if format == 311:
        octets[7::4] &= 63  # the top two bits are unused
    octets.tofile(tmp_path / "r.dat")
    shapes = ["+4", "+4", "+4"] if format == 8 else ["x2+4", "x2:3+4", "+4"]
    header = record("r 3 100 1001", *(f"r.dat {format}{one} 2.5(3) 12 1 7 0 0 s{n}" for n, one in enumerate(shapes)))
    expected, recording = wfdb.rdrecord(str(tmp_path / "r"), smooth_frames=False).e_p_signal, read(header)
    for name, own in zip(recording, expected, strict=True):
        # The library takes the end of a skewed signal as missing, though this file holds it.
        assert_allclose(recording[name].data[:-6], own[:-6], rtol=1e-12)
        assert len(recording[name]) == len(own)


def test_a_skewed_signal_ends_in_missing_samples(record):
    recording = read(record("r 2 10 3", "r.dat 16 1", "r.dat 16:1 1", r=[1, 0, 2, 7, 3, 8]))
    assert values(recording) == {"1": [1, 2, 3], "2": [7, 8, -1]}


@pytest.mark.slow
@pytest.mark.parametrize(("format", "bits"), [("508", 8), ("516", 16), ("524", 24), ("212", 12)])
def test_files_that_the_wfdb_library_wrote(tmp_path, format, bits):
    digital = np.random.default_rng(0).integers(1 - 2 ** (bits - 1), 2 ** (bits - 1), (501, 3))
    digital[5] = -(2 ** (bits - 1))
    scales = {"fmt": [format] * 3, "adc_gain": [2] * 3, "baseline": [1] * 3}
    wfdb.wrsamp("r", 100, ["mV"] * 3, list("abc"), d_signal=digital, write_dir=str(tmp_path), **scales)
    expected = (digital - 1) / 2
    expected[5] = np.nan
    assert_array_equal(read(tmp_path / "r")[list("abc")].data, expected)


@pytest.mark.slow
def test_annotations_that_the_wfdb_library_wrote(record, tmp_path):
    symbols = [*wfdb.io.annotation.ann_label_table.symbol[1:], "z"]
    ticks = np.arange(len(symbols)) ** 4 + 1
    fields = dict.fromkeys(("chan", "num", "subtype"), np.arange(len(symbols)) % 3)
    own = {"fs": 1000, "custom_labels": [(42, "z", "our own")], "write_dir": str(tmp_path)}
    wfdb.wrann("r", "atr", ticks, symbols, **fields, **own)
    found = read(record("r 1 250", "r.dat 16 1", r=[1, 2])).annotations
    assert list(found.columns["label"]) == symbols
    assert_allclose(found.times, ticks / 1000)


def test_opening_comments_and_codes_with_no_symbol(record, tmp_path):
    def comment(text):
        return struct.pack("<HH", 22 << 10, 63 << 10 | len(text)) + text + bytes(len(text) % 2)

    content = comment(b"## made by a tool") + comment(b"start") + struct.pack("<HH", 45 << 10 | 180, 0)
    (tmp_path / "r.atr").write_bytes(content)
    header = record("r 1 3.6e2", "r.dat 16 1", r=[1, 2])
    found = read(header).annotations
    assert (list(found.times), list(found.columns["label"])) == ([0, 0.5], ["start", "[45]"])
    (tmp_path / "r.atr").write_bytes(content[:-2])
    assert "damaged or cut short" in read(header).warnings[0]
