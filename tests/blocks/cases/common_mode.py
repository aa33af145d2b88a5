CASES = [
    ("resample", {"rate": "125 Hz"}),
    ("resample", {"rate": "360 Hz", "phase": "causal"}),
    ("resample", {"rate": "1074.074 Hz"}),
]
