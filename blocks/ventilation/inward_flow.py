from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Literal

import numpy as np
import scipy

from sigloom.blocks.respiratory.breath_table import BreathBlock
from sigloom.blocks.ventilation.rows import FLOW, PRESSURE, check_units, usual_peak
from sigloom.runtime.contract.block import Context, Inputs, Port, Worker
from sigloom.runtime.contract.registry import register
from sigloom.runtime.contract.stitching import Stitching
from sigloom.runtime.data.chunks import Samples
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.data.units import conversion
from sigloom.runtime.data.wires import WireType

# The limits are empirical. Tests try them on simulated patients in each mode, and on two recorded ventilators.
#: The evidence for a sign that settles it. With less, the shape of the breaths says too little.
CLEAR_EVIDENCE = 0.25
#: A mean flow above this share of a breath's peak is a leak or an offset.
LEAK = 0.1
#: The seconds of flow that it takes to judge a sign or a leak, which is a few breaths.
SHORTEST = 15
#: The seconds over which the drift of a volume or a pressure is taken out.
DRIFT = 15


@register("inward_flow")
class InwardFlow(BreathBlock):
    """Gives a flow in L/s, positive while breathing in. It warns of a leak or an offset, and can remove it.

    With `inspiration: auto`, the sign is that for which the lungs rest nearer empty than full, and for which the
    pressure across them rises with their volume. The first stretch with clear evidence settles it, and a sign that is
    turned over gets a note.
    """

    inputs = (Port("flow"), Port("pressure", optional=True), Port("oesophageal", optional=True))
    outputs = (Port("flow"),)

    inspiration: Literal["auto", "positive", "negative"] = "auto"
    """The sign of the input while breathing in."""
    unit: str = ""
    """The unit of a flow that states none, such as L/min."""
    remove_leak: bool = False
    """Subtracts the mean flow of each stretch, so that as much air leaves as enters."""

    def check_inputs(self, inputs: Inputs) -> None:
        check_units(inputs)
        stated = inputs.main.unit
        if not (stated or self.unit):
            raise BlockError("the flow states no unit, so its volumes are unknown. Give it, such as L/min.", "unit")
        if self.unit and conversion(self.unit, FLOW) is None:
            raise BlockError(f"{self.unit!r} is no unit of flow. Give one such as L/min or L/s.", "unit")
        if self.unit and conversion(stated, self.unit) != 1:
            raise BlockError(f"the flow states {stated}, and not {self.unit}. Leave the unit out.", "unit")

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        return [inputs.main.but(unit=FLOW)]

    def start(self, context: Context) -> Worker:
        for name in ("pressure", "oesophageal"):
            if name in context.inputs and not context.inputs[name].unit:
                context.warn(f"{name!r} states no unit, and was taken to be in {PRESSURE}.")
        settled = {"positive": [1], "negative": [-1], "auto": []}[self.inspiration]
        return Stitching(self.stretches(context.rate), partial(self.apply, context, settled))

    def apply(self, context: Context, settled: list[int], start: int, flow: Samples, **pressures: Samples) -> Samples:
        """`settled` holds the sign once it is known."""
        flow = flow * (conversion(context.inputs.main.unit or self.unit, FLOW) or 1)
        if np.count_nonzero(~np.isnan(flow)) >= SHORTEST * context.rate and np.nanstd(flow) > 0:
            mean = float(np.nanmean(flow))
            if not settled:
                settled += _sign(context, flow - mean, pressures)
            if self.remove_leak:
                flow = flow - mean
            elif abs(mean) > LEAK * usual_peak(flow - mean):
                context.warn(
                    "the air that goes in and the air that comes out differ, as with a leak or an offset, so the "
                    "volumes are off. 'remove_leak' takes out a steady one."
                )
        return flow * (settled[0] if settled else 1)


def _sign(context: Context, flow: Samples, pressures: dict[str, Samples]) -> list[int]:
    def swings(signal: Samples) -> Samples:
        filled = np.where(np.isnan(signal), 0 if np.isnan(signal).all() else np.nanmean(signal), signal)
        return np.asarray(filled - scipy.ndimage.uniform_filter1d(filled, round(DRIFT * context.rate) | 1))

    volume = swings(np.nancumsum(flow))
    evidence = float(np.mean(volume**3) / np.mean(volume**2) ** 1.5)
    across = np.zeros(len(flow))
    for name, pressure in pressures.items():
        swing = swings(pressure) * (conversion(context.inputs[name].unit, PRESSURE) or 1)
        across += swing if name == "pressure" else -swing
    if across.std() > 0:
        evidence += 2 * float(np.corrcoef(across, volume)[0, 1])
    if abs(evidence) < CLEAR_EVIDENCE:
        context.warn("the breaths don't show which sign is breathing in, so positive was taken. Set 'inspiration'.")
        return []
    if evidence < 0:
        context.warn("the flow is negative while breathing in, so it was turned over. 'inspiration' sets the sign.")
    return [1 if evidence > 0 else -1]
