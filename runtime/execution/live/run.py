"""A run of one graph on inputs that are pushed."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from sigloom.runtime.data.chunks import Samples
from sigloom.runtime.data.errors import InputError
from sigloom.runtime.data.values import Value
from sigloom.runtime.execution.live.monitor import Monitor
from sigloom.runtime.execution.live.pacing import Pacing, Piece, Waits
from sigloom.runtime.execution.live.planner import LivePlanner, changed_parameters, hoarders
from sigloom.runtime.execution.live.scheduler import LiveScheduler
from sigloom.runtime.execution.run import Execution, of_block
from sigloom.runtime.language.circuit import Circuit
from sigloom.runtime.planning.planner import Planner


class LiveExecution(Execution):
    """`pushed` give only the types of the inputs that come through `push`. Call `planner`, `send`, then `begin`."""

    _scheduler: LiveScheduler

    def __init__(self, pushed: Mapping[str, Value], constants: Mapping[str, Value], waits: Waits) -> None:
        super().__init__(constants)
        if both := [name for name in pushed if name in self.inputs]:
            raise InputError(f"Input {both[0]!r} can't be both pushed and given in `constants`. Choose one.")
        self._constants, self.inputs = self.inputs, {**pushed, **self.inputs}
        self._types, self._waits = {name: value.type for name, value in pushed.items()}, waits
        self._warnings: list[str] = []
        self._monitors = {
            name: Monitor(name, each, self._warnings.append)
            for name, each in self._types.items()
            if each.kind == "signal"
        }

    def _new_scheduler(self) -> LiveScheduler:
        return LiveScheduler(self._chunk)

    def planner(self, circuit: Circuit, seed: int = 0) -> Planner:
        delays = {name: self._waits.event_delay for name, each in self._types.items() if each.kind == "events"}
        return LivePlanner(circuit, {name: value.type for name, value in self.inputs.items()}, delays)

    def begin(self, planner: Planner) -> None:
        self._first_planner = self._planner = planner
        timelines = [list(timeline.inputs) for timeline in planner.timelines]
        self.pacing = Pacing(self._types, timelines, self._waits, self._warnings.append)
        for name, wire_type in self._types.items():
            self._scheduler.add_live_input(name, wire_type)
        for name, value in self._constants.items():
            self._scheduler.add_input(name, value.type, value.chunks(self._chunk))
        self._add_graphs([planner])
        self._losses[planner].follow(True)
        self._warnings += planner.notes
        self._warnings += [
            f"Block {path!r} keeps all of its input until the stream closes, so memory grows. For a long run, drop it."
            for path in hoarders(planner, self._types)
        ]
        self._scheduler.work()
        self._scheduler.forget_stalls()

    def push(self, given: Mapping[str, Samples]) -> None:
        """Takes each signal's samples, shaped (samples, channels), and the times of events. It may change them."""
        self._send(self.pacing.pieces(given))
        self._scheduler.work()
        self._scheduler.note_stalls()

    def _send(self, pieces: Iterable[Piece]) -> None:
        for name, chunk, is_filler in pieces:
            if name in self._monitors:
                self._monitors[name].inspect(chunk, is_filler)
            self._scheduler.send(name, chunk)

    def change(self, planner: Planner) -> None:
        """Goes on with the parameters of a plan of the same shape. If it raises, nothing has changed."""
        old, nodes = self._planner, planner.nodes
        changed = {node.key for path, node in nodes.items() if changed_parameters(old.nodes[path], node)}
        self._scheduler.replace(nodes.values(), changed)
        self._warnings += [note for note in planner.notes if note not in old.notes]
        self._losses[self._first_planner].replan(planner)
        self._planner = planner

    def end(self) -> None:
        self._losses[self._first_planner].follow(False)  # a brief gap at the very end deserves no warning
        self._send(self.pacing.last_pieces())
        self._scheduler.run()
        self._has_ended = True
        for monitor in self._monitors.values():
            monitor.conclude()

    def news(self) -> list[str]:
        """The warnings that have arisen since the last call."""
        alike: dict[tuple[str, str], list[str]] = {}
        for node, channel, sentence in self._scheduler.news():
            names = node.plan.outputs[0].channels
            is_one_of_several = channel is not None and node.block.per_channel and len(names) > 1
            alike.setdefault((node.part.path, sentence), []).extend([names[channel or 0]] if is_one_of_several else [])
        found = [*self._warnings, *(of_block(path, channels, text) for (path, text), channels in alike.items())]
        self._warnings.clear()
        found += self._losses[self._first_planner].news()
        return found + self.block_warnings(self._first_planner) if self._has_ended else found
