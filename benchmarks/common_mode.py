"""The figures in docs/common_mode.md that the two experiments don't give. Every device is simulated."""

from __future__ import annotations

import tracemalloc
from typing import Any

import numpy as np
from common import best_seconds, data_folder, print_machine, print_table

import sigloom

DEVICES = 5
WEIGHTED = {"weighted": True, "taps": 9}
#: What recipes/calibrate_channels does, in Fig. 2's terms.
RECIPE = {"weighted": True, "taps": 32, "calibrate.fit.delay": "8 samples", "calibrate.reference.band": "300 Hz"}
IIR = {**RECIPE, "taps": 9, "calibrate.fit.delay": "2 samples", "calibrate.fit.feedback": 2}


def in_both(block: str, **settings: Any) -> dict[str, Any]:
    """The same hardware in calibration and in use."""
    return {f"{where}{block}.{name}": value for where in ("", "calibrate.") for name, value in settings.items()}


def measured(graph: str, variants: dict[str, dict[str, Any]], inputs: dict[str, Any] | None = None) -> Any:
    """For each variant, a row of metrics for each device."""
    metrics = sigloom.compare(graph, inputs, variants=variants, seeds=DEVICES, chunk=2**12).metrics
    return metrics.pivot_table("value", ["variant", "seed"], "metric")


def embodiments() -> None:
    """The patent's own fit, with each choice that its text leaves open. Fig. 3 measures what a calibration gives."""
    fig2, modified = (sigloom.load(f"common_mode/{name}").set({"taps": 9}) for name in ("fig2", "modified_reference"))
    variants: dict[str, tuple[sigloom.Graph, dict[str, Any]]] = {
        **{f"{taps} taps": (fig2, {"taps": taps}) for taps in (2, 5, 9, 16, 32)},
        **{f"Triangle, {taps} taps": (fig2, {"shape": "triangle", "taps": taps}) for taps in (5, 9, 16)},
        "No sine": (fig2, {"test_signal.sines": []}),
        "A sine at 20 kHz": (fig2, {"test_signal.sines": ["20 kHz"]}),
        "A square wave at 35 Hz": (fig2, {"test_signal.freq": "35 Hz"}),
        "A square wave at 450 Hz": (fig2, {"test_signal.freq": "450 Hz"}),
        "One converter": (fig2, {"adcs.converters": 1}),
        "No multiplexer": (fig2, {"adcs.scan": "0 s"}),
        "Sampled at 64 kHz": (fig2, {"adcs.rate": "64 kHz", "adcs.scan": "15 µs"}),
        "Sampled at 64 kHz, 18 taps": (fig2, {"adcs.rate": "64 kHz", "adcs.scan": "15 µs", "taps": 18}),
        "RA as the reference": (fig2, {"reference.channel": "RA"}),
        "V6 as the reference": (fig2, {"reference.channel": "V6"}),
        "IIR, with 2 poles": (fig2, {"fit.feedback": 2}),
        "No waveform generator, as in Fig. 4": (sigloom.load("common_mode/fig4"), {"taps": 9}),
        "The reference low-passed at 2 kHz": (modified, {}),
    }
    fig3 = sigloom.load("common_mode/fig3").set({"tones": ["50 Hz"]})
    rows = []
    for name, (graph, settings) in variants.items():
        in_use = fig3.set({key: value for key, value in settings.items() if key.startswith("adcs.")})
        cmrr, noise = [], []
        for seed in range(DEVICES):
            coefficients = graph.set(settings).run(seed=seed)["coefficients"]
            hum = sigloom.Signal(np.sin(2 * np.pi * 50 * np.arange(32_000) / 64_000), 64_000, "V")
            cmrr.append(in_use.run({"common_mode": hum, "coefficients": coefficients}, seed=seed)["cmrr"].data.item())
            noise.append(np.linalg.norm(coefficients.data, axis=0).max())
        gain = "" if "fit.feedback" in settings else f"{max(noise):.2f}"
        rows.append((name, f"{np.mean(cmrr):.0f}", f"{min(cmrr):.0f} to {max(cmrr):.0f}", gain))
    print_table("CMRR at 50 Hz, in dB", ["The patent's fit", "Mean", "Range", "Greatest noise gain"], rows)


def f1(found: np.ndarray, wanted: np.ndarray, within: float) -> float:
    hits = np.count_nonzero((np.abs(found[:, None] - wanted) <= within).any(axis=0))
    return 2 * hits / (len(found) + len(wanted))


def monitor_paths() -> None:
    """Each row is 10 s of a simulated heart through common_mode/monitor, on 3 devices."""
    conditions: dict[str, dict[str, Any]] = {
        "The default": {},
        "60 Hz mains, 100 µV of noise": {"mains": "60 Hz", "adcs.noise": "100 µV"},
        "Pulses of 2 mV and 0.1 ms": {"height": "2 mV", "width": "0.1 ms"},
        "Pulses of 0.5 mV and 0.1 ms": {"height": "0.5 mV", "width": "0.1 ms"},
        "Pulses of 100 mV and 2 ms": {"height": "100 mV", "width": "2 ms"},
        "Pulses of −700 mV and 2 ms": {"height": "-700 mV", "width": "2 ms"},
        "The same, at 180 /min": {"height": "-700 mV", "width": "2 ms", "pace": "180 /min"},
        "A heart at 180 /min": {"heart": "180 /min"},
        "Eq. 1's 5 taps, with the square wave": {"taps": 5, "shape": "square"},
        "No channel filters": {"filters.when": False},
        "No channel filters, and nothing bridged": {"filters.when": False, "pacemaker.threshold": "1 V"},
    }
    graph, rows = sigloom.load("common_mode/monitor").probe(["paced.onsets"]), []
    wanted = 1e-3 / abs(1 / 51e3 + 2j * np.pi * 275 * 47.2e-9)  # kΩ, of the electrode beside the cable
    for name, settings in conditions.items():
        scores = []
        for seed in range(3):
            heart = sigloom.load("examples/ten_seconds_of_ecg").set({"heart.pace": settings.get("heart", "72 /min")})
            made = heart.run(seed=seed)
            own = {key: value for key, value in settings.items() if key != "heart"}
            result = graph.set(own).run({"ecg": made["ecg"]}, seed=seed)
            error = np.abs(np.median(result["impedance"].data, axis=0) / wanted - 1).max()
            pulses = f1(result["pulses"].times, result["paced.onsets"].times, 0.003)
            scores.append((pulses, f1(result["beats"].times, made["truth.beats"].times, 0.05), error))
        (pulses, beats, _), error = np.min(scores, axis=0), np.max(scores, axis=0)[2]
        rows.append((name, f"{pulses:.2f}", f"{beats:.2f}", f"{100 * error:.1f} %"))
    print_table("The monitor's worst device", ["Condition", "Pulses, F1", "Beats, F1", "Impedance error"], rows)


def real_ecg() -> None:
    recording = sigloom.read(data_folder() / "ecg_highrate" / "s0010_re.hea")
    leads = recording[list(recording.channels[:12])]
    ecg = sigloom.Signal(leads.data[:5000], leads.rate, leads.unit, leads.channels)
    variants = {
        "Uncalibrated": {"drop": ["filters"]},
        "As written, 5 taps": {},
        "As written, 9 taps": {"set": {"taps": 9}},
        "Weighted, 9 taps": {"set": WEIGHTED},
        "The recipe's fit": {"set": RECIPE},
        "No common mode: the record's own hum": {"set": {**RECIPE, "common_mode": "0 V"}},
        "The recipe's fit, electrodes within ±20 %": {"set": {**RECIPE, "electrodes.spread": "20 %"}},
        "The recipe's fit, impedance in LA alone": {"set": {**RECIPE, "electrodes.only": "LA"}},
        "The recipe's fit, a tenth of the gain error changed": {"set": {**RECIPE, "circuits.gain_spread": "0.55 %"}},
    }
    hum = measured("common_mode/fig1", variants, {"ecg": ecg})["hum"]
    rows = [(name, f"{hum[name].median():,.0f}", f"{hum[name].max():,.0f}") for name in variants]
    print_table("Hum in the worst lead, in µV RMS", ["Fig. 1", "Median device", "Worst device"], rows)


def other_hardware() -> None:
    hardware = {
        "The default": {},
        "Poles at 5 and 20 kHz": in_both("circuits", bandwidth="5 kHz", second_pole="20 kHz"),
        "Poles at 500 Hz and 3 kHz": in_both("circuits", bandwidth="500 Hz", second_pole="3 kHz"),
        "The same, with a 35 Hz square wave": in_both("circuits", bandwidth="500 Hz", second_pole="3 kHz")
        | {"calibrate.test_signal.freq": "35 Hz"},
        "Sampled at 8 kHz, with a 1.5 kHz sine": in_both("adcs", rate="8 kHz")
        | {"calibrate.test_signal.sines": ["1.5 kHz"]},
        "100 µV of noise": {"calibrate.adcs.noise": "100 µV"},
        "12 bits": {"calibrate.adcs.bits": 12},
    }
    fits = {"The recipe": RECIPE, "IIR: 9 taps, 2 poles": IIR}
    variants = {f"{name}/{fit}": {"set": fits[fit] | hardware[name]} for name in hardware for fit in fits}
    table = measured("common_mode/fig3", variants)
    rows = [(name, *(f"{table.loc[f'{name}/{fit}'].min().min():.0f}" for fit in fits)) for name in hardware]
    print_table("CMRR in dB, of the worst device at 50, 60 and 150 Hz", ["Hardware", *fits], rows)


def glitches() -> None:
    responses = sigloom.load("common_mode/fig2").run()["responses"]
    recipe = sigloom.load("recipes/calibrate_channels")
    tones = sigloom.load("examples/common_mode_tones").run()["common_mode"]
    one, every = np.s_[2], np.s_[:]
    faults = {
        "None": (0, np.s_[:0], one),
        "0.5 V for a sample, on one channel": (0.5, np.s_[8480], one),
        "The same, 20 times": (0.5, np.s_[300::790], one),
        "0.5 V for a sample, on all channels": (0.5, np.s_[8480], every),
        "1 mV for 100 samples, on one channel": (1e-3, np.s_[8480:8580], one),
        "1 V for 400 samples, on all channels": (1, np.s_[8480:8880], every),
        "A step of 0.1 V, on one channel": (0.1, np.s_[8480:], one),
    }

    def cmrr(graph: sigloom.Graph, record: np.ndarray) -> str:
        inputs = {"responses": sigloom.Signal(record, responses.rate, responses.unit, responses.channels)}
        in_use = {"common_mode": tones, "coefficients": graph.run(inputs)["coefficients"]}
        at_50_60_and_150 = sigloom.load("common_mode/fig3").run(in_use)["cmrr"].data.ravel()[[2, 3, 8]]
        return f"{at_50_60_and_150.min():.0f}"

    rows = []
    for name, (volts, samples, channels) in faults.items():
        record = responses.data.copy()
        record[samples, channels] += volts
        rows.append((name, cmrr(recipe.edit(drop=["repair"]), record), cmrr(recipe, record)))
    shortened = np.delete(responses.data, np.s_[8480:8517], axis=0)
    rows.append(
        ("37 samples lost, on all channels", *(cmrr(g, shortened) for g in (recipe.edit(drop=["repair"]), recipe)))
    )
    print_table("CMRR in dB, the worst at 50, 60 and 150 Hz", ["Glitch", "Without `repair`", "The recipe"], rows)


def speed_and_memory() -> None:
    calibration = sigloom.load("common_mode/fig2").run()["responses"]
    calibrate, match = sigloom.load("recipes/calibrate_channels"), sigloom.load("recipes/match_channels")
    coefficients = calibrate.run({"responses": calibration})["coefficients"]
    long = sigloom.Signal(np.tile(calibration.data, (20, 1)), calibration.rate, "V", calibration.channels)
    fig1 = sigloom.load("common_mode/fig1").set({"example.duration": "10 s"})
    jobs = {
        "Calibrating ten channels on 0.5 s": lambda: calibrate.run({"responses": calibration}),
        "Matching 10 s of them": lambda: match.run({"signal": long, "coefficients": coefficients}),
        "Fig. 1 on 10 s of ECG": fig1.run,
    }
    rows = []
    for name, job in jobs.items():
        seconds = best_seconds(job)
        tracemalloc.start()
        job()
        rows.append((name, f"{seconds:.2f}", f"{tracemalloc.get_traced_memory()[1] / 1e6:.0f}"))
        tracemalloc.stop()
    print_table("Speed and memory", ["Job", "Seconds", "Peak MB"], rows)


if __name__ == "__main__":
    print_machine()
    embodiments()
    monitor_paths()
    real_ecg()
    other_hardware()
    glitches()
    speed_and_memory()
