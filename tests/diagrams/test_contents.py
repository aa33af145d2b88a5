"""What a diagram says."""

import pytest
from helpers import graph_of
from helpers.pages import diagram_for as diagram_of
from helpers.pages import sheet_for

import sigloom
from sigloom.diagrams.schematic.look import Look
from sigloom.experiments.compare.experiment import load_experiment
from sigloom.experiments.pictures.single import diagram_sheet, variants_of
from sigloom.runtime.language.loader import locate

PIPELINE = """
inputs: {x: signal, other: signal, spare: optional signal}
blocks:
  first:  {use: highpass, in: x, cutoff: 20 Hz, order: 2}
  maybe:  {use: notch, in: first, freq: 50 Hz, when: false}
  cancel: {use: lms, in: [maybe, other], taps: 4}
  level:  {use: moving_rms, in: cancel, window: 50 ms}
  peaks:  {use: peaks, in: level, refractory: 1 s}
outputs: {y: cancel, level: level, peaks: peaks}
metrics: {error: {use: waveform_error, in: [y, spare]}}
"""


def drawn(diagram="{}", **options):
    return diagram_of(graph_of(f"{PIPELINE}diagram: {diagram}"), **options)


def joins(diagram):
    return [(wire.tail, wire.head) for wire in diagram.wires]


def stacked(file, depth=0):
    return diagram_sheet(variants_of(load_experiment(locate(file))), Look(depth)).diagrams


def headings(diagram):
    return {item.heading for item in [*diagram.boxes.values(), *diagram.frames.values()]}


def test_shows_numerals_and_opens_sub_graphs_on_request():
    fig3 = sigloom.load("ecg_gating/fig3")
    closed, opened = diagram_of(fig3), diagram_of(fig3, depth=1)
    assert {"subtract (11)", "notch (12)", "gate (13)"} <= headings(closed)
    assert "freq: 50 Hz" in closed.boxes["notch"].facts
    assert "peaks (81)" not in headings(closed)
    assert {"subtract (11)", "peaks (81)", "level (91)"} <= headings(opened)
    assert "notch (12)" not in headings(diagram_of(fig3.drop("notch")))


def test_the_models_wire_is_a_side_wire():
    [wire] = [wire for wire in diagram_of("ecg_gating/fig3").wires if (wire.tail, wire.head) == ("subtract", "gate")]
    assert (wire.label, wire.is_main) == (("31",), False)


def test_the_main_path_keeps_to_its_lane():
    assert diagram_of("motion_artifact/fig2").main_path == ["input:ecg", "readout", "adc", "filter", "output:clean"]


@pytest.mark.parametrize(("depth", "head"), [(0, "sensor2"), (1, "sensor2.sensor")])
def test_a_fallback_is_drawn_into_a_sub_graph(depth, head):
    wires = [wire for wire in diagram_of("uterine_emg/fig1", depth).wires if (wire.head, wire.input) == (head, "minus")]
    assert [(w.tail, w.head_label.strip(" −")) for w in wires] == [("input:delta", ""), ("input:alpha", "or")]


def test_a_fallback_that_can_never_count_is_not_drawn():
    graph = graph_of(
        "inputs: {x: signal, y: signal}\nblocks: {a: {use: gain, in: {first_of: [x, y]}, factor: 1}}\noutputs: {z: a}"
    )
    assert [wire.tail for wire in diagram_of(graph).wires if wire.head == "a"] == ["input:x"]


def test_a_fallback_that_gives_no_result_is_not_drawn():
    """`fir` would fall back on the idle LMS weights only with a sensor missing, and then there is no display."""
    assert "pair1.held" not in diagram_of("uterine_emg/fig2", depth=1).boxes


def test_the_main_path_does_not_go_on_to_a_by_product():
    assert diagram_of("recipes/remove_ecg").main_path[-1] == "output:clean"


def test_a_side_branch_in_a_loop_is_not_feedback():
    graph = graph_of("""
inputs: {x: signal}
blocks:
  first:  {use: summer, in: [x, later]}
  a:      {use: gain, in: first, factor: 0.1}
  b:      {use: gain, in: a, factor: 0.1}
  aside:  {use: gain, in: first, factor: 0.1}
  second: {use: summer, in: [b, aside, first]}
  later:  {use: delay, in: second, by: 1 sample}
outputs: {y: second}
""")
    returning = {(wire.tail, wire.head) for wire in diagram_of(graph).wires if wire.returns}
    assert returning == {("second", "later"), ("later", "first")}


@pytest.mark.parametrize("depth", [0, 1])
def test_what_serves_only_metrics_is_left_out_and_only_plots_is_marked(depth):
    graph = graph_of("""
inputs: {x: signal}
blocks:
  work: {use: gain, in: x, factor: 2}
  early: {use: sustained_rms, in: x}
  late: {use: gain, in: early, factor: 3}
  shown: {use: gain, in: work, factor: 4}
  unused: {use: gain, in: x, factor: 5}
outputs: {y: work}
metrics: {error: {use: waveform_error, in: [late, shown]}}
plots: {p: {panels: {Both: {traces: [work, shown]}}}}
""")
    diagram = diagram_of(graph, depth)
    assert headings(diagram) == {"x", "work", "shown", "unused", "y"}
    assert [key for key, box in diagram.boxes.items() if "only for a plot" in box.facts] == ["shown"]


def test_numerals_are_not_shown_as_parameters():
    graph = sigloom.load("ecg_gating/fig3").set({"gate.level.ref": 7, "gate.level.label": "L", "gate.threshold": 2})
    facts = diagram_of(graph).boxes["gate"].facts
    assert "threshold: 2" in facts
    assert not [fact for fact in facts if fact.startswith(("level.", "…"))]


def test_wires_show_kind_rate_and_unit():
    labels = {wire.net: wire.label for wire in diagram_of("motion_artifact/fig1", wire_types=True).wires if wire.label}
    assert labels["readout", ""] == ("BS2", "signal", "1024 Hz", "mV")
    assert labels["adc", "reference"] == ("REF1", "signal", "256 Hz", "ohm")


def test_with_no_example_wires_show_their_kind():
    graph = graph_of("inputs: {x: signal}\nblocks: {a: {use: pan_tompkins, in: x}}\noutputs: {y: a}")
    assert [wire.label for wire in diagram_of(graph, wire_types=True).wires] == [("signal",), ("events",)]


@pytest.mark.parametrize(
    ("name", "depth", "expected"),
    [
        ("motion_artifact/fig1", 0, {"readout": "analog", "adc": None, "flip": "digital", "filter": "digital"}),
        ("motion_artifact/fig2", 0, {"readout": "analog", "adc": None, "flip": "analog", "filter": "digital"}),
        ("uterine_emg/fig1", 1, {"sensor1.sensor": "analog", "sensor1.adc": None, "pair1.fir": "digital"}),
        ("ecg_gating/fig3", 0, {"notch": None}),
    ],
)
def test_what_feeds_a_converter_is_analog(name, depth, expected):
    diagram = diagram_of(name, depth, domains=True)
    for key, domain in expected.items():
        frames = [diagram.frames[frame] for frame in diagram.around(key)]
        assert [frame.heading for frame in frames if frame.is_domain] == ([domain] if domain else [])


def test_variants_are_marked_where_they_differ():
    variants = {diagram.caption: diagram for diagram in stacked("ecg_gating/orderings")}
    boxes = {name: [key for key, box in each.boxes.items() if box.marked] for name, each in variants.items()}
    wires = {name: [(wire.tail, wire.head) for wire in each.wires if wire.marked] for name, each in variants.items()}
    assert boxes == {"fig5": [], "fig6": [], "fig7": ["notch"], "hum_free": ["subtract"]}
    assert (wires["fig5"], wires["fig6"], wires["hum_free"]) == ([], [("subtract", "gate")], [])
    assert variants["fig6"].remark == "drop: [notch]"
    assert "hum_free: true" in variants["hum_free"].boxes["subtract"].facts


def test_a_sweep_is_drawn_once_and_the_baseline_comes_first(tmp_path):
    (tmp_path / "e.yaml").write_text(
        "graph: ecg_gating/fig3\nvariants: {a: {set: {gate.level.window: 40 ms}}, b: {}}\nbaseline: b\n"
        "sweep: {mains: [50 Hz, 60 Hz]}"
    )
    first, second = stacked(tmp_path / "e.yaml", depth=1)
    assert (first.caption, second.caption) == ("b", "a")
    assert [key for key, box in second.boxes.items() if box.marked] == ["gate.level"]


def test_what_serves_only_a_warning_is_left_out():
    boxes = diagram_of("recipes/fatigue", 0).boxes
    assert ("strong" in boxes, "most" in boxes, "check" in boxes) == (True, False, False)


@pytest.mark.parametrize(
    ("graph", "block", "kind"),
    [
        ("heart_rate", "summary", "table"),
        ("co_contraction", "overall", "constant"),
        ("co_contraction", "index", "signal"),
    ],
)
def test_a_wire_whose_kind_follows_the_inputs_is_drawn_as_what_it_carries(graph, block, kind):
    assert {wire.kind for wire in diagram_of(f"recipes/{graph}", 0).wires if wire.tail == block} == {kind}


def test_what_is_switched_off_and_an_input_for_a_metric_are_not_drawn():
    diagram = drawn()
    assert {"maybe", "input:spare"}.isdisjoint(diagram.boxes)
    assert ("first", "cancel") in joins(diagram)


def test_a_wire_has_its_name_once_and_the_outer_graph_chooses_it(tmp_path):
    (tmp_path / "inner.yaml").write_text(
        "inputs: {x: signal}\nblocks: {a: {use: gain, in: x, factor: 2}, b: {use: gain, in: a, factor: 3}}\n"
        "outputs: {y: b}\ndiagram: {wires: {a: A, b: B}}"
    )
    (tmp_path / "outer.yaml").write_text(
        "inputs: {x: signal}\nblocks: {sub: {use: inner.yaml, in: x}}\noutputs: {y: sub, z: sub}\n"
        "diagram: {wires: {x: BS1, y: 34}}"
    )
    graph = sigloom.load(tmp_path / "outer.yaml")
    closed, opened = ([(w.tail, *w.label) for w in diagram_of(graph, depth).wires if w.label] for depth in (0, 1))
    assert closed == [("input:x", "BS1"), ("sub", "34")]
    assert opened == [("input:x", "BS1"), ("sub.a", "A"), ("sub.b", "34")]


def test_the_file_opens_sub_graphs_unless_a_depth_is_given():
    assert list(drawn("{open: cancel}").frames) == ["cancel"]
    assert list(drawn("{open: cancel}", depth=0).frames) == []


def test_a_signal_passes_through_a_hidden_block_and_its_own_results_go_with_it():
    diagram = drawn("{hide: [first, level], wires: {first: 21}}")
    assert [(wire.tail, wire.label) for wire in diagram.wires if wire.input == "primary"] == [("input:x", ("21",))]
    assert ("cancel", "peaks") in joins(diagram)
    assert "output:level" not in diagram.boxes
    assert "level" in drawn("{hide: [level]}", show_hidden=True).boxes


def test_ports_can_be_hidden_and_events_never_pass_for_a_signal():
    diagram = drawn("{hide: [other, outputs.level, peaks]}")
    assert list(diagram.boxes) == ["input:x", "first", "cancel", "level", "output:y"]


def test_an_addition_says_so():
    box = drawn("{added: first}").boxes["first"]
    assert (box.is_added, box.facts[-1]) == (True, "our addition")
    assert drawn("{added: cancel}", depth=1).frames["cancel"].heading == "cancel, our addition"


@pytest.mark.parametrize(
    ("in_file", "given", "facts"),
    [
        ("{params: order}", None, ("highpass", "order: 2")),
        ("{params: order}", "cutoff, taps", ("highpass", "cutoff: 20 Hz")),
        ("{params: none}", None, ()),
        ("{params: none}", ["all"], ("highpass", "cutoff: 20 Hz", "order: 2")),
    ],
)
def test_the_chosen_parameters_show(in_file, given, facts):
    assert drawn(in_file, params=given).boxes["first"].facts == facts


def test_ports_are_named_where_a_block_has_several():
    wires = drawn(ports=True).wires
    assert [wire.head_label for wire in wires if wire.head in ("first", "cancel")] == ["", "primary", "reference"]
    assert [wire.label for wire in wires if wire.tail in ("first", "cancel") and wire.label] == [("clean",)]


def test_a_rate_gives_the_wires_types():
    assert {wire.label[:2] for wire in drawn(rate="2 kHz").wires if wire.label} == {
        ("signal", "2000 Hz"),
        ("events", "2000 Hz"),
    }


@pytest.mark.parametrize(
    ("entry", "shape", "sign", "facts"),
    [
        ("use: gain, in: x, factor: 0.5", "gain", "0.5", ()),
        ("use: gain, in: x, factor: 0.12345", "gain", "", ("factor: 0.12345",)),
        ("use: delay, in: x, by: 12 samples", "delay", "z⁻¹²", ()),
        ("use: delay, in: x, by: 5 ms", "delay", "τ", ("by: 5 ms",)),
        ("use: adc, in: x, bits: 12", "converter", "A/D", ("bits: 12",)),
        ("use: formula, in: {a: x, b: x}, expression: a * b", "multiplier", "×", ()),
        ("use: formula, in: {a: x, b: x}, expression: 2 * a * b", "block", "", ("formula", "2 * a * b")),
    ],
)
def test_a_block_has_its_usual_symbol_and_loses_no_setting(entry, shape, sign, facts):
    graph = graph_of(f"inputs: {{x: signal}}\nblocks: {{it: {{{entry}}}}}\noutputs: {{y: it}}")
    box = diagram_of(graph).boxes["it"]
    assert (box.shape, box.sign, box.facts) == (shape, sign, facts)
    assert diagram_of(graph, symbols=False).boxes["it"].shape == "block"


@pytest.mark.parametrize(
    ("diagram", "message"),
    [
        ("{wires: {frist: 1}}", "no wire 'frist'.*'first'"),
        ("{hide: [nothing]}", "no block, input or output 'nothing'"),
        ("{enclosures: {A: [first], B: [first]}}", "in two enclosures"),
        ("{enclosures: {A: [B], B: [A]}}", "holds itself"),
        ("{enclosures: {A: [cancel.fir]}}", "inside a sub-graph"),
        ("{direction: up}", "'right' or 'down'"),
        ("{wire: {}}", "'wires'"),
        ("{}\ngallery: {plot: signals}", "no plot 'signals'"),
    ],
)
def test_a_fault_in_the_diagram_is_found_on_loading(diagram, message):
    with pytest.raises(sigloom.GraphError, match=rf"mine.yaml:1[12].*{message}"):
        drawn(diagram)


def test_a_name_that_an_edit_took_away_stops_no_run_and_is_noted_in_the_picture():
    graph = graph_of(PIPELINE + "diagram: {wires: {cancel.fir: 7}}")
    assert sheet_for(graph).notes == []
    [note] = sheet_for(graph.replace({"cancel": {"use": "summer", "in": ["x", "other"]}})).notes
    assert "'cancel.fir'" in note


def test_a_diagram_is_inherited_key_by_key_and_survives_saving(tmp_path):
    (tmp_path / "a.yaml").write_text(PIPELINE + "diagram: {wires: {first: 21}, added: [first]}\ngallery: {caption: A}")
    (tmp_path / "b.yaml").write_text("extends: a.yaml\ndiagram: {added: [level], enclosures: {'Box: 1': [level]}}")
    sigloom.load(tmp_path / "b.yaml").save(tmp_path / "c.yaml")
    spec = sigloom.load(tmp_path / "c.yaml")._circuit.spec
    assert (spec.diagram.wires, spec.diagram.added) == ({"first": "21"}, ("level",))
    assert (spec.diagram.enclosures, spec.gallery.caption) == ({"Box: 1": ("level",)}, "")
