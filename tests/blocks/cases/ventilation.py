from functools import cache

import numpy as np

import sigloom
from sigloom import Events, Signal
from sigloom.runtime.data.chunks import Marks
from sigloom.runtime.data.wires import Column, WireType

RATE = 50
STRETCHES = {"stretch": "60 s"}
WIRES = {
    "flow": "lungs.inward",
    "pressure": "lungs.airway",
    "oesophageal": "lungs.pleural",
    "gastric": "lungs.abdominal",
    "baseline": "baseline",
    "envelope": "muscle.envelope",
    "envelope_baseline": "muscle.baseline",
    "cycles": "kinds",
    "efforts": "efforts",
    "occlusions": "occlusions",
}


@cache
def analysed():
    settings = {"example.duration": "150 s", "example.patient.rate": f"{RATE} Hz", "chest_wall": 5}
    return sigloom.load("recipes/ventilation").set(settings).probe(list(WIRES.values())).run()


def as_events(table, length):
    columns = {name: table[name].to_numpy(str if name == "kind" else float) for name in table}
    wire = WireType("table", Signal(np.zeros(1), RATE).rate, columns=tuple(map(Column, columns)))
    return Events(Marks(length, np.round(columns.get("peak", columns["onset"]) * RATE).astype(int), columns), wire)


def wires(*ports):
    def made():
        found, length = {port: analysed()[WIRES[port]] for port in ports}, len(analysed()[WIRES["flow"]].data)
        return {port: each if isinstance(each, Signal) else as_events(each, length) for port, each in found.items()}

    return made


def alike_breaths():
    """A gap takes some out, which leaves their mean as it was."""
    angle = np.pi / 2 * (np.arange(150 * RATE) / RATE - 1)
    signals = {"flow": Signal(0.4 * np.sin(angle), RATE, "L/s"), "oesophageal": Signal(np.cos(angle), RATE, "cmH2O")}
    cycles = sigloom.load("parts/breathing_cycles").run({"flow": signals["flow"]})["cycles"]
    return {"cycles": as_events(cycles, len(angle)), **signals}


def rows_at(rate):
    return lambda: {"signal": wires("cycles")()["cycles"], "like": Signal(np.zeros(150 * rate), rate)}


CASES = [
    ("breath_mechanics", STRETCHES | {"chest_wall": 5}, wires("cycles", "flow", "oesophageal", "gastric")),
    ("campbell_diagram", STRETCHES, alike_breaths),
    ("classify_cycles", STRETCHES, wires("cycles", "efforts", "envelope")),
    ("classify_efforts", STRETCHES, wires("efforts", "cycles", "flow", "occlusions", "pressure")),
    ("detect_cycles", STRETCHES, wires("flow", "pressure")),
    ("detect_occlusions", STRETCHES, wires("pressure", "baseline", "flow", "cycles", "envelope", "envelope_baseline")),
    ("inward_flow", STRETCHES | {"remove_leak": True}, wires("flow", "pressure", "oesophageal")),
    ("match_rate", {}, rows_at(7)),
    ("match_rate", {"method": "hold"}, rows_at(120)),
    ("measure_cycles", STRETCHES, wires("cycles", "flow", "pressure")),
    ("synchrony", STRETCHES, wires("cycles", "efforts")),
    ("ventilated_patient", {"duration": "20 s"}),
]
