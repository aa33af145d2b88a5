"""The offset between a real EMG amplifier and a real ventilator."""

import json
from pathlib import Path

import pandas as pd
import pytest

import sigloom

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def files(data):
    return [data / "resp_emg" / f"resurf_dash_{name}.Poly5" for name in ("EMG", "Draeger")]


def started_later(signal, seconds):
    return sigloom.Signal(signal.data[round(seconds * signal.rate) :], signal.rate, signal.unit, signal.channels)


@pytest.mark.parametrize("muscle", ["Bip2", "Bip3"])
@pytest.mark.parametrize("channel", ["F", "P", "V"])
def test_a_known_offset_of_up_to_30_s_is_recovered(files, muscle, channel):
    emg, other = sigloom.read(files[0])[muscle], sigloom.read(files[1])[channel]
    with_none = sigloom.find_offset(emg, other).seconds
    assert abs(with_none) < 0.4  # both files state the same start
    for known in (-30, -11.1, -0.5, 2.2, 17.37, 30):
        found = sigloom.find_offset(started_later(emg, max(0, -known)), started_later(other, max(0, known)))
        assert found.seconds - known == pytest.approx(with_none, abs=0.1)


def test_a_late_ventilator_gives_the_same_breaths_at_the_same_times(files, sigloom_says):
    sigloom.write(started_later(sigloom.read(files[1])["F"], 30), "late.csv")
    for out, flow in (("whole", files[1]), ("late", "late.csv")):
        inputs = ["--in", "emg=Bip2", "--in", f"flow={flow}:F", "--offset", "flow=auto"]
        sigloom_says("run", "recipes/ventilation", files[0], *inputs, "--plots", "none", "--out", out)
    whole, late = (pd.read_csv(f"{out}/cycles.csv").filter(like="onset").iloc[:, 0] for out in ("whole", "late"))
    assert late[late > 33].to_numpy() == pytest.approx(whole[whole > 33].to_numpy(), abs=0.1)
    assert json.loads(Path("late/run.json").read_text())["inputs"]["flow"]["offset"]["includes_delay"]


def test_a_ventilator_on_a_test_lung_is_not_matched_to_a_patient(files, data):
    lung = sigloom.read(data / "formats" / "resurf_testlung001_Draeger.Poly5")
    with pytest.raises(sigloom.InputError, match="don't settle"):
        sigloom.find_offset(sigloom.read(files[0])["Bip2"], lung["F"])
