"""The figures in docs/siesc.md: the paper's claims across our choices, and the fast path against the literal one."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial
from math import comb

import numpy as np
import scipy.signal
from common import data_folder, print_machine, print_table

import sigloom

PEAKS = {"detect.usual": "peaks", "detect.threshold": 0.4}


def print_medians(title: str, comparison: sigloom.Comparison) -> None:
    table = comparison.metrics.pivot_table("value", "variant", "metric", aggfunc="median", sort=False)
    rows = [(variant, *(f"{value:.3g}" for value in values)) for variant, values in table.iterrows()]
    print_table(title, ["Variant", *table.columns], rows)


def shifts_of_modes() -> None:
    def row(name: str, graph: sigloom.Graph) -> tuple[str, ...]:
        result = graph.probe(["truth.steps"]).run()
        intensity = result["intensity"]
        modes = scipy.signal.find_peaks(intensity.data, height=2)[0]
        shifts = np.abs(modes[:, None] - result["truth.steps"].indices).min(axis=0) * 1000 / intensity.rate
        return name, f"{shifts[[0, 1, 6]].max():.1f}", f"{shifts[2:6].min():.1f} to {shifts[2:6].max():.1f}"

    rows = [
        row(f"{form}, in the band of {figure}{note}", sigloom.load(f"siesc/{figure}").set({"form": form, **settings}))
        for note, settings in (("", {}), (", steps 8 times as far apart", {"example.steps.duration": "4.5 s"}))
        for figure in ("fig1", "fig2")
        for form in ("original", "modified")
    ]
    print_table("From each step to the nearest mode (ms)", ["Intensity", "Lone steps", "Close pairs"], rows)


def low_band(recording: sigloom.Recording) -> None:
    rows = []
    for channel in ("Bip2", "Bip3"):
        result = sigloom.load("siesc/fig8").probe(["order4", "order30.measured"]).run({"emg": recording[channel]})
        measured = np.ravel(result["order30.measured"].data)
        frequencies = np.linspace(0, recording[channel].rate / 2, len(measured))
        band = (frequencies >= 10) & (frequencies <= 50)
        errors = [20 * np.log10(np.ravel(result[fit].data) / measured)[band] for fit in ("inspiration", "order4")]
        rows.append((channel, *(f"{np.sqrt(np.mean(error**2)):.1f}" for error in errors)))
    print_table("The RMS misfit from 10 to 50 Hz (dB)", ["Channel", "Order 30", "Order 4"], rows)


def beats_and_levels(lead: sigloom.Signal) -> None:
    rows = []
    for name, inputs in (("simulated", None), ("V2", {"ecg": lead})):
        changes = [{}, {"ecg_level": "-3 dB"}, {"ecg_level": "3 dB"}, {"cancel.siesc.cycles": 20}]
        variants = {str(number): {"set": change} for number, change in enumerate(changes)}
        table = sigloom.compare("siesc/table2", inputs, variants=variants).metrics
        for number, change in enumerate(changes):
            delta, jitter = (
                table.query(f"variant == '{number}' and metric == '{metric}'").value for metric in ("delta", "epsilon")
            )
            figures = (delta.median(), delta.mean(), delta.min(), delta.max(), jitter.median())
            rows.append((name, str(change), *(f"{figure:.3g}" for figure in figures)))
    headings = ["Beat", "Change", "Median delta", "Mean", "Least", "Greatest", "Median epsilon"]
    print_table("SIESC, by the beat and its level", headings, rows)


def each_peak(leads: dict[str, sigloom.Signal]) -> None:
    """Counts the beats that have a mode where each wave is usually found, in seconds from the R peak."""
    places, rows = {"P": (-0.25, -0.08), "QRS": (-0.05, 0.05), "T": (0.18, 0.4)}, []
    for name, lead in leads.items():
        beats = sigloom.load("siesc/fig3").run({"emg": lead, "ecg": lead})["beats"].times[1:-1]
        lags = sigloom.load("siesc/each_peak").run({"ecg": lead})["modes"].times - beats[:, None]
        rows.append((name, len(beats), *(((lags > a) & (lags < b)).any(axis=1).sum() for a, b in places.values())))
    print_table("Beats with a mode at each wave", ["Lead", "Beats", *places], rows)


def highpasses(recording: sigloom.Recording) -> None:
    variants = {}
    for phase, order in (("zero", 4), ("zero", 2), ("causal", 1), ("causal", 2), ("causal", 4)):
        settings = {"highpass.phase": phase, "highpass.order": order}
        variants[f"{phase} {order}, ESC"] = {"set": settings}
        for polarity, realign in (("negative", False), ("positive", False), ("negative", True)):
            detect = {"use": "landmark_detector", "in": "highpass", "polarity": polarity}
            name = f"{phase} {order}, {'realigned' if realign else polarity}"
            variants[name] = {"replace": {"detect": detect}, "set": settings | {"realign": realign}}
    inputs = {"emg": recording["Bip2"], "ecg": recording["Bip1"]}
    print_medians("Table III on Bip2, by the high-pass", sigloom.compare("siesc/table3", inputs, variants=variants))


def table2(lead: sigloom.Signal) -> None:
    comparison = sigloom.compare("siesc/table2", {"ecg": lead})
    print_medians("Table II: simulated, with a beat from V2, medians of 10 seeds", comparison)
    jitter = comparison.metrics.query("variant == 'SIESC' and metric == 'epsilon'").value
    print(f"\nSIESC's epsilon runs from {jitter.min():.1f} to {jitter.max():.1f}, with a mean of {jitter.mean():.1f}")
    changes = {
        "inverted": {"polarity": -1},
        "amplifier of order 1": {"mix.highpass.order": 1, "mix.band.order": 1},
        "amplifier of order 4": {"mix.highpass.order": 4, "mix.band.order": 4},
        "zero-phase amplifier": {"mix.highpass.phase": "zero", "mix.band.phase": "zero"},
    }
    variants = {
        (f"{name}, realigned" if realign else name): {"set": {**settings, "realign": realign}}
        for name, settings in changes.items()
        for realign in (False, True)
    }
    print_medians("SIESC on other shapes of beat", sigloom.compare("siesc/table2", {"ecg": lead}, variants=variants))


def closed_form() -> None:
    """At the paper's scales, against eqs. 3 and 5 with the kernel in exact arithmetic."""
    samples, rows = np.random.default_rng(0).standard_normal(20_000), []
    for scale in (1000, 8000, 14_000):
        counts = [0, 0, *(comb(scale, k) for k in range(scale + 1)), 0, 0]
        kernel = [(a - 2 * b + c) / 2**scale for a, b, c in zip(counts, counts[1:], counts[2:], strict=False)]
        wanted, errors = np.correlate(samples, kernel, "same")[1000:-1000], []
        for method in ("literal", "fast"):
            graph = sigloom.load("siesc/fig2").rewire({"intensity": "transform"})
            settings = {"moments": 2, "scale": scale, "method": method}
            graph = graph.set({f"transform.{name}": value for name, value in settings.items()})
            found = graph.run({"signal": sigloom.Signal(samples, 2000)})["intensity"].data[1000:-1000]
            errors.append(f"{np.abs(found - wanted).max() / np.abs(wanted).max():.0e}")
        rows.append((scale, *errors))
    print_table("The transform's greatest error, over its greatest value", ["N", "Literal", "Fast"], rows)


def best_cpu(job: Callable[[], sigloom.Result], runs: int) -> tuple[float, sigloom.Result]:
    """CPU seconds, which other work on the machine disturbs less than it does the clock."""
    times = []
    for _ in range(runs):
        start, result = time.process_time(), job()
        times.append(time.process_time() - start)
    return min(times), result


def fast_and_literal(signals: dict[str, sigloom.Signal]) -> None:
    detector = sigloom.load("siesc/fig4").drop("marks").rewire({"clean": "highpass", "model": "highpass"})
    rows = []
    for name, emg in signals.items():
        (quick, fast), (slow, literal) = (
            best_cpu(partial(detector.set({"detect.method": method}).run, {"emg": emg}), runs)
            for method, runs in (("fast", 10), ("literal", 2))
        )
        same = f"{np.isin(literal['beats'].indices, fast['beats'].indices).sum()} of {len(literal['beats'])}"
        rows.append((name, f"{emg.duration:.0f}", same, f"{quick:.3f}", f"{slow:.1f}", f"{slow / quick:.0f}"))
    headings = ["EMG", "Seconds", "Literal triggers matched", "Fast (CPU s)", "Literal (CPU s)", "Ratio"]
    print_table("From raw EMG to triggers", headings, rows)


def beats_found(recording: sigloom.Recording) -> None:
    wanted = sigloom.load("siesc/fig3").run({"emg": recording["Bip2"], "ecg": recording["Bip1"]})["beats"].times
    changes = {"none": {}, "peaks": PEAKS, "causal": {"highpass.phase": "causal", "highpass.order": 2}}
    changes |= {f"threshold {level}": {"detect.threshold": level} for level in (1.5, 2, 3)}
    rows = []
    for channel in ("Bip2", "Bip3"):
        for name, settings in changes.items():
            found = sigloom.load("siesc/fig4").set(settings).run({"emg": recording[channel]})["beats"].times
            near = np.abs(found[:, None] - wanted) < 0.1
            rows.append((channel, name, f"{near.any(axis=0).sum()} of {len(wanted)}", np.sum(~near.any(axis=1))))
    print_table("Beats within 100 ms of the ECG lead's", ["Channel", "Change", "Found", "False"], rows)


def main() -> None:
    folder = data_folder()
    ecg = sigloom.read(folder / "ecg_highrate/s0010_re.hea")
    lead = ecg["v2"]
    recording = sigloom.read(folder / "resp_emg/resurf_dash_EMG.Poly5")
    print_machine()
    closed_form()
    shifts_of_modes()
    low_band(recording)
    print_medians("Table II with no file, medians of 10 seeds", sigloom.compare("siesc/table2"))
    table2(lead)
    beats_and_levels(lead)
    for channel in ("Bip2", "Bip3"):
        inputs = {"emg": recording[channel], "ecg": recording["Bip1"]}
        print_medians(f"Table III on {channel}", sigloom.compare("siesc/table3", inputs))
    highpasses(recording)
    beats_found(recording)
    each_peak({name: ecg[name] for name in ("ii", "v2", "v5")})
    mixture = sigloom.load("simulated_diaphragm_emg").set({"duration": "3 min"}).run({"ecg": lead})["emg"]
    fast_and_literal({"Simulated": mixture, "Bip2": recording["Bip2"], "Bip3": recording["Bip3"]})


if __name__ == "__main__":
    main()
