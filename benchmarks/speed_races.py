"""What the speed benchmarks share: the way two jobs are timed, and the EMG that they get."""

from __future__ import annotations

import time
from collections.abc import Callable

import numpy as np

import sigloom
from sigloom import Signal

RATE, FIG3, RECIPE = 2000, "ecg_gating/fig3", "recipes/respiratory_emg"
Job = Callable[[], object]
#: What is compared with what, and the seconds of each.
Race = tuple[str, float, float]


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


def grid(minutes: int, channels: int) -> Signal:
    """Electrodes over one chest: each has the same heart and muscle at a size of its own, and noise of its own."""
    emg, random = chest(minutes), np.random.default_rng(0)
    noise = 0.02 * emg.data.std() * random.standard_normal((len(emg), channels))
    return Signal(np.outer(emg.data, random.uniform(0.5, 1.5, channels)) + noise, RATE, emg.unit)
