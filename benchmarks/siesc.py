"""The figures in docs/siesc.md: Tables II and III, the fast path against the literal one, and real recordings."""

from __future__ import annotations

from functools import partial

import numpy as np
from common import best_seconds, data_folder, print_machine, print_table

import sigloom

PEAKS = {"detect.usual": "peaks", "detect.threshold": 0.4}


def print_medians(title: str, comparison: sigloom.Comparison) -> None:
    table = comparison.metrics.pivot_table("value", "variant", "metric", aggfunc="median", sort=False)
    rows = [(variant, *(f"{value:.3g}" for value in values)) for variant, values in table.iterrows()]
    print_table(title, ["Variant", *table.columns], rows)


def table2(lead: sigloom.Signal) -> None:
    comparison = sigloom.compare("siesc/table2", {"ecg": lead})
    print_medians("Table II: simulated, with a beat from V2, medians of 10 seeds", comparison)
    changes = {
        "inverted": {"polarity": -1},
        "amplifier of order 1": {"mix.highpass.order": 1, "mix.band.order": 1},
        "amplifier of order 4": {"mix.highpass.order": 4, "mix.band.order": 4},
        "zero-phase amplifier": {"mix.highpass.phase": "zero", "mix.band.phase": "zero"},
    }
    variants = {
        f"{name}{', realigned' * realign}": {"set": {**settings, "realign": realign}}
        for name, settings in changes.items()
        for realign in (False, True)
    }
    print_medians("SIESC on other shapes of beat", sigloom.compare("siesc/table2", {"ecg": lead}, variants=variants))


def fast_and_literal(signals: dict[str, sigloom.Signal]) -> None:
    detector = sigloom.load("siesc/fig5").edit(rewire={"clean": "highpass", "model": "highpass"})
    rows = []
    for name, emg in signals.items():
        runs = [partial(detector.set({"method": method}).run, {"emg": emg}) for method in ("fast", "literal")]
        fast, literal = (run()["beats"].indices for run in runs)
        quick, slow = best_seconds(runs[0], runs=5), best_seconds(runs[1], runs=2)
        same = f"{np.isin(literal, fast).sum()} of {len(literal)}"
        rows.append((name, f"{emg.duration:.0f}", same, f"{quick:.3f}", f"{slow:.1f}", f"{slow / quick:.0f}"))
    headings = ["EMG", "Seconds", "Literal triggers matched", "Fast (s)", "Literal (s)", "Ratio"]
    print_table("From raw EMG to triggers", headings, rows)


def beats_found(recording: sigloom.Recording) -> None:
    wanted = sigloom.load("siesc/fig3").run({"emg": recording["Bip2"], "ecg": recording["Bip1"]})["beats"].times
    rows = []
    for channel in ("Bip2", "Bip3"):
        for name, settings in (("mean", {}), ("peaks", PEAKS)):
            found = sigloom.load("siesc/fig4").set(settings).run({"emg": recording[channel]})["beats"].times
            near = np.abs(found[:, None] - wanted) < 0.1
            rows.append((channel, name, f"{near.any(axis=0).sum()} of {len(wanted)}", np.sum(~near.any(axis=1))))
    print_table("Beats within 100 ms of the ECG lead's", ["Channel", "Divided by", "Found", "False"], rows)


def main() -> None:
    folder = data_folder()
    lead = sigloom.read(folder / "ecg_highrate/s0010_re.hea")["v2"]
    recording = sigloom.read(folder / "resp_emg/resurf_dash_EMG.Poly5")
    print_machine()
    table2(lead)
    for channel in ("Bip2", "Bip3"):
        inputs = {"emg": recording[channel], "ecg": recording["Bip1"]}
        print_medians(f"Table III on {channel}", sigloom.compare("siesc/table3", inputs))
    beats_found(recording)
    mixture = sigloom.load("simulated_diaphragm_emg").set({"duration": "3 min"}).run({"ecg": lead})["emg"]
    fast_and_literal({"Simulated": mixture, "Bip2": recording["Bip2"], "Bip3": recording["Bip3"]})


if __name__ == "__main__":
    main()
