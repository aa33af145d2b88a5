"""One event or row that a user adds or removes, and the rules for which found rows it means."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from sigloom.runtime.data.chunks import Flags, Samples
from sigloom.runtime.data.wires import Column, WireType

CORRECTED = Column("corrected")
#: How far, in seconds, a time that was read off a plot may lie from the event to remove. A practical choice.
NEAR = 0.15
#: An added event takes the place of one within this many seconds, under half the interval of a mouse's heart.
SAME = 0.04


class Correction(NamedTuple):
    action: Literal["add", "remove"]
    #: Seconds of the recording. They are equal for an instant.
    start: float
    end: float
    channel: str | None
    #: For messages, such as "Line 3 of fixes.csv".
    place: str
    #: False if it lies outside the run or in an excluded span, so that no row need be found for it.
    is_due: bool = True

    @property
    def middle(self) -> float:
        return (self.start + self.end) / 2

    def removes(self, onsets: Samples, offsets: Samples, among: Flags) -> Flags:
        """The rows that its span holds or, for an instant, the nearest one."""
        if self.end > self.start:
            return among & self.coincides(onsets, offsets)
        outside = np.maximum(onsets - self.start, self.start - offsets)
        # Later blocks may refine a row's edges, so the onset that the user saw may lie some way outside it.
        return nearest(outside, among & (outside <= np.maximum(NEAR, (offsets - onsets) / 2)))

    def coincides(self, onsets: Samples, offsets: Samples) -> Flags:
        """Whether its span holds each row's middle, or the row holds the middle of its span."""
        slack, middles = SAME if self.start == self.end else 0, (onsets + offsets) / 2
        holds_row = (middles >= self.start - slack) & (middles <= self.end + slack)
        return np.asarray(holds_row | ((onsets <= self.middle) & (self.middle <= offsets)))


def on_wire(corrections: Sequence[Correction], wire: WireType) -> list[tuple[Correction, int]]:
    """Each correction with each of its channels' numbers, in seconds from the wire's first sample."""
    return [
        (each._replace(start=each.start - wire.skipped, end=each.end - wire.skipped), number)
        for each in corrections
        for number, name in enumerate(wire.channels)
        if each.channel in (None, name)
    ]


def longest_added(corrections: Sequence[Correction]) -> float:
    return max((each.end - each.start for each in corrections if each.action == "add"), default=0)


def nearest(distances: Samples, among: Flags) -> Flags:
    chosen = np.zeros(len(among), bool)
    if among.any():
        chosen[np.where(among, distances, np.inf).argmin()] = True
    return chosen
