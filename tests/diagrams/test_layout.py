"""Where boxes, wires and text go."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from helpers import graph_of
from helpers.pages import diagram_for, faults_of, page_for, sheet_for

import sigloom
from sigloom.diagrams.schematic import arranging, routing
from sigloom.diagrams.schematic.arranging import arrange
from sigloom.diagrams.schematic.geometry import Rect
from sigloom.diagrams.schematic.labels import Labels
from sigloom.diagrams.schematic.page import smallest_text
from sigloom.diagrams.schematic.shapes import Panel, Writing
from sigloom.diagrams.schematic.themes import THEMES
from sigloom.runtime.contract.registry import shipped_graphs

FIGURES = [name for name in shipped_graphs() if re.search(r"/fig\d+$", name)]
ECHO = """
inputs: {x: signal}
blocks:
  sum:   {use: summer, in: [x, fade]}
  later: {use: delay, in: sum, by: 100 ms}
  fade:  {use: gain, in: later, factor: 0.5}
outputs: {y: sum}
"""
TAPPED = ECHO.replace("outputs: {y: sum}", "  cancel: {use: lms, in: [sum, later]}\noutputs: {y: cancel}")
NESTED = """
extends: ecg_gating/fig3
diagram:
  wires: {emg: x(n), highpass: 21, subtract.model: 31, clean: 34}
  enclosures: {A monitor with a long name (1): [subtract, Inner], Inner: [notch, gate]}
  open: [gate]
  added: [highpass]
"""


def wired(blocks, outputs):
    return graph_of("\n".join(["inputs: {x: signal}", "blocks:", *(f"  {b}" for b in blocks), f"outputs: {outputs}"]))


def chain(count):
    blocks = [f"f{n}: {{use: lowpass, in: {f'f{n - 1}' if n else 'x'}, cutoff: 100 Hz}}" for n in range(count)]
    return wired(blocks, f"{{y: f{count - 1}}}")


def parallel(count):
    gains = [f"g{n}: {{use: gain, in: x, factor: {n}}}" for n in range(count)]
    return wired([*gains, f"s: {{use: summer, in: [{', '.join(f'g{n}' for n in range(count))}]}}"], "{y: s}")


def tangle(seed, count=9):
    random, names, blocks = np.random.default_rng(seed), ["x", "back"], []
    for number in range(count):
        wires = ", ".join(random.choice(names, random.integers(1, 6)))
        blocks.append(f"s{number}: {{use: summer, ref: {number}, in: {{plus: [{wires}], minus: {names[-1]}}}}}")
        blocks.append(f"g{number}: {{use: gain, in: s{number}, factor: 0.1}}")
        names.append(f"g{number}")
    return wired([*blocks, "back: {use: delay, in: g5, by: 1 sample}"], f"{{y: g{count - 1}, z: g3}}")


def laid_out(graph, depth=0, **options):
    diagram = diagram_for(graph, depth, **options)
    arrangement = arrange(diagram, Labels(THEMES["colour"]))
    assert not arrangement.is_column
    return diagram, arrangement.layout


def corners(diagram, layout, tail, head):
    routes = zip(diagram.wires, layout.routes, strict=True)
    return [np.array(route.corners) for wire, route in routes if (wire.tail, wire.head) == (tail, head)]


@pytest.mark.slow
@pytest.mark.parametrize("source", sorted({name.partition("/")[0] for name in FIGURES}))
@pytest.mark.parametrize(("depth", "width"), [(None, None), (1, None), (None, "89 mm"), (None, "183 mm")])
def test_every_figure_is_legible_and_nothing_overlaps(source, depth, width):
    assert len(FIGURES) == 38
    # Figures that only plot another's wires have its diagram.
    names = [name for name in FIGURES if name.startswith(source)]
    for name in {repr(diagram_for(name, depth)): name for name in names}.values():
        page = page_for(name, depth=depth, width=width)
        assert (name, faults_of(page), page.notes) == (name, [], [])
        assert smallest_text(page) >= 7, name


@pytest.mark.slow
@pytest.mark.parametrize("direction", ["right", "down"])
@pytest.mark.parametrize("width", [None, "120 mm"])
@pytest.mark.parametrize("graph", ["motion_artifact/fig2", "parts/simulated_uterine_emg", NESTED], ids=range(3))
def test_nothing_overlaps_with_every_option(graph, direction, width):
    graph = graph_of(graph) if graph == NESTED else graph
    options = {"wire_types": True, "domains": True, "ports": True, "direction": direction, "width": width}
    assert faults_of(page_for(graph, **options)) == []


def test_the_judge_sees_faults():
    page = page_for(chain(2))
    [first, second] = [shape for shape in page.shapes if isinstance(shape, Panel)]
    moved = replace(second, rect=second.rect.moved(first.rect.right - second.rect.left - 8, 0))
    faults = faults_of(replace(page, shapes=[moved if shape is second else shape for shape in page.shapes]))
    assert {"a wire passes through a box", "boxes overlap", "'cutoff: 100 Hz' crosses an outline"} <= set(faults)


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "width"), [(2, None), (3, None), (4, "183 mm"), (5, "89 mm")])
def test_nothing_overlaps_in_a_random_tangle(seed, width):
    assert faults_of(page_for(tangle(seed), width=width)) == []


@pytest.mark.parametrize("depth", [0, 1])
@pytest.mark.parametrize("direction", ["right", "down"])
@pytest.mark.parametrize("order", [["subtract", "notch", "gate"], ["notch", "subtract", "gate"]])
def test_the_main_path_runs_straight(order, direction, depth):
    graph = graph_of("extends: ecg_gating/fig3\ndiagram: {enclosures: {}}").reorder(order)
    diagram, layout = laid_out(graph, depth, direction=direction)
    path, along = diagram.main_path, int(direction == "down")
    assert list(dict.fromkeys(key.split(".")[0] for key in path[1:-1])) == ["highpass", *order]
    centres = np.array([(layout.rects[key].x, layout.rects[key].y) for key in path])
    assert np.all(np.diff(centres[:, along]) > 0)
    assert np.ptp(centres[:, 1 - along]) == 0
    for step in pairwise(path):
        assert any(np.ptp(points[:, 1 - along]) == 0 for points in corners(diagram, layout, *step))


@pytest.mark.parametrize(
    ("graph", "way_back"),
    [
        (ECHO, ["sum", "later", "fade", "sum"]),
        (TAPPED, ["sum", "later", "fade", "sum"]),
        ("parts/lms", ["subtract", "adapt", "held", "fir"]),
    ],
    ids=["echo", "also read ahead", "lms"],
)
def test_feedback_returns_beneath_from_right_to_left(graph, way_back):
    graph = graph_of(graph) if graph in (ECHO, TAPPED) else graph
    diagram, layout = laid_out(graph)
    assert {(wire.tail, wire.head) for wire in diagram.wires if wire.returns} == set(pairwise(way_back))
    start, first, second, end = (layout.rects[key] for key in way_back)
    assert second.x < first.x
    assert first.y == second.y > max(start.y, end.y)
    assert faults_of(page_for(graph)) == []


def test_a_gain_on_the_way_back_points_backwards():
    [triangle] = [s for s in page_for(graph_of(ECHO)).shapes if getattr(s, "is_closed", False) and s.pen.width]
    across = sorted(x for x, _ in triangle.points)
    assert across[0] < across[1] == across[2]


def test_feedback_with_no_block_of_its_own_passes_beneath():
    diagram, layout = laid_out("motion_artifact/estimate_feedback", show_hidden=True)
    [points] = corners(diagram, layout, "filter", "flip")
    assert points[:, 1].max() > max(layout.rects[key].bottom for key in ("flip", "filter"))


def test_a_summer_is_entered_from_the_side_that_its_wire_comes_from():
    diagram, layout = laid_out("recipes/remove_motion")
    [points] = corners(diagram, layout, "fit", "subtract")
    assert points[:, 1].min() >= layout.rects["subtract"].bottom


def test_an_enclosure_holds_its_members_and_nothing_else():
    _, layout = laid_out(graph_of(NESTED), depth=None)
    held = {
        heading: {key for key in ("highpass", "subtract", "notch", "gate") if rect.holds(layout.rects[key])}
        for heading, rect in layout.rects.items()
        if heading.startswith("::")
    }
    assert held == {"::A monitor with a long name (1)": {"subtract", "notch", "gate"}, "::Inner": {"notch", "gate"}}


@pytest.mark.parametrize(
    "text",
    [
        "inputs: {x: signal, unused: optional signal}\noutputs: {y: x, x: x}",
        "inputs: {x: signal}\nblocks: {s: {use: summer, in: {plus: [x, x], minus: x}}}\noutputs: {y: s}",
        "inputs: {x: signal}\nblocks: {d: {use: delay, in: d, by: 1 s}, s: {use: summer, in: [x, d]}}\noutputs: {y: s}",
        f"inputs: {{x: signal}}\nblocks: {{a: {{use: gain, in: x, factor: 1, label: {'W' * 300}}}}}\noutputs: {{y: a}}",
        "extends: ecg_gating/fig3\ndiagram: {enclosures: {Ends: [highpass, gate], Empty: []}}",
        "inputs: {x: signal}\noutputs: {y: x}\ndiagram: {hide: [x, y]}",
    ],
    ids=["no blocks", "one wire thrice", "feeds itself", "a long name", "a path leaves and re-enters", "nothing"],
)
@pytest.mark.parametrize("width", [None, "89 mm"])
def test_odd_graphs_are_drawn_cleanly(text, width):
    assert faults_of(page_for(graph_of(text), width=width)) == []


@pytest.mark.parametrize(("width", "direction"), [("89 mm", None), ("89 mm", "right"), ("7.2 in", None)])
def test_a_long_chain_fits_the_page_with_legible_text(width, direction):
    page = page_for(chain(9), width=width, direction=direction)
    number, unit = width.split()
    assert page.scale * page.rect.width == pytest.approx(72 * float(number) / {"mm": 25.4, "in": 1}[unit])
    assert 7 <= smallest_text(page) < 9
    assert (faults_of(page), page.notes) == ([], [])
    # It reads as text does: from left to right, and from the top down.
    names = [s for s in page.shapes if isinstance(s, Writing) and re.fullmatch(r"f\d", s.line.text)]
    assert [s.line.text for s in sorted(names, key=lambda s: (s.baseline, s.x))] == [f"f{n}" for n in range(9)]


@pytest.mark.slow
@pytest.mark.parametrize("count", [8, 56])
def test_parallel_branches_run_straight_and_in_order_with_little_search(count, monkeypatch):
    efforts = []
    monkeypatch.setattr(arranging, "Effort", lambda most: efforts.append(routing.Effort(most)) or efforts[-1])
    diagram, layout = laid_out(parallel(count))
    assert np.all(np.diff([layout.rects[f"g{n}"].y for n in range(count)]) > 0)
    assert all(len(corners(diagram, layout, f"g{n}", "s")[0]) == 2 for n in range(count))
    assert sum(effort.spent for effort in efforts) < 1000 * count
    assert faults_of(page_for(parallel(count))) == []


@pytest.mark.slow
@pytest.mark.parametrize("make", [lambda: chain(200), lambda: parallel(200), lambda: tangle(1, 80)], ids=range(3))
def test_a_huge_graph_is_set_in_a_column(make):
    page = page_for(make())
    assert "one column" in page.notes[0]
    assert faults_of(page) == []


@pytest.mark.slow
@pytest.mark.parametrize("graph", [NESTED, ECHO, "uterine_emg/fig1", "recipes/respiratory_emg"], ids=range(4))
def test_a_column_shows_all_that_lanes_do(graph, monkeypatch):
    graph = graph_of(graph) if graph in (NESTED, ECHO) else sigloom.load(graph)
    options = {"depth": 1, "ports": True, "wire_types": True, "direction": "down"}
    lanes = page_for(graph, **options)
    monkeypatch.setattr(arranging, "MOST_BOXES", 0)
    column = page_for(graph, **options)
    written = [sorted(s.line.text for s in page.shapes if isinstance(s, Writing)) for page in (lanes, column)]
    assert written[0] == written[1]
    assert faults_of(column) == []
    [diagram] = sheet_for(graph, **options).diagrams
    layout = arrange(diagram, Labels(THEMES["colour"])).layout
    routes = list(zip(diagram.wires, layout.routes, strict=True))
    for wire, route in routes:
        start, end = (Rect(*corner, *corner) for corner in (route.corners[0], route.corners[-1]))
        net = [piece for each, other in routes if each.net == wire.net and other is not route for piece in other.pieces]
        assert layout.rects[wire.head].holds(end)
        assert any(rect.holds(start) for rect in (net if route.branches else [layout.rects[wire.tail]]))


def test_in_a_column_a_gain_on_the_way_back_points_down_as_its_wires_do(monkeypatch):
    monkeypatch.setattr(arranging, "MOST_BOXES", 0)
    [triangle] = [s for s in page_for(graph_of(ECHO)).shapes if getattr(s, "is_closed", False) and s.pen.width]
    down = sorted(y for _, y in triangle.points)
    assert down[0] == down[1] < down[2]


def test_an_enclosure_leaves_room_for_the_input_and_output_in_its_row():
    stages = [f"f{n}: {{use: lowpass, in: {f'f{n - 1}' if n else 'x'}, cutoff: 100 Hz}}" for n in range(5)]
    text = f"inputs: {{x: signal}}\nblocks: {{{', '.join(stages)}}}\noutputs: {{the_filtered_signal: f4}}\n"
    graph = graph_of(text + "diagram: {enclosures: {All: [f0, f1, f2, f3, f4]}}")
    for millimetres in range(120, 200, 10):
        page = page_for(graph, width=f"{millimetres} mm", direction="right")
        assert (faults_of(page), page.notes) == ([], []), millimetres


def test_a_long_name_on_a_wire_that_leaves_an_enclosure_gets_room():
    _, layout = laid_out(sigloom.load("common_mode/fig1"), depth=None, direction="right")
    assert len(layout.labels) == 2
