import numpy as np
import pytest
from helpers import noise, run_block

from sigloom import Events, Signal

#: The sample at the top of each wave of a beat at 2 s, and the wave's σ in samples.
WAVES = {"p": (1840, 25), "qrs": (2000, 15), "t": (2270, 50)}
SHAPES = {name: np.exp(-0.5 * ((np.arange(4000) - top) / sigma) ** 2) for name, (top, sigma) in WAVES.items()}
LEVEL = 10 * sum(SHAPES.values())


def thresholds(residual, **params):
    signals = {"usual": np.ones(4000), "level": LEVEL, "residual": residual}
    inputs = {name: Signal(x, 1000) for name, x in signals.items()} | {"beats": Events.at([2], 1000)}
    found = run_block("follow_fit", inputs, **params)["out"].data
    assert found[1000] == found[3000] == 1
    return {name: found[top] for name, (top, _) in WAVES.items()}


@pytest.mark.parametrize("missed", WAVES)
def test_only_the_wave_that_is_missed_keeps_a_threshold_and_that_is_its_own(missed):
    found = thresholds(noise(4000) + 3 * SHAPES[missed], p_scale=0.25, qrs_scale=2, t_scale=0.5)
    wanted = dict.fromkeys(WAVES, 10) | {missed: {"p": 0.25, "qrs": 2, "t": 0.5}[missed]}
    assert found == pytest.approx(wanted, rel=0.01)


@pytest.mark.parametrize("wave", WAVES)
def test_each_wave_has_its_own_tolerance(wave):
    found = thresholds(noise(4000) + 3 * sum(SHAPES.values()), **{wave: 5})
    assert [name for name in WAVES if found[name] > 1] == [wave]


def test_a_wave_with_a_gap_does_not_fit():
    residual = noise(4000)
    residual[2270] = np.nan
    assert thresholds(residual) == pytest.approx({"p": 10, "qrs": 10, "t": 1}, rel=0.01)
