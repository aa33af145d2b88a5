"""Files that sigloom recognises but doesn't read, and what to do with each."""

from __future__ import annotations

import re
from pathlib import Path

_DELSYS = "It is Delsys' own format. Convert it to CSV or MAT with the Delsys File Utility."
_LABCHART = "It is LabChart's own format. In LabChart, export it as MATLAB or as LabChart Text."
_OT = "It is OT Bioelettronica's own format. In OT BioLab, export it as MAT or CSV."
#: Makers' formats that are closed or have no library, by their endings.
BY_ENDING = {
    ".hpf": _DELSYS,
    ".shpf": _DELSYS,
    ".adicht": _LABCHART,
    ".adidat": _LABCHART,
    ".smrx": "It is Spike2's 64-bit format. In Spike2, export it as a 32-bit data file (.smr) or as MATLAB data.",
    ".otb": _OT,
    ".otb+": _OT,
    ".otb4": _OT,
}
PACKED = {
    rb"PK\x03\x04": "It is an archive, or a document other than a workbook. Unpack it, or save its table as CSV.",
    rb"\x1f\x8b|BZh\d|\xfd7zXZ|7z\xbc\xaf|\x28\xb5\x2f\xfd": "It is compressed. Unpack it first.",
}
STAND_INS = {
    rb"version https://git-lfs": "It is a Git LFS pointer, not the recording. Fetch that with 'git lfs pull'.",
    rb"(?i)\s*<(?:!doctype html|html)": "It is a web page, not the recording. Download the file again.",
    rb"TDSh": "It is the index of a TDMS file, and holds no samples. Name the .tdms file.",
}
#: The container of Microsoft Office before 2007.
OLD_OFFICE = b"\xd0\xcf\x11\xe0"


def advice_for(path: Path, head: bytes, may_be_packed: bool) -> str | None:
    """What the file is and what to do with it, or None if it is none of these. `head` is its first bytes."""
    if b"\0" in head:
        if advice := BY_ENDING.get(path.suffix.lower()):
            return advice
        if path.name.startswith("~$"):
            return f"It is the note that Excel keeps while a workbook is open. Name the workbook, {path.name[2:]}."
    signatures = STAND_INS if may_be_packed else STAND_INS | PACKED
    return next((advice for signature, advice in signatures.items() if re.match(signature, head)), None)


def advice_for_binary(path: Path, head: bytes) -> str | None:
    """The same for a binary file that no reader takes."""
    if path.suffix.lower() == ".dat":
        return f"It is binary. If it is WFDB or BrainVision, put its header {path.stem}.hea or .vhdr beside it."
    if path.suffix.lower() == ".eeg":
        return f"It is binary. If it is a BrainVision recording, put its header {path.stem}.vhdr beside it."
    if re.fullmatch(r"\d{3}", path.name):
        return (
            "It is binary, and named like a Shimmer's log. Import the card in Consensys, and export it as CSV or MAT."
        )
    if head.startswith(OLD_OFFICE):
        return "It may be an Excel workbook of the old kind. If so, give it the ending .xls."
    return None
