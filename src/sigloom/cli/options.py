"""The arguments and options that several commands share."""

import glob
import os
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from sigloom.runtime.data.errors import InputError, listing


def _load_blocks(files: list[str] | None) -> list[str]:
    if files:
        from sigloom.runtime.contract.own_blocks import load_blocks

        load_blocks(*files)
    return files or []  # typer 0.16 fails on None from a list option's callback


def _only_match(file: Path | None) -> Path | None:
    """The file that a pattern stands for. cmd.exe and PowerShell leave patterns to the program."""
    if file is None or os.path.lexists(file) or not glob.has_magic(str(file)):
        return file
    from sigloom.experiments.batch.cohort import matches

    found = matches(str(file))
    if len(found) > 1:
        fix = "Name one. 'sigloom batch' and 'sigloom compare' take several."
        raise InputError(f"{file} matches {listing(map(Path.as_posix, found))}. {fix}")
    return found[0] if found else file


GraphName = Annotated[str, Argument(metavar="GRAPH", help="A shipped graph's name, or a YAML file.")]
Subject = Annotated[str, Argument(metavar="GRAPH|EXPERIMENT", help="A shipped name, or a YAML file.")]
File = Annotated[
    Path | None,
    Argument(metavar="FILE", callback=_only_match, help="A recording. Without one, the graph's simulation is used."),
]
RequiredFile = Annotated[Path, Argument(metavar="FILE", callback=_only_match, help="A recording.")]
Choices = Annotated[
    list[str] | None,
    Option(
        "--in",
        metavar="PORT=CHANNEL",
        help="Feed an input. Also PORT=A,B for several, PORT=* for all, and PORT=FILE:CHANNEL.",
    ),
]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="NAME=VALUE", help='Set a parameter: "mains=60 Hz", gate.threshold=2.')
]
Rate = Annotated[str | None, Option("--rate", metavar="RATE", help='The rate of a file that states none: "2 kHz".')]
Order = Annotated[str | None, Option("--order", metavar="A,B,C", help="Put the chain's stages in this order.")]
Drops = Annotated[list[str] | None, Option("--drop", metavar="NAME", help="Take a block out.")]
Out = Annotated[Path | None, Option("--out", "-o", metavar="DIR", help="Where to write. [default: a folder in ./out]")]
Format = Annotated[str, Option("--format", metavar="FORMAT", help="csv, edf, bdf, wfdb, npz, mat or parquet.")]
Methods = Annotated[bool, Option("--methods", help="Write methods.txt: a paragraph for a paper, of what was done.")]
#: The files are loaded as the option is parsed, so a command only declares `blocks: Blocks = None`.
Blocks = Annotated[
    list[str] | None,
    Option("--blocks", metavar="FILE.py", callback=_load_blocks, help="Load your own blocks from a Python file."),
]
SheetFile = Annotated[
    Path | None,
    Option(metavar="FILE", help="A CSV or workbook with a row for each recording: file, in.PORT, set.NAME, subject."),
]
