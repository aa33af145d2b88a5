import numpy as np
from helpers import noise
from helpers.case_inputs import MOTION_RATE

from sigloom import Signal


def coupled():
    """A minute of a signal that follows its reference, with a sign that flips every 7 s."""
    reference = noise(60 * MOTION_RATE)
    sign = (-1.0) ** (np.arange(len(reference)) // (7 * MOTION_RATE))
    return {
        "signal": Signal(sign * reference + 0.3 * noise(len(reference), seed=1), MOTION_RATE, "mV"),
        "reference": Signal(reference, MOTION_RATE, "ohm"),
    }


def disturbed():
    """A pulse in the signal, and a step in the reference that spans two windows."""
    signal, reference = (wire.data.copy() for wire in coupled().values())
    signal[1000:1020] += 300
    reference += 50 * np.clip((np.arange(len(reference)) - 2990) / 20, 0, 1)
    return {"signal": Signal(signal, MOTION_RATE, "mV"), "reference": Signal(reference, MOTION_RATE, "ohm")}


CASES = [
    ("fit_reference", {"window": "4 s", "memory": "1 s"}, coupled),
    ("follow_polarity", {}, coupled),
    ("follow_reference", {"window": "6 s"}, coupled),
    ("follow_reference", {"lead": "0 s"}, disturbed),
    ("mirror", {}),
    ("polarity_decision", {"margin": 0.01, "hold": "100 ms"}),
    ("remove_disturbances", {}, disturbed),
    ("track_polarity", {}, coupled),
]
