"""Choosing a reader: by what the file holds, and only then by its ending."""

from __future__ import annotations

import re
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from sigloom.formats.changes import Snapshot, refusing_changes
from sigloom.formats.contents import Contents
from sigloom.formats.options import TABLE_OPTIONS, ReadOptions, ignored
from sigloom.formats.readers import brainvision_header, plugins
from sigloom.formats.readers.known import ENDINGS, FORMATS, HEAD_BYTES, PACKED_ENDINGS
from sigloom.formats.readers.plugins import Reader
from sigloom.formats.readers.unreadable import advice_for, advice_for_binary
from sigloom.runtime.data.errors import InputError, closest

__all__ = ["FORMATS", "Reader", "endings", "header_of", "module_for", "read"]

#: The readers that load the samples on opening. MAT 7.3's long arrays stay in the file, and check it themselves.
EAGER_READERS = ("readers.xdf", "readers.mat", "readers.npz", "readers.biopac", "readers.workbook")


def read(path: Path, options: ReadOptions) -> Contents:
    module = module_for(path)
    snapshots = [Snapshot.of(path.absolute())] if path.is_file() else []  # a WFDB record's name is not a file
    reader = import_module(f"sigloom.formats.{module}")
    taken, rate = getattr(reader, "OPTIONS", ()), options.exact_rate
    contents: Contents = reader.read(path, rate, options) if taken else reader.read(path, rate)
    unused = [name for name in TABLE_OPTIONS if name in options.given and name not in taken]
    contents.warnings += ignored(unused, contents.format)
    if module not in EAGER_READERS:
        snapshots += map(Snapshot.of, dict.fromkeys(contents.companions))
        groups = {channel.group for channel in contents.channels}
        watched = {group: refusing_changes(group, snapshots) for group in groups}
        contents.channels = [replace(channel, group=watched[channel.group]) for channel in contents.channels]
    return contents


def endings() -> set[str]:
    """The endings that mark a recording, with those of the installed plug-ins."""
    return {*ENDINGS, *(ending for plugin in plugins.installed() for ending in plugin.reader.endings if ending)}


def header_of(path: Path) -> Path | None:
    """The header, if `path` is one of the several files of a WFDB or BrainVision recording."""
    from sigloom.formats.readers import wfdb_header

    return wfdb_header.header_of(path) or brainvision_header.header_of(path)


def module_for(path: Path) -> str:
    from sigloom.formats.text.decoding import encoding_of

    if plugins.plugin_for(path):
        return "readers.plugins"
    # A file of bare samples has no signature, and may begin with anything.
    if header := header_of(path):
        return "readers.wfdb" if header.suffix.lower() == ".hea" else "readers.brainvision"
    head = _head(path)
    by_ending = next((format for format in FORMATS if path.suffix.lower() in format.endings), None)
    by_signature = next((format for format in FORMATS if re.match(format.signature, head, re.DOTALL)), None)
    if by_signature:
        return f"readers.{by_signature.module}"
    if advice := advice_for(path, head, may_be_packed=path.suffix.lower() in PACKED_ENDINGS):
        raise InputError(advice)
    # A binary format's header may be plain text too, but it has no lines.
    if encoding_of(head) and (not by_ending or b"\n" in head or b"\r" in head):
        return "text.reader"
    if by_ending:
        return f"readers.{by_ending.module}"
    known = ", ".join(format.name for format in FORMATS)
    unknown = f"It is in no format that sigloom knows. Export it as one of {known}, BDF, WFDB or text."
    raise InputError(advice_for_binary(path, head) or unknown)


def _head(path: Path) -> bytes:
    if path.is_dir():
        raise InputError("It is a folder. Name a recording in it.")
    if not path.exists():
        match = closest(path.name, (file.name for file in path.parent.iterdir())) if path.parent.is_dir() else None
        raise InputError("There is no such file." + (f" Did you mean {match!r}?" if match else ""))
    if not path.is_file():
        raise InputError("It is a pipe or a device, which can't be read twice. Save it to a file first.")
    with path.open("rb") as file:
        if head := file.read(HEAD_BYTES):
            return head
    raise InputError("It is empty.")
