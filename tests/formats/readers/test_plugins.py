"""The package in docs/readers.md, and faulty ones, found through their entry points."""

import pickle
import re
import struct
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sigloom import InputError, read
from sigloom.formats.readers import endings, plugins

MANUAL = dict(
    re.findall(r"```(\w+)\n(.*?)```", (Path(__file__).parents[3] / "docs/readers.md").read_text("utf-8"), re.S)
)
COUNTS = np.arange(2000).reshape(-1, 2)
ACME = b"ACME" + struct.pack("<fI", 250, 2) + COUNTS.astype("<i2").tobytes()


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lays the manual's package out as pip does, with some of its source replaced."""

    def install(old="", new=""):
        project = tomllib.loads(MANUAL["toml"])["project"]
        [(group, entries)] = project["entry-points"].items()
        [(name, target)] = entries.items()
        (info := tmp_path / "site/acme_reader-1.dist-info").mkdir(parents=True)
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {project['name']}\nVersion: 1\n")
        (info / "entry_points.txt").write_text(f"[{group}]\n{name} = {target}\n")
        assert old in MANUAL["python"]
        (info.parent / "acme_reader.py").write_text(MANUAL["python"].replace(old, new), "utf-8")
        monkeypatch.syspath_prepend(info.parent)
        plugins.installed.cache_clear()

    yield install
    plugins.installed.cache_clear()
    sys.modules.pop("acme_reader", None)


def test_the_manuals_reader(install, opened, sigloom_says):
    install()
    recording = opened(ACME, "a.ACME")
    signal = pickle.loads(pickle.dumps(recording["EMG 2"]))
    assert (recording.format, signal.rate, signal.unit) == ("Acme", 250, "uV")
    assert_array_equal(signal.data, COUNTS[:, 1] / 2)
    assert re.search(r"EMG 1 +250 Hz +uV +1,000", sigloom_says("info", recording.path))
    assert ".acme" in endings()
    with pytest.raises(InputError, match="It states 250 Hz"):
        read(recording.path, 100)
    with pytest.raises(InputError, match=r"Can't read .*a\.ACME\. It ends inside a sample"):
        opened(ACME[:-1], "a.ACME")
    with pytest.raises(InputError, match="has changed since it was opened"):
        _ = recording["EMG 1"].data


def test_it_comes_before_ours_only_where_its_signature_matches(install, opened):
    install('[".acme"]', '[".csv", ".hpf"]')
    assert opened(ACME, "a.hpf").format == opened(ACME, "a.csv").format == "Acme"
    assert opened(b"a\n1\n2\n", "b.csv", 100).format == "text"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("import struct", "import not_installed", "ModuleNotFoundError"),
        ("import struct", "raise SystemExit('no licence')", "SystemExit: no licence"),
        ("READER = ", "READER = read  # ", "acme_reader:READER is not a Reader"),
        ('[".acme"]', '".acme"', "endings are a list"),
        ('[".acme"], signature=b"ACME"', '[".csv"]', "needs a signature"),
    ],
)
def test_a_broken_package_gets_a_note(install, opened, caplog, old, new, cause):
    install(old, new)
    assert opened(b"a\n1\n2\n", "b.csv", 100).format == "text"
    [note] = caplog.messages
    assert "'acme-reader' could not be loaded" in note
    assert cause in note


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("return Contents", "Contents", "it returned NoneType"),
        ("0.5 * counts", "counts[9999]", "IndexError"),
        ("group = ", "group = ChannelGroup(250, ChannelGroup.of(counts, 1).runs, lambda _: [counts])  # ", "shape"),
    ],
)
def test_a_failure_names_the_package(install, opened, old, new, cause):
    install(old, new)
    with pytest.raises(InputError, match=f"'acme-reader' failed .*{cause}"):
        _ = opened(ACME, "a.acme")["EMG 1"].data
