"""A run that reads from a cache what it needn't work out again. Its results and warnings are those of any other."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence

from sigloom.runtime.data.errors import OutputError
from sigloom.runtime.data.values import Sampled, Value
from sigloom.runtime.execution.caching.cache import Notes, WireCache
from sigloom.runtime.execution.caching.stored import Stored, bytes_for
from sigloom.runtime.execution.excluding import Exclusion
from sigloom.runtime.execution.losses import wires_for_losses
from sigloom.runtime.execution.run import Execution, Progress
from sigloom.runtime.execution.scheduler import Scheduler
from sigloom.runtime.execution.sinks import Discard
from sigloom.runtime.loops.fusion import jobs_for
from sigloom.runtime.planning.planner import Planner
from sigloom.runtime.planning.program import Address, Job, Node, PlannedWire


class _Replaying(Scheduler):
    def recall(self, wires: Mapping[Address, Stored], notes: Notes) -> None:
        self._stored, self._recalled = wires, notes
        #: The keys of the nodes that this run works out.
        self.computed: set[str] = set()

    def _jobs(self, nodes: Sequence[Node], read: Sequence[PlannedWire]) -> list[Job]:
        given = dict(self._stored)
        jobs = jobs_for(nodes, {wire.address for wire in read}, given)
        self.computed = {node.key for job in jobs for node in (job.node, *job.fused)}
        for key in {node.key for node in nodes} & self._recalled.warnings.keys() - self.computed:
            self._warnings[key], self._excluded[key] = self._recalled.warnings[key], self._recalled.excluded[key]
        needed = [*read, *(wire for job in jobs for wires in job.input_wires.values() for wire in wires)]
        needed += [job.node.clock for job in jobs if job.node.clock]
        made = {address for job in jobs for address in job.outputs} | self.wire_channels.keys()
        for address in dict.fromkeys(wire.address for wire in needed if wire.address not in made):
            stored = given[address]
            self._add_source(address, stored.type, stored.chunks(self._chunk), stored.duration, None)
        return jobs

    def lengths(self) -> dict[Address, int]:
        return self._recalled.lengths | super().lengths()

    def notes(self) -> Notes:
        warnings = {key: self._warnings[key] for key in self.computed}
        return Notes(warnings, {key: self._excluded[key] for key in self.computed}, super().lengths())


class CachedExecution(Execution):
    """`content` stands for the inputs' samples: it must differ whenever they do. Call `store`, and then `run`.

    A run on a range uses no cache, since its wires depend on how much history the whole graph asked for.
    """

    _scheduler: _Replaying

    def __init__(
        self,
        cache: WireCache,
        content: Hashable,
        inputs: Mapping[str, Value],
        excluded: Mapping[str, Sequence[Exclusion]],
    ) -> None:
        super().__init__(inputs, excluded=excluded)
        self._cache, self._content = cache, (content, tuple((name, *spans) for name, spans in excluded.items()))
        self._is_range = any(isinstance(value, Sampled) and value.is_range for value in self.inputs.values())
        self._known, self._notes = ({}, Notes()) if self._is_range else cache.known(self._content)
        self._used: dict[Address, Stored] = {}
        self._wanted_bytes = 0
        self._scheduler.recall(self._known, self._notes)

    def _new_scheduler(self) -> _Replaying:
        return _Replaying(self._chunk, self._excluded_spans(), self._channel_chunk)

    @property
    def computed(self) -> set[str]:
        """After the run, the keys of the nodes that it worked out."""
        return self._scheduler.computed

    def store(self, planner: Planner, wire: PlannedWire) -> Stored:
        """The wire's store: a complete one from the cache, or one that the run will fill."""
        if wire.address not in self._used:
            self._wanted_bytes += self._bytes_for(planner, wire)
            if self._wanted_bytes > self._cache.most_bytes:
                needed, most = (f"{size / 1e9:.3g} GB" for size in (self._wanted_bytes, self._cache.most_bytes))
                fix = "Look at fewer wires or channels, or choose a range of the recording."
                raise OutputError(f"These wires would take {needed} of disk, and the limit is {most}. {fix}")
            self._used[wire.address] = stored = self._known.get(wire.address) or self._cache.new(wire.type)
            if not stored.is_complete:
                self.send(wire, stored)
        return self._used[wire.address]

    def store_if_room(self, planner: Planner, wires: Iterable[PlannedWire]) -> None:
        """Keeps wires from which a later run may start. Half of the cache is left for other versions of the graph."""
        for wire in () if self._is_range else wires:
            fits = self._wanted_bytes + self._bytes_for(planner, wire) <= self._cache.most_bytes / 2
            if fits and wire.type.kind != "frames":  # frames are cheaper to make again than to store
                self.store(planner, wire)

    def _bytes_for(self, planner: Planner, wire: PlannedWire) -> int:
        lengths = [value.duration for value in self.inputs.values()]
        return bytes_for(
            wire.type, max([*lengths, *(node.plan.duration for node in planner.nodes.values())], default=0)
        )

    def run(self, planners: Iterable[Planner], progress: Progress | None = None) -> None:
        planners = list(planners)
        for planner in planners:
            self.store_if_room(planner, wires := wires_for_losses(planner))
            for wire in wires:
                self.send(wire, Discard())
        self._cache.make_room(self._wanted_bytes - sum(stored.size for stored in self._used.values()))
        try:
            super().run(planners, progress)
        except OSError as error:
            raise OutputError(f"Can't keep the wires on disk: {error.strerror}. Free some space.") from None
        if not self._is_range:
            self._cache.keep(self._content, self._used, self._scheduler.notes())

    def _watchers(self, nodes: Sequence[Node]) -> list[PlannedWire]:
        return [wire for wire in super()._watchers(nodes) if wire.origin not in self._notes.warnings]
