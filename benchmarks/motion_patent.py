"""The figures in docs/motion_artifact.md that test EP 2 886 044 B1, across what it leaves open."""

from __future__ import annotations

from functools import partial

import numpy as np
from common import print_table
from motion_artifact import Mixture, cleaned

import sigloom

#: The rate for which Fig. 1's step is given, and that step.
RATE, STEP = 256, 0.007
#: In seconds: the group delay of an 8th-order Butterworth low-pass at 200 Hz, which is no error of cancelling.
DEMODULATOR_DELAY = 0.00405
DYNAMIC = {"flip_with": "motion_artifact/dynamic_threshold"}
REDUCED = {"flip_with": "motion_artifact/reduced_rate"}
DIGITAL = sigloom.load("motion_artifact/fig1").set({"simulate_front_end": False})


def medians(graph: sigloom.Graph, mixture: Mixture, count: int = 2) -> str:
    """The gain with a flipping sign, that with a steady one, and a clean ECG's SNR, or the first `count` of them."""
    scores = np.median(mixture.all_scores(partial(cleaned, graph)), axis=0)
    return " / ".join(f"{score:.1f}" for score in scores[:count])


def rates() -> None:
    correlation_rates, rows = (128, 64, 32), []
    for rate in (128, 256, 512, 1024):
        graph = DIGITAL.set({"step": STEP * RATE / rate})  # so that the filter adapts in the same time
        readings = [graph.drop("flip"), graph.set({"window": "32 samples"})]
        reduced = graph.set({**REDUCED, "window": "32 samples"})
        readings += [reduced.set({"flip.every": rate // own}) for own in correlation_rates]
        rows.append((f"{rate} Hz", *(medians(reading, Mixture(rate=rate)) for reading in readings)))
    headings = ["Converter", "No unit", "At the converter's rate", *(f"At {own} Hz" for own in correlation_rates)]
    print_table("Correlating 32 samples: gain in dB, flipping / steady", headings, rows)


def choices() -> None:
    settings = {
        "None": {},
        **{f"Step of {step}": {"step": step} for step in (0.0007, 0.002, 0.02, 0.07)},
        **{f"{taps} taps": {"taps": taps} for taps in (2, 16)},
    }
    mixtures = {
        **{f"A flip every {every} s": Mixture(flip_every=every) for every in (2, 20)},
        **{f"Artifact at {level} dB": Mixture(artifact_db=level) for level in (-6, 18)},
        "Motion for 4 s in every 20": Mixture(moving_share=0.2),
    }
    cases = [(name, DIGITAL.set(setting), Mixture()) for name, setting in settings.items()]
    cases += [(name, DIGITAL, mixture) for name, mixture in mixtures.items()]
    rows = []
    for name, graph, mixture in cases:
        readings = (graph.drop("flip"), graph, graph.set({"window": "250 ms", "flip.hold": "0 s"}))
        rows.append((name, *(medians(reading, mixture, 3) for reading in readings)))
    print_table("In dB: flipping / steady / clean ECG", ["Change", "No unit", "Fig. 1", "`no_hold`"], rows)


def units() -> None:
    dynamic = DIGITAL.set(DYNAMIC)
    claim_2 = sigloom.load("motion_artifact/estimate_feedback").set({"simulate_front_end": False})
    graphs = {
        "Fig. 1": DIGITAL,
        "Normalised": DIGITAL.set({"flip.normalise": True}),
        **{f"A hold of {hold}": DIGITAL.set({"flip.hold": hold}) for hold in ("0 s", "250 ms")},
        **{f"Dynamic, share {share}": dynamic.set({"flip.share": share}) for share in (0.1, 0.2, 0.4)},
        "Claim 2": claim_2,
        "Claim 2, with no hold": claim_2.set({"flip.hold": "0 s"}),
        "Without `centre`": DIGITAL.drop("centre"),
    }
    windows = ("125 ms", "250 ms", "500 ms", "1 s")
    rows = [
        (name, *(medians(graph.set({"window": each}), Mixture()) for each in windows)) for name, graph in graphs.items()
    ]
    print_table("By the correlation's window: gain in dB, flipping / steady", ["Unit", *windows], rows)


def new_reference() -> None:
    """Paragraph 19 and claim 3, in simulation."""
    unit = sigloom.load("motion_artifact/fig3")
    about_zero = unit.edit(replace={"mirror": {"use": "mirror", "in": ["reference", "decide"]}})
    simulation = sigloom.load("parts/simulated_moving_ecg").set({"rate": f"{RATE} Hz"})
    runs = [simulation.run(seed=seed) for seed in range(5)]
    inputs = [{port: made[port] for port in ("ecg", "reference")} for made in runs]
    references = {
        "REF1": [each["reference"] for each in inputs],
        "REF2": [unit.run(each)["reference"] for each in inputs],
        "REF2 with no offset": [about_zero.run(each)["reference"] for each in inputs],
    }
    rows = []
    for name, signals in references.items():
        values = [np.corrcoef(made["ecg"].data, own.data)[0, 1] for made, own in zip(runs, signals, strict=True)]
        rows.append((name, f"{np.mean(values):.2f}"))
    print_table("Correlation with the ECG, simulated, means of 5 seeds", ["Reference", "Correlation"], rows)

    rows = []
    for step in (0.0007, STEP, 0.07):
        graph = DIGITAL.set({"step": step})
        rows.append((step, *(recovery(each, runs) for each in (graph.drop("flip"), graph))))
    print_table("Time after a flip until the error is 6 dB under the artifact", ["Step", "No unit", "Fig. 1"], rows)


def recovery(graph: sigloom.Graph, runs: list[sigloom.Result]) -> str:
    """Powers are summed over every flip after the first 10 s. No two flips are within 3 s."""
    after, error, artifact = np.arange(3 * RATE), 0.0, 0.0
    for made in runs:
        truth = made["truth.artifact"].data
        left = truth - graph.run({port: made[port] for port in ("ecg", "reference")})["artifact"].data
        flips = np.flatnonzero(np.diff(made["truth.polarity"].data[: -len(after)])) + 1
        places = flips[flips > 10 * RATE, None] + after
        error, artifact = error + (left[places] ** 2).sum(axis=0), artifact + (truth[places] ** 2).sum(axis=0)
    recovered = np.flatnonzero(error < artifact / 4)
    return f"{recovered[0] / RATE:.2f} s" if len(recovered) else "over 3 s"


def one_wire() -> None:
    """The same simulation, with the impedance on a wire of its own and on a carrier."""
    rows = []
    for rate, carrier, nanoamperes in ((8192, 2000, 100), (2500, 1000, 100), (16_000, 5100, 100), (8192, 2000, 10_000)):
        made = sigloom.load("parts/simulated_moving_ecg").set({"rate": f"{rate} Hz", "duration": "60 s"}).run()
        ecg, impedance = made["ecg"], made["reference"]
        drive = nanoamperes * 1e-6 * np.sqrt(2) * np.cos(2 * np.pi * carrier * ecg.times)  # in mA, for a result in mV
        wire = sigloom.Signal(ecg.data + drive * impedance.data, rate, "mV")
        graph = sigloom.load("motion_artifact/impedance_from_bs1").set({"current": f"{nanoamperes} nA"})
        apart = sigloom.load("motion_artifact/fig1").run({"ecg": ecg, "reference": impedance})
        gains = []
        for result, delay in ((apart, 0), (graph.run({"ecg": wire}), DEMODULATOR_DELAY)):
            found = result["artifact"]
            truth = np.interp(found.times - delay, ecg.times, made["truth.artifact"].data)
            gains.append(f"{10 * np.log10(truth[5 * RATE :].var() / (truth - found.data)[5 * RATE :].var()):.1f}")
        rows.append((f"{nanoamperes} nA at {carrier} Hz, sampled at {rate} Hz", *gains))
    print_table("Gain in dB, simulated, flipping", ["Carrier", "Two wires", "One wire"], rows)


if __name__ == "__main__":
    rates()
    choices()
    units()
    new_reference()
    one_wire()
