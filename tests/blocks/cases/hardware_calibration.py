import numpy as np
from helpers.case_inputs import LIMB_RATE, LIMBS, limbs, three_limbs

from sigloom import Events, Signal
from sigloom.runtime.data.chunks import Marks
from sigloom.runtime.data.values import Constant
from sigloom.runtime.data.wires import Column, WireType


def responses():
    return {"responses": limbs()}


def with_glitch():
    wave = limbs().data.copy()
    wave[1500, 1] += 5
    return {"responses": Signal(wave, LIMB_RATE, "V", LIMBS)}


def with_choice():
    return {**responses(), "choice": Constant([0, 1, 0], WireType("constant", LIMB_RATE, channels=LIMBS))}


def with_target():
    return {**responses(), "target": Signal(limbs().data[:, 0], LIMB_RATE, "V")}


def tones():
    columns = {"frequency": np.array([10.0, 33.3]), "amplitude": np.array([1, 0.2]), "phase": np.array([0, -2.0])}
    wire = WireType("table", LIMB_RATE, columns=tuple(map(Column, columns, ("Hz", "V", "rad"))))
    return {"tones": Events(Marks(2400, np.zeros(2, np.int64), columns), wire)}


CASES = [
    ("check_responses", {}, responses),
    ("choose_reference", {"band": "50 Hz"}, responses),
    ("fit_channel_filters", {"taps": 5}, with_target),
    ("fit_tones", {}, three_limbs),
    ("play_tones", {}, tones),
    ("reference_waveform", {}, with_choice),
    ("repair_responses", {}, with_glitch),
]
