import multiprocessing
import os
import socket
import subprocess
import sys
import threading
import time
from functools import partial
from json import loads

import pytest

from sigloom import SigloomError
from sigloom.experiments import executors
from sigloom.experiments.executors import ExecutorError, WorkerDied, completed

SQUARES = {number: partial(pow, number, 2) for number in range(5)}


def assert_only_the_bad_tasks_fail(**how):
    results = dict(completed({"dies": partial(os._exit, 1), "raises": partial(loads, "{"), **SQUARES}, **how))
    assert isinstance(results.pop("dies"), WorkerDied)
    assert isinstance(results.pop("raises"), ValueError)
    assert results == {0: 0, 1: 1, 2: 4, 3: 9, 4: 16}


def test_a_task_that_kills_its_process_fails_alone():
    assert_only_the_bad_tasks_fail(jobs=2)


def test_a_task_that_kills_its_dask_worker_fails_alone(local_cluster):
    with local_cluster(2) as cluster:
        cluster.scheduler.allowed_failures = 0  # each death costs a restart
        assert_only_the_bad_tasks_fail(scheduler=cluster.scheduler_address)


def test_one_job_runs_here_and_more_run_elsewhere():
    assert dict(completed({"pid": lambda: os.getpid()}, jobs=1)) == {"pid": os.getpid()}
    assert dict(completed({"pid": os.getpid}))["pid"] != os.getpid()


def test_a_task_whose_process_died_once_is_run_again(tmp_path):
    mark = str(tmp_path / "tried")
    code = f"__import__('os').path.exists({mark!r}) or (open({mark!r}, 'w'), __import__('os')._exit(1))"
    assert dict(completed({"flaky": partial(eval, code, {})}, jobs=2)) == {"flaky": True}


def test_results_come_as_they_finish_and_closing_ends_the_workers():
    before = set(multiprocessing.active_children())
    results = completed({"slow": partial(time.sleep, 600), "quick": partial(pow, 3, 2)}, jobs=2)
    assert next(results) == ("quick", 9)
    results.close()
    assert set(multiprocessing.active_children()) <= before


def test_a_result_that_cannot_travel_fails_alone():
    results = dict(completed({"lock": threading.Lock, 3: SQUARES[3]}, jobs=2))
    assert "pickle" in str(results["lock"])
    assert results[3] == 9


def test_a_script_with_no_main_guard_is_told_so(tmp_path):
    script = tmp_path / "script.py"
    script.write_text("from sigloom.experiments.executors import completed\nlist(completed({1: int}, jobs=2))")
    ran = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=120)
    assert "Worker processes fail to start. In a script" in ran.stderr.splitlines()[-1]


def test_a_scheduler_that_goes_is_reported(local_cluster, monkeypatch):
    monkeypatch.setattr(executors, "CONNECT_SECONDS", 2)
    with local_cluster(1) as cluster:
        results = completed(SQUARES, scheduler=cluster.scheduler_address)
        next(results)
    with pytest.raises(ExecutorError, match="has gone"):
        list(results)


def test_a_scheduler_that_is_not_there(monkeypatch):
    monkeypatch.setattr(executors, "CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(ExecutorError, match=r"Can't reach .* `dask scheduler`"):
            list(completed(SQUARES, scheduler=address))
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(ExecutorError, match=r"pip install .sigloom\[dask\]"):
            list(completed(SQUARES, scheduler=address))


@pytest.mark.parametrize(("how", "said"), [({"jobs": 0}, "1 or more"), ({"scheduler": ""}, "has no port")])
def test_bad_options(how, said, monkeypatch):
    monkeypatch.setattr("distributed.Client", None)  # so that nothing can connect
    with pytest.raises(SigloomError, match=said):
        list(completed(SQUARES, **how))
