"""A saved or copied graph is the same graph."""

from dataclasses import replace
from itertools import product
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import sigloom
from sigloom.experiments.compare.experiment import load_experiment
from sigloom.runtime.contract.registry import shipped_graphs
from sigloom.runtime.data.errors import Faults
from sigloom.runtime.language.amending import remarks
from sigloom.runtime.language.circuit import EXAMPLE, lineage
from sigloom.runtime.language.document import plain, read_document
from sigloom.runtime.language.flatten import flatten
from sigloom.runtime.language.loader import load_spec, locate
from sigloom.runtime.language.saving import to_yaml
from sigloom.runtime.language.writing import document_text
from sigloom.runtime.planning.planner import Planner

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("own_folder", "own_blocks")]


def meaning(circuit):
    """A node's key is a hash of its block, its parameters and all that feeds it."""
    planner, spec = Planner(circuit, {}), circuit.spec
    planner.plan_blocks(circuit.parts)
    panels = {f"{name} {n} {label}": link for name, plot in circuit.plots.items() for n, links in enumerate(plot)
              for label, link in links.items()}  # fmt: skip
    return {
        "nodes": {path: node.key for path, node in planner.nodes.items()},
        "wires": [[*planner.plan_wires(links, "wire").items()] for links in (circuit.outputs, circuit.metrics, panels)],
        "drawn": [(path, part.entry.ref, part.entry.label, part.off, part.stage) for path, part in circuit.parts.items()
                  if next(lineage(path)) != EXAMPLE],
        "inputs": [replace(declared, where=None) for declared in spec.inputs.values()],
        "text": (spec.title, spec.source, spec.about, spec.plots),
    }  # fmt: skip


def saved(spec, path="elsewhere/saved.yaml"):
    path = Path(path)
    path.parent.mkdir(exist_ok=True)
    path.write_text(to_yaml(spec, path.parent), "utf-8")
    return sigloom.load(path)


def assert_saves(circuit):
    again = saved(circuit.spec)._circuit
    assert meaning(again) == meaning(circuit)
    assert to_yaml(again.spec, Path("elsewhere")) == Path("elsewhere/saved.yaml").read_text("utf-8")
    return again


@pytest.mark.parametrize("name", shipped_graphs())
def test_a_shipped_file_is_copied_and_saved_unchanged(name, sigloom_says):
    sigloom_says("new", name, "new/folder/copy.yaml")
    shipped, copy = (load_experiment(locate(each)) for each in (name, "new/folder/copy.yaml"))
    assert (copy.variants.keys(), copy.sweep, copy.seeds) == (shipped.variants.keys(), shipped.sweep, shipped.seeds)
    wanted = meaning(flatten(shipped.graph))
    assert meaning(flatten(copy.graph)) == wanted
    again = saved(shipped.graph)._circuit
    assert meaning(again) == wanted
    assert again.spec.params == shipped.graph.params


EDITS = {
    "add": [{"add": {"smooth": {"use": "lowpass", "cutoff": "400 Hz", "place": "before gate"}}}],
    "replace": [{"replace": {"notch": {"use": "subtract_hum", "freq": "$mains"}}}],
    "drop": [{"drop": ["notch"]}],
    "order": [{"order": ["notch", "subtract", "gate"]}],
    "drop and order": [{"drop": ["notch"]}, {"order": ["subtract", "gate"]}],
    "rewire": [{"rewire": {"gate.model": "highpass", "model": {"first_of": ["notch", "emg"]}, "chain": "emg"}}],
    "rewire a port beside a list": [
        {"add": {"both": {"use": "gate", "in": ["emg", "gate.kept"]}}, "rewire": {"model": "both"}},
        {"rewire": {"both.signal": "notch"}},
    ],
    "set": [{"set": {"mains": "60 Hz", "notch.ref": "a, b", "notch.label": 'no: "#1" \\ é', "example.hum": "9 uV"}}],
    "set a metric": [{"set": {"residual_hum.freq": "100 Hz"}}],
    "switch off": [{"set": {"notch.when": False}}],
    "inner set": [{"set": {"gate.threshold": 2, "gate.level.window": "20 ms"}}],
    "inner drop": [{"drop": ["subtract.lowpass"]}],
    "inner order": [{"order": ["gate.rms", "gate.reconstruct"]}],
    "inner order twice": [{"order": ["gate.reconstruct", "gate.rms"]}, {"order": ["gate.rms", "gate.reconstruct"]}],
    "inner and outer": [
        {"drop": ["gate.rms", "subtract.lowpass"], "order": ["gate.reconstruct"]},
        {"order": ["notch", "subtract", "gate"]},
    ],
}


@pytest.mark.parametrize("name", EDITS)
def test_an_edit_is_saved(name):
    graph = original = sigloom.load("ecg_gating/fig3")
    for edits in EDITS[name]:
        graph = graph.edit(**edits)
    assert meaning(assert_saves(graph._circuit)) != meaning(original._circuit)


@pytest.mark.parametrize("name", ["ecg_gating/gates", "motion_artifact/cancellers", "uterine_emg/cancellers"])
def test_each_variant_is_saved(name):
    for case in {case.variant: case for case in load_experiment(locate(name)).cases()}.values():
        assert_saves(case.circuit)


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text, "utf-8")


def scaling(factor):
    blocks = f"{{a: {{use: gain, factor: {factor}}}, b: {{use: gain, factor: 7}}}}"
    return f"inputs: {{x: signal}}\nblocks: {blocks}\nchain: {{from: x, through: [a, b]}}\noutputs: {{y: chain}}"


@pytest.fixture
def project():
    write("lib/twice.yaml", scaling(2))
    write("lib/thrice.yaml", scaling(3))
    write("elsewhere/notch", scaling(4))
    write("lib/tone.yaml", "blocks: {h: {use: heart, duration: 2 s}}\noutputs: {x: h}")
    write(
        "lib/base.yaml",
        "params: {pick: {default: twice.yaml, options: [twice.yaml, thrice.yaml, lms]}}\ninputs: {x: signal}\n"
        "blocks: {one: {use: $pick, in: x}, two: {use: ../elsewhere/notch, in: one}}\n"
        "outputs: {y: two}\nexample: tone.yaml",
    )
    write("work/top.yaml", "extends: ../lib/base.yaml")
    return sigloom.load("work/top.yaml")


def test_paths_are_right_for_the_new_folder(project):
    again = assert_saves(project._circuit)
    assert again.spec.params["pick"].options == ("../lib/twice.yaml", "../lib/thrice.yaml", "lms")
    assert (again.spec.blocks["two"].use, again.spec.example.use) == ("./notch", "../lib/tone.yaml")
    assert saved(again.spec, "lib/back.yaml").params == {"pick": "twice.yaml"}


def test_one_choice_that_names_files_in_two_folders(project):
    write("twice.yaml", scaling(5))
    assert_saves(project.add({"three": {"use": "$pick", "in": "two"}}).rewire({"y": "three"})._circuit)


def test_an_order_two_levels_down(project):
    write("outer.yaml", "inputs: {x: signal}\nblocks: {in_: {use: work/top.yaml, in: x}}\n"
                        "outputs: {y: in_}\nexample: lib/tone.yaml")  # fmt: skip
    assert_saves(sigloom.load("outer.yaml").reorder(["in_.one.b", "in_.one.a"]).drop("in_.two.a")._circuit)


def test_it_reads_like_the_shipped_file():
    lines = to_yaml(load_spec(locate("ecg_gating/fig3"), Faults()), Path()).splitlines()
    shipped = shipped_graphs()["ecg_gating/fig3"].read_text("utf-8").splitlines()
    assert len(lines) == len(shipped)
    assert len(set(lines) & set(shipped)) > 0.75 * len(shipped)


@settings(max_examples=100)
@given(st.text(st.sampled_from("a1 :#,-?[]{}'\"\\&*!|>%@`~$.\n\t\x85\xa0\u2028\ufeffµ心😀"), min_size=1, max_size=6))
@example("word " * 40 + "# end")
@example("... a")
def test_any_text_survives(text):
    sections = {"plain": text, "listed": {text: text}, "inline": {text: [text, {"a": text}]}}
    write("text.yaml", document_text(sections, {"listed": 1}))
    assert plain(read_document(Path("text.yaml").read_text("utf-8"), "text.yaml", Faults())) == sections


EXTENDING = """# Our ward has 60 Hz.
extends: ecg_gating/fig3   # as in the paper
set:
  mains: 60 Hz  # measured
  # Try 4 next.
  gate.threshold: 3

# The end
"""


def saved_over_itself(graph, path="mine.yaml"):
    """Gives the notes, once the file is known to hold the graph."""
    notes = graph.save(path)
    assert meaning(sigloom.load(path)._circuit) == meaning(graph._circuit)
    return notes


def test_saving_over_its_own_file_changes_only_the_edited_lines():
    write("mine.yaml", EXTENDING)
    graph = sigloom.load("mine.yaml")
    assert saved_over_itself(graph) == []
    assert Path("mine.yaml").read_text() == EXTENDING
    assert saved_over_itself(graph.set({"mains": "50 Hz", "notch.width": "3 Hz"})) == []
    wanted = EXTENDING.replace("mains: 60", "mains: 50").replace(": 3\n", ": 3\n  notch.width: 3 Hz\n")
    assert Path("mine.yaml").read_text() == wanted
    assert saved_over_itself(graph.drop("notch")) == []
    assert Path("mine.yaml").read_text() == EXTENDING.replace(": 3\n", ": 3\ndrop: [notch]\n")


LAYOUTS = {
    "extending": EXTENDING,
    "in braces": "{extends: ecg_gating/fig3, set: {}, order: [subtract, notch, gate]}  # mine",
    "with an empty key": "extends: ecg_gating/fig3\nset:  # none yet\nabout: |\n  Two\n  lines\n",
    "in full": "# mine\n" + shipped_graphs()["ecg_gating/fig3"].read_text("utf-8"),
}


@pytest.mark.parametrize(
    ("name", "layout"), [*product(EDITS, ["extending"]), *product(["set", "add"], list(LAYOUTS)[1:])]
)
def test_an_edit_is_written_into_its_own_file(name, layout):
    write("mine.yaml", LAYOUTS[layout])
    graph = sigloom.load("mine.yaml")
    for edits in EDITS[name]:
        graph = graph.edit(**edits)
    assert saved_over_itself(graph) == []
    assert remarks(Path("mine.yaml").read_text("utf-8")) == remarks(LAYOUTS[layout]) != set()
    assert [path.name for path in Path().iterdir()] == ["mine.yaml"]


def test_probes_sub_graphs_and_line_ends_in_its_own_file(project):
    Path("work/top.yaml").write_bytes(b"extends: ../lib/base.yaml\r\n")
    project.add({"three": {"use": "lib/thrice.yaml", "in": "two"}}).probe("three.a").save("work/top.yaml")
    assert Path("work/top.yaml").read_bytes().split(b"\r\n") == [
        b"extends: ../lib/base.yaml",
        b"add:",
        b"  three: {use: ../lib/thrice.yaml, in: two}",
        b"outputs:",
        b"  three_a: three.a",
        b"",
    ]


@pytest.mark.parametrize(
    "graph",
    [
        lambda: sigloom.load("ecg_gating/fig7"),
        lambda: sigloom.load("mine.yaml").set({"notch.width": "3 Hz"}).edit(**EDITS["replace"][0]),
    ],
    ids=["another graph", "edits that a file can't apply in that order"],
)
def test_a_file_whose_comments_cannot_stay_is_kept_beside_the_new_one(graph):
    write("mine.yaml", EXTENDING)
    [note] = saved_over_itself(saving := graph())
    assert "mine.kept.yaml" in note
    assert Path("mine.kept.yaml").read_text() == EXTENDING
    assert saved_over_itself(saving) == []


def test_a_layout_that_cannot_take_the_edits_is_kept_too():
    write("mine.yaml", text := "extends: ecg_gating/fig3\nset:\n  ? mains\n  : 60 Hz\n")
    saved_over_itself(sigloom.load("mine.yaml").set({"mains": "50 Hz", "gate.threshold": 2}))
    assert Path("mine.kept.yaml").read_text() == text


@pytest.mark.parametrize("comment", ["", "# mine\n"])
@pytest.mark.parametrize("edits", [{"b.factor": 8}, {"a.factor": 4}])
def test_what_an_editor_changed_after_the_load_is_kept(comment, edits, caplog):
    write("mine.yaml", comment + scaling(2))
    graph = sigloom.load("mine.yaml").set(edits)
    write("mine.yaml", changed := comment + scaling(3))
    [note] = graph.save("mine.yaml")
    assert note == "mine.yaml had changed since this graph was loaded, so it is now mine.kept.yaml."
    assert caplog.messages == [note]
    assert Path("mine.kept.yaml").read_text() == changed
    assert graph.save("mine.yaml") == []


@pytest.mark.parametrize("text", [scaling(3), "a shopping list", "[unclosed"])
def test_another_file_with_no_comments_is_kept(text):
    write("mine.yaml", text)
    [note] = saved_over_itself(sigloom.load("ecg_gating/fig3"))
    assert "mine.kept.yaml" in note
    assert Path("mine.kept.yaml").read_text() == text


def test_no_copy_is_kept_where_nothing_is_lost():
    write("mine.yaml", scaling(2))
    write("other.yaml", "")
    graph = sigloom.load("mine.yaml")
    for factor, path in product([3, 4], ["mine.yaml", "other.yaml"]):
        assert graph.set({"a.factor": factor}).save(path) == []
    assert sigloom.load("mine.yaml").save("other.yaml") == []
