from __future__ import annotations

import numpy as np

from sigloom.blocks.tables.rows import has_column
from sigloom.blocks.ventilation.classify import FEWEST_EFFORTS
from sigloom.blocks.ventilation.rows import VentilationBlock, column, table
from sigloom.runtime.contract.block import Context, Inputs, Port
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Marks, runs
from sigloom.runtime.data.errors import BlockError

SYNCHRONOUS = "synchronous"
#: If over this share of both the cycles and the efforts have no partner, the two are likely on different times.
UNPAIRED = 0.4
#: So many unpaired rows of one kind in a row are more often a lost signal than asynchrony. An empirical choice.
LONG_RUN = 6


@register("synchrony")
class Synchrony(VentilationBlock):
    """A row for each cycle and each ineffective effort. The share that is `asynchronous` is the asynchrony index.

    A cycle's `kind` is `double` if it is the last of a double effort, `reverse` if an effort starts in it, `auto` if it
    has no effort, and else `synchronous`. A cycle during which the EMG is missing has no row. The index is from Thille
    et al., 2006.
    """

    inputs = (table("cycles"), table("efforts"))
    outputs = (Port("synchrony", "table", columns={"onset": "s", "offset": "s", "kind": "", "asynchronous": ""}),)
    transforms = False

    controlled: bool = False
    """Whether the ventilator is set to start cycles by itself. A cycle with no effort is then `synchronous`."""

    def check_inputs(self, inputs: Inputs) -> None:
        super().check_inputs(inputs)
        if not (has_column(inputs.main, "kind") and has_column(inputs["efforts"], "cycling_delay")):
            raise BlockError("it takes the rows of 'classify_cycles' and of 'classify_efforts'. Check the wiring.")

    def work(self, context: Context, start: int, cycles: Marks, efforts: Marks) -> Marks:
        cycles = cycles.select(column(cycles, "kind").astype(str) != "")
        if not self.controlled and _are_unpaired(cycles) and _are_unpaired(efforts):
            context.warn(
                "many cycles have no effort, and many efforts no cycle. Check that the flow and the EMG start "
                "together, or give --offset. If the ventilator starts cycles itself, set 'controlled'."
            )
        onsets, offsets = column(cycles, "onset"), column(cycles, "offset")
        doubles, reverses, ignored = (
            efforts.select(column(efforts, "kind").astype(str) == kind) for kind in ("double", "reverse", "ineffective")
        )
        last_offsets = column(doubles, "offset") + column(doubles, "cycling_delay")
        late_onsets = column(reverses, "onset")[:, None]
        tests = {
            "double": np.any(np.abs(last_offsets[:, None] - offsets) < 0.5 / context.rate, axis=0),
            "reverse": np.any((late_onsets > onsets) & (late_onsets < offsets), axis=0),
            "auto": (column(cycles, "kind").astype(str) == "auto") & (not self.controlled),
        }
        kinds = np.r_[np.select(list(tests.values()), list(tests), SYNCHRONOUS), ["ineffective"] * len(ignored.index)]
        if not len(kinds):
            return Marks(len(cycles))
        times = {name: np.r_[column(cycles, name), column(ignored, name)] for name in ("onset", "offset")}
        index = np.r_[cycles.index, ignored.index]
        rows = Marks(len(cycles), index, times | {"kind": kinds, "asynchronous": kinds != SYNCHRONOUS})
        rows = rows.select(np.argsort(index, kind="stable"))
        _warn_of_lost_signals(context, rows)
        return rows


def _warn_of_lost_signals(context: Context, rows: Marks) -> None:
    """A lost EMG makes every cycle `auto`, and a lost flow every effort `ineffective`."""
    for kind, signal in (("auto", "EMG"), ("ineffective", "flow")):
        if any(stop - first >= LONG_RUN for first, stop in runs(rows.columns["kind"] == kind)):
            context.warn(
                f"{LONG_RUN} or more rows in a row are {kind!r}, and count as asynchrony. If the {signal} was lost "
                "there, exclude that time with --corrections."
            )


def _are_unpaired(rows: Marks) -> bool:
    kinds = column(rows, "kind").astype(str)
    unpaired = np.isin(kinds, ("auto", "ineffective", "reverse", "expiratory"))
    return len(kinds) >= FEWEST_EFFORTS and bool(unpaired.mean() > UNPAIRED)
