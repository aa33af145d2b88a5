"""Noticing that another program publishes under one of our streams' names."""

from __future__ import annotations

import time
from collections.abc import Iterable

from sigloom.experiments.live.lsl.library import pylsl
from sigloom.experiments.live.lsl.outlets import Outlet
from sigloom.runtime.data.errors import listing

#: The seconds between two looks. liblsl asks the network no more often.
LOOK_EVERY = 0.5


class Namesakes:
    """Searches in the background, so that the start isn't delayed and a later namesake is noticed too."""

    def __init__(self, outlets: Iterable[Outlet], fix: str) -> None:
        #: The identity of each of our streams that has yet to be warned of, by name.
        self._ours = {outlet.stream.name: outlet.uid for outlet in outlets}
        self._resolver, self._fix = pylsl().ContinuousResolver(), fix
        self._due = 0.0

    def news(self) -> list[str]:
        if (now := time.monotonic()) < self._due:
            return []
        self._due = now + LOOK_EVERY
        found = (each for each in self._resolver.results() if each.name() in self._ours)
        if not (names := sorted({each.name() for each in found if each.uid() != self._ours[each.name()]})):
            return []
        self._ours = {name: uid for name, uid in self._ours.items() if name not in names}
        return [f"Another program also publishes {listing(names)}, so a receiver may take the wrong one. {self._fix}"]
