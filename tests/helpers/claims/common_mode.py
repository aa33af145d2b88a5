"""What the graphs in common_mode/ must do on their own examples."""

from helpers.claims.shared import MILLI, common_mode
from helpers.measures import (
    follows,
    gain,
    level,
)

MATCHED = [*common_mode(["filters"], "adcs", 50), gain("leads", "inputs.common_mode", band=(45, 55)) < -55]

GRAPHS = {
    "common_mode/fig1": [level("leads", band=(45, 55)) < 2 * MILLI, follows("leads", "inputs.ecg", below=20) > 0.9],
    "common_mode/fig2": common_mode(["responses", "coefficients"], "responses", 140),
    "common_mode/fig3": MATCHED,
    "common_mode/fig4": common_mode(["matched"], "responses", 140),
    "common_mode/fig5": MATCHED,
}

EXPERIMENTS = {
    "common_mode/calibrations": ("cmrr_50", ["least_squares", "weighted"], {"taps": [9], "rule": ["last_crossing"]}),
    "common_mode/orderings": ("hum", ["patent", "uncalibrated"], None),
}
