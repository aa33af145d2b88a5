"""`find_offset` on made-up signals, whose true offset and drift are known."""

import numpy as np
import pytest

from sigloom import InputError, Signal, find_offset


def moments(seed, period, jitter, seconds=700):
    return np.cumsum(period * (1 + jitter * np.random.default_rng(seed).uniform(-1, 1, int(seconds / period)))) - 40


def since(events, times):
    return times - events[np.searchsorted(events, times) - 1]


def emg(breaths, times, random):
    return (0.2 + np.sin(np.pi * since(breaths, times).clip(0, 1))) * random.standard_normal(len(times))


def flow(breaths, times, random):
    age = since(breaths, times)
    return np.where(age < 1, np.sin(np.pi * age), -2.5 * (age - 1) * np.exp(2 - 2 * age.clip(1)))


def ecg(beats, times, random):
    age = since(beats, times) - 0.05
    return np.exp(-((age / 0.01) ** 2)) + 0.2 * np.exp(-(((age - 0.25) / 0.05) ** 2))


def pulses(events, times, random):
    return 1.0 * (since(np.append(-99, events), times) < 0.05)


def device(shape, events, rate, start=0.0, seconds=120, drift=0.0, gain=1.0):
    times, random = start + (1 + drift) * np.arange(round(seconds * rate)) / rate, np.random.default_rng(rate)
    return Signal(gain * (shape(events, times, random) + 0.01 * random.standard_normal(len(times))), rate)


BREATHS, BEATS = moments(1, 3.5, 0.2), moments(2, 0.8, 0.1)


@pytest.mark.parametrize("start", [-27.31, 14.07])
@pytest.mark.parametrize(
    ("events", "first", "second", "gain", "within"),
    [
        (BREATHS, (emg, 1000), (flow, 25), 1, 0.05),
        (BREATHS, (flow, 100), (emg, 512), 1, 0.05),
        (BREATHS, (emg, 1000), (flow, 100), -60, 0.05),
        (BREATHS, (emg, 1000), (emg, 400), 1e-6, 0.02),
        (BEATS, (ecg, 1000), (ecg, 250), -1000, 0.002),
        (np.array([20.0, 85.0]), (pulses, 2000), (pulses, 100), 5, 0.01),
        (np.array([50.0]), (pulses, 2000), (pulses, 500), 5, 0.003),
    ],
)
def test_the_offset_is_found_for_each_kind_of_pair(start, events, first, second, gain, within):
    found = find_offset(device(first[0], events, first[1]), device(second[0], events, second[1], start, gain=gain))
    assert found.seconds == pytest.approx(start, abs=within)
    assert found.is_sure
    assert found.drift == 0
    assert found.evidence["includes_delay"] or first[0] is second[0]


@pytest.mark.parametrize("drift", [-700e-6, 50e-6])
@pytest.mark.parametrize(("shape", "events"), [(ecg, BEATS), (pulses, np.array([15.0, 590.0]))])
def test_drift_is_measured(shape, events, drift):
    found = find_offset(device(shape, events, 500, seconds=600), device(shape, events, 360, 9.5, 600, drift))
    assert found.drift == pytest.approx(drift, abs=8e-6)
    assert found.seconds == pytest.approx(9.5, abs=0.004)


def test_drift_is_measured_between_effort_and_flow():
    found = find_offset(device(emg, BREATHS, 500, seconds=600), device(flow, BREATHS, 50, -9.5, 600, 600e-6))
    assert found.drift == pytest.approx(600e-6, abs=40e-6)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ((emg, moments(1, 3.013, 0)), (flow, moments(1, 3.013, 0))),
        ((pulses, moments(1, 1.003, 0)), (pulses, moments(1, 1.003, 0))),
        ((emg, BREATHS), (flow, moments(5, 3.5, 0.2))),
        ((ecg, BEATS), (ecg, moments(6, 0.8, 0.1))),
        ((ecg, BEATS), (flow, BREATHS)),
    ],
)
def test_periodic_and_unrelated_signals_are_refused(first, second):
    with pytest.raises(InputError, match="don't settle the offset"):
        find_offset(device(*first, 500), device(*second, 250, 11.1))


def test_samples_that_a_device_lost_are_pointed_out():
    whole = device(ecg, BEATS, 250, 5, 240).data
    found = find_offset(device(ecg, BEATS, 500, seconds=240), Signal(np.delete(whole, np.s_[45_000:45_600]), 250))
    assert found.seconds == pytest.approx(5, abs=0.005)
    assert not found.is_sure
    assert found.evidence["unmatched"][0][0] == pytest.approx(185, abs=20)


def test_gaps_and_artefacts_leave_the_offset_alone():
    first, second = device(emg, BREATHS, 1000), device(flow, BREATHS, 50, 20)
    first.data[40_000:55_000], second.data[3000:3400] = np.nan, np.nan
    first.data[10_000:10_300] *= 200
    second.data[4000:4010] += 100
    assert find_offset(first, second).seconds == pytest.approx(20, abs=0.05)


@pytest.mark.parametrize("samples", [np.full(6000, 3.3), np.full(6000, np.nan), np.arange(200.0) % 7, np.ones(1)])
def test_a_flat_missing_or_short_signal_is_named(samples):
    with pytest.raises(InputError, match="flat, missing, or shorter"):
        find_offset(device(emg, BREATHS, 500), Signal(samples, 200))
