"""An added row is measured as a found one is, and the row after a corrected one is timed anew."""

import numpy as np
import pandas as pd
import pytest
from helpers import graph_of
from helpers.marked import fixes

import sigloom
from sigloom import Signal

RATE = 200
BREATHS = """
inputs: {envelope: signal, baseline: signal}
blocks: {find: {use: detect_breaths, in: [envelope, baseline]}}
outputs: {breaths: find, peaks: find.peaks}
"""


def run(*rows, chunk=None):
    """A breath of 2 s starts each 5 s from 1 s on, 10 uV above a baseline of 2. The one at 21 s is only 0.3 high."""
    times = np.arange(60 * RATE) / RATE
    humps = np.where((times - 1) % 5 < 2, np.sin(np.pi * ((times - 1) % 5) / 2) ** 2, 0)
    envelope = 2 + humps * np.where(np.abs(times - 22) < 2, 0.3, 10)
    inputs = {"envelope": Signal(envelope, RATE, "uV"), "baseline": Signal(0 * times + 0.002, RATE, "mV")}
    return graph_of(BREATHS).run(inputs, corrections=fixes(*rows), chunk=chunk)


@pytest.mark.parametrize("chunk", [None, 101])
def test_a_missed_breath_is_measured(chunk):
    result = run(("add", "breaths", 21, 23), chunk=chunk)
    table = result["breaths"]
    assert list(np.flatnonzero(table.corrected)) == [4]
    wanted = {"peak": 22, "amplitude": 0.3, "baseline": 2, "time_product": 0.3, "slope": 0.3, "complete": True}
    assert table.loc[4, list(wanted)].to_dict() == pytest.approx(wanted)
    np.testing.assert_allclose(table.rate[1:], 60 / np.diff(table.onset))
    np.testing.assert_allclose(result["peaks"].times, np.arange(2, 60, 5))


def test_the_rate_after_a_removed_breath_counts_from_the_one_before():
    result = run(("remove", "breaths", 7), ("remove", "breaths", 12))
    assert result["breaths"].rate[1] == pytest.approx(4, rel=0.01)
    np.testing.assert_allclose(result["peaks"].times[:2], [2, 17])


def test_no_rate_reaches_across_a_gap():
    rows = ("exclude", "", 19, 20), ("add", "breaths", 21, 23), ("exclude", "", 39, 40), ("remove", "breaths", 42)
    table = run(*rows)["breaths"]
    assert list(table.peak[table.rate.isna()]) == [2, 22, 27, 47]  # the detector gave none at 27 s either


def test_an_added_breath_that_a_gap_cuts_is_not_complete():
    rows = ("exclude", "", 22.5, 24), ("add", "breaths", 21, 23), ("exclude", "envelope", 30, 34)
    table = run(*rows, ("add", "breaths", 31, 33))["breaths"]
    assert list(table.complete[table.corrected]) == [False, False]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "output", "columns"),
    [
        ("recipes/respiratory_emg", "breaths", ["peak", "amplitude", "rate", "good"]),
        ("recipes/ventilation", "cycles", ["supported", "tidal_volume", "work", "kind"]),
        ("recipes/ventilation", "efforts", ["peak", "amplitude", "kind", "trigger_delay"]),
        ("recipes/muscle_onsets", "bursts", ["rms", "median_frequency", "complete"]),
        ("recipes/contractions", "contractions", ["peak", "size", "rest", "interval"]),
        ("ecg_gating/fig12", "breaths", ["peak", "effort", "mean"]),
    ],
)
def test_a_row_that_is_added_by_hand_equals_the_one_that_was_found(name, output, columns):
    graph = sigloom.load(name)
    found = graph.run()[output]
    rows = [("add", output, row.onset, row.offset) for row in found[1:6:2].itertuples()]
    table = graph.run(corrections=fixes(*rows))[output]
    assert list(np.flatnonzero(table.corrected)) == [1, 3, 5]
    columns = ["onset", "offset", *columns]
    pd.testing.assert_frame_equal(table[columns], found[columns], rtol=1e-3)
