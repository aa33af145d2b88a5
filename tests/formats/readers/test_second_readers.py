"""Real recordings against a second reader. Where sigloom uses the only library, the test decodes the bytes."""

import re
import struct
import zlib

import edfio
import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose, assert_array_equal

from sigloom.formats import read, readers
from sigloom.formats.options import ReadOptions
from sigloom.runtime.data.units import is_known

pytestmark = pytest.mark.slow


def stored(channel):
    """The samples without the gaps, which may be hours long."""
    return np.concatenate([block[:, 0] for _, block in channel.group.pieces([channel.column])])


def test_every_edf_signal_with_its_rate_and_unit(data):
    paths = sorted(data.glob("*/*.[eb]df"))
    assert len(paths) == 6
    for path in paths:
        expected = (edfio.read_bdf if path.suffix == ".bdf" else edfio.read_edf)(path)
        found = readers.read(path, ReadOptions())
        for channel, signal in zip(found.channels, expected.signals, strict=True):
            assert (channel.group.rate, channel.unit) == (signal.sampling_frequency, signal.physical_dimension)
            assert_allclose(stored(channel), signal.data, atol=1e-8)
            assert is_known(channel.unit)
        assert [note.duration for note in found.annotations] == [note.duration for note in expected.annotations]


def test_wfdb_units_rates_and_labels(data):
    headers = sorted(data.glob("*/*.hea"))
    assert len(headers) == 12
    for header in headers:
        name, recording = str(header.with_suffix("")), read(header)
        expected = wfdb.rdheader(name)
        assert [(recording[one].unit, recording[one].rate) for one in recording] == [
            (unit, expected.fs) for unit in expected.units
        ]
        if header.with_suffix(".atr").exists():
            notes = wfdb.rdann(name, "atr")
            texts = [text.strip("\0 ") for text in notes.aux_note]
            labels = [text if text and code in '+"=' else code for code, text in zip(notes.symbol, texts, strict=True)]
            assert list(recording.annotations.columns["label"]) == labels


def test_plain_biopac(data):
    path = data / "formats/biopac_r42_test.acq"
    content, recording = path.read_bytes(), read(path)
    place, count, milliseconds = struct.unpack_from("<ih4xd", content, 6)
    described = []
    for _ in range(count):
        size, unit, length, gain, offset = struct.unpack_from("<i64x20sidd", content, place)
        described.append((unit.partition(b"\0")[0].decode(), gain, offset))
        place += size
    place += struct.unpack_from("<h", content, place)[0] + 4 * count  # foreign data, then each channel's type
    counts = np.frombuffer(content, "<i2", length * count, place).reshape(-1, count)
    for name, column, (unit, gain, offset) in zip(recording, counts.T, described, strict=True):
        assert (recording[name].unit, recording[name].rate) == (unit, 1000 / milliseconds)
        assert_allclose(recording[name].data, column * gain + offset)


def test_compressed_biopac(data):
    path = data / "formats/biopac_physio-5.0.1-c.acq"
    content, recording, streams = path.read_bytes(), read(path), []
    for start in re.finditer(rb"\x78[\x01\x5e\x9c\xda]", content):
        try:
            streams.append(zlib.decompress(content[start.start() :]))
        except zlib.error:
            continue
    sizes = {len(recording[name]) * size for name in recording for size in (2, 8)}  # the other streams hold text
    for name, stream in zip(recording, (stream for stream in streams if len(stream) in sizes), strict=True):
        values = recording[name].data
        raw = np.frombuffer(stream, "<i2" if len(stream) == 2 * len(values) else "<f8")
        assert_allclose(np.polyval(np.polyfit(raw, values, 1), raw), values, atol=1e-9)


def test_xdf_samples(data):
    path = data / "formats/clock_resets.xdf"
    content, place, rows = path.read_bytes(), 4, []

    def sized(place):
        end = place + 1 + content[place]
        return int.from_bytes(content[place + 1 : end], "little"), end

    while place < len(content):
        size, body = sized(place)
        if struct.unpack_from("<HI", content, body) == (3, 2):  # samples of the second stream
            count, row = sized(body + 6)
            for _ in range(count):
                row += 1 + content[row]  # the stamp, if there is one
                rows.append(struct.unpack_from("<8f", content, row))
                row += 32
        place = body + size
    assert_array_equal(np.column_stack([*map(stored, readers.read(path, ReadOptions()).channels)]), rows)
