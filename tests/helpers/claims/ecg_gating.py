"""What the graphs in ecg_gating/ must do on their own examples."""

from helpers.claims.shared import BEATS, MAINS, MICRO, SHUT_AT_BEATS, SUBTRACTED
from helpers.measures import (
    closer,
    error,
    follows,
    gain,
    level,
    mean,
    measure,
    on,
    pace,
)


@measure
def first(table, column):
    return table[column][0]


# The ECG that is taken out has many times the EMG's energy, and silence would score 1.
GATED = [BEATS, error("clean", "truth.emg", "kept", above=20) < 0.3, mean("kept") > 0.7]
NOTCH = gain("clean", "highpass", band=MAINS) < -10
NOTCHED = [*GATED, NOTCH]
GATE = [mean("kept") > 0.7, error("gated", "inputs.signal", "kept") < 1e-12, follows("envelope", "truth.drive") > 0.7]

GRAPHS = {
    "ecg_gating/fig1": [
        level("emg", band=MAINS).near(10 * MICRO, 1.5 * MICRO),  # 0.1 % of 10 mV
        error("clean", "electrodes.truth.emg", "kept", above=20) < 0.3,
        mean("kept") > 0.7,
    ],
    "ecg_gating/fig2": [BEATS, on("breaths", "truth.beats") > 0.9, pace("breaths").near(16, 1)],
    "ecg_gating/fig3": NOTCHED,
    "ecg_gating/fig4": [*NOTCHED, follows("power", "truth.drive") > 0.9],
    "ecg_gating/fig5": [BEATS, SHUT_AT_BEATS, NOTCH],
    "ecg_gating/fig6": [BEATS, gain("clean", "highpass", band=MAINS) > -6, SHUT_AT_BEATS],
    "ecg_gating/fig7": [BEATS, SHUT_AT_BEATS, NOTCH],
    "ecg_gating/fig8": SUBTRACTED,
    "ecg_gating/fig9": [BEATS, closer("residual", "highpass", "truth.emg") > 10],
    "ecg_gating/fig10": [*GATE, SHUT_AT_BEATS],
    "ecg_gating/fig11": [*NOTCHED, SHUT_AT_BEATS, follows("envelope", "truth.drive") > 0.8],
    "ecg_gating/fig12": [pace("breaths").near(16, 1), follows("power", "truth.drive") > 0.9],
    "ecg_gating/drive_trend": [first("trend", column="change").near(50, 15)],
    "ecg_gating/gate_capping": [*GATE, SHUT_AT_BEATS, closer("gated", "inputs.signal", "truth.emg") > 0],
    "ecg_gating/gate_fixed": [*GATE, SHUT_AT_BEATS],
    "ecg_gating/gate_on_fit": [*GATE, mean("kept") < 1],
    "ecg_gating/gate_on_ratio": [*GATE, SHUT_AT_BEATS],
    "ecg_gating/gate_on_signal": [GATE[1], mean("kept").near(0.75, 0.25), follows("kept", "truth.drive") < -0.3],
    # The simulated RMS at the height of a breath is √(20² + 5²) µV.
    "ecg_gating/respiratory_drive": [first("drive", column="drive_median").near(20.6, 2), pace("breaths").near(16, 1)],
    "examples/two_days_of_parasternal_emg": [gain("emg", "baseline", band=(100, 400)).near(3.5, 1)],
}

EXPERIMENTS = {
    "ecg_gating/gates": ("output_error", ["on_model", "rms_first", "one_sample"], None),
    "ecg_gating/orderings": ("residual_hum", ["fig5", "fig6"], None),
}
