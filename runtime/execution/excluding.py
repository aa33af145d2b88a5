"""Spans of an input that the user leaves out. They count as missing, and the run doesn't warn of that."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from sigloom.runtime.data.chunks import Flags, Marks
from sigloom.runtime.data.wires import WireType


class Exclusion(NamedTuple):
    #: Seconds of the recording.
    start: float
    end: float
    #: None stands for all of the input's channels.
    channel: str | None = None


def excluded_samples(exclusions: Sequence[Exclusion], wire: WireType, first: int, length: int) -> Flags:
    """For `length` samples from the index `first`, and each channel, whether they are left out."""
    flags = np.zeros((length, len(wire.channels)), bool)
    for start, end, channel in exclusions:
        low, high = (max(0, round((edge - wire.skipped) * float(wire.rate)) - first) for edge in (start, end))
        flags[low:high, slice(None) if channel is None else wire.channels.index(channel)] = True
    return flags


def without(exclusions: Sequence[Exclusion], wire: WireType, chunks: Iterable[Any]) -> Iterator[Any]:
    """An input's chunks, with the excluded samples missing, and without the events or rows that lie in them."""
    first = 0
    for chunk in chunks:
        if exclusions and (flags := excluded_samples(exclusions, wire, first, len(chunk))).any():
            if isinstance(chunk, Marks):
                chunk = chunk.select(~flags[chunk.index, chunk.columns.get("channel", 0)])
            else:
                chunk = chunk.copy()
                chunk[flags] = False if chunk.dtype == bool else np.nan
        first += len(chunk)
        yield chunk
