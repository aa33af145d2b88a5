"""A stream's warnings come as they arise, once each, and its memory stays flat."""

import gc
import sys
import tracemalloc

import numpy as np
import pytest
from helpers import graph_of, noise

from sigloom.authoring import Pointwise, register

RATE = 100
PLAIN = "{inputs: {x: signal}, blocks: {it: {use: gain, in: x, factor: 2}}, outputs: {y: it}}"


def told(data, push=10, graph=PLAIN):
    """Each warning, with the second at which it came. That is None for those from `close`."""
    stream = graph_of(graph).stream(RATE, channels=["a", "b"] if data.ndim > 1 else None)
    found = [
        (min(len(data), start + push) / RATE, sentence)
        for start in range(0, len(data), push)
        for sentence in stream.push(data[start : start + push]).warnings
    ]
    return found + [(None, sentence) for sentence in stream.close().warnings]


def faulty():
    data = noise(9000, channels=2)
    data[1000:1500] = np.nan
    data[2000, 1] = np.inf
    data[3000:4000, 0] = 0.5
    data[5000:, 1] = (8 * data[5000:, 1]).clip(-6, 6)
    return data


def test_each_fault_of_an_input_is_told_once_as_it_arises():
    *first, (when, clipped) = told(faulty())
    assert first == [
        (10.1, "Input 'x', on channel 'a' and 'b', is missing samples from 10 s."),
        (20.1, "Input 'x', on channel 'b', is missing samples from 20 s."),
        (32, "Input 'x', on channel 'a', is flat from 30 s, as when a lead is off."),
    ]
    assert 50 < when < 60
    assert clipped.startswith("Input 'x', on channel 'b', looks clipped from 5")


@pytest.mark.parametrize("push", [7, 9000])
def test_the_size_of_the_pushes_changes_no_warning(push):
    assert [sentence for _, sentence in told(faulty(), push)] == [sentence for _, sentence in told(faulty())]


@pytest.mark.parametrize(
    "data", [noise(30_000), np.round(20 * noise(30_000)), np.arange(30_000) // 50 % 2], ids=["noise", "steps", "square"]
)
def test_a_sound_signal_gets_no_warning(data):
    assert not told(data.astype(float), push=1000)


def slow_wave(size):
    """Whole numbers, as from a converter."""
    return np.round(size * np.sin(np.arange(12_000) / 50) + 0.2 * noise(12_000))


def test_the_crests_of_a_slow_quantised_wave_are_not_clipping():
    assert not told(slow_wave(10), push=1000)


@pytest.mark.parametrize(
    "data",
    [
        slow_wave(20).clip(-17, 17),
        np.round(noise(6000) * np.where(np.arange(6000) % 200 < 99, 0.2, 99)).clip(-99, 99),
    ],
    ids=["a slow wave", "bursts on a still baseline"],
)
def test_a_quantised_signal_that_clips_is_told_of(data):
    [(_, sentence)] = told(data, push=1000)
    assert "looks clipped" in sentence


def test_a_flurry_of_gaps_gets_one_warning_and_a_total():
    data = noise(2000)
    data[500:1000:20] = np.nan
    assert told(data) == [
        (5.1, "Input 'x' is missing samples from 5 s."),
        (None, "Input 'x' lacks 25 samples in all, in 25 gaps."),
    ]


def test_an_output_that_goes_missing_is_told_of_at_once():
    graph = "{inputs: {x: signal}, blocks: {it: {use: formula, in: {a: x}, expression: sqrt(a)}}, outputs: {y: it}}"
    data = 10 + noise(2000, channels=2)
    data[500:600, 1] *= -1
    data[1500:1600, 1] *= -1
    fault = "Output 'y', on channel 'b', is missing samples where the input is not, from {} s"
    assert [(when, text.split(". ")[0]) for when, text in told(data, graph=graph)] == [
        (5.1, fault.format(5)),
        (15.1, fault.format(15)),
    ]


def test_a_brief_missing_end_gets_no_warning():
    graph = "{inputs: {x: signal}, blocks: {it: {use: advance, in: x, by: 3 samples}}, outputs: {y: it}}"
    assert not told(noise(500), graph=graph)


@pytest.fixture
def talker(own_blocks):
    @register("talker")
    class Talker(Pointwise):
        """Warns of each large sample, and always of one thing."""

        def apply(self, context, signal):
            context.warn(f"it is {'live' if context.live else 'offline'}.")
            for value in signal[signal > 100]:
                context.warn(f"it saw {value:g}.")
                context.report(f"{value:g}")
            return signal


def test_a_blocks_warning_comes_with_its_push_and_only_once(talker):
    data = noise(2000, channels=2)
    data[1000, 1] = 123
    assert told(data, graph=PLAIN.replace("gain, in: x, factor: 2", "talker, in: x")) == [
        (0.1, "Block 'it', on channel 'a' and 'b': it is live."),
        (10.1, "Block 'it', on channel 'b': it saw 123."),
    ]


def test_a_summary_that_holds_the_whole_stream_is_warned_of():
    graph = (
        "{inputs: {x: signal}, blocks: {it: {use: factorise, in: x, components: 1}}, outputs: {x: x, y: it.weights}}"
    )
    [warning] = graph_of(graph).stream(RATE, channels=2).push([]).warnings
    assert "Block 'it' keeps all of its input until the stream closes" in warning


@pytest.mark.slow
def test_memory_stays_flat_with_a_silent_input_and_endless_gaps_warnings_and_events(talker):
    stream = graph_of("""
        inputs: {x: signal, silent: signal, marks: events}
        blocks:
          talk: {use: talker, in: x}
          sum: {use: summer, in: [talk, silent]}
          smooth: {use: moving_mean, in: talk, window: 1 s}
          root: {use: formula, in: {a: smooth}, expression: sqrt(a)}
          gaps: {use: intervals, in: [marks, x]}
        outputs: {sum: sum, root: root, gaps: gaps}
    """).stream(RATE, patience="5 s")

    def held_after(pushes):
        for _ in range(pushes):
            now, data = stream.seconds["x"], noise(200)
            data[0], data[190] = np.nan, 1000 + now
            assert stream.push({"x": data, "marks": [now / 2, now + 1]}).warnings
        gc.collect()
        getattr(sys, "_clear_internal_caches", sys._clear_type_cache)()  # they fill slowly, up to a fixed size
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        early, late = held_after(100), held_after(200)
    finally:
        tracemalloc.stop()
    assert late - early < 200 * 24  # less than one Python number for each push
