"""The rate and the gaps that a column of times implies."""

from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from sigloom.formats import MissingRateError, from_pandas
from sigloom.formats.tabular import clock
from sigloom.runtime.data.errors import InputError


def table(times, spelling="{}", name="time (s)"):
    return f"{name},x\n" + "".join(f"{spelling.format(time)},{row % 7}.5\n" for row, time in enumerate(times))


def gaps(recording):
    return recording.describe()["channels"][0]["gaps"]


@pytest.mark.slow
@pytest.mark.parametrize("rate", [20, 128, 360, 800, 1000, 1024, 1500, 2048, Fraction(34000, 27), Fraction(1000, 3)])
@pytest.mark.parametrize(("spelling", "start"), [("{}", 0), ("{:.3f}", 0), ("{:.6g}", 7), ("{:.4f}", 1.7e9)])
def test_rounded_times_give_the_true_rate(text, rate, spelling, start):
    signal = text(table(start + np.arange(9000) / float(rate), spelling))["x"]
    assert (signal.rate, len(signal)) == (rate, 9000)


@pytest.mark.slow
@pytest.mark.parametrize("spelling", ["{:.0f}", "{:.1f}", "{:.2f}"])
def test_times_that_repeat(text, spelling):
    signal = text(table(np.arange(15000) / 250, spelling))["x"]
    assert (signal.rate, len(signal)) == (250, 15000)


@pytest.mark.slow
@pytest.mark.parametrize("decimals", [3, 6])
def test_an_hour_at_1000_012_hz_does_not_drift(decimals):
    times = (np.arange(3_600_043) / 1000.012).round(decimals)
    assert from_pandas(pd.DataFrame({"time": times, "x": 0.0})).rate == Fraction("1000.012")


@pytest.mark.slow
@pytest.mark.parametrize(("rate", "spelling"), [(1000, "{:.3f}"), (360, "{:.3f}"), (2048, "{}"), (800, "{:.3f}")])
def test_skipped_times_are_gaps(text, monkeypatch, rate, spelling):
    monkeypatch.setattr(clock, "BLOCK", 1000)
    kept = np.r_[0:3000, 3003:5000, 9000:12000]
    recording = text(table(kept / rate, spelling))
    assert gaps(recording) == [[3000 / rate, 3003 / rate], [5000 / rate, 9000 / rate]]
    assert "skips 2" in recording.warnings[0]


def test_lost_samples_are_not_taken_for_rounding(text):
    lost = [400, 1700, 1750, 2900, 4100, 4105]
    signal = text(table(np.delete(np.arange(5000), lost) / 1000, "{:.3f}"))["x"]
    assert (signal.rate, list(np.flatnonzero(np.isnan(signal.data)))) == (1000, lost)


@pytest.mark.slow
@pytest.mark.parametrize("packet", [1, 10, 50])
def test_times_stamped_on_arrival(text, packet):
    rows = np.arange(15000)
    late = np.random.default_rng(0).uniform(0, 0.003, len(rows))[rows // packet]
    recording = text(table(1.7e9 + rows // packet * packet / 250 + late + rows % packet * 1e-5, "{:.6f}", "Timestamp"))
    assert (recording["x"].rate, len(recording["x"])) == (250, 15000)
    assert "stray" in recording.warnings[-1]


@pytest.mark.slow
@pytest.mark.parametrize(("head", "rate"), [("Sample rate: 250 Hz\n", None), ("", 250)])
def test_slow_packets_are_not_bursts_at_a_high_rate(text, head, rate):
    rows = np.arange(6000)
    arrivals = rows // 120 * 0.48 + rows % 120 * 1e-5 + 10 * (rows >= 2400)
    recording = text(head + table(1.7e9 + arrivals, "{:.6f}", "Timestamp"), rate)
    assert (recording["x"].rate, gaps(recording)) == (250, [pytest.approx([9.6, 19.6], abs=0.005)])


def test_a_channel_in_a_unit_of_time_is_not_the_time(text):
    intervals = np.random.default_rng(0).normal(800, 50, 100).round()
    assert text(table(intervals, name="RR [ms]"), 4).channels == ["RR", "x"]


def test_a_rate_that_changes_is_refused(text):
    with pytest.raises(MissingRateError, match="not evenly spaced"):
        text(table(np.cumsum([0.001] * 1000 + [0.0013] * 1000)))


def test_a_consistent_rate_wins_over_rounded_times(text):
    content = table(np.arange(12) / 2148.148, "{:.4f}")
    assert "too few or too coarse" in text(content).warnings[0]
    assert text(content, "2148.148 Hz")["x"].rate == Fraction("2148.148")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "step"),
    [
        *[("time_ms", 4), ("Time [µs]", 4000), ("t (min)", 1 / 15000), ("millis", 4), ("Seconds", 0.004)],
        *[("time", 0.004), ("Zeit (Minuten)", 1 / 15000), ("Time [days]", 0.004 / 86400), ("Aufnahmezeit [ms]", 4)],
        *[("Time unit: min\ntime", 1 / 15000), ("# Timestamps are in ms\nTimestamp", 4)],
    ],
)
def test_units_of_time(text, name, step):
    assert text(table(np.arange(500) * step, name=name))["x"].rate == 250


@pytest.mark.slow
@pytest.mark.parametrize(("step", "rate"), [(4, 250), (0.5, 2000), (0.5, 2), (1, 1000), (1, 360)])
def test_a_time_without_a_unit_is_not_guessed(text, step, rate):
    content = table(np.arange(500) * step, name="time")
    with pytest.raises(MissingRateError, match="states no unit"):
        text(content)
    assert text(content, rate)["x"].rate == rate


@pytest.mark.slow
@pytest.mark.parametrize(
    "spelling", ["%H:%M:%S.%f", "%Y-%m-%d %H:%M:%S.%f", "%Y-%m-%dT%H:%M:%S.%f+01:00", "%d/%m/%Y %I:%M:%S.%f %p"]
)
def test_clock_times_cross_midnight(text, spelling):
    signal = text(table(pd.date_range("2024-01-31 23:59:59", periods=600, freq="4ms").strftime(spelling)))["x"]
    assert (signal.rate, len(signal)) == (250, 600)


def test_durations_from_matlab_and_pandas(text):
    matlab = text(table(np.arange(600) / 20000, "{:g} sec", "Time"))["x"]
    assert (matlab.rate, len(matlab)) == (20000, 600)
    index = pd.to_timedelta(np.r_[0:300, 43_200_000:43_200_300] * 4, "ms")
    recording = text(pd.DataFrame({"x": 1.5}, index).to_csv())
    assert (recording["x"].rate, gaps(recording)) == (250, [[1.2, 2 * 86400]])


@pytest.mark.parametrize("times", [[0, 0, 0], [0, 0.1, 0.2, 0.3, 1e30], [0.5]])
def test_times_that_give_no_clock(text, times):
    with pytest.raises(InputError, match="time"):
        text(table(times))


@pytest.mark.parametrize("true", [199.06, 201.1])
def test_the_rate_that_a_warning_asks_for_is_taken(text, true):
    rows = table(np.arange(48) / true, "{:.3f}")
    assert "give --rate if you know it" in text(rows).warnings[0]
    assert text(rows, rate=200)["x"].rate == 200
