"""The live figures in docs/motion_artifact.md: recipes/live_motion beside the offline recipe.

The live recipe was tuned on the first 8 min of the records, and the mixtures here come from after 10 min.
"""

from __future__ import annotations

import time
from functools import partial

import numpy as np
from common import print_machine, print_table
from motion_artifact import PRESS_RATE, SETTLING, Mixture, cleaned, decibels, press_recording, print_presses

import sigloom

LIVE, OFFLINE = sigloom.load("recipes/live_motion"), sigloom.load("recipes/remove_motion")
SIMULATION = sigloom.load("parts/simulated_moving_ecg")
SEEDS = 5


def mixtures() -> None:
    changes: dict[str, dict] = {
        "None": {},
        **{f"{rate} Hz": {"rate": rate} for rate in (125, 1000)},
        **{f"Artifact at {level} dB": {"artifact_db": level} for level in (18, -6)},
        "Motion for 4 s in every 20": {"moving_share": 0.2},
        "Reference 40 ms late": {"late": 0.04},
        "Unrelated motion in the reference, at 50 %": {"unrelated": 0.5},
        "ECG in the reference, at 20 %": {"pulse": 0.2},
        "A flip every second": {"flip_every": 1},
    }
    rows = [(name, *Mixture(**change).row(partial(cleaned, LIVE))) for name, change in changes.items()]
    for wait in ("200 ms", "100 ms", "0 s"):
        rows.append((f"look_ahead of {wait}", *Mixture().row(partial(cleaned, LIVE.set({"look_ahead": wait})))))
    headings = ["Change", "Gain, flipping", "Gain, steady", "SNR of a clean ECG"]
    print_table("Real ECG and noise, live, in dB: median (worst) of 8", headings, rows)


def simulated() -> None:
    changes: dict[str, tuple[dict[str, object], int]] = {
        "None": ({}, 1),
        "A steady sign": ({"flips": False}, 1),
        **{rate: ({"rate": rate}, 1) for rate in ("128 Hz", "1 kHz")},
        **{f"Artifact of {level}": ({"artifact": level}, 1) for level in ("0.1 mV", "3 mV")},
        "Heart at 150 /min": ({"heart_rate": "150 /min"}, 1),
        "Reference at 45 Hz": ({}, 8),
    }
    rows = []
    for name, (settings, every) in changes.items():
        gains = []
        for seed in range(SEEDS):
            made = SIMULATION.set(settings).run(seed=seed)
            ecg, artifact, scored = made["ecg"], made["truth.artifact"].data, made["ecg"].times > SETTLING
            inputs = {"ecg": ecg, "reference": sigloom.Signal(made["reference"].data[::every], ecg.rate / every)}
            errors = [graph.run(inputs)["artifact"].data - artifact for graph in (LIVE, OFFLINE)]
            gains.append([decibels(artifact[scored].var(), np.nanvar(error[scored])) for error in errors])
        rows.append((name, *(f"{gain:.1f}" for gain in np.mean(gains, axis=0))))
    print_table(f"Simulated SNR gain in dB, means of {SEEDS} seeds", ["Change", "Live", "Offline"], rows)


def presses() -> None:
    ecg, _, strain = press_recording()
    print_presses(
        {"Live": cleaned(LIVE, ecg, strain, PRESS_RATE), "Offline": cleaned(OFFLINE, ecg, strain, PRESS_RATE)}
    )


def recovery() -> None:
    faults = {
        "ECG: 1,000 times its RMS for 30 ms": ("ecg", 0.03, lambda x: x + 1000 * x.std()),
        "ECG: missing for 10 s": ("ecg", 10, lambda x: np.nan),
        "ECG: at the rail for 30 s": ("ecg", 30, lambda x: 300),
        "Reference: 30 times its RMS for 1 s": ("reference", 1, lambda x: x + 30 * x.std()),
        "Reference: missing for 30 s": ("reference", 30, lambda x: np.nan),
        "Reference: at the rail for 5 s": ("reference", 5, lambda x: 1e7),
        "Reference: at the rail for 30 s": ("reference", 30, lambda x: 1e7),
        "Reference: a step of 3 times": ("reference", np.inf, lambda x: x + 3 * x.std()),
        "Reference: a step of 100 times": ("reference", np.inf, lambda x: x + 100 * x.std()),
    }
    rows = []
    for name, (port, seconds, spoiled) in faults.items():
        waits = []
        for seed in range(SEEDS):
            made = SIMULATION.run(seed=seed)
            inputs, since = {each: made[each] for each in ("ecg", "reference")}, made["ecg"].times - 30
            usual = LIVE.run(inputs)["artifact"].data
            samples = np.where((since >= 0) & (since < seconds), spoiled(made[port].data), made[port].data)
            change = LIVE.run(inputs | {port: sigloom.Signal(samples, made[port].rate)})["artifact"].data - usual
            is_off = ~(np.mean(change.reshape(-1, int(made[port].rate)) ** 2, axis=1) < usual.var() / 10)
            waits.append(np.flatnonzero(is_off).max(initial=0) + 1 - 30 - np.nan_to_num(seconds, posinf=0))
        rows.append((name, f"{max(0, *waits):.0f}"))
    print_table(
        f"Seconds until the fault's effect stays 10 dB under the artifact, worst of {SEEDS}", ["Fault", "s"], rows
    )


def load() -> None:
    made, step = SIMULATION.set({"rate": "500 Hz", "duration": "60 s"}).run(), 10
    LIVE.run({port: made[port] for port in ("ecg", "reference")})
    stream, start = LIVE.stream(500), time.process_time()
    for first in range(0, len(made["ecg"].data), step):
        stream.push({port: made[port].data[first : first + step] for port in ("ecg", "reference")})
    print(f"\nOne lead at 500 Hz in 20 ms pushes takes {100 * (time.process_time() - start) / 60:.1f} % of a core.")


if __name__ == "__main__":
    print_machine()
    simulated()
    presses()
    recovery()
    load()
    mixtures()
