"""BrainVision's header and marker files, which are sections of `key=value` lines, and the files that they name."""

from __future__ import annotations

import re
from pathlib import Path, PureWindowsPath

from sigloom.formats.contents import decoded

Sections = dict[str, dict[str, str]]
#: The endings of the files that go with a header.
COMPANIONS = (".eeg", ".vmrk", ".dat", ".seg", ".avg")


def header_of(path: Path) -> Path | None:
    """The header beside `path`, if that is a BrainVision recording's data file or marker file."""
    if path.suffix.lower() not in COMPANIONS or not path.is_file():
        return None
    return next((header for ending in (".vhdr", ".VHDR") if (header := path.with_suffix(ending)).is_file()), None)


def sections_of(path: Path) -> Sections:
    """The values by section and key, both in lower case. The comment's free text, which comes last, is left out."""
    sections: Sections = {}
    section: dict[str, str] = {}
    for line in map(str.strip, re.split(r"[\r\n]+", decoded(path.read_bytes()))):
        if line.lower() == "[comment]":
            break
        if title := re.fullmatch(r"\[(.*)\]", line):
            section = sections.setdefault(title[1].lower(), {})
        elif "=" in line and not line.startswith(";"):
            key, _, value = line.partition("=")
            section[key.strip().lower()] = value.strip()
    return sections


def fields_of(value: str, count: int) -> list[str]:
    r"""The first fields of a channel or a marker, blank where omitted. A comma inside one is written `\1`."""
    return [field.strip().replace(r"\1", ",") for field in value.split(",") + [""] * count][:count]


def named_file(header: Path, name: str, warnings: list[str]) -> Path:
    """The file that a header names. It is looked for only beside the header, and under the header's name too."""
    named = header.with_name(PureWindowsPath(name.replace("$b", header.stem)).name)
    namesake = header.with_suffix(named.suffix)
    if not namesake.is_file() or (named.is_file() and named.samefile(namesake)):
        return named
    if named.is_file():
        warnings.append(f"The header names {named.name}, so that was read and not {namesake.name}.")
        return named
    warnings.append(f"The header names {named.name}, which is missing, so {namesake.name} was read in its place.")
    return namesake
