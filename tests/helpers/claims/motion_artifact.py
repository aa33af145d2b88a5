"""What the graphs in motion_artifact/ must do on their own examples."""

from helpers.claims.shared import MIRRORED, POLARITY
from helpers.measures import (
    closer,
    coupled,
    error,
    follows,
    rate,
)

# Half of the artifact's power or more is removed.
MOTION = closer("clean", "adc.ecg", "truth.ecg", after=10) > 3

GRAPHS = {
    "motion_artifact/adc_unit": [
        rate("ecg").near(256, 1e-9),
        error("ecg", "inputs.ecg") < 1e-6,  # steps of under 1 µV in 300
        follows("reference", "inputs.reference") > 0.9999,
    ],
    "motion_artifact/estimate_feedback": [MOTION],
    "motion_artifact/fig1": [MOTION, POLARITY],
    "motion_artifact/fig2": [MOTION, POLARITY],
    "motion_artifact/fig3": MIRRORED,
    "motion_artifact/fig4": [MOTION, coupled("flip.reference", "adc.ecg") > 1 / 3],
}

EXPERIMENTS = {
    "motion_artifact/cancellers": ("snr_gain", ["plain", "tuned", "recipe"], {"example.flips": [True]}),
}
