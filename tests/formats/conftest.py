import numpy as np
import pytest

from sigloom.formats import read


@pytest.fixture
def noise():
    return np.random.default_rng(0).normal(0, 100, (6000, 2)).round(3)


@pytest.fixture
def text(tmp_path):
    """Opens a string as a recording."""

    def opened(content, rate=None, encoding="utf-8"):
        path = tmp_path / "export.txt"
        path.write_bytes(content.encode(encoding))
        return read(path, rate)

    return opened


@pytest.fixture
def opened(tmp_path):
    """Opens bytes as a recording."""

    def opened(content, name="recording.bin", rate=None):
        (tmp_path / name).write_bytes(content)
        return read(tmp_path / name, rate)

    return opened
