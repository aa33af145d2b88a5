import numpy as np
from helpers import run_block
from helpers.case_inputs import STRETCH, humming, landmarks, signal_and_landmarks

from sigloom import Events, Signal


def beating():
    time, beats = np.arange(12_000) / 500, np.arange(0.4, 23.8, 0.8)
    ecg = np.exp(-0.5 * ((time[:, None] - beats) / 0.01) ** 2).sum(axis=1)
    return {"guesses": Events.at(beats, 500), "signal": Signal(ecg + 0.1 * humming()["signal"].data, 500)}


def intensity_and_landmarks():
    intensity = run_block("structural_intensity", signal_and_landmarks())["intensity"]
    return {"intensity": run_block("relative_level", {"signal": intensity})["out"], **landmarks()}


CASES = [
    ("check_beats", {}),
    ("confirm_beats", STRETCH, beating),
    ("fill_beats", {}, lambda: {"preferred": Events.at([1, 2, 3.1, 15, 16], 500)}),
    ("landmark_trigger", {"polarity": "auto"}, landmarks),
    ("pan_tompkins", {}),
    ("pan_tompkins", {"align": "trailing"}),
    ("qrs_landmarks", {}, intensity_and_landmarks),
    ("track_beats", {}),
]
