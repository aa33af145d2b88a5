import threading

import numpy as np
import pytest
from helpers import noise, simulation

import sigloom
from sigloom.runtime.threads import side_by_side


def test_threads_change_nothing(monkeypatch):
    chests = [simulation(seed, rate="1 kHz")["emg"].data for seed in range(2)]
    inputs = {"emg": sigloom.Signal(np.column_stack([noise(60_000), *chests, noise(60_000, 1)]), 1000)}
    results = []
    for threads in ("1", "3"):
        monkeypatch.setenv("SIGLOOM_THREADS", threads)
        results.append(sigloom.load("recipes/respiratory_emg").run(inputs, chunk=20_000))
    one, three = results
    np.testing.assert_array_equal(one["clean"].data, three["clean"].data)
    assert one["breaths"].equals(three["breaths"])
    assert one.warnings == three.warnings
    assert any("on channel '1' and '4': found no heartbeats" in sentence for sentence in three.warnings)


def test_jobs_overlap_and_the_first_ones_failure_is_raised():
    second_has_failed = threading.Event()

    def first():
        assert second_has_failed.wait(30)
        raise KeyError

    def second():
        second_has_failed.set()
        raise ValueError

    with pytest.raises(KeyError):
        side_by_side([first, second], threads=2)


def test_a_bad_setting_is_explained(monkeypatch):
    monkeypatch.setenv("SIGLOOM_THREADS", "all")
    with pytest.raises(sigloom.InputError, match="SIGLOOM_THREADS is 'all'"):
        sigloom.load("parts/lms").run()
