"""Ticks, the coarse grid of time on which powers are compared, and where each tick lies among the heartbeats.

The constants were tuned with those of `muscle_model`. Times within the cardiac cycle are for a human heart.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
import scipy

from sigloom.blocks.ecg.heart_speed import speed_of
from sigloom.blocks.ecg.removal.levelling import levelled
from sigloom.blocks.numerics.mean_squares import mean_squares
from sigloom.blocks.numerics.quantiles import quantile
from sigloom.runtime.data.chunks import Array, Flags, Samples, bridged

#: The length, in seconds, of a tick: the time step at which powers are measured.
TICK = 0.024
#: A cardiac cycle runs from `BEFORE` seconds before its beat to `AFTER` seconds after it.
BEFORE, AFTER = 0.3, 0.5
#: The main part of a QRS complex lies within this many seconds of its mark.
HALF_QRS = 0.06
#: Even a wide QRS complex lies within this many seconds of its mark.
HALF_WIDE_QRS = 0.11
#: A gap of up to this many seconds is too brief to make the ticks around it unusable.
BRIEF_GAP = 0.004
#: A signal is swamped where its power is this many times its 90th percentile, for longer than a QRS complex lasts.
SWAMPED = 1000


class Ticks:
    """Cuts a signal into ticks (short time steps), and finds which are usable and where each lies in its cycle.

    Tick n starts at sample n × `size`.
    """

    def __init__(self, signal: Samples, rate: float, beats: Array) -> None:
        self.rate, self.speed, self._beats = rate, speed_of(beats, rate), beats
        self.size = max(1, round(TICK * rate / self.speed))
        #: The signal without its offset, and with zeros in its gaps and wherever huge noise swamps it.
        self.filled = levelled(signal, rate)
        power = mean_squares(self.filled, self.size)
        is_empty, has_gap = power <= 1e-12 * power.max(), np.zeros(len(power), bool)
        broken = is_empty.copy()
        if self.filled is not signal:
            broken[np.flatnonzero(np.isnan(bridged(signal, BRIEF_GAP * rate))) // self.size] = True
            has_gap[np.flatnonzero(np.isnan(signal)) // self.size] = True
        if (swamped := _swamped(power, ~broken)).any():
            self.filled = np.where(np.repeat(swamped, self.size)[: len(signal)], 0, self.filled)
        #: True for each usable tick: one with no long gap, huge noise or flat signal within two ticks of it.
        self.whole: Flags = ~scipy.ndimage.maximum_filter1d(broken | swamped, 5)
        #: True where the signal is there but has no power, as when a lead is off.
        self.flat: Flags = is_empty & ~has_gap
        #: True within two ticks of any missing sample. Filters restart after even one, which leaves a click there.
        self.near_lost_sample: Flags = scipy.ndimage.maximum_filter1d(has_gap, 5)

    @cached_property
    def _since_and_until(self) -> tuple[Samples, Samples]:
        samples, around = np.arange(len(self.whole)) * self.size, np.r_[-np.inf, self._beats, np.inf]
        following, scale = np.searchsorted(around, samples), self.speed / self.rate
        return (samples - around[following - 1]) * scale, (around[following] - samples) * scale

    @cached_property
    def distance(self) -> Samples:
        """Each tick's distance from the nearest beat, in seconds scaled to a human heart."""
        return np.asarray(np.minimum(*self._since_and_until))

    @cached_property
    def clear(self) -> Flags:
        """Flags the usable ticks that are away from every QRS complex, or as far away as a fast heart allows."""
        return np.asarray(self.whole & (self.distance > min(HALF_WIDE_QRS, quantile(self.distance, 0.6))))

    @cached_property
    def phases(self) -> Array:
        """Each tick's place in its cardiac cycle, counted in ticks from 1. It is 0 for a tick outside every cycle."""
        since, until = self._since_and_until
        offsets = np.where(since / AFTER < until / BEFORE, since, -until)
        places = np.round(offsets / (self.size * self.speed / self.rate)).astype(np.int64)
        in_cycle = (offsets > -BEFORE) & (offsets < AFTER)
        earliest = places[offsets > -BEFORE].min(initial=0)
        return np.where(in_cycle, places - earliest + 1, 0)

    @cached_property
    def qrs_phases(self) -> Flags:
        """For each place in the cardiac cycle, as `phases` numbers them, whether it lies within the QRS complex."""
        return np.asarray(np.bincount(self.phases, self.distance < HALF_QRS) > np.bincount(self.phases) / 2)


def _swamped(power: Samples, live: Flags) -> Flags:
    """Flags the ticks with noise so large that it would leak into the bands for seconds. ECG there doesn't matter."""
    if not live.any():
        return live
    is_huge: Flags = power > SWAMPED * quantile(power[live][::4], 0.9)
    if not is_huge.any():
        return is_huge
    lasting = scipy.ndimage.binary_opening(is_huge, np.ones(9, bool))  # nine ticks outlast a QRS complex
    return np.asarray(scipy.ndimage.binary_dilation(lasting, np.ones(5, bool)))
