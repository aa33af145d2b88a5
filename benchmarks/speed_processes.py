"""The figures of docs/speed.md that need processes of their own: start-up, first runs, memory and the last release."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from pathlib import Path

import numpy as np
from common import data_folder, print_table
from speed_races import FIG3, RATE, RECIPE, Race, chest, grid, in_turn

import sigloom
from sigloom import Signal

SIGLOOM = [sys.executable, "-m", "sigloom"]
RELEASE = "6a666592a1d3c0982606aa120145ca1ea1ba7ae1"
RESURFEMG_SCRIPT = """
import sys
import numpy as np
from resurfemg.data_connector.converter_functions import load_file
from resurfemg.data_connector.data_classes import TimeSeries
channel = TimeSeries(load_file(sys.argv[1], verbose=False)[0][1], fs=2048)
channel.filter_emg(); channel.get_ecg_peaks(); channel.gating(); channel.envelope()
np.savetxt(sys.argv[2], np.c_[channel["clean"], channel["env"]], delimiter=",")
"""
TIMING_SCRIPT = """
import sys, timeit
import numpy as np, sigloom
graph, emg = sigloom.load(sys.argv[1]), sigloom.Signal(np.load(sys.argv[2]), 2000, "uV")
print(min(timeit.repeat(lambda: graph.run({"emg": emg}), number=1, repeat=6)))
"""


def process(*words: object, **environment: object) -> tuple[float, float]:
    """Its seconds, and its peak memory in MB. A small parent starts it, since a child inherits its parent's peak."""
    parent = "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], check=True, capture_output=True); "
    parent += "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
    start, variables = time.perf_counter(), os.environ | {name: str(value) for name, value in environment.items()}
    printed = subprocess.check_output([sys.executable, "-c", parent, *map(str, words)], env=variables)
    return time.perf_counter() - start, int(printed) / 1000


def start_up(scratch: Path) -> Iterator[Race]:
    recording = data_folder() / "resp_emg" / "resurf_dash_EMG.Poly5"
    run = (*SIGLOOM, "run", RECIPE, recording, "--in", "emg=Bip2", "--out", scratch / "out")
    script = partial(process, sys.executable, "-c", RESURFEMG_SCRIPT, recording, scratch / "theirs.csv")
    bare = partial(process, *run, "--plots", "none")
    yield "The real 84 s recording to CSV, a ReSurfEMG script that does the same", *in_turn(bare, script)
    yield "The same with our two plots, that script with none", *in_turn(partial(process, *run), script)
    help_, scipy = partial(process, *SIGLOOM, "--help"), partial(process, sys.executable, "-c", "import scipy.signal")
    yield "`sigloom --help`, `import scipy.signal`", *in_turn(help_, scipy)
    yield (
        "That recording on a first run, on a later one",
        process(*run, SIGLOOM_CACHE=scratch / "cold")[0],
        process(*run)[0],
    )


def long_loop(scratch: Path) -> Race:
    """A summer and 99 blocks of four kinds, in one ring."""
    kinds = ["gain, factor: 0.99", "lowpass, cutoff: 400 Hz", "clip, low: -1000, high: 1000", "delay, by: 2 samples"]
    blocks = ["b0: {use: summer, in: [x, b99]}"]
    blocks += [f"b{n}: {{use: {kinds[n % 4]}, in: b{n - 1}}}" for n in range(1, 100)]
    graph = scratch / "loop.yaml"
    graph.write_text("inputs: {x: signal}\noutputs: {y: b0}\nblocks:\n" + "".join(f"  {line}\n" for line in blocks))
    sigloom.write(chest(1), scratch / "minute.edf")
    run = (*SIGLOOM, "run", graph, scratch / "minute.edf", "--plots", "none", "--out", scratch / "loop")
    first, later = (process(*run, SIGLOOM_CACHE=scratch / "loop cache")[0] for _ in range(2))
    return "A loop of 100 blocks on a first run, on a later one", first, later


def beside_release(scratch: Path) -> Iterator[Race]:
    checkout, folder = Path(__file__).resolve().parents[1], scratch / "release"
    install = ["install", "--quiet", "--no-deps", "--target", str(folder), f"git+{checkout.as_uri()}@{RELEASE}"]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    np.save(scratch / "emg.npy", chest(10).data)
    for name in (FIG3, RECIPE):
        words = [sys.executable, "-c", TIMING_SCRIPT, name, str(scratch / "emg.npy")]
        released = os.environ | {"PYTHONPATH": str(folder), "SIGLOOM_CACHE": str(scratch / "release cache")}
        now, then = (float(subprocess.check_output(words, env=each, cwd=scratch)) for each in (os.environ, released))
        yield f"`{name}`, the same at commit {RELEASE[:7]}", now, then


def lengths(scratch: Path) -> None:
    rows = []
    for channels, minutes, repeats in ((1, 48, 1), (1, 48, 10), (64, 5, 1), (64, 5, 6)):
        emg = grid(minutes, channels)
        sigloom.write(Signal(np.tile(emg.data, (repeats, 1)), RATE, emg.unit), scratch / "night.edf")
        run = ("run", RECIPE, scratch / "night.edf", "--in", "emg=*", "--format", "edf", "--out", scratch / "night")
        shutil.rmtree(scratch / "night", ignore_errors=True)
        with ThreadPoolExecutor(1) as pool:
            used, job = [shutil.disk_usage(scratch).used], pool.submit(process, *SIGLOOM, *run, TMPDIR=scratch)
            while wait([job], timeout=0.2).not_done:
                used.append(shutil.disk_usage(scratch).used)
        (seconds, megabytes), gigabytes = job.result(), (max(used) - used[0]) / 1e9
        rows.append([channels, minutes * repeats, f"{seconds:.1f}", f"{megabytes:.0f}", f"{gigabytes:.1f}"])
    headings = ["Channels", "Minutes", "s", "Peak MB", "Peak disk, GB"]
    print_table("`recipes/respiratory_emg` from EDF to EDF, at 2 kHz", headings, rows)
