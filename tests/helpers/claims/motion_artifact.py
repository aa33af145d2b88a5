"""What the graphs in motion_artifact/ must do on their own examples."""

from helpers.claims.shared import MIRRORED, POLARITY
from helpers.measures import (
    closer,
    coupled,
    error,
    follows,
    level,
    rate,
)

# Half of the artifact's power or more is removed.
MOTION = closer("clean", "adc.ecg", "truth.ecg", after=10) > 3

GRAPHS = {
    "examples/moving_ecg_with_carrier": [level("ecg", band=(1900, 2100)).near(100e-9 * 50_000, 50e-6)],
    "motion_artifact/adc_unit": [
        rate("ecg").near(256, 1e-9),
        error("ecg", "inputs.ecg") < 1e-6,  # steps of under 1 µV in 300
        follows("reference", "inputs.reference") > 0.9999,
    ],
    "motion_artifact/correlate_bs1": [MOTION, POLARITY],
    "motion_artifact/demodulator": [follows("reference", "truth.impedance", after=1) > 0.98],
    "motion_artifact/dynamic_threshold": MIRRORED,
    "motion_artifact/estimate_feedback": [MOTION],
    "motion_artifact/fig1": [MOTION, POLARITY],
    "motion_artifact/fig2": [MOTION, POLARITY],
    "motion_artifact/fig3": MIRRORED,
    "motion_artifact/fig4": [MOTION, coupled("flip.reference", "adc.ecg") > 1 / 3],
    "motion_artifact/impedance_from_bs1": [closer("clean", "cancel.adc.ecg", "truth.ecg", after=10) > 3],
    "motion_artifact/reduced_rate": [*MIRRORED, rate("correlation").near(64, 1e-9), rate("reference").near(256, 1e-9)],
    "recipes/live_motion": [
        closer("clean", "inputs.ecg", "truth.ecg", after=5) > 10,
        follows("polarity", "truth.polarity") > 0.9,
    ],
}

EXPERIMENTS = {
    "motion_artifact/cancellers": (
        "snr_gain",
        ["short_window", "plain", "as_written", "tuned", "recipe"],
        {"example.flips": [True]},
    ),
}
