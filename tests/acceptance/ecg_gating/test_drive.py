"""Neural respiratory drive, and its trend over several days."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import simulation

import sigloom
from sigloom import Signal

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("names", [("emg", "flow"), ("emg",)], ids=len)
@pytest.mark.parametrize("level", [5, 50])
def test_the_drive_is_that_of_the_emg_alone(level, names):
    made = simulation(emg=f"{level} uV", rate="1 kHz", ectopic="5 %")
    result = sigloom.load("ecg_gating/respiratory_drive").run({name: made[name] for name in names})
    rms = np.sqrt(np.convolve(made["truth.emg"].data ** 2, np.ones(250) / 250, "same"))
    edges = np.flatnonzero(np.diff(made["truth.drive"].data > 0))
    wanted = [rms[start:stop].max() for start, stop in zip(edges[::2], edges[1::2], strict=False)]
    assert result["drive"].drive_median[0] == pytest.approx(np.median(wanted), rel=0.12)
    # With no flow, what an ectopic beat leaves in weak EMG counts as a breath. The docs state that limit.
    if "flow" in names or level == 50:
        assert result["drive"].drive_count[0] == pytest.approx(len(wanted), abs=1)


def test_a_batch_of_days_gives_their_trend(tmp_path):
    # The heart and the hum differ from day to day, and the breaths only in their size.
    days = {"day0": (20, 72, 10), "day1": (20, 95, 30), "day2": (30, 60, 0), "day3": (15, 80, 10)}
    for name, (emg, pace, hum) in days.items():
        made = simulation(rate="1 kHz", emg=f"{emg} uV", heart_rate=f"{pace} /min", hum=f"{hum} uV")["emg"]
        sigloom.write(Signal(made.data, 1000, "uV", channels=["EMG"]), tmp_path / f"{name}.npz")
    words = "batch ecg_gating/drive_trend day1.npz day2.npz day3.npz --in emg=EMG --in baseline=day0.npz:EMG -o out"
    subprocess.run([sys.executable, "-m", "sigloom", *words.split(), "--jobs", "1"], cwd=tmp_path, check=True)
    trend = pd.read_csv(tmp_path / "out" / "trend.csv")
    assert trend.file.tolist() == ["day1.npz", "day2.npz", "day3.npz"]
    assert trend["change [%]"].tolist() == pytest.approx([0, 50, -25], abs=8)


def test_no_breaths_give_no_drive_and_a_warning():
    result = sigloom.load("ecg_gating/respiratory_drive").run({"emg": Signal(np.zeros(20_000), 1000, "uV")})
    assert np.isnan(result["drive"].drive_median[0])
    assert any("found no breaths" in warning for warning in result.warnings)


@pytest.mark.parametrize("channel", ["Bip2", "Bip3"])
def test_a_real_recording_gives_the_same_drive_with_and_without_its_flow(data, channel):
    emg, ventilator = (sigloom.read(data / "resp_emg" / f"resurf_dash_{name}.Poly5") for name in ("EMG", "Draeger"))
    graph = sigloom.load("ecg_gating/respiratory_drive")
    timed, alone = (graph.run({"emg": emg[channel], **more})["drive"] for more in ({"flow": ventilator["F"]}, {}))
    assert alone.drive_median[0] == pytest.approx(timed.drive_median[0], rel=0.03)
