"""A graph's declared plots: probes on its wires before the run, figures after it."""

from __future__ import annotations

import io
import logging
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from sigloom.diagrams.lettering import letter
from sigloom.diagrams.panels import draw_panel
from sigloom.diagrams.probes import Curve, Probe, Rows, Spectrum, Trace
from sigloom.runtime.data.errors import OutputError, fault, listing, suggestion
from sigloom.runtime.data.wires import Axis, WireType
from sigloom.runtime.execution.sinks import Sink
from sigloom.runtime.language.circuit import Wire
from sigloom.runtime.language.document import where
from sigloom.runtime.language.model import Panel, Plot
from sigloom.runtime.planning.planner import Planner
from sigloom.runtime.planning.program import PlannedWire

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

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
    # Journals want text that can be edited, and refuse Type 3 fonts.
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "svg.hashsalt": "sigloom",
}
#: The formats of a plot, each with the metadata that is left out so that equal plots give equal files.
UNSTAMPED: dict[str, dict[str, None]] = {
    "png": {"Software": None},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}


@dataclass(frozen=True)
class ProbedPlot:
    plot: Plot
    #: Each panel that has something to show, with its probes by label.
    panels: Sequence[tuple[Panel, Mapping[str, Probe]]]
    caption: str


def probe_plots(planner: Planner, send: Callable[[PlannedWire, Sink], None]) -> dict[str, ProbedPlot]:
    """Have `send` attach probes for every plot. A wire that is absent is left out, and so is a plot with none."""
    spec, probed = planner.circuit.spec, {}
    for name, wires in planner.circuit.plots.items():
        plot, panels = spec.plots[name], []
        for panel, circuit_wires in zip(plot.panels, wires, strict=True):
            probes: dict[str, Probe] = {}
            planned_wires = planner.plan_wires(circuit_wires, "trace")
            axis = next((planned.type.axis for planned in planned_wires.values() if planned.type.axis), None)
            for label, planned in planned_wires.items():
                probes[label] = _probe(planned.type, circuit_wires[label], panel, plot, axis)
                send(planned, probes[label])
            _check_marks(panel, planned_wires, circuit_wires)
            if probes:
                panels.append((panel, probes))
        if panels:
            probed[name] = captioned(plot, panels, planner.is_made_up)
    return probed


def _check_marks(panel: Panel, planned: Mapping[str, PlannedWire], wires: Mapping[str, Wire]) -> None:
    kinds = {label: wire.type.kind for label, wire in planned.items()}
    for label in panel.marks:
        wire = wires[label]
        if kinds.get(label, "events") != "events":
            raise fault(f"'marks' takes events, and {wire.text!r} is not. List it under 'traces'.", wire.where)
        if len(kinds) == len(wires) and "signal" not in kinds.values():
            raise fault(f"{wire.text!r} has no signal to lie on. List one under 'traces'.", wire.where)


def captioned(plot: Plot, panels: Sequence[tuple[Panel, Mapping[str, Probe]]], simulated: bool) -> ProbedPlot:
    """The plot with a caption that says if it is simulated, and which channel it shows of a wire with several."""
    named = [probe.wire.channels for _, probes in panels for probe in probes.values() if not isinstance(probe, Curve)]
    shown = list(dict.fromkeys(channels[0] for channels in named if len(channels) > 1))
    facts = ["simulated"] if simulated else []
    if shown:
        noun = "channels" if len(shown) > 1 else "channel"
        facts.append(f"{noun} {' and '.join(shown)}")
    return ProbedPlot(plot, panels, ", ".join(facts))


def _probe(wire_type: WireType, wire: Wire, panel: Panel, plot: Plot, axis: Axis | None) -> Probe:
    """`axis` is that of the panel's first curve, along which a single number is drawn as a level line."""
    if panel.kind == "traces":
        return Trace(wire_type, plot.span)
    if panel.kind == "spectra":
        return Spectrum(wire_type)
    if panel.kind == "curves":
        if axis is None:
            fix = "Make it a metric, or show it beside a curve."
            raise fault(f"{wire.text!r} is a single number, not a curve. {fix}", wire.where)
        return Curve(wire_type, wire_type.axis or axis)
    columns = {column.name: column for column in wire_type.columns if bool(column.axis) == (panel.kind == "overlay")}
    if panel.column not in columns:
        hint = suggestion(panel.column or "", columns)
        raise fault(f"{wire.text!r} has no column {str(panel.column)!r} for {panel.kind}. {hint}", where(panel.column))
    return Rows(wire_type, columns[panel.column], plot.span)


def render_plots(
    plots: Sequence[ProbedPlot], titles: Sequence[str], width: float = 9, *, file_format: str = "png"
) -> list[bytes]:
    """Each plot as PNG, SVG or PDF. Panels of one title share their scale, so that plots can be compared by eye."""
    check_plot_format(file_format)
    with styled():
        figures = [_figure(probed, title, width) for probed, title in zip(plots, titles, strict=True)]
        alike: dict[tuple[str, str], list[Axes]] = {}
        for axes in (axes for figure in figures for axes in figure.axes):
            alike.setdefault((axes.get_title("left"), axes.get_ylabel()), []).append(axes)
        for group in alike.values() if len(figures) > 1 else ():
            limits = np.array([axes.get_ylim() for axes in group])
            for axes in group:
                axes.set_ylim(limits[:, 0].min(), limits[:, 1].max())
        return [encoded(figure, file_format) for figure in figures]


def check_plot_format(file_format: str) -> None:
    if file_format not in UNSTAMPED:
        raise OutputError(f"Can't save a plot as {file_format!r}. Choose from {listing(UNSTAMPED, 'or')}.")


@contextmanager
def styled() -> Iterator[None]:
    import matplotlib

    def matters(record: logging.LogRecord) -> bool:
        return "font weight" not in record.getMessage()  # hide the warning that a fallback font has no bold

    finder = logging.getLogger("matplotlib.font_manager")
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # an SVG's viewer may have a font with the glyph
        finder.addFilter(matters)
        try:
            yield
        finally:
            finder.removeFilter(matters)


def encoded(figure: Figure, file_format: str) -> bytes:
    letter(figure, paints_text=file_format != "svg")
    buffer = io.BytesIO()
    figure.savefig(buffer, format=file_format, dpi=130, metadata=UNSTAMPED[file_format])
    return buffer.getvalue()


def _figure(probed: ProbedPlot, title: str, width: float) -> Figure:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, 0.3 + 1.7 * len(probed.panels)), layout="constrained")
    caption = f"({probed.caption})" if probed.caption else ""
    figure.suptitle(f"{title} {caption}".strip(), fontsize=11 if title else 9, wrap=True)
    for row, (panel, probes) in enumerate(probed.panels):
        draw_panel(figure.add_subplot(len(probed.panels), 1, row + 1), panel, probes, probed.plot)
    return figure
