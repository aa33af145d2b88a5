"""The fonts that Graphviz may use on Linux, where a bare machine has none. Other systems always have their own."""

from __future__ import annotations

import html
import os
import platform
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from sigloom.runtime.errors import OutputError

FOLDERS = ("/usr/share/fonts", "/usr/local/share/fonts", "~/.local/share/fonts", "~/.fonts")
#: Besides ASCII, our own text has only these, and the shipped font has them.
ALWAYS_THERE = "Σ−…·µΩ→"


def _folders() -> list[Path]:
    """That of the fonts which matplotlib ships, and the machine's."""
    matplotlib = find_spec("matplotlib")
    assert matplotlib
    assert matplotlib.origin
    shipped = Path(matplotlib.origin).with_name("mpl-data") / "fonts" / "ttf"
    return [shipped, *(Path(os.path.expanduser(folder)) for folder in FOLDERS)]  # noqa: PTH111 - needs no home


def font_settings(scratch: Path) -> dict[str, str]:
    """Environment variables that offer Graphviz those fonts, beside any of the user's own configuration."""
    if platform.system() != "Linux":
        return {}
    entries = [f"<dir>{html.escape(str(folder))}</dir>" for folder in _folders()]
    if own := os.environ.get("FONTCONFIG_FILE"):
        entries.append(f'<include ignore_missing="yes">{html.escape(own)}</include>')
    settings = f'<fontconfig>{"".join(entries)}<cachedir prefix="xdg">fontconfig</cachedir></fontconfig>'
    (scratch / "fonts.conf").write_text(settings, encoding="utf-8")
    return {"FONTCONFIG_FILE": str(scratch / "fonts.conf")}


def check_glyphs(text: str) -> None:
    """Refuse text that would be painted as empty boxes."""
    unusual = (char for char in text if not char.isascii() and char not in ALWAYS_THERE)
    missing = [char for char in dict.fromkeys(unusual) if unicodedata.category(char)[0] not in "CZ"]
    if not missing or platform.system() != "Linux":
        return
    for covered in _coverage():
        if not (missing := [char for char in missing if ord(char) not in covered]):
            return
    raise OutputError(
        f"No font here has {''.join(missing[:8])!r} ({unicodedata.name(missing[0], 'unnamed')}). Install one that "
        "does, such as Noto (the packages fonts-noto-core and fonts-noto-cjk), or put one in ~/.fonts. "
        "Or draw to .svg, which leaves fonts to the viewer."
    )


def _coverage() -> Iterator[set[int]]:
    from matplotlib.ft2font import FT2Font

    for path in (path for folder in _folders() for path in folder.rglob("*.[otOT][tT][fcFC]")):
        # This one claims every character, and has only a box for each.
        if not path.name.startswith("LastResort"):
            with suppress(OSError, RuntimeError):
                yield set(FT2Font(str(path)).get_charmap())
