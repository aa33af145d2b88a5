"""What the graphs in uterine_emg/ must do on their own examples."""

from helpers.claims.shared import CANCELLED, PAIR, contractions, passes_bursts
from helpers.measures import (
    follows,
    gain,
    outlines,
    rate,
)

SENSOR = [
    rate("digitised").near(4, 1e-9),
    passes_bursts("digitised", "inputs.emg"),
    gain("digitised", "inputs.emg", band=(1.8, 2)) < -6,
]

GRAPHS = {
    "uterine_emg/envelope_detector": [outlines(f"display{n}", f"inputs.emg{n}", window=30) > 0.9 for n in (1, 2)],
    "uterine_emg/fig1": [contractions(after=500)],  # once the LMS has converged
    "uterine_emg/fig2": [contractions(), passes_bursts("sensor1", "sensor1.sensor")],
    "uterine_emg/fig3": [contractions(), passes_bursts("sensor2", "sensor2.sensor")],
    "uterine_emg/fig4": [contractions(), gain("clean1", "sensor1").near(*CANCELLED)],
    "uterine_emg/fig5": [contractions(), gain("clean2", "sensor2").near(*CANCELLED)],
    "uterine_emg/fig6": [contractions(), follows("display", "truth.drive") > 0.8],
    "uterine_emg/second_pair": PAIR,
    "uterine_emg/second_sensor": SENSOR,
    "uterine_emg/sensor": SENSOR,
    "uterine_emg/three_electrodes": [contractions(after=500)],
}

EXPERIMENTS = {
    "uterine_emg/cancellers": (
        "auc",
        ["uncancelled", "as_written", "recipe"],
        {"example.shared_noise": ["10 dB"], "example.correlation": [0]},
    ),
}
