"""A plot can be read, and says what it shows."""

import json
import sys

import numpy as np
import pytest
from helpers import graph_of
from matplotlib.figure import Figure
from matplotlib.text import Text

import sigloom
from sigloom.diagrams import fonts, plots
from sigloom.runtime.execution.run import Execution


@pytest.fixture
def figure_of(monkeypatch):
    def figure(panel, title="A", file_format="png", **inputs):
        drawn, encoded = [], plots.encoded
        monkeypatch.setattr(plots, "encoded", lambda figure, form: drawn.append(figure) or encoded(figure, form))
        ports = ", ".join(f"{name}: {value.type.kind}" for name, value in inputs.items())
        quoted = json.dumps(title, ensure_ascii=False)
        graph_of(
            f"title: {quoted}\ninputs: {{{ports}}}\nblocks: {{y: {{use: gain, in: x, factor: 1}}}}\noutputs: {{y: y}}\n"
            f"plots: {{p: {{panels: {{{quoted}: {panel}}}}}}}"
        ).run(inputs).plots(file_format)
        return drawn[0]

    return figure


@pytest.fixture
def noise():
    return sigloom.Signal(np.random.default_rng(0).standard_normal(2000), 100)


@pytest.fixture
def shipped_fonts_only(monkeypatch):
    if sys.platform != "linux":
        pytest.skip("other systems always have fonts")
    monkeypatch.setattr(fonts, "FOLDERS", ())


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


@pytest.mark.parametrize("title", [r"From $\foo$ to $x^$", 'a "b" <c> \\N', "ЭМГ"])
def test_a_title_stays_text(title, figure_of, noise):
    figure = figure_of("{traces: [y]}", title, x=noise)
    assert figure.get_suptitle() == figure.axes[0].get_title("left") == title


@pytest.mark.slow
@pytest.mark.parametrize("title", ["a long title " * 15, "W" * 120], ids=["words", "no spaces"])
def test_a_long_title_stays_on_the_page(title, figure_of, noise):
    figure = figure_of("{traces: [y]}", title, x=noise)
    figure.draw_without_rendering()
    titles = [text for text in figure.findobj(Text) if "".join(text.get_text().split()) == "".join(title.split())]
    assert len(titles) == 2
    assert all(0 <= text.get_window_extent().x0 < text.get_window_extent().x1 <= figure.bbox.x1 for text in titles)


@pytest.mark.usefixtures("shipped_fonts_only")
def test_a_character_that_the_usual_font_lacks_is_painted_in_another(figure_of, noise):
    figure = figure_of("{traces: [y]}", "Ⓐ", x=noise)
    assert figure.get_suptitle() == "Ⓐ"
    assert "STIXGeneral" in figure.texts[0].get_fontfamily()


@pytest.mark.slow
@pytest.mark.usefixtures("shipped_fonts_only")
@pytest.mark.parametrize(("file_format", "shown"), [("png", "?? EMG"), ("pdf", "?? EMG"), ("svg", "肌电 EMG")])
def test_a_script_that_no_font_has_is_never_empty_boxes(file_format, shown, figure_of, noise):
    figure = figure_of("{traces: [y]}", "肌电 EMG", file_format, x=noise)
    assert figure.axes[0].get_title("left") == shown
    assert ("Noto" in figure.get_suptitle()) == (file_format != "svg")


@pytest.mark.usefixtures("shipped_fonts_only")
def test_nor_is_it_on_an_axis():
    figure = Figure()
    figure.suptitle("")
    axes = figure.add_subplot()
    axes.set_yticks([0, 1], ["肌电", "raw"])
    plots.encoded(figure, "png")
    assert [label.get_text() for label in axes.get_yticklabels()] == ["??", "raw"]


def test_the_legend_lies_above_the_panel(figure_of, noise):
    figure = figure_of("{traces: [y]}", x=noise)
    figure.draw_without_rendering()
    assert figure.axes[0].get_legend().get_window_extent().y0 >= figure.axes[0].bbox.y1 - 0.01


def test_decibels_are_not_made_logarithmic_again(figure_of, noise):
    loud = sigloom.Signal(100 * noise.data, 100)
    assert figure_of("{spectra: [y], log: true}", x=loud).axes[0].get_yscale() == "linear"


def test_a_spectrum_spans_its_band_where_it_has_no_power(figure_of):
    tone = sigloom.Signal(np.sin(np.arange(2000)), 100)
    assert figure_of("{spectra: [y]}", x=tone).axes[0].get_xlim() == (0, 50)


def test_taps_are_whole_numbers(monkeypatch):
    drawn = []
    monkeypatch.setattr(plots, "encoded", lambda figure, _: drawn.append(figure) or b"")
    sigloom.load("common_mode/fig2").run().plots("png")
    assert [tick for tick in drawn[0].axes[1].get_xticks() if 0 <= tick <= 4] == [0, 1, 2, 3, 4]


def test_strong_hum_does_not_hide_the_rest_of_a_spectrum(figure_of, noise):
    x = sigloom.Signal(noise.data + 3000 * np.sin(2 * np.pi * 25 * np.arange(2000) / 100), 100)
    [line] = figure_of("{spectra: [y]}", x=x).axes[0].lines
    assert np.median(line.get_ydata()) == pytest.approx(10 * np.log10(1 / 50), abs=1)


def test_spans_are_drawn_at_their_onsets_and_a_number_as_a_level_beside_a_curve():
    graph = graph_of("""
        inputs: {x: signal}
        blocks:
          high:  {use: comparator, in: x, level: 5}
          spans: {use: spans, in: high}
          power: {use: welch, in: x}
          level: {use: constant, value: 3}
        outputs: {spans: spans}
        plots: {p: {panels: {Spans: {points: [spans], column: duration}, Power: {curves: [power, level]}}}}
    """)
    execution = Execution({"x": sigloom.Signal(np.repeat([0, 9, 0, 9, 0], 100), 100)})
    planner = execution.planner(graph._circuit)
    (_, rows), (_, curves) = plots.probe_plots(planner, execution.send)["p"].panels
    execution.run([planner])
    assert rows["spans"].seconds().tolist() == [1, 3]
    np.testing.assert_array_equal(curves["level"].values, np.full((51, 1), 3))


@pytest.mark.parametrize("samples", [400, 400_000], ids=["each sample", "in bins"])
def test_marks_lie_on_the_first_trace(samples, figure_of):
    values = np.zeros(samples)
    values[[101, 303]] = 2, -3
    x, beats = sigloom.Signal(values, 100), sigloom.Events.at([1.01, 3.03], 100)
    [axes] = figure_of("{traces: [y], marks: {R: beats}}", x=x, beats=beats).axes
    assert axes.lines[1].get_label() == "R"
    assert axes.lines[1].get_ydata().tolist() == [2, -3]
    np.testing.assert_allclose(axes.lines[1].get_xdata(), [1.01, 3.03], atol=2 * samples / 8000 / 100)


@pytest.mark.parametrize(
    ("panel", "message"),
    [
        ("{spectra: [y], marks: [beats]}", "'marks' go with 'traces' or 'overlay'"),
        ("{traces: [y], marks: [x]}", "'marks' takes events"),
        ("{traces: [y, beats], marks: [beats]}", "twice"),
        ("{traces: [y], guides: [x]}", "'guides' takes events"),
        ("{traces: [beats], marks: {R: beats}}", "no signal to lie on"),
    ],
)
def test_marks_need_events_and_a_signal(panel, message, figure_of, noise):
    with pytest.raises(sigloom.GraphError, match=message):
        figure_of(panel, x=noise, beats=sigloom.Events.at([1], 100))


def test_guides_are_upright_lines_at_the_events(figure_of, noise):
    [axes] = figure_of("{traces: [y], guides: [steps]}", x=noise, steps=sigloom.Events.at([1, 7], 100)).axes
    assert np.array(axes.collections[0].get_segments()).tolist() == [[[1, 0], [1, 1]], [[7, 0], [7, 1]]]


WAVES = """
    inputs: {x: signal, beats: events}
    blocks:
      waves: {use: aligned_waves, in: [x, beats], width: 500 ms}
      error: {use: alignment_error, in: waves}
    outputs: {error: error}
    plots: {p: {panels: {Waves: {overlay: [waves], column: wave, marks: [%s]}}}}
"""


def test_marks_lie_on_their_own_waves(monkeypatch):
    drawn = []
    monkeypatch.setattr(plots, "encoded", lambda figure, _: drawn.append(figure) or b"")
    x = sigloom.Signal(0.2 + np.sin(2 * np.pi * np.arange(4000) / 1000), 1000)
    inputs = {"x": x, "beats": sigloom.Events.at([1.1, 2.05], 1000)}
    graph_of(WAVES % "error.crossings").run(inputs).plots("png")
    early = 1000 * np.arcsin(0.2) / (2 * np.pi)
    np.testing.assert_allclose(drawn[0].axes[0].lines[1].get_xydata(), [[-100 - early, 0], [-50 - early, 0]], atol=0.01)
    with pytest.raises(sigloom.GraphError, match="needs a column in 'ms'"):
        graph_of(WAVES % "beats").run(inputs).plots("png")


@pytest.mark.parametrize(
    ("label", "shown"), [("Pitch", "Pitch (Hz)"), ("Pitch in Hz", "Pitch in Hz"), ("Pitch (1/s)", "Pitch (1/s)")]
)
def test_a_label_keeps_the_unit(label, shown, figure_of, noise):
    x = sigloom.Signal(noise.data, 100, "Hz")
    assert figure_of(f"{{traces: [y], label: {label}}}", x=x).axes[0].get_ylabel() == shown
