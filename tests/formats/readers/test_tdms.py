from fractions import Fraction

import numpy as np
import pytest
from helpers.lab_files import events_of
from nptdms import ChannelObject, TdmsWriter
from numpy.testing import assert_allclose, assert_array_equal

from sigloom import read
from sigloom.formats import MissingRateError

SAMPLES = np.random.default_rng(0).normal(size=1000)
NOON = np.datetime64("2024-01-01T12:00:00.000000")


def wave(name, values, increment, group="Raw", **properties):
    return ChannelObject(group, name, values, {"wf_increment": increment, **properties})


@pytest.fixture
def stored(tmp_path):
    def stored(*segments):
        with TdmsWriter(str(tmp_path / "a.tdms")) as writer:
            for segment in segments:
                writer.write_segment(segment)
        return tmp_path / "a.tdms"

    return stored


def test_waveforms_in_several_segments_and_groups(stored):
    def segment(part):
        return [wave("EMG", part, 1 / 2048, unit_string="Volts"), wave("EMG", part[::50], 0.0135 / 17, group="Slow")]

    recording = read(stored(segment(SAMPLES[:500]), [*segment(SAMPLES[500:]), wave("Temp", np.arange(3), 1.0)]))
    rates = {name: recording[name].type.rate for name in recording}
    assert rates == {"Raw.EMG": 2048, "Temp": 1, "Slow.EMG": Fraction(34000, 27)}
    assert (recording["Raw.EMG"].unit, recording.warnings) == ("Volts", [])
    assert_array_equal(recording["Raw.EMG"].data, SAMPLES)
    assert_array_equal(recording["Slow.EMG"].data, SAMPLES[::50])


def test_a_scale_is_applied_or_said_to_be_unknown(stored, capfd):
    scale = {"NI_Number_Of_Scales": 1, "NI_Scale[0]_Linear_Slope": 0.5, "NI_Scale[0]_Linear_Y_Intercept": 1.0}
    counts = np.arange(10, dtype=np.int16)
    linear = read(stored([wave("a", counts, 0.01, **scale, **{"NI_Scale[0]_Scale_Type": "Linear"})]))
    assert_allclose(linear["a"].data, counts / 2 + 1)
    unknown = read(stored([wave("a", counts, 0.01, **scale, **{"NI_Scale[0]_Scale_Type": "Odd"})]))
    assert_array_equal(unknown["a"].data, counts)
    assert "not scaled" in unknown.warnings[0]
    assert not capfd.readouterr().err


def test_start_times_place_channels_and_events(stored):
    late = NOON + np.timedelta64(2, "s")
    channels = [wave("a", SAMPLES, 0.01, wf_start_time=NOON), wave("b", SAMPLES, 0.01, wf_start_time=late)]
    dated = [ChannelObject("Log", "When", np.array([late])), ChannelObject("Log", "What", ["cough"])]
    timed = [ChannelObject("Keys", "Time (ms)", np.array([500.0])), ChannelObject("Keys", "Key", ["a"])]
    recording = read(stored(channels + dated + timed))
    assert [channel["gaps"] for channel in recording.describe()["channels"]] == [[], [[0, 2]]]
    assert (events_of(recording), recording.warnings) == ([(0.5, "a"), (2, "cough")], [])


def test_events_count_from_the_first_time(stored):
    table = [ChannelObject("g", "Time", 100 + np.arange(1000) / 500), ChannelObject("g", "EMG", SAMPLES)]
    events = [ChannelObject("Log", "Time", np.array([101.5])), ChannelObject("Log", "Note", ["go"])]
    assert events_of(read(stored(events + table))) == [(1.5, "go")]


def test_a_spectrum_is_no_signal(stored):
    recording = read(stored([wave("a", SAMPLES, 0.01), wave("power", SAMPLES[:99], 0.5, wf_xunit_string="Hz")]))
    assert recording.channels == ["a"]
    assert "left out: 'Raw.power'" in recording.warnings[0]


@pytest.mark.parametrize("times", [np.arange(1000) / 500, NOON + np.arange(1000) * np.timedelta64(2, "ms")])
@pytest.mark.parametrize("comments", [[], [ChannelObject("g", "Comment", ["go"] * 500 + [""] * 499 + ["stop"])]])
def test_a_channel_of_times(stored, times, comments):
    recording = read(stored([ChannelObject("g", "Time", times), ChannelObject("g", "EMG [uV]", SAMPLES), *comments]))
    assert (recording.channels, recording["EMG"].rate, recording["EMG"].unit) == (["EMG"], 500, "uV")
    assert_array_equal(recording["EMG"].data, SAMPLES)
    assert len(recording.warnings) == len(comments)


@pytest.mark.parametrize(
    ("properties", "cause"), [({}, "no sampling rate"), ({"wf_increment": 1.0}, "LabVIEW's default")]
)
def test_there_is_no_default_rate(stored, properties, cause):
    path = stored([ChannelObject("g", "a", SAMPLES, properties), ChannelObject("g", "gains", SAMPLES[:4])])
    with pytest.raises(MissingRateError, match=cause):
        read(path)
    recording = read(path, 250)
    assert (recording.channels, recording["a"].rate) == (["a"], 250)
    assert "left out: 'g.gains'" in recording.warnings[0]


@pytest.mark.parametrize(("extra", "length"), [(10, 500), (40, 500), (-803, 899)])
def test_a_cut_file(stored, capfd, extra, length):
    first = stored([wave("a", SAMPLES[:500], 0.01)]).stat().st_size
    path = stored([wave("a", SAMPLES[:500], 0.01)], [wave("a", SAMPLES[500:], 0.01)])
    path.write_bytes(path.read_bytes()[: extra if extra < 0 else first + extra])
    recording = read(path)
    assert_array_equal(recording["a"].data, SAMPLES[:length])
    assert "cut short" in recording.warnings[0]
    assert not capfd.readouterr().err
