"""What the graphs in uterine_emg/ must do on their own examples."""

from helpers.claims.shared import CANCELLED, MICRO, PAIR, contractions, passes_bursts
from helpers.measures import (
    follows,
    gain,
    level,
    outlines,
    rate,
)

SENSOR = [
    rate("digitised").near(4, 1e-9),
    passes_bursts("digitised", "inputs.emg"),
    gain("digitised", "inputs.emg", band=(1.8, 2)) < -6,
]

# Two noises of 67 µV, over bursts of 18 µV RMS. The first sensor has the most.
THREE_SENSORS = (2 * 67**2 + 18**2) ** 0.5 * MICRO

GRAPHS = {
    "examples/three_abdominal_sensors": [
        level("emg", band=(0, 2)).near(THREE_SENSORS, 0.1 * THREE_SENSORS),
        level("truth.uterine").near(18 * MICRO, 3 * MICRO),
    ],
    "examples/uterine_emg_and_references": [level("primary", band=(0, 2)).near(THREE_SENSORS, 0.1 * THREE_SENSORS)],
    "parts/live_sustained_rms": [outlines("envelope", "inputs.emg1", window=30) > 0.7],  # it is 10 s late
    "parts/live_uterine_band": [rate("filtered").near(4, 1e-9), passes_bursts("filtered", "inputs.emg")],
    "parts/past_fir_pair": PAIR,
    "recipes/live_contractions": [contractions(), follows("display", "truth.drive", after=60) > 0.6],
    "uterine_emg/envelope_detector": [outlines(f"display{n}", f"inputs.emg{n}", window=30) > 0.9 for n in (1, 2)],
    "uterine_emg/fig1": [contractions(after=500)],  # once the LMS has converged
    "uterine_emg/fig2": [contractions(), passes_bursts("sensor1", "sensor1.sensor")],
    "uterine_emg/fig3": [contractions(), passes_bursts("sensor2", "sensor2.sensor")],
    "uterine_emg/fig4": [contractions(), gain("clean1", "sensor1").near(*CANCELLED)],
    "uterine_emg/fig5": [contractions(), gain("clean2", "sensor2").near(*CANCELLED)],
    "uterine_emg/fig6": [contractions(), follows("display", "truth.drive") > 0.8],
    "uterine_emg/general_all_pass": [contractions(after=500), gain("pair1.all_pass", "sensor1").near(0, 0.1)],
    "uterine_emg/many_references": [gain("clean", "inputs.primary") < -3],  # with the time that the LMS takes
    "uterine_emg/many_sensors": [contractions(), follows("display", "truth.drive") > 0.8],
    "uterine_emg/second_pair": PAIR,
    "uterine_emg/second_sensor": SENSOR,
    "uterine_emg/sensor": SENSOR,
    "uterine_emg/three_electrodes": [contractions(after=500)],
    "uterine_emg/unequal_filters": [contractions(after=500)],
}

EXPERIMENTS = {
    "uterine_emg/cancellers": (
        "auc",
        ["uncancelled", "as_written", "recipe"],
        {"example.shared_noise": ["10 dB"], "example.correlation": [0]},
    ),
}
