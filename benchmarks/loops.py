"""The speed of feedback: a wired LMS filter beside a hand-written one."""

from __future__ import annotations

import os
import tempfile
import time
import timeit
from collections.abc import Callable

import numba
import numpy as np
from common import print_machine
from numpy.typing import NDArray

import sigloom

TAPS, STEP, LENGTH = 21, 0.001, 2_000_000


@numba.njit
def by_hand(primary: NDArray[np.float64], reference: NDArray[np.float64]) -> NDArray[np.float64]:
    history, weights, error = np.append(np.zeros(TAPS - 1), reference), np.zeros(TAPS), primary.copy()
    for n in range(len(primary)):
        left = primary[n]
        for tap in range(TAPS):
            left -= weights[tap] * history[n + tap]
        for tap in range(TAPS):
            weights[tap] += STEP * left * history[n + tap]
        error[n] = left
    return error


def cpu_seconds(job: Callable[[], object], runs: int) -> float:
    """The least of some runs. Unlike the clock, it doesn't count the waits on a busy machine."""
    return min(timeit.repeat(job, timer=time.process_time, repeat=runs, number=1))


if __name__ == "__main__":
    reference, floor = np.random.default_rng(0).standard_normal((2, LENGTH))
    primary = 0.5 * reference + 0.1 * floor
    graph = sigloom.load("parts/lms").set({"taps": TAPS, "step": STEP, "rule": "lms"})
    inputs = {"primary": sigloom.Signal(primary, 1000), "reference": sigloom.Signal(reference, 1000)}
    with tempfile.TemporaryDirectory() as os.environ["SIGLOOM_CACHE"]:
        first = cpu_seconds(lambda: graph.run(inputs), runs=1)
    difference = np.abs(graph.run(inputs)["clean"].data - by_hand(primary, reference)).max()
    wired, written = cpu_seconds(lambda: graph.run(inputs), 9), cpu_seconds(lambda: by_hand(primary, reference), 9)
    print(f"CPU time. First run, with compiling: {first:.1f} s")
    print(
        f"Wired {wired * 1000:.0f} ms, by hand {written * 1000:.0f} ms: {wired / written:.2f}×, within {difference:.0e}"
    )
    print_machine()
