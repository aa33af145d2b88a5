from functools import cache

import numpy as np
import pandas as pd
import pytest

import sigloom
from sigloom import Signal

pytestmark = pytest.mark.slow

RATE = 256
DYNAMIC, REDUCED = "motion_artifact/dynamic_threshold", "motion_artifact/reduced_rate"


@cache
def simulated(rate=RATE, flips=True, seconds=60, seed=0):
    settings = {"rate": f"{rate} Hz", "duration": f"{seconds} s", "flips": flips}
    return sigloom.load("parts/simulated_moving_ecg").set(settings).run(seed=seed)


def inputs(made, length=None):
    return {
        port: Signal(made[port].data[:length].copy(), made[port].rate, made[port].unit) for port in ("ecg", "reference")
    }


def digital(**settings):
    return sigloom.load("motion_artifact/fig1").set({"simulate_front_end": False, **settings})


def gain(graph, made):
    truth = made["truth.artifact"].data
    left = truth - graph.run(inputs(made))["artifact"].data
    settled = made["ecg"].times > 5
    return 10 * np.log10(truth[settled].var() / left[settled].var())


def correlation(first, second, length):
    both = pd.DataFrame({"first": first, "second": second})
    products = (both - both.rolling(length, min_periods=1).mean()).prod(axis=1)
    return products.rolling(length, min_periods=1).mean().to_numpy()


@pytest.mark.parametrize("rate", [128, 256, 1024])
def test_the_unit_helps_where_the_sign_flips_and_costs_nothing_where_it_is_steady(rate):
    graph = digital(step=0.007 * RATE / rate)

    def benefit(flips):
        runs = [simulated(rate, flips, seed=seed) for seed in range(4)]
        return np.mean([gain(graph, made) - gain(graph.drop("flip"), made) for made in runs])

    assert benefit(flips=True) > 1
    assert benefit(flips=False) > -0.5


def test_the_unit_lets_a_slow_filter_follow_flips():
    slow = digital(step=0.0007)
    assert gain(slow, simulated()) > gain(slow.drop("flip"), simulated()) + 4


def test_the_dynamic_threshold_follows_its_rule():
    wires = inputs(simulated())
    result = sigloom.load(DYNAMIC).set({"window": "32 samples", "mean_window": "32 samples", "hold": "0 s"}).run(wires)
    values = correlation(wires["ecg"].data, wires["reference"].data, 32)
    levels = np.sqrt(pd.Series(values**2).rolling(10 * RATE, min_periods=1).mean())
    wanted = [1]
    for value, level in zip(values, levels, strict=True):
        wanted.append(1 if value >= -0.2 * level * wanted[-1] else -1)
    np.testing.assert_array_equal(result["polarity"].data, wanted[1:])


def test_the_dynamic_threshold_keeps_a_short_window_from_flipping_on_noise():
    steady = simulated(flips=False)
    assert gain(digital(window="125 ms", flip_with=DYNAMIC), steady) > gain(digital(window="125 ms"), steady) + 3


@pytest.mark.parametrize("every", [4, 7])
def test_the_reduced_rate_correlates_32_picked_samples_and_holds_each_decision(every):
    wires = inputs(simulated(), length=10_001)
    settings = {"every": every, "window": "32 samples", "mean_window": "32 samples", "hold": "0 s"}
    result = sigloom.load(REDUCED).set(settings).run(wires)
    wanted = correlation(wires["ecg"].data[::every], wires["reference"].data[::every], 32)
    np.testing.assert_allclose(result["correlation"].data, wanted, atol=1e-6)
    np.testing.assert_array_equal(
        result["polarity"].data[:10_001], np.repeat(np.where(wanted < 0, -1, 1), every)[:10_001]
    )
    assert (len(result["reference"].data), result.warnings) == (10_001, [])


@pytest.mark.parametrize("unit", [DYNAMIC, REDUCED])
def test_another_unit_is_causal_and_heeds_neither_units_nor_chunks(unit):
    graph, wires = digital(flip_with=unit), inputs(simulated(), length=8000)
    scaled = {
        "ecg": Signal(wires["ecg"].data * 1e3, RATE, "uV"),
        "reference": Signal(wires["reference"].data / 1e9, RATE),
    }
    whole = graph.run(inputs(simulated()))["clean"].data
    np.testing.assert_allclose(graph.run(scaled, chunk=333)["clean"].data / 1e3, whole[:8000], atol=1e-6)


@pytest.mark.parametrize("unit", [DYNAMIC, REDUCED])
def test_another_unit_keeps_a_gap_local_and_leaves_a_flat_reference_alone(unit):
    graph, wires = digital(flip_with=unit), inputs(simulated())
    reference = wires["reference"].data.copy()
    reference[5001:5501] = np.nan
    missing = np.flatnonzero(np.isnan(graph.run({**wires, "reference": Signal(reference, RATE)})["clean"].data))
    assert missing[0] == 5001
    assert missing[-1] <= 5500 + 3 + 3  # the next picked sample, and then the filter's other taps
    flat = graph.run({**wires, "reference": Signal(np.full(len(reference), 50_000.1), RATE)})
    assert np.abs(flat["artifact"].data).max() < 1e-9


def test_correlating_with_bs1_ignores_the_readouts_noise_and_the_electrodes_offset():
    wires = inputs(simulated(1024, seconds=20))
    graph = sigloom.load("motion_artifact/correlate_bs1").set({"flip.hold": "0 s", "readout.impedance_noise": "0 ohm"})
    quiet = graph.run(wires)["polarity"].data
    offset = {**wires, "ecg": Signal(wires["ecg"].data + 300, 1024, "mV")}
    np.testing.assert_array_equal(graph.set({"readout.ecg_noise": "3 mV"}).run(offset)["polarity"].data, quiet)
    assert np.mean(quiet == simulated(1024, seconds=20)["truth.polarity"].data) > 0.85


@pytest.mark.parametrize(
    ("rate", "carrier", "nanoamperes"), [(2500, 1000, 100), (8000, 1130, 10_000), (16_000, 5100, 100)]
)
def test_one_wire_gives_both_signals_for_any_carrier_and_after_a_gap(rate, carrier, nanoamperes):
    def potential(time):
        return np.sin(2 * np.pi * 7 * time)

    def impedance(time):
        return 50_000 + 400 * np.sin(2 * np.pi * 2 * time)

    time = np.arange(2 * rate) / rate
    wire = potential(time) + impedance(time) * nanoamperes * 1e-6 * np.sqrt(2) * np.cos(2 * np.pi * carrier * time + 1)
    wire[(time >= 1) & (time < 1.2)] = np.nan
    graph = sigloom.load("motion_artifact/demodulator").set({"current": f"{nanoamperes} nA"})
    result = graph.run({"ecg": Signal(wire, rate, "mV")})
    settled = (time >= 0.05) & (time < 1) | (time >= 1.25)
    earlier = np.where(settled, time - 0.00405, np.nan)  # the group delay of an 8th-order Butterworth at 200 Hz
    np.testing.assert_allclose(result["ecg"].data, potential(earlier), atol=0.01)
    np.testing.assert_allclose(result["reference"].data, impedance(earlier), atol=20)
    assert not any("carrier" in sentence for sentence in result.warnings)


def test_a_wire_with_no_carrier_gets_a_warning():
    result = sigloom.load("motion_artifact/impedance_from_bs1").run({"ecg": simulated(4000, seconds=5)["ecg"]})
    assert any("no carrier" in sentence for sentence in result.warnings)
