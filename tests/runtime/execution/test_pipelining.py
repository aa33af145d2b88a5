import threading
import time

import numpy as np
import pandas as pd
import pytest
from helpers import graph_of, noise, simulation

import sigloom
from sigloom.authoring import block
from sigloom.blocks.numerics.cascade import Cascade
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.execution import pipelining, turns
from sigloom.runtime.execution.inspection import Inspection
from sigloom.runtime.execution.run import Execution
from sigloom.runtime.execution.sinks import Discard

FILTERS = """
inputs: {x: signal}
blocks:
  first:  {use: highpass, in: x, cutoff: 20 Hz}
  second: {use: lowpass, in: first, cutoff: 200 Hz}
outputs: {y: second}
"""
X = sigloom.Signal(noise(20_000), 1000)


@pytest.fixture(autouse=True)
def short_chunks_are_pipelined(monkeypatch):
    monkeypatch.setattr(turns, "WORTH_PIPELINE", 1)
    monkeypatch.setenv("SIGLOOM_THREADS", "2")


@pytest.fixture
def before_filtering(monkeypatch):
    """Has a function called before each chunk is filtered, with True in a low-pass and False in a high-pass."""
    graph_of(FILTERS).run({"x": X})
    forward = Cascade.forward

    def install(function):
        def spying(self, state, signal):
            function(self.gain_at_rest > 0.5)
            return forward(self, state, signal)

        monkeypatch.setattr(Cascade, "forward", spying)

    return install


def assert_same(one, other):
    assert one.warnings == other.warnings
    for name, value in one.items():
        if isinstance(value, pd.DataFrame):
            pd.testing.assert_frame_equal(value, other[name], check_exact=True)
        elif isinstance(value, sigloom.Events):
            np.testing.assert_array_equal(value.times, other[name].times)
            np.testing.assert_equal(dict(value.columns), dict(other[name].columns))
        else:
            np.testing.assert_array_equal(value.data, other[name].data)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ecg_gating/fig3", "recipes/respiratory_emg", "recipes/heart_rate"])
@pytest.mark.parametrize("is_simulated", [False, True])
def test_a_pipeline_changes_no_bit_and_no_warning(name, is_simulated, monkeypatch):
    graph, emg = sigloom.load(name), simulation(duration="300 s", rate="1 kHz")["emg"].data.copy()
    emg[[5, 150_000]] = emg[60_000:63_000] = np.nan
    inputs = None if is_simulated else {graph.inputs[0]: sigloom.Signal(emg, 1000, "uV")}
    starts, run = [], pipelining.Pipeline.run
    monkeypatch.setattr(pipelining.Pipeline, "run", lambda self, *rest: starts.append(self) or run(self, *rest))
    pipelined = [graph.run(inputs, chunk=chunk) for chunk in (7_001, 50_000)]
    assert len(set(starts)) == 2
    monkeypatch.setenv("SIGLOOM_THREADS", "1")
    in_turn = graph.run(inputs)
    for result in pipelined:
        assert_same(in_turn, result)


def test_two_blocks_run_at_once(before_filtering):
    meeting, threads = threading.Barrier(2, timeout=30), set()
    before_filtering(lambda _: (threads.add(threading.current_thread()), meeting.wait()))
    graph_of(FILTERS).rewire({"second.signal": "x"}).probe("first").run({"x": X})
    assert len(threads) == 2


def test_a_kind_of_block_runs_in_the_callers_thread_until_it_has_given_results(before_filtering, monkeypatch):
    monkeypatch.setattr(pipelining, "_warmed_up", set())
    monkeypatch.setattr(
        Inspection, "passed", lambda self, chunk: time.sleep(0.01) or chunk
    )  # the other thread's chance
    threads = {False: [], True: []}
    before_filtering(lambda is_second: threads[is_second].append(threading.current_thread()))
    graph_of(FILTERS).run({"x": X}, chunk=1000)
    assert [own[0] for own in threads.values()] == [threading.current_thread()] * 2


@pytest.mark.parametrize("last", [{"use": "buffer", "taps": 8}, {"use": "resample", "rate": "4 kHz"}])
def test_a_graph_that_widens_its_chunks_stays_in_the_callers_thread(before_filtering, last):
    threads = set()
    before_filtering(lambda _: threads.add(threading.current_thread()))
    graph_of(FILTERS).add({"last": {**last, "in": "second"}}).probe("last").run({"x": X}, chunk=1000)
    assert threads == {threading.current_thread()}


def test_a_failure_in_a_thread_names_its_block_and_leaves_no_thread(before_filtering):
    def fail(is_second):
        if is_second:
            raise BlockError("it broke.")

    before_filtering(fail)
    threads = threading.active_count()
    with pytest.raises(sigloom.GraphError, match="block 'second': it broke"):
        graph_of(FILTERS).run({"x": X}, chunk=1000)
    assert threading.active_count() == threads


def test_an_interrupt_stops_the_run_and_leaves_no_thread(before_filtering):
    calls, threads = [], threading.active_count()
    before_filtering(calls.append)

    def progress(share):
        raise KeyboardInterrupt

    execution = Execution({"x": X}, chunk=1000)
    planner = execution.planner(graph_of(FILTERS)._circuit)
    execution.send(planner.plan_wires(planner.circuit.outputs, "output")["y"], Discard())
    with pytest.raises(KeyboardInterrupt):
        execution.run([planner], progress)
    assert threading.active_count() == threads
    assert len(calls) <= 2 * (1 + turns.READ_AHEAD)


def test_inputs_are_read_in_the_callers_thread_and_only_so_far_ahead(before_filtering):
    readers, filtered, leads = set(), [], []

    class Watched(sigloom.Signal):
        def chunks(self, size):
            for number, chunk in enumerate(super().chunks(size)):
                readers.add(threading.current_thread())
                leads.append(number - filtered.count(True))
                yield chunk

    before_filtering(filtered.append)
    graph_of(FILTERS).run({"x": Watched(X.data, 1000)}, chunk=200)
    assert readers == {threading.current_thread()}
    assert max(leads) <= turns.READ_AHEAD


def test_a_graph_with_a_users_block_stays_in_the_callers_thread(own_blocks):
    threads = set()

    @block
    def noting(signal):
        """Notes its thread."""
        threads.add(threading.current_thread())
        return signal

    graph_of(FILTERS).add({"mine": {"use": "noting", "in": "second"}}).probe("mine").run({"x": X}, chunk=1000)
    assert threads == {threading.current_thread()}
