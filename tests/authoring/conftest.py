import sys

import pytest

from sigloom.cli import main
from sigloom.runtime import registry


@pytest.fixture(autouse=True)
def own_folder_and_blocks(tmp_path, monkeypatch):
    """What a test registers is forgotten after it."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(registry, "_blocks", dict(registry.registered_blocks()))


@pytest.fixture
def command(monkeypatch, capsys):
    def printed_by(*words, status=0):
        monkeypatch.setattr(sys, "argv", ["sigloom", *words])
        with pytest.raises(SystemExit, match=f"^{status}$"):
            main()
        return "".join(capsys.readouterr())

    return printed_by
