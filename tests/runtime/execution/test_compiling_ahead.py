import shutil
import sys
from contextlib import suppress

import pytest

from sigloom.runtime.contract.kernels import when_compiling
from sigloom.runtime.contract.registry import registered_blocks
from sigloom.runtime.execution import compiling_ahead as module
from sigloom.runtime.execution.compiling_ahead import compiling_ahead


@pytest.fixture
def started(monkeypatch, tmp_path):
    """The processes that get started, with an empty cache."""
    monkeypatch.setenv("SIGLOOM_CACHE", str(tmp_path))
    monkeypatch.setenv("NUMBA_CACHE_DIR", "")
    monkeypatch.setenv("SIGLOOM_THREADS", "2")
    monkeypatch.setattr(module, "FEWEST_KINDS", 2)
    processes, start = [], module._started
    monkeypatch.setattr(module, "_started", lambda blocks: processes.append(start(blocks)) or processes[-1])
    return processes


def blocks():
    """The second is above half the stock inputs' rate, so the other process has to get past its error."""
    known = registered_blocks()
    return [known["moving_rms"](window="50 ms"), known["lowpass"](cutoff="400 Hz")]


@pytest.mark.slow
def test_another_process_fills_the_cache_and_imports_nothing_from_the_working_folder(started, tmp_path, monkeypatch):
    (tmp_path / "numba.py").write_text("raise SystemExit(1)")
    monkeypatch.chdir(tmp_path)
    with compiling_ahead(blocks()):
        when_compiling.get()()
        when_compiling.get()()
        assert [process.wait(120) for process in started] == [0]
    assert list(tmp_path.rglob("moving_averages*.nbc"))


def test_it_ends_with_the_run(started):
    with suppress(KeyboardInterrupt), compiling_ahead(blocks()):
        when_compiling.get()()
        raise KeyboardInterrupt
    assert started[0].returncode not in (None, 0)


def test_none_starts_if_nothing_is_compiled_meanwhile(started):
    with compiling_ahead(blocks()):
        pass
    when_compiling.get()()
    assert not started


@pytest.mark.parametrize("obstacle", ["one thread", "embedded", "no interpreter", "no cache"])
def test_none_starts_where_it_could_not_help(started, monkeypatch, tmp_path, obstacle):
    if obstacle == "one thread":
        monkeypatch.setenv("SIGLOOM_THREADS", "1")
    elif obstacle == "no cache":
        monkeypatch.setenv("SIGLOOM_CACHE", str(tmp_path / "nowhere"))
    else:
        monkeypatch.setattr(sys, "executable", shutil.which("sort") if obstacle == "embedded" else "/nowhere/python")
    with compiling_ahead(blocks()):
        when_compiling.get()()
    assert not started
