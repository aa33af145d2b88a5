import gc
import io
import tempfile
import tracemalloc
from functools import partial

import numpy as np
import pytest
from helpers import graph_of, noise, simulation

import sigloom
from sigloom.runtime.data import overflow
from sigloom.runtime.data.chunks import Queue
from sigloom.runtime.execution import scheduler, turns
from sigloom.runtime.execution.run import Execution

#: Each channel's samples wait 200 s for their later selves, and only one number a channel is kept.
WAITING = """
    inputs: {x: signal}
    blocks:
      later:   {use: advance, in: x, by: 200 s}
      product: {use: formula, in: {a: x, b: later}, expression: a * b}
      mean:    {use: statistic, in: product, measure: mean}
    outputs: {mean: mean}
"""


@pytest.fixture
def no_room_in_memory(monkeypatch):
    monkeypatch.setattr(overflow, "MOST_IN_MEMORY", -1)
    monkeypatch.setattr(overflow, "LARGE_CHUNK", 1)


@pytest.mark.parametrize("seed", range(6))
def test_a_queue_on_disk_gives_what_was_pushed(no_room_in_memory, seed):
    random, run, queue = np.random.default_rng(seed), overflow.Overflow(), Queue()
    samples = random.standard_normal((20_000, *[(), (3,), (2, 2)][seed % 3]))
    samples = samples > 0 if seed > 2 else samples
    while queue.stop < len(samples):
        with run.watching():
            queue.push(samples[queue.stop : queue.stop + random.integers(1, 300)])
        length = int(random.integers(1, len(queue) + 1))
        wanted = samples[queue.start : queue.start + length]
        got = (queue.peek if random.random() < 0.7 else queue.take)(length)
        assert not np.shares_memory(got, samples)
        np.testing.assert_array_equal(got, wanted, strict=True)
        queue.drop(int(random.integers(0, len(queue) // 4 + 1)))


def test_frames_keep_their_layout(no_room_in_memory):
    queue, frames = Queue(), np.asfortranarray(noise(100, channels=24))
    with overflow.Overflow().watching():
        queue.push(frames)
    assert queue.take(100).flags.f_contiguous


def test_the_file_does_not_grow_with_the_recording(no_room_in_memory, monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "TemporaryFile", partial((tmp_path / "waiting").open, "w+b"))
    run, queue = overflow.Overflow(), Queue()
    for number in range(500):
        with run.watching():
            queue.push(np.zeros(1024))
        queue.drop(1024 * (number >= 10))
    assert (tmp_path / "waiting").stat().st_size == 11 * 1024 * 8


def peak_bytes(job):
    gc.collect()
    tracemalloc.start()
    try:
        return job(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("threads", ["1", "2"])
def test_many_channels_wait_on_disk(monkeypatch, threads):
    monkeypatch.setenv("SIGLOOM_THREADS", threads)
    graph, x = graph_of(WAITING), noise(300_000, channels=16)
    graph.run({"x": sigloom.Signal(x[:, 0], 1000)})

    def run():
        return graph.run({"x": sigloom.Signal(x, 1000)}, chunk=5000)["mean"].data

    _, in_memory = peak_bytes(run)
    monkeypatch.setattr(overflow, "MOST_IN_MEMORY", 2**20)
    mean, on_disk = peak_bytes(run)
    np.testing.assert_allclose(mean, np.mean(x[:100_000] * x[200_000:], axis=0), rtol=1e-9)
    assert on_disk < in_memory / 2


def test_a_block_that_waits_for_a_constant_does_not_keep_all_channels_in_memory(monkeypatch):
    monkeypatch.setenv("SIGLOOM_THREADS", "1")
    monkeypatch.setattr(overflow, "MOST_IN_MEMORY", 2**20)
    check = "      check: {use: warn_if, in: mean, condition: a > 9, message: big}\n"
    graphs = graph_of(WAITING), graph_of(WAITING.replace("    outputs:", f"{check}    outputs:"))
    inputs = {"x": sigloom.Signal(noise(600_000, channels=16), 1000)}
    graphs[1].run(inputs)
    plain, checked = (peak_bytes(partial(graph.run, inputs, chunk=50_000))[1] for graph in graphs)
    assert checked < 1.2 * plain


def delays(*between):
    """Six blocks, in each of which the samples wait for two chunks of 1,000. `between` comes after the third."""
    blocks = ["{use: advance, by: 2 s}"] * 3 + [*between] + ["{use: advance, by: 2 s}"] * 3
    stages = [
        f"late{n}: {block[:-1]}, in: sum{n}}}, sum{n + 1}: {{use: summer, in: [sum{n}, late{n}]}}"
        for n, block in enumerate(blocks)
    ]
    return graph_of(f"""
        inputs: {{sum0: signal}}
        blocks: {{{", ".join(stages)}}}
        outputs: {{y: sum{len(blocks)}}}
    """)


def test_long_turns_send_less_to_disk(request, monkeypatch):
    x, written, store = sigloom.Signal(noise(200_000, channels=8), 1000), [], overflow._Disk.store
    in_memory = delays().run({"sum0": x}, chunk=1000)["y"].data
    request.getfixturevalue("no_room_in_memory")
    monkeypatch.setattr(overflow._Disk, "store", lambda disk, chunk: written.append(chunk.nbytes) or store(disk, chunk))

    def bytes_written():
        written.clear()
        np.testing.assert_array_equal(delays().run({"sum0": x}, chunk=1000)["y"].data, in_memory)
        return sum(written)

    in_long_turns = bytes_written()
    monkeypatch.setattr(turns, "LONGEST_TURN", 1)
    assert x.data.nbytes < in_long_turns < 2 / 3 * bytes_written()


@pytest.mark.parametrize("threads", ["1", "2"])
def test_a_block_that_mixes_channels_gets_its_share_of_a_long_turn(request, monkeypatch, threads):
    monkeypatch.setenv("SIGLOOM_THREADS", threads)
    graph, x = delays("{use: rereference}"), sigloom.Signal(noise(50_500, channels=9), 1000)
    in_memory = graph.run({"sum0": x})["y"].data
    request.getfixturevalue("no_room_in_memory")
    np.testing.assert_array_equal(graph.run({"sum0": x}, chunk=1000)["y"].data, in_memory)


def test_a_wide_file_gives_a_channel_longer_chunks_and_the_same_bits(request, tmp_path):
    sigloom.write(sigloom.Signal(noise(600_000, channels=17), 1000), tmp_path / "grid.npz")
    recording, graph = sigloom.read(tmp_path / "grid.npz"), delays("{use: rereference}")
    grid = recording[list(recording.channels)]
    assert scheduler.usual_chunk([grid]) < scheduler.CHUNK / 2
    in_memory = graph.run({"sum0": grid}, chunk=50_000)["y"].data
    request.getfixturevalue("no_room_in_memory")
    np.testing.assert_array_equal(graph.run({"sum0": grid})["y"].data, in_memory)


def test_chunks_on_disk_are_joined_without_a_second_copy(no_room_in_memory):
    queue, samples = Queue(), noise(1_000_000)
    with overflow.Overflow().watching():
        for chunk in np.split(samples, 10):
            queue.push(chunk)
    joined, peak = peak_bytes(lambda: queue.peek(len(samples)))
    np.testing.assert_array_equal(joined, samples)
    assert peak < 1.1 * samples.nbytes


def test_progress_moves_on_during_a_long_turn(no_room_in_memory):
    execution, shares = Execution({"sum0": sigloom.Signal(noise(70_000, channels=4), 1000)}, chunk=10_000), []
    planner = execution.planner(delays()._circuit)
    execution.collector(planner.plan_wires(planner.circuit.outputs, "output")["y"])
    execution.run([planner], shares.append)
    assert shares == sorted(shares)
    assert shares[-1] == 1
    assert np.diff(shares).max() < 1 / 3  # a step for each channel


class SmallDisk(io.BytesIO):
    def write(self, data):
        return super().write(bytes(data)[: max(0, 300_000 - self.tell())])


@pytest.mark.parametrize("fault", ["no folder", "full"])
def test_with_no_room_on_disk_the_samples_stay_in_memory(no_room_in_memory, monkeypatch, tmp_path, fault):
    graph, x = graph_of(WAITING), noise(210_000)
    if fault == "full":
        monkeypatch.setattr(tempfile, "TemporaryFile", lambda buffering: SmallDisk())
    else:
        monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    mean = graph.run({"x": sigloom.Signal(x, 1000)}, chunk=5000)["mean"]
    assert float(mean) == pytest.approx(np.mean(x[:10_000] * x[200_000:]))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ecg_gating/fig3", "recipes/respiratory_emg"])
def test_the_disk_changes_no_bit(request, name):
    chests = [simulation(0, rate="1 kHz", duration="5 min")["emg"].data + noise(300_000, seed) for seed in range(2)]
    graph, inputs = sigloom.load(name), {"emg": sigloom.Signal(np.column_stack(chests), 1000, "uV")}
    in_memory = graph.run(inputs, chunk=20_000)
    request.getfixturevalue("no_room_in_memory")
    on_disk = graph.run(inputs, chunk=20_000)
    for output in ("clean", "envelope"):
        np.testing.assert_array_equal(on_disk[output].data, in_memory[output].data)
    np.testing.assert_array_equal(on_disk["beats"].times, in_memory["beats"].times)
    assert on_disk.warnings == in_memory.warnings
