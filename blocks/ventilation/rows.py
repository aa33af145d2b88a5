"""What the blocks of this folder share: their units, and rows as spans of samples."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy

from sigloom.blocks.events.rows import replacing
from sigloom.blocks.respiratory.breath_table import BreathBlock
from sigloom.blocks.tables.rows import is_spans
from sigloom.runtime.contract.block import Context, Inputs, Port
from sigloom.runtime.data.chunks import Array, Marks, Samples, bridged
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.data.units import conversion
from sigloom.runtime.data.wires import Column, WireType

FLOW, PRESSURE = "L/s", "cmH2O"
#: The unit in which each input is worked on.
UNITS = {"flow": FLOW} | dict.fromkeys(("pressure", "baseline", "oesophageal", "gastric"), PRESSURE)
#: The standard deviation, in seconds, of the Gaussian that takes sensor noise out before edges and peaks are sought.
SMOOTHING = 0.015
#: A flow counts as still within this share of an ordinary breath's. An empirical choice.
STILL = 0.1


class VentilationBlock(BreathBlock):
    """Its `work` gets flow in L/s and pressures in cmH2O. One that states no unit is taken to be in those."""

    def check_inputs(self, inputs: Inputs) -> None:
        check_units(inputs)
        for port in self.inputs:
            if port.kind == "table" and port.name in inputs and not is_spans(inputs[port.name]):
                raise BlockError(f"its {port.name!r} need an 'onset' and an 'offset'. Check the wiring.")

    @abstractmethod
    def work(self, *args: Any, **spans: Any) -> Any:
        """`work(context, start, **spans)`, as `Learning.apply`."""

    def apply(self, context: Context, start: int, **spans: Any) -> Any:
        return self.work(context, start, **in_units(context.inputs, spans))


class Extending(VentilationBlock):
    """Adds columns to the table that is its main input."""

    @abstractmethod
    def added(self, inputs: Inputs) -> Mapping[str, str]:
        """Each added column's unit. It replaces a column of the same name."""

    def output_types(self, inputs: Inputs) -> list[WireType]:
        columns = replacing(inputs.main, *(Column(name, unit) for name, unit in self.added(inputs).items()))
        return [inputs.main.but(columns=columns), *(port.output_type(inputs.main) for port in self.outputs[1:])]


def table(name: str, optional: bool = False) -> Port:
    return Port(name, "table", optional=optional)


def check_units(inputs: Inputs) -> None:
    for name, unit in UNITS.items():
        if name in inputs and conversion(inputs[name].unit, unit) is None:
            fix = "Check the channel, or scale it with 'convert_unit'."
            raise BlockError(f"its input {name!r} is in {inputs[name].unit}, which doesn't convert to {unit}. {fix}")


def in_units(inputs: Inputs, spans: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: span * conversion(inputs[name].unit, UNITS[name]) if name in UNITS else span
        for name, span in spans.items()
    }


def column(rows: Marks | None, name: str) -> Array:
    """A column, also of a chunk with no rows, which may have no columns."""
    return rows.columns[name] if rows is not None and len(rows.index) else np.empty(0)


def samples_at(rows: Marks, name: str, start: int, rate: float) -> Array:
    """A column of times as indices into a stretch that begins at the index `start`. A missing time gives -1."""
    places = np.clip(np.round(column(rows, name) * rate) - start, 0, len(rows))
    return np.asarray(np.nan_to_num(places, nan=-1), int)


def with_values(rows: Marks, values: Mapping[str, Array]) -> Marks:
    return Marks(len(rows), rows.index, {**rows.columns, **values}) if len(rows.index) else rows


def smoothed(signal: Samples, rate: float) -> Samples:
    """The signal with less noise, and with the same gaps."""
    gaps = np.isnan(signal)
    return np.where(gaps, np.nan, scipy.ndimage.gaussian_filter1d(bridged(signal), SMOOTHING * rate, mode="nearest"))


def usual_peak(flow: Samples) -> float:
    """The size of an ordinary breath's flow, which pauses and a few coughs hardly change."""
    sizes = np.abs(flow[~np.isnan(flow)])
    if not sizes.any():
        return 0.0
    # Without this limit, one cough could move most of a short recording's air. A lone breath keeps a fifth of its size.
    peaks = np.sort([part.max(initial=0) for part in np.array_split(sizes, 12)])
    sizes = np.sort(sizes.clip(max=max(peaks[-3], peaks[-1] / 5)))
    # Three quarters of the air moves at a lower flow than this.
    return float(sizes[np.searchsorted(np.cumsum(sizes), 0.75 * sizes.sum())])


def median(values: Samples) -> float:
    """The median of the values that are present, or NaN."""
    present = values[~np.isnan(values)]
    return float(np.median(present)) if len(present) else np.nan
