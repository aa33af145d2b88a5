import numpy as np
import pytest
from helpers.lab_files import MARKER, REAL_WAVE, RISE, TEXT_MARK, WAVE_MARK, events_of, marks, spike2_bytes, waveform
from neo.rawio import Spike2RawIO
from numpy.testing import assert_allclose, assert_array_equal

from sigloom import InputError, read

COUNTS = np.random.default_rng(0).integers(-32768, 32767, 600)


def by_neo(path):
    file = Spike2RawIO(str(path), try_signal_grouping=False)
    file.parse_header()
    for stream, channel in enumerate(file.header["signal_channels"]):
        raw = file.get_analogsignal_chunk(stream_index=stream)
        yield channel, file.rescale_signal_raw_to_float(raw, "float64", stream_index=stream)[:, 0]


def test_a_real_recording(data):
    path = data / "formats/spike2_tremor_mvc_flex.smr"
    recording = read(path)
    assert (recording.channels, recording.warnings) == (["Flex", "Ext"], [])
    for channel, expected in by_neo(path):
        signal = recording[str(channel["name"])]
        assert (signal.rate, signal.unit, len(signal)) == (5000, "Volt", 234941)
        assert_allclose(signal.data, expected, rtol=1e-6)


@pytest.mark.parametrize("version", [3, 6, 9])
def test_scales_rates_and_units(opened, version):
    channels = [
        waveform("EMG", COUNTS, 50, scale=2, offset=0.5, unit="µV"),
        waveform("Force", COUNTS, 300, kind=REAL_WAVE),
    ]
    recording = opened(spike2_bytes(channels, version))
    assert (recording.format, recording["EMG"].unit, recording["EMG"].rate) == ("Spike2", "µV", 2000)
    assert 3 * recording["Force"].rate == 1000
    assert_allclose(recording["EMG"].data, COUNTS / 32768 * 5 * 2 + 0.5)
    assert_array_equal(recording["Force"].data, COUNTS)
    for channel, expected in by_neo(recording.path):
        assert_allclose(recording[str(channel["name"])].data, expected, atol=1e-5)


@pytest.mark.parametrize(("version", "step"), [(5, 10_000), (6, 10_000), (6, 100_000)])
def test_a_slow_channel(opened, version, step):
    assert opened(spike2_bytes([waveform("Temp", COUNTS, step)], version))["Temp"].rate == 100_000 / step


def test_each_channel_has_its_own_pauses(opened):
    paused = waveform("b", COUNTS, 100, starts=(70, 100_070, 300_070), kind=REAL_WAVE)
    recording = opened(spike2_bytes([waveform("a", COUNTS, 100), paused, waveform("c", COUNTS, 100, starts=(50_000,))]))
    gaps = {channel["name"]: channel["gaps"] for channel in recording.describe()["channels"]}
    assert gaps == {"a": [], "b": [[0.2, 1], [1.2, 3]], "c": [[0, 0.5]]}
    assert_array_equal(recording["b"].data[3000:], COUNTS[400:])


def test_every_kind_of_mark(opened):
    channels = [
        waveform("EMG", COUNTS, 100),
        marks("Stim", RISE, [100, 2_000_000]),
        marks("Keyboard", MARKER, [200, 300], b"a\r"),
        marks("DigMark", MARKER, [400], [97]),
        marks("Notes", TEXT_MARK, [500, 600], [0, 2], ["Zähne\0old".encode("cp1252"), b""], 12),
        marks("Unit", WAVE_MARK, [700], [3], [b"\1\0\2\0"], 4),
    ]
    recording = opened(spike2_bytes(channels))
    labels = ["Stim", "Keyboard a", "Keyboard 13", "DigMark 97", "Zähne", "Notes 2", "Unit 3"]
    assert events_of(recording) == [*((n / 1000, label) for n, label in enumerate(labels, 1)), (20, "Stim")]
    assert recording.warnings == ["The marks in 'Unit' became annotations, without their values."]


def test_a_cut_file_gives_its_whole_blocks(opened):
    recording = opened(spike2_bytes([waveform("a", COUNTS, 100), waveform("b", COUNTS, 100, kind=REAL_WAVE)])[:-700])
    assert_array_equal(recording["b"].data, COUNTS[:400])
    assert recording.warnings == ["The file is cut short or damaged in 'b'. What comes before was read."]


def test_a_rate_that_the_blocks_contradict_is_refused(opened):
    with pytest.raises(InputError, match="times don't fit its channel's rate"):
        opened(spike2_bytes([waveform("a", COUNTS, 100) | {"step": 50}]))
