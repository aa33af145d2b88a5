"""How many worker processes this machine can carry."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

from sigloom.runtime.contract.threads import cores

#: The memory allowed for each job. It is a little over the peak of a process that compiles and runs
#: recipes/respiratory_emg on one channel, with its plots.
BYTES_PER_JOB = 600 * 10**6
OWN_GROUPS, GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def affordable_jobs(asked: int | None, tasks: int) -> int:
    """The jobs asked for, or one per core, cut to what cores and memory allow. Warns if the cut delays any task."""
    memory = free_memory()
    by_memory = max(1, memory // BYTES_PER_JOB)
    wanted, allowed = asked or cores(), min(cores(), by_memory)
    if allowed < min(wanted, tasks):
        limit = f"{memory / 1e9:.1f} GB of free memory" if by_memory < cores() else f"{cores()} core(s)"
        logging.getLogger("sigloom").warning("Running %d at once, not %d: this machine has %s.", allowed, wanted, limit)
    return min(wanted, allowed)


def free_memory() -> int:
    """The bytes of memory available, or the limit on this container or cluster job if that is lower."""
    import psutil

    return min([psutil.virtual_memory().available, *_group_limits()])


def _group_limits() -> Iterator[int]:
    """The memory limits of Linux's control groups, version 1 or 2, that this process is in."""
    lines: list[str] = []
    with suppress(OSError):
        lines = OWN_GROUPS.read_text("utf-8", "replace").splitlines()
    for line in lines:
        _, controller, name = line.split(":", 2)
        if controller in ("", "memory"):
            group = PurePosixPath(name.lstrip("/"))
            file = "memory.limit_in_bytes" if controller else "memory.max"  # version 2 names no controller
            for level in (group, *group.parents):
                with suppress(OSError, ValueError):  # a group without a limit holds the word "max"
                    yield int((GROUPS / controller / level / file).read_text("ascii"))
