from helpers.case_inputs import at_rate

CASES = [
    ("match_rate", {}, at_rate("like", 37)),
    ("match_rate", {}, at_rate("signal", 37)),
    ("resample", {"rate": "125 Hz"}),
    ("resample", {"rate": "360 Hz", "phase": "causal"}),
    ("resample", {"rate": "1074.074 Hz"}),
    ("subsample", {"at_most": "37 Hz"}),
]
