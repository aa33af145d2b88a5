"""The cost of a push, the slowest push, and memory over 8 simulated hours, for docs/streams.md.

Run as `python benchmarks/streams.py [GRAPH]`. The graph is recipes/live_emg unless another is named. Its main input
gets 16 channels of simulated EMG with a heart, at 2 kHz. Times are the process's CPU time.
"""

from __future__ import annotations

import gc
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from itertools import cycle, islice
from pathlib import Path

import numpy as np
import psutil
from common import print_machine, print_table

import sigloom
from sigloom.authoring import Block, register

RATE, CHANNELS, PUSH = 2000, 16, 40
#: The pushes of the memory run are longer, and have fewer channels, so that it ends in minutes.
LONG_PUSH, FEW_CHANNELS = 2 * RATE, 2


@register("pass_on")
class PassOn(Block):
    """Gives its input back, so that a graph of these costs only what the engine does."""

    per_channel = False

    def start(self, context):
        return Passing()


class Passing:
    def process(self, signal):
        return signal

    def finish(self):
        return None


def idle_graph(folder: Path) -> sigloom.Graph:
    """Eight blocks in a row that do nothing, with five outputs."""
    blocks = ", ".join(f"b{n + 1}: {{use: pass_on, in: b{n}}}" for n in range(8))
    outputs = ", ".join(f"y{n}: b{n}" for n in range(4, 9))
    (folder / "idle.yaml").write_text(f"{{inputs: {{b0: signal}}, blocks: {{{blocks}}}, outputs: {{{outputs}}}}}")
    return sigloom.load(folder / "idle.yaml")


def chest() -> np.ndarray:
    """Two minutes in µV. Each channel is one simulated lead at its own size, with its own noise."""
    lead = next(iter(sigloom.load("parts/simulated_parasternal_emg").run().values())).data[: 120 * RATE, None]
    return lead * np.linspace(0.5, 1.5, CHANNELS) + np.random.default_rng(0).standard_normal((len(lead), CHANNELS))


def pushes(data: np.ndarray, length: int) -> Iterator[np.ndarray]:
    return cycle(np.split(data, len(data) // length))


def opened(graph: sigloom.Graph, channels: int = CHANNELS) -> sigloom.Stream:
    return graph.stream(RATE, unit="uV", channels=channels)


def timed(graph: sigloom.Graph, data: np.ndarray) -> list[str]:
    """With one channel off for 5 s, and then all for 1 s."""
    data = data.copy()
    data[60 * RATE : 65 * RATE, -1] = data[90 * RATE : 91 * RATE] = np.nan
    start = time.process_time()
    stream, seconds = opened(graph), []
    opening = time.process_time() - start
    for piece in np.split(data, len(data) // PUSH):
        start = time.process_time()
        stream.push(piece)
        seconds.append(time.process_time() - start)
    after_gaps = max(seconds[60 * RATE // PUSH : 95 * RATE // PUSH])
    milliseconds = [f"{1000 * each:.2f}" for each in (np.mean(seconds), seconds[0], after_gaps, max(seconds))]
    return [f"{opening:.1f}", f"{np.mean(seconds) * RATE / PUSH:.1%}", *milliseconds]


def timed_afresh(name: str, folder: Path) -> list[str]:
    """In a new process, whose cache holds only what the calls before this one left there."""
    environment = os.environ | {"SIGLOOM_CACHE": str(folder / "cache")}
    command = [sys.executable, __file__, name, str(folder / "chest.npy")]
    return subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE, text=True).stdout.split()


def settings(graph: sigloom.Graph, data: np.ndarray) -> Iterator[list[str]]:
    """Raises each of the graph's numbers by a tenth, a minute into the stream."""
    stream = opened(graph)
    for piece in islice(pushes(data, PUSH), 60 * RATE // PUSH):
        stream.push(piece)
    for name, value in graph.params.items():
        if number := re.match(r"[\d.]+", str(value)):
            start = time.process_time()
            stream.set({name: f"{1.1 * float(number[0]):g}{str(value)[number.end() :]}"})
            yield [name, f"{1000 * (time.process_time() - start):.0f}"]


def memory(graph: sigloom.Graph, data: np.ndarray) -> Iterator[list[object]]:
    """One channel has a gap in every push, so there is a warning in every push too."""
    data = data[:, :FEW_CHANNELS].copy()
    data[::LONG_PUSH, -1] = np.nan
    stream, pieces, done = opened(graph, FEW_CHANNELS), pushes(data, LONG_PUSH), 0
    for minutes in (10, 60, 240, 480):
        for piece in islice(pieces, (minutes - done) * 60 * RATE // LONG_PUSH):
            stream.push(piece)
        done = minutes
        gc.collect()
        yield [minutes, f"{psutil.Process().memory_info().rss / 2**20:.1f}", f"{sys.getallocatedblocks():,}"]


def main(name: str = "recipes/live_emg", samples: str = "") -> None:
    if samples:
        print(*timed(sigloom.load(name), np.load(samples)))
        return
    print_machine()
    data = chest()
    with tempfile.TemporaryDirectory() as scratch:
        np.save(Path(scratch, "chest.npy"), data)
        rows = [[f"{name}, {cache} cache", *timed_afresh(name, Path(scratch))] for cache in ("cold", "warm")]
        rows.append(["8 idle blocks", *timed(idle_graph(Path(scratch)), data)])
    headings = ["Graph", "Opening s", "Of one core", "Mean ms", "First ms", "Slowest near gaps ms", "Slowest ms"]
    print_table(f"{CHANNELS} channels at {RATE} Hz, in pushes of {1000 * PUSH // RATE} ms", headings, rows)
    print_table("The time that `set` takes", ["Parameter", "ms"], settings(sigloom.load(name), data))
    print_table(
        f"Memory, with {FEW_CHANNELS} channels",
        ["Simulated minutes", "Resident MiB", "Python's allocations"],
        memory(sigloom.load(name), data),
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
