"""The figures in docs/motion_artifact.md: the cancellers in simulation, on real mixtures and on real presses."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import scipy
import yaml
from common import best_seconds, data_folder, print_machine, print_table

import sigloom
from sigloom.runtime.contract.registry import shipped_graphs

EXPERIMENT = "motion_artifact/cancellers"
RECORDS = ("100", "106", "119", "208")
RECORDED_RATE, SECONDS, SETTLING = 360, 120, 5
PRESS_RATE = 250
#: In seconds. The presses' recording begins with this much rest, and the authors' estimate stops short of its end.
REST, PRESSES_END = 4, 40
#: Wires the recipe past its block `mend`.
UNMENDED = {
    "offset.signal": "in_time",
    "swing.plus": "in_time",
    "track.signal": "ecg",
    "track.reference": "in_time",
    "fit.signal": "ecg",
}
#: From an ECG, a reference and their rate to the cleaned ECG.
Canceller = Callable[[np.ndarray, np.ndarray, float], np.ndarray]


def cleaned(graph: sigloom.Graph, ecg: np.ndarray, reference: np.ndarray, rate: float) -> np.ndarray:
    return graph.run({"ecg": sigloom.Signal(ecg, rate), "reference": sigloom.Signal(reference, rate)})["clean"].data


def cancellers() -> dict[str, Canceller]:
    """The experiment's variants. With no front end, those that move the unit before the converter are Fig. 1."""
    variants = yaml.safe_load(shipped_graphs()[EXPERIMENT].read_text("utf-8"))["variants"]
    digital = sigloom.load("motion_artifact/fig1").set({"simulate_front_end": False})
    graphs = {name: digital.edit(**edits) for name, edits in variants.items() if "order" not in edits}
    graphs["recipe"] = sigloom.load("recipes/remove_motion")  # by itself, with no coupling before it
    return {name: partial(cleaned, graph) for name, graph in graphs.items()}


def highpassed(signal: np.ndarray, rate: float) -> np.ndarray:
    return scipy.signal.sosfiltfilt(scipy.signal.butter(2, 0.5, "high", fs=rate, output="sos"), signal)


def decibels(power: float, less: float) -> float:
    """At most 60, so that an output with no error at all can be averaged."""
    return 10 * np.log10(power / max(less, power * 1e-6))


@cache
def lead(record: str) -> np.ndarray:
    return sigloom.read(data_folder() / "ecg_annotated" / f"{record}.hea")["MLII"].data


@cache
def motion_noise() -> np.ndarray:
    return scipy.io.loadmat(data_folder() / "ecg_noise" / "nstdb_EM.mat")["EM"].astype(float)


@dataclass(frozen=True)
class Mixture:
    """A real ECG under real electrode-motion noise, with a simulated impedance."""

    rate: int = 250
    artifact_db: float = 6
    flip_every: float = 5
    unrelated: float = 0.0
    late: float = 0.0
    moving_share: float = 1.0
    pulse: float = 0.0

    def scores(self, cancel: Canceller, record: str, part: int) -> list[float]:
        """The SNR gain with a flipping sign and with a steady one, and the output's SNR when the ECG was clean."""
        random, rate = np.random.default_rng([int(record), part]), self.rate
        ecg, motion = self._excerpt(lead(record), part), self._excerpt(motion_noise()[:, part % 2], part)
        time = np.arange(len(ecg)) / rate
        motion *= time % 20 >= 20 * (1 - self.moving_share)
        artifact = motion * ecg.std() * 10 ** (self.artifact_db / 20)
        sensed = np.roll(motion, round(self.late * rate))
        stray = 0.2 * random.standard_normal(len(ecg)) + self.pulse * ecg / ecg.std()
        stray += self.unrelated * self._excerpt(motion_noise()[:, 1 - part % 2], part - 5)
        flips = (-1.0) ** np.searchsorted(np.cumsum(self.flip_every * random.uniform(0.6, 1.4, 1000)), time)
        # The readout's coupling is no error of the canceller's, and a decision made early leaves the end missing.
        heart, scored = cancel(ecg, np.zeros(len(ecg)), rate), (time > SETTLING) & (time < SECONDS - 1)

        def score(wanted: np.ndarray, measured: np.ndarray, sign: np.ndarray | float) -> float:
            error = cancel(measured, 50_000 + 2 * time + 400 * (sign * sensed + stray), rate) - heart
            return decibels(wanted[scored].var(), error[scored].var())

        return [score(artifact, ecg + artifact, flips), score(artifact, ecg + artifact, 1), score(ecg, ecg, flips)]

    def all_scores(self, cancel: Canceller) -> np.ndarray:
        """A row of `scores` for each of eight excerpts."""
        return np.array(
            [self.scores(cancel, record, 5 + n + 4 * k) for n, record in enumerate(RECORDS) for k in (0, 1)]
        )

    def row(self, cancel: Canceller) -> list[str]:
        return [f"{np.median(column):.1f} ({column.min():.1f})" for column in self.all_scores(cancel).T]

    def _excerpt(self, signal: np.ndarray, part: int) -> np.ndarray:
        piece = highpassed(signal[part * SECONDS * RECORDED_RATE :][: SECONDS * RECORDED_RATE], RECORDED_RATE)
        return scipy.signal.resample_poly(piece / piece.std(), self.rate, RECORDED_RATE)


def simulated() -> None:
    metrics = sigloom.compare(EXPERIMENT).metrics
    table = metrics[metrics.metric != "power_removed"].pivot_table(
        "value", "variant", ["metric", "example.flips"], sort=False
    )
    rows = [(variant, *(f"{value:.1f}" for value in values)) for variant, values in table.iterrows()]
    print_table("Simulated, means of 5 seeds", ["Variant", *(f"{m}, flips {f}" for m, f in table.columns)], rows)


def mixtures() -> None:
    usual, headings = Mixture(), ["Gain, flipping", "Gain, steady", "SNR of a clean ECG"]
    rows = [(name, *usual.row(cancel)) for name, cancel in cancellers().items()]
    print_table("Real ECG and noise, in dB: median (worst) of 8", ["Variant", *headings], rows)
    changes: dict[str, dict] = {
        **{f"{rate} Hz": {"rate": rate} for rate in (125, 360, 1000)},
        **{f"Artifact at {level} dB": {"artifact_db": level} for level in (18, -6)},
        "A flip every second": {"flip_every": 1},
        "Motion for 4 s in every 20": {"moving_share": 0.2},
        "Reference 40 ms late": {"late": 0.04},
        "Unrelated motion in the reference, at 50 %": {"unrelated": 0.5},
        "ECG in the reference, at 20 %": {"pulse": 0.2},
    }
    recipe = sigloom.load("recipes/remove_motion")
    rows = [(name, *Mixture(**change).row(partial(cleaned, recipe))) for name, change in changes.items()]
    eager = partial(cleaned, recipe.set({"evidence": "100 ms"}))
    rows.append(("A flip every second, with evidence of 100 ms", *Mixture(flip_every=1).row(eager)))
    print_table("The recipe in other conditions", ["Change", *headings], rows)


def press_recording() -> np.ndarray:
    """The ECG, the authors' estimate of its artifact, and the strain."""
    return np.loadtxt(data_folder() / "ecg_motion" / "SRC_ECG_SR_Strain.txt").T


def presses() -> None:
    ecg, reconstructed, strain = press_recording()
    methods = cancellers()
    results = {name: cancel(ecg, strain, PRESS_RATE) for name, cancel in methods.items()}
    results["The readout's coupling alone"] = methods["plain"](ecg, np.zeros(len(ecg)), PRESS_RATE)
    results["The authors' reconstruction"] = ecg - reconstructed
    recipe = sigloom.load("recipes/remove_motion")
    results["recipe, with the strain 3 s late"] = cleaned(recipe, ecg, np.roll(strain, 3 * PRESS_RATE), PRESS_RATE)
    for memory in ("250 ms", "1 s", "8 s"):
        results[f"recipe, memory {memory}"] = cleaned(recipe.set({"fit.memory": memory}), ecg, strain, PRESS_RATE)
    print_presses(results)


def print_presses(results: dict[str, np.ndarray]) -> None:
    """Scores each cleaned form of the presses' ECG."""
    ecg, _, strain = press_recording()

    def artifact_powers(signal: np.ndarray) -> np.ndarray:
        """In all, and above 0.5 Hz: the power less the heart's own, which is taken from the rest at the start."""
        kept, rest = signal[: PRESSES_END * PRESS_RATE], ecg[: REST * PRESS_RATE]
        return np.array(
            [kept.var() - rest.var(), highpassed(kept, PRESS_RATE).var() - highpassed(rest, PRESS_RATE).var()]
        )

    sharp = ecg - scipy.ndimage.median_filter(ecg, PRESS_RATE // 10)
    still = scipy.ndimage.maximum_filter1d(strain, PRESS_RATE) < strain.max() / 10
    beats, _ = scipy.signal.find_peaks(np.abs(sharp) * still, height=80, distance=PRESS_RATE // 2)
    around = beats[(beats > 10) & (beats < PRESSES_END * PRESS_RATE), None] + np.arange(-10, 11)

    def qrs_heights(signal: np.ndarray) -> np.ndarray:
        return np.ptp(scipy.signal.detrend(signal[around]), axis=1)

    rows = []
    for name, clean in results.items():
        shares_left = artifact_powers(clean) / artifact_powers(ecg)
        gone = [f"{100 * (1 - left):.0f} % ({-10 * np.log10(left):.1f} dB)" for left in shares_left]
        rows.append((name, *gone, f"{100 * np.median(qrs_heights(clean) / qrs_heights(ecg)):.0f} %"))
    headings = ["Variant", "Artifact power gone", "Above 0.5 Hz", f"QRS height, median of {len(around)}"]
    print_table("Real presses", headings, rows)


def disturbances() -> None:
    made = sigloom.load("parts/simulated_moving_ecg").set({"duration": "60 s"}).run()
    recipe, time = sigloom.load("recipes/remove_motion"), made["ecg"].times - 24.5
    unmended = recipe.edit(rewire=UNMENDED)
    after, near = time >= 0, np.abs(time) < 10
    faults = {
        "None": ("ecg", 0 * time),
        "ECG: 1,000 times its RMS for 30 ms": ("ecg", 1000 * (after & (time < 0.03))),
        "ECG: 30 times for 1 s": ("ecg", 30 * (after & (time < 1))),
        "ECG: a step of 100 times": ("ecg", 100 * after),
        "Reference: 30 times for 100 ms": ("reference", 30 * (after & (time < 0.1))),
        "Reference: 30 times for 1 s": ("reference", 30 * (after & (time < 1))),
        "Reference: a step of 3 times": ("reference", 3 * after),
        "Reference: a step of 100 times": ("reference", 100 * after),
        "Reference: 30 times, decaying over 0.5 s": ("reference", 30 * after * np.exp(-2 * np.abs(time))),
    }
    artifact, rows = made["truth.artifact"].data[near], []
    for name, (port, shape) in faults.items():
        inputs = {each: made[each] for each in ("ecg", "reference")}
        inputs[port] = sigloom.Signal(made[port].data + made[port].data.std() * shape, made[port].rate)
        errors = [graph.run(inputs)["artifact"].data[near] - artifact for graph in (unmended, recipe)]
        rows.append((name, *(f"{decibels(artifact.var(), error.var()):.1f}" for error in errors)))
    print_table("SNR gain in dB, within 10 s of a fault", ["Fault", "Without `mend`", "The recipe"], rows)


def speed() -> None:
    made = sigloom.load("parts/simulated_moving_ecg").set({"duration": "60 min"}).run()
    rows = [
        (name, f"{best_seconds(partial(cancel, made['ecg'].data, made['reference'].data, RECORDED_RATE)):.2f}")
        for name, cancel in cancellers().items()
    ]
    print_table("An hour at 360 Hz", ["Variant", "Seconds"], rows)


if __name__ == "__main__":
    print_machine()
    simulated()
    mixtures()
    presses()
    disturbances()
    speed()
