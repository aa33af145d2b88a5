"""Noticing where an output is infinite, or is missing although the inputs that it is made from are not."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import takewhile
from typing import Any

import networkx as nx
import numpy as np

from sigloom.runtime.data.chunks import Array, Flags, runs
from sigloom.runtime.data.errors import listing
from sigloom.runtime.data.wires import WireType
from sigloom.runtime.execution.inspection import Tally
from sigloom.runtime.execution.lengths import outlasts
from sigloom.runtime.execution.tasks import WireChannel
from sigloom.runtime.planning.planner import Planner
from sigloom.runtime.planning.program import Address, PlannedWire

#: The kinds of wire in which a sample can be missing.
NUMERIC = ("signal", "frames")
#: An output may end in a gap without a warning, if the gap is within `BRIEF_SECONDS` or `BRIEF_SAMPLES`. Both are
#: empirical choices, meant to cover an `advance` block that undoes a short filter's delay.
BRIEF_SECONDS, BRIEF_SAMPLES = 0.05, 32
#: In a stream, a fault that starts within this many seconds of the last one's end gets no warning of its own. A
#: practical choice, which keeps a loose lead from flooding the user.
SAME_TROUBLE_SECONDS = 1.0
MISSING, INFINITE = "missing", "infinite"


@dataclass(frozen=True)
class _Watched:
    """The wire that is watched for an output: the output itself or, if it can't have gaps, a signal upstream."""

    wire: PlannedWire
    is_output: bool
    losses: Sequence[_Loss]


class Losses:
    """Watches a run for output samples that are infinite, or are missing where the inputs are not.

    To bound memory, an input's gap is remembered only until the outputs have passed it.
    """

    def __init__(self, planner: Planner, wire_channels: Mapping[Address, Sequence[WireChannel]]) -> None:
        self._wire_channels = wire_channels
        self._nodes = {node.key: node for node in planner.nodes.values()}
        self._inputs = [wire for wire in planner.planned_inputs() if wire.address in wire_channels]
        self._scanners: dict[WireChannel, _Scanner] = {}
        self._flow: nx.DiGraph[str] = nx.DiGraph()
        for node in self._nodes.values():
            self._flow.add_node(node.key)
            self._flow.add_edges_from((wire.origin, node.key) for _, wire in node.aligned_wires())
        planned = planner.planned_outputs().items()
        self._outputs = {
            name: wire for name, wire in planned if wire.address in wire_channels and wire.origin in self._flow
        }
        self._watched: dict[str, _Watched] = {}
        #: In a stream, the faults that have begun since `news` was last called, each with its first sample.
        self._begun: list[tuple[_Loss, str, int]] = []
        losses: dict[Address, list[_Loss]] = {}
        for name, output in self._outputs.items():
            if output.type.kind != "constant" and (wire := self._numeric_wire(output)):
                losses[wire.address] = losses.get(wire.address) or self._listen(wire)
                self._watched[name] = _Watched(wire, wire is output, losses[wire.address])

    def _numeric_wire(self, wire: PlannedWire) -> PlannedWire | None:
        """Returns `wire` if its kind can have gaps, or else the nearest wire upstream that can.

        Only main inputs are followed upstream, since a side input may have gaps by design.
        """
        seen = set()
        while wire.type.kind not in NUMERIC or wire.address not in self._wire_channels:
            node = self._nodes.get(wire.origin)
            if node is None or node.key in seen or not node.aligned_wires():
                return None
            seen.add(node.key)
            wire = node.aligned_wires()[0][1]
        return wire

    def _inputs_of(self, wire: PlannedWire) -> list[PlannedWire]:
        upstream = {wire.origin, *nx.ancestors(self._flow, wire.origin)}
        return [source for source in self._inputs if source.origin in upstream]

    def _listen(self, wire: PlannedWire) -> list[_Loss]:
        losses = [_Loss(wire.type, wire_channel) for wire_channel in self._wire_channels[wire.address]]
        for source in self._inputs_of(wire):
            wire_channels, is_mixed = self._wire_channels[source.address], self._may_mix(source, wire)
            for wire_channel in wire_channels:
                if wire_channel not in self._scanners:
                    self._scanners[wire_channel] = _Scanner(wire_channel, source.type)
            for channel, loss in enumerate(losses):
                loss.inputs += [
                    self._scanners[each].reader(loss)
                    for each in (wire_channels if is_mixed else [wire_channels[channel]])
                ]
        for key in {wire.origin, *nx.ancestors(self._flow, wire.origin)} & self._nodes.keys():
            node = self._nodes[key]
            if node.block.kept_range(node.inputs):
                cropped = self._wire_channels[node.aligned_wires()[0][1].address]
                for channel, loss in enumerate(losses):
                    own = cropped[channel if len(cropped) == len(losses) else 0]
                    loss.inputs.append(_Blanked(partial(self._kept_range, key), float(node.inputs.rate), own))
        return losses

    def _kept_range(self, key: str) -> tuple[float, float]:
        node = self._nodes[key]
        return node.block.kept_range(node.inputs) or (0, np.inf)

    def replan(self, planner: Planner) -> None:
        """Takes the new parameters of a stream's blocks."""
        self._nodes = {node.key: node for node in planner.nodes.values()}

    def _may_mix(self, source: PlannedWire, wire: PlannedWire) -> bool:
        """Whether a channel of `wire` may be made from any of the channels of `source`."""
        between = nx.descendants(self._flow, source.origin) & {wire.origin, *nx.ancestors(self._flow, wire.origin)}
        takes_all = any(not self._nodes[key].block.per_channel for key in between)
        return takes_all or len(source.type.channels) != len(wire.type.channels)

    def _seconds(self, wire: PlannedWire) -> float:
        return float(self._wire_channels[wire.address][0].sent / wire.type.rate)

    def _outlasts(self, wire: PlannedWire, source: PlannedWire) -> bool:
        return outlasts(self._seconds(wire), self._seconds(source), min(wire.type.rate, source.type.rate))

    def outlasted_inputs(self, results: Iterable[PlannedWire]) -> Iterator[str]:
        """The inputs that end before a result that is made from them."""
        for result in results:
            if result.origin not in self._flow:
                continue
            # A constant has no length, so use the length of the signal that it was computed from.
            if wire := self._numeric_wire(result) if result.type.kind == "constant" else result:
                yield from (source.origin for source in self._inputs_of(result) if self._outlasts(wire, source))

    def follow(self, is_on: bool) -> None:
        """Starts or stops noting each fault as it begins, for `news`."""
        for watched in self._watched.values():
            for loss in watched.losses:
                loss.on_fault = self._begun.append if is_on else None

    def news(self) -> list[str]:
        """Warnings of the faults that have begun since the last call. `warnings` won't repeat them."""
        if not self._begun:
            return []
        begun: dict[_Loss, list[tuple[str, int]]] = {}
        for loss, kind, start in self._begun:
            begun.setdefault(loss, []).append((kind, start))
        self._begun.clear()

        def faults(loss: _Loss, wire_type: WireType) -> Iterator[str]:
            for kind, start in begun.get(loss, ()):
                fault = "missing samples where the input is not," if kind == MISSING else INFINITE
                yield f"{fault} from {wire_type.start + float(start / wire_type.rate):.10g} s"

        return _worded(self._alike(faults))

    def _alike(self, faults: Callable[[_Loss, WireType], Iterable[str]]) -> dict[tuple[str, str], list[str]]:
        """The outputs that have each fault, by two phrases for a warning: which channels, and what is wrong."""
        alike: dict[tuple[str, str], list[str]] = {}
        described = partial(_described, faults)
        for name, watched in self._watched.items():
            for finding in described(watched) if watched.is_output else ():
                alike.setdefault(finding, []).append(name)
        for name, watched in self._watched.items():
            for channels, fault in () if watched.is_output else described(watched):
                if (channels, fault) not in alike:
                    alike.setdefault((channels, f"made from a signal that is {fault}"), []).append(name)
        return alike

    def warnings(self) -> list[str]:
        """Warnings of missing or infinite output. Outputs with the same fault on the same channels share one."""
        alike = self._alike(_totals)
        for name, wire in self._outputs.items():
            if any(
                each.constant is not None and _has_infinity(each.constant) for each in self._wire_channels[wire.address]
            ):
                alike.setdefault(("", "infinite"), []).append(name)
        return [*_worded(alike), *self._overrun_warnings()]

    def _overrun_warnings(self) -> Iterator[str]:
        """A warning for each output that a source's `duration` takes past the end of all its inputs."""
        for name, watched in self._watched.items():
            longest = max(self._inputs_of(watched.wire), key=self._seconds, default=None)
            if longest and self._outlasts(watched.wire, longest) and any(loss.ends_missing for loss in watched.losses):
                own, given = self._seconds(watched.wire), self._seconds(longest)
                yield f"Output {name!r} lasts {own:.6g} s, but its input only {given:.6g} s, so its end is missing."


def _worded(alike: Mapping[tuple[str, str], Sequence[str]]) -> list[str]:
    hint = "If you don't expect that, probe earlier wires to find the block."
    return [
        f"Outputs {listing(names)}{channels} are {fault}. {hint}"
        if len(names) > 1
        else f"Output {listing(names)}{channels} is {fault}. {hint}"
        for (channels, fault), names in alike.items()
    ]


def _totals(loss: _Loss, wire_type: WireType) -> Iterator[str]:
    """A channel's faults over the run, unless a stream has warned of each one already."""
    if (tally := loss.total()).runs > loss.told[MISSING]:
        yield f"missing {tally.count()} where the input is not, {tally.when(wire_type)}"
    if (tally := loss.infinite).runs > loss.told[INFINITE]:
        yield f"infinite for {tally.count()}, {tally.when(wire_type)}"


def _described(faults: Callable[[_Loss, WireType], Iterable[str]], watched: _Watched) -> Iterator[tuple[str, str]]:
    """Yields each fault of a watched wire as two phrases for a warning: which channels, and what is wrong.

    The first phrase is empty if the wire has only one channel.
    """
    wire_type = watched.wire.type
    alike: dict[str, list[str]] = {}
    for channel, loss in zip(wire_type.channels, watched.losses, strict=True):
        for fault in faults(loss, wire_type):
            alike.setdefault(fault, []).append(channel)
    for fault, channels in alike.items():
        yield f", on channel {listing(channels)}," if len(wire_type.channels) > 1 else "", fault


def _has_infinity(constant: Array) -> bool:
    return np.asarray(constant).dtype.kind in "fc" and bool(np.isinf(constant).any())


def _by_sample(flags: Flags) -> Flags | None:
    """Reduces `flags` to one for each sample or frame, true if any of its values is. Returns None if none is."""
    return np.asarray(flags.reshape(len(flags), -1).any(axis=1)) if flags.any() else None


class _Scanner:
    """Finds the gaps in one channel of an input, once for all the outputs."""

    def __init__(self, wire_channel: WireChannel, wire_type: WireType) -> None:
        self._wire_channel, self._rate = wire_channel, float(wire_type.rate)
        self._readers: list[_Gaps] = []
        if wire_type.kind in NUMERIC:
            wire_channel.fault_listeners.append(self._add)

    def reader(self, loss: _Loss) -> _Gaps:
        self._readers.append(_Gaps(self._wire_channel, self._rate, loss))
        return self._readers[-1]

    def _add(self, chunk: Any, first: int) -> None:
        if (flags := _by_sample(np.isnan(chunk))) is not None:
            gaps = [(first + start, first + stop) for start, stop in runs(flags)]
            for reader in self._readers:
                reader.add(gaps)


class _Gaps:
    """The gaps in one channel of an input that one channel of an output has yet to pass."""

    def __init__(self, wire_channel: WireChannel, rate: float, loss: _Loss) -> None:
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
class _Blanked:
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


class _Loss:
    """Counts the samples in one channel of an output that are infinite, or are missing where its inputs are not."""

    def __init__(self, wire_type: WireType, wire_channel: WireChannel) -> None:
        self.rate, self.wire_channel = float(wire_type.rate), wire_channel
        wire_channel.fault_listeners.append(self._add)
        self.inputs: list[_Gaps | _Blanked] = []
        self._tally, self.infinite = Tally(), Tally()
        #: The start and stop of the latest gap. It is not tallied yet, as a brief gap at the very end gets no warning.
        self._start = self._stop = 0
        #: The stop of the latest gap, whatever its cause.
        self._missing_to = -1
        #: In a stream, this is told of each fault as it begins, and `told` counts those.
        self.on_fault: Callable[[tuple[_Loss, str, int]], None] | None = None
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
