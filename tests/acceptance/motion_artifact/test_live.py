"""recipes/live_motion, against a simulation's truth and on real presses."""

from functools import cache

import numpy as np
import pytest
from helpers import noise
from helpers.pushing import joined, pushed, worst_lag

import sigloom

pytestmark = pytest.mark.slow

RATE = 200
LIVE = sigloom.load("recipes/live_motion")


@cache
def moving(rate=RATE, duration="100 s"):
    return sigloom.load("parts/simulated_moving_ecg").set({"rate": f"{rate} Hz", "duration": duration}).run(seed=7)


def run(made, **changed):
    rate = made["ecg"].rate
    return LIVE.run({port: sigloom.Signal(changed.get(port, made[port].data), rate) for port in ("ecg", "reference")})


def gain(made, result, after):
    later, truth = made["ecg"].times > after, made["truth.artifact"].data
    return 10 * np.log10(truth[later].var() / np.mean((result["artifact"].data - truth)[later] ** 2))


@pytest.mark.parametrize("every", [1, 4])
def test_a_stream_keeps_to_its_lag_and_equals_a_run(every):
    made = moving(duration="12 s")
    reference = made["reference"].data[::every].copy()
    reference[len(reference) // 2 :][:5] = np.nan
    signals = {"ecg": sigloom.Signal(made["ecg"].data, RATE), "reference": sigloom.Signal(reference, RATE // every)}
    (lags, results), whole = pushed(LIVE, signals, 0.02), LIVE.run(signals)
    for port in ("clean", "artifact", "polarity", "learned"):
        assert worst_lag(results, port) - 1e-9 <= lags[port] <= 0.4
        np.testing.assert_array_equal(joined(results, port), whole[port].data)


@pytest.mark.parametrize(("rate", "scale"), [(128, 1e-6), (1000, 1e6)])
def test_it_cancels_at_any_rate_and_level(rate, scale):
    made = moving(rate, "40 s")
    result = run(made, reference=scale * made["reference"].data)
    assert gain(made, result, after=5) > 12
    assert result.warnings == []


def test_the_ecg_passes_unchanged_until_it_has_learned():
    made = moving()
    result = run(made)
    learned = result["learned"].data
    assert 2 <= learned.argmax() / RATE < 4
    assert learned[4 * RATE :].all()
    np.testing.assert_array_equal(result["clean"].data[~learned], made["ecg"].data[~learned])


def test_a_clean_ecg_is_left_alone():
    heart = moving()["truth.ecg"].data
    assert np.var(run(moving(), ecg=heart)["clean"].data - heart) < heart.var() / 300


def test_a_constant_reference_removes_nothing_and_is_reported():
    result = run(moving(), reference=np.full(100 * RATE, 5e4))
    np.testing.assert_array_equal(result["clean"].data, moving()["ecg"].data)
    assert any("explains none" in sentence for sentence in result.warnings)


@pytest.mark.parametrize(
    ("port", "value", "seconds", "wait"),
    [
        ("ecg", np.nan, 10, 1),
        ("ecg", 300, 10, 5),
        ("reference", np.nan, 10, 1),
        ("reference", 1e7, 0.02, 2),
        ("reference", 1e7, 5, 10),
        ("reference", 1e7, 30, 40),
    ],
)
def test_it_adds_nothing_while_a_lead_is_off_and_then_recovers(port, value, seconds, wait):
    made = moving()
    since = made["ecg"].times - 20
    result = run(made, **{port: np.where((since >= 0) & (since < seconds), value, made[port].data)})
    off, artifact = (since > 0.15) & (since < seconds), result["artifact"].data
    np.testing.assert_array_equal(artifact[off], np.nan if port == "ecg" and np.isnan(value) else 0)
    assert np.nanmax(np.abs(artifact)) < 7 * made["ecg"].data.std()
    assert gain(made, result, after=20 + seconds + wait) > 12
    assert any("check its lead" in sentence for sentence in result.warnings) == (value == 1e7)


def test_it_follows_a_coupling_that_changes():
    reference = np.convolve(noise(80 * RATE), np.hanning(20), "same")
    artifact = np.where(np.arange(len(reference)) < 30 * RATE, 1, 3) * reference
    ecg = artifact + moving()["truth.ecg"].data[: len(artifact)]
    left = (run(moving(), ecg=ecg, reference=reference)["artifact"].data - artifact)[55 * RATE :]
    assert left.var() < artifact[55 * RATE :].var() / 100


def test_real_presses_lose_most_of_their_power(data):
    ecg, _, strain = np.loadtxt(data / "ecg_motion" / "SRC_ECG_SR_Strain.txt").T
    result = LIVE.run({"ecg": sigloom.Signal(ecg, 250), "reference": sigloom.Signal(strain, 250)})
    assert result["clean"].data.var() < ecg.var() / 3
    assert result.warnings == []
