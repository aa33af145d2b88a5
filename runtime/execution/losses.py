"""Noticing where an output is infinite, or is missing although the inputs that it is made from are not."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import networkx as nx
import numpy as np

from sigloom.runtime.data.chunks import Array
from sigloom.runtime.data.errors import listing
from sigloom.runtime.data.wires import WireType
from sigloom.runtime.execution.channel_losses import INFINITE, MISSING, NUMERIC, Blanked, ChannelLoss, GapScanner
from sigloom.runtime.execution.lengths import outlasts
from sigloom.runtime.execution.tasks import WireChannel
from sigloom.runtime.planning.planner import Planner
from sigloom.runtime.planning.program import Address, Node, PlannedWire


@dataclass(frozen=True)
class _Watched:
    """The wire that is watched for an output: the output itself or, if it can't have gaps, a signal upstream."""

    wire: PlannedWire
    is_output: bool
    losses: Sequence[ChannelLoss]


class Losses:
    """Watches a run for output samples that are infinite, or are missing where the inputs are not.

    To bound memory, an input's gap is remembered only until the outputs have passed it.
    """

    def __init__(self, planner: Planner, wire_channels: Mapping[Address, Sequence[WireChannel]]) -> None:
        self._wire_channels = wire_channels
        self._nodes = {node.key: node for node in planner.nodes.values()}
        self._inputs = [wire for wire in planner.planned_inputs() if wire.address in wire_channels]
        self._scanners: dict[WireChannel, GapScanner] = {}
        self._flow: nx.DiGraph[str] = nx.DiGraph()
        self._ancestors: dict[str, set[str]] = {}
        for node in self._nodes.values():
            self._flow.add_node(node.key)
            self._flow.add_edges_from((wire.origin, node.key) for _, wire in node.aligned_wires())
        planned = planner.planned_outputs().items()
        self._outputs = {
            name: wire for name, wire in planned if wire.address in wire_channels and wire.origin in self._flow
        }
        self._watched: dict[str, _Watched] = {}
        #: In a stream, the faults that have begun since `news` was last called, each with its first sample.
        self._begun: list[tuple[ChannelLoss, str, int]] = []
        losses: dict[Address, list[ChannelLoss]] = {}
        for name, output in self._outputs.items():
            if output.type.kind != "constant" and (wire := self._numeric_wire(output)):
                losses[wire.address] = losses.get(wire.address) or self._listen(wire)
                self._watched[name] = _Watched(wire, wire is output, losses[wire.address])

    def _numeric_wire(self, wire: PlannedWire) -> PlannedWire | None:
        """Returns `wire` if its kind can have gaps, or else the nearest wire upstream that can."""
        numeric = (each for each in _main_path(wire, self._nodes) if each.type.kind in NUMERIC)
        return next((each for each in numeric if each.address in self._wire_channels), None)

    def _upstream(self, wire: PlannedWire) -> set[str]:
        """The nodes and inputs that `wire` is made from, and its own."""
        if wire.origin not in self._ancestors:
            self._ancestors[wire.origin] = {wire.origin, *nx.ancestors(self._flow, wire.origin)}
        return self._ancestors[wire.origin]

    def _inputs_of(self, wire: PlannedWire) -> list[PlannedWire]:
        return [source for source in self._inputs if source.origin in self._upstream(wire)]

    def _listen(self, wire: PlannedWire) -> list[ChannelLoss]:
        losses = [ChannelLoss(wire.type, wire_channel) for wire_channel in self._wire_channels[wire.address]]
        for source in self._inputs_of(wire):
            wire_channels, is_mixed = self._wire_channels[source.address], self._may_mix(source, wire)
            for wire_channel in wire_channels:
                if wire_channel not in self._scanners:
                    self._scanners[wire_channel] = GapScanner(wire_channel, source.type)
            for channel, loss in enumerate(losses):
                loss.inputs += [
                    self._scanners[each].reader(loss)
                    for each in (wire_channels if is_mixed else [wire_channels[channel]])
                ]
        for key in self._upstream(wire) & self._nodes.keys():
            node = self._nodes[key]
            if node.block.kept_range(node.inputs):
                cropped = self._wire_channels[node.aligned_wires()[0][1].address]
                for channel, loss in enumerate(losses):
                    own = cropped[channel if len(cropped) == len(losses) else 0]
                    loss.inputs.append(Blanked(partial(self._kept_range, key), float(node.inputs.rate), own))
        return losses

    def _kept_range(self, key: str) -> tuple[float, float]:
        node = self._nodes[key]
        return node.block.kept_range(node.inputs) or (0, np.inf)

    def replan(self, planner: Planner) -> None:
        """Takes the new parameters of a stream's blocks."""
        self._nodes = {node.key: node for node in planner.nodes.values()}

    def _may_mix(self, source: PlannedWire, wire: PlannedWire) -> bool:
        """Whether a channel of `wire` may be made from any of the channels of `source`."""
        between = nx.descendants(self._flow, source.origin) & self._upstream(wire)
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
        begun: dict[ChannelLoss, list[tuple[str, int]]] = {}
        for loss, kind, start in self._begun:
            begun.setdefault(loss, []).append((kind, start))
        self._begun.clear()

        def faults(loss: ChannelLoss, wire_type: WireType) -> Iterator[str]:
            for kind, start in begun.get(loss, ()):
                fault = "missing samples where the input is not," if kind == MISSING else INFINITE
                yield f"{fault} from {wire_type.start + float(start / wire_type.rate):.10g} s"

        return _worded(self._alike(faults))

    def _alike(self, faults: Callable[[ChannelLoss, WireType], Iterable[str]]) -> dict[tuple[str, str], list[str]]:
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


def wires_for_losses(planner: Planner) -> list[PlannedWire]:
    """The wires that must be part of a run for `Losses` to warn as it would if every block ran."""
    nodes = {node.key: node for node in planner.nodes.values()}
    wires = [*planner.planned_inputs(), *planner.planned_outputs().values()]
    for output in planner.planned_outputs().values():
        wires += [wire for wire in _main_path(output, nodes) if wire.type.kind in NUMERIC][:1]
    return wires + [node.aligned_wires()[0][1] for node in nodes.values() if node.block.kept_range(node.inputs)]


def _main_path(wire: PlannedWire, nodes: Mapping[str, Node]) -> Iterator[PlannedWire]:
    """`wire`, and those upstream of it. Only main inputs are followed, since a side input may have gaps by design."""
    seen = set()
    yield wire
    while (node := nodes.get(wire.origin)) and node.key not in seen and node.aligned_wires():
        seen.add(node.key)
        wire = node.aligned_wires()[0][1]
        yield wire


def _worded(alike: Mapping[tuple[str, str], Sequence[str]]) -> list[str]:
    hint = "If you don't expect that, probe earlier wires to find the block."
    return [
        f"Outputs {listing(names)}{channels} are {fault}. {hint}"
        if len(names) > 1
        else f"Output {listing(names)}{channels} is {fault}. {hint}"
        for (channels, fault), names in alike.items()
    ]


def _totals(loss: ChannelLoss, wire_type: WireType) -> Iterator[str]:
    """A channel's faults over the run, unless a stream has warned of each one already."""
    if (tally := loss.total()).runs > loss.told[MISSING]:
        yield f"missing {tally.count()} where the input is not, {tally.when(wire_type)}"
    if (tally := loss.infinite).runs > loss.told[INFINITE]:
        yield f"infinite for {tally.count()}, {tally.when(wire_type)}"


def _described(
    faults: Callable[[ChannelLoss, WireType], Iterable[str]], watched: _Watched
) -> Iterator[tuple[str, str]]:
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
