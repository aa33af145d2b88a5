"""No push compiles or imports anything. Each case runs in a fresh process, where nothing is loaded yet."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

SCRIPT = """
import gc
import sys
from pathlib import Path

import numpy as np
from numba.core import event

import sigloom
from sigloom.authoring import Block, kernel, register
from sigloom.runtime.execution.live import scheduler

@kernel
def late(signal):
    return signal + 1

@kernel
def in_gaps(signal):
    return signal * 2

@kernel
def rare(signal):
    return signal * 3

class Worker:
    seen = 0

    def process(self, signal):
        self.seen += len(signal)
        if self.seen > 3600 * 10:
            import scipy
            import colorsys
            scipy.ndimage.gaussian_filter1d(signal, 1)
        if signal[0, 0] == 12345:
            return rare(signal)
        if np.isnan(signal).any():
            return in_gaps(signal[:, 0])[:, None] + signal
        return late(signal) if self.seen > 600 * 10 else signal

    def finish(self):
        return None

@register("moody")
class Moody(Block):
    '''Takes its paths late.'''
    per_channel = False

    def lag(self, inputs):
        return 600 * 10

    def start(self, context):
        return Worker()

Path("g.yaml").write_text('''
inputs: {x: signal}
blocks:
  moody: {use: moody, in: x}
  smooth: {use: lowpass, in: x, cutoff: 2 Hz}
  high: {use: comparator, in: smooth, level: 1}
  spans: {use: spans, in: high}
outputs: {y: moody, spans: spans}
''')
stream, random = sigloom.load("g.yaml").stream(10, channels=4), np.random.default_rng(0)
modules = set(sys.modules)
with event.install_recorder("numba:compiler_lock") as compiling:
    for length in (1, 5, 40_000, 1, 5):
        stream.push(random.standard_normal((length, 4)))
        stream.push(np.full((length, 4), np.nan))
print(len(compiling.buffer), sorted(set(sys.modules) - modules))
scheduler.STALL_SECONDS = 0
print(any("'moody': it held up a push" in text for text in stream.push(np.full((2, 4), 12345)).warnings))
stream.set({"smooth.phase": "zero"})
with event.install_recorder("numba:compiler_lock") as compiling:
    stream.push(random.standard_normal((5000, 4)))
print(len(compiling.buffer))
another, while_open = sigloom.load("g.yaml").stream(10, channels=4), gc.get_freeze_count()
stream.close()
with_one_open = gc.get_freeze_count()
del another
print(min(while_open, with_one_open) > 10_000, gc.get_freeze_count())
"""


def test_late_kernels_and_imports_are_ready_with_a_cold_cache_and_a_rare_one_the_next_time(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    environment = os.environ | {"SIGLOOM_CACHE": str(tmp_path / "cache")}
    for compiles_the_rare_one in (True, False):
        done = subprocess.run(
            [sys.executable, "script.py"], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.stdout.splitlines() == ["0 []", str(compiles_the_rare_one), "0", "True 0"], done.stderr
