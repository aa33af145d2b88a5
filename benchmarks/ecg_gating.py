"""The figures of docs/ecg_gating.md."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from common import best_seconds, data_folder, print_machine, print_table
from numpy.typing import NDArray
from scipy import signal

import sigloom

BEAT_LABELS = list("NLRBAaJSVrFejnE/fQ")
METRICS = ("kept", "residual_hum", "model_ringing", "power_at_beats", "waveform_error", "envelope_error")
ORDERS = {"fig5": {}, "fig7": {"order": ["notch", "subtract", "gate"]}}
Times = NDArray[np.float64]
Inputs = dict[str, sigloom.Signal] | None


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


def cutoffs(diaphragm: sigloom.Signal) -> None:
    """Samples kept in the patent's order and with the notch first, across the high-pass that we add."""
    fig3, rows = sigloom.load("ecg_gating/fig3"), []
    graphs = {"None": fig3.drop("highpass"), "None, no offset": fig3.drop("highpass").set({"example.offset": "0 mV"})}
    graphs |= {f"{hz} Hz": fig3.set({"highpass.cutoff": f"{hz} Hz"}) for hz in (1, 5, 10, 15, 20, 25)}
    for name, graph in graphs.items():
        options = {"variants": ORDERS, "sweep": {"gate.threshold": [1.5, 2, 3]}}
        made = sigloom.compare(graph, **options, metrics=["kept", "waveform_error"], seeds=5).metrics
        real = sigloom.compare(graph, {"emg": diaphragm}, **options, metrics=["kept"]).metrics
        cells = [(made, "kept", 1.5), (made, "kept", 2), (made, "kept", 3), (made, "waveform_error", 2)]
        rows.append([name, *(both_orders(*cell) for cell in (*cells, (real, "kept", 1.5), (real, "kept", 2)))])
    headings = ("Kept, threshold 1.5", "2", "3", "Error, 2", "Recording, kept, 1.5", "2")
    print_table("S, N, G / N, S, G across the high-pass", ("High-pass", *headings), rows)


def both_orders(metrics: pd.DataFrame, metric: str, threshold: float) -> str:
    chosen = metrics[(metrics.metric == metric) & (metrics["gate.threshold"].astype(float) == threshold)]
    return " / ".join(f"{chosen[chosen.variant == order].value.mean():,.1f}" for order in ORDERS)


def account(graph: sigloom.Graph, inputs: Inputs, seed: int) -> list[float]:
    """Fig. 5 against Fig. 7, in %: beats with P gated and with T gated, then kept in section 64, and kept in all.

    The last pair is kept in all if Fig. 7 has the threshold of Fig. 5, as it would with a fixed one.
    """
    graph = graph.probe(["gate.level", "gate.compare.limit"])
    results = [each.run(inputs, seed=seed) for each in (graph, graph.reorder(ORDERS["fig7"]["order"]))]

    def kept_around(result: sigloom.Result, start: float, stop: float) -> NDArray[np.bool_]:
        offsets = np.arange(*np.round(np.array([start, stop]) * float(result["kept"].rate)).astype(int))
        return np.asarray(result["kept"].data[result["beats"].indices[1:-1, None] + offsets])

    gated = [1 - kept_around(results[0], *wave).all(axis=1).mean() for wave in ((-0.22, -0.12), (0.2, 0.35))]
    section = [kept_around(result, 0.08, 0.2).mean() for result in results]
    kept = [result["kept"].data.mean() for result in results]
    alike = [np.mean(result["gate.level"].data <= results[0]["gate.compare.limit"].data) for result in results]
    return [100 * share for share in (*gated, *section, *kept, *alike)]


def conditions(data: Path, diaphragm: sigloom.Signal) -> None:
    fig5, rows = sigloom.load("ecg_gating/fig5"), []
    changes = [
        {},
        *({"gate.threshold": value} for value in (1.25, 2, 3)),
        *({"highpass.cutoff": value} for value in ("1 Hz", "10 Hz", "15 Hz", "30 Hz")),
        {"highpass.order": 4},
        {"highpass.order": 2, "highpass.phase": "causal"},
        *({"subtract.cycles": value} for value in (30, 60)),
        *({"notch.width": value} for value in ("0.5 Hz", "5 Hz")),
        {"notch.phase": "zero"},
        {"mains": "60 Hz"},
        {"example.emg": "50 µV"},
        {"example.hum": "60 µV"},
        {"example.r_peak": "100 µV"},
        {"example.heart_rate": "100 /min"},
        {"example.rate": "500 Hz"},
    ]
    cases: dict[str, tuple[sigloom.Graph, Inputs]] = {str(change): (fig5.set(change), None) for change in changes}
    for name in ("100", "106", "119", "208"):
        mixed = real_heart(data / "ecg_annotated" / f"{name}.hea", {"emg": "6 µV", "hum": "6 µV"})
        cases[f"Record {name}"] = fig5, {"emg": mixed["emg"]}
    cases["Recorded diaphragm EMG"] = fig5, {"emg": diaphragm}
    for name, (graph, inputs) in cases.items():
        means = np.mean([account(graph, inputs, seed) for seed in range(1 if inputs else 5)], axis=0)
        rows.append([name, *("{:.0f} / {:.0f}".format(*pair) for pair in means.reshape(4, 2))])
    headings = ("Change from fig5", "P / T gated", "Section 64 kept", "All kept", "All kept, at one threshold")
    print_table("The patent's account", headings, rows)


def fits() -> None:
    """What each wave's setting of claim 10 changes, where the model has P and T waves."""
    gate = {"use": "ecg_gating/gate_on_fit", "in": {"model": "subtract.model", "beats": "subtract.beats"}}
    settings: dict[str, dict[str, float]] = {"default": {}, "none fits": {"p": 0, "qrs": 0, "t": 0}}
    settings |= {f"{wave}={value}": {wave: value} for wave in ("p", "qrs", "t") for value in (0, 100)}
    graph = sigloom.load("ecg_gating/fig3").edit(replace={"gate": gate})
    graph = graph.set({"highpass.order": 1, "highpass.cutoff": "10 Hz", "example.ectopic": "5 %"})
    variants = {name: {"set": {f"gate.{key}": to for key, to in each.items()}} for name, each in settings.items()}
    table = sigloom.compare(graph, variants=variants, metrics=["kept", "waveform_error"], seeds=5).metrics
    means = table.groupby(["variant", "metric"]).value.mean()
    rows = [[name, f"{means[name, 'kept']:.1f}", f"{means[name, 'waveform_error']:.1f}"] for name in settings]
    print_table("Claim 10", ("Setting", "kept", "waveform_error"), rows)


def drive(data: Path) -> None:
    graph, rows = sigloom.load("ecg_gating/respiratory_drive"), []
    days = [{}, {"emg": "3 µV"}, {"emg": "50 µV"}, {"hum": "100 µV"}, {"r_peak": "3 mV"}]
    for day in (*days, {"heart_rate": "110 /min"}, {"ectopic": "5 %"}, {"ectopic": "20 %"}):
        errors = []
        for seed in range(5):
            made = sigloom.load("parts/simulated_parasternal_emg").set(day).run(seed=seed)
            truth = np.sqrt(np.convolve(made["truth.emg"].data ** 2, np.ones(500) / 500, "same"))
            results = [graph.run({name: made[name] for name in names}) for names in (("emg", "flow"), ("emg",))]
            spans = (2000 * results[0]["breaths"][["onset", "offset"]].to_numpy()).round().astype(int)
            wanted = np.median([truth[start:stop].max() for start, stop in spans])
            errors.append([100 * (result["drive"].drive_median[0] / wanted - 1) for result in results])
        rows.append([day, *(f"{error:+.0f}" for error in np.mean(errors, axis=0))])
    print_table("The error of the drive (%)", ("Simulated day", "With flow", "Without"), rows)
    emg, ventilator = (sigloom.read(data / "resp_emg" / f"resurf_dash_{name}.Poly5") for name in ("EMG", "Draeger"))
    for channel in ("Bip2", "Bip3"):
        for inputs in ({"flow": ventilator["F"]}, {}):
            result = graph.run({"emg": emg[channel], **inputs})
            halves = [np.median(half) for half in np.array_split(result["breaths"].drive.to_numpy(), 2)]
            print(channel, *inputs, result["drive"].round(1).to_dict("records"), "halves:", np.round(halves, 1))


def gates() -> None:
    names = ("kept", "waveform_error", "output_error")
    means = sigloom.compare("ecg_gating/gates").metrics.groupby(["variant", "metric"], sort=False).value.mean()
    rows = [[variant, *(f"{means[variant, name]:.1f}" for name in names)] for variant in means.index.unique("variant")]
    print_table("Gates", ("Variant", *names), rows)


def efforts(data: Path) -> None:
    fig12 = sigloom.load("ecg_gating/fig12")
    sample = fig12.set({"processing.gate.level_over": "0 s"})
    first = sample.reorder(["processing.gate.rms", "processing.gate.reconstruct"])
    orders = {"A level held": fig12, "A sample held": sample, "RMS first": first}
    for name, graph in orders.items():
        scores = []
        for seed in range(5):
            result = graph.probe(["truth.drive", "processing.envelope", "processing.kept"]).run(seed=seed)
            breaths, drive = result["breaths"].query("complete"), result["truth.drive"]
            depths = [
                drive.data[(drive.times >= row.onset) & (drive.times < row.offset)].max()
                for row in breaths.itertuples()
            ]
            closed = ~result["processing.kept"].data
            held = result["processing.envelope"].data[closed].mean() / (20 * np.hypot(0.25, drive.data[closed]).mean())
            scores.append((np.corrcoef(breaths.effort, depths)[0, 1], held))
        correlation, held = np.mean(scores, axis=0)
        print(f"\n{name}: effort correlates {correlation:.2f} with the depth, and the gates hold {held:.0%} of the RMS")
    emg, ventilator = (sigloom.read(data / "resp_emg" / f"resurf_dash_{name}.Poly5") for name in ("EMG", "Draeger"))
    breaths = fig12.run({"emg": emg["Bip2"], "flow": ventilator["F"]})["breaths"]
    counts = f"{len(breaths)} breaths, {breaths.complete.sum()} of them complete"
    print(f"\nReal: {counts}, with a median effort of {breaths.effort.median():.1f} µV")


def real_heart(record: Path, settings: Mapping[str, str] | None = None) -> dict[str, sigloom.Signal]:
    """Two minutes of a real ECG with 1 mV R peaks, over the simulated EMG and hum."""
    made = sigloom.load("parts/simulated_parasternal_emg").drop("heart").set(dict(settings or {})).run()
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
    cutoffs(diaphragm)
    conditions(data, diaphragm)
    gates()
    fits()
    drive(data)
    efforts(data)
    speed()
