"""Corrections, on bursts whose times are known, on simulated EMG, and on real recordings."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import graph_of, noise, rms
from helpers.marked import BURSTS, RATE, burst_graph, bursts, fixes, notes

import sigloom
from sigloom import InputError, Signal

ONSETS = list(range(5, 100, 10))


def run(*rows, signal=None, chunk=None):
    return burst_graph().run({"x": bursts() if signal is None else signal}, corrections=fixes(*rows), chunk=chunk)


def test_a_removed_row_is_gone_downstream_too():
    result = run(("remove", "bursts", 16), ("remove", "bursts", 42, 60))
    assert list(result["bursts"].onset) == [5, 25, 35, 65, 75, 85, 95]
    assert result["count"].data == 7
    assert not result["bursts"].corrected.any()
    assert notes(result) == []


@pytest.mark.parametrize("start", [1, 21])
def test_an_added_row_says_so_and_outlasts_a_filter(start):
    result = run(("add", "bursts", start, start + 2))
    table = result["bursts"]
    assert list(table.onset) == sorted([*ONSETS, start])
    assert table[table.corrected][["onset", "offset", "duration", "complete"]].to_numpy().tolist() == [
        [start, start + 2, 2, True]
    ]
    assert result["count"].data == 11


def test_an_added_row_replaces_the_one_that_it_covers_and_is_measured_by_later_blocks():
    table = run(("add", "bursts", 14, 19))["bursts"]
    assert len(table) == 10
    assert table.loc[1, ["onset", "offset", "corrected"]].tolist() == [14, 19, True]
    assert table.loc[1, "mean"] == pytest.approx((4 * 15 + 0.25) / 5)


def test_corrected_events_change_their_intervals():
    result = run(("remove", "starts", 15.1), ("add", "starts", 31.234))
    np.testing.assert_allclose(result["starts"].times[:4], [5, 25, 31.234, 35], atol=0.5 / RATE)
    np.testing.assert_allclose(result["intervals"].interval[1:4], [20, 6.234, 3.766], atol=0.5 / RATE)
    assert list(result["intervals"].corrected[:4]) == [False, False, True, False]


def test_removing_an_interval_leaves_the_others_alone():
    table = run(("remove", "intervals", 15))["intervals"]
    assert list(table.time[:3]) == [5, 25, 35]
    assert list(table.interval[1:]) == [10] * 8


def test_rows_can_be_added_where_none_were_found():
    result = run(("add", "bursts", 3, 4), ("add", "starts", 3), signal=Signal(np.zeros(10 * RATE), RATE, "uV"))
    assert list(result["bursts"].onset) == list(result["starts"].times) == [3]


def test_a_channel_can_be_corrected_alone():
    rows = ("remove", "bursts", 6, None, "b"), ("exclude", "", 20, 30, "a"), ("add", "bursts", 41, 42)
    table = run(*rows, signal=bursts(50, ["a", "b"]))["bursts"]
    assert table.groupby("channel").onset.agg(list).to_dict() == {"a": [5, 15, 35, 41, 45], "b": [15, 25, 35, 41, 45]}


def test_an_excluded_span_is_missing_and_gives_one_note():
    result = run(("exclude", "", 22, 40))
    assert np.flatnonzero(np.isnan(result["same"].data)).tolist() == list(range(22 * RATE, 40 * RATE))
    assert list(result["bursts"].onset[:3]) == [5, 15, 45]
    assert np.isnan(result["intervals"].interval[2])
    assert notes(result) == ["Excluded by the corrections, and so missing in the results: 22 to 40 s."]


def test_a_true_gap_is_still_reported_and_the_input_is_not_changed():
    data = np.array(bursts().data)
    data[60 * RATE : 61 * RATE] = np.nan
    result = run(("exclude", "", 22, 40), signal=Signal(data, RATE, "uV"))
    assert len(notes(result)) == 2
    assert "100 samples" in notes(result)[1]
    assert np.isnan(data).sum() == RATE


def test_an_exclusion_may_name_one_input_at_its_own_rate():
    graph = graph_of("""
        inputs: {a: signal, b: signal}
        blocks: {fast: {use: match_rate, in: [b, a]}, sum: {use: summer, in: [a, fast]}}
        outputs: {first: a, second: b, sum: sum}
    """)
    inputs = {"a": Signal(noise(1000), 100), "b": Signal(noise(100), 10)}
    result = graph.run(inputs, corrections=fixes(("exclude", "b", 2, 3), ("exclude", "", 8, 99)))
    assert np.flatnonzero(np.isnan(result["first"].data)).tolist() == list(range(800, 1000))
    assert np.flatnonzero(np.isnan(result["second"].data)).tolist() == [*range(20, 30), *range(80, 100)]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (("remove", "bursts", 12), "Row 1 of the corrections removes nothing, since there is no row at 12 s"),
        (("remove", "starts", 15.5), "Row 1 of the corrections removes nothing, since there is no event at 15.5 s"),
        (("remove", "starts", 16, 24), "no event from 16 to 24 s"),
        (("add", "starts", 250), "The run covers 0 to 100 s, and so not row 1"),
        (("add", "starts", 72), "Nothing is added in an excluded span, as by row 1"),
    ],
)
def test_a_correction_that_does_nothing_is_reported(row, message):
    result = run(("exclude", "", 70, 74), row)
    assert len(notes(result)) == 2
    assert message in notes(result)[1]
    assert list(result["starts"].times) == list(result["bursts"].onset) == ONSETS


def test_a_removal_inside_an_excluded_span_is_no_fault():
    assert len(notes(run(("remove", "bursts", 26), ("exclude", "", 22, 40)))) == 1


MANY = [
    ("exclude", "", 302, 311),
    *(("remove", "bursts", time) for time in (116, 236, 246, 486)),
    *(("add", "bursts", time, time + 3) for time in (0, 119.5, 240, 331, 590)),
    *(("add", "starts", time) for time in (0, 10, 239.999, 599.99)),
    ("remove", "starts", 200, 260),
]


@pytest.mark.parametrize("chunk", [53, 1000, 12001])
def test_the_chunk_size_changes_nothing(chunk):
    whole, cut = (run(*MANY, signal=bursts(600), chunk=size) for size in (None, chunk))
    assert whole["bursts"].corrected.sum() == 5
    assert whole["intervals"].corrected.sum() == 4
    for name in ("bursts", "intervals"):
        pd.testing.assert_frame_equal(whole[name], cut[name], check_exact=True)
    assert whole.warnings == cut.warnings


def test_a_range_gives_the_same_rows_as_the_whole():
    whole, part = run(*MANY, signal=bursts(600)), run(*MANY, signal=bursts(600).between(232.5, 332))
    table = whole["bursts"].query("232.5 <= onset < 332").reset_index(drop=True)
    assert list(table.onset[table.corrected]) == [240, 331]
    pd.testing.assert_frame_equal(part["bursts"].drop(columns="removed_before"), table.drop(columns="removed_before"))
    np.testing.assert_allclose(part["starts"].times[:2], [239.999, 265], atol=0.5 / RATE)
    assert not any("removes nothing" in each for each in part.warnings)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("delete", "bursts", 5)], "Row 0 of the corrections has the action 'delete'"),
        ([("remove", "burst", 5)], "'bursts'"),
        ([("remove", "same", 5)], "no output of events or of rows"),
        ([("add", "bursts", 5)], "Give an 'end'"),
        ([("add", "starts", 5, 6)], "holds instants"),
        ([("add", "intervals", 8)], "worked out from events"),
        ([("add", "starts", 8), ("add", "starts", 8.01)], "Row 1 .* has added already"),
        ([("exclude", "", 5)], "excludes no time"),
        ([("exclude", "bursts", 5, 6)], "use 'remove'"),
        ([("exclude", "", 5, 6, "left")], "names the channel 'left'"),
        ([("remove", "bursts", 5, 6, "left")], "names the channel 'left'"),
    ],
)
def test_faults_name_their_row(rows, message):
    with pytest.raises(InputError, match=message):
        run(*rows)


def test_the_command_honours_the_file_on_each_run_and_records_it(sigloom_says):
    Path("g.yaml").write_text(BURSTS)
    pd.DataFrame({"x [uV]": bursts().data}).to_csv("r.csv", index=False)
    Path("f.csv").write_text("action,target,start,end,note\nAdd,bursts,0:41,0:43,weak\nremove,bursts,32\n")
    words = "run", "g.yaml", "r.csv", "--rate", RATE, "--from", 30, "--to", 60, "--corrections", "f.csv", "--out", "out"
    assert "Line 3 of f.csv removes nothing" in sigloom_says(*words)
    Path("f.csv").write_text(Path("f.csv").read_text().replace("32", "36"))
    assert "removes nothing" not in sigloom_says(*words)
    table = pd.read_csv("out/bursts.csv")
    assert table[["onset [s]", "corrected"]].to_numpy().tolist() == [[41, True], [45, False], [55, False]]
    record = json.loads(Path("out/run.json").read_text())["corrections"]
    assert record["sha256"] == hashlib.sha256(Path("f.csv").read_bytes()).hexdigest()
    assert record["rows"][0] == {"action": "Add", "target": "bursts", "start": 41, "end": 43}


def test_the_file_is_never_overwritten_by_a_result(sigloom_says):
    Path("g.yaml").write_text(BURSTS)
    pd.DataFrame({"x [uV]": bursts().data}).to_csv("r.csv", index=False)
    Path("bursts.csv").write_text(text := "action,target,start,end\nremove,bursts,6,\n")
    sigloom_says("run", "g.yaml", "r.csv", "--rate", RATE, "--corrections", "bursts.csv", "--out", ".", status=2)
    assert Path("bursts.csv").read_text() == text


@pytest.fixture(scope="module", params=["simulated", "real"])
def chest(request):
    """EMG with a heart in it."""
    if request.param == "real":
        return sigloom.read(request.getfixturevalue("data") / "resp_emg" / "resurf_dash_EMG.Poly5")["Bip2"]
    return sigloom.load("parts/simulated_parasternal_emg").run()["emg"]


@pytest.mark.slow
def test_an_artefact_in_an_excluded_span_changes_nothing_outside_it(chest):
    graph, rate = sigloom.load("recipes/respiratory_emg"), int(chest.rate)
    spoilt = np.array(chest.data)
    spoilt[30 * rate : 40 * rate] += 300 * np.sin(np.arange(10 * rate) * 1.2 * np.pi / rate) ** 200
    signals = [Signal(each, rate, chest.unit) for each in (chest.data, spoilt)]
    sound, excluded = (graph.run({"emg": each}, corrections=fixes(("exclude", "", 30, 40))) for each in signals)
    np.testing.assert_array_equal(sound["clean"].data, excluded["clean"].data)
    pd.testing.assert_frame_equal(sound["breaths"], excluded["breaths"], check_exact=True)
    assert [each for each in excluded.warnings if "no heartbeats" in each] == []
    # Left in, the same artefact does reach the templates of beats far away.
    before, after = (graph.run({"emg": each})["clean"].data[: 20 * rate] for each in signals)
    assert rms(after - before) > 1e-3 * rms(before)


@pytest.mark.slow
@pytest.mark.parametrize("error", [-0.03, 0.05])
def test_an_added_beat_is_subtracted_even_if_its_time_is_rough(chest, error):
    graph = sigloom.load("recipes/remove_ecg")
    found = graph.run({"emg": chest})
    times = found["beats"].times[10:100:15]
    near = np.abs(chest.times[:, None] - times).min(axis=1) < 0.05
    removals = [("remove", "beats", time) for time in times]
    missed = graph.run({"emg": chest}, corrections=fixes(*removals))
    added = graph.run({"emg": chest}, corrections=fixes(*removals, *(("add", "beats", each + error) for each in times)))
    left = [rms((each["clean"].data - found["clean"].data)[near]) for each in (missed, added)]
    assert left[0] > rms(found["clean"].data[near])
    assert left[1] < 0.05 * left[0]


@pytest.mark.slow
def test_correcting_a_real_ecg_gives_its_labelled_beats(data):
    """The record has noise added, in which the detector both misses beats and invents them."""
    graph, record = sigloom.load("recipes/heart_rate"), data / "ecg_annotated" / "119e06.hea"
    ecg = {"ecg": sigloom.read(record)["MLII"].between(300, 420)}
    labelled = sigloom.read_events(record).times
    labelled = labelled[(labelled >= 300) & (labelled < 420)]
    found = graph.run(ecg)["beats"].times
    apart = np.abs(found[:, None] - labelled) > 0.1
    rows = [("remove", "beats", time) for time in found[apart.all(axis=1)]]
    rows += [("add", "beats", time) for time in labelled[apart.all(axis=0)]]
    assert len(rows) > 3
    np.testing.assert_allclose(graph.run(ecg, corrections=fixes(*rows))["intervals"].time, labelled, atol=0.1)


def test_a_misspelt_heading_is_refused():
    table = fixes(("remove", "bursts", 15, 60, "a")).rename(columns={"channel": "chanel"})
    with pytest.raises(sigloom.InputError, match=r"'chanel' .* Name it 'channel'"):
        burst_graph().run({"x": bursts(channels=["a", "b"])}, corrections=table)


def test_a_removal_well_beside_a_row_says_which_it_took():
    [note] = notes(burst_graph().run({"x": bursts()}, corrections=fixes(("remove", "bursts", 20.9))))
    assert "removes the row from 15.00 to 19.00 s" in note


def test_the_methods_count_the_rows_that_were_removed():
    table = fixes(("remove", "bursts", 0, 30), ("remove", "bursts", 42))
    assert "with 3 removals" in burst_graph().run({"x": bursts()}, corrections=table).methods()


def test_an_exclusion_is_of_the_main_file_whichever_input_comes_first(sigloom_says):
    Path("graph.yaml").write_text(
        "inputs: {effort: signal, emg: signal}\n"
        "blocks: {a: {use: statistic, in: effort, measure: max}, b: {use: statistic, in: emg, measure: max}}\n"
        "outputs: {effort: a, emg: b}"
    )
    for name in ("main.csv", "effort.csv"):
        sigloom.write(bursts(channels=["w"]), name)
    fixes(("exclude", "", 50, 100)).to_csv("fixes.csv", index=False)
    sheet = pd.DataFrame({"file": ["main.csv"], "in.emg": "w", "in.effort": "effort.csv:w", "corrections": "fixes.csv"})
    row = sigloom.batch("graph.yaml", sheet=sheet, out="out", jobs=1).tidy.iloc[0]
    assert (row["effort [uV]"], row["emg [uV]"]) == (95, 45)
