"""XDF streams whose clocks misbehave. Each marker is checked against the sample that it was sent with."""

import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal


def xdf(stamps, marker_stamps=(), synchronization=""):
    """A stream at 100 Hz whose samples count up from 0, and a stream of markers."""

    def chunk(tag, body):
        return struct.pack("<BIH", 4, len(body) + 2, tag) + body

    content = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    streams = [
        ("emg", 100, stamps, f"<synchronization>{synchronization}</synchronization>"),
        ("m", 0, marker_stamps, " "),
    ]
    for number, (name, rate, own, desc) in enumerate(streams, 1):
        key = struct.pack("<I", number)
        info = f"<name>{name}</name><channel_count>1</channel_count><nominal_srate>{rate}</nominal_srate>"
        content += chunk(
            2, key + f"<info>{info}<channel_format>int32</channel_format><desc>{desc}</desc></info>".encode()
        )
        rows = b"".join(struct.pack("<Bdi", 8, stamp, row) for row, stamp in enumerate(own))
        content += chunk(3, key + struct.pack("<BI", 4, len(own)) + rows) + chunk(6, key + b"<info><n>1</n></info>")
    return content


EVEN = 1000 + np.arange(3000) / 100
DROPS = "<can_drop_samples>true</can_drop_samples>"


@pytest.mark.parametrize("back", [0.5, 8, 75, 990])
@pytest.mark.parametrize("marked", [[500], [500, 1400, 1600, 2900], [2900]])
def test_a_clock_that_goes_back(opened, back, marked):
    stamps = EVEN - back * (np.arange(3000) >= 1500)
    recording = opened(xdf(stamps, stamps[marked]))
    assert_array_equal(recording["emg 1"].data, range(3000))
    assert recording["emg 1"].rate == 100
    assert_allclose(recording.annotations.times, np.array(marked) / 100, atol=1e-6)
    (warning,) = recording.warnings
    assert f"goes back 1 time(s), first by {back} s at 15 s" in warning


def test_a_gap_after_the_clock_went_back_is_kept(opened):
    stamps = EVEN - 500 * (np.arange(3000) >= 1000) + 3 * (np.arange(3000) >= 2000)
    recording = opened(xdf(stamps, stamps[[2500]]))
    assert recording.describe()["channels"][0]["gaps"] == [[20, 23]]
    assert recording.annotations.times == pytest.approx([28])


@pytest.mark.parametrize("error", [-1000, 40])
@pytest.mark.parametrize("count", [1, 20])
def test_stray_stamps_make_no_gap(opened, error, count):
    stamps = EVEN.copy()
    stamps[700 : 700 + count] += error
    recording = opened(xdf(stamps, EVEN[[2000]]))
    assert_array_equal(recording["emg 1"].data, range(3000))
    assert recording.annotations.times == pytest.approx([20])
    assert [f"{count} stray" in warning for warning in recording.warnings] == [True]


@pytest.mark.parametrize("jitter", [0, 0.002])
@pytest.mark.parametrize("share", [0.003, 0.2])
def test_dropped_samples_are_gaps(opened, jitter, share):
    rng = np.random.default_rng(0)
    kept = np.flatnonzero((rng.random(3000) > share) | (np.arange(3000) % 2999 == 0))
    stamps = EVEN[kept] + rng.uniform(0, jitter, len(kept))
    recording = opened(xdf(stamps, stamps[[2000]], DROPS))
    signal = recording["emg 1"]
    assert signal.rate == 100
    assert_array_equal(np.flatnonzero(~np.isnan(signal.data)), kept)
    assert signal.data[recording.annotations.indices] == [2000]
    assert [f"dropped {3000 - len(kept)} sample(s)" in warning for warning in recording.warnings] == [True]


@pytest.mark.parametrize("late", [np.arange(3000) % 50 == 9, 9 - np.arange(3000) % 10, np.arange(3000) / 1000])
def test_late_stamps_packets_and_drift_are_not_dropped_samples(opened, late):
    assert_array_equal(opened(xdf(EVEN + late / 100, synchronization=DROPS))["emg 1"].data[-3000:], range(3000))


def test_a_stated_delay_is_taken_off_the_stamps(opened):
    recording = opened(xdf(EVEN + 0.04, EVEN[[500]], "<offset_mean>0.04</offset_mean>"))
    assert (list(recording.annotations.indices), recording.warnings) == ([500], [])


def test_a_marker_whose_own_clock_went_back_is_not_put_at_the_start(opened):
    recording = opened(xdf(EVEN, [1005, 20]))
    assert recording.annotations.times == pytest.approx([5])
    assert "1 annotation(s) lie outside" in recording.warnings[0]
