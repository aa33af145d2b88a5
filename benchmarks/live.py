"""The figures of docs/live.md: python benchmarks/live.py

It takes about four minutes, and needs the extra `test`. LSL runs in a network namespace, so it needs Linux too.
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

import numpy as np
from common import data_folder, print_machine, print_table

import sigloom
from sigloom.experiments.live.timing.timeline import Timeline

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from helpers.live_graphs import recorded
from helpers.network import private_network
from helpers.replayed import replay_with_a_restart, scores
from helpers.senders import EPOCH, deliveries, played

RATE, SEEDS = 2000, range(10)
PASS_THROUGH = "inputs: {emg: signal}\nblocks: {same: {use: gain, in: emg, factor: 1}}\noutputs: {out: same}\n"


def simulated(jitter: float) -> list[object]:
    """Two senders, 100 ppm apart, for a minute."""
    false, errors = 0, []
    for seed in SEEDS:
        timeline = Timeline({"a": (RATE, 1), "b": (RATE, 1)}, [], EPOCH)
        streams = {
            name: deliveries(RATE, 0, 60, ppm=ppm, jitter=jitter, seed=seed + ppm)
            for name, ppm in (("a", 0), ("b", 100))
        }
        taken, told = played(timeline, streams, 60.2)
        false += timeline.lost + len(told)
        errors.append(np.nanmax(np.abs(taken["a"][5 * RATE : 59 * RATE] - taken["b"][5 * RATE : 59 * RATE])))
    shortest = next(count for count in (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000) if is_found(count, jitter))
    return [f"{1000 * jitter:g} ms", false, f"{1000 * shortest / RATE:g} ms", f"{1000 * max(errors):.1f} ms"]


def is_found(count: int, jitter: float) -> bool:
    for seed in SEEDS:
        timeline, span = Timeline({"a": (RATE, 1)}, [], EPOCH), (5.0001, 5.0001 + count / RATE)
        played(timeline, {"a": deliveries(RATE, 0, 7, jitter=jitter, lost=[span], seed=seed)}, 7.2)
        if abs(timeline.lost - count) > 0.2 * count:
            return False
    return True


def real_recording(folder: Path) -> None:
    with private_network(folder) as network:
        missed, found, record = replay_with_a_restart(network, data_folder(), "recipes/live_emg", 40, 40)
    print(f"\nThe kill was told after {missed:.2f} s, and the new sender was picked up after {found:.2f} s.")
    print(f"Greatest lag {1000 * record['live']['most_lag']:.0f} ms, mean load {record['live']['load']:.0%}.")
    _, counts = scores(folder / "live", data_folder())
    print_table("The real recording", ("", "True", "Found", "Invented"), ([name, *row] for name, row in counts.items()))


def sixteen_channels(folder: Path, graph: str) -> list[object]:
    noise = np.random.default_rng(0).normal(scale=20, size=(120 * RATE, 16)).astype(np.float32)
    sigloom.write(sigloom.Signal(noise, RATE, "uV"), folder / "noise.npz")
    (folder / "pass_through.yaml").write_text(PASS_THROUGH)
    with private_network(folder) as network:
        network.sigloom("replay", "noise.npz", "--name", "Amp", "--wait").wait_for("Amp")
        live = network.sigloom("live", graph, "--in", "emg=lsl:Amp:*", "--publish", "--out", "live")
        live.wait_until(lambda: live.printed.count(" lag ") >= 5)
        status = [line for line in live.printed.splitlines() if " lag " in line][-1]
    seconds = recorded(folder / "live", "input.emg").duration
    size = sum(file.stat().st_size for file in (folder / "live").iterdir())
    return [graph, status, f"{size / seconds * 3600 / 1e9:.1f} GB"]


if __name__ == "__main__":
    print_machine()
    headings = ("Mean jitter", "False gaps and warnings", "Shortest loss always found", "Most out of step")
    print_table("Simulated senders", headings, map(simulated, (0, 0.0001, 0.001, 0.005, 0.02)))
    with tempfile.TemporaryDirectory() as scratch:
        real_recording(Path(tempfile.mkdtemp(dir=scratch)))
        graphs = ("pass_through.yaml", "recipes/live_emg")
        rows = [sixteen_channels(Path(tempfile.mkdtemp(dir=scratch)), graph) for graph in graphs]
        print_table("16 channels at 2 kHz", ("Graph", "Status line", "Disk an hour"), rows)
