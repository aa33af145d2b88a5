"""Lab Streaming Layer's XDF, through pyxdf. Every sample has a time stamp, and the header's rate is only nominal."""

from __future__ import annotations

import logging
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from sigloom.formats.contents import Annotation, Channel, ChannelGroup, Contents
from sigloom.formats.failures import logged_by, parsing
from sigloom.formats.rates import written_rate
from sigloom.formats.readers.xdf_clock import LONGEST_DELAY, StreamClock


def read(path: Path, rate: Fraction | None) -> Contents:
    contents = Contents("XDF", [])
    with parsing("XDF"), logged_by("pyxdf") as logged, np.errstate(all="ignore"):
        streams, _ = pyxdf.load_xdf(str(path), dejitter_timestamps=False)
        streams = [stream for stream in streams if len(stream["time_stamps"])]
        if any(record.levelno >= logging.ERROR for record in logged) or not all("footer" in one for one in streams):
            contents.warnings.append("The file is damaged or was not closed. The sound parts were read.")
        for stream in streams:  # a stream may state how late its stamps are
            stream["time_stamps"] = stream["time_stamps"] - float(_synchronization(stream, "offset_mean") or 0)
        regular = [stream for stream in streams if _is_regular(stream)]
        clocks = [_clock(stream) for stream in regular]
        firsts = [float(stream["time_stamps"][0]) for stream in streams if not _is_regular(stream)]
        # A first marker that comes after a clock was set back says nothing of when the recording began.
        firsts = [first for first in firsts if not any(clock.holds_after_going_back(first) for clock in clocks)]
        zero = min([*firsts, *(float(stream["time_stamps"][0]) for stream in regular)], default=0.0)
        for stream, clock in zip(regular, clocks, strict=True):
            clock.settle(zero, rate)
            contents.channels += _channels(stream, clock, prefix=len(regular) > 1)
            contents.warnings += clock.warnings
        main = max(clocks, key=lambda clock: sum(run.length for run in clock.runs), default=None)
        for stream in streams:
            if not _is_regular(stream):
                times = main.seconds_at(stream["time_stamps"]) if main else stream["time_stamps"] - zero
                labels = (" ".join(map(str, row)) for row in stream["time_series"])
                # Jitter may put a marker just before time 0. One that is further off lies outside the recording.
                times = np.where(times > -LONGEST_DELAY, np.maximum(times, 0), times)
                contents.annotations += map(Annotation, times.tolist(), labels)
    return contents


def _is_regular(stream: Any) -> bool:
    return float(stream["info"]["nominal_srate"][0]) > 0 and stream["info"]["channel_format"][0] != "string"


def _synchronization(stream: Any, key: str) -> str:
    return str(_entry(_entry(_entry(stream["info"], "desc"), "synchronization"), key)).strip()


def _clock(stream: Any) -> StreamClock:
    nominal = written_rate(float(stream["info"]["nominal_srate"][0]))
    can_drop_samples = _synchronization(stream, "can_drop_samples").lower() in ("true", "1")
    return StreamClock(stream["time_stamps"], nominal, can_drop_samples, f"Stream {_entry(stream['info'], 'name')!r}")


def _channels(stream: Any, clock: StreamClock, prefix: bool) -> list[Channel]:
    name, group = _entry(stream["info"], "name"), ChannelGroup.of(stream["time_series"], clock.rate, clock.runs)
    listed = _entry(_entry(stream["info"], "desc"), "channels")
    described, channels = listed.get("channel", []) if isinstance(listed, dict) else [], []
    for column in range(stream["time_series"].shape[1]):
        entry = described[column] if column < len(described) else {}
        label = _entry(entry, "label")
        channel_name = f"{name} {label or column + 1}" if prefix or not label else label
        channels.append(Channel(channel_name, _entry(entry, "unit"), group, column))
    return channels


def _entry(element: Any, key: str) -> Any:
    """Returns the first child named `key` of an XML element, or "". pyxdf gives XML as dicts of lists, or text."""
    return ((element.get(key) if isinstance(element, dict) else None) or [""])[0] or ""
