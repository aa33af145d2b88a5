"""The figures of docs/respiratory_emg.md: real ECGs mixed with known EMG, cleaned by sigloom and by its peers."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import peers
from common import data_folder, print_machine, print_table
from scipy import ndimage, signal

import sigloom
from sigloom import Signal

RATE, SECONDS, RATIOS = 2000, 120, (0, 10, 20)
RECORDS = ("100", "106", "119", "208")
BEAT_LABELS = list("NLRBAaJSVrFejnE/fQ")
RECIPE, MIX = sigloom.load("recipes/respiratory_emg"), sigloom.load("recipes/mix_ecg")
CHEST = sigloom.load("parts/simulated_parasternal_emg")


class Case(NamedTuple):
    emg: Signal
    ecg: Signal
    #: In seconds, where they are known.
    beats: np.ndarray | None = None
    breaths: np.ndarray | None = None


def lowpass(values: np.ndarray, rate: float, cutoff: float) -> np.ndarray:
    return signal.sosfiltfilt(signal.butter(4, cutoff, fs=rate, output="sos"), values)


def quietened(ecg: Signal, beats: np.ndarray) -> Signal:
    """Less the muscle noise between its QRS complexes, which no method could tell from the EMG."""
    rate, near = float(ecg.rate), np.zeros(len(ecg))
    near[(beats * rate).astype(int)] = 1
    near = ndimage.gaussian_filter1d(ndimage.maximum_filter1d(near, round(0.16 * rate)), 0.006 * rate)
    humless = sigloom.load("recipes/remove_ecg").probe("hum").run({"emg": ecg})["hum"].data
    return Signal(near * humless + (1 - near) * lowpass(humless, rate, 25), ecg.rate)


def annotated(folder: Path, name: str, lead: int, start: int) -> tuple[Signal, np.ndarray]:
    record = sigloom.read(folder / "ecg_annotated" / f"{name}.hea")
    whole, notes = record[record.channels[lead]], record.annotations
    beats = notes.times[np.isin(notes.columns["label"], BEAT_LABELS)] - start
    beats, rate = beats[(beats >= 0) & (beats < SECONDS)], int(whole.rate)
    return quietened(Signal(whole.data[start * rate : (start + SECONDS) * rate], rate), beats), beats


def breathing(seed: int, seconds: float = SECONDS) -> tuple[Signal, np.ndarray]:
    chest = CHEST.set({"duration": f"{seconds:.1f} s"}).run(seed=seed)
    drive = chest["truth.drive"]
    return chest["truth.emg"], drive.times[signal.find_peaks(np.r_[drive.data, 0], height=0.3)[0]]


def sets(folder: Path) -> Iterator[tuple[str, list[Case]]]:
    for title, lead, starts in (("First leads", 0, (120, 720, 1500)), ("Second leads", 1, (420, 1080))):
        cases = []
        for seed, (name, start) in enumerate(product(RECORDS, starts)):
            (emg, breaths), (ecg, beats) = breathing(seed), annotated(folder, name, lead, start)
            cases.append(Case(emg, ecg, beats, breaths))
        yield title, cases
    ptb, plux = (sigloom.read(folder / "ecg_highrate" / name) for name in ("s0010_re.hea", "plux_ecg_4000_Hz.h5"))
    for title, leads in (("1 kHz ECG", [ptb[name] for name in ("ii", "v2", "v5")]), ("4 kHz ECG", [plux["channel_1"]])):
        cases = []
        for seed, ecg in enumerate(leads):
            beats = RECIPE.run({"emg": ecg})["beats"].times
            emg, breaths = breathing(seed, ecg.duration - 0.1)
            cases.append(Case(emg, quietened(ecg, beats), None, breaths))
        yield title, cases
    limbs = [sigloom.read(path) for path in sorted((folder / "limb_emg").glob("*.h5"))]
    limbs = [limb[limb.channels[0]].data[: SECONDS * 1000] for limb in limbs]
    # ReSurfEMG's default filter refuses their 1 kHz.
    limbs = [Signal(signal.resample_poly(limb - limb.mean(), RATE, 1000), RATE) for limb in limbs]
    pairs = [(limb, *annotated(folder, name, 0, 960)) for limb, name in product(limbs, RECORDS)]
    yield "Real limb EMG", [Case(emg, ecg, beats[beats < emg.duration]) for emg, ecg, beats in pairs]


def errors(found: np.ndarray, wanted: np.ndarray, rate: int) -> tuple[float, float]:
    """Of the waveform's energy and of the 250 ms RMS envelope, in per cent, without a second at each end."""
    ours, true = (np.sqrt(np.abs(ndimage.uniform_filter1d(x**2, rate // 4)))[rate:-rate] for x in (found, wanted))
    waveform = np.sum((found - wanted)[rate:-rate] ** 2) / np.sum(wanted[rate:-rate] ** 2)
    return 100 * waveform, 100 * np.linalg.norm(ours - true) / np.linalg.norm(true)


def f1(found: np.ndarray, wanted: np.ndarray | None, within: float) -> float:
    if wanted is None:
        return np.nan
    hits = {np.abs(found - time).argmin() for time in wanted if np.abs(found - time).min(initial=9) <= within}
    return 2 * len(hits) / (len(found) + len(wanted))


def scores(case: Case, ratio: int) -> list[float]:
    """Our two errors, the best peer's for each, and F1 for beats and breaths."""
    mixture = MIX.set({"ratio": f"{ratio} dB"}).run({"emg": case.emg, "ecg": case.ecg})
    truth, rate = mixture["true_emg"].data, int(case.emg.rate)
    hum = np.sqrt(2) * truth.std() * np.sin(2 * np.pi * 50.03 * mixture["mixed"].times)
    recorded = mixture["mixed"].data + hum
    result = RECIPE.run({"emg": Signal(recorded, rate)})
    theirs = np.min(
        [errors(np.asarray(clean(recorded, rate)), truth, rate) for clean in peers.CLEANERS.values()], axis=0
    )
    found = f1(result["beats"].times, case.beats, 0.1), f1(result["breaths"]["peak"].to_numpy(), case.breaths, 0.7)
    return [*errors(result["clean"].data, truth, rate), *theirs, *found]


def accuracy(folder: Path) -> None:
    rows = []
    for title, cases in sets(folder):
        table = np.array([scores(case, ratio) for case in cases for ratio in RATIOS])
        means, ratios = np.exp(np.log(table[:, :4]).mean(axis=0)), table[:, :2] / table[:, 2:4]
        cells = [f"{means[k]:.1f} ({means[k + 2]:.0f}), {means[k] / means[k + 2]:.2f}" for k in range(2)]
        found = [f"{mean:.3f}".replace("nan", "–") for mean in table[:, 4:].mean(axis=0)]
        rows.append([title, len(table), *cells, f"{np.sum(ratios.max(axis=1) > 1)}, {ratios.max():.2f}", *found])
    headings = ["Set", "Cases", "Waveform error, %", "Envelope error, %", "Lost, worst ratio", "Beat F1", "Breath F1"]
    print_table("Ours (the best peer's), and their ratio", headings, rows)


def real_recording(folder: Path) -> None:
    emg, rows = sigloom.read(folder / "resp_emg" / "resurf_dash_EMG.Poly5"), []
    lead = RECIPE.run({"emg": emg["Bip1"]})["beats"].times
    for channel in ("Bip2", "Bip3"):
        result = RECIPE.run({"emg": emg[channel]})
        left = sigloom.compare("recipes/remove_ecg", {"emg": emg[channel]}).metrics["value"][0]
        breaths = f"{len(result['breaths'])}, {result['breaths']['good'].sum()}"
        rows.append([channel, f"{f1(result['beats'].times, lead, 0.1):.3f}", f"{left:+.1f}", breaths])
    print_table("The real recording", ["Channel", "Beat F1", "Power at the beats, dB", "Breaths, good"], rows)


if __name__ == "__main__":
    peers.require("resurfemg", "neurokit2", "respmech")
    print_machine()
    real_recording(data_folder())
    accuracy(data_folder())
