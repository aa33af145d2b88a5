"""Files that grow while a live run lasts, and that open whenever it is cut off."""

from __future__ import annotations

import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from sigloom.formats.moving import replace_patiently
from sigloom.formats.writers.csv import CsvWriter

#: The seconds between two writes to the disk: well under the one second that a power cut may cost.
SAVE_EVERY = 0.25
#: The seconds for which rows may wait in memory before the disk is given up. A practical limit.
LONGEST_DELAY = 120.0


class GrowingFiles:
    """Appends whole rows to CSV files, in a thread of its own so that a slow disk delays no result.

    If the disk fails or falls too far behind, `failure` says why, and nothing more is taken.
    """

    def __init__(self, writers: Iterable[CsvWriter]) -> None:
        self._writers = {writer.path.name: writer for writer in writers}
        self._chunks: SimpleQueue[tuple[str, Any]] = SimpleQueue()
        self._jobs: SimpleQueue[Callable[[], None]] = SimpleQueue()
        #: When each chunk or job that is still to be finished came, by `_now`.
        self._waiting: deque[float] = deque()
        self._seconds, self._looked = 0.0, time.monotonic()
        self.failure: Exception | None = None
        self._save(self._writers)  # the headings, so that an output with no rows yet has a file too
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="recording", daemon=True)
        self._thread.start()

    def append(self, file: str, chunk: Any) -> None:
        self._put(self._chunks, (file, chunk))

    def do_soon(self, job: Callable[[], None]) -> None:
        """Has the thread do some other writing."""
        self._put(self._jobs, job)

    def _put(self, queue: SimpleQueue[Any], item: Any) -> None:
        if not self._has_failed():
            self._waiting.append(self._now())
            queue.put(item)

    @property
    def delay(self) -> float:
        """The seconds for which the oldest of what isn't yet on the disk has waited."""
        now = self._now()
        with suppress(IndexError):  # the thread may empty it at any moment
            return now - self._waiting[0]
        return 0.0

    def _now(self) -> float:
        """A clock that skips any long pause of the caller, since a suspended process says nothing of the disk."""
        before, self._looked = self._looked, time.monotonic()
        self._seconds += min(self._looked - before, SAVE_EVERY)
        return self._seconds

    def _has_failed(self) -> bool:
        if not self.failure and self.delay > LONGEST_DELAY:
            self.failure = TimeoutError(f"the disk fell over {LONGEST_DELAY:g} s behind")
        return self.failure is not None

    def close(self) -> None:
        self._closing.set()
        while self._thread.is_alive() and not self._has_failed():
            self._thread.join(SAVE_EVERY)

    def _run(self) -> None:
        is_last = False
        try:
            while not is_last:
                is_last = self._closing.wait(SAVE_EVERY)
                chunks = [self._chunks.get() for _ in range(self._chunks.qsize())]
                for file, chunk in chunks:
                    self._writers[file].write(chunk)
                self._save({file for file, _ in chunks})
                jobs = [self._jobs.get() for _ in range(self._jobs.qsize())]
                for job in jobs:
                    job()
                for _ in range(len(chunks) + len(jobs)):
                    self._waiting.popleft()
        except Exception as error:
            self.failure = error

    def _save(self, files: Iterable[str]) -> None:
        writers = [self._writers[file] for file in files]
        # All are written before any is forced to the disk, so that a kill meanwhile costs none of them.
        for writer in writers:
            writer.flush()
        for writer in writers:
            force_to_disk(writer.path)


def force_to_disk(file: Path) -> None:
    with file.open("ab") as opened:
        os.fsync(opened.fileno())


def replace_durably(file: Path, content: bytes) -> None:
    """Writes a small file whole or not at all, even if the power fails. The folder's list of files is saved too."""
    new = file.with_name(f".{file.name}")
    new.write_bytes(content)
    force_to_disk(new)
    replace_patiently(new, file)
    with suppress(OSError):  # Windows can't open a folder, and has no need to
        folder = os.open(file.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
