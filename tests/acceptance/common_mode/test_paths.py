"""The paths beside the ECG's. Their inputs are written out in closed form here, or their truth is."""

import numpy as np
import pytest
from helpers import f1, noise
from helpers.devices import signal

import sigloom
from sigloom import SigloomError, Signal

pytestmark = pytest.mark.slow

#: The sampling rate, the mains frequency, and the noise's RMS in volts.
CONDITIONS = [(8000, 50, 5e-6), (4000, 60, 20e-6), (16_000, 50.4, 30e-6)]


def sine(freq, time):
    return np.sin(2 * np.pi * freq * time + 1)[:, None]


def mains(freq, time):
    """1 V RMS, with 1 % of the fifth harmonic, which is the nearest to the test current."""
    return np.sqrt(2) * (sine(freq, time) + 0.01 * sine(5 * freq, time))


@pytest.mark.parametrize("nanoamps", [10, 100])
@pytest.mark.parametrize(("rate", "freq", "level"), CONDITIONS)
def test_impedance_is_ohms_law(rate, freq, level, nanoamps):
    time, kilohms = np.arange(3 * rate) / rate, np.array([10, 100, 2000])
    volts = 1e-6 * nanoamps * kilohms * sine(275, time) + mains(freq, time) + level * noise(len(time), channels=3)
    graph = sigloom.load("common_mode/impedance").set({"current": f"{nanoamps} nA"})
    found = graph.run({"voltages": signal(volts, rate)})["impedance"].data
    np.testing.assert_allclose(np.median(found, axis=0), kilohms, rtol=0.05)


@pytest.mark.parametrize(("start", "stop"), [(1.2, 2.9), (2, 2.6)])
@pytest.mark.parametrize(("rate", "freq", "level"), CONDITIONS)
def test_only_the_open_electrode_is_off_and_only_while_it_is_open(rate, freq, level, start, stop):
    time = np.arange(4 * rate) / rate
    is_off = np.c_[(start < time) & (time < stop)] & [False, True, False]
    ohms = np.where(is_off, 2.9e6, [12e3, 12e3, 600e3])  # the last electrode is poor, but on
    volts = 1e-8 * ohms * sine(275, time) + np.where(is_off, 0.01, 1) * mains(freq, time)
    volts += level * noise(len(time), channels=3)
    result = sigloom.load("common_mode/lead_off").run({"voltages": signal(volts, rate)})
    assert result["outages"].channel.tolist() == ["LA"]
    np.testing.assert_allclose(result["outages"][["onset", "offset"]], [[start, stop]], atol=0.1)
    blank = np.isnan(result["attached"].data)
    assert blank[is_off].all()
    np.testing.assert_array_equal(result["attached"].data[~blank], volts[~blank])
    assert blank.sum() < is_off.sum() + 0.3 * rate


@pytest.mark.parametrize(("height", "width"), [(0, 1e-3), (2e-3, 0.5e-3), (-20e-3, 1e-3), (0.7, 2e-3)])
@pytest.mark.parametrize(("rate", "freq", "level"), CONDITIONS)
def test_pulses_are_found_and_bridged_and_no_heartbeat_is_taken_for_one(rate, freq, level, height, width):
    time, onsets = np.arange(3 * rate) / rate, np.array([0.3101, 0.9, 1.4503, 2.2, 2.6507])
    since = time[:, None] - onsets
    pulses = height * ((since >= 0) & (since < width)).sum(axis=1)
    heart = 5e-3 * np.exp(-0.5 * ((time % 0.8 - 0.5) / 0.008) ** 2)
    volts = np.outer(heart + pulses, [-0.5, 0.1, 0.5]) + mains(freq, time) + level * noise(len(time), channels=3)
    result = sigloom.load("common_mode/pacemaker").run({"voltages": signal(volts, rate)})
    # Either edge may give the mark, and the high-pass delays it by less than a cycle of its cut-off.
    reach = (width + 1e-3) / 2
    np.testing.assert_allclose(result["pulses"].times, onsets + reach if height else [], atol=reach)
    lead_ii = result["bridged"].data @ [-1, 0, 1]
    assert np.abs(lead_ii - heart).max() < 7 * level + 50e-6


def test_pulses_need_two_electrodes():
    with pytest.raises(SigloomError, match="channel"):
        sigloom.load("common_mode/pacemaker").run({"voltages": signal(noise(800, channels=1), 8000)})


def ecg(beats, millivolts, seconds=6):
    since = np.arange(1000 * seconds)[:, None] / 1000 - beats
    waves = np.exp(-0.5 * (since / 0.01) ** 2) + 0.2 * np.exp(-0.5 * ((since - 0.2) / 0.03) ** 2)
    return {"ecg": Signal(millivolts * waves.sum(axis=1), 1000, "mV")}


@pytest.mark.parametrize(
    ("interval", "millivolts", "settings"),
    [
        (1.1, 0.5, {"height": "700 mV", "width": "2 ms"}),
        (0.75, 1, {"mains": "60 Hz", "adcs.noise": "50 µV", "device": 1}),
        (0.45, -3, {"height": "-2 mV", "width": "0.1 ms", "device": 2}),
    ],
)
def test_the_monitor_finds_the_rate_the_early_beat_the_pulses_and_the_impedance(interval, millivolts, settings):
    beats = np.arange(0.55, 5.7, interval)
    beats[3] -= 0.25 * interval
    graph = sigloom.load("common_mode/monitor").set(settings | {"electrodes.capacitance": "10 nF"})
    result = graph.run(ecg(beats, millivolts))
    np.testing.assert_allclose(result["beats"].times, beats, atol=0.01)
    np.testing.assert_allclose(result["intervals"]["rate"][1:], 60 / np.diff(beats), rtol=0.01)
    # The interval after the pause is also a fifth shorter than the one before it, and is not premature.
    np.testing.assert_allclose(result["premature"]["interval"], [0.75 * interval], rtol=0.01)
    assert f1(result["pulses"].times, np.arange(0.3, 6, 0.6), within=0.003) == 1
    kilohms = 1e-3 / abs(1 / 51e3 + 2j * np.pi * 275 * 10.2e-9)
    np.testing.assert_allclose(np.median(result["impedance"].data, axis=0), kilohms, rtol=0.04)
    assert result["outages"].empty


def test_a_chest_electrode_that_comes_off_takes_only_its_own_lead():
    beats = np.arange(0.55, 3.7, 0.8)
    graph = sigloom.load("common_mode/monitor").set({"detach": ["V3"], "detach_at": "2 s"})
    result = graph.run(ecg(beats, 1, seconds=4))
    assert result["outages"].channel.tolist() == ["V3"]
    assert result["outages"].onset[0] == pytest.approx(2, abs=0.05)
    leads = result["leads"]
    assert np.array(leads.channels)[np.isnan(leads.data).any(axis=0)].tolist() == ["V3"]
    assert np.nanmax(np.abs(leads.data)) < 2  # mV: none of the volt of hum
    np.testing.assert_allclose(result["beats"].times, beats, atol=0.01)
    assert f1(result["pulses"].times, np.arange(0.3, 4, 0.6), within=0.003) == 1
