"""What EP 3 478 167 A1 says of Figs. 5 and 7, and how far that rests on the high-pass that we add."""

import numpy as np
import pytest

import sigloom

pytestmark = pytest.mark.slow

SHORT = {"example.duration": "40 s", "example.rate": "1 kHz"}
#: The middle of each part of a simulated beat, in ms from its R peak. Section 64 lies between the QRS complex and T.
PARTS = {"p": -166, "pq": -115, "qrs": 0, "section_64": 120, "t": 245, "rest": 480}


def closed_parts(figure):
    result = sigloom.load(f"ecg_gating/{figure}").set(SHORT).probe(["truth.beats"]).run()
    beats = result["truth.beats"].indices[1:-1]
    return [name for name, offset in PARTS.items() if result["kept"].data[beats + offset].mean() < 0.5]


def test_fig5_gates_p_qrs_and_t_and_passes_what_lies_between():
    assert closed_parts("fig5") == ["p", "qrs", "t"]


def test_fig7_also_loses_the_section_after_the_qrs_complex():
    assert closed_parts("fig7") == ["p", "qrs", "section_64", "t"]


@pytest.mark.parametrize(("cutoff", "least", "most"), [("1 Hz", -1, 1), ("10 Hz", -5, 0.5), ("20 Hz", 4, 20)])
def test_the_gain_of_the_patents_order_depends_on_the_high_pass(cutoff, least, most):
    graph = sigloom.load("ecg_gating/fig3").set({**SHORT, "highpass.cutoff": cutoff, "gate.threshold": 2})
    kept = [100 * np.mean(each.run()["kept"].data) for each in (graph, graph.reorder(["notch", "subtract", "gate"]))]
    assert least < kept[0] - kept[1] < most


def test_with_no_high_pass_an_offset_holds_the_gate_open_and_the_run_says_so():
    result = sigloom.load("ecg_gating/fig3").drop("highpass").set(SHORT).run()
    assert result["kept"].data.mean() > 0.99
    assert any("High-pass it first" in warning for warning in result.warnings)
