"""A change to a graph's text does what the engine's own edit does to the graph, and touches nothing else."""

import difflib
import random
import re
from pathlib import Path

import pytest

import sigloom
from sigloom.diagrams.schematic.editing import level_of
from sigloom.diagrams.schematic.themes import THEMES
from sigloom.runtime.contract.registry import shipped_graphs
from sigloom.runtime.data.errors import Faults, GraphError
from sigloom.runtime.language.amending import remarks
from sigloom.runtime.language.circuit import Origin
from sigloom.runtime.language.document import Text, from_keywords, plain
from sigloom.runtime.language.drafts import Culprit, Draft
from sigloom.runtime.language.edits import edited
from sigloom.runtime.language.flatten import assembled
from sigloom.runtime.language.loader import GraphFile, is_experiment, locate, open_document
from sigloom.runtime.language.revising import blocks
from sigloom.runtime.language.revising.settings import with_setting, with_switch
from sigloom.runtime.language.revising.wires import OUTPUTS, Reader, readers, with_wire
from sigloom.runtime.language.syntax import read_edits

GRAPHS = [name for name in shipped_graphs() if not is_experiment(open_document(locate(name), Faults()))]
FIG3 = shipped_graphs()["ecg_gating/fig3"].read_text("utf-8")
CHILD = "# mine\nextends: ecg_gating/fig3\n"


def draft_of(text):
    return Draft.of(GraphFile("mine.yaml", Path("mine.yaml").resolve()), text)


def new_lines(before, after):
    return [line[2:] for line in difflib.ndiff(before.splitlines(), after.splitlines()) if line[0] == "+"]


def model_of(circuit):
    """Each part's block, settings and wires, and the outputs, with nothing of how they were written."""
    parts = {
        path: (
            part.use,
            part.off,
            {name: plain(value) for name, value in part.params.items()},
            [(port.name, wire.candidates) for port, wire in part.input_wires()],
        )
        for path, part in circuit.parts.items()
    }
    return parts, {name: wire.candidates for name, wire in circuit.outputs.items()}


def by_the_engine(draft, **edits):
    return model_of(
        assembled(edited(draft.circuit.spec, read_edits(from_keywords(**edits), Path()), Faults()), Faults())[0]
    )


@pytest.mark.parametrize("name", GRAPHS)
def test_one_changed_parameter_changes_one_line(name):
    draft = draft_of(text := shipped_graphs()[name].read_text("utf-8"))
    assert draft.faults == ()
    spec = draft.circuit.spec
    targets = [*spec.params, *(f"{block}.{key}" for block, entry in spec.blocks.items() for key in entry.params)]
    for target in targets:
        after = with_setting(draft, target, "other")
        # A file that only inherits the parameter may need the line `set:` too.
        assert [line.count("other") > 0 for line in new_lines(text, after) if line != "set:"] == [True], target


@pytest.mark.parametrize(
    ("text", "change", "lines"),
    [
        (FIG3, lambda draft: blocks.with_block_before(draft, "notch", Reader("subtract", "emg")),
         ["chain: {from: highpass, through: [notch, subtract, gate]}"]),
        (FIG3, lambda draft: blocks.with_block_before(draft, "notch", Reader(OUTPUTS, "clean")),
         ["chain: {from: highpass, through: [subtract, gate, notch]}"]),
        (FIG3, lambda draft: blocks.with_block_before(draft, "notch", Reader("highpass", "signal")),
         ["  highpass: {use: highpass, in: notch, cutoff: 20 Hz, phase: zero}  # ours: the patent names none",
          "  notch:    {use: notch, in: emg, ref: 12, freq: $mains, width: 2 Hz}",
          "chain: {from: highpass, through: [subtract, gate]}"]),
        (FIG3, lambda draft: with_switch(draft, "notch", False), ["drop: [notch]"]),
        (FIG3, lambda draft: with_setting(draft, "align", "trailing"),
         ["  align: {default: trailing, options: [centred, trailing], about: Trailing windows suit live use.}"]),
        (FIG3, lambda draft: with_setting(draft, "notch.width", None),
         ["  notch:    {use: notch, ref: 12, freq: $mains}"]),
        (FIG3, lambda draft: with_wire(draft, Reader("subtract", "emg"), (Text("emg"),)),
         ["chain: {from: emg, through: [subtract, notch, gate]}"]),
        (CHILD, lambda draft: with_setting(draft, "gate.level.window", "9 ms"), ["set:", "  gate.level.window: 9 ms"]),
        (CHILD, lambda draft: blocks.with_block_before(draft, "notch", Reader("subtract", "emg")),
         ["order: [notch, subtract, gate]"]),
        (CHILD, lambda draft: with_wire(draft, Reader("gate", "model"), (Text("highpass"),)),
         ["rewire:", "  gate.model: highpass"]),
    ],
)  # fmt: skip
def test_what_a_change_writes(text, change, lines):
    after = change(draft_of(text))
    assert new_lines(text, after) == lines
    assert draft_of(after).faults == ()


def test_deleting_a_block_closes_the_gap_and_names_what_went_with_it():
    text, gone = blocks.without_block(draft_of(FIG3), "highpass")
    draft = draft_of(text)
    assert (draft.faults, gone) == ((), ["plots.signals"])
    assert draft.circuit.spec.chain.lanes == {"": ("emg",)}
    assert draft.top.parts["hum"].wires["signal"][0].text == "emg"
    text, gone = blocks.without_block(draft, "gate")
    assert draft_of(text).faults == ()
    assert {"outputs.kept", "outputs.envelope", "metrics.kept"} <= set(gone)
    assert "residual_hum" in draft_of(text).circuit.metrics


def test_a_block_on_one_branch_leaves_the_others_alone():
    text = "inputs: {x: signal}\nblocks:\n  a: rectify\n  b: rectify\n  side: {use: rectify, in: chain}\n"
    text += "chain: {from: x, through: [a]}\noutputs: {y: chain, z: side}\n"
    after = blocks.with_block_before(draft_of(text), "b", Reader("side", "signal"))
    assert new_lines(text, after) == ["  b: {use: rectify, in: chain}", "  side: {use: rectify, in: b}"]


def test_a_block_that_moves_keeps_its_other_wires():
    text = "inputs: {x: signal, y: signal}\nblocks:\n  a: {use: rectify, in: y}\n  s: {use: summer, in: [x, x, y]}\n"
    after = blocks.with_block_before(draft_of(f"{text}outputs: {{z: a}}"), "s", Reader("a", "signal"))
    assert new_lines(text, after)[:2] == ["  a: {use: rectify, in: s}", "  s: {use: summer, in: [y, x, y]}"]


def test_what_another_file_says_is_not_deleted():
    with pytest.raises(GraphError, match="Switch it off instead"):
        blocks.without_block(draft_of(CHILD), "notch")


def test_a_half_built_graph_has_its_blocks_and_each_fault_its_culprit():
    text = "params: {f: fifty}\ninputs: {x: signal}\nblocks:\n  a: {use: notch, in: x, freq: $f}\n"
    text += "  b: nope\n  c: rectify\n"
    draft = draft_of(text)
    found = [(draft.line_of(fault), draft.culprits(fault)) for fault in draft.faults]
    assert found == [(1, []), (1, [Culprit("a", "freq")]), (5, [Culprit("b")]), (6, [Culprit("c")])]
    level = level_of(draft, draft.top, THEMES["colour"])
    assert [box.key for box in level.boxes] == ["input:x", "a", "b", "c"]
    assert [(arrow.wire, arrow.reader) for arrow in level.arrows] == [("inputs.x", Reader("a", "signal"))]


def random_change(draft, rng):
    """A change's text, and a check of the draft that it gives. Where the engine has such an edit, that is the truth."""
    spec, parts = draft.circuit.spec, draft.top.parts
    name, stages = rng.choice(list(parts)), list(spec.chain.stages) if spec.chain else []
    part, kind = parts[name], rng.choice(["set", "set", "switch", "order", "wire", "add", "move", "delete"])

    def equals(**edits):
        return lambda after: model_of(after.circuit) == by_the_engine(draft, **edits)

    if kind == "set":
        inner = [f"{name}.{each}.label" for each in (part.graph.blocks if part.graph else ())]
        target = rng.choice([*(f"{name}.{key}" for key in part.entry.params), f"{name}.label", *inner[:1]])
        value = rng.choice(["3", "20 Hz", "a, b: #c", *[["1 Hz", "2 Hz"]] * (not target.endswith("label"))])
        return with_setting(draft, target, value), equals(set={target: value})
    if kind == "switch":
        is_off = part.entry.dropped
        check = (lambda after: not after.entry(name).dropped) if is_off else equals(drop=[name])
        return with_switch(draft, name, is_off), check
    if kind == "order" and stages:
        order = rng.sample(stages, len(stages))
        return blocks.with_order(draft, "", order), equals(order=order)
    if kind == "wire" and part.block and not part.block.names_its_inputs():
        ports = [port.name for port in part.inputs if port.name not in part.chained and not port.many]
        port, source = rng.choice(ports or [None]), rng.choice([*spec.inputs, *parts])
        if port:
            return with_wire(draft, Reader(name, port), (Text(source),)), equals(rewire={f"{name}.{port}": source})
    if kind == "move" and part.inputs and part.block and not part.block.names_its_inputs():
        ends = [
            reader
            for reader, wire in readers(draft)
            if reader.block == OUTPUTS and len(wire) == 1 and "." not in wire[0]
        ]
        if ends and (not spec.chain or len(spec.chain.lanes) == 1):
            reader, origin = rng.choice(ends), Origin(name, part.outputs[0])
            text = blocks.with_block_before(draft, name, reader)
            return text, lambda after: after.circuit.outputs[reader.port].candidates == (origin,)
    if kind == "delete" and len(parts) > 1:
        return blocks.without_block(draft, name)[
            0
        ], lambda after: set(after.circuit.spec.blocks) == set(spec.blocks) - {name}
    new = blocks.free_name(draft, "rectify")
    return blocks.with_block(draft, new, "rectify"), equals(add={new: "rectify"})


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(len(GRAPHS)))
def test_after_random_changes_the_text_and_the_model_agree(seed, tmp_path):
    rng, name = random.Random(seed), GRAPHS[seed]
    own = shipped_graphs()[name].read_text("utf-8")
    for text in (own, f"extends: {name}  # the parent\n"):
        draft = draft_of(text)
        for _ in range(8):
            if not draft.top.parts:
                break
            try:
                text, check = random_change(draft, rng)
            except GraphError as error:
                assert re.search("another file|extends|start somewhere", str(error))  # noqa: PT017 - it may not raise
                continue
            after = draft.rewritten(text)
            assert after.is_readable
            assert check(after), "\n".join(difflib.unified_diff(draft.text.splitlines(), text.splitlines()))
            if set(draft.circuit.spec.blocks) <= set(after.circuit.spec.blocks):
                assert remarks(text) == remarks(draft.text)
            draft = after
        assert set(draft.circuit.spec.blocks) <= {box.key for box in level_of(draft, draft.top, THEMES["colour"]).boxes}
        if not draft.faults:
            (file := tmp_path / "saved.yaml").write_text(draft.text, "utf-8")
            assert model_of(sigloom.load(file)._circuit) == model_of(draft.circuit)
