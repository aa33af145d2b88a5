import numpy as np
import pytest
import scipy
from helpers import graph_of, noise, rms, run_block

import sigloom
from sigloom import SigloomError, Signal

pytestmark = pytest.mark.slow

PAIR = sigloom.load("parts/fir_pair")


def late(values, by):
    return np.concatenate([np.zeros((by, *values.shape[1:])), values[: len(values) - by]])


def all_pass(settings, spacing="1 sample"):
    return graph_of(f"""
        inputs: {{x: signal}}
        blocks:
          line: {{use: buffer, in: x, taps: 21, spacing: {spacing}}}
          pass: {{use: all_pass_fir, in: line, {settings}}}
        outputs: {{y: pass}}
    """)


@pytest.mark.parametrize(("rate", "stride"), [(1, 1), (4, 1), (7, 1), (10, 2), (200, 50)])
def test_taps_lie_at_most_a_spacing_apart(rate, stride):
    values = noise(400)
    taps = run_block("buffer", {"signal": Signal(values, rate)}, chunk=7, taps=4, spacing="250 ms")["taps"].data
    np.testing.assert_array_equal(taps, np.column_stack([late(values, tap * stride) for tap in range(4)]))


def test_each_channel_gets_the_taps_of_all_the_others():
    graph = graph_of("""
        inputs: {x: signal}
        blocks:
          others: {use: other_channels, in: x}
          line: {use: buffer, in: others, taps: 3, spacing: 2 samples}
        outputs: {taps: line}
    """)
    values = noise(50, channels=3)
    taps = graph.run({"x": Signal(values, 4)}, chunk=7)["taps"].data
    for own, others in enumerate([[1, 2], [0, 2], [0, 1]]):
        np.testing.assert_array_equal(taps[:, own], np.hstack([late(values[:, others], lag) for lag in (0, 2, 4)]))


def test_weights_for_other_lags_are_refused():
    inputs = {port: Signal(noise(4000), 4) for port in ("primary", "reference")}
    with pytest.raises(SigloomError, match="different lags"):
        PAIR.set({"buffered": True, "fit.spacing": "2 samples"}).run(inputs)


@pytest.mark.parametrize("rule", ["lms", "nlms"])
def test_a_step_per_time_converges_alike_at_any_rate(rule):
    """With one tap on a reference of power 1, the error falls as exp(−step · time / per)."""
    for rate in (4, 100):
        signal = Signal(np.sign(noise(30 * rate)), rate)
        graph = PAIR.set({"taps": 1, "rule": rule, "step": 0.02, "spacing": "250 ms"})
        clean = graph.run({"primary": signal, "reference": signal})["clean"].data
        assert abs(clean[25 * rate]) == pytest.approx(np.exp(-2), rel=0.03)


def test_a_step_that_is_too_large_at_a_low_rate_is_refused():
    inputs = {port: Signal(noise(100), 1) for port in ("primary", "reference")}
    with pytest.raises(SigloomError, match=r"per 250 ms, or 2\.4 a sample"):
        PAIR.set({"step": 0.6, "spacing": "250 ms"}).run(inputs)


def test_a_general_all_pass_is_scipys_and_states_its_response():
    weights = scipy.signal.lfilter([-0.5, 1], [1, -0.5], np.eye(12)[0])
    graph, values = all_pass(f"tap: 3, weights: {weights.tolist()}", "2 samples"), noise(500)
    wanted = [0] * 6 + [-0.5, 0, 1], [1, 0, -0.5]
    found = graph.run({"x": Signal(values, 8)})["y"].data
    np.testing.assert_allclose(found, scipy.signal.lfilter(*wanted, values), atol=0.005)
    response = graph.response("8 Hz")
    delays = scipy.signal.group_delay(wanted, response["frequency"].to_numpy(), fs=8)[1] / 8
    np.testing.assert_allclose(response["gain"], 0, atol=0.02)
    np.testing.assert_allclose(response["group_delay"], delays, atol=0.01)


def test_a_fractional_delay_counts_as_an_all_pass():
    weights = np.sinc(np.arange(16) - 7.5) * np.hamming(16)
    found = all_pass(f"tap: first, weights: {weights.tolist()}").run({"x": Signal(np.sin(np.arange(99)), 4)})["y"]
    np.testing.assert_allclose(found.data[16:], np.sin(np.arange(16, 99) - 7.5), atol=0.01)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("weights: [0.5, 0.5]", "no all-pass: their gain runs from 0.383 to 1"),
        ("weights: [0]", "no all-pass"),
        ("weights: [2]", "no all-pass"),
        ("tap: 21", "need 22 taps, and it has 21"),
    ],
)
def test_what_is_no_all_pass_is_refused(settings, message):
    with pytest.raises(SigloomError, match=message):
        all_pass(settings).run({"x": Signal(noise(50), 4)})


@pytest.mark.parametrize(("lag", "reached"), [(0, True), (10, True), (-10, True), (11, False), (-11, False)])
def test_the_check_warns_just_when_the_noise_is_beyond_the_taps(lag, reached):
    shared = noise(4000)
    inputs = {"primary": Signal(np.roll(shared, lag) + 0.5 * noise(4000, seed=1), 4), "reference": Signal(shared, 4)}
    result = PAIR.set({"buffered": True, "check": True}).probe(["reach"]).run(inputs)
    assert (rms(result["clean"].data) < 0.6) == reached
    assert any("can't reach" in warning for warning in result.warnings) != reached
    assert result["reach"].data == pytest.approx(0 if reached else 80, abs=3)


@pytest.mark.parametrize("reference", [noise(4000, seed=1), np.zeros(4000), noise(4000)], ids=range(3))
def test_the_check_is_silent_for_an_unrelated_a_dead_or_the_same_reference(reference):
    inputs = {"primary": Signal(noise(4000), 4), "reference": Signal(reference, 4)}
    assert not any("reach" in warning for warning in PAIR.set({"check": True}).run(inputs).warnings)
