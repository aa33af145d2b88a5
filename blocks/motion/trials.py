"""Telling a fault from a real movement, by cancelling the artifact with it and without it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sigloom.blocks.motion.disturbances import Disturbance, find_disturbances, mended
from sigloom.blocks.motion.fit_reference import FitReference
from sigloom.blocks.motion.track_polarity import TrackPolarity
from sigloom.blocks.numerics.moving_averages import centred_mean
from sigloom.runtime.data.chunks import Samples

# The constants are empirical. Tests and benchmarks exercise them on a simulated moving ECG with added faults, on
# MIT-BIH records under recorded electrode motion, and on one recording of presses on an electrode.

#: For speed, the trial cancellations run at about this rate, in hertz. Motion lies well below half of it.
TRIAL_RATE = 50
#: The lengths, in seconds, of two moving means. The `OFFSET` mean is subtracted from the reference, as in
#: recipes/remove_motion. The `WANDER` mean is subtracted from a trial cancellation's residual before it is scored.
OFFSET, WANDER = 20.0, 5.0
#: A trial cancellation is scored over this many seconds on each side of a disturbance, which is about as far as the fit
#: spreads the disturbance's effect.
SCORED = 7.5
#: A disturbance does harm if it adds this share of the uncancelled power to the residual. Real electrode motion with a
#: faultless reference reached 0.05, and simulated steps of twice the reference's RMS 0.2.
LEAST_HARM = 0.08
#: A disturbance does great harm if it multiplies the residual's power by this. Simulated presses with a poor fit
#: reached 1.75.
GREAT_HARM = 2
#: A disturbance of the signal counts as a fault, with no trial cancellation, if it is over this many times both the
#: signal's usual peak and the size of any disturbance of the reference at the same time.
OBVIOUS = 10
#: Taking a real movement out of the signal would always lower the residual. So a disturbance of the signal is a suspect
#: only if it is this many times the size of any disturbance of the reference at the same time.
UNSHARED = 3
#: A disturbance of the signal and one of the reference may be the same movement if they are within this many seconds.
SAME_TIME = 1.0


@dataclass(frozen=True)
class Suspect:
    is_in_signal: bool
    disturbance: Disturbance


class Suspects(frozenset[Suspect]):
    @property
    def in_signal(self) -> list[Disturbance]:
        return sorted(each.disturbance for each in self if each.is_in_signal)

    @property
    def in_reference(self) -> list[Disturbance]:
        return sorted(each.disturbance for each in self if not each.is_in_signal)


class Trials:
    """Decides which disturbances are faults, in one span of a signal and its reference."""

    def __init__(self, signal: Samples, reference: Samples, rate: float) -> None:
        self._signal, self._reference, self._rate = signal, reference, rate
        self._in_signal, self._in_reference = find_disturbances(signal, rate), find_disturbances(reference, rate)
        self._stride = max(1, int(rate / TRIAL_RATE))
        self._estimates: dict[Suspects, Samples] = {}

    def faults(self) -> Suspects:
        obvious, suspects = set(), []
        for each in self._in_signal:
            size_in_reference = max((other.size for other in self._beside(each)), default=0)
            if each.size > OBVIOUS * max(1, size_in_reference):
                obvious.add(Suspect(True, each))
            elif each.size > UNSHARED * size_in_reference:
                suspects.append(Suspect(True, each))
        suspects += [Suspect(False, each) for each in self._in_reference]
        singles = [{each} for each in suspects]
        # A long pulse is two opposite steps of about one size. They are tried together, as either alone does harm.
        steps = pairwise(each for each in suspects if each.disturbance.step)
        pairs = [{one, other} for one, other in steps if -2 < one.disturbance.step / other.disturbance.step < -0.5]
        # Start by taking every suspect for a fault, since one fault that is left in would hide the harm of another.
        faults = obvious | set(suspects)
        for group in pairs + singles:
            if not self._harms(group, faults):
                faults -= group
        # A fault may do no harm until the real movements beside it are restored, so each suspect is tried twice more.
        for group in singles * 2:
            faults = faults | group if self._harms(group, faults) else faults - group
        # Among large real movements, the fit often gains a little when one is dropped. So a disturbance of the
        # reference stays a fault there only if it does great harm.
        largest = max((each.size for each in Suspects(set(suspects) - faults).in_reference), default=0)
        for fault in [each for each in suspects if each in faults and not each.is_in_signal]:
            if largest > max(OBVIOUS, fault.disturbance.size / 2):
                _, kept, removed = self._powers({fault}, faults)
                if kept < GREAT_HARM * removed:
                    faults.remove(fault)
        return Suspects(faults)

    def harmful_in_both(self, faults: Suspects) -> Iterator[Disturbance]:
        """Yields the disturbances that both inputs share, and that spoil the cancelling nearby.

        They are not among the `faults` that are taken out, because they may be real movements.
        """
        if np.count_nonzero(~np.isnan(self._signal)) < 2 * SCORED * self._rate:
            return  # too little signal lies around a disturbance to judge it by
        for each in self._in_signal:
            beside = [other for other in self._beside(each) if other not in faults.in_reference]
            if each in faults.in_signal or not beside:
                continue
            group = {Suspect(True, each), *(Suspect(False, other) for other in beside)}
            uncancelled, kept, removed = self._powers(group, set(faults), self._around([each, *beside], SAME_TIME))
            if min(uncancelled, kept) > GREAT_HARM * removed and GREAT_HARM * kept > uncancelled:
                yield each

    def _beside(self, disturbance: Disturbance) -> list[Disturbance]:
        """Returns the reference's disturbances that lie within `SAME_TIME` seconds of `disturbance`."""
        start, stop = disturbance.start - SAME_TIME * self._rate, disturbance.stop + SAME_TIME * self._rate
        return [other for other in self._in_reference if start < other.stop and other.start < stop]

    def _harms(self, group: set[Suspect], others: set[Suspect]) -> bool:
        uncancelled, kept, removed = self._powers(group, others)
        return kept - removed > LEAST_HARM * uncancelled

    def _powers(self, group: set[Suspect], others: set[Suspect], skip: slice = slice(0)) -> list[float]:
        """Returns the residual's power near the disturbances in `group`, for three cases.

        The cases are no cancelling, cancelling with the group left in, and cancelling with the group taken out.
        """
        choices = (Suspects(others - group), Suspects(others | group))
        signals = [self._decimated(self._signal, choice.in_signal) for choice in choices]
        for signal in signals:
            signal[skip] = np.nan
        scored = self._around([each.disturbance for each in group], SCORED)

        def power(residual: Samples) -> float:
            return float(
                np.nansum((residual - centred_mean(residual, WANDER * self._rate / self._stride))[scored] ** 2)
            )

        # Score each estimate of the artifact against the signal with and without `group`, and keep the lower power.
        estimates = [np.zeros(1), *map(self._estimate, choices)]
        return [min(power(signal - estimate) for signal in signals) for estimate in estimates]

    def _around(self, disturbances: list[Disturbance], seconds: float) -> slice:
        start, stop = min(each.start for each in disturbances), max(each.stop for each in disturbances)
        margin = round(seconds * self._rate)
        return slice(max(0, start - margin) // self._stride, (stop + margin) // self._stride)

    def _decimated(self, span: Samples, faults: list[Disturbance]) -> Samples:
        whole = len(span) // self._stride * self._stride
        return np.asarray(mended(span, faults)[:whole].reshape(-1, self._stride).mean(axis=1))

    def _estimate(self, faults: Suspects) -> Samples:
        if faults not in self._estimates:
            signal = self._decimated(self._signal, faults.in_signal)
            reference, rate = self._decimated(self._reference, faults.in_reference), self._rate / self._stride
            swing = reference - centred_mean(reference, OFFSET * rate)
            polarity = TrackPolarity().polarity(signal, reference, rate)
            self._estimates[faults] = FitReference().estimate(signal, swing * polarity, rate)
        return self._estimates[faults]
