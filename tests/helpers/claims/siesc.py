"""What the graphs in siesc/ must do on their own examples."""

import numpy as np
import scipy

from helpers import f1
from helpers.claims.shared import LANDMARKS
from helpers.measures import (
    at,
    beat_times,
    error,
    measure,
    misfit,
    modes,
    on,
    pace,
    spread,
)


@measure
def shift(intensity, steps):
    """The greatest time from a step to the nearest mode."""
    peaks = scipy.signal.find_peaks(intensity.data, height=2)[0] / intensity.rate
    return np.abs(peaks[:, None] - beat_times(steps)).min(axis=0).max()


@measure
def on_each_wave(found, ecg):
    """F1 against the P, R and T peaks of a clean ECG."""
    peaks = scipy.signal.find_peaks(ecg.data, height=0.05 * ecg.data.max())[0] / ecg.rate
    return f1(beat_times(found), peaks, 0.03)


# In Table II of Guméry et al., SIESC has an error of 0.08 and ESC of 0.012. The input has 1.
SIESC = [LANDMARKS, error("clean", "truth.emg", above=20) < 0.2]
BOTH = [*SIESC, error("esc_clean", "truth.emg", above=20) < 0.03]
STEPS = [modes("intensity", "truth.steps", above=2, within=0.006) > 0.9]
ON_QRS = [on("landmarks", "truth.ecg", within=0.1) > 0.95, pace("landmarks") > 72]

GRAPHS = {
    # A line lies about σ from the middle of a narrow pulse. At 20 Hz, σ is 8 ms, and the pulse's half width is 6 ms.
    "siesc/fig1": [*STEPS, shift("intensity", "truth.steps") > 0.002],
    "siesc/fig2": [*STEPS, shift("intensity", "truth.steps") < 0.0011],
    "siesc/each_peak": [on_each_wave("modes", "ecg") > 0.95],
    "siesc/fig3": [LANDMARKS, error("clean", "truth.emg", above=20) < 0.03],
    "siesc/fig4": SIESC,
    "siesc/fig5": [*SIESC, modes("intensity", "truth.ecg", above=2.5, within=0.1) > 0.98],
    "siesc/fig6": [*SIESC, *ON_QRS],
    "siesc/fig7": [*SIESC, on("beats", "landmarks", within=1e-3) > 0.99, at("highpass", "beats") < 0],
    "siesc/fig8": [
        misfit("inspiration", "truth.emg", inspiring=True) < 1.5,
        misfit("expiration", "truth.emg", inspiring=False) < 1.5,
    ],
    "siesc/fig9": [
        error("mixture", "pure_emg").near(1, 0.02),
        error("clean", "pure_emg") < 0.2,
        error("esc_clean", "pure_emg") < 0.03,
    ],
    "siesc/fig10": BOTH,
    # The paper gives SIESC a jitter of 2.3 ms. ESC must be under that, and SIESC under twice it.
    "siesc/fig11": [
        *BOTH,
        spread("esc_crossings", column="crossing") < 2.3,
        spread("siesc_crossings", column="crossing") < 4.6,
    ],
}

EXPERIMENTS = {
    "siesc/table2": ("delta", ["ESC", "SIESC"], None),
    "siesc/table3": ("delta_prime", ["ESC", "SIESC"], None),
}
