from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sigloom.blocks.ventilation.rows import PRESSURE, VentilationBlock, samples_at, table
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
#: The seconds on each side of a peak in which the resting level is sought, as in ReSurfEMG.
REST_WITHIN = 5
#: ReSurfEMG's limits on the release, for steps of 10 ms in cmH2O: their 90th percentile, and that over √(time product).
STEP, STEEPEST, STEEPEST_FOR_SIZE = 0.01, 2.0, 0.8


@register("detect_occlusions")
class DetectOcclusions(VentilationBlock):
    """Finds the efforts against a shut valve: troughs of the pressure that draw no air and start no cycle.

    A time product is the area between a signal and its baseline, from crossing to crossing, plus that between the
    baseline and the resting level within 5 s. `coupling` is the pressure's over the EMG envelope's. An occlusion is
    `good` unless it follows another with no cycle between, its release is abnormal, or a gap touches it. These
    measures and limits are ReSurfEMG's (Warnaar et al., 2024).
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
        emg = inputs["envelope"].unit if "envelope" in inputs else ""
        units = dict.fromkeys(("onset", "peak", "offset"), "s") | {
            "pressure_drop": PRESSURE,
            "pressure_time_product": product(PRESSURE, "s"),
            "electrical_time_product": product(emg, "s"),
            "coupling": product(PRESSURE, emg, -1),
        }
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
        triggers, rows, last = samples_at(cycles, "onset", start, rate), [], None
        for first, stop in runs(drop > 0):
            if (depth := drop[first:stop].max()) < self.least_drop.to(PRESSURE):
                continue
            peak = first + int(drop[first:stop].argmax())
            first, stop = _hump_around(drop - EDGE * depth, peak)
            deep = first + np.flatnonzero(drop[first:stop] > depth / 2)
            starts_cycle = np.any((triggers >= first) & (triggers <= deep[-1] + 1))
            if len(deep) < LEAST_WIDTH * rate or starts_cycle or not _is_shut(drop[first:stop], flow[first:stop]):
                continue
            pull = _time_product(-pressure, -baseline, peak, (first, stop), rate)
            drive = np.nan
            if envelope is not None and envelope_baseline is not None:
                drive = _electrical_time_product(envelope, envelope_baseline, slice(first, stop), rate)
            is_consecutive = last is not None and not np.any((triggers > last) & (triggers < peak))
            is_abnormal = _is_abnormal(pressure[peak:stop], pull, rate)
            is_complete = first > 0 and stop < len(drop) and not np.isnan(drop[[first - 1, stop]]).any()
            is_good = is_complete and not (is_consecutive or is_abnormal)
            times = ((start + each) / rate for each in (first, peak, stop))
            rows.append(
                (peak, *times, depth, pull, drive, pull / drive, is_consecutive, is_abnormal, is_complete, is_good)
            )
            last = peak
        if not rows:
            return Marks(len(drop))
        index, *values = map(np.array, zip(*rows, strict=True))
        return Marks(
            len(drop), index, {each.name: own for each, own in zip(context.outputs[0].columns, values, strict=True)}
        )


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
