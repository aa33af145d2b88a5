"""Finding an offset from the signals or the files' clocks, and saying how sure it is."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from sigloom.experiments.run.offsets.drift import MOST_DRIFT
from sigloom.experiments.run.offsets.margins import COPY
from sigloom.experiments.run.offsets.matching import LEAST_OVERLAP, Match, matches
from sigloom.experiments.run.offsets.offset import AUTO, CLOCK, PPM, Offset
from sigloom.experiments.run.offsets.traces import RATE, pairs_of, traces_of
from sigloom.formats.clocks import seconds_between
from sigloom.runtime.data.chunks import Samples, runs
from sigloom.runtime.data.errors import InputError, listing
from sigloom.runtime.data.values import Sampled
from sigloom.runtime.execution.excluding import Exclusion

#: The margins, in standard errors, under which a match is refused, and from which it is sure. Set on unrelated
#: simulated patients, with benchmarks/offsets.py.
LEAST_MARGIN, SURE_MARGIN = 2, 3
#: Two pairs of signals contradict each other if their offsets differ by more seconds than a patient's delays can.
CONTRADICTION = 1.0
#: A match that rests on fewer blocks than this may be of two unrelated artefacts.
LEAST_MOMENTS = 3
#: Only copies of a signal are sure over fewer blocks than this. Over fewer, unrelated simulated patients matched.
SURE_MOMENTS = 10
#: Unlike signals that correlate less than this may be matched by different phases of a breath, as the airway pressure
#: of asynchronous simulated patients was.
SURE_UNLIKE_R = 0.6
#: Within this many seconds, two offsets are the same: about the width of a smoothed trace's sharpest peak.
SAME = 0.04
#: One window may miss by chance. This many in a row are reported.
LEAST_MISSES = 2


def find_offset(
    first: Sampled | Sequence[Sampled], second: Sampled | Sequence[Sampled], ignored: Sequence[tuple[float, float]] = ()
) -> Offset:
    """Find when `second` starts in the time of `first`, and its clock's drift, from what both signals show.

    Each may have several channels, or be a list of one device's signals. `ignored` has the start and end of each span
    of `first` to pass over. An `InputError` says if the signals don't settle the offset.
    """
    ours, theirs = _signals(first), _signals(second)
    spans = [Exclusion(*span) for span in ignored]
    traces = (
        [each for signal in ours for each in traces_of(signal, spans)],
        [each for signal in theirs for each in traces_of(signal)],
    )
    found = list(matches(pair for one in traces[0] for other in traces[1] for pair in pairs_of(one, other)))
    if not found:
        names = [listing(each.name for each in side) for side in traces]
        raise InputError(
            f"The offset can't be found from {names[0]} and {names[1]}: one side is flat, missing, or shorter than "
            f"{LEAST_OVERLAP} s. Compare other channels, or give the offset."
        )
    # A match of one or two moments counts only if no longer one settles it.
    lasting = [match for match in found if match.moments >= LEAST_MOMENTS and match.margin >= LEAST_MARGIN]
    best = max(lasting or found, key=lambda match: match.margin)

    def seconds(lag: float, drift: float = best.line.drift) -> float:
        return round(float(ours[0].start + lag / RATE - (1 + drift) * theirs[0].start), 4) + 0

    what = " and ".join(best.pair.names)
    if best.margin < LEAST_MARGIN:
        closest = found[0]
        peaks = [(closest.line.lag, closest.r), *closest.rivals[:2]]
        lags = ", ".join(f"{seconds(lag):.2f} s (r = {r:.2f})" for lag, r in peaks)
        raise InputError(
            f"The signals don't settle the offset: {' and '.join(closest.pair.names)} match about as well at {lags}. "
            "Either they repeat too regularly or too briefly to tell, or they were not recorded together. "
            "Give the offset, take it from the clocks, or compare a channel that both devices recorded."
        )
    for other in lasting:
        if other.margin >= SURE_MARGIN and _apart(best, other) > CONTRADICTION:
            raise InputError(
                f"The signals disagree on the offset: {what} match at {seconds(best.line.lag):.2f} s, but "
                f"{' and '.join(other.pair.names)} at {seconds(other.line.lag):.2f} s. Choose which to compare."
            )
    rival = seconds(best.rivals[0].lag) if best.rivals else None
    misses = np.round(ours[0].start + _misses(best) / RATE, 1).tolist()
    doubts = _doubts(best, misses)
    has_delay = all(_includes_delay(match) for match in (best, *lasting) if _apart(best, match) < SAME)
    notes = (_grounds(best, what, rival), *_drift_notes(best), *doubts, *_caveats(best, has_delay))
    evidence = _evidence(best, rival) | {"includes_delay": has_delay, "unmatched": misses}
    return Offset(seconds(best.line.lag), round(best.line.drift / PPM, 1) * PPM, AUTO, not doubts, evidence, notes)


def _signals(given: Any) -> list[Sampled]:
    signals = list(given) if isinstance(given, list | tuple) else [given]
    if not signals or not all(isinstance(each, Sampled) and each.type.kind != "frames" for each in signals):
        raise InputError(
            "An offset is found between signals, such as recording[name] or sigloom.Signal(array, rate=…)."
        )
    if np.ptp([each.start for each in signals]) > 1 / min(each.rate for each in signals):
        raise InputError("One device's signals must start together. Choose the same range of each.")
    return signals


def _apart(best: Match, other: Match) -> float:
    """The seconds between two matches, in the middle of the best one's overlap."""
    middle = float(np.mean(best.windows.places)) if len(best.windows.places) else 0.0
    return float(abs(other.line.lag_at(middle) - best.line.lag_at(middle)) / RATE)


def _residuals(match: Match) -> Samples:
    """The seconds by which each window's own lag lies off the line."""
    return (match.windows.lags - match.line.lag_at(match.windows.places)) / RATE


def _misses(match: Match) -> Samples:
    """The spans in which the match doesn't hold, in samples of the first trace."""
    edges = match.windows.edges + match.line.lag_at(match.windows.edges)
    # A noisy part still bears the match out if each of its windows peaks right on the line.
    on_line = np.abs(_residuals(match)) < SAME
    weak = runs(~match.windows.match)
    missed = [(start, stop) for start, stop in weak if stop - start >= LEAST_MISSES and not on_line[start:stop].all()]
    return np.array([(edges[start, 0], edges[stop - 1, 1]) for start, stop in missed])


def _grounds(match: Match, what: str, rival: float | None) -> str:
    against = (
        "" if rival is None else f", {match.margin:.1f} standard errors better than at the next best, {rival:.2f} s"
    )
    return f"There {what} match with r = {match.r:.2f}{against}."


def _drift_notes(match: Match) -> list[str]:
    if not match.fit or match.fit.error > MOST_DRIFT:
        return ["They show too little to measure drift."]
    decimals = int(match.fit.error < 10 * PPM)
    measured = f"{match.fit.drift / PPM:+.{decimals}f} ± {match.fit.error / PPM:.{decimals}f} ppm"
    return [f"The drift of {measured} is corrected." if match.line.drift else f"No drift stands out ({measured})."]


def _doubts(match: Match, misses: list[list[float]]) -> list[str]:
    reasons = []
    if match.margin < SURE_MARGIN:
        reasons.append("another matches almost as well")
    if match.moments < SURE_MOMENTS and not (match.pair.are_alike and abs(match.r) >= COPY):
        reasons.append("it rests on only a few seconds of signal")
    if not match.pair.are_alike and abs(match.r) < SURE_UNLIKE_R:
        reasons.append("the signals differ so much in shape that it may be a second off")
    doubts = [f"This offset is UNSURE, as {', and '.join(reasons)}. Check it on a plot."] if reasons else []
    if misses:
        spans = ", ".join(f"{start:g} to {stop:g} s" for start, stop in misses[:3]) + " and more" * (len(misses) > 3)
        doubts.append(
            f"This offset is UNSURE from {spans}, where the signals don't match. A device may have lost samples."
        )
    return doubts


def _includes_delay(match: Match) -> bool:
    """Heartbeats and copies of a signal reach both devices at once. Anything else has the body between them."""
    return match.pair.kinds != ("envelope", "envelope") and not (match.pair.are_alike and abs(match.r) > COPY)


def _caveats(match: Match, has_delay: bool) -> list[str]:
    caveat = "It takes in the body's own delay, often 0.1 to 0.4 s, so a trigger delay is off by that much."
    pulses = "It rests on one or two pulses, which are taken to be the same ones in both."
    return [caveat] * has_delay + [pulses] * (match.moments < LEAST_MOMENTS and abs(match.r) >= COPY)


def _evidence(match: Match, rival: float | None) -> dict[str, Any]:
    scatter = _residuals(match)[match.windows.match]
    return {
        "compared": list(match.pair.names),
        "correlation": round(match.r, 3),
        "margin": round(match.margin, 1),
        "next_best": rival,
        "scatter": round(float(np.sqrt(np.mean(scatter**2))), 4) if len(scatter) > 1 else None,
        "measured_drift_ppm": match.fit and round(match.fit.drift / PPM, 1),
        "drift_error_ppm": match.fit and round(match.fit.error / PPM, 1),
    }


def clock_of(signal: Sampled) -> float | None:
    clock: float | None = getattr(signal, "clock", None)
    return clock


def offset_by_clocks(first: Sampled, second: Sampled) -> Offset:
    ours, theirs = clock_of(first), clock_of(second)
    if ours is None or theirs is None:
        silent = first if ours is None else second
        name = silent.files[0].name if silent.files else "A signal in memory"
        raise InputError(f"{name} has no start time that sigloom reads. Give the offset, or find it with auto.")
    is_coarse = float(ours).is_integer() or float(theirs).is_integer()
    note = f"That holds only if both clocks were set alike{', and only to the second' * is_coarse}."
    evidence = {"resolution": 1.0 if is_coarse else 0.001}
    return Offset(round(seconds_between(ours, theirs), 6), 0.0, CLOCK, True, evidence, (note,))
