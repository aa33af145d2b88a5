"""A plot can be read, and says what it shows."""

import numpy as np
import pytest
from helpers import graph_of

import sigloom
from sigloom.diagrams import plots


@pytest.fixture
def figure_of(monkeypatch):
    def figure(panel, **inputs):
        drawn = []
        monkeypatch.setattr(plots, "encoded", lambda figure, _: drawn.append(figure) or b"")
        ports = ", ".join(f"{name}: {value.type.kind}" for name, value in inputs.items())
        text = (
            "inputs: {%s}\nblocks: {y: {use: gain, in: x, factor: 1}}\noutputs: {y: y}\nplots: {p: {panels: {A: %s}}}"
        )
        graph_of(text % (ports, panel)).run(inputs).plots("png")
        return drawn[0]

    return figure


@pytest.mark.parametrize(("low", "high"), [(2, 30), (11, 14), (1, 900)])
def test_a_logarithmic_axis_has_a_scale(low, high, figure_of):
    [axes] = figure_of("{traces: [y], log: true}", x=sigloom.Signal(np.linspace(low, high, 100), 100)).axes
    bottom, top = axes.get_ylim()
    assert 2 <= sum(bottom <= tick <= top for tick in axes.get_yticks()) <= 8


def test_marks_lie_above_the_peaks(figure_of):
    x, beats = sigloom.Signal(np.sin(np.arange(100)), 100), sigloom.Events.at([0.5], 100)
    [axes] = figure_of("{traces: [y, beats]}", x=x, beats=beats).axes
    bottom, top = axes.get_ylim()
    assert (1 - bottom) / (top - bottom) < axes.lines[1].get_ydata()[0] - 0.08


@pytest.mark.parametrize(("others", "caption"), [(["RA", "LL"], "(channel RA)"), (["I", "II"], "(channels RA and I)")])
def test_the_caption_names_each_channel_that_is_shown(others, caption, figure_of):
    x, other = (sigloom.Signal(np.eye(100, 2), 100, channels=names) for names in (["RA", "LA"], others))
    assert figure_of("{traces: [y, other]}", x=x, other=other).get_suptitle().endswith(caption)
