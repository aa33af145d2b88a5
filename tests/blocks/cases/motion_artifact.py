CASES = [
    ("adc", {"range": "3.5 mV", "noise": "2 µV"}),
    ("adc", {"rate": "180 Hz", "bits": 12, "range": "10 mV"}),
    ("amplifier", {"gain": 100, "noise": "1 µV", "coupling": "0.5 Hz", "bandwidth": "100 Hz", "rails": "50 mV"}),
]
