"""A quoted word reaches the program unchanged, in each of the shells that is installed here."""

import json
import shutil
import subprocess
import sys

import pytest
from helpers.systems import take_for

from sigloom.runtime.data.shell import command, quoted

ANYWHERE = ["emg=Bip2", "emg=EMG 1", "2 kHz", "a,b", "emg=*", "@list.txt", "{stem}_flow.csv:F", "it's", "a&b|c<d>^(e)"]
ANYWHERE += [r"C:\My data\a.yaml", r"data\a.edf", "x=5 %", "#1;2", "Rücken [µV]"]
ONLY_HERE = ["$HOME", 'say "a b"', "a`b", "my data\\", r"\\server\share", "wow!", ""]
ECHO = "import json, sys; print(json.dumps(sys.argv[1:]))"


@pytest.fixture
def echo(own_folder, tmp_path):
    (tmp_path / "echo.py").write_text(ECHO)
    return [sys.executable, "echo.py"]


def test_the_systems_own_shell(echo):
    words = ANYWHERE + ONLY_HERE
    assert json.loads(subprocess.check_output(command([*echo, *words]), shell=True)) == words


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pwsh"), reason="PowerShell is not installed")
def test_powershell(echo, tmp_path):
    (tmp_path / "echo.ps1").write_text(f"& {command([*echo, *ANYWHERE])}", "utf-8-sig")
    assert json.loads(subprocess.check_output(["pwsh", "-NoProfile", "-File", "echo.ps1"])) == ANYWHERE


def test_the_spelling_is_the_same_on_every_system_where_it_can_be(monkeypatch):
    take_for("linux", "runtime.data.shell", monkeypatch)
    on_linux = command(ANYWHERE)
    assert on_linux.startswith('emg=Bip2 "emg=EMG 1" "2 kHz" "a,b"')
    take_for("win32", "runtime.data.shell", monkeypatch)
    assert command(ANYWHERE) == on_linux
    assert [quoted('say "a"'), quoted("my data\\")] == ['"say ""a"""', '"my data\\\\"']
