"""What a killed process, a full disk or a second writer leaves."""

import errno
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import filelock
import pytest

from sigloom import OutputError, Signal, write
from sigloom.formats import WRITE_FORMATS
from sigloom.formats.staging import locked, staged

WRITING = """
import pathlib, sys
from sigloom.formats.staging import locked, staged
with locked(pathlib.Path()), staged(pathlib.Path()) as scratch:
    (scratch / "half.csv").write_text("1")
    print(flush=True)
    sys.stdin.read()
"""
OUT_OF_ROOM = """
import resource, sys, numpy, sigloom
signal = sigloom.Signal(numpy.random.default_rng(0).random(20_000), 100)
for room in (10, 3_000, 30_000):
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
    for name in sys.argv[1:]:
        try:
            sigloom.write(signal, "x", name)
        except sigloom.OutputError as error:
            print(error)
"""


def names(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.mark.slow
def test_a_live_writer_is_left_alone_and_a_killed_one_is_cleared_up(tmp_path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", WRITING], cwd=tmp_path, **pipes) as writer:
        writer.stdout.readline()
        write(Signal([1, 2], 10), tmp_path / "a.csv")
        assert len(list(tmp_path.glob(".sigloom-*/half.csv"))) == 1
        with pytest.raises(OutputError, match="Another sigloom is writing"), locked(tmp_path):
            pass
        writer.kill()
    with locked(tmp_path, wait=True):
        write(Signal([1, 2], 10), tmp_path / "a.csv")
    assert names(tmp_path) == ["a.csv"]


def test_a_scratch_folder_with_no_lock_goes_once_it_has_lain_idle(tmp_path):
    for name in (".sigloom-old_1234", ".sigloom-new_1234", ".sigloom-notes"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "half.csv").touch()
        os.utime(tmp_path / name, (0, 0))
        if "new" not in name:
            os.utime(tmp_path / name / "half.csv", (0, 0))
    for _ in range(2):
        write(Signal([1, 2], 10), tmp_path / "a.csv")
    assert names(tmp_path) == [".sigloom-new_1234", ".sigloom-notes", "a.csv"]


@pytest.mark.slow
def test_many_writers_share_a_folder(tmp_path):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda number: write(Signal([1, 2], 10), tmp_path / f"{number:03}.npz"), range(100)))
    assert names(tmp_path) == [f"{number:03}.npz" for number in range(100)]


def test_a_drive_with_no_locks_is_still_written_to(tmp_path, monkeypatch):
    def refuse(lock):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(filelock.FileLock, "acquire", refuse)
    with locked(tmp_path), staged(tmp_path) as scratch:
        write(Signal([1, 2], 10), tmp_path / "a.csv")
        (scratch / "b.csv").touch()
    assert names(tmp_path) == ["a.csv", "b.csv"]


def test_a_scratch_folder_that_could_not_be_deleted_goes_with_the_next_write(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "rmtree", lambda *_, **__: None)
        for _ in range(2):
            write(Signal([1, 2], 10), tmp_path / "a.csv")
    assert len(names(tmp_path)) > 1
    write(Signal([1, 2], 10), tmp_path / "a.csv")
    assert names(tmp_path) == ["a.csv"]


@pytest.mark.skipif(os.name != "posix", reason="sets a umask")
@pytest.mark.parametrize("format", WRITE_FORMATS)
def test_results_and_the_folder_that_they_are_made_in_get_the_usual_permissions(tmp_path, format):
    before = os.umask(0o027)
    try:
        with staged(tmp_path) as scratch:
            assert scratch.stat().st_mode & 0o777 == 0o750  # on Windows, files inherit from this folder
        write(Signal([1, 2], 10), tmp_path / "a", format)
    finally:
        os.umask(before)
    assert {path.stat().st_mode & 0o777 for path in tmp_path.iterdir()} == {0o640}


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="limits the size of files")
def test_running_out_of_room_is_said_plainly_in_every_format(tmp_path):
    words = [sys.executable, "-B", "-c", OUT_OF_ROOM, *WRITE_FORMATS]
    ran = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
    message = "Can't write the results to .: File too large. Free some space, or write to another drive."
    assert (ran.stdout.splitlines(), ran.stderr) == ([message] * 3 * len(WRITE_FORMATS), "")
    assert names(tmp_path) == []
