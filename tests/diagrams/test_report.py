"""The report, in a real browser with no network."""

import numpy as np
import pytest
from helpers import graph_of, noise
from helpers.browser import CHROMIUM, browser

import sigloom
from sigloom.diagrams.probes import Trace

pytestmark = pytest.mark.slow

NAME = "</script><b id=planted>& $\\x$"
SPIKE_SECONDS, SPIKE = 2345.678, 5000
PANELS = "[...document.querySelectorAll('.panel')]"
TIME_RANGES = f"{PANELS}.slice(0, 3).map(box => box.layout.xaxis.range)"


@pytest.fixture(scope="module")
def page():
    if not CHROMIUM:
        pytest.skip("there is no chromium on the PATH")
    with browser() as opened:
        yield opened


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("swept")
    variants = {"plain": {}, NAME: {"drop": ["notch"]}, "cycle": {"order": ["gate", "notch", "subtract"]}}
    short = {"example.duration": "12 s", "example.rate": "500 Hz"}
    sigloom.compare("ecg_gating/fig3", variants=variants, sweep={"gate.threshold": [3, 2]}, seeds=2, set=short).save(
        folder
    )
    return folder / "report.html"


@pytest.fixture(scope="module")
def hour(tmp_path_factory):
    folder, data = tmp_path_factory.mktemp("hour"), noise(3600 * 500)
    data[::400] += 100
    data[round(SPIKE_SECONDS * 500)] = SPIKE
    sigloom.compare("ecg_gating/orderings", {"emg": sigloom.Signal(data, 500, "uV")}).save(folder)
    return folder / "report.html"


def test_everything_is_drawn_from_the_one_file(page, swept):
    page.load(swept)
    assert page.errors == []
    assert page.fetched == [swept.resolve().as_uri()]
    assert page.value("[...document.querySelectorAll('h2')].map(heading => heading.textContent)") == [
        *("Verdict", "Results", "Variants that can't run", "Differences from the baseline", "Sweep of gate.threshold"),
        *("Variants", "Traces and spectra", "To run this again"),
    ]
    assert page.value("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 2
    assert page.value(
        "[...document.querySelectorAll('.js-plotly-plot')].map(box => !!box.querySelector('.trace path'))"
    ) == ([True] * (6 + 6 + 4))
    assert page.value("document.querySelector('.sweep .js-plotly-plot').data[0].x") == [2, 3]
    # Each variant has a row of its own, in a panel with marks or shade and in one without.
    rows = "[...box.querySelectorAll('.nsewdrag')].map(row => row.y.baseVal.value)"
    tops = f"{PANELS}.slice(1, 3).map(box => new Set({rows}).size)"
    assert page.value(tops) == [4, 4]
    assert page.value("document.getElementById('planted')") is None
    assert NAME in page.value("document.querySelector('#differences .ytick').textContent")
    assert "Simulated" in page.value("document.body.innerText")


def test_the_table_sorts_by_number_within_each_condition(page, swept):
    page.load(swept)
    column = "[...document.querySelectorAll('#results tbody')].map(body => [...body.querySelectorAll('.case')]"
    column += ".map(row => parseFloat(row.cells[5].textContent)))"
    for reverse in (False, True):
        page.value("document.querySelectorAll('#results thead button')[5].click()")
        groups = page.value(column)
        assert [len(set(group)) for group in groups] == [2, 2]
        assert groups == [sorted(group, reverse=reverse) for group in groups]


def test_a_ranking_and_a_heat_map_show_the_same_winner(page, tmp_path):
    graph = graph_of("""
        inputs: {x: signal}
        blocks: {a: {use: gain, in: x, factor: 1}, b: {use: gain, in: a, factor: 1}}
        outputs: {y: b}
        metrics: {error: {use: waveform_error, in: [y, x]}}
    """)
    sweep = {"a.factor": "1 to 4 by 1", "b.factor": [0.5, 0.7, 0.9]}
    comparison = sigloom.compare(graph, {"x": sigloom.Signal(noise(99), 100)}, sweep=sweep, variants={NAME: {}})
    comparison.save(tmp_path, figures="svg")
    page.load(tmp_path / "report.html")
    rows = "[...document.querySelectorAll('#ranking tbody tr')].filter(row => row.offsetHeight)"
    assert page.value(f"{rows}[0].cells[1].textContent") == "a.factor = 2, b.factor = 0.5"
    assert page.value(f"{rows}.length") == 10
    page.value("document.querySelector('#ranking input').click()")
    assert page.value(f"{rows}.length") == 12
    frame = page.value("document.querySelector('#heat-maps .js-plotly-plot').layout.shapes[0]")
    assert (frame["x0"], frame["y0"]) == (0.5, -0.5)
    assert page.value("document.querySelectorAll('#heat-maps .heatmap-label').length") == 12
    assert page.errors == []
    assert "676.0" in (tmp_path / "figures/heat-maps.svg").read_text("utf-8")


def test_dragging_zooms_every_trace(page, swept):
    page.load(swept)
    assert page.value(TIME_RANGES) == [pytest.approx([9, 12])] * 3
    page.drag(".panel .nsewdrag", 1 / 3, 2 / 3)
    assert page.value(TIME_RANGES) == [pytest.approx([10, 11], abs=0.02)] * 3
    page.value("document.getElementById('whole').click()")
    page.settle()
    assert page.value(TIME_RANGES) == [pytest.approx([0, 12])] * 3
    page.double_click(".panel .nsewdrag")
    assert page.value(TIME_RANGES) == [pytest.approx([9, 12])] * 3
    assert page.errors == []


def test_an_hour_is_under_15_mb(hour):
    assert hour.stat().st_size < 15e6


def test_one_sample_in_an_hour_survives(page, hour):
    page.load(hour)
    page.value("document.getElementById('whole').click()")
    page.settle()
    line = page.value(f"(({{x, y}}) => ({{x, y}}))({PANELS}[0].data.find(trace => trace.name === 'high-passed input'))")
    assert len(line["y"]) < 10_000
    assert max(line["y"]) > 0.85 * SPIKE  # the high-pass takes a little
    assert line["x"][np.argmax(line["y"])] == pytest.approx(SPIKE_SECONDS, abs=3)
    assert page.errors == []
    assert page.fetched == [hour.resolve().as_uri()]


@pytest.mark.parametrize("chunk", [1, 37, 5000])
def test_a_thinned_trace_is_the_same_for_any_chunks(chunk):
    data = noise(1001)
    trace = Trace(sigloom.Signal(data, 100).type, None, most=75)
    for start in range(0, len(data), chunk):
        trace.write(data[start : start + chunk, None])
    trace.close()
    stretches = np.split(data, range(16, len(data), 16))
    np.testing.assert_array_equal(trace.least, [stretch.min() for stretch in stretches])
    np.testing.assert_array_equal(trace.greatest, [stretch.max() for stretch in stretches])


def test_marks_lie_on_the_trace_within_the_span_and_beyond_it(page, tmp_path):
    graph = graph_of("""
        inputs: {x: signal, beats: events}
        blocks: {y: {use: gain, in: x, factor: 2}}
        outputs: {y: y}
        metrics: {top: {use: statistic, in: y, measure: max}}
        plots: {p: {span: [1 s, 3 s], panels: {Y: {traces: [y], marks: {R: beats}}}}}
    """)
    data = np.zeros(100_000)
    data[[200, 90_000]] = 1, -4
    inputs = {"x": sigloom.Signal(data, 100), "beats": sigloom.Events.at([2, 900], 100)}
    sigloom.compare(graph, inputs, variants={"plain": {}}).save(tmp_path)
    page.load(tmp_path / "report.html")
    line, dots = page.value(f"{PANELS}[0].data.slice(1).map(({{x, y, yaxis}}) => ({{x, y, yaxis}}))")
    assert page.errors == []
    assert dots["yaxis"] == line["yaxis"]
    assert sorted(zip(dots["x"], dots["y"], strict=True)) == [(2, 2), (900, -8)]


def test_marks_lie_on_overlaid_waves(page, tmp_path):
    short = {"example.subject.duration": "8 s"}
    metrics = {"jitter": {"use": "template_error", "in": "siesc_waves"}}
    sigloom.compare("siesc/fig11", variants={"plain": {}}, metrics=metrics, set=short).save(tmp_path)
    page.load(tmp_path / "report.html")
    heights = page.value(f"{PANELS}[0].data.find(trace => trace.name === 'zero crossings').y")
    assert page.errors == []
    assert len(heights) >= 8
    np.testing.assert_allclose(heights, 0, atol=1e-6)
