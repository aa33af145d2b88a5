"""Waiting on workers and stopping them, within what Windows allows."""

import multiprocessing
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from multiprocessing.connection import wait

import pytest
from helpers.systems import take_for

from sigloom.experiments.parallel import processes
from sigloom.experiments.parallel.environment import Environment

#: A task that works in the folder `out` until it is stopped.
ENDLESS = """
import pathlib, time
from sigloom.formats.staging import staged
with staged(pathlib.Path("out")) as scratch:
    (scratch / "half.csv").touch()
    for _ in range(1200):
        time.sleep(0.05)
"""
PARENT = f"""
from functools import partial
from sigloom.experiments.parallel.executors import completed
list(completed({{1: partial(exec, {ENDLESS!r})}}, jobs=2))
"""


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize("speaker", [0, 62, 63, 69])
def test_more_workers_than_windows_can_wait_on(speaker, monkeypatch):
    def limited(pipes, timeout):
        if len(pipes) > 63:
            raise ValueError("need at most 63 handles")
        return wait(pipes, timeout)

    monkeypatch.setattr(processes, "wait", limited)
    ours, theirs = zip(*(multiprocessing.Pipe() for _ in range(70)), strict=True)
    theirs[speaker].send(None)
    assert processes._first_ready(ours) is ours[speaker]


@pytest.mark.slow
def test_a_worker_that_inherits_nothing_still_leaves_ctrl_c_to_its_parent():
    tasks = {1: partial(signal.raise_signal, signal.SIGINT)}
    with ThreadPoolExecutor() as thread:  # which can't have the signal ignored while it starts a worker
        assert thread.submit(dict, processes.in_processes(tasks, 1, Environment({}, {}))).result() == {1: None}


@pytest.mark.slow
def test_a_worker_clears_up_without_being_sent_a_signal(own_folder, tmp_path, monkeypatch):
    monkeypatch.setattr(processes, "STOP_SECONDS", 30)
    worker = processes._Worker()
    worker.pipe.recv()
    worker.pipe.send(partial(exec, ENDLESS))
    until(lambda: any(tmp_path.glob("out/*/half.csv")))
    take_for("win32", "experiments.parallel.processes", monkeypatch)
    processes._stop(worker)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_the_workers_of_a_killed_batch_stop_too(tmp_path):
    with subprocess.Popen([sys.executable, "-c", PARENT], cwd=tmp_path, stderr=subprocess.PIPE) as parent:
        until(lambda: any(tmp_path.glob("out/*/half.csv")))
        parent.kill()
        assert parent.communicate(timeout=30)[1] == b""  # the pipe closes once the worker has gone too
    assert list(tmp_path.iterdir()) == []
