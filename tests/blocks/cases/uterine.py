from helpers.case_inputs import envelopes


def envelope():
    return {"envelope": envelopes()["envelope"]}


CASES = [
    ("check_uterine_rate", {}),
    ("contraction_onsets", {}, envelope),
    ("detect_contractions", {"longest": "100 s", "window": "2 min"}, envelopes),
    ("follow_contractions", {"delay": "10 s"}, envelopes),
]
