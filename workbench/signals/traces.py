"""A stored wire as the page draws it: a few numbers for each pixel, however long the range."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from sigloom.diagrams.probes import SEGMENT_SECONDS, Spectrum, coarser
from sigloom.experiments.run.segments import has_times
from sigloom.runtime.data.chunks import Array, Marks, Samples, row_times
from sigloom.runtime.data.ranges import Range
from sigloom.runtime.data.wires import Axis, WireType
from sigloom.runtime.execution.caching.stored import (
    GREATEST,
    LEAST,
    MISSING,
    Stored,
    StoredConstant,
    StoredRows,
    StoredSamples,
)

Trace = dict[str, Any]
#: The most values that one trace reads. Of a longer range, a spectrum takes stretches that are spread evenly over it.
MOST_READ = 2**21
#: The most rows that come with their values, and the most bins in time of a picture of frames.
MOST_DETAILED, MOST_FRAMES = 400, 256


def trace_of(stored: Stored, view: Range, pixels: int, channel: int, as_spectrum: bool) -> Trace:
    """`channel` picks one of several, and a wire with fewer channels shows its last."""
    wire = stored.type
    channel = min(channel, len(wire.channels) - 1)
    facts = {"kind": wire.kind, "type": str(wire), "unit": wire.unit, "channels": wire.channels, "channel": channel}
    if isinstance(stored, StoredRows):
        return facts | _rows(stored.rows(), wire, view, pixels, channel)
    if isinstance(stored, StoredConstant):
        return facts | _constant(stored.value, wire, channel)
    assert isinstance(stored, StoredSamples)
    first, stop = _indices(wire, view)
    if as_spectrum and wire.kind == "signal":
        return facts | _spectrum(stored, max(0, first), min(stop, stored.length), channel)
    return facts | _samples(stored, first - 1, stop + 2, pixels, channel)


def _samples(stored: StoredSamples, first: int, stop: int, pixels: int, channel: int) -> Trace:
    wire = stored.type
    first, step, bins = stored.extremes(first, stop, min(pixels, MOST_FRAMES) if wire.axis else pixels)
    bins, placed = bins[:, :, channel], _placed(wire, first, step)
    if wire.axis:
        rows = bins[:, GREATEST]
        every = np.arange(0, rows.shape[1], math.ceil(rows.shape[1] / MOST_FRAMES))
        return {
            "form": "frames",
            **placed,
            "values": numbers(np.fmax.reduceat(rows, every, 1)),
            "axis": _axis(wire.axis),
        }
    extremes = {"least": numbers(bins[:, LEAST]), "greatest": numbers(bins[:, GREATEST])}
    return {"form": wire.kind, **placed, **extremes, "gaps": np.flatnonzero(bins[:, MISSING]).tolist()}


def difference_of(one: Stored, other: Stored, view: Range, pixels: int, channel: int) -> Trace | None:
    """One signal less another on the same clock. It has no index, so it is only worked out for a short range."""
    wire = one.type
    if not (isinstance(one, StoredSamples) and isinstance(other, StoredSamples) and wire.kind == "signal"):
        return None
    if wire != other.type:
        return None
    first, stop = _indices(wire, view)
    first, stop = max(0, first - 1), min(stop + 2, one.length, other.length)
    if not 0 < (stop - first) * len(wire.channels) <= MOST_READ:
        return {"form": "none", "reason": "Zoom in to see it."}
    values = (one.samples(first, stop) - other.samples(first, stop))[:, min(channel, len(wire.channels) - 1)]
    step = max(1, len(values) // pixels)
    bins = coarser(np.column_stack((values, values)), step)
    extremes = {"least": numbers(bins[:, 0]), "greatest": numbers(bins[:, 1]), "gaps": []}
    return {"form": "signal", "unit": wire.unit, **_placed(wire, first, step), **extremes}


def _indices(wire: WireType, view: Range) -> list[int]:
    return [round((time - wire.start) * float(wire.rate)) for time in view]


def _placed(wire: WireType, first: int, step: int) -> Trace:
    return {"start": wire.start + first / float(wire.rate), "step": step / float(wire.rate), "is_thinned": step > 1}


def _spectrum(stored: StoredSamples, first: int, stop: int, channel: int) -> Trace:
    wire = stored.type
    spectrum, most = Spectrum(wire), MOST_READ // len(wire.channels)
    length = max(len(spectrum.frequencies), round(SEGMENT_SECONDS * wire.rate)) * 4
    is_sampled = stop - first > max(most, length)
    starts = np.linspace(first, stop - length, max(1, most // length)).astype(int) if is_sampled else [first]
    for start in starts:
        spectrum.write(stored.samples(start, start + length if is_sampled else stop)[:, channel : channel + 1])
        if is_sampled:
            spectrum.write(np.full((1, 1), np.nan))  # no segment may span two stretches
    spectrum.close()
    if not spectrum.segments:
        return {"form": "none", "reason": "The range in view has too few samples without a gap for a spectrum."}
    note = f"from {len(starts)} stretches of the range in view" if is_sampled else "of the range in view"
    curve = {"x": numbers(spectrum.frequencies), "y": numbers(spectrum.density), "x_unit": "Hz", "is_log": True}
    return {"form": "curve", **curve, "unit": f"{wire.unit or 1}²/Hz".replace("1²", "1"), "note": note}


def _constant(value: Array | None, wire: WireType, channel: int) -> Trace:
    if value is None:
        return {"form": "none", "reason": "It is known only at the end of the run."}
    if wire.axis is None:
        return {"form": "values", "rows": [{"value": _cell(value[..., channel].item(), wire.unit)}]}
    axis = {"x": list(wire.axis.values), "x_unit": wire.axis.unit or wire.axis.name, "is_log": False}
    return {"form": "curve", **axis, "y": numbers(value[..., channel])}


def _axis(axis: Axis) -> dict[str, Any]:
    return {"name": axis.name, "unit": axis.unit, "ends": [axis.values[0], axis.values[-1]]}


def on_channel(rows: Marks, channel: int) -> Marks:
    return rows.select(rows.columns["channel"] == channel) if "channel" in rows.columns else rows


def times_of(rows: Marks, wire: WireType) -> tuple[Samples, Samples]:
    """Each row's start and end in the recording's seconds. They are equal for an instant."""
    starts = row_times(rows, wire, 0)
    ends = rows.columns.get("offset", starts) if "offset" in wire.time_columns else starts
    return starts + wire.skipped, np.where(np.isfinite(ends), ends, starts) + wire.skipped


def _rows(rows: Marks, wire: WireType, view: Range, pixels: int, channel: int) -> Trace:
    rows = on_channel(rows, channel)
    if not has_times(wire):
        return {"form": "values", "rows": _details(rows.select(slice(MOST_DETAILED)), wire)}
    starts, ends = times_of(rows, wire)
    is_bad = rows.columns.get("good", np.ones(len(starts))) == 0
    shown = np.flatnonzero((ends >= view.start) & (starts <= view.end))
    count = len(shown)
    if count > MOST_DETAILED:  # of the rows that start in one pixel, a good and a bad one are enough
        places = np.floor((starts[shown] - view.start) * pixels / (view.end - view.start))
        shown = shown[np.unique(2 * places + is_bad[shown], return_index=True)[1]]
    return {
        "form": "rows",
        "starts": numbers(starts[shown]),
        "ends": numbers(ends[shown]),
        "is_bad": is_bad[shown].tolist(),
        "is_added": (rows.columns.get("corrected", np.zeros(len(starts)))[shown] != 0).tolist(),
        "details": _details(rows.select(shown), wire) if count <= MOST_DETAILED else None,
        "count": count,
    }


def _details(rows: Marks, wire: WireType) -> list[dict[str, str]]:
    values = wire.with_times_moved(rows.columns, wire.skipped)
    columns = [each for each in wire.columns if each.name in values and each.name != "fraction"]
    cells = {
        each.name: [_cell(value, each.unit, each.name in wire.time_columns) for value in values[each.name].tolist()]
        for each in columns
    }
    return [{name: own[row] for name, own in cells.items()} for row in range(len(rows.index))]


def _cell(value: object, unit: str, is_time: bool = False) -> str:
    if isinstance(value, float):
        return f"{value:{'.4f' if is_time else '.5g'}} {unit}".strip() if math.isfinite(value) else "–"
    return str(value).lower() if isinstance(value, bool) else str(value)


def numbers(values: Array) -> Any:
    """As JSON takes them: None where one is missing or infinite."""
    return np.where(np.isfinite(values), values, np.array(None)).tolist()
