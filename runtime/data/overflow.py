"""Keeping on disk the samples that wait in queues, once they would take too much memory.

A block that learns from minutes of signal makes every wire around it wait that long, on every channel.
"""

from __future__ import annotations

import math
import tempfile
import threading
import weakref
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np

#: The most bytes of waiting samples that a run keeps in memory. Two channels of the respiratory recipe just fit.
MOST_IN_MEMORY = 2**27
#: Queues that get only chunks of fewer bytes, as in a live stream, are left alone.
LARGE_CHUNK = 2**14

#: The chunks of each queue that has grown under `Overflow.watching`, by their id. None outside it.
_grown: ContextVar[dict[int, deque[Any]] | None] = ContextVar("grown", default=None)


def note_growth(chunks: deque[Any]) -> None:
    """A queue calls this when it has added a chunk."""
    if getattr(chunks[-1], "nbytes", 0) >= LARGE_CHUNK and (queues := _grown.get()) is not None:
        queues[id(chunks)] = chunks


def _can_be_stored(chunk: Any) -> bool:
    """Frames in any layout but C's are left out: they would come back in C's, and be summed in another order."""
    is_array = isinstance(chunk, np.ndarray) and not chunk.dtype.hasobject
    return is_array and (chunk.ndim == 1 or chunk.flags.c_contiguous)


class _Disk:
    """A temporary file, cut into slots. They are used again, since writing over old pages is several times as fast."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self._lock = threading.Lock()
        self._size = 0
        #: The offsets of the free slots, by their size, which is a power of two.
        self._free: defaultdict[int, list[int]] = defaultdict(list)
        weakref.finalize(self, self._file.close)

    def store(self, chunk: Any) -> OnDisk:
        room = 1 << (chunk.nbytes - 1).bit_length()
        with self._lock:
            if not (free := self._free[room]):
                free.append(self._size)
                self._size += room
            offset = self._file.seek(free.pop())
            if self._file.write(np.ascontiguousarray(chunk).data) != chunk.nbytes:
                raise OSError("The disk took only a part.")
        stored = OnDisk(self, offset, chunk.shape, chunk.dtype)
        weakref.finalize(stored, free.append, offset)
        return stored

    def read_into(self, array: Any, offset: int) -> None:
        with self._lock:
            self._file.seek(offset)
            self._file.readinto(array.data)


@dataclass(frozen=True, eq=False)
class OnDisk:
    """A chunk on disk. It is sliced like an array, and read by `np.asarray`."""

    disk: _Disk
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    #: The chunk that this is a slice of, whose slot must stay taken.
    base: OnDisk | None = None

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, span: slice) -> OnDisk:
        start, stop, _ = span.indices(len(self))
        offset = self.offset + start * math.prod(self.shape[1:]) * self.dtype.itemsize
        return OnDisk(self.disk, offset, (stop - start, *self.shape[1:]), self.dtype, self.base or self)

    def __array__(self, dtype: object = None, copy: object = None) -> Any:
        array = np.empty(self.shape, self.dtype)
        self.disk.read_into(array, self.offset)
        return array


def read_together(chunks: Sequence[Any]) -> Any:
    """As `np.concatenate`, which would first read each chunk into an array of its own, and take twice the memory."""
    joined = np.empty((sum(map(len, chunks)), *chunks[0].shape[1:]), np.result_type(*(each.dtype for each in chunks)))
    for chunk, stop in zip(chunks, accumulate(map(len, chunks)), strict=True):
        if isinstance(chunk, OnDisk) and chunk.dtype == joined.dtype:
            chunk.disk.read_into(joined[stop - len(chunk) : stop], chunk.offset)
        else:
            joined[stop - len(chunk) : stop] = chunk
    return joined


class Overflow:
    """Watches one run's queues. Once they have held `MOST_IN_MEMORY`, whatever has to wait goes to disk.

    If the disk takes no more, the rest stays in memory.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._bytes_of: dict[int, int] = {}
        self._bytes = 0
        self._disk: _Disk | None = None
        self._has_room = True

    @property
    def is_in_use(self) -> bool:
        return self._disk is not None and self._has_room

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Afterwards, looks at what is still in the queues that grew. What has passed through costs nothing."""
        queues: dict[int, deque[Any]] = {}
        token = _grown.set(queues)
        try:
            yield
        finally:
            _grown.reset(token)
        if self._bytes <= MOST_IN_MEMORY:
            self._count(queues)
        elif self._has_room:
            try:
                self._store(queues.values())
            except OSError:
                self._has_room = False

    def _count(self, queues: Mapping[int, deque[Any]]) -> None:
        for key, chunks in queues.items():
            size = sum(chunk.nbytes for chunk in chunks if _can_be_stored(chunk))
            with self._lock:
                self._bytes += size - self._bytes_of.get(key, 0)
                self._bytes_of[key] = size

    def _store(self, queues: Iterable[deque[Any]]) -> None:
        """Small chunks go too, as each may be a view that keeps a large array alive."""
        with self._lock:
            disk = self._disk = self._disk or _Disk()
        places = [(chunks, n, chunk) for chunks in queues for n, chunk in enumerate(chunks) if _can_be_stored(chunk)]
        stored: dict[int, OnDisk] = {}  # the readers of a wire share its chunks
        for chunks, n, chunk in places:
            chunks[n] = stored[id(chunk)] = stored.get(id(chunk)) or disk.store(chunk)
