"""A graph's declared plots: probes on its wires before the run, figures after it."""

from __future__ import annotations

import io
import logging
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from sigloom.diagrams.lettering import letter
from sigloom.diagrams.panels import TIME, draw_panel
from sigloom.diagrams.plot_layout import stack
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
    from matplotlib.text import Text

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
#: What a graph's plots add to `STYLE`, so that a legend fits above a panel in a journal's column.
COMPACT = {
    "legend.borderpad": 0,
    "legend.handlelength": 1.4,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.2,
    "legend.labelspacing": 0.25,
    "axes.labelpad": 2.5,
    "axes.linewidth": 0.6,
    **{f"{axis}tick.major.{name}": size for axis in "xy" for name, size in (("size", 2.5), ("pad", 3), ("width", 0.6))},
}
#: The range of a plot's width, in inches. Below it, the labels leave the panels no room.
NARROWEST, WIDEST = 50 / 25.4, 1000 / 25.4
#: Up to each width in inches, the font size in points and a panel's height in inches. Journals ask for 7 pt or more.
SIZES = {5: (7, 0.8), 8: (8, 1.1), WIDEST: (9, 1.25)}
#: A panel that has the plot to itself is this many times as tall.
LONE_PANEL = 1.6
#: A PNG has `DPI` pixels an inch, but a narrow plot has `FEWEST_PIXELS` across, which is 300 an inch at 89 mm.
DPI, FEWEST_PIXELS = 130, 1052
#: A poster gets fewer pixels an inch, to bound the memory.
MOST_PIXELS = 10_240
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
            _check_events(panel, planned_wires, circuit_wires)
            for label, planned in planned_wires.items():
                if panel.kind != "overlay" or label not in panel.marks:
                    probes[label] = _probe(planned.type, circuit_wires[label], panel, plot, axis)
                elif probes:
                    probes[label] = _places_on(next(iter(probes.values())), planned.type, circuit_wires[label], plot)
                else:
                    continue  # the waves that these marks lie on are absent
                # Only curves are drawn for every channel.
                send(planned if isinstance(probes[label], Curve) else replace(planned, channel=0), probes[label])
            if probes:
                panels.append((panel, probes))
        if panels:
            probed[name] = captioned(plot, panels, planner.is_made_up)
    return probed


def _check_events(panel: Panel, planned: Mapping[str, PlannedWire], wires: Mapping[str, Wire]) -> None:
    kinds = {label: wire.type.kind for label, wire in planned.items()}
    for label in (*panel.marks, *panel.guides):
        wire, key = wires[label], "marks" if label in panel.marks else "guides"
        if kinds.get(label, "events") != "events":
            raise fault(f"{key!r} takes events, and {wire.text!r} is not. List it under 'traces'.", wire.where)
        if panel.kind == "traces" and len(kinds) == len(wires) and "signal" not in kinds.values():
            raise fault(f"{wire.text!r} has no signal to lie on. List one under 'traces'.", wire.where)


def _places_on(waves: Probe, wire_type: WireType, wire: Wire, plot: Plot) -> Rows:
    """The probe of an overlay's marks: their first column that is in the unit of the waves' axis."""
    assert isinstance(waves, Rows)
    assert waves.column.axis
    unit = waves.column.axis.unit
    for column in wire_type.columns:
        if column.unit == unit and not column.axis:
            return Rows(wire_type, column, plot.span)
    raise fault(f"{wire.text!r} needs a column in {unit!r} that says where on its wave each mark lies.", wire.where)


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
    plots: Sequence[ProbedPlot], titles: Sequence[str], width: float = 9, *, file_format: str = "png", dpi: float = DPI
) -> list[bytes]:
    """Each plot as PNG, SVG or PDF. Panels of one title share their scale, so that plots can be compared by eye.

    Each is exactly `width` inches wide, with text of at least 7 pt, and as tall as its panels and their text need.
    """
    check_plot_format(file_format)
    if not NARROWEST <= width <= WIDEST:
        raise OutputError(
            f"A plot is from {25.4 * NARROWEST:.0f} to {25.4 * WIDEST:.0f} mm wide, not {25.4 * width:g} mm."
        )
    font_size, panel_height = next(sizes for limit, sizes in SIZES.items() if width <= limit)
    with styled({"font.size": font_size, **COMPACT}):
        drawn = [_figure(probed, title, width, dpi) for probed, title in zip(plots, titles, strict=True)]
        figures = [figure for figure, _ in drawn]
        alike: dict[tuple[str, str], list[Axes]] = {}
        for axes in (axes for figure in figures for axes in figure.axes):
            alike.setdefault((axes.get_title("left"), axes.get_ylabel()), []).append(axes)
        for group in alike.values() if len(figures) > 1 else ():
            limits = np.array([axes.get_ylim() for axes in group])
            for axes in group:
                axes.set_ylim(limits[:, 0].min(), limits[:, 1].max())
        for figure, headings in drawn:
            letter(figure, paints_text=file_format != "svg")
            stack(figure, headings, panel_height * (LONE_PANEL if len(headings) == 1 else 1))
        return [encoded(figure, file_format) for figure in figures]


def check_plot_format(file_format: str) -> None:
    if file_format not in UNSTAMPED:
        raise OutputError(f"Can't save a plot as {file_format!r}. Choose from {listing(UNSTAMPED, 'or')}.")


@contextmanager
def styled(more: Mapping[str, Any] | None = None) -> Iterator[None]:
    import matplotlib

    def matters(record: logging.LogRecord) -> bool:
        return "font weight" not in record.getMessage()  # hide the warning that a fallback font has no bold

    finder = logging.getLogger("matplotlib.font_manager")
    with matplotlib.rc_context(STYLE | dict(more or {})), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # an SVG's viewer may have a font with the glyph
        finder.addFilter(matters)
        try:
            yield
        finally:
            finder.removeFilter(matters)


def encoded(figure: Figure, file_format: str) -> bytes:
    letter(figure, paints_text=file_format != "svg")
    buffer = io.BytesIO()
    figure.savefig(buffer, format=file_format, dpi=max(DPI, figure.dpi), metadata=UNSTAMPED[file_format])
    return buffer.getvalue()


def _figure(probed: ProbedPlot, title: str, width: float, dpi: float) -> tuple[Figure, list[Text]]:
    """The figure before it is laid out, and its panels' titles."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    pixels = max(FEWEST_PIXELS, min(round(dpi * width), MOST_PIXELS))
    figure = Figure(figsize=(width, 1), dpi=(pixels + 1e-6) / width)
    figure.set_layout_engine("none")
    FigureCanvasAgg(figure)  # it keeps one renderer for all the measuring
    caption = f"({probed.caption})" if probed.caption else ""
    figure.suptitle(f"{title} {caption}".strip(), fontsize="large" if title else "medium", wrap=True)
    titles = []
    for row, (panel, probes) in enumerate(probed.panels):
        axes = figure.add_subplot(len(probed.panels), 1, row + 1)
        titles.append(axes.set_title(panel.title, loc="left", y=1, pad=0, va="bottom", size="medium", weight="bold"))
        draw_panel(axes, panel, probes, probed.plot)
    _share_time(figure.axes)
    return figure, titles


def _share_time(panels: Sequence[Axes]) -> None:
    """Gives the panels that run in time one range. Of those that follow one another, the last has the label."""
    timed = [axes for axes in panels if axes.get_xlabel() == TIME]
    limits = [axes.get_xlim() for axes in timed if np.isfinite(axes.dataLim.x0) or not axes.get_autoscalex_on()]
    for axes in timed if limits else ():
        axes.set_xlim(np.min(limits), np.max(limits))
    for axes, below in pairwise(panels):
        if axes in timed and below in timed:
            axes.set_xlabel("")
