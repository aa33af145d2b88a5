"""A stream leaves the garbage collector as it found it. It runs in a fresh process, where no other stream is open."""

import subprocess
import sys

import pytest

SCRIPT = """
import gc
import weakref
from pathlib import Path

import sigloom
from sigloom.experiments.live import collecting

def is_frozen():
    gc.collect()
    return gc.get_freeze_count() > 10_000

Path("g.yaml").write_text("{inputs: {x: signal}, outputs: {x: x}}")
graph = sigloom.load("g.yaml")
owner = [graph.stream(10)]
owner.append(owner)
collecting.IDLE_SECONDS = 1000
assert is_frozen()
collecting.IDLE_SECONDS = -1
assert not is_frozen()
owner[0].push([1.0])
assert gc.get_freeze_count() > 10_000
dropped = weakref.ref(owner[0])
del owner
assert not is_frozen() and dropped() is None

gc.freeze()
graph.stream(10).close()
assert is_frozen()
"""


@pytest.mark.slow
def test_a_stream_dropped_in_a_cycle_is_freed_and_the_programs_own_freeze_is_kept(tmp_path):
    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
