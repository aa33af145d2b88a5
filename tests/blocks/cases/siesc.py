from functools import cache

import numpy as np
from helpers import noise, run_block

import sigloom

RATE = 250
SHORT = {"duration": "20 s", "rate": "500 Hz"}
COARSE = {"finest": 2000, "coarsest": 4000, "rungs": 2}


@cache
def pulses():
    """16 s of sharp waves in noise, and their marks."""
    beats = np.arange(0.5, 15.5, 0.81)
    since = (np.arange(16 * RATE)[:, None] / RATE - beats) / 0.012
    waves = ((since**2 - 1) * np.exp(-(since**2) / 2)).sum(axis=1)
    return {
        "signal": sigloom.Signal(waves + 0.02 * noise(len(waves)), RATE, "mV"),
        "beats": sigloom.Events.at(beats, RATE),
    }


@cache
def landmarks():
    return {"landmarks": run_block("maxima_lines", {"signal": pulses()["signal"]})["landmarks"]}


def signal_and_landmarks():
    return {"signal": pulses()["signal"], **landmarks()}


def intensity_and_landmarks():
    intensity = run_block("structural_intensity", signal_and_landmarks())["intensity"]
    return {"intensity": run_block("relative_level", {"signal": intensity})["out"], **landmarks()}


def waves():
    return {"waves": run_block("aligned_waves", pulses())["waves"]}


def wave():
    return {"wave": run_block("mean_wave", waves())["wave"]}


def spectra():
    spectrum = run_block("yule_walker", {"signal": pulses()["signal"]})["spectrum"]
    return {"inspiration": spectrum, "expiration": spectrum}


CASES = [
    ("aligned_waves", {"count": 9}),
    ("alignment_error", {}, waves),
    ("autoregressive_emg", {"order": 4}, spectra),
    ("beat_train", SHORT, wave),
    ("berkner_transform", {"scale": 801, "moments": 1}),
    ("between_beats", {"after": "300 ms"}),
    ("check_marks", {}),
    ("fit_template", {"before": "100 ms", "after": "150 ms"}),
    ("landmark_trigger", {"polarity": "auto"}, landmarks),
    ("line_points", {}, landmarks),
    ("match_power", {"ratio": "6 dB"}),
    ("maxima_lines", COARSE),
    ("maxima_lines", {**COARSE, "method": "literal"}),
    ("mean_wave", {}, waves),
    ("qrs_landmarks", {}, intensity_and_landmarks),
    ("realign_beats", {"window": "12 s"}),
    ("relative_level", {"window": "8 s"}),
    ("singularities", SHORT),
    *(("structural_intensity", {"form": form}, signal_and_landmarks) for form in ("event", "original")),
    ("template_error", {}, waves),
    ("yule_walker", {"order": 8}),
]
