"""Signals whose samples stay in their file until they are needed."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from sigloom.formats.contents import Channel, ChannelGroup, rows_per_block
from sigloom.formats.failures import reading
from sigloom.formats.gaps import Gaps
from sigloom.formats.jumps import CLOSE_OR_KEEP, refuse_excessive_jumps
from sigloom.runtime.data.chunks import Queue, Samples
from sigloom.runtime.data.errors import InputError
from sigloom.runtime.data.quantities import hertz
from sigloom.runtime.data.units import conversion
from sigloom.runtime.data.values import Signal
from sigloom.runtime.data.wires import MOST_CHANNELS, WireType

JUMP_IN_FILE = f"{CLOSE_OR_KEEP} Or correct the times, or put each part in a file of its own."
JUMP_IN_MEMORY = "Correct the times, or take the parts one at a time."


class RecordedSignal(Signal):
    """Channels of a recording, in the first one's unit. `chunks` reads them in bounded memory."""

    is_in_memory = False
    #: What the device's clock read at the recording's time zero: see `formats.clocks`.
    clock: float | None = None

    def __init__(
        self, channels: Sequence[Channel], files: Sequence[Path], has_channel_axis: bool, keeps_jumps: bool = False
    ) -> None:
        names = tuple(channel.name for channel in channels)
        if not 0 < len(set(names)) == len(names) <= MOST_CHANNELS:
            raise InputError(f"Choose from 1 to {MOST_CHANNELS} channels, each of them once.")
        self._factors = np.array([_unit_factor(channel, channels[0]) for channel in channels])
        self._file_channels, self._keeps_jumps = list(channels), keeps_jumps
        self.type = WireType("signal", channels[0].group.rate, channels[0].unit, names)
        self.has_channel_axis = has_channel_axis
        self.files = list(files)

    def __len__(self) -> int:
        return max(len(channel.group) for channel in self._file_channels)

    def _samples(self, first: int, stop: int) -> Self:
        channels = channels_between(self._file_channels, lambda rate: (first, stop))
        part = type(self)(channels, self.files, self.has_channel_axis, self._keeps_jumps)
        part.clock = self.clock
        return part

    def check_clock(self) -> None:
        """Refuse excessive clock jumps before any work is spent on filling them."""
        if not self._keeps_jumps:
            with self._naming_the_file():
                fix = JUMP_IN_FILE if self.files else JUMP_IN_MEMORY
                for positions in _positions_by_group(self._file_channels).values():
                    refuse_excessive_jumps(self._file_channels[positions[0]], fix)

    def _naming_the_file(self) -> AbstractContextManager[None]:
        return reading(self.files[0]) if self.files else nullcontext()

    @property
    def data(self) -> Samples:
        """Every sample, with NaN in the gaps."""
        return self._whole if self.has_channel_axis else self._whole[:, 0]

    @cached_property
    def _whole(self) -> Samples:
        self.check_clock()
        try:
            whole = np.empty((len(self), len(self._file_channels)))
        except (MemoryError, ValueError):
            raise InputError(f"{len(self)} samples don't fit in memory. Go through .chunks(size) instead.") from None
        size = rows_per_block(len(self._file_channels))
        for number, chunk in enumerate(self.chunks(size)):
            whole[number * size : (number + 1) * size] = chunk
        return whole

    def chunks(self, size: int) -> Iterator[Samples]:
        self.check_clock()
        length, converts = len(self), (self._factors != 1).any()
        readers = [
            (positions, _gap_filled_blocks(group, [self._file_channels[index].column for index in positions]), Queue())
            for group, positions in _positions_by_group(self._file_channels).items()
        ]
        for start in range(0, length, size):
            chunk = np.empty((min(size, length - start), len(self._file_channels)))
            for positions, blocks, queue in readers:
                with self._naming_the_file():
                    while len(queue) < len(chunk):
                        queue.push(next(blocks))
                chunk[:, positions if len(readers) > 1 else slice(None)] = queue.take(len(chunk))  # a slice is faster
            yield chunk * self._factors if converts else chunk


def channels_between(channels: Sequence[Channel], samples: Callable[[Fraction], tuple[int, int]]) -> list[Channel]:
    """The channels from a first sample to a stop, which `samples` gives for each rate."""
    groups = {group: group.between(*samples(group.rate)) for group in _positions_by_group(channels)}
    return [replace(channel, group=groups[channel.group]) for channel in channels]


def find_gaps(channels: Sequence[Channel]) -> dict[str, list[tuple[int, int]]]:
    """The start and stop of each channel's gaps, in samples. Gaps are never filled, so long ones cost no time."""
    found = {}
    for group, positions in _positions_by_group(channels).items():
        gaps = Gaps(len(positions))
        if group.may_store_nan:
            for position, block in group.pieces([channels[index].column for index in positions]):
                gaps.add(position, block)
        else:
            for run in group.runs:
                gaps.add(run.start, np.empty((run.length, 0)))
        for index, channel_gaps in zip(positions, gaps.found, strict=True):
            found[channels[index].name] = channel_gaps
    return found


def _positions_by_group(channels: Sequence[Channel]) -> dict[ChannelGroup, list[int]]:
    positions: dict[ChannelGroup, list[int]] = {}
    for index, channel in enumerate(channels):
        positions.setdefault(channel.group, []).append(index)
    return positions


def _gap_filled_blocks(group: ChannelGroup, columns: Sequence[int]) -> Iterator[Samples]:
    """A group's blocks with NaN in the gaps, then NaN forever, since another group of the signal may be longer."""
    missing = np.broadcast_to(np.nan, (rows_per_block(len(columns)), len(columns)))
    reached = 0
    for position, block in group.pieces(columns):
        for start in range(reached, position, len(missing)):
            yield missing[: position - start]
        yield block
        reached = position + len(block)
    while True:
        yield missing


def _unit_factor(channel: Channel, first: Channel) -> float:
    if channel.group.rate != first.group.rate:
        raise InputError(
            f"{first.name!r} is sampled at {hertz(first.group.rate)} and {channel.name!r} at "
            f"{hertz(channel.group.rate)}. One signal has one rate, so take them one at a time."
        )
    factor = conversion(channel.unit, first.unit) if bool(channel.unit) == bool(first.unit) else None
    if factor is None:
        raise InputError(
            f"{first.name!r} is in {first.unit or 'no stated unit'} and {channel.name!r} in "
            f"{channel.unit or 'no stated unit'}. One signal has one unit, so take them one at a time."
        )
    return factor
