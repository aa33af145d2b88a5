import numpy as np
from helpers import noise, run_block
from helpers.case_inputs import pulses, waves

from sigloom import Constant, Events, Signal
from sigloom.runtime.data.chunks import Marks
from sigloom.runtime.data.wires import Column, WireType

RATE, LENGTH = 500, 12_000
ONSETS = np.arange(100, LENGTH - 600, 770)


def spans():
    """Rows that lie at their ends, as those of `spans` do."""
    columns = {"onset": ONSETS / RATE, "offset": (ONSETS + 300) / RATE, "size": noise(len(ONSETS))}
    wire = WireType("table", Signal([0], RATE).rate, columns=tuple(map(Column, columns)))
    return Events(Marks(LENGTH, ONSETS + 299, columns), wire)


def bursts():
    active = (np.arange(LENGTH) - 110) % 770 < 280
    return {"spans": spans(), "signal": Signal(noise(LENGTH) * (1 + 5 * active), RATE, "mV")}


def many_peaks():
    return {"rows": run_block("peaks", {"signal": bursts()["signal"]}, refractory="60 ms")["peaks"]}


def cut():
    inputs = {"signal": bursts()["signal"], "events": spans()}
    return run_block("epochs", inputs, before="20 ms", after="40 ms", longest="1 s")["epochs"]


def template():
    return run_block("average_epochs", {"waves": cut()})["wave"]


def constant(port):
    return lambda: {port: Constant(300, WireType("constant", Signal([0], RATE).rate, "uV"))}


CASES = [
    ("aligned_waves", {"count": 9}),
    ("average_epochs", {}, waves),
    ("average_epochs", {"method": "median"}, waves),
    ("between_beats", {"after": "300 ms"}),
    ("column_signal", {"column": "size", "longest": "1 s", "bridge": "2 s"}, lambda: {"rows": spans()}),
    ("column_signal", {"column": "fraction", "bridge": "0.8 s"}, lambda: {"rows": pulses()["beats"]}),
    (
        "column_signal",
        {"column": "size", "method": "hold", "longest": "1 s", "bridge": "1 s"},
        lambda: {"rows": spans()},
    ),
    (
        "column_signal",
        {"column": "size", "method": "cubic", "rate": "7 Hz", "longest": "1 s"},
        lambda: {"rows": spans()},
    ),
    ("column_signal", {"column": "value", "method": "cubic", "bridge": "0.3 s"}, many_peaks),
    ("comparator", {"level": "20 uV", "hysteresis": "30 uV"}, lambda: {"level": None}),
    ("comparator", {"hysteresis": "20 %", "direction": "below"}),
    ("comparator", {}, constant("level")),
    ("cycles", {"longest": "2 s"}, lambda: {"ends": None}),
    ("cycles", {"longest": "2 s", "ends_at": "offset"}, lambda: {"events": spans(), "ends": spans(), "signal": None}),
    ("debounce", {"shortest": "700 ms", "merge": "100 ms"}),
    ("epochs", {"before": "100 ms", "after": "200 ms"}),
    ("epochs", {"after": "200 ms", "longest": "1 s"}, lambda: {"events": spans()}),
    ("epochs", {"points": 11, "before": "-20 ms", "longest": "1 s"}, lambda: {"events": spans()}),
    ("intervals", {}),
    ("intervals", {"at": "offset"}, lambda: {"events": spans()}),
    ("match_template", {}, lambda: {"signal": bursts()["signal"], "template": template()}),
    ("match_template", {}, lambda: {"signal": cut(), "template": template()}),
    ("mean_wave", {}, waves),
    ("peaks", {"refractory": "30 ms"}, lambda: {"level": None}),
    ("peaks", {"refractory": "5 samples", "direction": "below"}),
    ("peaks", {"refractory": "200 ms"}, constant("level")),
    ("refine_edges", {"longest": "2 s"}, bursts),
    ("span_mask", {"before": "50 ms", "longest": "2 s"}, lambda: {"spans": spans()}),
    ("span_mask", {"after": "300 ms"}, lambda: {"spans": pulses()["beats"]}),
    ("spans", {}),
    ("track_onsets", {}, lambda: {"bands": bursts()["signal"], "artefact": None}),
    ("track_onsets", {"leak": ["10 %"]}),
]
