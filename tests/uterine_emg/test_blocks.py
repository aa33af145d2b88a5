import numpy as np
import pytest
import scipy
from helpers import graph_of, noise, rms, run_block
from uterine_emg.labours import f1, within

import sigloom
from sigloom import SigloomError, Signal

RATE = 4
TIMES = np.arange(1800 * RATE) / RATE


def triangle(peak, size, half=50):
    return size * np.maximum(0, 1 - np.abs(TIMES - peak) / half)


def detected(envelope, **params):
    return run_block("detect_contractions", {"envelope": Signal(envelope, RATE, "µV")}, **params)["contractions"]


def fitted(reference, primary, **params):
    inputs = {"reference": Signal(reference, RATE), "primary": Signal(primary, RATE)}
    return run_block("least_squares", inputs, **params)["weights"].data


def test_least_squares_is_numpys_on_each_buffer():
    reference = noise(1200)
    primary = np.convolve(reference, [0.5, -1, 0.25])[:1200] + noise(1200, seed=1)
    weights = fitted(reference, primary, taps=3, window="100 s", every="100 s")
    for start in (0, 400, 800):
        rows = np.arange(start + 2, start + 400)
        wanted = np.linalg.lstsq(reference[rows[:, None] - np.arange(3)], primary[rows])[0]
        np.testing.assert_allclose(weights[start : start + 400], np.tile(wanted, (400, 1)), atol=5e-4)


def test_a_quiet_fit_learns_the_noise_and_not_the_bursts():
    shared, bursts = noise(len(TIMES)), 10 * noise(len(TIMES), seed=1) * (TIMES % 180 < 60)
    everywhere, quiet = (fitted(shared + bursts, 0.5 * shared - bursts, taps=1, quiet=share) for share in ("1", "0.4"))
    assert everywhere.max() < -0.9
    np.testing.assert_allclose(quiet[600 * RATE : 1200 * RATE], 0.5, atol=0.05)


def test_a_cautious_fit_ignores_an_unrelated_reference():
    bold, cautious = (fitted(noise(4000), noise(4000, seed=1), taps=21, cautious=flag) for flag in (False, True))
    assert rms(cautious) < 0.05 * rms(bold)


def test_the_ar_envelope_is_the_size_of_the_innovations():
    size = np.repeat([1.0, 3.0], 20000)
    process = scipy.signal.lfilter([1], [1, -1.6, 0.9], size * noise(len(size)))
    envelope = run_block("ar_envelope", {"signal": Signal(process, RATE)}, window="4000 samples")["out"].data
    np.testing.assert_allclose(envelope[[10000, 30000]], [1, 3], rtol=0.04)


def test_average_and_maximum_convert_units_and_pass_over_gaps():
    graph = graph_of("""
        inputs: {a: signal, b: signal}
        blocks:
          average: {use: weighted_average, in: [a, b], weights: [3, 1]}
          highest: {use: maximum, in: [a, b]}
        outputs: {average: average, highest: highest}
    """)
    result = graph.run({"a": Signal([1, np.nan, 4, np.nan], 1, "mV"), "b": Signal([5e3, 2e3, np.nan, np.nan], 1, "µV")})
    np.testing.assert_allclose(result["average"].data, [2, 2, 4, np.nan])
    np.testing.assert_allclose(result["highest"].data, [5, 2, 4, np.nan])


def test_a_triangle_is_measured_as_its_geometry_says():
    found = detected(2 + triangle(300, 10) + triangle(1000, 4) + triangle(1400, 1))
    wanted = [[265, 300, 335, 70, 10, 2, np.nan], [965, 1000, 1035, 70, 4, 2, 700]]
    columns = ["onset", "peak", "offset", "duration", "size", "rest", "interval"]
    np.testing.assert_allclose(found[columns], wanted, atol=1 / RATE)
    assert found.complete.all()


def test_a_fast_envelope_gives_the_same_times():
    envelope = Signal(np.repeat(2 + triangle(300, 10) + triangle(1500, 4), 25), 25 * RATE)
    found = run_block("detect_contractions", {"envelope": envelope})["contractions"]
    np.testing.assert_allclose(found[["onset", "peak", "offset"]], [[265, 300, 335], [1465, 1500, 1535]], atol=0.5)


@pytest.mark.parametrize(
    ("rise", "peaks"),
    [
        pytest.param(triangle(900, 10, half=10), [], id="a brief artifact"),
        pytest.param(10.0 * (TIMES > 900), [], id="a lasting step"),
        pytest.param(np.maximum(triangle(900, 10), triangle(930, 9)), [900], id="a shallow dip"),
        pytest.param(np.maximum(triangle(900, 10), triangle(980, 9)), [900, 980], id="a deep dip"),
        pytest.param(np.where(np.abs(TIMES - 915) < 5, np.nan, triangle(900, 10)), [900], id="a short gap"),
    ],
)
def test_what_counts_as_one_contraction(rise, peaks):
    assert list(detected(1 + rise).peak) == peaks


def test_a_contraction_that_an_end_cuts_is_not_complete():
    assert list(detected(1 + triangle(10, 5) + triangle(900, 5) + triangle(1790, 5)).complete) == [False, True, False]


def test_bridging_fills_only_short_gaps():
    values = np.arange(20.0)
    values[[0, 3, 4, 10, 11, 12]] = np.nan
    filled = run_block("bridge_gaps", {"signal": Signal(values, RATE)}, longest="2 samples")["out"].data
    values[3:5] = 3, 4
    np.testing.assert_array_equal(filled, values)


def test_the_metrics_agree_with_counting():
    graph = sigloom.load("recipes/contractions").set({"cancel": False, "example.shared_noise": "-2 dB"})
    result, wanted = graph.run(), graph.rewire({"contractions": "truth.contractions"}).run()["contractions"]
    display = result["display"]
    inside = within(display.times, wanted).any(axis=1)
    scores = sigloom.compare(graph, seeds=1).metrics.set_index("metric").value
    assert 0 < scores.f1 < 1
    assert scores.f1 == pytest.approx(f1(result["contractions"], wanted))
    assert scores.auc == pytest.approx(np.mean(display.data[inside][:, None] > display.data[~inside]))


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"threshold": 1}, "must be above 1"),
        ({"detect.edge": "100 %"}, "between 0 and 100 %"),
        ({"detect.longest": "10 s"}, "longer than 'shortest'"),
        ({"pair1.quiet": "0 %"}, "must be above 0"),
        ({"pair1.window": "30 s"}, "21 taps need 84 samples"),
        ({"envelopes.weights": [1, 2, 3]}, "Give one each"),
        ({"envelopes.weights": [0, 0]}, "all zero"),
        ({"envelopes.envelope": "ar_envelope", "envelopes.window": "2 s"}, "needs a window of 16 samples"),
        ({"example.interval": "30 s"}, "at least 100 s"),
        ({"example.rate": "2 Hz"}, "at least 4 Hz"),
    ],
)
def test_a_bad_setting_is_refused_with_its_reason(setting, message):
    with pytest.raises(SigloomError, match=message):
        sigloom.load("recipes/contractions").set(setting).run()
