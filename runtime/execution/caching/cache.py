"""The wires and the warnings that earlier runs left, by what they were made of."""

from __future__ import annotations

import gc
import shutil
import threading
import weakref
from collections import OrderedDict
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from sigloom.runtime.data.wires import WireType
from sigloom.runtime.execution.caching.stored import Stored, stored_for
from sigloom.runtime.planning.program import Address

#: A cache takes at most this many bytes of disk, and this share of what was free. Practical limits: the first holds
#: about 16 wires of 8 h at 2 kHz.
MOST_BYTES, MOST_SHARE = 8 * 10**9, 0.5
#: The most sets of inputs whose notes are kept. They are small, so this only stops them from growing without end.
MOST_INPUTS = 200


@dataclass
class Notes:
    """What a run knows of its nodes, apart from their samples. Each is by the node's key, or by a wire's address."""

    warnings: dict[str, dict[int, list[str]]] = field(default_factory=dict)
    excluded: dict[str, set[tuple[float, float]]] = field(default_factory=dict)
    lengths: dict[Address, int] = field(default_factory=dict)


class WireCache:
    """Several threads may use it at once. `inputs` is whatever stands for the content of a run's inputs.

    A node's key covers its block, its parameters and all that feeds it, so that and `inputs` decide a wire's content.
    """

    def __init__(self, folder: Path, most_bytes: int | None = None) -> None:
        self._folder, self._numbers, self._lock = folder, count(), threading.Lock()
        self.most_bytes = most_bytes or min(MOST_BYTES, int(MOST_SHARE * shutil.disk_usage(folder).free))
        #: Both have the least recently used first.
        self._wires: OrderedDict[tuple[Hashable, Address], Stored] = OrderedDict()
        self._notes: OrderedDict[Hashable, Notes] = OrderedDict()

    def new(self, wire_type: WireType) -> Stored:
        """An empty store. Its files last until nobody holds it, so a reader never loses them."""
        stored = stored_for(wire_type, self._folder / str(next(self._numbers)))
        weakref.finalize(stored, shutil.rmtree, stored.folder, ignore_errors=True)
        return stored

    def known(self, inputs: Hashable) -> tuple[Mapping[Address, Stored], Notes]:
        """The wires are held weakly, so that a run which has no use for one doesn't keep it on disk."""
        with self._lock:
            wires = {address: stored for (own, address), stored in self._wires.items() if own == inputs}
            notes = self._notes.get(inputs)
            if notes is None:
                return {}, Notes()
            return weakref.WeakValueDictionary(wires), Notes(
                dict(notes.warnings), dict(notes.excluded), dict(notes.lengths)
            )

    def keep(self, inputs: Hashable, wires: Mapping[Address, Stored], notes: Notes) -> None:
        """Takes the wires that a finished run made or used, and forgets old ones if they take too much room."""
        with self._lock:
            known = self._notes.setdefault(inputs, Notes())
            known.warnings |= notes.warnings
            known.excluded |= notes.excluded
            known.lengths |= notes.lengths
            self._notes.move_to_end(inputs)
            if len(self._notes) > MOST_INPUTS:
                forgotten, _ = self._notes.popitem(last=False)
                self._wires = OrderedDict((key, each) for key, each in self._wires.items() if key[0] != forgotten)
            for address, stored in wires.items():
                self._wires[inputs, address] = stored
                self._wires.move_to_end((inputs, address))
        self.make_room(0)

    def make_room(self, wanted: int) -> None:
        if wanted > self.most_bytes / 10:
            gc.collect()  # a cancelled run's tasks are in reference cycles, and hold its files
        with self._lock:
            size = sum(stored.size for stored in self._wires.values())
            while self._wires and size + wanted > self.most_bytes:
                size -= self._wires.popitem(last=False)[1].size
