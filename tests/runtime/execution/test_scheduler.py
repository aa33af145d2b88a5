"""The engine's promises, tried with blocks that use the corners of the contract."""

import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
from helpers import graph_of, noise, run_block
from hypothesis import given
from hypothesis import strategies as st

import sigloom
from sigloom import Signal
from sigloom.runtime.contract.bases import Pointwise, Whole
from sigloom.runtime.contract.block import Block, Port
from sigloom.runtime.contract.registry import register
from sigloom.runtime.contract.workers import Stateless
from sigloom.runtime.data.chunks import Marks
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.data.wires import Axis, Column
from sigloom.runtime.execution.run import Execution
from sigloom.runtime.execution.sinks import Discard
from sigloom.runtime.planning.planner import Planner

SEEN = []


@register("test_spy")
class Spy(Pointwise):
    inputs = (Port("main"), Port("side"))
    several_rates = True

    def apply(self, context, main, side):
        SEEN.append((main, side))
        return main


@register("test_peak")
class Peak(Whole):
    outputs = (Port("peak", "constant"),)

    def apply(self, context, signal):
        return np.abs(signal).max()


@register("test_divide")
class Divide(Pointwise):
    inputs = (Port("signal"), Port("by", "constant"))

    def apply(self, context, signal):
        if not context.constants["by"]:
            raise BlockError("can't divide by zero.")
        return signal / context.constants["by"]


@register("test_across")
class Across(Block):
    """Sums the channels, and gives each sample as a frame and each positive one as a row."""

    outputs = (Port("sum"), Port("frames", "frames"), Port("rows", "table"))
    per_channel = False

    def output_types(self, inputs):
        one = inputs.main.but(channels=("sum",))
        axis = Axis("channel", tuple(range(len(inputs.main.channels))))
        return one, one.but(kind="frames", axis=axis), inputs.main.as_kind("table").but(columns=(Column("size", "V"),))

    def start(self, context):
        def apply(signal):
            index, channel = np.nonzero(signal > 0)
            rows = Marks(len(signal), index, {"channel": channel, "size": signal[index, channel]})
            return signal.sum(axis=1, keepdims=True), signal[:, None, :], rows

        return Stateless(apply)


RATES = st.sampled_from([Fraction(100), Fraction(2048), Fraction(34000, 27), Fraction(360)])


@pytest.mark.slow
@given(RATES, RATES, st.integers(1, 700), st.integers(1, 700), st.integers(1, 300))
def test_spans_at_two_rates_cover_the_same_time_and_are_never_empty(rate, side_rate, length, side_length, chunk):
    SEEN.clear()
    inputs = {"main": Signal(np.arange(length), rate), "side": Signal(np.arange(side_length), side_rate)}
    np.testing.assert_array_equal(run_block("test_spy", inputs, chunk)["out"].data, np.arange(length))
    assert all(len(main) and len(side) for main, side in SEEN)
    starts = np.cumsum([(0, 0)] + [(len(main), len(side)) for main, side in SEEN], axis=0)[:-1]
    assert all(abs(int(a) / rate - int(b) / side_rate) < 1 / max(rate, side_rate) for a, b in starts)
    side = np.concatenate([side for _, side in SEEN])
    np.testing.assert_array_equal(side, np.where(np.arange(len(side)) < side_length, np.arange(len(side)), np.nan))


def test_latency_is_aligned_and_delay_is_left_alone():
    graph = graph_of("""
        inputs: {x: signal}
        blocks:
          late:   {use: delay, in: x, by: 7 samples}
          undone: {use: advance, in: late, by: 7 samples}
          rest:   {use: summer, in: {plus: x, minus: undone}}
        outputs: {late: late, rest: rest}
    """)
    x = noise(100)
    result = graph.run({"x": Signal(x, 10)}, chunk=3)
    np.testing.assert_array_equal(result["late"].data[7:], x[:-7])
    np.testing.assert_array_equal(result["rest"].data, np.r_[np.zeros(93), np.full(7, np.nan)])


NORMALISE = """
    inputs: {x: signal}
    blocks: {peak: {use: test_peak, in: x}, scaled: {use: test_divide, in: [x, peak]}}
    outputs: {scaled: scaled, peak: peak}
"""


def test_a_block_waits_for_its_constant():
    x = noise(1000, channels=2)
    result = graph_of(NORMALISE).run({"x": Signal(x, 10)}, chunk=64)
    np.testing.assert_array_equal(result["peak"].data, np.abs(x).max(axis=0))
    np.testing.assert_array_equal(result["scaled"].data, x / np.abs(x).max(axis=0))


def test_a_refusal_during_the_run_names_the_block():
    with pytest.raises(sigloom.GraphError, match=r"mine\.yaml:3:\d+: block 'scaled': can't divide"):
        graph_of(NORMALISE).run({"x": Signal(np.zeros(5), 10)})


def test_a_block_that_mixes_channels():
    x = np.array([[1.0, -2], [-3, 4], [5, 6]])
    result = run_block("test_across", {"signal": Signal(x, 10, "V", channels=["a", "b"])}, chunk=2)
    assert result["sum"].data.tolist() == [[-1], [1], [11]]
    assert result["frames"].data[:, 0].tolist() == x.tolist()
    assert result["rows"].to_dict("list") == {"channel": ["a", "b", "a", "b"], "size": [1, 4, 5, 6]}
    assert result["rows"].attrs["units"] == {"size": "V"}


def test_one_channel_serves_many_and_units_are_converted():
    inputs = {"plus": Signal([[1, 2]], 10, "mV", channels=["a", "b"]), "minus": Signal([500], 10, "µV")}
    difference = run_block("summer", inputs)["out"]
    assert (difference.data.tolist(), difference.unit, difference.channels) == ([[0.5, 1.5]], "mV", ("a", "b"))


def test_a_shorter_input_is_missing_past_its_end():
    result = run_block("summer", {"plus": Signal([1, 2, 3], 1), "minus": Signal([0, 1], 1)})
    np.testing.assert_array_equal(result["out"].data, [1, 1, np.nan])
    assert result.warnings == ["Input 'minus' lasts 2 s, and 'plus' 3 s. Past its end, 'minus' counts as missing."]


@pytest.mark.parametrize("chunk", [1, 4, None])
def test_gaps_and_infinities_are_reported_with_their_times(chunk):
    x = noise(100)
    x[10:15], x[50] = np.nan, np.inf
    result = run_block("gain", {"signal": Signal(x, 10)}, chunk, factor=1)
    assert np.flatnonzero(np.isnan(result["out"].data)).tolist() == [10, 11, 12, 13, 14, 50]
    assert "missing 6 samples, from 1 to 1.5 s, 5 to 5.1 s" in result.warnings[0]
    assert np.isinf(x[50])


def peak_bytes(minutes):
    graph = sigloom.load("ecg_gating/fig3").set({"example.duration": f"{minutes} min", "example.rate": "250 Hz"})
    execution = Execution({}, chunk=8192)
    planner = execution.planner(graph._circuit)
    for tap in planner.plan_wires(graph._circuit.outputs | graph._circuit.metrics, "output").values():
        execution.send(tap, Discard())
    tracemalloc.start()
    try:
        execution.run([planner])
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.slow
def test_nothing_piles_up_in_a_long_run():
    peak_bytes(1)  # so that compiling isn't counted
    assert peak_bytes(20) < 1.2 * peak_bytes(7)


def test_a_warning_names_the_channel_that_is_missing_or_flat():
    data = np.column_stack((noise(300), -np.zeros(300), np.full(300, np.nan)))
    assert run_block("gain", {"signal": Signal(data, 100)}, factor=1).warnings == [
        "Input 'signal', on channel '3', is missing 300 samples, from 0 to 3 s.",
        "Input 'signal', on channel '2', is flat: every sample is 0.",
    ]


def test_a_graph_that_is_run_again_follows_each_inputs_rate_unit_and_start():
    graph = graph_of("{inputs: {x: signal}, blocks: {late: {use: delay, in: x, by: 1 s}}, outputs: {y: late}}")
    for rate, unit, start in [(2, "uV", 0), (2, "uV", 0), (3, "uV", 0), (3, "mV", 0), (3, "mV", 7), (2, "uV", 0)]:
        y = graph.run({"x": sigloom.Signal(np.ones(5), rate, unit, start=start)})["y"]
        assert (y.data.sum(), y.unit, y.start) == (5 - rate, unit, start)


def test_a_plan_is_made_once_for_signals_of_one_type(monkeypatch):
    made, start = [], Planner.__init__
    monkeypatch.setattr(Planner, "__init__", lambda *arguments: made.append(start(*arguments)))
    graph = graph_of("{inputs: {x: signal}, outputs: {y: x}}")
    counts = [graph.run({"x": Signal(noise(length), 100)}) and len(made) for length in (5, 9)]
    assert counts[0] == counts[1] > 0


def test_frames_may_have_a_list_for_an_axis():
    frames = sigloom.Frames(noise(5, channels=2), 100, axis=Axis("f", [1.0, 2.0]))
    result = graph_of("{inputs: {x: frames}, outputs: {y: x}}").run({"x": frames})
    np.testing.assert_array_equal(result["y"].data, frames.data)
