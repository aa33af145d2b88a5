from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from sigloom.blocks.ventilation.pulses import NEARBY, Pulses
from sigloom.blocks.ventilation.rows import VentilationBlock, in_units
from sigloom.runtime.contract.block import Context, Port
from sigloom.runtime.contract.measuring import SpanFinder
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Marks, Samples, bridged
from sigloom.runtime.data.quantities import Duration, Level, Ratio

COLUMNS = {"onset": "s", "offset": "s", "supported": "", "complete": ""}
#: Gaps of up to this many seconds are bridged, since they hide no edge.
SHORT_GAP = 0.03


@register("detect_cycles")
class DetectCycles(VentilationBlock, SpanFinder):
    """Finds each cycle of a ventilator, from its trigger to its cycling off, or else each inspiration of the flow.

    The flow is positive inward. A cycle is `supported` if the pressure rises with the flow, and its edges then come
    from the pressure. So a forced expiration is no cycle, and two cycles in one effort are told apart. A cycle is not
    `complete` if a gap or an end of the recording touches it.
    """

    inputs = (Port("flow"), Port("pressure", optional=True))
    outputs = (Port("cycles", "table", columns=COLUMNS),)
    transforms = False

    smallest: Ratio = Ratio("25 %")
    """An unsupported breath's least volume, over that of the breaths around it. Among supported ones, it is doubled."""
    least_volume: Level = Level("2 mL")
    """No cycle moves less air. It keeps a sensor's noise from passing for breaths."""
    shortest: Duration = Duration("100 ms")
    """No cycle is briefer."""

    def surroundings(self, rate: float) -> int:
        return round(NEARBY * rate)

    def measure(self, context: Context, start: int, span: slice, **signals: Samples) -> Mapping[str, Any]:
        given = {
            name: bridged(each, SHORT_GAP * context.rate) for name, each in in_units(context.inputs, signals).items()
        }
        pulses = Pulses(given["flow"], given.get("pressure"), context.rate).found(smallest=0)
        supported = any(each.is_supported and each.onset < span.stop and span.start < each.offset for each in pulses)
        return {"supported": supported, "complete": not np.isnan(given["flow"][span]).any()}

    def work(self, context: Context, start: int, flow: Samples, pressure: Samples | None = None) -> Marks:
        rate, rows = context.rate, []
        flow = bridged(flow, SHORT_GAP * rate)
        if not np.isnan(flow).all():
            pressure = None if pressure is None else bridged(pressure, SHORT_GAP * rate)
            rows = [
                (pulse.onset, pulse.offset, pulse.is_supported)
                for pulse in Pulses(flow, pressure, rate).found(self.smallest.factor)
                if pulse.offset - pulse.onset >= self.shortest.samples(rate)
                and np.nansum(flow[round(pulse.onset) : round(pulse.offset)].clip(0)) / rate
                >= self.least_volume.to("L")
            ]
        if not rows:
            context.warn(f"found no cycles for {len(flow) / rate:.3g} s or more. If that is no apnoea, check the flow.")
            return Marks(len(flow))
        onsets, offsets, supported = map(np.array, zip(*rows, strict=True))
        first, stop = np.round(onsets).astype(int), np.minimum(np.round(offsets).astype(int), len(flow))
        around = np.pad(flow, 2, constant_values=np.nan)
        complete = np.array([not np.isnan(around[low : high + 4]).any() for low, high in zip(first, stop, strict=True)])
        times = {"onset": (start + first) / rate, "offset": (start + stop) / rate}
        return Marks(len(flow), first, {**times, "supported": supported, "complete": complete})
