from helpers.case_inputs import LIMB_RATE, LIMBS, limbs, three_limbs

from sigloom import Signal


def one_limb():
    return {"signal": Signal(limbs().data[:600, 0], LIMB_RATE, "V")}


def without_current():
    return {**one_limb(), "current": None}


def with_current():
    signal = three_limbs()["signal"]
    return {"signal": signal, "current": Signal(signal.data[:, 0], LIMB_RATE, "nA")}


CASES = [
    ("adc", {"range": "3.5 mV", "noise": "2 µV"}),
    ("adc", {"rate": "90 Hz", "ideal": True}),
    ("adc", {"rate": "180 Hz", "bits": 12, "range": "10 mV"}),
    ("add_common_mode", {}, one_limb),
    ("amplifier", {"gain": 100, "noise": "1 µV", "coupling": "0.5 Hz", "bandwidth": "100 Hz", "rails": "50 mV"}),
    ("analog_front_end", {"bandwidth": "50 Hz", "second_pole": "100 Hz"}, one_limb),
    ("differential_amplifier", {}),
    ("electrode_impedance", {"spread": "20 %"}, without_current),
    ("electrode_impedance", {"detach": "LA", "detach_at": "0.3 s"}, with_current),
    ("electrode_pair", {}),
    ("electrode_potentials", {}, one_limb),
    ("fan_out", {"channels": LIMBS}, one_limb),
    ("mux_adc", {"rate": "125 Hz", "scan": "7 ms", "converters": 1}, three_limbs),
]
