"""recipes/live_contractions, against a simulation's truth and on a labelled record."""

import numpy as np
import pandas as pd
import pytest
import wfdb
from helpers import run_block
from helpers.labours import CLEAN, NOISY, RATE, f1, jolted, labour, sensors, spoiled, warns, within
from helpers.pushing import joined, pushed, worst_lag

import sigloom

pytestmark = pytest.mark.slow

LIVE = sigloom.load("recipes/live_contractions")
#: In seconds: the lag for sensors at 20 Hz, and the delay of the display's filters and windows.
LAG, DELAY = 2.75, 13


def test_a_stream_keeps_to_its_lag_and_equals_a_run():
    made = labour(*NOISY)
    samples = {"emg1": spoiled(made["emg1"], 340, 342), "emg2": made["emg2"].data}
    signals = {port: sigloom.Signal(data[: 540 * RATE], RATE) for port, data in samples.items()}
    (lags, results), whole = pushed(LIVE, signals, 0.4), LIVE.run(signals)
    for port in ("display", "raw_envelope", "clean1", "clean2", "contracting", "learned"):
        assert worst_lag(results, port) - 1e-9 <= lags[port] <= LAG
        np.testing.assert_allclose(joined(results, port), whole[port].data, rtol=1e-9)
    np.testing.assert_array_equal(joined(results, "onsets"), whole["onsets"].times)
    pd.testing.assert_frame_equal(joined(results, "contractions"), whole["contractions"])
    onset_waits = [time - onset for time, result in results for onset in result["onsets"].times]
    row_waits = [time - offset for time, result in results for offset in result["contractions"].offset]
    assert len(onset_waits) == len(row_waits) == 3
    assert max(onset_waits) <= lags["onsets"] + 0.4
    assert max(row_waits) < 35


@pytest.mark.parametrize("kind", [NOISY, CLEAN])
def test_each_onset_is_told_while_the_contraction_rises(kind):
    made = labour(*kind)
    result, wanted = LIVE.run(sensors(made)), made["truth.contractions"]
    told, found = result["onsets"].times + LAG, result["contractions"]
    assert len(told) == len(found) == len(wanted)
    assert ((wanted.onset < told) & (told < wanted.peak)).all()
    assert abs(np.median(found.peak - wanted.peak)) < 4
    np.testing.assert_allclose(found.interval[1:], np.diff(found.peak))
    assert found.complete.all()
    assert result.warnings == []


def test_loud_noise_is_no_contraction_while_it_learns():
    made = sigloom.load("parts/simulated_uterine_emg").set({"interval": "20 min", "duration": "8 min"}).run()
    result = LIVE.run(sensors(made))
    assert len(result["onsets"]) == len(result["contractions"]) == 0
    assert 55 < result["learned"].times[result["learned"].data.argmax()] < 65


def test_too_short_a_run_says_so():
    short = {port: sigloom.Signal(signal.data[: 40 * RATE], RATE) for port, signal in sensors(labour(*NOISY)).items()}
    assert warns(LIVE.run(short), "too little envelope")


@pytest.mark.parametrize("seconds", [0.1, 2, 5, 10, 20, 60])
@pytest.mark.parametrize("ports", [["emg1"], ["emg1", "emg2"]])
def test_a_gap_invents_nothing_and_it_recovers(ports, seconds):
    made = labour(*NOISY)
    wanted = made["truth.contractions"]
    start = wanted.offset[3] + 35
    result = LIVE.run(sensors(made, **{port: spoiled(made[port], start, start + seconds) for port in ports}))
    assert within(result["onsets"].times, wanted.assign(offset=wanted.offset + DELAY)).any(axis=1).all()
    assert within(result["contractions"].peak, wanted).any(axis=1).all()
    assert within(result["onsets"].times, wanted).any(axis=0)[5:].all()


def test_one_sensor_carries_on_while_the_other_is_off():
    made = labour(*CLEAN)
    result, wanted = LIVE.run(sensors(made, emg1=spoiled(made["emg1"], 500, 1100, 1e5))), made["truth.contractions"]
    matches = within(result["contractions"].peak, wanted)
    assert matches.any(axis=1).all()
    assert matches.any(axis=0)[wanted.onset.between(600, 1000) | (wanted.onset > 1200)].all()
    assert warns(result, "the backup stands in, first at 531")


@pytest.mark.parametrize("seconds", [0.1, 1e4])
def test_a_spike_or_a_step_is_no_contraction(seconds):
    made = labour(*NOISY)
    result = LIVE.run(sensors(made, emg1=jolted(made, 1e5, seconds)))
    assert len(result["onsets"]) == len(made["truth.contractions"])
    assert f1(result["contractions"], made["truth.contractions"]) == 1
    assert warns(result, "spikes or sudden steps")


def test_it_warns_when_cancelling_removes_contractions():
    made = labour(*CLEAN)
    twice = sensors(made, emg2=made["emg1"].data)
    assert warns(LIVE.run(twice), "cancelling removed most")
    assert f1(LIVE.set({"cancel": False}).run(twice)["contractions"], made["truth.contractions"]) == 1


def test_rows_of_known_humps():
    """Two that merge, one too short, a lasting step, and one that the end cuts."""
    corners = {
        0: 1,
        200: 1,
        230: 11,
        260: 5,
        290: 11,
        320: 1,
        400: 1,
        405: 9,
        410: 1,
        600: 1,
        601: 3,
        1200: 3,
        1240: 13,
    }
    envelope = np.interp(np.arange(1250 * 4) / 4, list(corners), list(corners.values()))
    rows = run_block("follow_contractions", {"envelope": sigloom.Signal(envelope, 4)}, delay="10 s")["contractions"]
    wanted = [[199, 220, 250, 10, 1], [250, 280, 301, 10, 1], [1202, 1230, 1240, 10, 3]]
    np.testing.assert_allclose(rows[["onset", "peak", "offset", "size", "rest"]], wanted, atol=0.3)
    assert rows.complete.tolist() == [True, True, False]


def test_most_labelled_contractions_of_a_real_record_are_told(data):
    path = data / "ehg" / "tpehgt_p008"
    recording, notes = sigloom.read(path.with_suffix(".hea")), wfdb.rdann(str(path), "atr")
    times = {label: notes.sample[np.array(notes.aux_note) == label] / RATE for label in ("BC", "EC")}
    wanted = pd.DataFrame({"onset": times["BC"], "offset": times["EC"]})
    result = LIVE.run({"emg1": recording["EHG1"], "emg2": recording["EHG3"]})
    assert within(result["onsets"].times + LAG, wanted).any(axis=0).mean() > 0.6
    assert f1(result["contractions"], wanted) > 0.6
