"""A graph's declared plots: probes on its wires before the run, figures after it."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from sigloom.diagrams.probes import Spectrum, Trace
from sigloom.runtime.chunks import runs
from sigloom.runtime.execution import Execution
from sigloom.runtime.language.model import Panel, Plot
from sigloom.runtime.planner import Planner
from sigloom.runtime.units import conversion
from sigloom.runtime.wires import WireType

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: The first of several lines is the background to the others.
BACKGROUND, LINES = "#9aa5b1", ("#1565c0", "#c2570c", "#2e7d32", "#8e24aa", "#00838f")
MARKS, SHADE = "#c62828", "#f6d9bf"
STYLE: Any = {
    "font.size": 9,
    "lines.linewidth": 0.8,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.borderaxespad": 0,
    # A label with a dollar sign in it is still only text.
    "text.parse_math": False,
    "text.usetex": False,
}
SPECTRUM_RANGE_DB, LEVELS_RANGE_DB = 60, 60


@dataclass(frozen=True)
class ProbedPlot:
    plot: Plot
    #: Each panel that has something to show, with its probes by label.
    panels: Sequence[tuple[Panel, Mapping[str, Trace | Spectrum]]]
    caption: str


def probe_plots(planner: Planner, execution: Execution) -> dict[str, ProbedPlot]:
    """Attach probes for every plot of the graph. A wire that is absent is left out, and so is a plot with none."""
    spec, probed = planner.circuit.spec, {}
    for name, wires in planner.circuit.plots.items():
        plot, panels = spec.plots[name], []
        for panel, links in zip(plot.panels, wires, strict=True):
            probes: dict[str, Trace | Spectrum] = {}
            for label, tap in planner.taps(links, "trace").items():
                probes[label] = Spectrum(tap.type) if panel.kind == "spectra" else Trace(tap.type, plot.span)
                execution.send(tap, probes[label])
            if probes:
                panels.append((panel, probes))
        if panels:
            channels = next(iter(panels[0][1].values())).wire.channels
            facts = ["simulated"] * planner.simulated + [f"channel {channels[0]}"] * (len(channels) > 1)
            probed[name] = ProbedPlot(plot, panels, ", ".join(facts))
    return probed


def render_plots(plots: Sequence[ProbedPlot], titles: Sequence[str], width: float = 9) -> list[bytes]:
    """Each plot as a PNG. Panels of one title share their scale, so that the plots can be compared by eye."""
    with _styled():
        figures = [_figure(probed, title, width) for probed, title in zip(plots, titles, strict=True)]
        alike: dict[tuple[str, str], list[Axes]] = {}
        for axes in (axes for figure in figures for axes in figure.axes):
            alike.setdefault((axes.get_title("left"), axes.get_ylabel()), []).append(axes)
        for group in alike.values() if len(figures) > 1 else ():
            limits = np.array([axes.get_ylim() for axes in group])
            for axes in group:
                axes.set_ylim(limits[:, 0].min(), limits[:, 1].max())
        return [_png(figure) for figure in figures]


@contextmanager
def _styled() -> Iterator[None]:
    import matplotlib

    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def _png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130, metadata={"Software": None})
    return buffer.getvalue()


def _figure(probed: ProbedPlot, title: str, width: float) -> Figure:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, 0.3 + 1.7 * len(probed.panels)), layout="constrained")
    caption = f"({probed.caption})" if probed.caption else ""
    figure.suptitle(f"{title} {caption}".strip(), fontsize=11 if title else 9, wrap=True)
    for row, (panel, probes) in enumerate(probed.panels):
        _draw_panel(figure.add_subplot(len(probed.panels), 1, row + 1), panel, probes, probed.plot)
    return figure


def _draw_panel(axes: Axes, panel: Panel, probes: Mapping[str, Trace | Spectrum], plot: Plot) -> None:
    axes.set_title(panel.title, loc="left", fontweight="bold", fontsize=9)
    axes.margins(x=0)
    signals = [label for label, probe in probes.items() if probe.wire.kind == "signal"]
    colours = dict(zip(signals, [BACKGROUND] * (len(signals) > 1) + [*LINES] * len(signals), strict=False))
    unit = probes[signals[0]].wire.unit if signals else ""
    for label, probe in probes.items():
        if isinstance(probe, Spectrum):
            _draw_spectrum(axes, probe, label, colours[label], unit, plot.band)
        elif probe.wire.kind == "signal":
            _draw_signal(axes, probe, label, colours[label], unit)
        else:
            _draw_instants(axes, probe, label)
    if panel.kind != "spectra":
        axes.set(xlabel="Time (s)", ylabel=unit)
        axes.ticklabel_format(useOffset=False)
    if panel.kind == "levels" and (top := axes.dataLim.ymax) > 0:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter("")
        axes.set_ylim(max(axes.dataLim.minposy, top * 10 ** (-LEVELS_RANGE_DB / 20)), 1.3 * top)
    handles = [*axes.lines, *axes.collections]
    labels = [str(artist.get_label()) for artist in handles]
    axes.legend(handles, labels, loc="lower right", bbox_to_anchor=(1, 0.97), ncols=min(len(handles), 5))


def _in_unit(wire: WireType, unit: str, label: str) -> tuple[float, str]:
    """The factor to a panel's unit, and the label, which names the wire's own unit if there is no such factor."""
    factor = conversion(wire.unit, unit)
    return (factor, label) if factor else (1.0, f"{label} ({wire.unit})")


def _draw_signal(axes: Axes, trace: Trace, label: str, colour: str, unit: str) -> None:
    factor, label = _in_unit(trace.wire, unit, label)
    outline = np.column_stack((trace.least, trace.greatest)).ravel()
    axes.plot(np.repeat(trace.times, 2), factor * outline, color=colour, label=label)


def _draw_instants(axes: Axes, trace: Trace, label: str) -> None:
    """Events as marks along the top, and the stretches where a mask is false as shade."""
    times, across = trace.times, axes.get_xaxis_transform()
    if trace.wire.kind == "events":
        marks = times[trace.greatest > 0]
        axes.plot(marks, np.full(len(marks), 0.98), "v", color=MARKS, markersize=4, transform=across, label=label)
    else:
        edges = np.r_[times, times[-1:]]
        stretches = [(edges[start], edges[stop] - edges[start]) for start, stop in runs(trace.least == 0)]
        axes.broken_barh(stretches, (0, 1), color=SHADE, linewidth=0, transform=across, zorder=0, label=f"not {label}")


def _draw_spectrum(
    axes: Axes, spectrum: Spectrum, label: str, colour: str, unit: str, band: tuple[float, float] | None
) -> None:
    axes.set(xlabel="Frequency (Hz)", ylabel=f"dB re 1 {unit}²/Hz" if unit else "dB")
    factor, label = _in_unit(spectrum.wire, unit, label)
    shown = (spectrum.frequencies >= band[0]) & (spectrum.frequencies <= band[1]) if band else slice(None)
    density = factor**2 * spectrum.density[shown]
    if density.max(initial=0) > 0:
        floor = density.max() * 10 ** (-SPECTRUM_RANGE_DB / 10)
        decibels = 10 * np.log10(np.where(density > floor, density, np.nan))
        axes.plot(spectrum.frequencies[shown], decibels, color=colour, label=label)
    else:
        axes.plot([], [], color=colour, label=f"{label} ({'no power' if spectrum.segments else 'too short'})")
