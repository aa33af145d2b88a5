"""The figures of docs/two_devices.md: python benchmarks/offsets.py DATA"""

from __future__ import annotations

import itertools
import time
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from common import data_folder, print_machine, print_table
from scipy.interpolate import CubicSpline

import sigloom
from sigloom import Signal

PATIENT = sigloom.load("parts/simulated_ventilated_patient")
MODES = ("support", "pressure", "volume", "none")
HEADINGS = ("Signals", "Trials", "Sure", "Unsure", "Refused", "Off by over 0.6 s", "Error, median (range)")
#: Two signals, and when the second truly starts. That is None if they are unrelated.
Trial = tuple[Signal, Signal, float | None]


def device(signal: Signal, start: float, seconds: float, drift: float = 0.0) -> Signal:
    """What a device would have recorded that starts at `start`, and whose clock is slow by `drift`."""
    places = round(start * signal.rate) + np.arange(round(seconds * signal.rate)) * (1 + drift)
    places = places[places <= len(signal) - 1]
    samples = CubicSpline(np.arange(len(signal)), signal.data)(places) if drift else signal.data[places.astype(int)]
    return Signal(samples, signal.rate, signal.unit, signal.channels)


def apart(first: Signal, second: Signal, offset: float, seconds: float) -> Trial:
    return device(first, max(0, -offset), seconds), device(second, max(0, offset), seconds), offset


def row(name: str, trials: Iterable[Trial]) -> list[object]:
    verdicts, errors = [], []
    for first, second, truth in trials:
        try:
            found = sigloom.find_offset(first, second)
        except sigloom.InputError:
            verdicts.append("refused")
            continue
        verdicts.append("sure" if found.is_sure else "unsure")
        errors.append(np.inf if truth is None else found.seconds - truth)
    near = [1000 * error for error in errors if abs(error) <= 0.6]
    spread = f"{np.median(near):.0f} ms ({min(near):.0f} to {max(near):.0f})" if near else ""
    return [name, len(verdicts), *map(verdicts.count, ("sure", "unsure", "refused")), len(errors) - len(near), spread]


def patient(seed: int, duration: str = "160 s", **settings: Any) -> sigloom.Result:
    return PATIENT.set({"duration": duration, **settings}).run(seed=seed)


def simulated_rows() -> Iterator[list[object]]:
    """The traces were tuned on other patients. The limits of a sure match were set on these."""
    random, patients = np.random.default_rng(0), []
    for seed, (mode, pace, unusual) in enumerate(itertools.product(MODES, (10, 18, 30), (0, 40)), 100):
        settings = {"patient.pace": f"{pace} /min", "patient.unusual": f"{unusual} %", "mode": mode}
        settings |= {"patient.resistance": random.uniform(6, 22), "muscle.level": f"{random.uniform(4, 20):.1f} µV"}
        patients.append((mode, pace, unusual, patient(seed, **settings)))
    for channel, unusual in itertools.product(("flow", "pressure", "oesophageal"), (0, 40)):
        chosen = [
            each for mode, _, share, each in patients if share == unusual and (mode, channel) != ("none", "pressure")
        ]
        trials = (
            apart(each["emg"], each[channel], round(way * random.uniform(0, 30), 2), 120)
            for each in chosen
            for way in (-1, 1)
        )
        yield row(f"EMG and {channel}, {unusual}% unusual breaths", trials)
    alike = [(one[3], other[3]) for one, other in itertools.permutations(patients, 2) if one[1] == other[1]]
    for seconds in (30, 120):
        trials = ((device(one["emg"], 0, seconds), device(other["flow"], 0, seconds), None) for one, other in alike)
        yield row(f"EMG and another patient's flow at the same pace, {seconds} s", trials)


def real_rows() -> Iterator[list[object]]:
    data, offsets = data_folder(), (-30, -21.3, -9.9, -2.2, 0, 1.1, 7.77, 15, 30)
    emg, ventilator = (sigloom.read(data / f"resp_emg/resurf_dash_{name}.Poly5") for name in ("EMG", "Draeger"))
    for channel in ventilator:
        trials = (
            apart(emg[muscle], ventilator[channel], offset, 85) for muscle in ("Bip2", "Bip3") for offset in offsets
        )
        yield row(f"EMG and the ventilator's {channel}", trials)
    yield row("Diaphragm and intercostal EMG", (apart(emg["Bip2"], emg["Bip3"], offset, 85) for offset in offsets))
    yield row("Diaphragm EMG and an ECG lead", (apart(emg["Bip2"], emg["Bip1"], offset, 85) for offset in offsets))
    records = [sigloom.read(data / f"ecg_annotated/{name}.hea") for name in (100, 106, 119, 208)]
    leads = [[record[name] for name in record] for record in records]
    yield row("Two ECG leads, 120 s", (apart(*both, offset, 120) for both in leads for offset in offsets))
    others = itertools.permutations(leads, 2)
    yield row(
        "Two people's ECGs",
        ((device(a[0], at, 120), device(b[0], at, 120), None) for a, b in others for at in (0, 600)),
    )
    lung = sigloom.read(data / "formats/resurf_testlung001_Draeger.Poly5")
    yield row("EMG and a test lung", ((emg[muscle], lung[channel], None) for muscle in emg for channel in lung))


def drift_rows() -> Iterator[list[object]]:
    record, long = sigloom.read(data_folder() / "ecg_annotated/100.hea"), patient(200, "61 min")
    cases = {
        "Two real ECG leads, 30 min": ([record[name] for name in record], 1800),
        "Simulated EMG and flow, 10 min": ([long["emg"], long["flow"]], 600),
        "Simulated EMG and flow, 1 h": ([long["emg"], long["flow"]], 3600),
    }
    for (name, ((first, second), seconds)), ppm in itertools.product(cases.items(), (0, 20, -100, 800)):
        signals = device(first, 0, seconds), device(second, 20, seconds, ppm * 1e-6)
        began = time.perf_counter()
        found = sigloom.find_offset(*signals)
        measured = f"{found.evidence['measured_drift_ppm']} ± {found.evidence['drift_error_ppm']}"
        ends = [1000 * (found.in_first(at) - 20 - (1 + ppm * 1e-6) * at) for at in (0, seconds - 20)]
        took = f"{time.perf_counter() - began:.1f} s"
        yield [
            name,
            ppm,
            measured,
            "yes" if found.drift else "no",
            f"{ends[0]:.0f}, {ends[1]:.0f} ms",
            found.is_sure,
            took,
        ]


if __name__ == "__main__":
    print_machine()
    print_table("Real recordings", HEADINGS, real_rows())
    print_table("Simulated patients", HEADINGS, simulated_rows())
    headings = ("Signals", "True ppm", "Measured", "Corrected", "Error at start, end", "Sure", "Time")
    print_table("Drift", headings, drift_rows())
