"""Names that Windows, or a disk that ignores case, can't hold."""

import errno
from pathlib import Path, PureWindowsPath

import pytest
from helpers.systems import ignores_case, take_for

from sigloom import OutputError, Signal, write
from sigloom.formats.file_names import folded, portable, refuse_impossible
from sigloom.formats.ownership import refuse_namesakes
from sigloom.formats.staging import FOLDER_LOCK, locked

IMPOSSIBLE = {
    "aux": "aux_",
    "NUL.csv": "NUL_.csv",
    "Com1.tar.gz": "Com1_.tar.gz",
    "lpt².csv": "lpt²_.csv",
    "con .csv": "con_ .csv",
    "10:30 left?": "10_30 left_",
    'a<b>"c"|*\t': "a_b__c____",
    "visit 1.": "visit 1_",
    "visit ": "visit_",
}


@pytest.mark.parametrize(("name", "expected"), IMPOSSIBLE.items())
def test_an_impossible_name_is_mended(name, expected):
    assert portable(name) == expected == portable(expected)


@pytest.mark.parametrize("name", ["aux1.csv", "truth.aux.csv", "aux-2", "com10", "control", ".done.json", "Müller 筋"])
def test_a_possible_name_is_left(name):
    assert portable(name) == name


def test_names_that_macos_takes_for_one():
    assert folded("Jos\u00e9") == folded("JOSE\u0301") != folded("Jose")


@pytest.mark.parametrize(
    ("path", "said"),
    [
        ("aux.csv", "keeps the name 'aux' for a device. Choose another, such as 'aux_.csv'"),
        ("PRN/a.csv", "keeps the name 'PRN'"),
        ("10:30.csv", "allows no ':' in a name"),
        ("visit 1./a.csv", "allows no dot or space at the end"),
    ],
)
def test_windows_refuses_such_a_name_from_the_user(path, said, tmp_path, monkeypatch):
    take_for("win32", "formats.file_names", monkeypatch)
    with pytest.raises(OutputError, match=said):
        write(Signal([1, 2], 10), tmp_path / path)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("path", [r"C:\data\..\out", r"\\server\share\out", r"\\?\C:\out", "C:out", "."])
def test_a_drive_or_a_share_is_no_impossible_name(path, monkeypatch):
    take_for("win32", "formats.file_names", monkeypatch)
    assert refuse_impossible(PureWindowsPath(path)) is None


@pytest.mark.parametrize(("name", "is_long"), [("x" * 240, True), ("x", False)], ids=["long", "short"])
def test_a_path_that_is_too_long_for_windows_is_called_so(name, is_long, own_folder, monkeypatch):
    def not_found(path, *_, **__):
        raise FileNotFoundError(errno.ENOENT, "The system cannot find the path specified", str(path))

    take_for("win32", "formats.file_names", monkeypatch)
    monkeypatch.setattr(Path, "mkdir", not_found)
    with pytest.raises(OutputError) as raised:
        write(Signal([1, 2], 10), f"{name}/a.csv")
    assert (f"Its path has {len(str(Path(name).absolute()))} characters" in str(raised.value)) == is_long


def test_results_that_differ_in_case_are_refused_only_where_the_disk_ignores_it(tmp_path):
    with locked(tmp_path):
        if not ignores_case(tmp_path):
            refuse_namesakes(tmp_path, ["EMG.png", "emg.png"])
            (tmp_path / FOLDER_LOCK.upper()).touch()
        with pytest.raises(OutputError, match=r"one file in .*: 'EMG.png' and 'emg.png'"):
            refuse_namesakes(tmp_path, ["EMG.png", "a.csv", "emg.png"])
