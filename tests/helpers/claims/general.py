"""What the examples, parts and recipes must do on their own examples."""

from helpers.claims.shared import (
    BEATS,
    LANDMARKS,
    MAINS,
    MICRO,
    MILLI,
    MIRRORED,
    PAIR,
    SHUT_AT_BEATS,
    SUBTRACTED,
    common_mode,
    contractions,
    passes_bursts,
)
from helpers.measures import (
    asynchrony,
    closer,
    coupled,
    difference,
    error,
    follows,
    found,
    gain,
    height,
    jumps,
    level,
    mean,
    outlines,
    pace,
    rate,
    slope,
    spread,
    starts,
    usual,
)


def heart(ecg):
    """The simulator's default: 1 mV, 72 times a minute."""
    return [height(ecg).near(MILLI, 0.15 * MILLI), pace(ecg).near(72, 4)]


def shared_noise(emg, decibels):
    """Bursts of 30 µV last for 65 s in 180, so their RMS is 18 µV. A sensor adds 3 µV of its own."""
    wanted = (18**2 + 3**2 + 30**2 * 10 ** (decibels / 10)) ** 0.5 * MICRO
    return level(emg).near(wanted, 0.15 * wanted)


REMOVED = [BEATS, error("clean", "truth.emg", above=15) < 0.15, gain("clean", "inputs.emg", band=MAINS) < -10]
# A mismatch of 0.1 % lets 5 µV of the offset into a difference of 95 µV.
ELECTRODES = [difference("alpha", "beta", "emg.emg1") < 0.01, mean("charlie").near(5 * MILLI, MILLI)]
DIAPHRAGM = [
    difference("emg", "ecg", "truth.emg") < 1e-12,
    gain("ecg", "truth.emg").near(0, 1),
    pace("ecg").near(72, 2),
]
HIGH_PASSED = gain("emg", "heart.ecg", band=(1, 10)) < -40

GRAPHS = {
    "examples/analog_moving_ecg": [
        rate("truth.ecg").near(256, 1e-9),
        follows("truth.ecg", "body.truth.ecg") > 0.9,
        gain("ecg", "truth.ecg") > 3,
    ],
    "examples/calibrated_device": common_mode(["signal", "coefficients"], "signal", 50, least=80),
    "examples/clean_uterine_emg": [shared_noise("emg1", -20), follows("emg1", "emg.truth.uterine1") > 0.9],
    "examples/common_mode_tones": [
        level("common_mode", band=(f - 4, f + 4)).near(0.2 / 2**0.5, 1e-4) for f in (50, 60, 150)
    ],
    "examples/cycles_and_emg": [starts("cycles", "patient.truth.cycles") > 0.98, gain("clean", "patient.emg") < -3],
    "examples/diaphragm_emg": DIAPHRAGM,
    "examples/diaphragm_emg_and_beats": [*DIAPHRAGM, LANDMARKS],
    "examples/emg_with_hum_reference": [
        level("reference", band=MAINS).near(1, 0.01),
        level("reference", band=(149, 151)).near(0.2, 0.002),
        gain("primary", "reference", band=MAINS).near(-80.97, 0.2),  # 1e-4, and one pole at twice the frequency
    ],
    "examples/four_abdominal_electrodes": [*ELECTRODES, difference("charlie", "delta", "emg.emg2") < 0.01],
    "examples/highpassed_parasternal_emg": [HIGH_PASSED, gain("emg", "truth.emg", band=(100, 400)).near(0, 0.5)],
    "examples/limb_emg_and_ecg": [*heart("ecg"), rate("ecg").near(500, 1e-9), level("emg").near(10 * MICRO, 2 * MICRO)],
    "examples/limb_emg_bursts": [
        level("emg", band=(60, 450)).near(55 * MICRO, 15 * MICRO),
        mean("truth.drive").near(0.4, 0.05),
    ],
    "examples/marked_heartbeats": [*heart("ecg"), found("events", "signal") > 0.98],
    "examples/parasternal_emg_and_lead": [
        *heart("ecg"),
        gain("emg", "ecg", band=(1, 7)) < -40,
        gain("emg", "truth.emg", band=(100, 400)).near(0, 0.5),
    ],
    "examples/steps": [jumps("signal", "truth.steps") > 15],  # the least step is 25 times the noise
    "examples/subtracted_parasternal_emg": [BEATS, closer("signal", "emg", "truth.emg") > 10],
    "examples/three_abdominal_electrodes": ELECTRODES,
    "examples/twenty_heartbeats": heart("ecg"),
    "examples/uterine_emg_and_reference": [shared_noise("primary", 10), gain("reference", "primary").near(-1.9, 0.5)],
    "parts/activation": [outlines("activation", "highpass", window=0.1) > 0.99],
    "parts/average_template": [closer("clean", "inputs.emg", "truth.emg") > 10],
    "parts/breathing_cycles": [starts("cycles", "truth.cycles") > 0.98],
    "parts/ecg_lead_lms": [closer("clean", "inputs.emg", "truth.emg", after=20) > 10],
    "parts/electrode_source": [
        level("plus", band=MAINS).near(10 * MILLI, 0.1 * MILLI),
        follows("plus", "minus") > 0.99,
        level("truth.emg").near(10 * MICRO, 2 * MICRO),
    ],
    "parts/event_rate": [mean("rate").near(72, 4)],
    "parts/event_synchronous_canceller": [error("clean", "truth.emg") < 0.03],
    "parts/fir_pair": PAIR,
    "parts/heartbeats": [found("beats", "inputs.ecg") > 0.98],
    "parts/impedance_readout": [
        gain("ecg", "inputs.ecg", band=(1, 20)).near(0, 0.2),
        gain("ecg", "inputs.ecg", band=(0.02, 0.05)) < -2,
        mean("reference").near(50_000, 500),
    ],
    "parts/inspiratory_bursts": [starts("bursts", "truth.efforts") > 0.95, rate("envelope").near(100, 1e-9)],
    "parts/landmark_detector": [LANDMARKS],
    "parts/lms": [closer("clean", "inputs.primary", "truth.clean", after=5) > 20],
    "parts/model_subtraction": SUBTRACTED,
    "parts/neural_drive": [usual("cycles", column="envelope_max").near(14, 3)],  # an ordinary effort peaks at 15 µV
    "parts/polarity_unit": MIRRORED,
    "parts/qrs_gating": [SHUT_AT_BEATS, mean("kept").near(0.88, 0.01), closer("clean", "inputs.emg", "truth.emg") > 10],
    "parts/simulated_diaphragm_emg": [
        difference("emg", "ecg", "pure_emg") < 1e-12,
        gain("ecg", "pure_emg").near(0, 1),
        pace("ecg").near(72, 2),
    ],
    "parts/simulated_fatiguing_emg": [level("emg").near(230 * MICRO, 30 * MICRO)],
    "parts/simulated_moving_ecg": [
        *heart("truth.ecg"),
        level("truth.artifact").near(0.3 * MILLI, 0.05 * MILLI),
        difference("ecg", "truth.ecg", "truth.artifact") < 1e-12,
        coupled("reference", "truth.artifact", "truth.polarity") > 0.8,
    ],
    "parts/simulated_muscle_pair": [gain("antagonist", "agonist").near(-12, 0.5)],  # a quarter
    "parts/simulated_parasternal_emg": [
        *heart("truth.ecg"),
        level("truth.emg").near(10 * MICRO, 2 * MICRO),
        level("emg", band=MAINS).near(10 * MICRO, 1.5 * MICRO),
        mean("emg").near(5 * MILLI, MILLI),
    ],
    "parts/simulated_uterine_emg": [
        shared_noise("emg1", 10),
        pace("truth.contractions").near(1 / 3, 0.04),
        follows("truth.uterine1", "truth.uterine2").near(0, 0.15),
    ],
    "parts/simulated_ventilated_patient": [
        mean("flow").near(0, 0.5),
        usual("truth.cycles", column="tidal_volume").near(500, 100),
        pace("heart.ecg").near(72, 4),
    ],
    "parts/sustained_rms": [outlines("envelope", "inputs.emg", window=30) > 0.9],
    "parts/uterine_band": [
        passes_bursts("filtered", "inputs.emg"),
        gain("filtered", "inputs.emg", band=(1.5, 2)) < -20,
        follows("filtered", "inputs.emg") > 0.9,
    ],
    "parts/wired_pan_tompkins": [BEATS],
    "recipes/calibrate_channels": common_mode(["inputs.responses", "coefficients"], "inputs.responses", 140, least=80),
    "recipes/co_contraction": [gain("antagonist_level", "agonist_level").near(-12, 0.5), mean("index") > 0.4],
    "recipes/contractions": [contractions(), follows("display", "truth.drive") > 0.85],
    "recipes/fatigue": [slope("trend", column="median_frequency") < -0.1, slope("trend", column="rms") > 0.7],
    "recipes/heart_rate": [BEATS, spread("intervals", column="interval").near(0.03, 0.015)],
    "recipes/match_channels": common_mode(["matched"], "inputs.signal", 50, least=80),
    "recipes/mix_ecg": [
        gain("mix.added", "true_emg", band=(20, 450)).near(10, 1.5),
        difference("mixed", "mix.added", "true_emg") < 1e-12,
        follows("true_emg", "inputs.emg") > 0.95,
    ],
    "recipes/live_emg": [*REMOVED, pace("onsets").near(16, 2)],
    "recipes/muscle_onsets": [
        spread("bursts", column="rms") < 10,
        pace("spans.onsets").near(20, 2),
        follows("envelope", "truth.drive") > 0.9,
    ],
    "recipes/remove_ecg": REMOVED,
    "recipes/remove_motion": [
        closer("clean", "inputs.ecg", "truth.ecg") > 10,
        follows("polarity", "truth.polarity") > 0.9,
    ],
    "recipes/respiratory_emg": [*REMOVED, pace("breaths").near(16, 1), follows("envelope", "truth.drive") > 0.9],
    "recipes/ventilation": [
        starts("cycles", "truth.cycles") > 0.98,
        starts("efforts", "truth.efforts") > 0.95,
        asynchrony("asynchrony_index", "truth.efforts", "truth.cycles").near(0, 3),
    ],
}

EXPERIMENTS = {
    "recipes/ecg_removal_methods": ("waveform_error", ["recipe", "template", "high_pass"], None),
}
