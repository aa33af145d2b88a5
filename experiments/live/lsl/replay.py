"""A recording, published as a device would publish it."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np

from sigloom.experiments.live.lsl.description import Description
from sigloom.experiments.live.lsl.library import pylsl
from sigloom.experiments.live.lsl.namesakes import Namesakes
from sigloom.experiments.live.lsl.outlets import Outlet, close_outlets, marker_stream
from sigloom.experiments.live.session.playback import Playback
from sigloom.experiments.live.timing.timeline import Markers
from sigloom.formats import Recording
from sigloom.runtime.data.errors import InputError
from sigloom.runtime.data.values import Value

#: The seconds in each chunk, as is usual for an amplifier.
CHUNK_SECONDS = 0.02


class Replay:
    """The channels at the first one's rate are the stream `name`. Other rates and annotations get their own."""

    def __init__(self, recording: Recording, name: str) -> None:
        if not name.strip():
            raise InputError("--name is empty. Give the stream a name, as in --name Amplifier.")
        if not recording.channels:
            raise InputError(f"{recording.path.name} has no signals to replay.")
        # Channels that share a rate and a unit are read together, and the stream keeps the file's order.
        alike: dict[tuple[Fraction, str], list[str]] = {}
        for channel in recording.channels:
            alike.setdefault((recording[channel].type.rate, recording[channel].unit), []).append(channel)
        values: dict[str, Value] = {names[0]: recording[names] for names in alike.values()}
        self._parts: list[tuple[Outlet, list[str], list[int]]] = []
        for rate in dict.fromkeys(rate for rate, _ in alike):
            groups = [names for (own, _), names in alike.items() if own == rate]
            as_read = [channel for names in groups for channel in names]
            channels = tuple(channel for channel in recording.channels if channel in as_read)
            own_name = f"{name}.{float(rate):g}Hz" if self._parts else name
            stream = Description(own_name, "signal", rate, channels, tuple(recording[each].unit for each in channels))
            self._parts.append((Outlet(stream), [names[0] for names in groups], list(map(as_read.index, channels))))
        if len(recording.annotations):
            values[""] = recording.annotations
            self._parts.append((Outlet(marker_stream(f"{name}.markers")), [""], []))
        self._playback = Playback(values, pylsl().local_clock)
        self._namesakes = Namesakes((outlet for outlet, _, _ in self._parts), "Stop it, or give another --name.")

    @property
    def streams(self) -> Sequence[Description]:
        return [outlet.stream for outlet, _, _ in self._parts]

    def wait_for_receiver(self, warn: Callable[[Sequence[str]], None]) -> None:
        while not self._parts[0][0].is_heard:
            warn(self._namesakes.news())
            time.sleep(CHUNK_SECONDS)

    def play(self, warn: Callable[[Sequence[str]], None], progress: Callable[[float], None] | None = None) -> None:
        playback, sent = self._playback, [0] * len(self._parts)
        playback.start()
        while not playback.is_over:
            time.sleep(CHUNK_SECONDS)
            warn(self._namesakes.news())
            batch = playback.read()
            for number, (outlet, keys, order) in enumerate(self._parts):
                if isinstance(first := batch[keys[0]], Markers):
                    outlet.send(first.labels, playback.times_at(first.times))
                    continue
                samples = np.hstack([np.asarray(batch[key]) for key in keys])[:, order]
                seconds = (sent[number] + np.arange(len(samples))) / float(outlet.stream.rate or 0)
                outlet.send(samples, playback.times_at(seconds))
                sent[number] += len(samples)
            if progress:
                progress(playback.seconds / playback.duration)

    def close(self) -> None:
        close_outlets(outlet for outlet, _, _ in self._parts)
