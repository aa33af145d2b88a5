"""Events in a stream, and inputs that fall behind."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import graph_of, noise

import sigloom
from sigloom import Events, Signal
from sigloom.runtime.execution.live import pacing

MARKED = """
    inputs: {x: signal, marks: %s}
    blocks: {gaps: {use: intervals, in: marks}}
    outputs: {x: x, marks: marks, gaps: gaps}
"""
SUM = """
    inputs: {a: signal, b: signal}
    blocks: {sum: {use: summer, in: [a, b]}}
    outputs: {sum: sum}
"""


def said(results):
    return [sentence for result in results for sentence in result.warnings]


def times(results):
    return np.concatenate([result["marks"].times for result in results])


@pytest.mark.parametrize("ahead", [0, 3], ids=["with their samples", "early"])
def test_pushed_events_give_what_a_whole_run_does(ahead):
    graph, marks = graph_of(MARKED % "events"), np.sort(np.random.default_rng(0).uniform(0, 9.9, 30))
    stream = graph.stream(100)
    due = np.maximum(0, (marks - ahead) // 0.2)
    results = [stream.push({"x": np.ones(20) * step, "marks": marks[due == step][::-1]}) for step in range(50)]
    results.append(stream.close())
    whole = graph.run({"x": Signal(noise(1000), 100), "marks": Events.at(marks, 100)})
    np.testing.assert_allclose(times(results), marks, atol=1e-12)
    found = np.concatenate([result["gaps"]["interval"] for result in results])
    np.testing.assert_array_equal(found, whole["gaps"]["interval"])
    assert not len(results[-1]["marks"])
    assert not [sentence for sentence in said(results) if "marks" in sentence]


def test_an_optional_input_of_events_is_opened_by_name():
    graph = graph_of(MARKED % "optional events")
    assert graph.stream(100, events=["marks"]).push({"x": noise(10), "marks": 0.05})["marks"].times == [0.05]
    with pytest.raises(sigloom.InputError, match=r"events=\['marks'\]"):
        graph.stream(100).push({"marks": [0.05]})


@pytest.mark.parametrize(("delay", "kept"), [("0 s", [1.5]), ("300 ms", [0.8, 1.5])])
def test_a_late_event_is_lost_with_a_warning_unless_the_stream_waits(delay, kept):
    stream = graph_of(MARKED % "events").stream(100, event_delay=delay)
    results = [stream.push(noise(100)), stream.push({"x": noise(100), "marks": [0.8, 1.5]}), stream.close()]
    assert times(results).tolist() == kept
    assert ["loses 1 event" in sentence for sentence in results[1].warnings] == [True] * (2 - len(kept))
    assert (stream.latency["x"], stream.latency["marks"]) == (0, 0.3 * (len(kept) - 1))


def test_every_late_event_is_counted_in_few_warnings():
    stream = graph_of(MARKED % "events").stream(100)
    stream.push(noise(100))
    results = [*(stream.push({"x": noise(100), "marks": [0.5]}) for _ in range(25)), stream.close()]
    assert [int(sentence.split()[3]) for sentence in said(results)] == [1, 10, 10, 4]


def test_events_on_a_wrong_clock_are_reported_and_never_pile_up():
    stream = graph_of(MARKED % "events").stream(100)
    stream.push({"x": noise(100), "marks": 5000 + np.arange(60_000)})
    with pytest.raises(sigloom.InputError, match="wait for their samples"):
        stream.push({"marks": 5000 + np.arange(60_000)})
    assert "60,000 events past the end" in stream.close().warnings[0]


@pytest.mark.parametrize("marks", [[-1], [np.nan], [[1, 2]], ["a"]])
def test_bad_times_are_refused_and_do_no_harm(marks):
    stream = graph_of(MARKED % "events").stream(100)
    with pytest.raises(sigloom.InputError, match=r"list of seconds|real numbers"):
        stream.push({"x": noise(10), "marks": marks})
    assert stream.seconds == {"x": 0}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"rate": 100, "events": "mark"}, "Did you mean 'marks'"),
        ({"rate": {"x": 100, "marks": 100}}, "have no rate"),
        ({"rate": 100, "patience": 5}, "'patience': 5 needs a unit"),
        ({"rate": 100, "event_delay": "-1 s"}, "negative"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(sigloom.InputError, match=cause):
        graph_of(MARKED % "events").stream(**options)


def test_a_silent_input_becomes_a_gap_and_lines_up_when_it_returns():
    stream, a, b = graph_of(SUM).stream(100, patience="5 s"), noise(3000), noise(3000)[::-1].copy()
    pieces = [slice(start, start + 10) for start in range(0, 3000, 10)]
    results = [stream.push({"a": a[at]} | ({} if 500 <= at.start < 2000 else {"b": b[at]})) for at in pieces]
    b[500:2000] = np.nan
    np.testing.assert_array_equal(np.concatenate([result["sum"].data for result in results]), a + b)
    assert {len(result["sum"]) for result in results[102:]} == {10}
    silent, back = said([*results, stream.close()])
    assert "'b' has fallen over 5 s behind, so it counts as missing from 5 s" in silent
    assert "count from 20 s" in back


@pytest.mark.parametrize(
    ("pushes", "options"),
    [
        ({"a": 60, "b": 60, "c": 60}, {}),
        ({"a": 20, "b": 1, "c": 3}, {}),
        ({"a": 1, "b": 60, "c": 3}, {"patience": "5 s"}),
        ({"a": 60, "b": 60, "c": 60}, {"patience": None}),
    ],
    ids=str,
)
def test_inputs_may_take_turns_of_a_minute_in_unequal_pushes(pushes, options):
    graph = graph_of(SUM.replace("b: signal", "b: signal, c: signal").replace("[a, b]", "[a, b, c]"))
    stream, data = graph.stream(100, **options), noise(6000)
    results = [stream.push({name: piece}) for name in "abcabc" for piece in np.split(data, pushes[name])]
    np.testing.assert_allclose(np.concatenate([each["sum"].data for each in results]), np.tile(3 * data, 2))
    assert not said(results)


def test_an_input_that_is_steadily_late_keeps_its_place():
    stream, data = graph_of(SUM).stream(100, patience="5 s"), noise(3000)
    results = [stream.push({"a": data[:1000]})]
    results += [stream.push({"a": data[at + 1000 : at + 1100], "b": data[at : at + 100]}) for at in range(0, 3000, 100)]
    np.testing.assert_array_equal(np.concatenate([each["sum"].data for each in results]), 2 * data)
    assert not said(results)


@pytest.mark.parametrize(
    ("trickle", "limit", "value"), [(0, "MOST_HELD", 4000), (10, "MOST_HELD", 4000), (0, "MOST_HELD_PUSHES", 20)]
)
def test_by_default_what_waits_for_a_silent_or_slow_input_is_bounded(trickle, limit, value, monkeypatch):
    monkeypatch.setattr(pacing, limit, value)  # each is 20 s here
    stream = graph_of(SUM).stream(100)
    results = [stream.push({"a": noise(100), "b": noise(100)[:trickle]}) for _ in range(100)]
    held = 100 * np.arange(1, 101) - np.cumsum([len(each["sum"]) for each in results])
    assert 2000 < held.max() <= 2200
    assert "'b' has fallen over" in said(results)[0]


def test_by_default_a_wait_in_real_time_is_told_once_and_loses_nothing(monkeypatch):
    stream, data = graph_of(SUM).stream(100), noise(2000)
    monkeypatch.setattr(pacing, "time", SimpleNamespace(monotonic=itertools.count().__next__))
    [warning] = said([stream.push({"a": piece}) for piece in np.split(data, 20)])
    assert "'b' has had no samples since 0 s" in warning
    np.testing.assert_array_equal(stream.push({"b": data})["sum"].data, 2 * data)


def test_inputs_that_never_meet_need_not_keep_in_step():
    stream = graph_of("{inputs: {a: signal, b: signal}, outputs: {a: a, b: b}}").stream(100)
    assert not said([stream.push({"a": noise(500)}) for _ in range(5)])
    assert stream.seconds == {"a": 25, "b": 0}
