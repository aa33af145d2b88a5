"""The figures of docs/ventilation.md: python benchmarks/ventilation.py DATA

It needs ReSurfEMG and RespMech, as `peers.py` says.
"""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import peers
from common import data_folder, print_table
from scipy.signal import find_peaks

import sigloom

RECIPE = sigloom.load("recipes/ventilation")
KINDS = ("triggered", "ineffective", "double", "reverse", "occluded")
#: What each simulated patient changes from the example.
PATIENTS: dict[str, dict[str, Any]] = {
    "The example: pressure support": {},
    "Pressure control": {"mode": "pressure"},
    "Volume control, with a pause": {"mode": "volume"},
    "No ventilator": {"mode": "none"},
    "Support of 4 cmH2O": {"patient.support": "4 cmH2O"},
    "Support of 20 cmH2O, rising over 200 ms": {"patient.support": "20 cmH2O", "patient.rise": "200 ms"},
    "Obstructed: a time constant of 1.7 s": {
        "patient.resistance": 25,
        "patient.elastance": 15,
        "patient.effort": "10 cmH2O",
    },
    "Stiff, at 32 /min": {"patient.resistance": 8, "patient.elastance": 45, "patient.pace": "32 /min"},
    "An infant, at 45 /min": {
        "patient.resistance": 60,
        "patient.elastance": 300,
        "patient.pace": "45 /min",
        "patient.effort": "12 cmH2O",
    },
    "Sampled at 25 Hz": {"patient.rate": "25 Hz"},
    "Sampled at 500 Hz": {"patient.rate": "500 Hz"},
    "Six times the sensors' noise": {"flow_noise.rms": "2.4 L/min", "pressure_noise.rms": "0.3 cmH2O"},
    "A third of the EMG, over the same rest": {"muscle.level": "5 uV", "muscle.rest": "30 %"},
}


def simulated(settings: dict[str, Any], seed: int, duration: str = "5 min") -> Any:
    return sigloom.load("parts/simulated_ventilated_patient").set({"duration": duration, **settings}).run(seed=seed)


def matched(found: pd.DataFrame, true: pd.DataFrame, within: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The pairs of rows whose onsets are that close."""
    distances = np.abs(np.subtract.outer(true.onset.to_numpy(), found.onset.to_numpy()))
    is_near = distances.min(axis=1, initial=np.inf) <= within
    nearest = distances[is_near].argmin(axis=1) if is_near.any() else []
    return found.iloc[nearest].reset_index(drop=True), true[is_near].reset_index(drop=True)


def f1(pairs: list[tuple[pd.DataFrame, pd.DataFrame]], within: float, kind: str = "") -> str:
    chosen = [[each[each.kind == kind] if kind else each for each in pair] for pair in pairs]
    count = sum(len(found) + len(true) for found, true in chosen)
    return f"{2 * sum(len(matched(*pair, within)[0]) for pair in chosen) / count:.2f}" if count else ""


def accuracy(name: str, settings: dict[str, Any]) -> list[str]:
    cycles, alone, efforts = [], [], []
    for seed in (1, 2):
        patient = simulated(settings, seed)
        result = RECIPE.run({port: patient[port] for port in ("flow", "pressure", "emg")})
        cycles.append((result["cycles"], patient["truth.cycles"]))
        efforts.append((result["efforts"], patient["truth.efforts"]))
        alone.append((RECIPE.run({"flow": patient["flow"]})["cycles"], patient["truth.cycles"]))
    found, true = (pd.concat(side) for side in zip(*(matched(*pair, 0.15) for pair in cycles), strict=True))
    errors = [1000 * np.median(np.abs(found[edge] - true[edge])) for edge in ("onset", "offset")]
    return [
        name,
        f"{f1(cycles, 0.15)} / {f1(alone, 0.15)}",
        f"{errors[0]:.0f} / {errors[1]:.0f}",
        f"{100 * np.median(np.abs(found.tidal_volume / true.tidal_volume - 1)):.1f}",
        *(f1(efforts, 0.4, kind) for kind in KINDS),
        f1(cycles, 0.15, "auto"),
    ]


def real_volumes(path: Path) -> Iterator[list[object]]:
    recording = sigloom.read(path)
    volume, flow = recording["V"].data, {"flow": recording["F"]}
    peaks = find_peaks(volume, prominence=100)[0]
    for label, inputs in (("Flow", flow), ("Flow and pressure", flow | {"pressure": recording["P"]})):
        cycles = RECIPE.run(inputs)["cycles"].query("complete")
        starts = np.round(100 * cycles.onset.to_numpy()).astype(int)
        is_recorded = starts < peaks[-1]
        recorded = volume[peaks[np.searchsorted(peaks, starts[is_recorded])]] - volume[starts[is_recorded]]
        errors = 100 * (cycles.tidal_volume[is_recorded] / recorded - 1)
        yield [path.stem, label, len(cycles), f"{errors.median():+.1f}", f"{errors.abs().max():.1f}"]


def difference(name: str, ours: Any, theirs: Any) -> list[object]:
    """In per cent: of the means, and the median and the largest of the rows'."""
    ours, theirs = np.asarray(ours, float), np.asarray(theirs, float)
    each = 100 * np.abs(ours / theirs - 1)
    return [
        name,
        len(each),
        f"{100 * (ours.mean() / theirs.mean() - 1):+.1f}",
        f"{np.median(each):.1f}",
        f"{each.max():.1f}",
    ]


def beside_resurfemg() -> Iterator[list[object]]:
    """It gets the same pressure and the same envelope, and makes its own baselines, peaks and edges."""
    from resurfemg.data_connector.data_classes import TimeSeries, VentilatorDataGroup

    ours, theirs = [], []
    for seed in range(4):
        patient = simulated({}, seed, "10 min")
        inputs = {port: patient[port] for port in ("flow", "pressure", "emg")}
        envelope = sigloom.load("recipes/respiratory_emg").run({"emg": patient["emg"]})["envelope"]
        found, flow = RECIPE.run(inputs)["occlusions"], patient["flow"].data
        group = VentilatorDataGroup(
            np.array([patient["pressure"].data, flow, np.cumsum(flow) / 6]), fs=100, labels=["Paw", "F", "Vvent"]
        )
        pressure = group.channels[0]
        pressure.baseline(signal_io=("raw", "baseline"))
        # Its own finder takes only troughs within 80 % of the deepest, so it is given ours.
        pressure.set_peaks(np.round(100 * found.peak.to_numpy()).astype(int), pressure["raw"], "Pocc")
        pressure.peaks["Pocc"].detect_on_offset(baseline=pressure["baseline"])
        pressure.calculate_time_products("Pocc", aub_reference_signal=pressure["baseline"], parameter_name="PTPocc")
        pressure.test_pocc_quality(
            "Pocc", skip_tests=["consecutive_poccs"], parameter_names={"time_product": "PTPocc"}, verbose=False
        )
        muscle = TimeSeries(envelope.data, fs=2000)
        muscle.baseline(signal_io=("raw", "baseline"))
        spans = np.round(2000 * found[["onset", "offset"]].to_numpy()).astype(int)
        muscle.set_peaks(
            np.array([first + envelope.data[first:stop].argmax() for first, stop in spans]), muscle["raw"], "Pocc"
        )
        muscle.peaks["Pocc"].detect_on_offset(baseline=muscle["baseline"])
        muscle.calculate_time_products("Pocc", parameter_name="ETP")
        rows = pressure.peaks["Pocc"].peak_df
        drop = (pressure["baseline"] - pressure["raw"])[rows.peak_idx]
        is_normal = pressure.peaks["Pocc"].quality_outcomes_df.pocc_upslope
        theirs.append(rows.assign(drop=drop, ETP=muscle.peaks["Pocc"].peak_df.ETP, is_normal=is_normal))
        ours.append(found)
    own, other = pd.concat(ours, ignore_index=True), pd.concat(theirs, ignore_index=True)
    yield difference("`pressure_drop` less `intrinsic_peep`", own.pressure_drop - own.intrinsic_peep, other["drop"])
    yield difference("`pressure_time_product`", own.pressure_time_product, other.PTPocc)
    yield difference("`electrical_time_product`", own.electrical_time_product, other.ETP)
    yield difference("`coupling`", own.coupling, other.PTPocc / other.ETP)
    print(f"The verdicts on the release agree in {np.sum(own.abnormal_release != other.is_normal)} of {len(own)}.")


def beside_respmech() -> Iterator[list[object]]:
    """On its own simulated sample, breath by breath. Both get the flow, and it integrates that itself."""
    from respmech.core.pipeline import run_batch
    from respmech.core.sample import build_sample_settings, write_sample_recording

    with tempfile.TemporaryDirectory() as folder:
        sample = write_sample_recording(folder)
        settings = build_sample_settings(sample, f"{folder}/out")
        settings.processing.wob.calc_from = "individual"
        settings.processing.emg.noise.enabled = False
        (theirs,) = (file.breaths_table for file in run_batch(settings).files.values())
        table, rate = pd.read_csv(sample["path"]), sample["sampling_frequency"]
    inputs = {"flow": ("flow", "L/s"), "oesophageal": ("poes", "cmH2O"), "gastric": ("pgas", "cmH2O")}
    signals = {port: sigloom.Signal(table[name].to_numpy(), rate, unit) for port, (name, unit) in inputs.items()}
    result = RECIPE.run(signals)
    ours = result["cycles"].dropna(subset="work")
    theirs = theirs.iloc[: len(ours)]
    per_breath = 1 / theirs.bf.to_numpy()
    yield difference("`tidal_volume`", ours.tidal_volume / 1000, theirs.vt)
    for name, other in (("oesophageal", "poes"), ("gastric", "pgas"), ("transdiaphragmatic", "pdi")):
        yield difference(f"`{name}_swing`", ours[f"{name}_swing"], theirs[f"{other}_tidal_swing"])
    for name, other in (("oesophageal", "oesinsp"), ("gastric", "pgasexp"), ("transdiaphragmatic", "pdiinsp")):
        yield difference(f"`{name}_time_product`", ours[f"{name}_time_product"], theirs[f"int_{other}"])
    for name, other in (
        ("elastic_", "_in_ela"),
        ("resistive_", "_in_res"),
        ("expiratory_", "_ex_total"),
        ("", "total"),
    ):
        yield difference(f"`{name}work`", ours[f"{name}work"], theirs[f"wob{other}"] * per_breath)


def main() -> None:
    peers.require("resurfemg", "respmech")
    data, differences = data_folder(), ["Measure", "Rows", "Of the means", "Median", "Largest"]
    print_table("Beside ReSurfEMG", differences, list(beside_resurfemg()))
    print_table("Beside RespMech", differences, beside_respmech())
    files = ("resp_emg/resurf_dash_Draeger.Poly5", "formats/resurf_testlung001_Draeger.Poly5")
    volumes = [row for file in files for row in real_volumes(data / file)]
    print_table("Real ventilators", ["File", "Inputs", "Cycles", "Median error, %", "Largest"], volumes)
    headings = ["Patient", "Cycles / from flow alone", "Edges, ms", "Volume, %", *KINDS, "auto"]
    print_table("Simulated patients", headings, [accuracy(*each) for each in PATIENTS.items()])


if __name__ == "__main__":
    main()
