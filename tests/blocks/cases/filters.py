from helpers.case_inputs import LIMB_RATE, LIMBS, STRETCH, humming, limbs

from sigloom import Signal
from sigloom.formats.calibration import calibration_type
from sigloom.runtime.data.values import Constant


def with_coefficients():
    rows = [[1, 0.5, 0.2], [0, 0.4, 0.3], [0, -0.1, -0.5]]
    return {"signal": Signal(limbs().data[:600], LIMB_RATE, "V", LIMBS)} | {
        "coefficients": Constant(rows, calibration_type(LIMB_RATE, LIMBS, taps=2, feedback=1))
    }


CASES = [
    ("anti_alias", {"low": "1 Hz", "high": "40 Hz", "rate": "50 Hz"}),
    ("bandpass", {"low": "5 Hz", "high": "40 Hz"}),
    ("bandpass", {"low": "5 Hz", "high": "40 Hz", "phase": "zero", "order": 3}),
    ("bandstop", {"low": "45 Hz", "high": "55 Hz"}),
    ("bessel", {"band": "lowpass", "cutoff": "40 Hz"}),
    ("biquads", {"b": [0.2, 0.3], "a": [1, -0.5, 0.1, 0.05]}),
    ("biquads", {"sos": [[1, 0, -1, 2, -1, 0.5]], "phase": "zero"}),
    ("channel_filter", {}, with_coefficients),
    ("chebyshev", {"band": "bandpass", "low": "5 Hz", "high": "40 Hz"}),
    ("comb", {"freq": "60 Hz"}),
    ("decimate", {"factor": 4}),
    ("decimate", {"factor": 3, "anti_alias": False}),
    ("detrend", {"window": "3 s"}),
    ("elliptic", {"band": "highpass", "cutoff": "20 Hz", "phase": "zero"}),
    ("fir_design", {"band": "lowpass", "cutoff": "40 Hz", "transition": "10 Hz"}),
    ("fir_design", {"band": "highpass", "cutoff": "1 Hz", "length": "4 s", "phase": "zero"}),
    ("fir_filter", {"coefficients": [0.5, 0.3, 0.2]}),
    ("highpass", {"cutoff": "20 Hz"}),
    ("highpass", {"cutoff": "20 Hz", "phase": "zero"}),
    ("hilbert_envelope", {}),
    ("lowpass", {"cutoff": "40 Hz", "order": 1, "phase": "zero"}),
    ("notch", {"freq": "50 Hz"}),
    ("remove_hum", STRETCH, humming),
    ("savitzky_golay", {"window": "50 ms", "derivative": 1}),
    ("savitzky_golay", {"window": "5 samples", "phase": "causal"}),
    ("subtract_hum", {"freq": "50 Hz", "window": "1 s"}),
    ("track_hum", {}, humming),
    ("track_hum", {"mains": "60 Hz"}),
]
