from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import graph_of, noise, simulation

import sigloom
from sigloom import Signal


def pushed(stream, inputs, pushes):
    """Each input in that many pieces. Gives every result, the last from `close`."""
    pieces = zip(*(np.array_split(signal.data, pushes) for signal in inputs.values()), strict=True)
    return [*(stream.push(dict(zip(inputs, piece, strict=True))) for piece in pieces), stream.close()]


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{}, {"align": "trailing", "highpass.phase": "causal"}], ids=str)
def test_20_ms_chunks_give_what_a_whole_run_does_within_the_stated_latency(settings):
    graph, emg = sigloom.load("ecg_gating/fig3").set(settings), simulation()["emg"]
    stream, whole = graph.stream(2000, unit=emg.unit), graph.run({"emg": emg})
    results = pushed(stream, {"emg": emg}, 3000)
    for name in ("clean", "kept", "model", "envelope"):
        np.testing.assert_array_equal(np.concatenate([result[name].data for result in results]), whole[name].data)
        np.testing.assert_allclose(np.concatenate([result[name].times for result in results]), whole[name].times)
        given = np.cumsum([len(result[name]) for result in results[:-1]]) / 2000
        assert np.max(0.02 * np.arange(1, 3001) - given) <= stream.latency[name] + 1e-9
    np.testing.assert_array_equal(np.concatenate([result["beats"].times for result in results]), whole["beats"].times)
    assert (stream.latency["clean"] < 10) == bool(settings)


@pytest.mark.slow
def test_two_rates_and_a_table():
    chest, graph = simulation(rate="500 Hz"), sigloom.load("ecg_gating/fig12")
    inputs = {"emg": chest["emg"], "flow": Signal(chest["flow"].data[::10], 50)}
    results = pushed(graph.stream({"emg": 500, "flow": "50 Hz"}, unit={"emg": "µV"}), inputs, 47)
    tables = [result["breaths"] for result in results if len(result["breaths"])]
    pd.testing.assert_frame_equal(pd.concat(tables, ignore_index=True), graph.run(inputs)["breaths"])


def test_a_causal_graph_answers_at_once_and_the_buffer_may_be_used_again():
    graph = graph_of("""
        inputs: {x: signal}
        blocks: {level: {use: moving_rms, in: x, window: 3 samples, align: trailing}}
        outputs: {y: level}
    """)
    stream, data, buffer = graph.stream(100, channels=["a", "b"]), noise(20, channels=2), np.empty((2, 2))
    found = []
    for piece in np.split(data, 10):
        buffer[:] = piece
        found.append(stream.push(buffer)["y"])
    assert stream.latency == {"y": 0}
    assert found[0].channels == ("a", "b")
    np.testing.assert_array_equal(np.concatenate(found), graph.run({"x": Signal(data, 100)})["y"].data)


def test_a_source_in_the_graph_keeps_pace():
    graph = graph_of("""
        inputs: {x: signal}
        blocks:
          hum: {use: mains_hum, rate: 1 kHz, duration: 10 s}
          sum: {use: summer, in: [x, hum]}
        outputs: {y: sum}
    """)
    first, *_ = pushed(graph.stream(1000), {"x": Signal(np.zeros(4000), 1000)}, 4)
    np.testing.assert_array_equal(first["y"].data, graph.run({"x": Signal(np.zeros(1000), 1000)})["y"].data)
    assert first.simulated


def test_a_warning_comes_once():
    stream = sigloom.load("ecg_gating/fig3").stream(2000)
    results = pushed(stream, {"emg": Signal(np.r_[noise(4000), np.nan, noise(4000)], 2000)}, 5)
    warnings = [sentence for result in results for sentence in result.warnings]
    assert [sum(words in sentence for sentence in warnings) for words in ("no heartbeats", "is missing")] == [1, 1]


def test_a_graph_that_needs_the_whole_input_is_refused():
    with pytest.raises(sigloom.InputError, match="block 'mix' needs the whole input"):
        sigloom.load("recipes/mix_ecg").stream(1000)


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        ({"emh": [0.0]}, "Did you mean 'emg'"),
        (np.zeros((5, 2)), r"1 channel\(s\)"),
        (3.0, "shaped"),
        (["a"], "real numbers"),
        (Signal([0.0], 1000), "opened as signal, 2000 Hz"),
    ],
)
def test_a_bad_push_is_refused_and_does_no_harm(samples, cause):
    stream = sigloom.load("ecg_gating/fig3").stream(2000)
    with pytest.raises(sigloom.InputError, match=cause):
        stream.push(samples)
    stream.push([])
    stream.push(noise(100))
    assert len(stream.close()["clean"]) == 100
    with pytest.raises(sigloom.InputError, match="closed"):
        stream.push(noise(100))


@pytest.mark.slow
def test_the_example_in_the_manual():
    page, scope = Path(__file__).parents[3] / "docs" / "streams.md", {}
    exec(page.read_text("utf-8").split("```python")[1].split("```")[0], scope)
    assert scope["rest"]["clean"].times[-1] == pytest.approx(9.9995)


def test_closing_at_once_gives_nothing():
    assert len(sigloom.load("recipes/respiratory_emg").stream(2000).close()["breaths"]) == 0
