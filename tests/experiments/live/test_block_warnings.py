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
