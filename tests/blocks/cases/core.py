"""Each case is a block's name, its parameters and, where the stock ones won't do, a function that gives inputs."""

import numpy as np

from sigloom import Signal

SHORT = {"duration": "20 s", "rate": "500 Hz"}


def phase_at(rate):
    return {"phase": Signal(np.sin(np.arange(24 * rate) / rate * 2) > 0, rate)}


CASES = [
    *(("adaptation", {"rule": rule, "step": 0.001}) for rule in ("lms", "nlms", "rls")),
    ("advance", {"by": "30 ms"}),
    ("bandpass", {"low": "5 Hz", "high": "40 Hz"}),
    ("bandpass", {"low": "5 Hz", "high": "40 Hz", "phase": "zero", "order": 3}),
    ("beat_template", {}),
    ("beat_template", {"cycles": 4}),
    ("beat_template", {"cycles": 5, "before": "50 ms", "after": "80 ms"}),
    ("beat_template", {"cycles": 6, "align": "trailing"}),
    ("breath_phase", {"window": "4 s", "shortest": "20 ms"}),
    ("breathing", SHORT),
    ("buffer", {"taps": 5}),
    ("cap", {}),
    ("check_mains", {"freq": "50 Hz"}),
    ("delay", {"by": "5 samples"}),
    ("differential_amplifier", {}),
    ("electrode_offset", SHORT),
    ("electrode_pair", {}),
    ("envelope_error", {}),
    ("fir", {}),
    ("follow_fit", {}),
    ("gain", {"factor": -2}),
    ("rectify", {}),
    *(("gate", {"fill": fill, "longest": "98 ms"}) for fill in ("zero", "previous", "next", "mean", "interpolate")),
    ("heart", {**SHORT, "ectopic": "20 %"}),
    ("highpass", {"cutoff": "20 Hz"}),
    ("highpass", {"cutoff": "20 Hz", "phase": "zero"}),
    ("inspiratory_effort", {"longest": "1 s"}, lambda: phase_at(37)),
    ("inspiratory_effort", {}, lambda: phase_at(730)),
    ("lowpass", {"cutoff": "40 Hz", "order": 1, "phase": "zero"}),
    ("mains_hum", SHORT),
    ("model_ringing", {}),
    ("moving_rms", {"window": "50 ms"}),
    ("moving_rms", {"window": "16 samples", "align": "trailing"}),
    ("muscle", {}),
    ("notch", {"freq": "50 Hz"}),
    ("pan_tompkins", {}),
    ("pan_tompkins", {"align": "trailing"}),
    ("power_at_beats", {}),
    ("residual_hum", {"freq": "50 Hz"}),
    ("share_kept", {}),
    ("sliding_median", {"window": "100 ms"}),
    ("sliding_median", {"window": "5 s", "every": "14 ms", "floor": "99 %", "skip_flat": "100 ms"}),
    ("sliding_median", {"window": "1 s", "every": "20 ms", "align": "trailing"}),
    ("subtract_hum", {"freq": "50 Hz", "window": "1 s"}),
    ("summer", {}),
    ("threshold", {"factor": 1}),
    ("waveform_error", {}),
]
