import numpy as np
from helpers import noise, run_block
from helpers.case_inputs import LABOUR_RATE, three_limbs

from sigloom import Signal


def tap_line():
    reference = Signal(noise(3000), 20)
    return {
        "primary": Signal(noise(3000, seed=1), 20),
        "taps": run_block("buffer", {"signal": reference}, taps=3)["taps"],
    }


def sharing():
    reference = noise(3000)
    primary = np.roll(reference, 1) + 0.1 * noise(3000, seed=1)
    return {"reference": Signal(reference, LABOUR_RATE, "µV"), "primary": Signal(primary, LABOUR_RATE, "µV")}


CASES = [
    *(("adaptation", {"rule": rule, "step": 0.001}) for rule in ("lms", "nlms", "rls")),
    ("adaptation", {"per": "20 ms"}),
    ("all_pass_fir", {}),
    ("all_pass_fir", {"tap": 0, "weights": (0.05, -1)}),
    ("buffer", {"taps": 5}),
    ("buffer", {"taps": 5, "spacing": "3 samples"}),
    ("check_taps", {"within": "1 s"}, tap_line),
    ("fir", {}),
    ("least_squares", {"taps": 5, "window": "4 s", "every": "1 s"}),
    ("least_squares", {"taps": 5, "window": "4 s", "every": "1 s", "spacing": "3 samples"}),
    ("least_squares", {"taps": 5, "window": "4 s", "every": "4 s", "quiet": "40 %", "smoothing": "0.2 s"}),
    ("other_channels", {}, three_limbs),
    ("past_least_squares", {"taps": 3, "window": "2 min", "every": "10 s", "quiet": "40 %"}, sharing),
]
