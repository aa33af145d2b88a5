from helpers import run_block
from helpers.case_inputs import LIMB_RATE, LIMBS, limbs

from sigloom import Signal
from sigloom.runtime.data.values import Constant
from sigloom.runtime.data.wires import WireType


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
    return {"tones": run_block("fit_tones", {"signal": with_target()["target"]})["tones"]}


CASES = [
    ("check_responses", {}, responses),
    ("choose_reference", {"band": "50 Hz"}, responses),
    ("fit_channel_filters", {"taps": 5}, with_target),
    ("fit_tones", {}, responses),
    ("play_tones", {}, tones),
    ("reference_waveform", {}, with_choice),
    ("repair_responses", {}, with_glitch),
]
