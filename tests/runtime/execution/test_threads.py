import threading
from contextlib import ExitStack

import numpy as np
import pytest
from helpers import graph_of, noise, simulation
from threadpoolctl import threadpool_info, threadpool_limits

import sigloom
from sigloom.authoring import block
from sigloom.runtime.contract import registry
from sigloom.runtime.contract.kernels import announcing_numba
from sigloom.runtime.contract.threads import serial_blas, side_by_side
from sigloom.runtime.execution import inspection, lanes


@pytest.mark.slow
def test_threads_change_nothing(monkeypatch):
    chests = [simulation(seed, rate="1 kHz")["emg"].data for seed in range(2)]
    inputs = {"emg": sigloom.Signal(np.column_stack([noise(60_000), *chests, noise(60_000, 1)]), 1000)}
    results = []
    for threads in ("1", "3"):
        monkeypatch.setenv("SIGLOOM_THREADS", threads)
        results.append(sigloom.load("recipes/respiratory_emg").set({"one_heart": False}).run(inputs, chunk=20_000))
    one, three = results
    np.testing.assert_array_equal(one["clean"].data, three["clean"].data)
    assert one["breaths"].equals(three["breaths"])
    assert one.warnings == three.warnings
    assert any("on channel '1' and '4': found no heartbeats" in sentence for sentence in three.warnings)


@pytest.mark.slow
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


@pytest.fixture
def through(monkeypatch):
    """Runs two long channels through functions, in two threads."""
    monkeypatch.setattr(registry, "_blocks", dict(registry.registered_blocks()))
    monkeypatch.setenv("SIGLOOM_THREADS", "2")

    def run(*functions):
        names = [function.__name__ for function in functions]
        for function in functions:
            block(function)
        blocks = {name: name for name in names}
        chain = {"from": "x", "through": names}
        graph = graph_of(str({"inputs": {"x": "signal"}, "blocks": blocks, "chain": chain, "outputs": {"y": "chain"}}))
        return graph.run({"x": sigloom.Signal(np.tile([0.0, 1.0], (50_000, 1)), 1000)})

    return run


def test_an_interrupt_spares_other_channels_their_later_blocks(through, monkeypatch):
    under_way, stop, reached = threading.Event(), threading.Event(), []
    monkeypatch.setattr(lanes, "Event", lambda: stop.clear() or stop)

    def interrupted(signal):
        """The first channel is interrupted while the second is in here."""
        if not signal[0]:
            assert under_way.wait(30)
            raise KeyboardInterrupt
        under_way.set()
        assert stop.wait(30)
        return signal

    def later(signal):
        """Notes that it ran."""
        reached.append(signal[0])
        return signal

    with pytest.raises(KeyboardInterrupt):
        through(interrupted, later)
    assert reached == []


@pytest.mark.slow
def test_compiling_is_not_counted_against_a_block(through):
    doubled = announcing_numba().njit(lambda values: 2 * values)

    def jitted(signal):
        """Compiles when first called."""
        return doubled(signal)

    def plain(signal):
        """Needs no compiling."""
        return signal

    assert "(compiling)" in through(jitted).profile
    assert "(compiling)" not in through(plain).profile


def test_runs_that_overlap_hold_blas_to_one_thread_until_the_last_ends():
    def blas_threads():
        return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}

    if not blas_threads():
        pytest.skip("this BLAS has no threads to limit")
    with threadpool_limits(2), ExitStack() as first:
        first.enter_context(serial_blas())
        with serial_blas():
            first.close()
            assert blas_threads() == {1}
        assert blas_threads() == {2}


def test_a_bad_setting_is_explained(monkeypatch):
    monkeypatch.setenv("SIGLOOM_THREADS", "all")
    with pytest.raises(sigloom.InputError, match="SIGLOOM_THREADS is 'all'"):
        sigloom.load("parts/lms").run()


def test_an_input_gets_the_same_warnings_when_its_channels_are_inspected_in_groups(monkeypatch):
    samples = noise(3000, channels=5)
    samples[100:110, 1], samples[2000, 4], samples[:, 2], samples[:, 3] = np.nan, np.inf, 7, samples[:, 3].clip(-1, 2)
    graph, inputs = graph_of("{inputs: {x: signal}, outputs: {y: x}}"), {"x": sigloom.Signal(samples, 100)}
    together = graph.run(inputs)
    monkeypatch.setattr(inspection, "GROUP_VALUES", 6000)
    assert graph.run(inputs).warnings == together.warnings
    assert len(together.warnings) == 3
    assert "on channel '2' and '5', is missing 11 samples" in together.warnings[0]
