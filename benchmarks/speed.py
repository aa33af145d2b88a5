"""The figures of docs/speed.md: time beside the peers, scaling, memory and start-up. Run it on an idle machine."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial, reduce
from pathlib import Path

import numba
import numpy as np
import peers
from common import data_folder, print_machine, print_table
from scipy import signal

import sigloom
from sigloom import Signal

RATE, TAPS, STEP = 2000, 21, 0.001
FIG3, RECIPE = "ecg_gating/fig3", "recipes/respiratory_emg"
SIGLOOM = [sys.executable, "-m", "sigloom"]
FILTERS = """
inputs: {x: signal}
blocks:
  a: {use: highpass, cutoff: 20 Hz}
  b: {use: lowpass, cutoff: 450 Hz}
  c: {use: notch, freq: 50 Hz, width: 2 Hz}
  d: {use: notch, freq: 150 Hz, width: 2 Hz}
  e: {use: bandpass, low: 30 Hz, high: 300 Hz}
chain: {from: x, through: [a, b, c, d, e]}
outputs: {y: chain}
"""
RESURFEMG_SCRIPT = """
import sys
import numpy as np
from resurfemg.data_connector.converter_functions import load_file
from resurfemg.data_connector.data_classes import TimeSeries
channel = TimeSeries(load_file(sys.argv[1], verbose=False)[0][1], fs=2048)
channel.filter_emg(); channel.get_ecg_peaks(); channel.gating(); channel.envelope()
np.savetxt(sys.argv[2], np.c_[channel["clean"], channel["env"]], delimiter=",")
"""
Job = Callable[[], object]


def in_turn(ours: Job, theirs: Job, rounds: int = 5) -> tuple[float, float]:
    """The best wall time of each. They alternate, so that a slow spell of the machine hits both."""
    times = np.empty((rounds, 2))
    for row in times:
        for place, job in enumerate((ours, theirs)):
            start = time.perf_counter()
            job()
            row[place] = time.perf_counter() - start
    return times[:, 0].min(), times[:, 1].min()


def chest(minutes: int, seed: int = 0) -> Signal:
    return sigloom.load("parts/simulated_parasternal_emg").set({"duration": f"{minutes} min"}).run(seed=seed)["emg"]


@numba.njit
def lms_by_hand(primary: np.ndarray, reference: np.ndarray) -> np.ndarray:
    history, weights, error = np.append(np.zeros(TAPS - 1), reference), np.zeros(TAPS), primary.copy()
    for n in range(len(primary)):
        left = primary[n]
        for tap in range(TAPS):
            left -= weights[tap] * history[n + tap]
        for tap in range(TAPS):
            weights[tap] += STEP * left * history[n + tap]
        error[n] = left
    return error


def ecg_removal() -> Iterator[tuple[str, float, float]]:
    emg = chest(10)
    eight = Signal(np.column_stack([chest(10, seed).data for seed in range(8)]), RATE)

    def resurfemg(**options: int) -> None:
        peers.resurfemg(emg.data, RATE, **options).envelope()

    for name, rival, options in ((FIG3, "fastest gating", {"fill_method": 1}), (RECIPE, "defaults", {})):
        on_one, on_eight = (partial(sigloom.load(name).run, {"emg": each}) for each in (emg, eight))
        yield f"`{name}`, ReSurfEMG's {rival}", *in_turn(on_one, partial(resurfemg, **options))
        yield f"`{name}` on 8 channels, on 1", *in_turn(on_eight, on_one)


def feedback() -> Iterator[tuple[str, float, float]]:
    from padasip import filters, input_from_history

    reference, floor = np.random.default_rng(0).standard_normal((2, 2_000_000))
    primary = 0.5 * reference + 0.1 * floor
    graph = sigloom.load("parts/lms").set({"taps": TAPS, "step": STEP, "rule": "lms"})
    wired = partial(graph.run, {"primary": Signal(primary, RATE), "reference": Signal(reference, RATE)})
    np.testing.assert_allclose(wired()["clean"].data, lms_by_hand(primary, reference), atol=1e-9)
    yield "`parts/lms`, a hand-written numba loop", *in_turn(wired, lambda: lms_by_hand(primary, reference))
    lines = input_from_history(reference[:100_000], TAPS)
    ours, theirs = in_turn(wired, lambda: filters.FilterLMS(TAPS, mu=STEP).run(primary[: len(lines)], lines))
    yield "`parts/lms`, padasip (timed on a twentieth)", ours, theirs * len(primary) / len(lines)


def five_filters(scratch: Path) -> tuple[str, float, float]:
    (scratch / "filters.yaml").write_text(FILTERS)
    graph, emg = sigloom.load(scratch / "filters.yaml"), chest(10)
    designs = [
        signal.butter(4, *band, fs=RATE, output="sos") for band in ((20, "high"), (450, "low"), ([30, 300], "band"))
    ]
    designs += [signal.tf2sos(*signal.iirnotch(hum, hum / 2, RATE)) for hum in (50, 150)]
    by_scipy = partial(reduce, lambda samples, sections: signal.sosfilt(sections, samples), designs, emg.data)
    return "Five filters, the same five `sosfilt` calls", *in_turn(partial(graph.run, {"x": emg}), by_scipy)


def live() -> tuple[str, float, float]:
    stream, emg = sigloom.load(FIG3).stream(RATE), chest(3)
    start = time.perf_counter()
    for chunk in emg.data.reshape(-1, RATE // 50):
        stream.push(chunk)
    stream.close()
    return "`ecg_gating/fig3` in 20 ms pushes, real time", time.perf_counter() - start, emg.duration


def process(*words: object, **environment: object) -> tuple[float, float]:
    """Its seconds, and its peak memory in MB. A small parent starts it, since a child inherits its parent's peak."""
    parent = "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], check=True, capture_output=True); "
    parent += "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
    start, variables = time.perf_counter(), os.environ | {name: str(value) for name, value in environment.items()}
    printed = subprocess.check_output([sys.executable, "-c", parent, *map(str, words)], env=variables)
    return time.perf_counter() - start, int(printed) / 1000


def start_up(scratch: Path) -> Iterator[tuple[str, float, float]]:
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


def lengths(scratch: Path) -> None:
    rows, emg = [], chest(48)
    for repeats in (1, 10):
        sigloom.write(Signal(np.tile(emg.data, repeats), RATE, emg.unit), scratch / "night.edf")
        run = ("run", RECIPE, scratch / "night.edf", "--format", "edf", "--out", scratch / "night")
        seconds, megabytes = min(process(*SIGLOOM, *run) for _ in range(2))
        rows.append([f"{0.8 * repeats:g} h", f"{seconds:.1f}", f"{megabytes:.0f}"])
    print_table("`recipes/respiratory_emg` from EDF to EDF, at 2 kHz", ["Length", "s", "Peak MB"], rows)


if __name__ == "__main__":
    peers.require("resurfemg", "padasip")
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        races = [*ecg_removal(), *feedback(), five_filters(Path(folder)), live(), *start_up(Path(folder))]
        rows = [
            (name, f"{a:.3g}", f"{b:.3g}", f"{b / a:.3g}× as fast" if a < b else f"{a / b:.3g}× the time")
            for name, a, b in races
        ]
        print_table("Best of five, side by side", ["This, beside that", "This, s", "That, s", "Ratio"], rows)
        lengths(Path(folder))
