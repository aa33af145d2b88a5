"""Other libraries, each called as its own documentation says. They are for measuring, and sigloom needs none of them.

pip install resurfemg==1.1.3 neurokit2==0.3.0 respmech==2.5.0 padasip==1.2.2
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy import signal


def require(*packages: str) -> None:
    if absent := [name for name in packages if not find_spec(name)]:
        sys.exit(
            f"{', '.join(absent)} must be installed for this. In an environment of its own:\n{__doc__.splitlines()[-1]}"
        )
    warnings.simplefilter("ignore")


def without_hum(recorded: np.ndarray, rate: int) -> np.ndarray:
    """Every peer is given this, since not all of them remove hum."""
    sections = np.vstack([signal.tf2sos(*signal.iirnotch(hum, hum / 1.5, rate)) for hum in (50, 150)])
    return signal.sosfiltfilt(sections, recorded - recorded.mean())


def resurfemg(recorded: np.ndarray, rate: int, cutoff: float = 20, wavelet: bool = False, **gating: Any) -> Any:
    from resurfemg.data_connector.data_classes import TimeSeries

    channel = TimeSeries(without_hum(recorded, rate), fs=rate)
    channel.filter_emg(hp_cf=cutoff)
    channel.get_ecg_peaks()
    if wavelet:
        channel.wavelet_denoising()
    else:
        channel.gating(**gating)
    return channel


def neurokit2(recorded: np.ndarray, rate: int) -> np.ndarray:
    from neurokit2 import emg_clean

    return emg_clean(without_hum(recorded, rate), sampling_rate=rate)


def respmech(recorded: np.ndarray, rate: int) -> np.ndarray:
    from respmech.core.emg import remove_ecg, suggest_ecg_settings

    passed = signal.sosfiltfilt(signal.butter(4, 20, "high", fs=rate, output="sos"), without_hum(recorded, rate))
    advice = suggest_ecg_settings(passed, rate)
    settings = [advice[f"ecg_{name}"] for name in ("min_height", "min_distance_s", "min_width_s", "window_s")]
    return np.array(remove_ecg(passed[:, None].copy(), passed, rate, *settings)[0])[:, 0]


CLEANERS: dict[str, Callable[[np.ndarray, int], np.ndarray]] = {
    "ReSurfEMG gating": lambda recorded, rate: resurfemg(recorded, rate)["clean"],
    "ReSurfEMG gating, 80 Hz": lambda recorded, rate: resurfemg(recorded, rate, cutoff=80)["clean"],
    "ReSurfEMG wavelet": lambda recorded, rate: resurfemg(recorded, rate, wavelet=True)["clean"],
    "RespMech": respmech,
    "NeuroKit2": neurokit2,
}
