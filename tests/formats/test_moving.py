"""A folder holds all the old results or all the new ones, whichever file another program has open."""

import errno
import os
from contextlib import ExitStack
from itertools import count
from pathlib import Path

import pytest
from helpers.systems import open_in_excel

from sigloom import OutputError, Signal, write
from sigloom.formats import moving
from sigloom.formats.ownership import delivery, owned_by, read_record

OLD = {"a.csv": "old a", "edited.csv": "old", "gone/left.svg": "old", "z.csv": "old z"}
NEW = {"a.csv": "new a", "edited.csv": "new", "figures/b.svg": "new", "z.csv": "new z"}


def deliver(folder, files, before_publishing=lambda: None):
    record = folder / "record.json"
    with delivery(record, owned_by(read_record(record))) as results:
        for name, text in files.items():
            (results.scratch / name).parent.mkdir(exist_ok=True)
            (results.scratch / name).write_text(text)
        results.prepare(remove_leftovers=True)
        before_publishing()
        results.publish({})


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.is_file() and path.read_text() for path in folder.rglob("*")}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Holds earlier results, one of which the user has edited."""
    monkeypatch.setattr(moving, "RETRY_SECONDS", (0,))
    deliver(tmp_path, OLD)
    (tmp_path / "edited.csv").write_text("mine")
    return tmp_path


@pytest.mark.parametrize("name", [*OLD, "record.json"])
@pytest.mark.parametrize("opened", ["beforehand", "at the last moment"])
def test_an_open_file_is_named_and_nothing_changes(folder, name, opened):
    before = contents(folder)
    with ExitStack() as stack:

        def open_it():
            stack.enter_context(open_in_excel(folder / name))

        if opened == "beforehand":
            open_it()
        with pytest.raises(OutputError, match=f"Can't replace '{Path(name).name}' in .* open in another program"):
            deliver(folder, NEW, open_it)
    assert contents(folder) == before
    deliver(folder, NEW)
    assert contents(folder).items() >= (NEW | {"edited.kept.csv": "mine"}).items()
    assert not (folder / "gone").exists()


@pytest.mark.parametrize("name", [*OLD, "record.json"])
def test_a_file_that_is_opened_during_the_moves_is_named_and_they_are_taken_back(folder, name, monkeypatch):
    monkeypatch.setattr(moving, "_is_held", lambda _: False)
    before = contents(folder)
    with open_in_excel(folder / name), pytest.raises(OutputError, match=f"Can't replace '{Path(name).name}'"):
        deliver(folder, NEW)
    # Windows keeps the scratch folder's link to the open file until the next write.
    assert {path: text for path, text in contents(folder).items() if not path.startswith(".sigloom-")} == before


def test_every_open_file_is_named_at_once(folder):
    with open_in_excel(folder / "a.csv", folder / "z.csv"), pytest.raises(OutputError, match=r"'a.csv' and 'z.csv'"):
        deliver(folder, NEW)


@pytest.mark.parametrize("has_hard_links", [True, False])
@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(errno.EIO, "Input/output error")], ids=repr)
def test_a_fault_after_any_move_takes_the_others_back(folder, has_hard_links, fault, monkeypatch):
    def no_link(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    def failing_after(last, moves):
        def replace(source, target):
            os.replace(source, target)  # noqa: PTH105
            if next(moves) == last:
                raise fault

        return replace

    if not has_hard_links:
        monkeypatch.setattr(os, "link", no_link)
    before = contents(folder)
    for last in range(8):  # one file is set aside, one is removed, four arrive, and the record is saved twice
        monkeypatch.setattr(Path, "replace", failing_after(last, count()))
        with pytest.raises((KeyboardInterrupt, OutputError)):
            deliver(folder, NEW)
        assert contents(folder) == before


def test_moves_that_cannot_be_taken_back_are_owned_up_to(folder, monkeypatch):
    moves, real = count(), Path.replace

    def replace(source, target):
        if next(moves) > 3:
            raise OSError(errno.EIO, "The drive has gone")
        real(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", replace)
        with pytest.raises(OutputError, match="Only some of the new results reached"):
            deliver(folder, NEW)
    assert read_record(folder / "record.json")["unfinished"]
    deliver(folder, NEW)
    assert contents(folder).items() >= (NEW | {"edited.kept.csv": "mine"}).items()


def test_a_virus_scanners_moment_is_waited_out(folder, monkeypatch):
    with ExitStack() as scanner:
        monkeypatch.setattr(moving.time, "sleep", lambda _: scanner.close())
        deliver(folder, NEW, lambda: scanner.enter_context(open_in_excel(folder / "z.csv")))
    assert contents(folder).items() >= NEW.items()


@pytest.mark.parametrize("name", ["a.hea", "a.dat"])
def test_a_wfdb_record_keeps_both_its_files(folder, name):
    write(Signal([1, 2], 10), folder / "a.hea")
    before = {path: path.read_bytes() for path in folder.glob("a.*")}
    with open_in_excel(folder / name), pytest.raises(OutputError, match=f"Can't replace '{name}'"):
        write(Signal([3, 4, 5], 20), folder / "a.hea")
    assert {path: path.read_bytes() for path in folder.glob("a.*")} == before


def test_a_writers_parts_that_are_still_there_are_no_results(tmp_path):
    deliver(tmp_path, {"a.parquet": "whole", ".parts-x/0.parquet": "part"})
    assert sorted(contents(tmp_path)) == ["a.parquet", "record.json"]
