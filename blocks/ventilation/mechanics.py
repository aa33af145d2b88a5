"""The work of breathing, from the oesophageal pressure against the volume: Campbell's diagram."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from sigloom.blocks.tables.rows import has_column
from sigloom.blocks.ventilation.rows import PRESSURE, Extending, column, samples_at, smoothed, table, with_values
from sigloom.runtime.contract.block import Context, Inputs, Port
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Marks, Samples
from sigloom.runtime.data.errors import BlockError

#: The joules in one cmH2O·L.
JOULES = 0.0980665
#: The seconds at the start of a phase whose mean pressure a time product counts from, as in RespMech.
PHASE_START = 0.05
#: The seconds before a ventilator's cycle in which the patient's pull is sought. A practical limit.
LONGEST_PULL = 0.6
ChestWall = Annotated[
    float,
    Field(
        ge=0,
        description="The chest wall's elastance in cmH2O/L, often about 5. At 0, only the work on the lungs counts.",
    ),
]


@dataclass(frozen=True)
class Breath:
    """A whole breath, from its start to the next one's."""

    row: int
    span: slice
    #: The volume in litres at each sample, from 0 at the first.
    volume: Samples
    rate: float

    @property
    def top(self) -> int:
        """The sample of the greatest volume, at which inspiration ends."""
        return int(self.volume.argmax())

    def relaxed(self, oesophageal: Samples, elastance: float) -> Samples:
        """The oesophageal pressure that a relaxed chest wall would have at each volume."""
        return np.asarray(oesophageal[0] + elastance * self.volume)

    def time_product(self, pressure: Samples) -> float:
        """The area of a phase's pressure above its starting level."""
        return float(np.sum(pressure - pressure[: max(1, round(PHASE_START * self.rate))].mean()) / self.rate)


def require_measured(inputs: Inputs) -> None:
    if not all(has_column(inputs.main, name) for name in ("supported", "expiratory_time")):
        raise BlockError("it takes the cycles of 'detect_cycles', after 'measure_cycles'. Check the wiring.")


def whole_breaths(cycles: Marks, flow: Samples, oesophageal: Samples, start: int, rate: float) -> Iterator[Breath]:
    """The cycles that have a next one, and no gap before it.

    A patient pulls before a ventilator answers, so a supported breath starts where the oesophageal pressure falls.
    """
    firsts, stops = (samples_at(cycles, name, start, rate) for name in ("onset", "offset"))
    level = smoothed(oesophageal, rate)
    for row in np.flatnonzero(column(cycles, "supported") == 1):
        before = level[max(stops[row - 1] if row else 0, firsts[row] - round(LONGEST_PULL * rate)) : firsts[row] + 1]
        firsts[row] -= np.argmax(before[::-1] >= before.max() - 0.05 * np.ptp(before)) if len(before) else 0
    for row in np.flatnonzero(~np.isnan(column(cycles, "expiratory_time")[:-1])):
        first, stop = firsts[row], firsts[row + 1] + 1
        own = flow[first:stop]
        if len(own) > 1 and not np.isnan(own + oesophageal[first:stop]).any():
            breath = Breath(int(row), slice(first, stop), np.r_[0, np.cumsum(own[1:] + own[:-1])] / (2 * rate), rate)
            if breath.top:
                yield breath


@register("breath_mechanics")
class BreathMechanics(Extending):
    """Adds to each cycle the swings of the pressures in the chest, their time products, and the work of breathing.

    A swing is over the whole breath. While the volume rises, the time products are of the oesophageal pressure's fall
    below the chest wall's line, and of the transdiaphragmatic's rise. The gastric's is of its rise after that.

    In Campbell's diagram, the lungs' line joins the two points of no flow. `elastic_work` is the triangle between it
    and the chest wall's line, `resistive_work` the area of inspiration below both, and `expiratory_work` that of
    expiration above the chest wall's, moved to where the breath ends. `work` is their sum.
    """

    inputs = (table("cycles"), Port("flow"), Port("oesophageal"), Port("gastric", optional=True))
    outputs = (table("cycles"),)

    chest_wall: ChestWall = 0

    def check_inputs(self, inputs: Inputs) -> None:
        super().check_inputs(inputs)
        require_measured(inputs)

    def added(self, inputs: Inputs) -> dict[str, str]:
        places = ("oesophageal", "gastric", "transdiaphragmatic")[: 3 if "gastric" in inputs else 1]
        units = {f"{place}_swing": PRESSURE for place in places}
        units |= {f"{place}_time_product": f"{PRESSURE}·s" for place in places}
        units |= dict.fromkeys(("elastic_work", "resistive_work", "expiratory_work", "work"), "J")
        return units | {"work_per_litre": "J/L", "work_per_minute": "J/min"}

    def work(
        self,
        context: Context,
        start: int,
        cycles: Marks,
        flow: Samples,
        oesophageal: Samples,
        gastric: Samples | None = None,
    ) -> Marks:
        values = {name: np.full(len(cycles.index), np.nan) for name in self.added(context.inputs)}
        for breath in whole_breaths(cycles, flow, oesophageal, start, context.rate):
            found = _work(breath, oesophageal[breath.span], self.chest_wall)
            own_gastric = None if gastric is None else gastric[breath.span]
            found |= _pressures(breath, oesophageal[breath.span], own_gastric, self.chest_wall)
            for name, value in found.items():
                values[name][breath.row] = value
        if not self.chest_wall and np.any(cycles.columns.get("supported", False) == 1):
            context.warn(
                "a ventilator pushes the chest wall out, and its elastance isn't given, so the patient's work is "
                "underestimated. Set 'chest_wall'."
            )
        return with_values(cycles, values)


def _pressures(breath: Breath, oesophageal: Samples, gastric: Samples | None, elastance: float) -> dict[str, float]:
    inspiring, expiring = slice(breath.top + 1), slice(breath.top, None)
    pull = breath.relaxed(oesophageal, elastance) - oesophageal
    found = {"oesophageal_swing": np.ptp(oesophageal), "oesophageal_time_product": breath.time_product(pull[inspiring])}
    if gastric is not None:
        for name, signal, phase in (
            ("gastric", gastric, expiring),
            ("transdiaphragmatic", gastric - oesophageal, inspiring),
        ):
            found |= {f"{name}_swing": np.ptp(signal), f"{name}_time_product": breath.time_product(signal[phase])}
    return found


def _work(breath: Breath, oesophageal: Samples, elastance: float) -> dict[str, float]:
    top, volume, relaxed = breath.top, breath.volume, breath.relaxed(oesophageal, elastance)
    lungs = oesophageal[0] + (oesophageal[top] - oesophageal[0]) * volume / volume[top]

    def area(height: Samples, phase: slice) -> float:
        return JOULES * abs(float(np.trapezoid(np.maximum(height[phase], 0), volume[phase])))

    parts = {
        "elastic_work": area(relaxed - lungs, slice(top + 1)),
        "resistive_work": area(np.minimum(lungs, relaxed) - oesophageal, slice(top + 1)),
        "expiratory_work": area(oesophageal - relaxed - (oesophageal[-1] - relaxed[-1]), slice(top, None)),
    }
    total, minutes = sum(parts.values()), (len(volume) - 1) / breath.rate / 60
    return parts | {"work": total, "work_per_litre": total / volume[top], "work_per_minute": total / minutes}
