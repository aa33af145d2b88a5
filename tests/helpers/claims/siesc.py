"""What the graphs in siesc/ must do on their own examples."""

from helpers.claims.shared import LANDMARKS
from helpers.measures import (
    at,
    error,
    misfit,
    modes,
    on,
    pace,
    spread,
)

# In Table II of Guméry et al., SIESC has an error of 0.08 and ESC of 0.012. The input has 1.
SIESC = [LANDMARKS, error("clean", "truth.emg", above=20) < 0.2]
BOTH = [*SIESC, error("esc_clean", "truth.emg", above=20) < 0.03]
ON_QRS = [on("landmarks", "truth.ecg", within=0.1) > 0.95, pace("landmarks") > 72]

GRAPHS = {
    "siesc/fig1": [modes("intensity", "truth.steps", above=2, within=0.02) > 0.9],
    "siesc/fig2": [modes("intensity", "truth.steps", above=2, within=0.02) > 0.9],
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
