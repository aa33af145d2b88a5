"""The live figures in docs/uterine_emg.md: recipes/live_contractions beside the offline recipe.

The live recipe was tuned on the records in `TUNED`, and on other seeds than these.
"""

from __future__ import annotations

import numpy as np
import scipy
from common import data_folder, print_machine, print_table
from uterine_emg import NOT_PREGNANT, PAIRS, RATE, RECIPE, SEEDS, Case, detections, read_case, wideband_labour, within

import sigloom

LIVE = sigloom.load("recipes/live_contractions")
TUNED, OTHERS = ("p001", "t001"), ("p008", "t011")
#: In seconds: by how much the filters and the trailing windows delay the display.
DISPLAY_DELAY = 13
HEADINGS = ["Case", "F1", "Offline", "AUC", "Moved back", "Offline", "Told", "In the first half", "After (s)", "Extra"]
#: Two sensors by port, and each contraction's onset and offset.
Labour = tuple[dict[str, sigloom.Signal], np.ndarray]


def auc(display: sigloom.Signal, wanted: np.ndarray, delay: float = 0) -> float:
    present = ~np.isnan(display.data)
    inside, values = within(display.times[present] - delay, wanted).any(axis=1), display.data[present]
    return scipy.stats.mannwhitneyu(values[inside], values[~inside]).statistic / (inside.sum() * (~inside).sum())


def row(name: str, labours: list[Labour]) -> list[str]:
    """An onset is timed by when a stream tells it, which includes the lag."""
    wanted = [spans for _, spans in labours]
    live, offline = ([graph.run(sensors) for sensors, _ in labours] for graph in (LIVE, RECIPE))
    scores = [detections(results, wanted)[2] for results in (live, offline)]
    for results, delay in ((live, 0), (live, DISPLAY_DELAY), (offline, 0)):
        scores.append(np.mean([auc(run["display"], spans, delay) for run, spans in zip(results, wanted, strict=True)]))
    lag, waits, lengths = LIVE.stream(labours[0][0]["emg1"].rate).latency["onsets"], [], []
    for run, spans in zip(live, wanted, strict=True):
        told = run["onsets"].times + lag
        for during, (onset, offset) in zip(within(told, spans).T, spans, strict=True):
            if during.any():
                waits.append(told[during][0] - onset)
                lengths.append(offset - onset)
    early, extra = np.sum(np.array(waits) < np.array(lengths) / 2), sum(len(run["onsets"]) for run in live) - len(waits)
    counts = f"{len(waits)} of {sum(map(len, wanted))}", f"{early}", f"{np.median(waits):.0f}", f"{extra}"
    return [name, *(f"{score:.2f}" for score in scores), *counts]


def simulation(settings: dict[str, object], seed: int) -> Labour:
    made = sigloom.load("parts/simulated_uterine_emg").set(settings).run(seed=seed)
    return {port: made[port] for port in ("emg1", "emg2")}, made["truth.contractions"][["onset", "offset"]].to_numpy()


def recorded(case: Case) -> Labour:
    return {
        "emg1": sigloom.Signal(case.first, RATE, "mV"),
        "emg2": sigloom.Signal(case.second, RATE, "mV"),
    }, case.wanted


def simulated() -> None:
    changes: dict[str, dict[str, object]] = {
        f"SNR {-noise} dB, ρ {rho}": {"shared_noise": f"{noise} dB", "correlation": rho}
        for noise, rho in ((10, 0), (10, 0.99), (-20, 0.99))
    }
    changes["Each sensor's own noise at 50 %"] = {"abdomen.own": "50 %"}
    changes["Every 100 s"] = {"interval": "100 s"}
    changes["4 Hz, bursts of 3 mV"] = {"rate": "4 Hz", "abdomen.level": "3 mV"}
    rows = [row(name, [simulation(settings, seed) for seed in range(SEEDS)]) for name, settings in changes.items()]
    rows.append(row("400 Hz, with hum and white noise", [wideband_labour(seed) for seed in range(SEEDS)]))
    print_table(f"Simulated, over {SEEDS} seeds", HEADINGS, rows)


def real() -> None:
    rows = []
    for records in (OTHERS, TUNED):
        cases = [read_case(data_folder(), record, pair) for record in records for pair in PAIRS]
        rows.append(row(" and ".join(records), list(map(recorded, cases))))
        rows.append(row("With shared noise", [recorded(case.with_shared_noise(n)) for n, case in enumerate(cases)]))
    print_table("Real recordings", HEADINGS, rows)
    results = [read_case(data_folder(), NOT_PREGNANT, pair).run(LIVE) for pair in PAIRS]
    rows = [[port, *(str(len(result[port])) for result in results)] for port in ("contractions", "onsets")]
    print_table("In a woman who is not pregnant", ["Output", *map("+".join, PAIRS)], rows)


def arrival() -> None:
    """How long after a contraction's true end a stream gives its row, and how far the row's times are off."""
    waits, errors = [], []
    for seed in range(SEEDS):
        (sensors, wanted), stream = simulation({}, seed), LIVE.stream(RATE)
        for second in range(len(sensors["emg1"].data) // RATE):
            pushed = {port: signal.data[second * RATE : (second + 1) * RATE] for port, signal in sensors.items()}
            for found in stream.push(pushed)["contractions"].itertuples():
                onset, offset = wanted[np.abs(wanted.mean(axis=1) - found.peak).argmin()]
                waits.append(second + 1 - offset)
                errors.append(abs(found.peak - (onset + offset) / 2))
    print(f"\nA row comes a median {np.median(waits):.0f} s, at most {max(waits):.0f} s, after its contraction's end.")
    print(f"Its peak is a median {np.median(errors):.1f} s off.")


if __name__ == "__main__":
    print_machine()
    real()
    simulated()
    arrival()
