import numpy as np
import pytest
from helpers import graph_of, noise, rms, run_block

import sigloom

RATE = 500
TIMES = np.arange(70 * RATE) / RATE
BEATS = np.cumsum(np.random.default_rng(0).uniform(0.7, 0.9, 84))


def waves(heights=1.0):
    """Lopsided, and crossing zero upwards 10 ms before the beat."""
    since = (TIMES[:, None] - BEATS) / 0.01
    return (heights * (1 + since) * (2 - since) * np.exp(-(since**2) / 2)).sum(axis=1)


def inputs(signal, beats=BEATS):
    return {"signal": sigloom.Signal(signal, RATE, "mV"), "beats": sigloom.Events.at(beats, RATE)}


def measured(block, given):
    return run_block(block, {"waves": run_block("aligned_waves", given)["waves"]})


@pytest.mark.parametrize("hum", [0, 1])
def test_realignment_finds_fractions_of_a_sample_and_marks_one_point_throughout(hum):
    signal = waves() + 0.05 * noise(len(TIMES)) + hum * np.sin(2 * np.pi * 60 * TIMES)
    jittered = BEATS + 0.004 * noise(len(BEATS), 1) + 0.03 * (np.arange(len(BEATS)) % 3 == 0)
    given = inputs(signal, np.r_[jittered, TIMES[-1]])
    found = run_block("realign_beats", given, window="20 s")["beats"]
    assert np.std(found.times[: len(BEATS)] - BEATS) * RATE < 0.15
    assert np.median(found.columns["correlation"]) > 0.95


def test_the_canceller_follows_fractions_of_a_sample_and_changes_of_size():
    heights = 1 + 0.2 * np.sin(BEATS)
    given = inputs(waves(heights))
    graph = sigloom.load("event_synchronous_canceller")
    fitted, plain = (
        rms(each.run({"emg": given["signal"], "beats": given["beats"]})["clean"].data) / rms(given["signal"].data)
        for each in (graph, graph.drop("adapt"))
    )
    assert fitted < 0.01 < 0.1 < plain


def test_gains_are_the_least_squares_ones():
    heights, whole = 1 + 0.5 * np.sin(BEATS), np.round(BEATS * RATE) / RATE
    given = {"model": sigloom.Signal(waves(), RATE, "mV"), **inputs(waves(heights), whole)}
    np.testing.assert_allclose(run_block("fit_template", given)["gains"].columns["gain"], heights, rtol=1e-9)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_alignment_error_is_the_jitter_of_the_marks(sign):
    jitter = 0.003 * noise(len(BEATS))
    result = measured("alignment_error", inputs(sign * waves(), BEATS + jitter))
    assert float(result["value"]) == pytest.approx(np.std(jitter, ddof=1) * RATE, rel=0.01)
    np.testing.assert_allclose(result["crossings"].columns["crossing"], -10 - 1000 * jitter, atol=0.1)


def test_the_template_error_is_the_energy_about_the_mean():
    signal, index = noise(len(TIMES)), np.round(BEATS * RATE).astype(int)
    rows = signal[index[:, None] + np.arange(-31, 31)]
    found = measured("template_error", inputs(signal, index / RATE))["value"]
    assert (float(found), found.unit) == (pytest.approx(len(rows) * rows.var(axis=0).sum()), "mV²")


def test_too_few_waves_give_no_number_and_say_why():
    for block in ("template_error", "alignment_error"):
        result = measured(block, inputs(waves(), BEATS[:1]))
        assert np.isnan(float(result["value"]))
        assert "at least 2 heartbeats" in result.warnings[0]


def test_between_beats_leaves_out_the_stated_stretch():
    graph = graph_of("""
        inputs: {signal: signal, beats: events}
        blocks: {clear: {use: between_beats, in: [signal, beats], before: 2 samples, after: 3 samples}}
        outputs: {clear: clear}
    """)
    assert np.flatnonzero(~graph.run(inputs(noise(50), [10 / RATE]))["clear"].data).tolist() == [8, 9, 10, 11, 12, 13]
