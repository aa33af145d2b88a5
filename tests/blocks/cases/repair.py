import numpy as np
from helpers import noise
from helpers.case_inputs import LABOUR_RATE, MOTION_RATE, envelopes

from sigloom import Signal


def with_spikes():
    signal = noise(3000)
    signal[[700, 1900, 1901]] += 500
    return {"signal": Signal(signal, MOTION_RATE)}


def with_jumps():
    signal = noise(3000)
    signal[700] += 500
    signal[1900:] += 500
    return {"signal": Signal(signal, LABOUR_RATE)}


def with_a_flat_stretch():
    values = noise(4000)
    values[700:900] = 0
    return {"signal": Signal(values, LABOUR_RATE)}


def with_long_and_short_gaps():
    values = noise(4000)
    values[300:320] = values[700:1100] = np.nan
    return {"signal": Signal(values, LABOUR_RATE), "backup": Signal(noise(4000, seed=1), LABOUR_RATE)}


def jumpy():
    return {"signal": Signal(noise(3000) + 100 * (np.arange(3000) % 700 == 699), 20, "µV")}


def with_an_outage():
    signal, backup = (wire.data.copy() for wire in envelopes().values())
    signal[500:900] = np.nan
    return {"signal": Signal(signal, LABOUR_RATE, "µV"), "backup": Signal(backup, LABOUR_RATE, "µV")}


CASES = [
    ("blank_flat", {}, with_a_flat_stretch),
    ("blank_jumps", {}, with_jumps),
    ("blank_new_jumps", {}, jumpy),
    ("blank_restarts", {"settling": "500 ms"}),
    ("bridge_gaps", {"longest": "5 s"}, lambda: {"signal": with_long_and_short_gaps()["signal"]}),
    ("fall_back", {"shortest": "1 min"}, with_long_and_short_gaps),
    ("remove_spikes", {}, with_spikes),
    ("stand_in", {}, with_an_outage),
]
