"""Noticing that a file has changed since it was opened, as its samples are read later than its header."""

from __future__ import annotations

import os
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from sigloom.formats.contents import ChannelGroup
from sigloom.runtime.data.chunks import Samples
from sigloom.runtime.data.errors import InputError

#: How many bytes at each end of a file are checksummed. A practical size that keeps the check cheap on large files.
END_BYTES = 1 << 16


@dataclass(frozen=True)
class Snapshot:
    path: Path
    status: os.stat_result
    ends_checksum: int

    @classmethod
    def of(cls, path: Path) -> Snapshot:
        return cls(path, path.stat(), _checksum_of_ends(path))

    def is_unchanged(self) -> bool:
        """Whether the file still has the same contents.

        A different file copied over it can keep the size and modification time, but not the inode and ctime.
        A mere change of owner alters ctime too, so in that case the checksum decides.
        """
        then, now = self.status, self.path.stat()
        if (now.st_size, now.st_mtime_ns) != (then.st_size, then.st_mtime_ns):
            return False
        is_untouched = (now.st_ino, now.st_ctime_ns) == (then.st_ino, then.st_ctime_ns)
        return is_untouched or _checksum_of_ends(self.path) == self.ends_checksum


def _checksum_of_ends(path: Path) -> int:
    with path.open("rb") as file:
        head = file.read(END_BYTES)
        file.seek(max(0, file.seek(0, os.SEEK_END) - END_BYTES))
        return zlib.crc32(head + file.read(END_BYTES))


def refusing_changes(group: ChannelGroup, snapshots: Sequence[Snapshot]) -> ChannelGroup:
    """The group, made to refuse all of its samples, or any range of them, once one of these files has changed."""
    fetch_rows = partial(fetch_unchanged, snapshots, group.fetch_rows) if group.fetch_rows else None
    return replace(group, fetch=partial(fetch_unchanged, snapshots, group.fetch), fetch_rows=fetch_rows)


def fetch_unchanged(
    snapshots: Sequence[Snapshot], fetch: Callable[..., Iterator[Samples]], *arguments: object
) -> Iterator[Samples]:
    """The blocks of `fetch(*arguments)`, with a check for changed files before and after each block is read."""
    blocks = None
    while True:
        _refuse_changed(snapshots)
        try:
            blocks = blocks or fetch(*arguments)
            block = next(blocks, None)
        finally:
            _refuse_changed(snapshots)  # if the read failed because the file changed, report the change
        if block is None:
            return
        yield block


def _refuse_changed(snapshots: Sequence[Snapshot]) -> None:
    for snapshot in snapshots:
        with suppress(FileNotFoundError):  # a reader that still needs the file will say that it is gone
            if not snapshot.is_unchanged():
                fix = "Open it again, once nothing is writing to it."
                raise InputError(f"{snapshot.path.name} has changed since it was opened. {fix}")
