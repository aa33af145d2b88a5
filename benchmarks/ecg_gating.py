"""The figures of docs/ecg_gating.md."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from common import best_seconds, data_folder, print_machine, print_table
from numpy.typing import NDArray
from scipy import signal

import sigloom

BEAT_LABELS = list("NLRBAaJSVrFejnE/fQ")
METRICS = ("kept", "residual_hum", "model_ringing", "power_at_beats", "waveform_error", "envelope_error")
Times = NDArray[np.float64]


def f1(found: Times, wanted: Times, within: float = 0.1) -> float:
    distance = np.abs(np.subtract.outer(wanted, found))
    hits = set(distance.argmin(axis=1)[distance.min(axis=1) <= within])
    return 2 * len(hits) / (len(found) + len(wanted))


def detector(data: Path) -> None:
    graph, rows = sigloom.load("ecg_gating/fig8"), []
    for name in ("100", "106", "119", "208", "119e06"):
        recording = sigloom.read(data / "ecg_annotated" / f"{name}.hea")
        labelled = recording.annotations.times[np.isin(recording.annotations.columns["label"], BEAT_LABELS)]
        first, second = (recording[channel].data for channel in recording.channels)
        highpassed = signal.sosfiltfilt(signal.butter(4, 20, "high", fs=360, output="sos"), first)
        found = [graph.run({"emg": sigloom.Signal(x, 360)})["beats"].times for x in (first, -first, highpassed, second)]
        rows.append([name, *(f"{f1(times, labelled):.4f}" for times in found)])
    print_table("Beat F1", ("Record", "First lead", "Inverted", "High-passed at 20 Hz", "Second lead"), rows)


def level_at_50_hz(ecg: Times, beats: Times, rate: float) -> float:
    """The mean beat's Fourier transform at 50 Hz over its peak, in ms. It sets how hard a notch rings."""
    offsets = np.arange(-round(0.1 * rate), round(0.1 * rate) + 1)
    wave = signal.detrend(ecg[np.round(beats * rate).astype(int)[:, None] + offsets].mean(axis=0))
    tapered = (wave - np.median(wave)) * signal.windows.tukey(len(wave))
    return float(1000 / rate * abs(tapered @ np.exp(-2j * np.pi * 50 * offsets / rate)) / np.abs(tapered).max())


def qrs_spectra(data: Path) -> None:
    times, made = np.arange(2000) / 2000 - 0.5, sigloom.load("parts/simulated_parasternal_emg").run()
    waves = ((-0.12, -0.022, 0.006), (1, 0, 0.008), (-0.25, 0.022, 0.006))
    textbook = sum(height * np.exp(-0.5 * ((times - centre) / sigma) ** 2) for height, centre, sigma in waves)
    levels = {
        "Textbook Gaussians": level_at_50_hz(np.asarray(textbook), np.array([0.5]), 2000),
        "Simulated": level_at_50_hz(made["truth.ecg"].data, made["truth.beats"].times[1:-1], 2000),
    }
    for name in ("100", "106", "119", "208"):
        recording = sigloom.read(data / "ecg_annotated" / f"{name}.hea")
        normal = recording.annotations.times[recording.annotations.columns["label"] == "N"][1:-1]
        for lead in recording.channels:
            levels[f"{name}, {lead}"] = level_at_50_hz(recording[lead].data, normal, 360)
    print_table("QRS at 50 Hz", ("Beat", "Level (ms)"), [(name, f"{level:.2f}") for name, level in levels.items()])


def ringing() -> None:
    graph = sigloom.load("ecg_gating/fig7").rewire({"chain": "emg", "clean": "notch"})
    tail = np.abs(graph.run({"emg": sigloom.Signal(signal.unit_impulse(20_000, 10), 2000)})["clean"].data[11:])
    print(f"\nThe notch's tail falls by 40 dB in {np.flatnonzero(tail > tail.max() / 100)[-1] / 2000:.2f} s")


def orderings(cases: Mapping[str, sigloom.Comparison]) -> None:
    rows = []
    for name, comparison in cases.items():
        means = comparison.metrics.groupby(["variant", "metric"], sort=False).value.mean().unstack(sort=False)
        for variant, values in means.iterrows():
            rows.append([name, variant, *(f"{values[key]:,.1f}" if key in values else "" for key in METRICS)])
    print_table("Orderings", ("Input", "Variant", *METRICS), rows)


def gates() -> None:
    names = ("kept", "waveform_error", "output_error")
    means = sigloom.compare("ecg_gating/gates").metrics.groupby(["variant", "metric"], sort=False).value.mean()
    rows = [[variant, *(f"{means[variant, name]:.1f}" for name in names)] for variant in means.index.unique("variant")]
    print_table("Gates", ("Variant", *names), rows)


def efforts(data: Path) -> None:
    fig12 = sigloom.load("ecg_gating/fig12")
    orders = {"RMS first": fig12, "RMS last": fig12.reorder(["processing.gate.reconstruct", "processing.gate.rms"])}
    for name, graph in orders.items():
        scores = []
        for seed in range(5):
            result = graph.rewire({"clean": "truth.drive"}).run(seed=seed)
            breaths, drive = result["breaths"].query("complete"), result["clean"]
            depths = [
                drive.data[(drive.times >= row.onset) & (drive.times < row.offset)].max()
                for row in breaths.itertuples()
            ]
            scores.append(np.corrcoef(breaths.effort, depths)[0, 1])
        print(f"\n{name}: effort correlates {np.mean(scores):.2f} with the simulated depth")
    emg, ventilator = (sigloom.read(data / "resp_emg" / f"resurf_dash_{name}.Poly5") for name in ("EMG", "Draeger"))
    breaths = fig12.run({"emg": emg["Bip2"], "flow": ventilator["F"]})["breaths"]
    counts = f"{len(breaths)} breaths, {breaths.complete.sum()} of them complete"
    print(f"\nReal: {counts}, with a median effort of {breaths.effort.median():.1f} µV")


def real_heart(record: Path) -> dict[str, sigloom.Signal]:
    """Two minutes of a real ECG with 1 mV R peaks, over the simulated EMG and hum."""
    made = sigloom.load("parts/simulated_parasternal_emg").drop("heart").run()
    recording = sigloom.read(record)
    ecg = signal.resample_poly(recording[recording.channels[0]].data[: 120 * 360], 50, 9, padtype="line")
    ecg *= 1000 / np.percentile(np.abs(ecg - np.median(ecg)), 99.5)
    return {"emg": sigloom.Signal(made["emg"].data + ecg, 2000, "µV"), "truth.emg": made["truth.emg"]}


def speed() -> None:
    emg = sigloom.load("parts/simulated_parasternal_emg").set({"duration": "10 min"}).run()["emg"]
    graph = sigloom.load("ecg_gating/fig3")
    print(f"\nfig3 on 10 min at 2 kHz: {best_seconds(lambda: graph.run({'emg': emg})):.2f} s")
    print_machine()


if __name__ == "__main__":
    data, experiment = data_folder(), "ecg_gating/orderings"
    detector(data)
    qrs_spectra(data)
    ringing()
    diaphragm = sigloom.read(data / "resp_emg" / "resurf_dash_EMG.Poly5")["Bip2"]
    cases = {
        "no hum": {"example.hum": "0 µV"},
        "hum at 0 dB": {},
        "hum at 10 dB": {"example.hum": "31.6 µV"},
        "hum at 20 dB": {"example.hum": "100 µV"},
        "threshold 3": {"gate.threshold": 3},
        "R peak at 20 dB": {"example.r_peak": "100 µV"},
    }
    orderings(
        {f"Simulated, {name}": sigloom.compare(experiment, set=settings) for name, settings in cases.items()}
        | {"Record 119 over simulated EMG": sigloom.compare(experiment, real_heart(data / "ecg_annotated" / "119.hea"))}
        | {"Real diaphragm EMG": sigloom.compare(experiment, {"emg": diaphragm})}
    )
    gates()
    efforts(data)
    speed()
