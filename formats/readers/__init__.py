"""Choosing a reader: by what the file holds, and only then by its ending."""

from __future__ import annotations

import re
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from sigloom.formats.changes import Snapshot, refusing_changes
from sigloom.formats.contents import Contents
from sigloom.formats.options import TABLE_OPTIONS, ReadOptions, ignored
from sigloom.runtime.data.errors import InputError, closest


class Format(NamedTuple):
    name: str
    #: The reader's module, which is imported on first use and has `read(path, rate)`. One that lists table options as
    #: `OPTIONS` has `read(path, rate, options)`.
    module: str
    endings: tuple[str, ...]
    #: A pattern for the file's first bytes.
    signature: bytes


FORMATS = (
    Format("Poly5", "poly5", (".poly5", ".s00"), rb"POLY SAMPLE FILE"),
    Format("EDF", "edf", (".edf", ".bdf"), rb"\xffBIOSEMI|0 {7}[^\n\r]{160}(?:[ \d]\d\D){2}[ \d]{2}"),
    Format("XDF", "xdf", (".xdf", ".xdfz"), rb"XDF:"),
    Format("MAT", "mat", (".mat",), rb"MATLAB \d\.\d MAT-file"),
    Format("HDF5", "hdf5", (".h5", ".hdf5", ".nwb"), rb"\x89HDF\r\n"),
    Format("WAV", "wav", (".wav",), rb"(?:RIFF|RIFX|RF64).{4}WAVE"),
    Format("NPY", "npy", (".npy",), rb"\x93NUMPY"),
    Format("NPZ", "npz", (".npz",), rb"PK\x03\x04.{26}[^\x00]{1,200}\.npy"),
    Format("Parquet", "parquet", (".parquet",), rb"PAR1[\x00-\x1f]"),
    Format("Biopac ACQ", "biopac", (".acq",), rb"\x00\x00(?:[\x1e-\xc8]\x00\x00\x00|\x00\x00\x00[\x1e-\xc8])"),
)
#: The signatures of files that are not recordings, and the advice to give for each.
UNREADABLE = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "It is a spreadsheet or an archive. Save the sheet as CSV, or unpack the archive.",
    rb"\x1f\x8b|BZh\d|\xfd7zXZ|7z\xbc\xaf|\x28\xb5\x2f\xfd": "It is compressed. Unpack it first.",
    rb"version https://git-lfs": "It is a Git LFS pointer, not the recording. Fetch that with 'git lfs pull'.",
    rb"(?i)\s*<(?:!doctype html|html)": "It is a web page, not the recording. Download the file again.",
}


#: The readers that load every sample on opening, and never go back to the file.
EAGER_READERS = ("readers.xdf", "readers.mat", "readers.npz", "readers.biopac")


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


def module_for(path: Path) -> str:
    from sigloom.formats.readers.wfdb_header import header_of
    from sigloom.formats.text.decoding import encoding_of

    # A WFDB signal file has no signature, and may begin with anything.
    if header_of(path):
        return "readers.wfdb"
    head = _head(path)
    by_ending = next((format for format in FORMATS if path.suffix.lower() in format.endings), None)
    by_signature = next((format for format in FORMATS if re.match(format.signature, head, re.DOTALL)), None)
    if by_signature:
        return f"readers.{by_signature.module}"
    for signature, advice in UNREADABLE.items():
        if re.match(signature, head) and path.suffix.lower() not in (".npz", ".xdfz"):
            raise InputError(advice)
    # A binary format's header may be plain text too, but it has no lines.
    if encoding_of(head) and (not by_ending or b"\n" in head or b"\r" in head):
        return "text.reader"
    if by_ending:
        return f"readers.{by_ending.module}"
    if path.suffix.lower() == ".dat":
        raise InputError(f"It is binary. If it is a WFDB record, put its header {path.stem}.hea beside it.")
    known = ", ".join(format.name for format in FORMATS)
    raise InputError(f"It is in no format that sigloom knows. Export it as one of {known}, BDF, WFDB or text.")


def _head(path: Path) -> bytes:
    if path.is_dir():
        raise InputError("It is a folder. Name a recording in it.")
    if not path.exists():
        match = closest(path.name, (file.name for file in path.parent.iterdir())) if path.parent.is_dir() else None
        raise InputError("There is no such file." + (f" Did you mean {match!r}?" if match else ""))
    if not path.is_file():
        raise InputError("It is a pipe or a device, which can't be read twice. Save it to a file first.")
    with path.open("rb") as file:
        if head := file.read(4096):
            return head
    raise InputError("It is empty.")
