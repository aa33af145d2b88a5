import json
import xml.etree.ElementTree as ET

import matplotlib.image
import numpy as np
import pytest
from helpers import graph_of, noise
from scipy import signal

import sigloom
from sigloom.diagrams.dot import to_dot
from sigloom.diagrams.layout import lay_out
from sigloom.diagrams.probes import MOST_POINTS, Spectrum, Trace
from sigloom.diagrams.render import render


@pytest.fixture(scope="module")
def fig3():
    return sigloom.load("ecg_gating/fig3")


def texts(graph, path, depth=0):
    graph.draw(path, depth=depth)
    return [element.text for element in ET.parse(path).iter("{http://www.w3.org/2000/svg}text")]


def test_shows_numerals_and_opens_sub_graphs_on_request(fig3, tmp_path):
    closed, opened = texts(fig3, tmp_path / "a.svg"), texts(fig3, tmp_path / "b.svg", depth=1)
    assert {"subtract (11)", "notch (12)", "gate (13)", "freq: 50 Hz"} <= set(closed)
    assert "peaks (81)" not in closed
    assert {"subtract (11)", "peaks (81)", "level (91)"} <= set(opened)
    assert "notch (12)" not in texts(fig3.drop("notch"), tmp_path / "c.svg")


@pytest.mark.parametrize("depth", [0, 1])
@pytest.mark.parametrize("order", [["subtract", "notch", "gate"], ["notch", "subtract", "gate"]])
def test_the_main_path_runs_straight_from_left_to_right(fig3, order, depth):
    diagram = lay_out(fig3.reorder(order)._circuit, depth)
    assert list(dict.fromkeys(path.split(".")[0] for path in diagram.main_path[1:-1])) == ["highpass", *order]
    placed = {
        node["name"]: node["pos"] for node in json.loads(render(to_dot(diagram), "json"))["objects"] if "pos" in node
    }
    ends = [*diagram.terminals, *diagram.boxes]
    x, y = np.array([placed[f"n{ends.index(end)}"].split(",") for end in diagram.main_path], float).T
    assert np.all(np.diff(x) > 0)
    assert np.ptp(y) < 1


def test_the_models_wire_is_a_side_wire(fig3):
    diagram = lay_out(fig3._circuit, 0)
    [wire] = [wire for wire in diagram.wires if (wire.tail, wire.head) == ("subtract", "gate")]
    assert (wire.label, diagram.is_main(wire)) == ("model", False)


def test_draws_a_png_with_no_program_on_the_path(fig3, tmp_path, monkeypatch, capfd):
    monkeypatch.setenv("PATH", "")
    fig3.draw(tmp_path / "fig3.png")
    height, width, _ = matplotlib.image.imread(tmp_path / "fig3.png").shape
    assert width > 1.5 * height > 500
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("text", ['a"b', "<b>x</b> & y", r"C:\New\G \\", "}; a -> b", "肌电 ЭМГ", "&amp;"])
def test_users_text_stays_text(text, tmp_path):
    quoted = json.dumps(text, ensure_ascii=False)
    graph = graph_of(
        f"title: {quoted}\ninputs: {{x: signal}}\nblocks: {{a: {{use: gain, in: x, factor: 1, label: {quoted}}}}}\n"
        "outputs: {y: a}"
    )
    assert texts(graph, tmp_path / "text.svg").count(text) == 2


def test_an_unknown_ending_is_refused(fig3, tmp_path):
    with pytest.raises(sigloom.OutputError, match=r"'\.svg', '\.png'"):
        fig3.draw(tmp_path / "fig3.jpg")


def probed(probe, x):
    for start in range(0, len(x), 777):
        probe.write(x[start : start + 777, None])
    probe.close()
    return probe


def test_a_long_trace_is_small_and_keeps_its_peaks():
    x = noise(300_000)
    x[123_456] = 50
    trace = probed(Trace(sigloom.Signal(x, 1000).type, None), x)
    assert len(trace.times) <= MOST_POINTS
    assert (trace.greatest.max(), trace.least.min()) == (50, x.min())
    assert trace.times[trace.greatest.argmax()] == pytest.approx(123.456, abs=0.07)


@pytest.mark.parametrize(("span", "first"), [((2, 3), 2000), ((30, 31), 4000)])
def test_a_trace_shows_its_span_or_else_the_end(span, first):
    x = noise(5000)
    trace = probed(Trace(sigloom.Signal(x, 1000).type, span), x)
    np.testing.assert_array_equal(trace.greatest, x[first : first + 1000])
    assert trace.times[0] == first / 1000


def test_the_spectrum_is_welchs():
    x = noise(20_000)
    spectrum = probed(Spectrum(sigloom.Signal(x, 1000).type), x)
    np.testing.assert_allclose(spectrum.density[1:-1], signal.welch(x, 1000, nperseg=2000)[1][1:-1])
