"""On a first run, compiling the later blocks' kernels in a second process while the run compiles the earlier ones'.

numba compiles one function at a time in a process. The two share nothing but the cache, so if the second one fails or
is late, the run compiles what is missing as it would have anyway.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

from sigloom.runtime.contract.block import Block
from sigloom.runtime.contract.kernels import cache_folder, when_compiling
from sigloom.runtime.contract.registry import is_shipped
from sigloom.runtime.contract.threads import has_a_core_to_spare

#: With fewer kinds of block, the run has compiled them all before another process has loaded its libraries.
FEWEST_KINDS = 6


@contextmanager
def compiling_ahead(blocks: Iterable[Block]) -> Iterator[None]:
    """Starts the second process if a kernel has to be compiled meanwhile, and ends it on leaving."""
    # Simulators are left out, since they would run for their whole duration.
    kinds = {type(block): block for block in blocks if is_shipped(block) and block.inputs}
    with ExitStack() as stack:

        @cache
        def start() -> None:
            would_help = len(kinds) >= FEWEST_KINDS and has_a_core_to_spare() and os.access(cache_folder(), os.W_OK)
            if would_help and _can_start_python():
                with suppress(OSError, pickle.PicklingError):
                    process = stack.enter_context(_started([*reversed(kinds.values())]))
                    stack.callback(process.kill)

        stack.callback(when_compiling.reset, when_compiling.set(start))
        yield


def _can_start_python() -> bool:
    """In a program that embeds Python, `sys.executable` is that program."""
    return Path(sys.executable or "").name.lower().startswith("python") and not hasattr(sys, "frozen")


def _started(blocks: list[Block]) -> subprocess.Popen[bytes]:
    with tempfile.TemporaryFile() as given:
        pickle.dump((os.getpid(), blocks), given)
        given.seek(0)
        variables = os.environ | {
            "PYTHONPATH": os.pathsep.join(map(str, filter(None, sys.path))),
            "SIGLOOM_THREADS": "1",
        }
        command = [sys.executable, "-P", "-m", __name__]  # -P keeps the working folder's files from being imported
        return subprocess.Popen(
            command, stdin=given, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env=variables
        )


if __name__ == "__main__":
    from sigloom.runtime.execution.harness import run_on_stock_inputs

    parent, blocks = pickle.load(sys.stdin.buffer)
    for each in blocks:
        if os.name == "posix" and os.getppid() != parent:  # the run was killed before it could end this process
            break
        with suppress(Exception):  # the stock inputs don't suit every block
            run_on_stock_inputs(each)
