from fractions import Fraction
from math import comb

import numpy as np
import pytest
import scipy
from helpers import noise, run_block

import sigloom

RATE = 2000


def closed_form(signal, scale, moments):
    """Eqs. 3 and 5, with the kernel in exact arithmetic."""
    kernel = [
        float(
            Fraction(
                sum((-1) ** i * comb(moments, i) * comb(scale, j - i) for i in range(min(j, moments) + 1)), 2**scale
            )
        )
        for j in range(scale + moments + 1)
    ]
    back = (scale + moments) // 2
    return np.correlate(np.pad(signal, (back, scale + moments - back)), kernel)


def lines(signal, **params):
    return run_block("maxima_lines", {"signal": sigloom.Signal(signal, RATE)}, **params)["landmarks"]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["literal", "fast"])
@pytest.mark.parametrize(("scale", "moments"), [(1, 1), (2, 1), (7, 2), (8, 2), (501, 1), (500, 3), (1000, 2)])
def test_the_transform_matches_the_closed_form(scale, moments, method):
    signal = noise(3000)
    found = run_block(
        "berkner_transform", {"signal": sigloom.Signal(signal, RATE)}, scale=scale, moments=moments, method=method
    )
    wanted = closed_form(signal, scale, moments)[600:-600]
    assert (
        np.abs(found["out"].data[600:-600] - wanted).max()
        < {"literal": 1e-12, "fast": 1e-10}[method] * np.abs(wanted).max()
    )


@pytest.mark.slow
def test_the_literal_weight_sums_every_scale_of_the_band():
    impulse = scipy.signal.unit_impulse(801, "mid")
    found = lines(impulse, finest=20, coarsest=60, method="literal")
    wanted = sum(np.abs(closed_form(impulse, scale, 2)).max() / scale**2.5 for scale in range(20, 61))
    assert found.columns["weight"][found.indices == 400] == pytest.approx([wanted], rel=1e-12)


@pytest.mark.slow
def test_the_fast_path_finds_the_literal_lines():
    signal = np.convolve(noise(12_000), np.hanning(7))
    fast, literal = (lines(signal, method=method) for method in ("fast", "literal"))
    _, ours, theirs = np.intersect1d(fast.indices, literal.indices, return_indices=True)
    assert len(ours) > 0.99 * max(len(fast), len(literal)) > 80
    ratios = fast.columns["weight"][ours] / literal.columns["weight"][theirs]
    assert np.median(np.abs(ratios - 1)) < 0.005


def test_scales_keep_their_width_in_time():
    """At the centre of a Gaussian of width w, smoothing by σ leaves a second derivative of w / (w² + σ²)^1.5."""
    for rate in (500, 2000, 4096):
        bump = np.exp(-0.5 * ((np.arange(rate) / rate - 0.5) / 0.02) ** 2)
        found = run_block("berkner_transform", {"signal": sigloom.Signal(bump, rate)}, scale=8000)["out"].data
        assert -found.min() * rate**2 == pytest.approx(0.02 / (0.02**2 + 8000 / 4 / 2000**2) ** 1.5, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["literal", "fast"])
def test_the_modified_intensity_stays_on_steps_that_the_original_drifts_from(method):
    pulse = np.zeros(1000)
    pulse[485:515] = 1

    def modes(form):
        graph = sigloom.load("siesc/fig2").set({"form": form, "method": method})
        result = graph.run({"signal": sigloom.Signal(pulse, 2000)})
        assert result["landmarks"].indices.tolist() == [484, 514]
        return scipy.signal.find_peaks(result["intensity"].data, height=1)[0]

    assert np.abs(modes("modified") - [484, 514]).max() <= 1
    assert np.diff(modes("original")) > 38


@pytest.mark.slow
def test_the_event_form_is_a_gaussian_of_half_the_width():
    impulse = sigloom.Signal(scipy.signal.unit_impulse(4001, "mid"), RATE)
    landmarks = lines(impulse.data)
    found = run_block("structural_intensity", {"signal": impulse, "landmarks": landmarks})["intensity"].data
    wanted = np.exp(-0.5 * ((np.arange(4001)[:, None] - landmarks.indices) / 88) ** 2) @ landmarks.columns["weight"]
    np.testing.assert_allclose(found, wanted, atol=1e-5 * wanted.max())


@pytest.mark.slow
def test_the_edges_of_a_gap_are_not_landmarks():
    steps = np.repeat([0.0, 1.0, np.nan, 5.0], 2000)
    assert lines(steps, moments=1).indices.tolist() == [1999]


def test_bad_bands_and_wires_are_refused():
    with pytest.raises(sigloom.SigloomError, match="must be below 'coarsest'"):
        lines(noise(10), finest=9, coarsest=9)
    with pytest.raises(sigloom.SigloomError, match="less than 1 at 2 Hz"):
        run_block("maxima_lines", {"signal": sigloom.Signal(noise(10), 2)})
    with pytest.raises(sigloom.SigloomError, match="Take them from a 'maxima_lines' block"):
        run_block("landmark_trigger", {"landmarks": sigloom.Events.at([1], RATE)})


def test_a_margin_keeps_the_steps_from_the_ends():
    plain, padded = (
        run_block("singularities", {}, duration=duration, margin=margin)["steps"].indices
        for duration, margin in (("1 s", "0 s"), ("2 s", "500 ms"))
    )
    np.testing.assert_array_equal(padded, plain + 1000)
    with pytest.raises(sigloom.SigloomError, match="under half of 'duration'"):
        run_block("singularities", {}, duration="1 s", margin="500 ms")
