"""What the probes kept, packed for the report's script within a fixed size."""

from __future__ import annotations

import base64
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sigloom.diagrams.panels import (
    density_label,
    in_unit,
    is_backdrop,
    joined_vectors,
    marked,
    unit_of,
    vertical_label,
    with_unit,
)
from sigloom.diagrams.probes import Curve, Probe, Rows, Spectrum, Trace, coarser, dots
from sigloom.diagrams.report_probes import Pictured
from sigloom.runtime.data.chunks import Array

#: The most 32-bit floats in a report. In base64 they take 7.5 MB, beside the 5 MB of plotly's script.
MOST_NUMBERS = 1_400_000
Json = dict[str, Any]


@dataclass(frozen=True)
class _Even:
    """An evenly spaced series, with a row of (least, greatest) for each point."""

    start: float
    step: float
    extremes: Array

    @property
    def size(self) -> int:
        return len(self.extremes) * (1 if self._exact else 2)

    @property
    def _exact(self) -> bool:
        return np.array_equal(self.extremes[:, 0], self.extremes[:, 1], equal_nan=True)

    def packed(self, most: int) -> Json:
        if self.size > most:
            factor = -(-2 * len(self.extremes) // most)
            return _Even(self.start, self.step * factor, coarser(self.extremes, factor)).packed(most + 2)
        greatest = None if self._exact else _base64(self.extremes[:, 1])
        return {"start": self.start, "step": self.step, "least": _base64(self.extremes[:, 0]), "greatest": greatest}


@dataclass(frozen=True)
class _Uneven:
    """A series of x and y, with a row for each dot or curve. If there are too many rows, every nth is kept."""

    places: Array
    values: Array

    @property
    def size(self) -> int:
        return 2 * self.values.size

    def packed(self, most: int) -> Json:
        every = max(1, -(-self.size // most))
        return {"x": _base64(self.places[::every]), "y": _base64(self.values[::every])}


def _base64(values: Array) -> str:
    with np.errstate(over="ignore"):
        return base64.b64encode(np.ascontiguousarray(values, "<f4").tobytes()).decode()


class _Store:
    """Holds each probe's series once, however many cases show it."""

    def __init__(self) -> None:
        self._series: list[_Even | _Uneven] = []
        self._places: dict[object, list[int]] = {}

    def places(self, probe: Probe) -> list[int]:
        if probe not in self._places:
            known = len(self._series)
            self._series += _series(probe)
            self._places[probe] = list(range(known, len(self._series)))
        return self._places[probe]

    def dot_places(self, pair: tuple[Probe, Probe], wholes: Mapping[Trace, Trace]) -> list[int]:
        """Stores the dots of a panel's marks. Within the plot's own span, they come from its finer traces."""
        if pair not in self._places:
            (events, under), points = pair, np.array(dots(*pair))
            if isinstance(events, Trace) and isinstance(under, Trace) and len(events.times):
                far = np.array(dots(wholes[events], wholes[under]))
                # A bin of the whole run that straddles the span's start may hold an event that the span has too.
                outside = (far[0] + wholes[events].step <= events.times[0] + events.step / 2) | (
                    far[0] > events.times[-1]
                )
                points = np.hstack((far[:, outside], points))
            self._places[pair] = [len(self._series)]
            self._series.append(_Uneven(points[0], points[1]))
        return self._places[pair]

    def packed(self) -> list[Json]:
        """Every series, within `MOST_NUMBERS` in all. Short ones stay whole, and the long ones share what is left."""
        left, most = MOST_NUMBERS, MOST_NUMBERS
        for done, size in enumerate(sorted(series.size for series in self._series)):
            if size > (share := left // (len(self._series) - done)):
                most = max(2, share)
                break
            left -= size
        return [series.packed(most) for series in self._series]


def _series(probe: Probe) -> Iterator[_Even | _Uneven]:
    if isinstance(probe, Trace):
        start = float(probe.times[0]) if len(probe.times) else 0.0
        yield _Even(start, probe.step, np.column_stack((probe.least, probe.greatest)))
    elif isinstance(probe, Spectrum):
        density = probe.density
        yield _Even(0.0, float(probe.frequencies[1]), np.column_stack((density, density)))
    elif isinstance(probe, Curve):
        yield from (_Uneven(np.array(probe.axis.values), values) for values in probe.values.T)
    elif axis := probe.column.axis:
        yield _Uneven(*joined_vectors(axis.values, probe.values))
    else:
        yield _Uneven(probe.seconds(), probe.values)


def signal_data(cases: Sequence[Pictured]) -> Json:
    """Each panel with its lines for each case, and the series that the lines point into."""
    store = _Store()
    panels: dict[tuple[str, str], Json] = {}
    for number, pictured in enumerate(cases):
        for name, probed in pictured.plots.items():
            for panel, probes in probed.panels:
                leader = next((probe for probe in probes.values() if not is_backdrop(probe)), None)
                unit = unit_of(leader) if leader else ""
                across, upward, view = _axes(leader or next(iter(probes.values())), unit, probed.plot.band)
                upward = vertical_label(panel, unit) if panel.label else upward
                described = {"title": panel.title, "caption": probed.caption, "kind": panel.kind, "log": panel.log}
                axes = {"unit": unit, "across": across, "upward": upward, "view": view}
                found = panels.setdefault((name, panel.title), described | axes | {"cases": [[] for _ in cases]})
                lines, dotted = found["cases"][number], marked(panel, probes)
                for label, probe in probes.items():
                    if label not in dotted:
                        lines += _lines(probe, label, found["unit"], pictured, store)
                for label, pair in dotted.items():
                    factor, places = in_unit(pair[1], label, found["unit"])[1], store.dot_places(pair, pictured.wholes)
                    lines.append({"label": label, "factor": factor, "kind": "dots", "series": places})
    return {"panels": list(panels.values()), "series": store.packed()}


def _axes(probe: Probe, unit: str, band: tuple[float, float] | None) -> tuple[str, str, Sequence[float] | None]:
    """The labels of the x and y axes, and the range of x to show at first."""
    if isinstance(probe, Spectrum):
        return "Frequency (Hz)", density_label(unit), band
    if isinstance(probe, Curve):
        return with_unit(probe.axis.name, probe.axis.unit), unit, band if probe.axis.unit == "Hz" else None
    if isinstance(probe, Rows):
        axis, upward = probe.column.axis, with_unit(probe.column.name, unit)
        if axis:
            return with_unit(axis.name, axis.unit), upward, None
        return "Time (s)", upward, probe.seconds(probe.limits).tolist()
    return "Time (s)", unit, [probe.times[0], probe.times[-1] + probe.step] if len(probe.times) else None


def _lines(probe: Probe, label: str, unit: str, pictured: Pictured, store: _Store) -> Iterator[Json]:
    label, factor = (label, 1.0) if is_backdrop(probe) else in_unit(probe, label, unit)
    if isinstance(probe, Trace):
        whole = pictured.wholes[probe]
        places = store.places(whole)
        # Store the plot's own span as well as the whole run, but only if it is more detailed or covers less time.
        if probe.step < whole.step or len(probe.times) < len(whole.times):
            places = places + store.places(probe)
        yield {"label": label, "factor": factor, "kind": probe.wire.kind, "series": places}
        return
    if isinstance(probe, Spectrum) and not probe.density.any():
        label += " (no power)" if probe.segments else " (too short)"
    places = store.places(probe)
    for place, channel in zip(places, probe.wire.channels, strict=False):
        name = f"{label} {channel}" if len(places) > 1 else label
        yield {"label": name, "factor": factor, "kind": "signal", "series": [place]}
