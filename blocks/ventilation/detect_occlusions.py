from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from sigloom.blocks.ventilation.rows import (
    PRESSURE,
    STILL,
    VentilationBlock,
    median,
    samples_at,
    smoothed,
    table,
    usual_peak,
)
from sigloom.runtime.contract.block import Context, Inputs, Port
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Marks, Samples, runs
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.data.quantities import Level
from sigloom.runtime.data.units import product
from sigloom.runtime.data.wires import Column, WireType

#: A trough is at least this many seconds wide at half its depth, as in ReSurfEMG.
LEAST_WIDTH = 0.1
#: The valve is shut if each cmH2O of pull draws under this many L/s. A demand valve gives several times as much.
SHUT = 0.01
#: A trough ends where it has come back to this share of its depth, if noise hasn't taken it past the baseline before.
EDGE = 0.005
#: The seconds on each side of a trough in which the valve may be shut too.
BESIDE = 0.4
#: The seconds on each side of a peak in which the resting level is sought, as in ReSurfEMG.
REST_WITHIN = 5
#: ReSurfEMG's limits on the release, for steps of 10 ms in cmH2O: their 90th percentile, and that over √(time product).
STEP, STEEPEST, STEEPEST_FOR_SIZE = 0.01, 2.0, 0.8


@register("detect_occlusions")
class DetectOcclusions(VentilationBlock):
    """Finds the efforts against a shut valve: troughs of the pressure that draw no air and meet no cycle.

    Behind the valve, trapped air holds the pressure above the baseline by `intrinsic_peep`. `pressure_drop` counts from
    there.

    A time product is the area between a signal and its baseline, from crossing to crossing, plus that between the
    baseline and the resting level within 5 s. `coupling` is the pressure's over the EMG envelope's. An occlusion is
    `good` unless it follows another with no cycle between, its release is abnormal, or a gap touches it. The time
    products and those limits are ReSurfEMG's (Warnaar et al., 2024).
    """

    inputs = (
        Port("pressure"),
        Port("baseline"),
        Port("flow"),
        table("cycles"),
        Port("envelope", optional=True),
        Port("envelope_baseline", optional=True),
    )
    outputs = (table("occlusions"),)
    transforms = False

    least_drop: Level = Level("2 cmH2O")
    """A shallower trough is left out."""

    def check_inputs(self, inputs: Inputs) -> None:
        super().check_inputs(inputs)
        if ("envelope" in inputs) != ("envelope_baseline" in inputs):
            raise BlockError("it takes 'envelope' and 'envelope_baseline' together. Wire both, or neither.")
        if "envelope" in inputs and inputs["envelope"].unit != inputs["envelope_baseline"].unit:
            raise BlockError("'envelope' and 'envelope_baseline' differ in unit. Check the wiring.")

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        units = dict.fromkeys(("onset", "peak", "offset"), "s") | {
            "pressure_drop": PRESSURE,
            "intrinsic_peep": PRESSURE,
            "pressure_time_product": product(PRESSURE, "s"),
        }
        if "envelope" in inputs:
            emg = inputs["envelope"].unit
            units |= {"electrical_time_product": product(emg, "s"), "coupling": product(PRESSURE, emg, -1)}
        units |= dict.fromkeys(("consecutive", "abnormal_release", "complete", "good"), "")
        return [inputs.main.as_kind("table").but(columns=tuple(Column(*each) for each in units.items()))]

    def work(
        self,
        context: Context,
        start: int,
        pressure: Samples,
        baseline: Samples,
        flow: Samples,
        cycles: Marks,
        envelope: Samples | None = None,
        envelope_baseline: Samples | None = None,
    ) -> Marks:
        rate, drop = context.rate, baseline - pressure
        triggers, endings = (samples_at(cycles, name, start, rate) for name in ("onset", "offset"))
        rows, still = list[dict[str, Any]](), STILL * usual_peak(flow) + abs(median(flow))
        for first, peak, stop in _troughs(drop, self.least_drop.to(PRESSURE), rate):
            is_deep = drop[first:stop] > drop[peak] / 2
            # In a cycle's pause, and just before its trigger, the valves are shut too.
            meets_cycle = np.any((endings > first) & (triggers <= first + np.flatnonzero(is_deep)[-1] + 1))
            if meets_cycle or not (
                np.median(flow[first:stop]) < still and _is_shut(drop[first:stop], flow[first:stop])
            ):
                continue
            pull, electrical = _time_product(-pressure, -baseline, peak, (first, stop), rate), {}
            if envelope is not None and envelope_baseline is not None:
                drive = _electrical_time_product(envelope, envelope_baseline, slice(first, stop), rate)
                electrical = {"electrical_time_product": drive, "coupling": pull / drive}
            trapped = _trapped(-drop, flow, first, stop, rate)
            row = {
                "index": peak,
                "onset": (start + first) / rate,
                "peak": (start + peak) / rate,
                "offset": (start + stop) / rate,
                "pressure_drop": drop[peak] + trapped,
                "intrinsic_peep": trapped,
                "pressure_time_product": pull,
                **electrical,
                "consecutive": bool(rows) and not np.any((triggers > rows[-1]["index"]) & (triggers < peak)),
                "abnormal_release": _is_abnormal(pressure[peak:stop], pull, rate),
                "complete": first > 0 and stop < len(drop) and not np.isnan(drop[[first - 1, stop]]).any(),
            }
            rows.append(row | {"good": row["complete"] and not (row["consecutive"] or row["abnormal_release"])})
        if not rows:
            return Marks(len(drop))
        columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        return Marks(len(drop), columns.pop("index"), columns)


def _troughs(drop: Samples, least: float, rate: float) -> Iterator[tuple[int, int, int]]:
    """The start, the deepest sample and the stop of each fall that is deep and wide enough."""
    for first, stop in runs(drop > 0):
        peak = first + int(drop[first:stop].argmax())
        if drop[peak] >= least and np.count_nonzero(drop[first:stop] > drop[peak] / 2) >= LEAST_WIDTH * rate:
            start, end = _hump_around(drop[first:stop] - EDGE * drop[peak], peak - first)
            yield first + start, peak, first + end


def _trapped(height: Samples, flow: Samples, first: int, stop: int, rate: float) -> float:
    """How far above the baseline the pressure rests behind the shut valve, just before and after the effort."""
    near = slice(max(0, first - round(BESIDE * rate)), stop + round(BESIDE * rate))
    level, inside = smoothed(flow[near], rate), slice(first - near.start, stop - near.start)
    # The valve is shut while the flow keeps as still as it does during the effort.
    is_shut = np.abs(level - np.median(level[inside])) <= max(4 * level[inside].std(), 1e-3)
    is_shut[inside] = False
    resting = height[near][is_shut & ~np.isnan(height[near])]
    return max(0.0, float(np.quantile(resting, 0.6))) if len(resting) else 0.0


def _hump_around(height: Samples, peak: int) -> tuple[int, int]:
    """The start and stop of the samples around `peak` at which `height` is positive."""
    low = np.flatnonzero(np.r_[True, ~(height > 0), True]) - 1
    after = int(np.searchsorted(low, peak, "right"))
    return int(low[after - 1]) + 1, int(low[after])


def _is_shut(drop: Samples, flow: Samples) -> bool:
    """The slope of the flow against the pull decides, so that a flow sensor's offset doesn't matter."""
    pull = drop - drop.mean()
    return bool(np.sum(pull * flow) < SHUT * np.sum(pull**2))


def _time_product(signal: Samples, rest: Samples, peak: int, span: tuple[int, int], rate: float) -> float:
    """The area between the signal and the lowest of `rest` near its peak."""
    reach = round(REST_WITHIN * rate)
    return float(np.sum(signal[slice(*span)] - np.nanmin(rest[max(0, peak - reach) : peak + reach])) / rate)


def _electrical_time_product(envelope: Samples, baseline: Samples, trough: slice, rate: float) -> float:
    height = envelope - baseline
    if not np.max(height[trough]) > 0:
        return np.nan
    peak = trough.start + int(height[trough].argmax())
    return _time_product(envelope, envelope, peak, _hump_around(height, peak), rate)


def _is_abnormal(release: Samples, time_product: float, rate: float) -> bool:
    """Whether the pressure falters on its way back, or jumps as when the valve opens during the effort."""
    steps = np.diff(np.interp(np.arange(0, len(release) - 0.5, STEP * rate), np.arange(len(release)), release))
    if not len(steps):
        return True
    slow, steep = np.percentile(steps, [10, 90])
    return bool(slow <= 0 or steep > STEEPEST or steep > STEEPEST_FOR_SIZE * np.sqrt(time_product))
