import os
import signal
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from sigloom.cli import main
from sigloom.runtime.contract import registry
from sigloom.runtime.contract.own_blocks import adopt_sources

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_configure(config):
    config.addinivalue_line("markers", 'slow: left out of the quick run, which is pytest -m "not slow"')
    # LSL reaches for the network, so only programs inside a namespace of their own may load it.
    sys.modules["pylsl"] = None
    # A shell's background job ignores Ctrl-C, and so would the programs that tests stop with it.
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session", autouse=True)
def compiled_code(pytestconfig):
    """Kept with pytest's own cache, and out of the user's."""
    os.environ["SIGLOOM_CACHE"] = str(pytestconfig.rootpath / ".pytest_cache" / "compiled")


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings, which lies beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real recordings are not in ../shared/data")
    return folder


@pytest.fixture
def sigloom_says(tmp_path, monkeypatch, capsys):
    """Runs the command line in a scratch folder, and gives all that it printed."""
    monkeypatch.chdir(tmp_path)

    def says(*words, status=0):
        monkeypatch.setattr(sys, "argv", ["sigloom", *map(str, words)])
        with pytest.raises(SystemExit) as stopped:
            main()
        printed = "".join(capsys.readouterr())
        assert stopped.value.code == status, printed
        return printed

    return says


@pytest.fixture
def own_blocks(monkeypatch):
    """What a test registers is forgotten after it."""
    monkeypatch.setattr(registry, "_blocks", dict(registry.registered_blocks()))


@pytest.fixture(autouse=True)
def unloading():
    """The files of blocks that a test loads are forgotten after it."""
    yield
    adopt_sources({})


@pytest.fixture
def own_folder(tmp_path, monkeypatch):
    """Runs a test in a scratch folder."""
    monkeypatch.chdir(tmp_path)
