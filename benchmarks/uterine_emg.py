"""The figures in docs/uterine_emg.md: the cancellers on simulated labour, and on real recordings."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import scipy
import wfdb
from common import data_folder, print_machine, print_table

import sigloom

SEEDS = 5
#: The records that have a labelled contraction, and one of a woman who is not pregnant.
RECORDS, NOT_PREGNANT = ("p001", "p008", "t001", "t011"), "n001"
PAIRS = (("EHG1", "EHG3"), ("EHG1", "EHG2"), ("EHG2", "EHG3"))
RATE, DISPLAY_RATE = 20, 4

RECIPE, FIGURE = sigloom.load("recipes/contractions"), sigloom.load("uterine_emg/fig1")
GRAPHS = {
    "Fig. 1, LMS, AR": FIGURE,
    "Fig. 1, buffered, AR": FIGURE.set({"buffered": True}),
    "Fig. 1, buffered, RMS": FIGURE.set({"buffered": True, "envelope": "moving_rms"}),
    "Recipe, not cancelling": RECIPE.set({"cancel": False}),
    "Recipe": RECIPE,
}


@dataclass
class Case:
    """Two channels of a record, in mV, and the onset and offset of each labelled contraction and dummy interval."""

    first: np.ndarray
    second: np.ndarray
    wanted: np.ndarray
    dummies: np.ndarray

    def run(self, graph: sigloom.Graph) -> sigloom.Result:
        sensors = {"emg1": self.first, "emg2": self.second}
        return graph.run({name: sigloom.Signal(values, RATE, "mV") for name, values in sensors.items()})

    def aucs(self, envelope: np.ndarray) -> list[float]:
        """Of the contractions against all other time, and against the dummy intervals alone."""
        times = np.arange(len(envelope)) / DISPLAY_RATE
        inside, dummy = (within(times, spans).any(axis=1) for spans in (self.wanted, self.dummies))
        pairs = [(envelope[inside], envelope[rest]) for rest in (~inside, dummy)]
        return [scipy.stats.mannwhitneyu(during, rest).statistic / (len(during) * len(rest)) for during, rest in pairs]

    def plain_envelope(self) -> np.ndarray:
        """By scipy alone: 0.3 to 1 Hz, an RMS over 30 s, and the mean of the two sensors."""
        powers = [scipy.ndimage.uniform_filter1d(band(values) ** 2, 30 * RATE) for values in (self.first, self.second)]
        return np.mean(np.sqrt(powers), axis=0)[:: RATE // DISPLAY_RATE]

    def with_shared_noise(self, seed: int) -> Case:
        """10 dB above the first sensor's contractions, in their band, and by the simulator's path to the second."""
        lag, length = RATE // 2, len(self.first)
        noise = band(np.random.default_rng(seed).standard_normal(length + lag), (0.1, 1.2))
        during = band(self.first)[within(np.arange(length) / RATE, self.wanted).any(axis=1)]
        noise *= np.sqrt(10) * during.std() / band(noise).std()
        return replace(self, first=self.first + noise[lag:], second=self.second + 0.8 * noise[:-lag])


def within(times: np.ndarray, spans: np.ndarray) -> np.ndarray:
    return (times[:, None] >= spans[:, 0]) & (times[:, None] <= spans[:, 1])


def band(values: np.ndarray, edges: tuple[float, float] = (0.3, 1)) -> np.ndarray:
    return scipy.signal.sosfiltfilt(scipy.signal.butter(4, edges, "bandpass", fs=RATE, output="sos"), values)


def read_case(folder: Path, record: str, pair: tuple[str, str]) -> Case:
    path = folder / "ehg" / f"tpehgt_{record}"
    recording, notes = sigloom.read(path.with_suffix(".hea")), wfdb.rdann(str(path), "atr")
    times = {label: notes.sample[np.array(notes.aux_note) == label] / RATE for label in ("BC", "EC", "BD", "ED")}
    spans = np.c_[times["BC"], times["EC"]], np.c_[times["BD"], times["ED"]]
    return Case(recording[pair[0]].data, recording[pair[1]].data, *spans)


def simulated() -> None:
    sweep = {"example.shared_noise": ["10 dB", "-10 dB", "-20 dB"], "example.correlation": [0, 0.99]}
    table = sigloom.compare("uterine_emg/cancellers", sweep=sweep, seeds=SEEDS).metrics
    means = table.pivot_table("value", "variant", ["metric", *sweep], sort=False)
    cells = means["f1"].map("{:.2f}".format) + " / " + means["auc"].map("{:.2f}".format)
    headings = ["Variant", *(f"Noise {noise}, ρ {correlation}" for noise, correlation in cells.columns)]
    print_table(f"Simulated: F1 / AUC, means of {SEEDS} seeds", headings, cells.itertuples())


def set_ups() -> None:
    variants = {
        f"{'buffered' if buffered else 'LMS'}, {envelope}": {"set": {"buffered": buffered, "envelope": envelope}}
        for buffered in (False, True)
        for envelope in ("ar_envelope", "moving_rms")
    }
    variants["buffered, ar_envelope, all-pass at the first tap"] = {
        "set": {"buffered": True, "pair1.all_pass.tap": "first", "pair2.all_pass.tap": "first"}
    }
    rows = []
    for name in ("uterine_emg/fig1", "uterine_emg/three_electrodes"):
        table = sigloom.compare(name, variants=variants, seeds=SEEDS).metrics
        means = table.pivot_table("value", "variant", "metric", sort=False)
        rows.append((name, *(f"{row.f1:.2f} / {row.auc:.2f}" for row in means.itertuples())))
    print_table(f"Simulated set-ups: F1 / AUC, means of {SEEDS} seeds", ["Graph", *variants], rows)


def real(title: str, cases: list[Case]) -> None:
    """`cases` has each record's pairs in turn."""
    plain = [case.plain_envelope() for case in cases]

    def separation(envelopes: list[np.ndarray]) -> list[str]:
        aucs, against_dummies = np.transpose(list(map(Case.aucs, cases, envelopes)))
        by_record = aucs.reshape(len(RECORDS), len(PAIRS)).mean(axis=1)
        wins = sum(aucs > [ours for ours, _ in map(Case.aucs, cases, plain)])
        return [*(f"{value:.3f}" for value in (aucs.mean(), *by_record, against_dummies.mean())), str(wins)]

    rows = [["Plain envelope", *separation(plain)[:-1], "", "", "", ""]]
    for name, graph in GRAPHS.items():
        results = [case.run(graph) for case in cases]
        peaks = [result["contractions"]["peak"].to_numpy() for result in results]
        hits = sum(within(times, case.wanted).any(axis=0).sum() for case, times in zip(cases, peaks, strict=True))
        found, wanted = sum(map(len, peaks)), sum(len(case.wanted) for case in cases)
        scores = f"{hits} of {wanted}", f"{found - hits}", f"{2 * hits / (found + wanted):.2f}"
        rows.append([name, *separation([result["display"].data for result in results]), *scores])
    print_table(title, ["Display", "AUC", *RECORDS, "Against dummies", "Wins", "Found", "False", "F1"], rows)


def main() -> None:
    folder = data_folder()
    print_machine()
    cases = [read_case(folder, record, pair) for record in RECORDS for pair in PAIRS]
    real("Real recordings", cases)
    real("With simulated shared noise", [case.with_shared_noise(seed) for seed, case in enumerate(cases)])
    counts = [len(read_case(folder, NOT_PREGNANT, pair).run(RECIPE)["contractions"]) for pair in PAIRS]
    print_table("The recipe's contractions in a woman who is not pregnant", list(map("+".join, PAIRS)), [counts])
    simulated()
    set_ups()


if __name__ == "__main__":
    main()
