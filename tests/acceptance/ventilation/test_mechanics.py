"""The work of breathing, against the closed forms of a sine breath and a simulated muscle's own work."""

import numpy as np
import pytest
from helpers.patients import analysed, inputs_of, nearest, patient

import sigloom

pytestmark = pytest.mark.slow

JOULES = 0.0980665
#: In litres, seconds, cmH2O/L and cmH2O·s/L.
VOLUME, PERIOD, LUNGS, CHEST_WALL, RESISTANCE = 0.6, 4, 8, 5, 3


def sine_breathing(unit="cmH2O", scale=1):
    angle = 2 * np.pi / PERIOD * (np.arange(6000) / 100 - 1)
    volume, flow = VOLUME / 2 * (1 - np.cos(angle)), np.pi * VOLUME / PERIOD * np.sin(angle)
    pressures = {"oesophageal": -5 - LUNGS * volume - RESISTANCE * flow, "gastric": 8 + 4 * volume}
    signals = {port: sigloom.Signal(scale * values, 100, unit) for port, values in pressures.items()}
    return {"flow": sigloom.Signal(flow, 100, "L/s"), **signals}


@pytest.mark.parametrize(("unit", "scale"), [("cmH2O", 1), ("kPa", JOULES)])
def test_a_sine_breath_has_its_closed_forms(unit, scale):
    cycles = analysed(sine_breathing(unit, scale), chest_wall=CHEST_WALL)["cycles"].dropna(subset="work")
    peak_flow = np.pi * VOLUME / PERIOD
    wanted = {
        "elastic_work": JOULES * (LUNGS + CHEST_WALL) * VOLUME**2 / 2,
        "resistive_work": JOULES * RESISTANCE * peak_flow**2 * PERIOD / 4,
        "oesophageal_swing": np.hypot(LUNGS * VOLUME, 2 * RESISTANCE * peak_flow),
        "gastric_swing": 4 * VOLUME,
        "transdiaphragmatic_swing": np.hypot((LUNGS + 4) * VOLUME, 2 * RESISTANCE * peak_flow),
        "oesophageal_time_product": (LUNGS + CHEST_WALL) * VOLUME * PERIOD / 4 + RESISTANCE * VOLUME,
    }
    assert len(cycles) == 14
    for name, value in wanted.items():
        assert cycles[name].to_numpy() == pytest.approx(value, rel=0.03), name
    assert cycles.work_per_minute.to_numpy() == pytest.approx(15 * cycles.work, rel=0.01)


@pytest.mark.parametrize("mode", ["none", "support"])
def test_the_work_is_that_of_the_muscles(mode):
    simulated = patient({"mode": mode, "patient.unusual": "0 %", "duration": "90 s"})
    flow, oesophageal = simulated["flow"].data / 60, simulated["oesophageal"].data
    muscles = (simulated["gastric"].data - 9 - 0.4 * (oesophageal - 4)) / 0.65  # solved from the simulator's two lines
    true = simulated["truth.efforts"].iloc[:-2]
    spans = [slice(round(100 * row.onset), round(100 * row.offset)) for row in true.itertuples()]
    done = [JOULES * np.sum(muscles[span] * flow[span].clip(0)) / 100 for span in spans]
    cycles = analysed(inputs_of(simulated, ("flow", "pressure", "oesophageal")), chest_wall=5)["cycles"]
    found = nearest(cycles, true)
    assert np.median((found.elastic_work + found.resistive_work) / done) == pytest.approx(1, abs=0.05)


def test_campbells_loop_closes_at_rest_though_some_breaths_are_stacked():
    graph = sigloom.load("recipes/ventilation").set({"chest_wall": 5}).probe(["loop.inspiration", "loop.expiration"])
    result = graph.run(inputs_of(patient(), ("flow", "pressure", "oesophageal")))
    for phase in ("inspiration", "expiration"):
        assert np.ravel(result[f"loop.{phase}"].data)[0] == pytest.approx(4, abs=0.5)
