"""Choosing markers by their labels."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from sigloom.experiments.live.timing.timeline import Markers
from sigloom.runtime.data.errors import closest, listing

#: The most other labels that are remembered, since a sender may give each marker its own. A practical limit.
MOST_LABELS = 100


class LabelChoice:
    """Keeps the markers of the `wanted` labels, or all if there are none. Tells of what may be a mistyped label."""

    def __init__(self, port: str, wanted: Sequence[str], warn: Callable[[str], None]) -> None:
        self._port, self._wanted, self._warn = port, wanted, warn
        self._unseen = dict.fromkeys(wanted)
        self._others: list[str] = []
        self._has_suggested = False

    def of(self, markers: Markers) -> Markers:
        if not self._wanted:
            return markers
        chosen = np.isin(markers.labels, self._wanted)
        for label in markers.labels[chosen].tolist():
            self._unseen.pop(label, None)
        new = [label for label in dict.fromkeys(markers.labels[~chosen].tolist()) if label not in self._others]
        if new := new[: MOST_LABELS - len(self._others)]:
            self._note(new)
        return Markers(markers.times[chosen], markers.labels[chosen])

    def _note(self, new: list[str]) -> None:
        """Warns at the first other label, and once more if a later one looks like a label that hasn't come."""
        is_first = not self._others
        self._others += new
        alike = next(filter(None, (closest(label, new) for label in self._unseen)), None)
        if self._unseen and (is_first or (alike and not self._has_suggested)):
            self._has_suggested = bool(alike)
            self._warn(self._absence("has yet been") + (f" Did you mean {alike!r}?" if alike else ""))

    def finish(self) -> None:
        if self._unseen:
            self._warn(self._absence("was"))

    def _absence(self, verb: str) -> str:
        others = f" Those labelled {listing(self._others)} came, and are left out." if self._others else ""
        return f"No marker for {self._port!r} {verb} labelled {listing(self._unseen, 'or')}.{others}"
