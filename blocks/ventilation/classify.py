"""Pairing the patient's efforts with the ventilator's cycles. The thresholds are empirical."""

from __future__ import annotations

import numpy as np

from sigloom.blocks.ventilation.rows import Extending, column, samples_at, smoothed, table, usual_peak, with_values
from sigloom.runtime.contract.block import Context, Inputs, Port
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Array, Flags, Marks, Samples
from sigloom.runtime.data.quantities import Duration

EFFORT_KINDS = ("triggered", "ineffective", "double", "reverse", "occluded", "expiratory")
#: A cycle before which the pressure fell by this many cmH2O was started by the patient, however late the EMG shows it.
PATIENTS_PULL = 0.75
#: A burst is expiratory if air flows out for this share of it, and at its middle by `OUTWARD` of a breath's flow.
MOSTLY, OUTWARD = 0.7, 0.1
#: An effort in expiration holds the air back, so the flow out grows again by this share of a breath's flow as it ends.
DENT = 0.04
#: The seconds after a burst in which that is sought.
RELAXING = 0.3
#: With fewer efforts than this, their kinds say nothing of the wiring.
FEWEST_EFFORTS = 6


@register("classify_efforts")
class ClassifyEfforts(Extending):
    """Adds to each burst of EMG its `kind`, by the cycles that start in it. It also gives each kind as events.

    It is `triggered` with one cycle, `double` with more, and `ineffective` with none. It is `reverse` if it starts
    inside a cycle that the machine began, `occluded` if its middle is in an occlusion, and `expiratory` if it pushes
    air out. The kind is empty where the flow is missing, or the `pressure` that would show an occlusion.
    `trigger_delay` runs from its onset to its first cycle's, and `cycling_delay` from its offset to its last cycle's.
    `rate` is from the effort before, and skips expiratory bursts.
    """

    inputs = (
        table("efforts"),
        table("cycles"),
        Port("flow"),
        table("occlusions", optional=True),
        Port("pressure", optional=True),
    )
    outputs = (table("efforts"), *(Port(kind, "events") for kind in EFFORT_KINDS))

    tolerance: Duration = Duration("100 ms")
    """A cycle this long before or after a burst still starts in it. Its edges are uncertain, and force lingers."""

    def added(self, inputs: Inputs) -> dict[str, str]:
        return {"kind": "", "trigger_delay": "s", "cycling_delay": "s", "rate": "/min"}

    def work(
        self,
        context: Context,
        start: int,
        efforts: Marks,
        cycles: Marks,
        flow: Samples,
        occlusions: Marks | None = None,
        pressure: Samples | None = None,
    ) -> tuple[Marks, ...]:
        if not len(efforts.index):
            return efforts, *(Marks(len(flow)) for _ in EFFORT_KINDS)
        rate, onsets, offsets = context.rate, column(efforts, "onset"), column(efforts, "offset")
        spans = np.column_stack([samples_at(efforts, name, start, rate) for name in ("onset", "offset")])
        is_seen = np.array([first < stop and not np.isnan(flow[first:stop]).any() for first, stop in spans])
        middles = (onsets + offsets)[:, None] / 2
        is_occluded = np.any((middles > column(occlusions, "onset")) & (middles < column(occlusions, "offset")), axis=1)
        is_expiratory = is_seen & ~is_occluded & _are_expiratory(smoothed(flow, rate), spans, rate)
        owners = _owners(efforts, cycles, ~is_expiratory & ~is_occluded, self.tolerance.seconds(rate))
        owned = owners == np.arange(len(onsets))[:, None]
        is_reverse = np.any(_start_inside(onsets, cycles) & (owners < 0), axis=1)
        # A burst that an end or a gap cuts short may have had its cycle in the part that wasn't seen.
        is_seen &= owned.any(axis=1) | is_occluded | (efforts.columns.get("complete", True) != 0)
        if pressure is not None:
            is_seen &= owned.any(axis=1) | [not np.isnan(pressure[first:stop]).any() for first, stop in spans]
        tests = {"": ~is_seen, "occluded": is_occluded, "expiratory": is_expiratory, "reverse": is_reverse}
        tests |= {"ineffective": owned.sum(axis=1) == 0, "double": owned.sum(axis=1) > 1}
        kinds = np.select(list(tests.values()), list(tests), "triggered")
        is_answered = np.isin(kinds, ("triggered", "double"))
        first_onset = np.where(owned, column(cycles, "onset"), np.inf).min(axis=1, initial=np.inf)
        last_offset = np.where(owned, column(cycles, "offset"), -np.inf).max(axis=1, initial=-np.inf)
        _warn_of_wiring(context, kinds[is_seen])
        values = {
            "kind": kinds,
            "trigger_delay": np.where(is_answered, first_onset - onsets, np.nan),
            "cycling_delay": np.where(is_answered, last_offset - offsets, np.nan),
            "rate": _rates(onsets, ~is_expiratory, efforts.columns.get("rate", onsets)),
        }
        return with_values(efforts, values), *(Marks(len(flow), efforts.index[kinds == kind]) for kind in EFFORT_KINDS)


@register("classify_cycles")
class ClassifyCycles(Extending):
    """Adds to each cycle its `kind`: `triggered` if it belongs to an effort of `classify_efforts`, and else `auto`.

    The kind is empty with no `efforts`, and where the `envelope` that they were found in is missing.
    """

    inputs = (table("cycles"), table("efforts", optional=True), Port("envelope", optional=True))
    outputs = (table("cycles"), Port("auto", "events"))

    tolerance: Duration = Duration("100 ms")
    """As for `classify_efforts`."""

    def added(self, inputs: Inputs) -> dict[str, str]:
        return {"kind": ""}

    def work(
        self, context: Context, start: int, cycles: Marks, efforts: Marks | None = None, envelope: Samples | None = None
    ) -> tuple[Marks, Marks]:
        kinds = np.full(len(cycles.index), "", "U9")
        if efforts is not None and len(cycles.index):
            can_trigger = ~np.isin(
                efforts.columns.get("kind", column(efforts, "onset").astype(str)), ("occluded", "expiratory")
            )
            owners = _owners(efforts, cycles, can_trigger, self.tolerance.seconds(context.rate))
            kinds[:] = np.where(owners < 0, "auto", "triggered")
            if envelope is not None:
                kinds[(owners < 0) & ~(envelope[cycles.index] > 0)] = ""
        return with_values(cycles, {"kind": kinds}), Marks(len(cycles), cycles.index[kinds == "auto"])


def _start_inside(onsets: Samples, cycles: Marks) -> Flags:
    """For each effort and each cycle, whether the effort starts during the cycle."""
    return np.asarray((onsets[:, None] > column(cycles, "onset")) & (onsets[:, None] < column(cycles, "offset")))


def _owners(efforts: Marks, cycles: Marks, can_trigger: Flags, tolerance: float) -> Array:
    """For each cycle, the number of the effort that started it, or -1. Of several, it is the nearest."""
    onsets, offsets, triggers = column(efforts, "onset"), column(efforts, "offset"), column(cycles, "onset")
    if not len(onsets) or not len(triggers):
        return np.full(len(triggers), -1)
    outside = np.maximum(onsets[:, None] - triggers, triggers - offsets[:, None])
    was_pulled = cycles.columns.get("trigger_drop", np.zeros(len(triggers))) >= PATIENTS_PULL
    fits = ((outside <= tolerance) | (_start_inside(onsets, cycles) & was_pulled)) & can_trigger[:, None]
    return np.where(fits.any(axis=0), np.where(fits, outside, np.inf).argmin(axis=0), -1)


def _are_expiratory(flow: Samples, spans: Array, rate: float) -> Flags:
    usual, found = usual_peak(flow), np.zeros(len(spans), bool)
    for number, (first, stop) in enumerate(spans):
        middle = (first + stop) // 2
        if first < stop and np.mean(flow[first:stop] < 0) >= MOSTLY and flow[middle] < -OUTWARD * usual:
            ending = flow[middle : stop + round(RELAXING * rate)]
            # Only a fall from within the burst counts. A later one may be the next breath's.
            highest = np.maximum.accumulate(np.where(np.arange(len(ending)) < stop - middle, ending, -np.inf))
            found[number] = not np.nanmax(highest - ending) > DENT * usual
    return found


def _rates(onsets: Samples, counted: Flags, given: Samples) -> Samples:
    """A missing `given` rate marks a gap before that burst, which may hide an effort."""
    rates, breaks = np.full(len(onsets), np.nan), np.cumsum(np.isnan(given))[counted]
    intervals = np.diff(onsets[counted])
    rates[np.flatnonzero(counted)[1:]] = 60 / np.where((np.diff(breaks) == 0) & (intervals > 0), intervals, np.nan)
    return rates


def _warn_of_wiring(context: Context, kinds: Array) -> None:
    if len(kinds) >= FEWEST_EFFORTS and np.mean(kinds == "expiratory") > 0.75:
        context.warn(
            "most bursts come while air flows out. If the muscle isn't expiratory, check the flow's sign and start."
        )
