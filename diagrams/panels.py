"""Draws one panel of a plot from its probes, with matplotlib."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, cycle
from typing import TYPE_CHECKING

import numpy as np

from sigloom.diagrams.probes import Curve, Probe, Rows, Spectrum, Trace, dots
from sigloom.runtime.data.chunks import Array, runs
from sigloom.runtime.data.units import conversion
from sigloom.runtime.language.model import Panel, Plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The first of several lines is drawn in this grey, as the background to the others.
BACKGROUND = "#9aa5b1"
LINES = ("#1565c0", "#c2570c", "#2e7d32", "#8e24aa", "#00838f", "#ad1457", "#5d4037", "#9e9d24", "#37474f", "#ff8f00")
MARKS, SHADES = ("#c62828", "#1f2933", "#2e7d32"), ("#f6d9bf", "#d5e8d4")
#: The colour and shape of each set of dots on a trace. The shapes tell them apart in a print without colour.
DOTS = ("#c62828", "#1f2933", "#2e7d32", "#c2570c", "#8e24aa", "#00838f")
SHAPES = "osD^vP"
GUIDE = "#52606d"
TIME = "Time (s)"
#: How far down a spectrum or a logarithmic axis reaches, in dB.
RANGE_DB = 60
#: The share of a panel's height that a row of marks takes, above the lines.
MARK_ROW = 0.08


def draw_panel(axes: Axes, panel: Panel, probes: Mapping[str, Probe], plot: Plot) -> None:
    """Draws the panel and its legend, which `plot_layout` then places."""
    axes.margins(x=0)
    dotted = marked(panel, probes)
    backdrops = [
        probe for label, probe in probes.items() if is_backdrop(probe) and label not in (*dotted, *panel.guides)
    ]
    lines = [probe for label, probe in probes.items() if not is_backdrop(probe) and label not in dotted]
    colours = chain([BACKGROUND] if len(lines) > 1 else [], cycle(LINES))
    canvas = _Canvas(axes, unit_of(lines[0]) if lines else "", plot.band, colours, cycle(MARKS), cycle(SHADES))
    for label, probe in probes.items():
        if label in panel.guides and isinstance(probe, Trace):
            canvas.uprights(probe, label)
        elif label not in dotted:
            canvas.draw(probe, label)
    for (label, pair), colour, shape in zip(dotted.items(), cycle(DOTS), cycle(SHAPES)):
        axes.plot(*dots(*pair), shape, color=colour, markersize=3, label=label)
    if panel.label:
        axes.set_ylabel(vertical_label(panel, canvas.unit))
    axes.ticklabel_format(useOffset=False)
    axes.ticklabel_format(axis="x", style="plain")
    if panel.log and panel.kind != "spectra" and axes.dataLim.ymax > 0:
        _make_logarithmic(axes)
    elif lines and (marks := sum(probe.wire.kind == "events" for probe in backdrops)):
        low, high = axes.get_ylim()
        axes.set_ylim(low, high + (high - low) * MARK_ROW * (min(marks, len(MARKS)) + 0.5))
    handles = [*axes.lines, *axes.collections]
    legend = axes.legend(handles, [str(artist.get_label()) for artist in handles], loc="lower left")
    for sample in legend.get_lines():  # the dots of a dense scatter are too small to show their colour in a legend
        sample.set_markersize(max(sample.get_markersize(), 4))


def vertical_label(panel: Panel, unit: str) -> str:
    """The panel's own label, with the unit of its numbers unless it gives one."""
    unit = density_label(unit) if panel.kind == "spectra" else unit
    stated = not unit or panel.label.endswith(")") or unit.split()[0] in re.split(r"[\s,()]+", panel.label)
    return panel.label if stated else f"{panel.label} ({unit})"


def _make_logarithmic(axes: Axes) -> None:
    from matplotlib.ticker import LogLocator

    top = 1.3 * axes.dataLim.ymax
    bottom = max(axes.dataLim.minposy, axes.dataLim.ymax * 10 ** (-RANGE_DB / 20))
    axes.set_yscale("log")
    axes.set_ylim(bottom, top)
    if top < 100 * bottom:  # powers of ten alone might give one tick, and so no scale
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")


def is_backdrop(probe: Probe) -> bool:
    """Whether the probe holds events or a mask, which are drawn as marks or shading and not as a line."""
    return isinstance(probe, Trace) and probe.wire.kind != "signal"


def marked(panel: Panel, probes: Mapping[str, Probe]) -> dict[str, tuple[Probe, Probe]]:
    """Each of the panel's `marks`, with the signal or the waves that it lies on, if those are present."""
    under = next(
        (probe for label, probe in probes.items() if label not in panel.marks and not is_backdrop(probe)), None
    )
    return {label: (probes[label], under) for label in panel.marks if under and label in probes}


def unit_of(probe: Probe) -> str:
    return probe.column.unit if isinstance(probe, Rows) else probe.wire.unit


def in_unit(probe: Probe, label: str, unit: str) -> tuple[str, float]:
    """The probe's label, and the factor that converts it to `unit`. If none does, the label gives its own unit."""
    factor = conversion(unit_of(probe), unit)
    return (label, factor) if factor else (f"{label} ({unit_of(probe)})", 1.0)


def within_band(frequencies: Array, band: tuple[float, float] | None) -> Array:
    low, high = band or (-np.inf, np.inf)
    return np.asarray((frequencies >= low) & (frequencies <= high))


def _floor(density: Array) -> float:
    """The lowest power to draw.

    It is set from the 90th percentile, so that a peak of drift or hum can't hide the rest.
    """
    if not len(density):
        return 0.0
    return float(max(np.quantile(density, 0.9) * 10 ** (-RANGE_DB / 10), density.max() * 10 ** (-2 * RANGE_DB / 10)))


def joined_vectors(places: Sequence[float], vectors: Array) -> tuple[Array, Array]:
    """The x and y of each vector, with a NaN after each, so that they draw as one line with one legend entry."""
    joined = np.column_stack((vectors, np.full(len(vectors), np.nan)))
    return np.broadcast_to(np.r_[places, np.nan], joined.shape), joined


def density_label(unit: str) -> str:
    return f"dB re 1 {unit}²/Hz" if unit else "dB"


def with_unit(name: str, unit: str) -> str:
    return f"{name[:1].upper()}{name[1:]}" + (f" ({unit})" if unit else "")


@dataclass
class _Canvas:
    axes: Axes
    unit: str
    band: tuple[float, float] | None
    colours: Iterator[str]
    mark_colours: Iterator[str]
    shades: Iterator[str]

    def draw(self, probe: Probe, label: str) -> None:
        label, factor = in_unit(probe, label, self.unit)
        if isinstance(probe, Spectrum):
            self._spectrum(probe, label, factor)
        elif isinstance(probe, Curve):
            self._curve(probe, label, factor)
        elif isinstance(probe, Rows):
            self._rows(probe, label, factor)
        else:
            self._trace(probe, label, factor)

    def uprights(self, events: Trace, label: str) -> None:
        times, transform = events.times[events.greatest > 0], self.axes.get_xaxis_transform()
        self.axes.vlines(times, 0, 1, color=GUIDE, ls="--", label=label, lw=0.5, transform=transform, zorder=1)

    def _trace(self, trace: Trace, label: str, factor: float) -> None:
        """A signal as a line, events as marks along the top, and a mask as shade where it is false."""
        axes, times, transform = self.axes, trace.times, self.axes.get_xaxis_transform()
        axes.set(xlabel=TIME, ylabel=self.unit)
        axes.update_datalim(np.column_stack((times, times)), updatey=False)  # also where there is nothing to draw
        if trace.wire.kind == "signal":
            outline = np.column_stack((trace.least, trace.greatest)).ravel()
            axes.plot(np.repeat(times, 2), factor * outline, color=next(self.colours), label=label)
        elif trace.wire.kind == "events":
            marks, colour = times[trace.greatest > 0], next(self.mark_colours)
            height = np.full(len(marks), 0.96 - MARK_ROW * MARKS.index(colour))
            axes.plot(marks, height, "v", color=colour, markersize=4, transform=transform, label=label)
        else:
            edges = np.r_[times, times[-1:]]
            intervals = [(edges[start], edges[stop] - edges[start]) for start, stop in runs(trace.least == 0)]
            shade = next(self.shades)
            axes.broken_barh(intervals, (0, 1), color=shade, lw=0, transform=transform, zorder=0, label=f"not {label}")

    def _spectrum(self, spectrum: Spectrum, label: str, factor: float) -> None:
        self.axes.set(xlabel="Frequency (Hz)", ylabel=density_label(self.unit))
        shown = within_band(spectrum.frequencies, self.band)
        density = factor**2 * spectrum.density[shown]
        if not density.max(initial=0) > 0:
            label += " (no power)" if spectrum.segments else " (too short)"
        decibels = 10 * np.log10(np.where(density > _floor(density), density, np.nan))
        self.axes.plot(spectrum.frequencies[shown], decibels, color=next(self.colours), label=label)
        # The axis spans the band, also where the line is too low to draw.
        self.axes.update_datalim(np.column_stack((spectrum.frequencies[shown], density)), updatey=False)

    def _curve(self, curve: Curve, label: str, factor: float) -> None:
        axis, channels = curve.axis, curve.wire.channels
        self.axes.set(xlabel=with_unit(axis.name, axis.unit), ylabel=self.unit)
        places = np.array(axis.values)
        if not axis.unit and np.all(places % 1 == 0):
            self.axes.locator_params("x", integer=True)  # an index, such as a tap's number, has no fractions
        shown = within_band(places, self.band) if axis.unit == "Hz" else slice(None)
        for channel, values in zip(channels, curve.values.T, strict=True):
            name = f"{label} {channel}" if len(channels) > 1 else label
            self.axes.plot(places[shown], factor * values[shown], color=next(self.colours), lw=1.2, label=name)

    def _rows(self, rows: Rows, label: str, factor: float) -> None:
        axes, colour, values = self.axes, next(self.colours), factor * rows.values
        axes.set_ylabel(with_unit(rows.column.name, self.unit))
        if axis := rows.column.axis:
            axes.set_xlabel(with_unit(axis.name, axis.unit))
            places, joined = joined_vectors(axis.values, values)
            axes.plot(places.ravel(), joined.ravel(), color=colour, lw=0.4, alpha=0.7, label=label)
        else:
            axes.set(xlabel=TIME, xlim=tuple(rows.seconds(rows.limits)))
            axes.plot(rows.seconds(), values, ".", color=colour, markersize=1 if len(values) > 500 else 4, label=label)
