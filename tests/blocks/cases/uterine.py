from helpers.case_inputs import envelopes

CASES = [
    ("check_uterine_rate", {}),
    ("detect_contractions", {"longest": "100 s", "window": "2 min"}, envelopes),
]
