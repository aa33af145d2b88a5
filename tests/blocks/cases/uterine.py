import numpy as np
from helpers import noise
from helpers.case_inputs import LABOUR_RATE, envelopes

from sigloom import Signal


def envelope():
    return {"envelope": envelopes()["envelope"]}


def jumpy():
    return {"signal": Signal(noise(3000) + 100 * (np.arange(3000) % 700 == 699), 20, "µV")}


def sharing():
    reference = noise(3000)
    primary = np.roll(reference, 1) + 0.1 * noise(3000, seed=1)
    return {"reference": Signal(reference, LABOUR_RATE, "µV"), "primary": Signal(primary, LABOUR_RATE, "µV")}


def with_an_outage():
    signal, backup = (wire.data.copy() for wire in envelopes().values())
    signal[500:900] = np.nan
    return {"signal": Signal(signal, LABOUR_RATE, "µV"), "backup": Signal(backup, LABOUR_RATE, "µV")}


CASES = [
    ("blank_new_jumps", {}, jumpy),
    ("blank_restarts", {"settling": "500 ms"}),
    ("check_uterine_rate", {}),
    ("contraction_onsets", {}, envelope),
    ("detect_contractions", {"longest": "100 s", "window": "2 min"}, envelopes),
    ("follow_contractions", {"delay": "10 s"}, envelopes),
    ("past_least_squares", {"taps": 3, "window": "2 min", "every": "10 s", "quiet": "40 %"}, sharing),
    ("stand_in", {}, with_an_outage),
]
