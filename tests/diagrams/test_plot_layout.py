"""A plot has the width that was asked for, and its text fits. tests/graphs/test_shipped.py tries the shipped ones."""

import re
import struct

import numpy as np
import pytest
from helpers import graph_of, noise
from helpers.plot_faults import WIDTHS, faults, rendered

import sigloom
from sigloom.diagrams import plots
from sigloom.runtime.data.errors import OutputError
from sigloom.runtime.execution.run import Execution

pytestmark = pytest.mark.slow

LONG = "a rather long name for what is shown here, and then some more words to go with it"


def probed(panels, scale=1.0):
    graph = graph_of(
        "inputs: {x: signal}\nblocks: {y: {use: rectify, in: x}}\noutputs: {y: y}\n"
        f"plots: {{p: {{panels: {{{panels}}}}}}}"
    )
    execution = Execution({"x": sigloom.Signal(scale * noise(1000), 100, "µV")})
    planner = execution.planner(graph._circuit)
    found = plots.probe_plots(planner, execution.send)["p"]
    execution.run([planner])
    return [found]


@pytest.fixture
def figures(monkeypatch):
    drawn, encoded = [], plots.encoded
    monkeypatch.setattr(plots, "encoded", lambda figure, form: drawn.append(figure) or encoded(figure, form))
    return drawn


@pytest.mark.parametrize("millimetres", WIDTHS)
def test_each_format_has_the_width(millimetres):
    plot = probed("A: {traces: [y]}")
    png, svg, pdf = (rendered(plot, ["T"], millimetres, form)[0][0] for form in ("png", "svg", "pdf"))
    pixels, per_metre = (struct.unpack_from(">I", png, png.index(chunk) + 4)[0] for chunk in (b"IHDR", b"pHYs"))
    points = [float(re.search(rb'width="([\d.]+)pt"', svg)[1]), float(re.search(rb"MediaBox \[ 0 0 ([\d.]+)", pdf)[1])]
    np.testing.assert_allclose([1000 * pixels / per_metre, *np.multiply(points, 25.4 / 72)], millimetres, atol=0.02)


@pytest.mark.parametrize("millimetres", WIDTHS)
@pytest.mark.parametrize("scale", [1e-9, 1e8])
def test_long_text_many_lines_and_extreme_numbers_fit(millimetres, scale):
    many = ", ".join(f"line number {number}: y" for number in range(14))
    panels = (
        f"'{LONG}': {{traces: {{'{LONG}': x}}, label: A long label for an axis}}, B: {{traces: {{{many}}}, log: true}}"
    )
    assert rendered(probed(f"{panels}, C: {{spectra: [x, y]}}", scale), [LONG], millimetres)[1] == []


def test_a_factor_goes_into_the_label(figures):
    plots.render_plots(probed("A: {traces: [y]}", 1e-9), ["T"])
    assert figures[0].axes[0].get_ylabel() == "µV × 1e−9"


def test_only_the_last_of_a_run_of_panels_in_time_says_so(figures):
    plots.render_plots(probed("A: {traces: [x]}, B: {traces: [y]}, C: {spectra: [x]}, D: {spectra: [y]}"), ["T"])
    assert [axes.get_xlabel() for axes in figures[0].axes] == ["", "Time (s)", "Frequency (Hz)", "Frequency (Hz)"]


def test_the_measure_finds_faults(figures):
    plots.render_plots(probed("A: {traces: [y]}"), ["T"], 3.5)
    [figure] = figures
    figure.texts[0].set(text="W" * 200, fontsize=6, y=0.5)
    figure.draw_without_rendering()
    assert {fault.rpartition("W' ")[2] for fault in faults(figure)} >= {"is small", "is cut", "overlaps 'a panel'"}


@pytest.mark.parametrize("inches", [1, 89, float("nan")])
def test_a_width_that_can_t_be_is_refused(inches):
    with pytest.raises(OutputError, match="from 50 to 1000 mm wide"):
        plots.render_plots([], [], inches)
