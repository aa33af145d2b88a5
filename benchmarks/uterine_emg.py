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
#: In hertz: the ends of the patent's range, its own rate, and some that are no multiple of that.
RATES = (1, 1.5, 2, 3, 4, 5, 7, 20, 50, 200)
#: In hertz: the rate of the simulated analog wires, which is twice the highest above.
ANALOG_RATE = 400
#: In seconds: about how long the LMS takes to converge on the simulated labour.
CONVERGED = 600
MANY = sigloom.load("uterine_emg/many_sensors")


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


def wideband_labour(seed: int, path_delay: str = "500 ms") -> tuple[dict[str, sigloom.Signal], np.ndarray]:
    """Two sensors with 30 µV of white noise and 100 µV of hum as well, and each contraction's onset and offset."""
    settings = {"rate": f"{ANALOG_RATE} Hz", "abdomen.path_delay": path_delay}
    made = sigloom.load("parts/simulated_uterine_emg").set(settings).run(seed=seed)
    random, times = np.random.default_rng(seed), made["emg1"].times
    sensors = {}
    for port in ("emg1", "emg2"):
        hum = 100 * np.sqrt(2) * np.sin(2 * np.pi * (50.02 * times + random.uniform()))
        sensors[port] = sigloom.Signal(made[port].data + hum + random.normal(0, 30, len(times)), ANALOG_RATE, "µV")
    return sensors, made["truth.contractions"][["onset", "offset"]].to_numpy()


def detections(results: list[sigloom.Result], wanted: list[np.ndarray]) -> tuple[int, int, float]:
    """The contractions that were found, the false ones, and F1, over all the runs."""
    peaks = [result["contractions"]["peak"].to_numpy() for result in results]
    hits = sum(within(times, spans).any(axis=0).sum() for times, spans in zip(peaks, wanted, strict=True))
    found = sum(map(len, peaks))
    return hits, found - hits, 2 * hits / (found + sum(map(len, wanted)))


def marked_f1(results: list[sigloom.Result], wanted: list[np.ndarray]) -> str:
    """F1, and how many of the runs warned of their rate or their taps."""
    warned = sum(any("'sampling'" in line or ".reach'" in line for line in result.warnings) for result in results)
    return f"{detections(results, wanted)[2]:.2f}" + (f" ({warned})" if warned else "")


def rates(cases: list[Case]) -> None:
    delayed, at_once = ([wideband_labour(seed, delay) for seed in range(SEEDS)] for delay in ("500 ms", "0 s"))

    def runs(labours: list, **settings: object) -> tuple[list[sigloom.Result], list[np.ndarray]]:
        return [FIGURE.set(settings).run(sensors) for sensors, _ in labours], [wanted for _, wanted in labours]

    rows, literal = [], []
    for number in RATES:
        rate, cells = f"{number} Hz", []
        for buffered, envelope in ((False, "ar_envelope"), (True, "moving_rms"), (True, "ar_envelope")):
            results, wanted = runs(delayed, rate=rate, buffered=buffered, envelope=envelope)
            cells.append(marked_f1(results, wanted))
        size = np.mean([np.nanmedian(result["display"].data) for result in results])
        recorded = [case.run(FIGURE.set({"rate": rate, "buffered": True})) for case in cases]
        rows.append([rate, *cells, f"{size:.1f}", marked_f1(recorded, [case.wanted for case in cases])])
    for number in (4, 20, 25, 30, 40, 50, 200):
        cells = [
            marked_f1(*runs(labours, rate=f"{number} Hz", spacing="1 sample", buffered=buffered))
            for labours in (delayed, at_once)
            for buffered in (False, True)
        ]
        literal.append([f"{number} Hz", *cells])
    headings = ["Rate", "LMS, AR", "Buffered, RMS", "Buffered, AR", "Its median (µV)", "Recorded, buffered, AR"]
    print_table("F1 against the rate, with the runs that warned", headings, rows)
    headings = ["Rate", "Noise 0.5 s apart: LMS", "Buffered", "At once: LMS", "Buffered"]
    print_table("The same with adjacent taps", headings, literal)
    choices = [{"sensor1.bandpass.order": order, "sensor2.bandpass.order": order} for order in (2, 8)]
    choices += [{"envelope": "moving_rms", "monitor.threshold": 1.5}, {"monitor.threshold": 1.5}]
    rows = [[choice, marked_f1(*runs(delayed, rate="1 Hz", buffered=True, **choice))] for choice in choices]
    print_table("Our choices at 1 Hz, buffered", ["Change", "F1"], rows)


def displays() -> None:
    """Whether each display gives the magnitude and the period of contractions, as the claims say."""
    made = [sigloom.load("parts/simulated_uterine_emg").run(seed=seed) for seed in range(SEEDS)]
    rows = []
    for buffered in (False, True):
        results = [FIGURE.set({"buffered": buffered}).run({n: run[n] for n in ("emg1", "emg2")}) for run in made]
        for port in ("raw_envelope", "display1", "display2", "display", "maximum"):
            aucs, sizes, errors = [], [], []
            for run, result in zip(made, results, strict=True):
                truth, drive, shown = run["truth.contractions"], run["truth.drive"], result[port]
                values = np.nan_to_num(shown.data)
                inside = within(shown.times, truth[["onset", "offset"]].to_numpy())
                during, rest = values[inside.any(axis=1)], values[~inside.any(axis=1)]
                aucs.append(scipy.stats.mannwhitneyu(during, rest).statistic / (len(during) * len(rest)))
                peaks = (values[:, None] * inside).argmax(axis=0)
                sizes += zip(values[peaks], np.interp(truth.peak, drive.times, drive.data), truth.peak, strict=True)
            every = np.array(sizes)
            correlations = [np.corrcoef(part.T)[0, 1] for part in (every, every[every[:, 2] > CONVERGED])]
            cells = [*(f"{value:.2f}" for value in (np.mean(aucs), *correlations)), ""]
            if port == "display":
                for run, result in zip(made, results, strict=True):
                    truth, found = run["truth.contractions"], result["contractions"]["peak"].to_numpy()
                    matches = within(found, truth[["onset", "offset"]].to_numpy())
                    times = np.where(matches.any(axis=0), found[matches.argmax(axis=0)], np.nan)
                    errors += list(np.abs(np.diff(times) - np.diff(truth.peak)))
                cells[-1] = f"{np.nanmedian(errors):.1f}"
            rows.append(["Buffered" if buffered else "LMS", port, *cells])
    headings = ["Weights", "Output", "AUC", "Size, r", f"After {CONVERGED} s", "Median error of an interval (s)"]
    print_table(f"Simulated displays, over {SEEDS} seeds", headings, rows)


def short_filters() -> None:
    """Two taps, the fewest that the patent claims, on noise that reaches both sensors at once or 0.5 s apart."""
    rows = []
    for delay in ("500 ms", "0 s"):
        labour = sigloom.load("parts/simulated_uterine_emg").set({"abdomen.path_delay": delay})
        made = [labour.run(seed=seed) for seed in range(SEEDS)]
        wanted = [run["truth.contractions"][["onset", "offset"]].to_numpy() for run in made]
        rows.append([delay])
        for buffered in (False, True):
            graph = FIGURE.set({"pair1.taps": 2, "pair2.taps": 2, "buffered": buffered})
            rows[-1].append(marked_f1([graph.run({n: run[n] for n in ("emg1", "emg2")}) for run in made], wanted))
    print_table("F1 with two taps, with the runs that warned", ["The noise's delay", "LMS", "Buffered"], rows)


def passband() -> None:
    """The gain from the first sensor to its reduced noise signal, with nothing in the second to cancel."""
    tones, times, rows = (0.01, 0.1, 1, 1.5, 3), np.arange(1200 * 100) / 100, []
    for settings in ({}, {"rate": "8 Hz", "high": "3 Hz", "spacing": "125 ms"}):
        rows.append([settings])
        for tone in tones:
            sensors = {"emg1": np.sqrt(2) * np.sin(2 * np.pi * tone * times), "emg2": 0 * times}
            clean = FIGURE.set(settings).run({n: sigloom.Signal(values, 100) for n, values in sensors.items()})[
                "clean1"
            ]
            rows[-1].append(f"{20 * np.log10(clean.data[(clean.times >= 600) & (clean.times < 1100)].std()):.1f}")
    print_table("Gain (dB)", ["Settings", *(f"{tone} Hz" for tone in tones)], rows)


def embodiments(folder: Path) -> None:
    def cell(name: str, settings: dict[str, object]) -> str:
        means = sigloom.compare(name, variants={"it": {"set": settings}}, seeds=SEEDS).metrics.groupby("metric").value
        return "{f1:.2f} / {auc:.2f}".format(**means.mean())

    graphs = [(f"uterine_emg/{name}", {}) for name in ("fig1", "general_all_pass", "unequal_filters", "many_sensors")]
    graphs += [("uterine_emg/fig1", {"pair1.taps": taps, "pair2.taps": taps}) for taps in (2, 5, 41)]
    graphs += [("uterine_emg/fig1", {"rate": "8 Hz", "high": "3 Hz", "spacing": "125 ms"})]
    graphs += [("uterine_emg/many_sensors", {"filters.rule": "rls"})]
    rows = [
        [name, settings, *(cell(name, settings | {"buffered": buffered}) for buffered in (False, True))]
        for name, settings in graphs
    ]
    print_table(f"Embodiments: F1 / AUC, means of {SEEDS} seeds", ["Graph", "Settings", "Adapting", "Buffered"], rows)

    made = [sigloom.load("examples/three_abdominal_sensors").run(seed=seed) for seed in range(SEEDS)]
    simulation = [(run["emg"].data, run["truth.contractions"][["onset", "offset"]].to_numpy()) for run in made]
    recorded = []
    for record in RECORDS:
        one, other = (read_case(folder, record, pair) for pair in PAIRS[:2])
        recorded.append((np.c_[one.first, other.second, one.second], one.wanted))
    rows = []
    for channels in ([0, 1], [0, 2], [1, 2], [0, 1, 2]):
        rows.append([channels])
        for labours in (simulation, recorded):
            results = [MANY.run({"emg": sigloom.Signal(values[:, channels], RATE)}) for values, _ in labours]
            rows[-1].append(marked_f1(results, [wanted for _, wanted in labours]))
    print_table("F1 of many_sensors, buffered", ["Channels", "Two simulated noises", "Recorded"], rows)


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
        hits, false, f1 = detections(results, [case.wanted for case in cases])
        scores = f"{hits} of {sum(len(case.wanted) for case in cases)}", f"{false}", f"{f1:.2f}"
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
    rates(cases)
    displays()
    short_filters()
    passband()
    embodiments(folder)


if __name__ == "__main__":
    main()
