from __future__ import annotations

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from sigloom.blocks.hardware.calibration.glitches import Model, find_glitches
from sigloom.blocks.hardware.calibration.records import LEAST_SAMPLES, OnResponses, longest_run, nearest_of
from sigloom.runtime.contract.block import Context
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Array, Flags, Samples, runs
from sigloom.runtime.execution.inspection import Tally

# The constants are empirical. Tests and benchmarks exercise them on simulated devices with added glitches.

#: A glitch is patched with a clean part of the record. That part is chosen by how well this many samples on each side
#: of it match the samples beside the glitch.
MARGIN = 32
#: A glitch has left a step if a channel's residual moves by this many times the usual peak of its moving mean.
LEAST_STEP = 2
#: No repair is tried if glitches take over this share of the record: too little is left to tell them from the signal.
MOST_REPAIRED = 0.3
#: A repair has failed if a new search still flags at least this share of the number of samples flagged at first.
MOST_LEFT = 0.25
#: A warning gives the times of this many glitches at most.
MOST_LISTED = 8


@register("repair_responses")
class RepairResponses(OnResponses):
    """Replaces each glitch in the responses to a test signal with the part of the record that fits there best.

    A glitch is where the channels differ far more than in other cycles of the test signal: a spike, a dropout, a step
    or lost samples, on any number of channels. All channels are patched, and each seam passes through each channel's
    own response, so the fit sees only a slightly different test signal. A record with no glitch passes untouched.
    """

    def apply(self, context: Context, responses: Samples) -> Samples:
        first, last = longest_run(responses)
        if last - first < LEAST_SAMPLES:
            return responses
        glitches, model = find_glitches(responses[first:last])
        if not glitches.any():
            return responses
        # A repair needs clean samples on both sides, so glitches that are close together are merged into one span.
        spans = [
            (start + MARGIN if start > 0 else start, stop - MARGIN if stop < len(glitches) else stop)
            for start, stop in runs(scipy.ndimage.maximum_filter1d(glitches, 2 * MARGIN + 1))
        ]
        seconds = sum(stop - start for start, stop in spans) / context.rate
        found = f"{seconds:.3g} s of the record has glitches, at {_times(spans, first, context)}"
        if seconds * context.rate <= MOST_REPAIRED * len(glitches):
            result = np.full(responses.shape, np.nan)
            result[first:last] = _repaired(responses[first:last], model, glitches, spans)
            used = result[slice(*longest_run(result))]
            if len(used) >= LEAST_SAMPLES and find_glitches(used)[0].sum() < MOST_LEFT * glitches.sum():
                context.warn(f"{found}. The calibration leaves them out.")
                return result
        context.warn(f"{found}. They could not be repaired, so the calibration may be poor. Record again.")
        return responses


def _times(spans: list[tuple[int, int]], first: int, context: Context) -> str:
    tally = Tally(MOST_LISTED)
    for start, stop in spans:
        tally.add(first + start, first + stop)
    return tally.listed(lambda start, stop: f"{context.time_at(start):.4f}–{context.time_at(stop):.4f} s")


def _repaired(record: Samples, model: Model, glitches: Flags, spans: list[tuple[int, int]]) -> Samples:
    """Returns the record with each span of glitches replaced by a clean part of the record.

    A span for which no such patch is found, as at an end of the record, becomes a gap.
    """
    # The first column is the mean of the channels, and each channel's residual follows.
    original = np.column_stack((model.common, model.residual))
    parts, lost = original.copy(), np.zeros(len(record), bool)
    least_step = LEAST_STEP * model.usual_peak(scipy.ndimage.uniform_filter1d(model.residual, MARGIN, axis=0))
    for start, stop in spans:
        if start < MARGIN or stop + MARGIN > len(record) or not len(starts := _clean_starts(glitches, stop - start)):
            lost[start:stop] = True
            continue
        before, after = parts[start - MARGIN : start], parts[stop : stop + MARGIN]
        is_step = np.any(np.abs(after.mean(axis=0) - before.mean(axis=0))[1:] > least_step)
        margins = sliding_window_view(model.common, MARGIN)
        misfits = (margins[starts - MARGIN] - before[:, 0], margins[starts + stop - start] - after[:, 0])
        # If the glitch left a step, the two margins have different offsets, so match only the shape of each.
        misfit = misfits[0].var(axis=1) + misfits[1].var(axis=1) if is_step else np.hstack(misfits).var(axis=1)
        source = starts[np.argmin(misfit)]
        patch = original[source - MARGIN : source + stop - start + MARGIN]
        patch = patch + np.median(before - patch[:MARGIN], axis=0)
        parts[start:stop] = patch[MARGIN:-MARGIN]
        if is_step:
            parts[stop:] -= np.median(after - patch[-MARGIN:], axis=0)
    result = model.responses(parts[:, 0]) + parts[:, 1:]
    rounded = [_quantised(new, old) for new, old in zip(result.T, record[~glitches].T, strict=True)]
    return np.where(lost[:, None], np.nan, np.column_stack(rounded))


def _quantised(repaired: Samples, recorded: Samples) -> Samples:
    """Rounds to the converter's steps, so that `check_responses` can still see clipping and coarse steps."""
    levels = np.unique(recorded)
    if len(levels) < 2:
        return np.full(len(repaired), levels[0])
    step, nearest = np.diff(levels).min(), nearest_of(levels, repaired)
    return np.asarray(nearest + step * np.round((repaired - nearest) / step))


def _clean_starts(glitches: Flags, length: int) -> Array:
    """Returns the start of every segment of `length` samples that has no glitch in it or within `MARGIN` of it."""
    counts, padded = np.r_[0, np.cumsum(glitches)], length + 2 * MARGIN
    return MARGIN + np.flatnonzero(counts[padded:] == counts[:-padded])
