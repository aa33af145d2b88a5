"""The figures of docs/live_emg.md: the live recipe on the mixtures of respiratory_emg.py, and on a real recording.

Records 106 and 119 are there to report on: tune nothing on them.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import peers
from common import data_folder, print_machine, print_table
from mixtures import DEPTHS, RATE, Heart, Muscle, annotated, breathing
from respiratory_emg import errors, f1, sets

import sigloom
from sigloom import Signal

LIVE, OFFLINE = sigloom.load("recipes/live_emg"), sigloom.load("recipes/remove_ecg")
#: The seconds at the start that no score counts.
SETTLING = 10


def hum(length: int) -> np.ndarray:
    return 7 * np.sin(2 * np.pi * 50.03 * np.arange(length) / RATE)


def triggering(told: np.ndarray, spans: np.ndarray) -> tuple[float, float, float]:
    """The share of bursts that were told, the other onsets as a share of the bursts, and the median delay."""
    spans = spans[spans[:, 0] > SETTLING]
    told = told[(told >= spans[0, 0]) & (told <= spans[-1, 1])]
    delays = np.array([told[(told >= onset) & (told <= offset)].min(initial=np.inf) - onset for onset, offset in spans])
    found = delays[np.isfinite(delays)]
    return len(found) / len(spans), (len(told) - len(found)) / len(spans), np.median(found) if len(found) else np.nan


def scores(heart: Heart, muscle: Muscle, level: float) -> list[float]:
    truth, late = muscle.emg, slice(SETTLING * RATE, None)
    recorded = truth + level * heart.ecg[: len(truth)] + hum(len(truth))
    live, offline = (graph.run({"emg": Signal(recorded, RATE)}) for graph in (LIVE, OFFLINE))
    theirs = [errors(np.asarray(peer(recorded, RATE))[late], truth[late]) for peer in peers.CLEANERS.values()]
    return [
        *errors(live["clean"].data[late], truth[late]),
        *errors(offline["clean"].data[late], truth[late]),
        *np.min(theirs, axis=0),
        np.nan if heart.beats is None else f1(live["beats"].times, heart.beats[heart.beats < len(truth) / RATE], 0.1),
        *([np.nan] * 3 if muscle.bursts is None else triggering(live["onsets"].times, muscle.bursts[:, :2])),
    ]


def accuracy(folder: Path) -> None:
    rows = []
    for title, cases in sets(folder):
        # One of the three people's recordings is too short to settle.
        table = np.array([scores(*case) for case in cases if len(case[0].ecg) > 3 * SETTLING * RATE])
        means, ratios = np.exp(np.log(table[:, :6]).mean(axis=0)), table[:, :2] / table[:, 4:6]
        cells = [f"{means[k] / means[k + 4]:.2f} ({means[k + 2] / means[k + 4]:.2f})" for k in range(2)]
        cells += [f"{np.sum(ratios.max(axis=1) > 1)}, {ratios.max():.1f}", f"{table[:, 6].mean():.3f}"]
        cells += [
            f"{100 * table[:, 7].mean():.0f}, {100 * table[:, 8].mean():.0f}",
            f"{1000 * np.median(table[:, 9]):.0f}",
        ]
        rows.append([title.replace("Three", "Two"), len(table), *("–" if "nan" in cell else cell for cell in cells)])
    headings = ["Set", "Cases", "Waveform", "Envelope", "Lost, worst", "Beat F1", "Onsets told, false, %", "Delay, ms"]
    print_table("Errors over the best offline peer's (and the offline recipe's)", headings, rows)


def real_recording(folder: Path) -> None:
    emg, rows = sigloom.read(folder / "resp_emg" / "resurf_dash_EMG.Poly5"), []
    for channel in ("Bip2", "Bip3"):
        live = LIVE.run({"emg": emg[channel]})
        offline = sigloom.load("recipes/respiratory_emg").run({"emg": emg[channel], "ecg": emg["Bip1"]})
        breaths = offline["breaths"][["onset", "offset"]].to_numpy()
        # The offline onsets are no truth, and a trigger may come a little before them.
        told, false, delay = triggering(live["onsets"].times, breaths - [0.3, 0])
        ours, theirs = (each["clean"].data[SETTLING * 2048 :] for each in (live, offline))
        beats = f1(live["beats"].times, offline["beats"].times, 0.1)
        cells = [f"{beats:.3f}", f"{ours.std() / theirs.std():.2f}", f"{np.corrcoef(ours, theirs)[0, 1]:.2f}"]
        rows.append([channel, *cells, f"{100 * told:.0f}, {100 * false:.0f}", f"{1000 * (delay - 0.3):+.0f}"])
    headings = ["Channel", "Beat F1", "RMS ratio", "Correlation", "Onsets told, false, %", "Delay, ms"]
    print_table("The real recording, against the offline recipe", headings, rows)


def with_no_heart() -> None:
    rows = []
    for depth in DEPTHS:
        emg = breathing(depth, 120 * RATE, 0).emg
        results = (graph.run({"emg": Signal(emg, RATE)}) for graph in (LIVE, LIVE.drop("cancel")))
        rows.append([depth, *(f"{errors(each['clean'].data, emg)[0]:.0f}" for each in results)])
    print_table("Waveform error in %, of EMG with no heart in it", ["Muscle", "As it is", "Without `cancel`"], rows)
    rest = Signal(np.random.default_rng(0).standard_normal((300 * RATE, 12)), RATE)
    print(f"\nOnsets in an hour of white noise: {len(LIVE.drop('cancel').run({'emg': rest})['onsets'].times)}")


def upsets(ecg: np.ndarray, other_ecg: np.ndarray, emg: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """Recordings in which something happens, and is over at 60 s."""
    time, usual = np.arange(len(emg)) / RATE, emg + ecg + hum(len(emg))
    during, after = (time > 40) & (time < 60), time >= 60
    yield "The start", np.where(after, usual, np.nan)
    yield "A gap of 20 s", np.where(during, np.nan, usual)
    yield "A lead off for 20 s: flat at the rail", np.where(during, 5000, usual)
    noise = np.random.default_rng(0).normal(0, 300, len(emg))
    yield "A lead off for 20 s: hum and noise of 2 mV", np.where(during, 300 * hum(len(emg)) + noise, usual)
    yield "Another beat shape", emg + np.where(after, other_ecg, ecg) + hum(len(emg))
    yield "Beats a fifth as high", emg + np.where(after, 1, 5) * ecg + hum(len(emg))
    yield "Hum 30 times as high", usual + 29 * after * hum(len(emg))


def recovery(folder: Path) -> None:
    found: dict[str, list[list[float]]] = {}
    for seed, (name, start) in enumerate((name, start) for name in ("106", "119") for start in (120, 720, 1500)):
        ecg, other = (15 * annotated(folder, name, lead, start).ecg for lead in (0, 1))
        emg = breathing("middling", len(ecg), seed).emg
        for title, recorded in upsets(ecg, other, emg):
            result = LIVE.run({"emg": Signal(recorded, RATE)})
            error = ((result["clean"].data - emg) ** 2)[60 * RATE :] / emg.var()
            unlearned = np.flatnonzero(~result["learned"].data[60 * RATE : 80 * RATE])
            parts = [100 * np.mean(error[first * RATE : stop * RATE]) for first, stop in ((1, 3), (3, 10), (10, 50))]
            found.setdefault(title, []).append([*parts, unlearned.max(initial=0) / RATE])
    rows = [[title, *(f"{each:.0f}" for each in np.median(cases, axis=0))] for title, cases in found.items()]
    print_table("Waveform error in %, afterwards", ["After", "1 to 3 s", "3 to 10 s", "10 to 50 s", "Learned, s"], rows)


if __name__ == "__main__":
    peers.require("resurfemg", "neurokit2", "respmech")
    print_machine()
    real_recording(data_folder())
    with_no_heart()
    recovery(data_folder())
    accuracy(data_folder())
