from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from sigloom.blocks.ventilation.mechanics import ChestWall, require_measured, whole_breaths
from sigloom.blocks.ventilation.rows import PRESSURE, VentilationBlock, table
from sigloom.runtime.contract.block import WHOLE, Context, Inputs, Port, Worker
from sigloom.runtime.contract.registry import register
from sigloom.runtime.contract.stitching import Stitching
from sigloom.runtime.data.chunks import Marks, Samples
from sigloom.runtime.data.wires import Axis, WireType

#: The shares of its own volume at which each breath is sampled. They crowd at the ends, where the loop turns.
SHARES = (1 - np.cos(np.linspace(0, np.pi, 101))) / 2
#: The volumes of the result, in millilitres. They grow by 0.5 %, so an infant's loop is as smooth as an athlete's.
VOLUMES = np.r_[0, np.geomspace(0.5, 8000, 1942)]
#: A breath that ends this share of its volume from where it began has no loop, as when two are stacked.
UNCLOSED = 0.25


@register("campbell_diagram")
class CampbellDiagram(VentilationBlock):
    """The mean breath's oesophageal pressure against its volume, with the lines of the lungs and of the chest wall.

    Each breath is scaled to the mean volume first. The curves are missing above that volume.
    """

    inputs = (table("cycles"), Port("flow"), Port("oesophageal"))
    outputs = tuple(Port(name, "constant") for name in ("inspiration", "expiration", "lungs", "chest_wall"))
    transforms = False

    chest_wall: ChestWall = 0

    def check_inputs(self, inputs: Inputs) -> None:
        super().check_inputs(inputs)
        require_measured(inputs)

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        axis = Axis("volume", tuple(VOLUMES.tolist()), "mL")
        return [inputs.main.as_kind("constant").but(unit=PRESSURE, axis=axis)] * len(self.outputs)

    def lag(self, inputs: Inputs) -> float:
        return WHOLE

    def start(self, context: Context) -> Worker:
        return _Averaging(Stitching(self.stretches(context.rate), partial(self.apply, context)), self.chest_wall)

    def work(self, context: Context, start: int, cycles: Marks, flow: Samples, oesophageal: Samples) -> Marks:
        """A row for each whole breath, whose `loop` holds its volume and then its pressures in and out."""
        rows, loops = [], []
        for breath in whole_breaths(cycles, flow, oesophageal, start, context.rate):
            pressure, shares, top = oesophageal[breath.span], breath.volume / breath.volume[breath.top], breath.top
            if abs(shares[-1]) < UNCLOSED:
                rising = np.interp(SHARES, np.maximum.accumulate(shares[: top + 1]), pressure[: top + 1])
                falling = np.interp(-SHARES, np.maximum.accumulate(-shares[top:]), pressure[top:])
                rising[0] = pressure[0]  # the patient may pull for a while before any air moves
                rows.append(breath.row)
                loops.append(np.r_[1000 * breath.volume[top], rising, falling])
        return Marks(len(cycles), cycles.index[rows], {"loop": np.array(loops)}) if rows else Marks(len(cycles))


class _Averaging:
    def __init__(self, breaths: Stitching, elastance: float) -> None:
        self._breaths, self._elastance = breaths, elastance
        self._total, self._count = np.zeros(1 + 2 * len(SHARES)), 0

    def process(self, **spans: Any) -> None:
        for (rows,) in self._breaths.process(**spans):
            self._add(rows)

    def _add(self, rows: Any) -> None:
        for loop in rows.columns.get("loop", ()):
            self._total, self._count = self._total + loop, self._count + 1

    def finish(self) -> tuple[Samples, ...]:
        for rows in self._breaths.finish() or ():
            self._add(rows)
        if not self._count:
            return (np.full(len(VOLUMES), np.nan),) * 4
        (volume,), rising, falling = np.split(self._total / self._count, [1, 1 + len(SHARES)])
        lungs = rising[0] + SHARES * (rising[-1] - rising[0])
        chest_wall = rising[0] + SHARES * self._elastance * volume / 1000
        curves = (rising, falling, lungs, chest_wall)
        return tuple(np.asarray(np.interp(VOLUMES, SHARES * volume, each, right=np.nan)) for each in curves)
