"""Finding the pulses of inward flow, and where a ventilator started and ended each.

The thresholds are empirical. Tests try them on simulated patients in each mode, and on two recorded ventilators.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy

from sigloom.blocks.ventilation.rows import STILL, smoothed, usual_peak
from sigloom.runtime.data.chunks import Samples

#: A pulse's peak, and its prominence, are at least this share of an ordinary breath's flow.
LEAST_PEAK = 0.2
#: Two pulses are apart if the flow, or a ventilator's pressure, falls below this share of its rise between them.
APART = 0.35
#: A ventilator that raises the pressure by less than this many cmH2O isn't seen to support the breath.
LEAST_SUPPORT = 1.5
#: The seconds on each side of a pulse over which the resting pressure, and the volume of usual breaths, are taken.
NEARBY = 12
#: The quantile of the pressure between pulses that is taken as rest. It is low, since a pause or a hold raises it.
RESTING = 0.35
#: The seconds in which a ventilator's pressure falls once it has cycled off.
FALL = 0.3
#: A cycle ends in a pause if its pressure stays up for this many seconds while hardly any air moves.
PAUSE = 0.08
#: A valve that gives under this many L/s for each cmH2O of pull hasn't opened. An open one gives 0.2 or more.
OPEN_VALVE = 0.1
#: A pulse that holds this share of its neighbours' air is a breath, however hard it was to draw.
FULL_BREATH = 0.9


@dataclass
class Pulse:
    """Its places are in samples."""

    #: The first and the last peak of the flow, and the lowest flow before the first and after the last.
    first_peak: int
    last_peak: int
    before: int
    after: int
    #: The pressure with no ventilator's push, and the push.
    rest: float = np.nan
    support: float = np.nan
    onset: float = 0.0
    offset: float = 0.0

    @property
    def is_supported(self) -> bool:
        return self.support >= LEAST_SUPPORT


class Pulses:
    """The inspirations in a stretch of flow. A leak or an offset is taken out for finding them."""

    def __init__(self, flow: Samples, pressure: Samples | None, rate: float) -> None:
        self._rate = rate
        self._flow = np.nan_to_num(smoothed(flow - np.nanmean(flow), rate))
        self._pressure = np.full(len(flow), np.nan) if pressure is None else smoothed(pressure, rate)
        self._usual = usual_peak(self._flow)

    def found(self, smallest: float) -> list[Pulse]:
        """Those that a ventilator pushed, or that hold at least the share `smallest` of their neighbours' air.

        The share is doubled for air that isn't let out again, as in the rebound from a forced expiration. So it is
        among a ventilator's cycles, where an ignored effort still draws some air. What is drawn through a valve that
        didn't open must be a full breath.
        """
        pulses = self._joined(self._humps())
        for pulse in pulses:
            self._place_edges(pulse)
        pulses = [pulse for pulse in pulses if pulse.offset > pulse.onset]
        volumes = np.array([self._flow[round(each.onset) : round(each.offset)].clip(0).sum() for each in pulses])
        peaks = np.array([each.first_peak for each in pulses])
        supported = np.array([each.is_supported for each in pulses])

        def is_breath(number: int) -> bool:
            near = np.abs(peaks - peaks[number]) <= NEARBY * self._rate
            share = smallest if self._flow[pulses[number].after] < -STILL * self._usual else 2 * smallest
            if supported[near].mean() > 0.5:
                pull = pulses[number].rest - self._pressure[peaks[number]]
                share = FULL_BREATH if self._flow[peaks[number]] < OPEN_VALVE * pull else 2 * smallest
            usual = min(_usual_volume(volumes[near]), _usual_volume(volumes))
            return bool(supported[number] or volumes[number] >= share * usual)

        return [pulse for number, pulse in enumerate(pulses) if is_breath(number)]

    def _humps(self) -> list[Pulse]:
        least = LEAST_PEAK * self._usual
        # The padding gives a peak to a breath that an end of the recording cuts.
        peaks = (scipy.signal.find_peaks(np.pad(self._flow, 1), least, prominence=least)[0] - 1).tolist()
        bounds = [0, *peaks, len(self._flow)]
        troughs = [first + int(self._flow[first : stop + 1].argmin()) for first, stop in pairwise(bounds)]
        humps = [Pulse(peak, peak, *around) for peak, around in zip(peaks, pairwise(troughs), strict=True)]
        reach = round(NEARBY * self._rate)
        for hump in humps:
            near = slice(max(0, hump.first_peak - reach), hump.first_peak + reach)
            resting = self._pressure[near][(self._flow[near] < STILL * self._usual) & ~np.isnan(self._pressure[near])]
            hump.rest = float(np.quantile(resting, RESTING)) if len(resting) else np.nan
            own = slice(hump.before, hump.after + 1)
            pushed = self._pressure[own][self._flow[own] > APART * self._flow[hump.first_peak]]
            hump.support = float(np.fmax.reduce(pushed, initial=np.nan)) - hump.rest
        return humps

    def _joined(self, humps: list[Pulse]) -> list[Pulse]:
        pulses = humps[:1]
        for hump in humps[1:]:
            if self._are_apart(last := pulses[-1], hump):
                pulses.append(hump)
            else:
                last.last_peak, last.after = hump.last_peak, hump.after
                last.support = np.fmax(last.support, hump.support)
        return pulses

    def _are_apart(self, first: Pulse, second: Pulse) -> bool:
        trough = self._flow[first.after]
        if first.is_supported and trough > -STILL * self._usual:
            # An effort adds a hump to the flow within one cycle, and can keep the flow up between two.
            between = self._pressure[first.last_peak : second.first_peak + 1]
            return not between.min() > first.rest + APART * first.support
        if second.is_supported and trough > 0:
            return False  # the patient drew some air before the ventilator answered
        return bool(trough < APART * min(self._flow[first.last_peak], self._flow[second.first_peak]))

    def _place_edges(self, pulse: Pulse) -> None:
        rising, falling = self._flow[pulse.before : pulse.first_peak + 1], self._flow[pulse.last_peak : pulse.after + 1]
        pulse.onset = pulse.before + _foot(rising, max(rising[0], 0))
        pulse.offset = pulse.after + 1 - _foot(falling[::-1], max(falling[-1], 0))
        if pulse.is_supported:
            pulse.onset, pulse.offset = self._trigger(pulse), self._cycling(pulse)

    def _trigger(self, pulse: Pulse) -> float:
        """Where the pressure starts to rise. A patient's own flow may start well before."""
        first = max(pulse.before, round(pulse.onset - 0.1 * self._rate))
        pressure = self._pressure[first : pulse.after + 1]
        is_pushed = (pressure > pulse.rest + APART * pulse.support) & (
            self._flow[first : pulse.after + 1] > STILL * self._usual
        )
        rise = pressure[: is_pushed.argmax() + 1]
        if np.isnan(rise).any() or np.ptp(rise) < APART * LEAST_SUPPORT:
            return pulse.onset
        lowest = int(rise.argmin())
        return first + lowest + _foot(rise[lowest:], rise[lowest])

    def _cycling(self, pulse: Pulse) -> float:
        """Where the pressure starts its last fall, which is after any pause. The flow may go on."""
        own = slice(pulse.last_peak, pulse.after + 1)
        flow, pressure = self._flow[own], self._pressure[own]
        has_fallen = (pressure < pulse.rest + APART * pulse.support) & (flow < 0.75 * flow[0])
        is_over = has_fallen | (flow < -2 * STILL * self._usual)
        last = pulse.last_peak + (int(is_over.argmax()) if is_over.any() else len(flow) - 1)
        first = max(round(pulse.onset), last - round(FALL * self._rate))
        paused = pulse.last_peak + np.flatnonzero(np.abs(self._flow[pulse.last_peak : last]) < 2 * STILL * self._usual)
        if len(paused) >= PAUSE * self._rate:
            first = max(first, int(paused[len(paused) // 2]))
        fall = -self._pressure[first : last + 1]
        if len(fall) < 2 or np.isnan(fall).any() or fall[-1] - fall.min() < APART * LEAST_SUPPORT:
            return pulse.offset
        highest = int(fall.argmin())
        return first + highest + _foot(fall[highest:], fall[highest]) + 1


def _foot(rise: Samples, base: float) -> float:
    """Where the line through 15 % and 45 % of the way from `base` to the last value meets `base`.

    That is where the rise starts, whatever its speed, and a slow creep or noise before it doesn't move it.
    """

    def last_crossing(values: Samples, share: float) -> float:
        level = base + share * (rise[-1] - base)
        if not len(below := np.flatnonzero(values[:-1] <= level)) or values[below[-1] + 1] <= level:
            return 0.0
        return float(below[-1] + (level - values[below[-1]]) / (values[below[-1] + 1] - values[below[-1]]))

    high = last_crossing(rise, 0.45)
    low = last_crossing(rise[: int(high) + 2], 0.15)
    return max(0.0, low - (high - low) / 2)


def _usual_volume(volumes: Samples) -> float:
    """The volume of the breath that moves the median litre, which many small dents don't lower, nor one sigh raise."""
    ordered = np.sort(volumes)
    ordered[-1] = ordered[-2:][0]
    return float(ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 2)])
