"""Changing parameters while a stream runs. The truth is a whole run with the old value, and one with the new."""

import numpy as np
import pandas as pd
import pytest
from helpers import graph_of, noise

import sigloom
from sigloom import Signal
from sigloom.authoring import BlockError, Causal, register

RATE, PUSH = 100, 37
#: Long enough before the change that a new worker can't start from the stream's first sample.
CHANGE, LENGTH = 120 * PUSH, 200 * PUSH


@pytest.fixture(autouse=True)
def no_rehearsal(monkeypatch):
    """It changes no result, and would take most of these tests' time."""
    monkeypatch.setattr("sigloom.experiments.live.stream.rehearse", lambda *arguments: None)


def one_block(entry):
    return graph_of(f"{{inputs: {{x: signal}}, blocks: {{it: {{in: x, {entry}}}}}, outputs: {{y: it}}}}")


def changed(graph, settings, data, **options):
    """The stream, and its results before and after the change."""
    stream = graph.stream(RATE, channels=data.shape[1] if data.ndim > 1 else None, **options)
    before = [stream.push(piece) for piece in np.split(data[:CHANGE], CHANGE // PUSH)]
    stream.set(settings)
    after = [stream.push(piece) for piece in np.split(data[CHANGE:], (LENGTH - CHANGE) // PUSH)]
    return stream, before, [*after, stream.close()]


def joined(results, name="y"):
    return np.concatenate([result[name].data for result in results])


def assert_switches(graph, settings, data, name="y", **options):
    stream, before, after = changed(graph, settings, data, **options)
    inputs = {"x": Signal(data, RATE), **options.get("constants", {})}
    old, new = (each.run(inputs)[name].data for each in (graph, graph.set(settings)))
    seam = len(joined(before, name))
    assert not np.allclose(old[seam:], new[seam:], equal_nan=True)
    np.testing.assert_array_equal(joined(before, name), old[:seam])
    np.testing.assert_allclose(joined(after, name), new[seam:], atol=1e-9)
    return stream, after


@pytest.mark.parametrize(
    ("entry", "settings"),
    [
        ("use: gain, factor: 2", {"it.factor": 3}),
        ("use: moving_rms, window: 50 ms, align: trailing", {"it.window": "3 s"}),
        ("use: moving_rms, window: 50 ms", {"it.window": "3 s"}),
        ("use: moving_rms, window: 3 s", {"it.window": "50 ms"}),
        ("use: lowpass, cutoff: 5 Hz", {"it.cutoff": "10 Hz"}),
        ("use: lowpass, cutoff: 5 Hz", {"it.phase": "zero"}),
        ("use: delay, by: 1 s", {"it.by": "2 s"}),
        ("use: resample, rate: 70 Hz", {"it.passband": "50 %"}),
        ("use: comparator, level: 1", {"it.level": 0.5}),
        ("use: rereference", {"it.to": "2"}),
    ],
)
def test_results_switch_from_one_whole_run_to_the_other(entry, settings):
    data = noise(LENGTH, channels=3)
    data[CHANGE - 20 : CHANGE - 10, 0] = np.nan
    stream, _ = assert_switches(one_block(entry), settings, data)
    assert stream.latency == one_block(entry).set(settings).stream(RATE, channels=3).latency


@pytest.mark.slow
def test_the_rest_of_a_loop_keeps_its_state():
    graph = graph_of("""
        params: {feedback: 1}
        inputs: {x: signal}
        blocks:
          sum: {use: summer, in: [x, back]}
          late: {use: delay, in: sum}
          back: {use: gain, in: late, factor: $feedback}
        outputs: {y: sum}
    """)
    data = noise(LENGTH)
    _, before, after = changed(graph, {"feedback": 0.999}, data)
    wanted = [0.0]
    for index, sample in enumerate(data):
        wanted.append(sample + wanted[-1] * (1 if index < CHANGE else 0.999))
    np.testing.assert_allclose(joined(before + after), wanted[1:], atol=1e-9)


def test_untouched_blocks_keep_their_state_even_beside_a_twin():
    graph = graph_of("""
        inputs: {x: signal}
        blocks:
          one: {use: gain, in: x, factor: 2}
          twin: {use: gain, in: x, factor: 2}
          total: {use: integral, in: one}
        outputs: {total: total, twin: twin}
    """)
    _, before, after = changed(graph, {"one.factor": 5}, np.ones(LENGTH))
    scaled = np.r_[np.full(CHANGE, 2.0), np.full(LENGTH - CHANGE, 5.0)]
    wanted = one_block("use: integral").run({"x": Signal(scaled, RATE)})["y"].data
    np.testing.assert_array_equal(joined(before + after, "total"), wanted)
    assert set(joined(after, "twin")) == {2}


@pytest.mark.parametrize("settings", [{"long.shortest": "200 ms"}, {"rows.keep": "duration > 300 ms"}], ids=str)
def test_rows_keep_the_times_of_the_stream(settings):
    graph = graph_of("""
        inputs: {x: signal}
        blocks:
          high: {use: comparator, in: x, level: 0}
          long: {use: debounce, in: high, shortest: 50 ms}
          spans: {use: spans, in: long}
          rows: {use: filter_rows, in: spans, keep: duration > 100 ms}
        outputs: {y: rows}
    """)
    data = np.repeat(noise(LENGTH // 10), 10)
    _, before, after = changed(graph, settings, data)
    times = ["onset", "offset"]
    old, new = (each.run({"x": Signal(data, RATE)})["y"][times] for each in (graph, graph.set(settings)))
    found, seam = pd.concat([result["y"][times] for result in before + after if len(result["y"])]), CHANGE / RATE
    np.testing.assert_allclose(found[found.onset < seam - 2], old[old.onset < seam - 2])
    np.testing.assert_allclose(found[found.onset > seam + 2], new[new.onset > seam + 2])


WATCH = "use: contraction_onsets, threshold: 2.2"


@pytest.mark.parametrize("at", [1540, 1550, 1560, 1590])
def test_a_block_that_learns_for_minutes_neither_misses_nor_doubles_an_event(at):
    phase = np.arange(0, 1700, 0.25) % 180
    data = 1 + 4 * np.where(phase > 100, np.sin(np.pi * (phase - 100) / 80) ** 2, 0) + 1e-4 * noise(len(phase))
    stream = one_block(WATCH).stream(4)
    results = [stream.push(data[: 4 * at])]
    stream.set({"it.threshold": 2.201})
    results += [stream.push(data[4 * at :]), stream.close()]
    wanted = one_block(WATCH).run({"x": Signal(data, 4)})["y"].times
    assert 1550 < wanted[-1] < 1560
    np.testing.assert_array_equal(np.concatenate([result["y"].times for result in results]), wanted)
    assert not any(result.warnings for result in results)


def test_a_slow_filter_has_settled():
    assert_switches(one_block("use: highpass, cutoff: 0.02 Hz"), {"it.cutoff": "0.03 Hz"}, noise(LENGTH))


@pytest.mark.parametrize(
    ("entry", "settings", "most_kept", "figures"),
    [
        ("use: moving_mean, window: 1 s, align: trailing", {"it.window": "40 s"}, 2**20, "30 s of past input"),
        (WATCH, {"it.threshold": 3}, 10 * RATE, "10 s of past input where it looks back 300 s. Until 334.4 s"),
    ],
    ids=["a longer window", "a wide wire"],
)
def test_a_block_that_gets_too_little_of_its_past_says_so(entry, settings, most_kept, figures, monkeypatch):
    monkeypatch.setattr("sigloom.runtime.execution.live.relay.MOST_KEPT", most_kept)
    _, _, after = changed(one_block(entry), settings, 10 + noise(LENGTH))
    [warning] = after[0].warnings
    assert figures in warning


def test_a_new_range_gets_no_false_warning():
    _, after = assert_switches(one_block("use: crop, to: 70 s"), {"it.to": "60 s"}, noise(LENGTH))
    assert not any(result.warnings for result in after)


def test_a_constant_changes_for_those_that_read_it():
    graph = graph_of("""
        inputs: {x: signal}
        blocks:
          base: {use: constant, value: 2}
          half: {use: formula, in: {a: base}, expression: a / 2}
          it: {use: formula, in: {a: x, b: half}, expression: a * b}
        outputs: {y: it, half: half}
    """)
    _, after = assert_switches(graph, {"base.value": 6}, noise(LENGTH))
    assert float(after[-1]["half"]) == 3


def test_a_simulator_changes_at_once():
    graph = graph_of("""
        inputs: {x: signal}
        blocks: {made: {use: mains_hum, rate: 100 Hz, freq: 10 Hz, level: 1 uV}, sum: {use: summer, in: [x, made]}}
        outputs: {y: sum}
    """)
    _, before, after = changed(graph, {"made.level": "100 uV"}, np.zeros(LENGTH), unit="uV")
    assert len(joined(before + after)) == LENGTH
    assert joined(after[:3]).std() == pytest.approx(100 * joined(before).std(), rel=0.1)


def test_a_summary_says_what_it_covers_after_a_change():
    graph = graph_of("""
        inputs: {x: signal}
        blocks: {it: {use: statistic, in: x, measure: mean}}
        outputs: {x: x, y: it}
    """)
    data = noise(LENGTH)
    _, _, after = changed(graph, {"it.measure": "max"}, data)
    assert after[0].warnings == ["Block 'it': it has changed, so it sums up only from 14.4 s on."]
    assert float(after[-1]["y"]) == data[1440:].max()


def test_settings_add_up_and_may_come_at_every_push():
    graph = graph_of("""
        inputs: {x: signal}
        blocks: {a: {use: gain, in: x, factor: 1}, b: {use: gain, in: a, factor: 1}}
        outputs: {y: b}
    """)
    stream = graph.stream(RATE)
    stream.set({"a.factor": 10})
    for factor in (2, 3, 2):
        stream.set({"b.factor": factor})
        assert stream.push([1.0])["y"].data.tolist() == [10 * factor]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"slow.factor": 4}, r"wire 'slow.out' another type.*50 Hz.*25 Hz"),
        ({"smoothed": False}, "take out the block 'smooth'"),
        ({"cut.to": "-2 s", "scale.factor": 3}, "block 'cut': it counts from the stream's start"),
        ({"smooth.cutoff": "80 Hz"}, "half"),
        ({"scale.factr": 3}, "Did you mean 'factor'"),
        ({"fussy.limit": 0.5, "scale.factor": 3}, "block 'fussy': too high"),
        ("scale.factor=3", "by name"),
    ],
)
def test_a_refused_change_leaves_the_stream_as_it_was(settings, cause, own_blocks):
    @register("fussy")
    class Fussy(Causal):
        """Refuses large samples."""

        limit: float = 1e9

        def initial(self, context, signal):
            return context

        def apply(self, state, signal):
            if signal.max() > self.limit:
                state.warn("it is about to fail.")
                raise BlockError("too high")
            return signal

    graph = graph_of("""
        params: {smoothed: true}
        inputs: {x: signal}
        blocks:
          scale: {use: gain, in: x, factor: 2}
          smooth: {use: lowpass, in: scale, cutoff: 20 Hz, when: $smoothed}
          slow: {use: decimate, in: smooth, factor: 2}
          fussy: {use: fussy, in: slow}
          total: {use: integral, in: fussy}
          cut: {use: crop, in: total, from: 1 s}
        outputs: {y: cut}
    """)
    stream, data = graph.stream(RATE), noise(2000)
    first = stream.push(data[:1000])
    with pytest.raises(sigloom.SigloomError, match=cause):
        stream.set(settings)
    results = [first, stream.push(data[1000:]), stream.close()]
    np.testing.assert_array_equal(joined(results), graph.run({"x": Signal(data, RATE)})["y"].data)
    assert not any(result.warnings for result in results)
