from functools import cache

import numpy as np
from helpers import noise, run_block

import sigloom

RATE = 4


@cache
def labour():
    return run_block("labour", {}, rate=f"{RATE} Hz", duration="20 min")


def drive():
    return {"drive": labour()["drive"]}


def envelopes():
    level = 1 + 3 * labour()["drive"].data
    envelope, raw = (sigloom.Signal(level + 0.05 * noise(len(level), seed), RATE, "µV") for seed in range(2))
    return {"envelope": envelope, "raw": raw}


def with_jumps():
    signal = noise(3000)
    signal[700] += 500
    signal[1900:] += 500
    return {"signal": sigloom.Signal(signal, RATE)}


def with_a_flat_stretch():
    values = noise(4000)
    values[700:900] = 0
    return {"signal": sigloom.Signal(values, RATE)}


def with_long_and_short_gaps():
    values = noise(4000)
    values[300:320] = values[700:1100] = np.nan
    return {"signal": sigloom.Signal(values, RATE), "backup": sigloom.Signal(noise(4000, seed=1), RATE)}


def table():
    rows = labour()["contractions"]
    events = sigloom.Events.at(rows.peak, RATE, onset=rows.onset, offset=rows.offset).on_clock_of(labour()["drive"])
    return sigloom.Events(next(events.chunks(len(labour()["drive"]))), events.type.but(kind="table"))


def found_and_wanted():
    return {"found": table(), "wanted": table()}


def envelope_and_wanted():
    return {"envelope": envelopes()["envelope"], "wanted": table()}


CASES = [
    ("abdomen", {"correlation": 0.5}, drive),
    ("all_pass_fir", {}),
    ("ar_envelope", {"window": "500 ms"}),
    ("ar_envelope", {"window": "50 ms", "order": 2, "align": "trailing"}),
    ("blank_jumps", {}, with_jumps),
    ("blank_flat", {}, with_a_flat_stretch),
    ("bridge_gaps", {"longest": "5 s"}, lambda: {"signal": with_long_and_short_gaps()["signal"]}),
    ("contraction_auc", {}, envelope_and_wanted),
    ("contraction_f1", {}, found_and_wanted),
    ("detect_contractions", {"longest": "100 s", "window": "2 min"}, envelopes),
    ("fall_back", {"shortest": "1 min"}, with_long_and_short_gaps),
    ("labour", {"rate": "4 Hz", "duration": "20 min"}),
    ("least_squares", {"taps": 5, "window": "4 s", "every": "1 s"}),
    ("least_squares", {"taps": 5, "window": "4 s", "every": "4 s", "quiet": "40 %", "smoothing": "0.2 s"}),
    ("maximum", {}),
    ("weighted_average", {}),
]
