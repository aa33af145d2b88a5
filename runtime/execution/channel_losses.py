"""Counting the samples in one channel of an output that are infinite, or are missing where its inputs are not."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

import numpy as np

from sigloom.runtime.data.chunks import Array, Flags, runs
from sigloom.runtime.data.wires import WireType
from sigloom.runtime.execution.inspection import Tally
from sigloom.runtime.execution.tasks import WireChannel

#: The kinds of wire in which a sample can be missing.
NUMERIC = ("signal", "frames")
#: An output may end in a gap without a warning, if the gap is within `BRIEF_SECONDS` or `BRIEF_SAMPLES`. Both are
#: empirical choices, meant to cover an `advance` block that undoes a short filter's delay.
BRIEF_SECONDS, BRIEF_SAMPLES = 0.05, 32
#: In a stream, a fault that starts within this many seconds of the last one's end gets no warning of its own. A
#: practical choice, which keeps a loose lead from flooding the user.
SAME_TROUBLE_SECONDS = 1.0
MISSING, INFINITE = "missing", "infinite"


def _by_sample(flags: Flags) -> Flags | None:
    """Reduces `flags` to one for each sample or frame, true if any of its values is. Returns None if none is."""
    return np.asarray(flags.reshape(len(flags), -1).any(axis=1)) if flags.any() else None


class GapScanner:
    """Finds the gaps in one channel of an input, once for all the outputs."""

    def __init__(self, wire_channel: WireChannel, wire_type: WireType) -> None:
        self._wire_channel, self._rate = wire_channel, float(wire_type.rate)
        self._readers: list[_Gaps] = []
        if wire_type.kind in NUMERIC:
            wire_channel.fault_listeners.append(self._add)

    def reader(self, loss: ChannelLoss) -> _Gaps:
        self._readers.append(_Gaps(self._wire_channel, self._rate, loss))
        return self._readers[-1]

    def _add(self, chunk: Any, first: int) -> None:
        if (flags := _by_sample(np.isnan(chunk))) is not None:
            gaps = [(first + start, first + stop) for start, stop in runs(flags)]
            for reader in self._readers:
                reader.add(gaps)


class _Gaps:
    """The gaps in one channel of an input that one channel of an output has yet to pass."""

    def __init__(self, wire_channel: WireChannel, rate: float, loss: ChannelLoss) -> None:
        self._wire_channel, self._output = wire_channel, loss.wire_channel
        #: The input's samples for each of the output's.
        self._ratio = rate / loss.rate
        #: The tolerance at a gap's ends, in input samples: 0 at equal rates, or else one sample of the slower rate.
        self._slack = 0 if rate == loss.rate else max(1, self._ratio)
        #: The start and stop of each gap.
        self._gaps: deque[tuple[int, int]] = deque()

    def add(self, gaps: Sequence[tuple[int, int]]) -> None:
        self._forget_passed()
        if self._gaps and self._gaps[-1][1] == gaps[0][0]:
            gaps = [(self._gaps.pop()[0], gaps[0][1]), *gaps[1:]]
        self._gaps.extend(gaps)

    def _forget_passed(self) -> None:
        while self._gaps and self._gaps[0][1] + self._slack < self._output.sent * self._ratio:
            self._gaps.popleft()

    def cover(self, indices: Array, rate: float) -> Flags | None:
        """Whether the input is missing, or has ended, at each of these samples of the output. None if at none."""
        self._forget_passed()
        reach, end = int(indices[-1]) * self._ratio + self._slack, self._wire_channel.sent
        near = list(takewhile(lambda gap: gap[0] <= reach, self._gaps)) if self._gaps else []
        if not near and reach < end:
            return None
        starts, stops = np.array([*near, (end, np.inf)]).T
        places = indices * self._ratio
        latest = np.searchsorted(starts - self._slack, places, "right") - 1
        return np.asarray((latest >= 0) & (places < stops[latest] + self._slack))


@dataclass(frozen=True)
class Blanked:
    """All but a range of samples at `rate`, which a block blanks on purpose."""

    #: Gives the range's start and stop.
    kept: Callable[[], tuple[float, float]]
    rate: float
    #: The block's input. A negative start or stop counts back from what has arrived of it.
    source: WireChannel

    def cover(self, indices: Array, rate: float) -> Flags:
        places, slack = indices * (self.rate / rate), 0 if rate == self.rate else max(1, self.rate / rate)
        start, stop = (edge + self.source.sent if edge < 0 else edge for edge in self.kept())
        return np.asarray((places < start + slack) | (places >= stop - slack))


class ChannelLoss:
    """Counts the samples in one channel of an output that are infinite, or are missing where its inputs are not."""

    def __init__(self, wire_type: WireType, wire_channel: WireChannel) -> None:
        self.rate, self.wire_channel = float(wire_type.rate), wire_channel
        wire_channel.fault_listeners.append(self._add)
        self.inputs: list[_Gaps | Blanked] = []
        self._tally, self.infinite = Tally(), Tally()
        #: The start and stop of the latest gap. It is not tallied yet, as a brief gap at the very end gets no warning.
        self._start = self._stop = 0
        #: The stop of the latest gap, whatever its cause.
        self._missing_to = -1
        #: In a stream, this is told of each fault as it begins, and `told` counts those.
        self.on_fault: Callable[[tuple[ChannelLoss, str, int]], None] | None = None
        self.told = {MISSING: 0, INFINITE: 0}
        self._quiet_since = {MISSING: -np.inf, INFINITE: -np.inf}

    @property
    def ends_missing(self) -> bool:
        return self._missing_to == self.wire_channel.sent

    def _add(self, chunk: Any, first: int) -> None:
        if (infinite := _by_sample(np.isinf(chunk))) is not None:
            for start, stop in runs(infinite):
                self.infinite.add(first + start, first + stop)
                self._tell(INFINITE, first + start, first + stop)
        if (flags := _by_sample(np.isnan(chunk))) is None:
            return
        lost = first + np.flatnonzero(flags)
        self._missing_to = int(lost[-1]) + 1
        for gaps in self.inputs:
            if (covered := gaps.cover(lost, self.rate)) is not None and not len(lost := lost[~covered]):
                return
        flags[:] = False
        flags[lost - first] = True
        for start, stop in runs(flags):
            if first + start != self._stop:
                self._count_latest()
                self._start = first + start
            self._stop = first + stop
            self._tell(MISSING, first + start, first + stop)

    def _tell(self, kind: str, start: int, stop: int) -> None:
        if self.on_fault and start - self._quiet_since[kind] > SAME_TROUBLE_SECONDS * self.rate:
            self.told[kind] += 1
            self.on_fault((self, kind, start))
        self._quiet_since[kind] = stop

    def _count_latest(self) -> None:
        if self._stop > self._start:
            self._tally.add(self._start, self._stop)
        self._start = self._stop

    def total(self) -> Tally:
        """The missing samples, except for a brief gap at the very end."""
        is_brief_end = self.wire_channel.sent - self._start <= max(BRIEF_SECONDS * self.rate, BRIEF_SAMPLES)
        if not (is_brief_end and self._start > 0):
            self._count_latest()
        return self._tally
