"""The patent's range of rates, and the embodiments that have no figure."""

from functools import cache

import numpy as np
import pytest
from helpers import rms
from helpers.labours import NOISY, RATE, f1, labour, sensors, spoiled, warns

import sigloom
from sigloom import SigloomError, Signal

pytestmark = pytest.mark.slow

FIG1, MANY = sigloom.load("uterine_emg/fig1"), sigloom.load("uterine_emg/many_sensors")
BUFFERED = FIG1.set({"buffered": True})
MODES = pytest.mark.parametrize("buffered", [False, True])


def score(result, made=None):
    return f1(result["contractions"], (made or labour(*NOISY))["truth.contractions"])


def converters(rate):
    return {"sensor1.adc.rate": rate, "sensor2.adc.rate": rate}


@cache
def three_sensors():
    return sigloom.load("examples/three_abdominal_sensors").run(seed=0)


@MODES
@pytest.mark.parametrize("settings", [{"rate": "20 Hz"}, converters("200 Hz")], ids=range(2))
def test_a_higher_rate_gives_the_display_of_4_hz(settings, buffered):
    graph, inputs = FIG1.set({"buffered": buffered}), sensors(labour(*NOISY))
    usual, fast = graph.run(inputs), graph.set(settings).run(inputs)
    assert rms(fast["display"].data - usual["display"].data) < 0.03 * rms(usual["display"].data)
    assert len(fast["contractions"]) == len(usual["contractions"])
    assert not fast.warnings


@pytest.mark.parametrize("rate", [2, 3, 7, 10, 200])
def test_every_contraction_is_found_from_2_hz_up(rate):
    result = BUFFERED.set({"rate": f"{rate} Hz"}).run(sensors(labour(*NOISY)))
    assert score(result) == 1
    assert result["clean1"].rate == rate
    assert bool(result.warnings) == (rate < 4)


def test_1_hz_finds_some_and_says_that_it_misses_others():
    graph, inputs = BUFFERED.set({"envelope": "moving_rms"}), sensors(labour(*NOISY))
    filtered, aliased = (graph.set(settings).run(inputs) for settings in ({"rate": "1 Hz"}, converters("1 Hz")))
    assert score(filtered) > 0.7
    assert warns(filtered, "1 Hz is too slow for uterine bursts")
    assert warns(aliased, "1 Hz is too slow for uterine bursts")


def test_a_slow_recording_runs_and_warns():
    made = labour(*NOISY)
    result = BUFFERED.run({port: Signal(made[port].data[::10], 2, "µV") for port in ("emg1", "emg2")})
    assert score(result) > 0.8
    assert warns(result, "2 Hz is too slow for uterine bursts")


def test_adjacent_taps_at_200_hz_cancel_only_noise_with_no_delay_and_say_so():
    graph = FIG1.set({"rate": "200 Hz", "spacing": "1 sample"})
    at_once = labour(*NOISY, same_path=True)
    delayed, prompt = (graph.run(sensors(made)) for made in (labour(*NOISY), at_once))
    assert score(delayed) < 0.5
    assert warns(delayed, "the taps, which span 0.1 s, can't reach")
    assert score(prompt, at_once) > 0.8
    assert not warns(prompt, "can't reach")


@MODES
@pytest.mark.parametrize("rate", [20, 30, 50])
def test_adjacent_taps_warn_at_the_rates_where_they_fail(rate, buffered):
    result = FIG1.set({"rate": f"{rate} Hz", "spacing": "1 sample", "buffered": buffered}).run(sensors(labour(*NOISY)))
    assert warns(result, "can't reach") == (rate >= (50 if buffered else 30))
    assert warns(result, "can't reach") == (score(result) < 0.7)


@MODES
def test_a_gap_stays_local_at_200_hz(buffered):
    made, graph = labour(*NOISY), FIG1.set({"rate": "200 Hz", "buffered": buffered})
    usual = graph.run(sensors(made))["display"]
    gapped = graph.run(sensors(made, emg2=spoiled(made["emg2"], 850, 851)))["display"].data
    # The all-pass delays the gap by 2.5 s, as it does the signal.
    np.testing.assert_array_equal(np.isnan(gapped), (usual.times >= 852.5) & (usual.times < 853.5))
    assert rms((gapped - usual.data)[usual.times > 900]) < 0.1 * rms(usual.data)


def test_unequal_filters_have_their_lengths_and_delays():
    graph = sigloom.load("uterine_emg/unequal_filters").set({"buffered": True})
    result = graph.probe(["sensor1", "sensor2", "pair1.all_pass", "pair2.all_pass", "pair1.fit", "pair2.fit"])
    result = result.run(sensors(labour(*NOISY)))
    for n, delay, taps in ((1, 5, 15), (2, 8, 25)):
        np.testing.assert_array_equal(result[f"pair{n}.all_pass"].data[delay:], result[f"sensor{n}"].data[:-delay])
        assert result[f"pair{n}.fit"].data.shape[1] == taps
    assert score(result) == 1
    assert not result.warnings
    assert warns(graph.set({"k1": 61}).run(sensors(labour(*NOISY))), "can't reach")


def test_a_general_all_pass_cancels_as_well_as_a_delay():
    inputs = sensors(labour(*NOISY))
    general = sigloom.load("uterine_emg/general_all_pass").set({"buffered": True}).run(inputs)
    found, wanted = general["clean1"].data, BUFFERED.run(inputs)["clean1"].data
    assert rms(found) == pytest.approx(rms(wanted), rel=0.05)
    assert rms(found - wanted) > 0.3 * rms(wanted)  # the phase differs
    assert score(general) == 1


@MODES
def test_many_sensors_on_two_is_fig1(buffered):
    made = labour(*NOISY)
    both = Signal(np.c_[made["emg1"].data, made["emg2"].data], RATE, "µV")
    found, wanted = (
        MANY.set({"buffered": buffered}).run({"emg": both}),
        FIG1.set({"buffered": buffered}).run(sensors(made)),
    )
    np.testing.assert_allclose(found["clean"].data, np.c_[wanted["clean1"].data, wanted["clean2"].data], atol=1e-6)
    np.testing.assert_allclose(found["display"].data.ravel(), wanted["display"].data, rtol=1e-6)


def test_two_noises_take_three_sensors():
    made = three_sensors()
    assert score(MANY.run({"emg": made["emg"]}), made) == 1
    for pair in ([0, 1], [0, 2], [1, 2]):
        assert score(MANY.run({"emg": Signal(made["emg"].data[:, pair], RATE, "µV")}), made) < 0.6


def test_a_sensor_that_is_the_sum_of_others_erases_all_and_warns():
    values = three_sensors()["emg"].data[:, :2]
    assert warns(MANY.run({"emg": Signal(np.c_[values, values.sum(axis=1)], RATE, "µV")}), "cancelling removed")


def test_one_sensor_is_refused():
    with pytest.raises(SigloomError, match="2 or more channels"):
        MANY.run({"emg": labour(*NOISY)["emg1"]})
