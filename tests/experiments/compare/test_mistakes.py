"""What a researcher might write by mistake in an experiment or a call."""

from pathlib import Path

import numpy as np
import pytest
from helpers.cohorts import GRAPH, record

import sigloom

FIG3 = "ecg_gating/fig3"
SHORT = {"example.duration": "10 s", "example.rate": "500 Hz"}


def test_a_sweep_never_hides_a_variants_own_value():
    with pytest.raises(sigloom.GraphError, match=r"in variant 'b', 'gate\.threshold' is both set and swept"):
        sigloom.compare(FIG3, variants={"a": {}, "b": {"set": {"gate.threshold": 5}}}, sweep={"gate.threshold": [2, 3]})


@pytest.mark.slow
def test_a_variant_that_changes_the_simulation_is_pointed_out():
    variants = {"a": {}, "b": {"set": {"mains": "60 Hz"}}, "c": {"set": {"notch.freq": "60 Hz"}}}
    found = sigloom.compare(FIG3, variants=variants, set=SHORT, sweep={"example.hum": ["1 uV", "9 uV"]}, metrics="kept")
    [note, refusal] = [sentence for sentence in found.warnings if "simulation" in sentence]
    assert note.startswith("The simulation is not the same for 'b' as for 'a'")
    assert refusal.startswith("There is no ranking by 'kept'")


def test_one_variants_fault_hides_no_others(sigloom_says):
    Path("x.yaml").write_text(f"graph: {FIG3}\nvariants:\n  a: {{gate.threshold: 3}}\n  b: {{drop: [noch]}}\n")
    first, second = sigloom_says("check", "x.yaml", status=2).splitlines()
    assert first.endswith("Write 'set: {gate.threshold: …}'.")
    assert second.endswith("Did you mean 'notch'?")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda graph: sigloom.compare([graph, graph.drop("notch")]), "the others as its edits"),
        (lambda graph: sigloom.compare(graph, variants={"a": graph}), "as edits of the one graph"),
        (lambda graph: sigloom.compare(graph, np.zeros(9)), "Give the inputs by name"),
        (lambda graph: sigloom.compare(graph, "a.edf"), "recordings='a.edf'"),
        (lambda graph: sigloom.load(graph), "not by a Graph"),
        (lambda graph: graph.drop(None), "no block 'None'"),
        (lambda graph: graph.edit(mains="60 Hz"), "Write 'set: {mains"),
    ],
)
def test_a_wrong_call_says_what_to_write(call, message):
    with pytest.raises(sigloom.SigloomError, match=message):
        call(sigloom.load(FIG3))


def test_probes_may_come_in_a_list():
    assert sigloom.load(FIG3).probe(["gate.level", "notch"]).outputs[-2:] == ["gate.level", "notch"]


def test_python_says_what_a_folder_holds_that_it_passes_over(tmp_path):
    (tmp_path / "graph.yaml").write_text(GRAPH)
    record(tmp_path / "data/a.csv", 1)
    (tmp_path / "data/b.doc").touch()
    found = sigloom.compare(tmp_path / "graph.yaml", recordings=tmp_path / "data")
    assert found.warnings[0].startswith("Passed over 1 file(s) ending in '.doc'")
