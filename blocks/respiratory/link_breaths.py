from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from sigloom.blocks.respiratory.breath_table import MoreColumns, burst_limits
from sigloom.runtime.contract.block import Context, Inputs, Port
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Array, Marks, Samples, runs
from sigloom.runtime.data.wires import Column

# The two limits below are practical choices, which decide only whether there is a warning.
#: With fewer efforts than this, a low share of linked ones may be chance. The check of the flow's sign needs half as
#: many.
FEWEST_EFFORTS = 6
#: The flow is suspect if under this share of the efforts overlap an inspiration.
LEAST_LINKED = 0.25


@register("link_breaths")
class LinkBreaths(MoreColumns):
    """Adds to each burst of EMG the inspiration that it overlaps most, from `breath_phase` at the same rate.

    `delay` runs from the burst's onset to the inspiration's. An effort is `ineffective` if no air came with it, unless
    the flow is missing there. The block warns if the flow seems to have the opposite sign.
    """

    inputs = (Port("breaths", "table"), Port("phase"))

    def columns(self, inputs: Inputs) -> Sequence[Column]:
        edges = (Column(name, "s", is_time=True) for name in ("flow_onset", "flow_offset"))
        return *edges, Column("delay", "s"), Column("ineffective")

    def values(self, context: Context, start: int, breaths: Marks, phase: Samples) -> Mapping[str, Array]:
        bursts = burst_limits(breaths, start, context.rate)
        inspirations = np.array([(0, 0), *runs(phase > 0)])  # the empty first row keeps the array from being empty
        overlaps = np.minimum(bursts[:, 1:], inspirations[:, 1]) - np.maximum(bursts[:, :1], inspirations[:, 0])
        linked = overlaps.max(axis=1) > 0
        onset, offset = np.where(linked, (start + inspirations[overlaps.argmax(axis=1)].T) / context.rate, np.nan)
        measured = np.array([not np.isnan(phase[first:stop]).any() for first, stop in bursts])
        if measured.sum() >= FEWEST_EFFORTS / 2 and _is_reversed(phase, bursts[measured]):
            context.warn(
                "the bursts come while the flow says breathing out, so `delay` is wrong. If its sign is the other "
                "way round, change 'inspiration' between positive and negative. Else the muscle may be expiratory."
            )
        elif measured.sum() >= FEWEST_EFFORTS and linked[measured].mean() < LEAST_LINKED:
            context.warn("few efforts come with an inspiration. Check the flow's channel, its start, and its sign.")
        delay = onset - breaths.columns["onset"]
        return {"flow_onset": onset, "flow_offset": offset, "delay": delay, "ineffective": measured & ~linked}


def _is_reversed(phase: Samples, bursts: Array) -> bool:
    """Whether the flow's sign seems reversed: inspiration fills less of the bursts than of the time between them."""
    start, end = bursts[0, 0], bursts[-1, 1]
    burst_samples = np.diff(bursts).sum()
    inspiring_in_bursts = sum(phase[first:stop].sum() for first, stop in bursts)
    inspiring_between = np.nan_to_num(phase[start:end]).sum() - inspiring_in_bursts
    return bool(inspiring_in_bursts * (end - start - burst_samples) < inspiring_between * burst_samples)
