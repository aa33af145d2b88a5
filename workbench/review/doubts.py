"""The places in a run's results that most need a person's eye."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sigloom.experiments.run.segments import has_times
from sigloom.runtime.data.chunks import Marks, Samples, runs
from sigloom.runtime.execution.caching.stored import MISSING, StoredRows, StoredSamples
from sigloom.runtime.execution.excluding import Exclusion
from sigloom.workbench.signals.runs import Run
from sigloom.workbench.signals.traces import on_channel, times_of

# These are practical choices, which only order a list.
#: An interval is held against the median of this many around it.
NEIGHBOURS = 9
#: It is doubtful if it is this many times as long, or as short. A missed event doubles it, and a false one halves it.
ODD = 1.5
#: Rows have a rhythm if half of the intervals lie within this factor of their neighbours'. Muscle bursts have none.
STEADY = 1.2
#: The weights of a row that its graph judges not good, and of a gap. That of an interval is its factor.
NOT_GOOD, GAP = 1.8, 1.4
#: Gaps are looked for in this many bins of a signal.
GAP_BINS = 4096


class Doubt(NamedTuple):
    weight: float
    start: float
    end: float
    #: An output's name, or "" for an input.
    target: str
    channel: int
    reason: str


def targets_of(run: Run) -> dict[str, StoredRows]:
    """The outputs that corrections can change."""
    return {name: each for name, each in run.outputs.items() if isinstance(each, StoredRows) and has_times(each.type)}


def doubts_in(run: Run) -> list[Doubt]:
    """The most doubtful first. Time that is excluded already raises none."""
    found = [doubt for name, wire in run.wires.items() if name.startswith("inputs.") for doubt in _gaps(wire)]
    for name, stored in targets_of(run).items():
        rows, wire = stored.rows(), stored.type
        for channel in range(len(wire.channels)):
            starts, ends = times_of(own := on_channel(rows, channel), wire)
            found += _judged_bad(own, starts, ends, name, channel)
            if wire.kind == "events" or "offset" in wire.time_columns:  # other tables repeat their events' times
                found += _out_of_rhythm(np.sort(starts), name, channel)
    excluded = [span for spans in run.markup.excluded.values() for span in spans]
    return sorted((each for each in found if not _touches(each, excluded)), key=lambda each: (-each.weight, each.start))


def _touches(doubt: Doubt, excluded: Sequence[Exclusion]) -> bool:
    return any(span.start <= doubt.end and doubt.start <= span.end for span in excluded)


def _judged_bad(rows: Marks, starts: Samples, ends: Samples, target: str, channel: int) -> Iterator[Doubt]:
    is_own = rows.columns.get("corrected", np.zeros(len(starts))) != 0
    for row in np.flatnonzero((rows.columns.get("good", np.ones(len(starts))) == 0) & ~is_own & np.isfinite(starts)):
        is_cut = "complete" in rows.columns and not rows.columns["complete"][row]
        weight, reason = (GAP, "cut short by an end or a gap") if is_cut else (NOT_GOOD, "judged not good")
        yield Doubt(weight, float(starts[row]), float(ends[row]), target, channel, reason)


def _out_of_rhythm(times: Samples, target: str, channel: int) -> Iterator[Doubt]:
    times = np.unique(times[np.isfinite(times)])
    intervals = np.diff(times)
    if len(intervals) < NEIGHBOURS:
        return
    usual = np.median(sliding_window_view(np.pad(intervals, NEIGHBOURS // 2, "reflect"), NEIGHBOURS), axis=1)
    factors = np.maximum(intervals / usual, usual / intervals)
    for place in np.flatnonzero(factors > ODD) if np.median(factors) < STEADY else ():
        guess = "one may be missing" if intervals[place] > usual[place] else "one may be false"
        reason = f"{intervals[place]:.3g} s apart, where {usual[place]:.3g} s is usual: {guess}"
        yield Doubt(float(factors[place]), float(times[place]), float(times[place + 1]), target, channel, reason)


def _gaps(stored: object) -> Iterator[Doubt]:
    if not (isinstance(stored, StoredSamples) and stored.type.kind == "signal"):
        return
    _, step, bins = stored.extremes(0, stored.length, GAP_BINS)
    start, seconds = stored.type.start, float(step / stored.type.rate)
    for channel in range(bins.shape[2]):
        for first, stop in runs(bins[:, MISSING, channel] > 0):
            yield Doubt(GAP, start + first * seconds, start + stop * seconds, "", channel, "samples are missing")
