import numpy as np
import pandas as pd
import pytest
from helpers import noise, rms, run_block
from scipy import signal as scipy_signal

from sigloom import SigloomError, Signal

RATE = 100


def first_output(name, wires, **params):
    result = run_block(name, {port: Signal(np.asarray(data, float), RATE) for port, data in wires.items()}, **params)
    return next(result[port].data for port in ("out", "polarity", "estimate", "value") if port in result)


def trailing(values, length):
    return pd.Series(values).rolling(length, min_periods=1).mean().to_numpy()


@pytest.mark.parametrize("normalise", [False, True])
def test_correlation_is_the_trailing_mean_of_the_patents_products(normalise):
    signal, reference = 300 + noise(500), 50_000 + noise(500) + noise(500, seed=1)
    a, b = signal - trailing(signal, 32), reference - trailing(reference, 32)
    scale = np.sqrt(trailing(a * a, 32) * trailing(b * b, 32))[1:] if normalise else 1
    found = first_output("correlation", {"signal": signal, "reference": reference}, normalise=normalise)
    np.testing.assert_allclose(found[1:], trailing(a * b, 32)[1:] / scale, atol=1e-9)


@pytest.mark.parametrize(
    ("params", "wanted"),
    [
        ({"hold": "0 s"}, [1, -1, 1, -1, np.nan, 1, 1, -1]),
        ({"hold": "5 samples"}, [1, -1, -1, -1, np.nan, -1, 1, 1]),
        ({"hold": "0 s", "margin": 0.3}, [1, 1, 1, -1, np.nan, -1, 1, 1]),
        ({"hold": "0 s", "threshold": 0.5}, [-1, -1, -1, -1, np.nan, -1, 1, -1]),
    ],
)
def test_decision_follows_its_threshold_margin_and_hold(params, wanted):
    correlation = [0, -0.1, 0.1, -0.9, np.nan, 0.1, 0.9, -0.1]
    np.testing.assert_array_equal(first_output("polarity_decision", {"correlation": correlation}, **params), wanted)


def test_mirror_keeps_the_offset():
    wires = {"signal": [12, 12, 12], "polarity": [1, -1, np.nan]}
    np.testing.assert_array_equal(first_output("mirror", wires), [12, -12, np.nan])
    np.testing.assert_array_equal(first_output("mirror", {**wires, "offset": [10] * 3}), [12, 8, np.nan])


@pytest.mark.parametrize("align", ["centred", "trailing"])
def test_moving_mean_skips_what_is_missing(align):
    data = noise(400)
    data[100:130] = np.nan
    wanted = pd.Series(data).rolling(21, min_periods=1, center=align == "centred").mean().where(~np.isnan(data))
    found = first_output("moving_mean", {"signal": data}, window="21 samples", align=align)
    np.testing.assert_allclose(found, wanted, atol=1e-12)


def test_tracking_dates_each_flip_back_and_ignores_one_too_short_for_its_evidence():
    reference, sign = noise(6000), np.ones(6000)
    sign[1000:2500] = sign[4000:4200] = -1
    blip = np.where(np.abs(np.arange(6000) - 3000) < 10, -1, 1)
    wires = {"signal": blip * sign * reference + 0.3 * noise(6000, seed=1), "reference": 500 + reference}
    flips = np.flatnonzero(np.diff(first_output("track_polarity", wires))) + 1
    np.testing.assert_allclose(flips, [1000, 2500, 4000, 4200], atol=5)


@pytest.mark.parametrize("lag", [0, -1])
@pytest.mark.parametrize("recovery", [0, 0.95])
def test_fit_finds_an_artifact_that_leads_or_outlasts_its_reference(lag, recovery):
    reference = scipy_signal.lfilter([1], [1, -0.8], noise(6000))
    artifact = scipy_signal.lfilter([1], [1, -recovery], np.roll(reference, lag))
    wires = {"signal": 300 + artifact + 0.1 * rms(artifact) * noise(6000, seed=1), "reference": reference}
    assert rms(first_output("fit_reference", wires) - artifact) < 0.2 * rms(artifact)


def test_metrics_match_their_closed_forms():
    wanted, error = noise(3000), noise(3000, seed=1)
    found = wanted + 7 + np.where(np.arange(3000) < 5 * RATE, error, error / 10)
    assert first_output("snr_gain", {"found": found, "before": wanted + error, "wanted": wanted}) == pytest.approx(20)
    assert first_output("power_removed", {"found": 7 + error / 100, "before": error}) == pytest.approx(40)
    assert first_output("flip_rate", {"polarity": np.repeat([1, -1, 1, -1], 5 * RATE)}) == pytest.approx(9)


def test_simulated_impedance_follows_the_artifact_with_the_stated_sign():
    made = run_block("electrode_motion", {}, rate="100 Hz", duration="10 min", level="2 mV")
    artifact, impedance, polarity = (made[port].data for port in ("artifact", "impedance", "polarity"))
    assert rms(artifact) == pytest.approx(2, rel=0.05)
    assert np.mean(impedance) == pytest.approx(50_000, rel=1e-3)
    assert np.polyfit(polarity * artifact / 2, impedance, 1)[0] == pytest.approx(400, rel=0.02)
    intervals = np.diff(np.flatnonzero(np.diff(polarity))) / RATE
    assert (intervals.min(), intervals.max()) == pytest.approx((3, 7), abs=0.2)


@pytest.mark.parametrize(
    ("name", "params", "message"),
    [
        ("correlation", {"window": "1 sample"}, "needs 2 samples"),
        ("track_polarity", {"evidence": "1 ms"}, "under 2 samples"),
        ("fit_reference", {"window": "1 s"}, "at least 2 s"),
    ],
)
def test_a_window_too_short_is_refused(name, params, message):
    with pytest.raises(SigloomError, match=message):
        first_output(name, {"signal": noise(100), "reference": noise(100)}, **params)
