import numpy as np
from helpers.case_inputs import STRETCH, humming

from sigloom import Signal


def paced():
    return {"signal": Signal(humming()["signal"].data + 50 * (np.arange(12_000) % 401 == 7), 500)}


CASES = [
    ("bridge_pacing", STRETCH, paced),
    ("cancel_beats", {}),
    ("fit_beats", STRETCH),
    ("limit_low_band", {}),
    ("stationary_wavelet", {"window": "500 ms"}),
    ("subtract_templates", STRETCH),
    ("suppress_remainder", STRETCH),
]
