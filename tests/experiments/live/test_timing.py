"""Time stamps, gaps and alignment, on simulated senders whose samples hold their own true times."""

import numpy as np
import pytest
from helpers.senders import EPOCH, deliveries, marker, played

from sigloom.experiments.live.timing.timeline import Timeline


def run(streams, seconds, rates=None, markers=(), **options):
    regular = {name: ((rates or {}).get(name, 1000), 1) for name in streams if name not in markers}
    timeline = Timeline(regular, markers, EPOCH, **options)
    return *played(timeline, streams, seconds), timeline


def values_of(sent):
    return np.concatenate([each.values[:, 0] for each in sent])


def worst_misplacement(samples, rate=1000, ppm=0):
    """How far any sample lies from where its true time belongs, in seconds."""
    return np.nanmax(np.abs(samples - samples[0] - np.arange(len(samples)) / (rate * (1 + ppm * 1e-6))))


@pytest.mark.parametrize(
    ("rate", "options"),
    [
        (2048, {}),
        (2048, {"ppm": 5000}),
        (2048, {"ppm": -5000}),
        (1000, {"ppm": -9000, "chunk": 0.5, "jitter": 0.0005}),
        (2000, {"jitter": 0.002, "ppm": 80}),
        (1000, {"jitter": 0.02}),
        (250, {"jitter": 0.03, "chunk": 1.0}),
        (1, {"jitter": 0.01}),
        (500, {"clock": 86400.0}),
    ],
)
def test_a_stream_that_loses_nothing_comes_out_unchanged_and_without_a_word(rate, options):
    sent = deliveries(rate, 0, 20, **options)
    taken, told, timeline = run({"a": sent}, 20.3, {"a": rate})
    np.testing.assert_array_equal(taken["a"], values_of(sent))
    assert (told, timeline.lost, timeline.summary()) == ([], 0, [])


@pytest.mark.parametrize("sent_rate", [920, 1050])
def test_a_sender_far_from_its_stated_rate_is_told_of_and_left_whole(sent_rate):
    sent = deliveries(sent_rate, 0, 14, jitter=0.001)
    taken, told, _ = run({"a": sent}, 14.1)
    np.testing.assert_array_equal(taken["a"], values_of(sent))
    assert [f"states 1000 Hz, but sends {sent_rate}" in text for _, text in told] == [True]


def test_each_lost_sample_is_a_gap_in_its_place():
    lost = [(3.0005, 3.0015), (5.0005, 5.1005), (5.1105, 5.1135), (7.0005, 8.2005)]
    taken, told, timeline = run({"a": deliveries(1000, 0, 10, lost=lost, ppm=50)}, 10.1)
    assert worst_misplacement(taken["a"], ppm=50) < 1e-9
    assert np.isnan(taken["a"]).sum() == timeline.lost == 1 + 100 + 3 + 1200
    assert ["lost 1 sample(s) at 3.001 s" in text for _, text in told] == [True]
    assert "lost 1,304 sample(s)" in timeline.summary()[0]


def test_a_loss_is_found_among_jittery_stamps():
    sent = deliveries(1000, 0, 12, jitter=0.003, lost=[(8.0005, 8.1005)])
    taken, _, timeline = run({"a": sent}, 12.1)
    assert timeline.lost == pytest.approx(100, abs=2)
    np.testing.assert_array_equal(taken["a"][~np.isnan(taken["a"])], values_of(sent))
    assert worst_misplacement(taken["a"]) < 0.0021


def test_a_loss_that_jitter_hides_is_still_told_of():
    _, told, timeline = run({"a": deliveries(1000, 0, 12, jitter=0.005, lost=[(8.0005, 8.0305)])}, 12.1)
    [(when, text)] = told
    assert (timeline.lost, float(text.split("have lost ")[1].split()[0])) == (0, pytest.approx(30, abs=3))
    assert 8 < when < 10


@pytest.mark.parametrize("stamped_when_sent", [False, True])
def test_a_stall_that_loses_nothing_leaves_no_gap(stamped_when_sent):
    def stalled(each):
        late = EPOCH + 9 - each.arrival
        stamps = each.stamps + late * stamped_when_sent
        return each._replace(arrival=EPOCH + 9, stamps=stamps) if 0 < late < 4 else each

    sent = list(map(stalled, deliveries(1000, 0, 12)))
    taken, told, _ = run({"a": sent}, 12.1)
    np.testing.assert_array_equal(taken["a"], values_of(sent))
    assert ["sent nothing" in told[0][1], "is back" in told[1][1], len(told)] == [True, True, 2]


@pytest.mark.parametrize("pause", [3, 30])
@pytest.mark.parametrize("clock", [0.0, -900.0])
def test_a_sender_that_is_restarted_is_missed_within_two_seconds_and_picked_up(pause, clock):
    sent = deliveries(1000, 0, 5) + deliveries(1000, 5 + pause, 8 + pause, clock=clock)
    taken, told, timeline = run({"a": sent}, 8.1 + pause)
    assert worst_misplacement(taken["a"]) < 1e-9
    assert timeline.lost == 1000 * pause
    (missed, first), (_, second) = told
    assert 5 < missed < 7
    assert "sent nothing since 5.0 s" in first
    assert f"back after {pause}.0 s" in second


@pytest.mark.parametrize("step", [-3600.0, -2.0, 3600.0])
def test_a_clock_that_is_set_makes_no_gap(step):
    sent = deliveries(1000, 0, 8)
    sent = [each._replace(stamps=each.stamps + step * (each.values[:, 0] > 4.005)) for each in sent]
    taken, told, timeline = run({"a": sent}, 8.1)
    np.testing.assert_array_equal(taken["a"], values_of(sent))
    assert [f"off by {step:+,.1f} s" in text for _, text in told] == [True]
    assert timeline.times_at(7.0) == pytest.approx(EPOCH + 7, abs=1e-6)


def test_stamps_on_some_other_clock_are_overruled():
    streams = {"a": deliveries(1000, 0, 5), "b": deliveries(1000, 0, 5, clock=1.7e9, corrected=False)}
    taken, told, _ = run(streams, 5.1)
    assert np.abs(taken["b"][:4900] - taken["a"][:4900]).max() < 0.004
    assert ["'b' are off by" in text for _, text in told] == [True]


@pytest.mark.parametrize(("rate", "ppm", "jitter"), [(1000, 300, 0), (1000, -300, 0.002), (100, 1000, 0.002)])
def test_a_second_stream_stays_in_step_despite_drift(rate, ppm, jitter):
    streams = {
        "a": deliveries(1000, 0, 40, ppm=-50, jitter=jitter),
        "b": deliveries(rate, 0.7003, 40, ppm=ppm, jitter=jitter, clock=321.0, seed=1),
    }
    taken, told, timeline = run(streams, 40.1, {"b": rate})
    main, other = taken["a"][:: 1000 // rate], taken["b"]
    length = min(len(main), len(other))
    assert taken["a"][0] == pytest.approx(0.7, abs=0.01)
    assert worst_misplacement(taken["a"], ppm=-50) < 1e-9
    assert np.abs(main[:length] - other[:length])[5 * rate :].max() < max(0.002, 0.9 / rate)
    assert (told, timeline.lost) == ([], 0)
    steps = np.round(np.diff(other) * rate)
    said = f"{np.sum(steps[steps > 1] - 1):.0f} of its samples were left out and {np.sum(steps == 0)} repeated"
    assert said in timeline.summary()[0]


@pytest.mark.parametrize("gone", ["a", "b"])
def test_the_other_stream_goes_on_while_one_is_away(gone):
    streams = {name: deliveries(1000, 0, 12, lost=[(3, 8)] * (name == gone)) for name in "ab"}
    stayed = "ab".replace(gone, "")
    midway, _ = played(Timeline({"a": (1000, 1), "b": (1000, 1)}, [], EPOCH), streams, 6, ends=False)
    assert min(map(len, midway.values())) > 5950
    taken, _, _ = run(streams, 12.1)
    assert not np.isnan(taken[stayed]).any()
    assert np.nanmax(np.abs(taken["a"][:11900] - taken["b"][:11900])) < 1e-9
    assert np.isnan(taken[gone]).sum() == pytest.approx(5000, abs=30)


def test_the_run_starts_when_its_main_stream_does():
    taken, told, timeline = run({"a": deliveries(1000, 14, 16), "b": deliveries(1000, 0, 16)}, 16.1)
    np.testing.assert_allclose(taken["b"], taken["a"])
    assert (len(taken["a"]), len(told), timeline.lost) == (2000, 2, 0)


def test_markers_keep_their_samples_on_a_device_that_drifts():
    marks = [marker(0.2, "early"), marker(8.0, "go"), marker(9.0, "late", delay=0.5), marker(19.0, "stop")]
    taken, told, _ = run({"a": deliveries(1000, 1, 20, ppm=2000), "m": marks}, 20.1, markers=["m"])
    times, labels = taken["m"]
    assert labels.tolist() == ["go", "late", "stop"]
    true_times = np.interp(times * 1000, np.arange(len(taken["a"])), taken["a"])
    np.testing.assert_allclose(true_times[[0, 2]], [8, 19], atol=5e-4)
    assert 9.3 < true_times[1] < 9.5
    assert ["came after its samples" in text for _, text in told] == [True]


def test_the_times_of_results_are_smooth_and_true_on_a_jittery_device():
    taken, _, timeline = run({"a": deliveries(1000, 0, 20, ppm=100, jitter=0.003)}, 20.1)
    times = timeline.times_at(np.arange(len(taken["a"])) / 1000)
    assert np.abs(times - EPOCH - taken["a"])[6000:].max() < 0.001
    assert np.abs(np.diff(times) * 1000 - 1).max() < 0.01


@pytest.mark.parametrize("stop", [3, 9])
def test_a_run_lasts_its_duration_even_if_its_source_has_gone(stop):
    taken, _, timeline = run({"a": deliveries(1000, 0, stop)}, 6.2, duration=6)
    assert len(taken["a"]) == 6000
    assert timeline.is_over(EPOCH + 6.2)
    assert timeline.lost == 1000 * max(0, 6 - stop)


@pytest.mark.parametrize("loser", ["a", "b"])
@pytest.mark.parametrize(("since", "jitter"), [(0.0205, 0), (0.0805, 0), (0.0805, 0.001), (0.2305, 0), (0.3005, 0.001)])
def test_a_loss_in_a_streams_first_moments_is_a_gap_and_is_told_at_once(loser, since, jitter):
    lost = {loser: [(since, since + 0.1)]}
    streams = {name: deliveries(1000, 0, 6, jitter=jitter, lost=lost.get(name, ()), seed=ord(name)) for name in "ab"}
    taken, told, timeline = run(streams, 6.1)
    [(when, text)] = told
    assert when < since + 0.5
    assert f"{loser!r} lost" in text
    assert timeline.lost == pytest.approx(100, abs=3000 * jitter)
    assert np.nanmax(np.abs(taken["a"][:5900] - taken["b"][:5900])) < 1e-9 + 4 * jitter


def test_an_early_loss_that_jitter_hides_is_told_of_and_made_up_without_overshoot():
    streams = {"a": deliveries(1000, 0, 12), "b": deliveries(1000, 0, 12, jitter=0.005, lost=[(0.2405, 0.2705)])}
    taken, told, _ = run(streams, 12.1)
    assert ["'b' seems to have lost" in text and when < 6 for when, text in told] == [True]
    assert (taken["b"][1000:11900] - taken["a"][1000:11900]).min() > -0.004


def test_many_samples_left_out_in_one_place_are_told_of_at_once():
    sent = deliveries(1000, 0, 6)
    sent = [each._replace(correction=-0.3 * (each.arrival > EPOCH + 3)) for each in sent]
    _, told, _ = run({"a": deliveries(1000, 0, 6), "b": sent}, 6.1)
    assert ["of its samples were left out" in text and when < 3.1 for when, text in told] == [True]
