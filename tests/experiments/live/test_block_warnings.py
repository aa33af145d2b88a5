"""Shipped blocks that sum up their troubles at the end of a run tell a stream of them as they arise."""

import numpy as np
from helpers import graph_of, noise


def told(blocks, data, marks=()):
    graph = graph_of(f"{{inputs: {{x: signal, marks: events}}, blocks: {{it: {blocks}}}, outputs: {{x: x, y: it}}}}")
    stream = graph.stream(500, unit="uV")
    stream.push({"marks": marks})
    results = [*map(stream.push, data.reshape(-1, 500)), stream.close()]
    return [(second, sentence) for second, result in enumerate(results) for sentence in result.warnings]


def test_a_lost_heart():
    [(second, sentence)] = told("{use: check_beats, in: marks}", noise(20_000), np.r_[1:11, 30:40])
    assert second == 16
    assert "no heartbeats from 10.0 s" in sentence


def test_hum_at_the_other_frequency():
    hum = noise(90_000) + 10 * np.sin(2 * np.pi * 60 * np.arange(90_000) / 500)
    [(second, sentence)] = told("{use: check_mains, in: x, freq: 50 Hz}", hum)
    assert second == 59
    assert "Set 'mains' to 60 Hz" in sentence


def test_a_spike():
    data = noise(30_000)
    data[5000] = 1000
    [(second, sentence)] = told("{use: remove_spikes, in: x}", data)
    assert second < 30
    assert "first at 10 s" in sentence


def test_a_reference_that_explains_nothing():
    stream = graph_of("""
        inputs: {x: signal, other: signal}
        blocks: {it: {use: follow_reference, in: [x, other], window: 10 s}}
        outputs: {y: it}
    """).stream(50)
    pairs = zip(noise(2500).reshape(-1, 50), noise(2500, seed=1).reshape(-1, 50), strict=True)
    results = [*(stream.push({"x": x, "other": other}) for x, other in pairs), stream.close()]
    [(second, sentence)] = [(second, each) for second, result in enumerate(results) for each in result.warnings]
    assert second == 30
    assert "explains none of the signal from 0 to 30" in sentence


def test_an_envelope_too_broken_to_learn_from():
    block, data = "{use: contraction_onsets, in: x, window: 20 s, shortest: 1 s}", 10 + noise(10_000)
    assert not told(block, data)
    data[np.arange(10_000) % 2000 > 1000] = np.nan
    [(second, sentence)] = [each for each in told(block, data) if "Block" in each[1]]
    assert second == 11
    assert "too little envelope" in sentence
