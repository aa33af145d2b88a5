"""Offering samples and markers as LSL streams."""

from __future__ import annotations

import time
from collections.abc import Iterable, Sequence
from typing import Any

from sigloom.experiments.live.lsl.description import Description
from sigloom.experiments.live.lsl.library import pylsl
from sigloom.runtime.data.chunks import Array, Samples

#: The seconds for which outlets stay open after their last sample, since closing one discards what is still unsent.
LINGER = 0.5


class Outlet:
    """Samples go as 64-bit floats, so that they arrive unchanged, and markers as text."""

    def __init__(self, stream: Description) -> None:
        lsl, self.stream = pylsl(), stream
        kind = "double64" if stream.rate else "string"
        # The same `source_id` each time lets other programs reconnect when this one is restarted.
        arguments = (stream.content, len(stream.channels), float(stream.rate or 0), kind, f"sigloom {stream.name}")
        info = lsl.StreamInfo(stream.name, *arguments)
        channels = info.desc().append_child("channels")
        for name, unit in zip(stream.channels, stream.units, strict=True):
            channels.append_child("channel").append_child_value("label", name).append_child_value("unit", unit)
        self._outlet: Any = lsl.StreamOutlet(info)
        self.uid: str = self._outlet.get_info().uid()

    @property
    def is_heard(self) -> bool:
        return bool(self._outlet.have_consumers())

    def send(self, values: Array | Sequence[str], stamps: Samples) -> None:
        if not self.stream.rate:
            for label, stamp in zip(values, stamps.tolist(), strict=True):
                self._outlet.push_sample([str(label)], stamp)
        elif len(stamps):
            self._outlet.push_chunk(values, stamps.tolist())


def close_outlets(outlets: Iterable[Outlet]) -> None:
    closing = list(outlets)
    if any(outlet.is_heard for outlet in closing):
        time.sleep(LINGER)
    for outlet in closing:
        outlet._outlet = None


def marker_stream(name: str) -> Description:
    return Description(name, "Markers", None, ("label",), ("",))
