"""What the graphs in common_mode/ must do on their own examples."""

from helpers.claims.shared import BEATS, MICRO, MILLI, common_mode
from helpers.measures import (
    follows,
    found,
    gain,
    height,
    level,
    mean,
    pace,
    rejection,
)

MATCHED = [*common_mode(["filters"], "adcs", 50), gain("leads", "inputs.common_mode", band=(45, 55)) < -55]
# 51 kohm beside 47.2 nF, at 275 Hz.
IMPEDANCE = mean("impedance").near(11_920, 400)
PULSES = pace("pulses").near(100, 0.1)

GRAPHS = {
    "common_mode/fig1": [level("leads", band=(45, 55)) < 2 * MILLI, follows("leads", "inputs.ecg", below=20) > 0.9],
    "common_mode/fig2": common_mode(["responses", "coefficients"], "responses", 140),
    "common_mode/fig3": MATCHED,
    "common_mode/fig4": common_mode(["matched"], "responses", 140),
    "common_mode/fig5": [*MATCHED, follows("monitor", "inputs.ecg", below=8) > 0.9],
    "common_mode/impedance": [IMPEDANCE],
    "common_mode/lead_off": [mean("near") > 0.04, mean("near") < 0.045],  # one electrode of ten, for 1 s of 2.5
    "common_mode/modified_reference": common_mode(["responses", "coefficients"], "responses", 140),
    "common_mode/monitor": [BEATS, PULSES, IMPEDANCE, level("leads", band=(45, 55)) < 100 * MICRO],
    "common_mode/paced_person": [pace("paced.onsets").near(100, 0.01), level("leads", band=(49, 51)) < 100 * MICRO],
    "common_mode/pacemaker": [PULSES, found("pulses", "truth.pulses", within=0.002) > 0.99],
    "examples/ecg_and_common_mode": [height("ecg").near(MILLI, 0.2 * MILLI), level("common_mode").near(0.245, 0.005)],
    "examples/monitored_electrodes": [rejection("voltages", freq=50) > 80, pace("truth.pulses").near(100, 0.01)],
    "examples/ten_seconds_of_ecg": [found("ecg", "truth.beats") > 0.99],
}

EXPERIMENTS = {
    "common_mode/calibrations": ("cmrr_50", ["least_squares", "weighted"], {"taps": [9], "rule": ["last_crossing"]}),
    "common_mode/orderings": ("hum", ["our_weighted_fit", "patent_triangle", "patent", "uncalibrated"], None),
}
