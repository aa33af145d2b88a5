"""Most clones on Windows have plain files for the links in src/sigloom, so a build can't rely on those."""

import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def test_each_linked_folder_is_packaged_from_its_real_place():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
    links = [path for path in (ROOT / "src/sigloom").iterdir() if path.name.isalpha() and (ROOT / path.name).is_dir()]
    wanted = {"sigloom": "src/sigloom"} | {f"sigloom.{link.name}": link.name for link in links}
    assert settings["package-dir"] == wanted
    assert sorted(settings["packages"]) == sorted(wanted)
