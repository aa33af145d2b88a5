"""Choosing a writer, and writing one value to one file."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Protocol

from sigloom.formats.contents import rows_per_block
from sigloom.formats.file_names import portable, renaming_notes
from sigloom.formats.staging import staged_file
from sigloom.formats.writers.arrays import MatWriter, NpzWriter
from sigloom.formats.writers.csv import CsvWriter, write_frame
from sigloom.formats.writers.edf import BdfWriter, EdfWriter
from sigloom.formats.writers.parquet import ParquetWriter
from sigloom.formats.writers.wfdb import WfdbWriter, signal_file_of
from sigloom.runtime.data.errors import OutputError, listing, suggestion
from sigloom.runtime.data.values import Value
from sigloom.runtime.data.wires import KINDS, Kind, WireType
from sigloom.runtime.execution.sinks import Sink

if TYPE_CHECKING:
    import pandas as pd


class Writer(Sink, Protocol):
    #: Warnings about what the format couldn't keep. The list is complete after `close`.
    warnings: list[str]


class _Format(NamedTuple):
    ending: str
    kinds: tuple[Kind, ...]
    open: Callable[[Path, WireType], Writer]


_SIGNAL_KINDS: tuple[Kind, ...] = ("signal", "mask")
_ARRAY_KINDS: tuple[Kind, ...] = (*_SIGNAL_KINDS, "frames", "constant")
_FORMATS = {
    "csv": _Format(".csv", KINDS, CsvWriter),
    "edf": _Format(".edf", _SIGNAL_KINDS, EdfWriter),
    "bdf": _Format(".bdf", _SIGNAL_KINDS, BdfWriter),
    "wfdb": _Format(".hea", _SIGNAL_KINDS, WfdbWriter),
    "npz": _Format(".npz", _ARRAY_KINDS, NpzWriter),
    "mat": _Format(".mat", _ARRAY_KINDS, MatWriter),
    "parquet": _Format(".parquet", KINDS, ParquetWriter),
}
WRITE_FORMATS = tuple(_FORMATS)


def open_writer(format: str, folder: Path, name: str, wire: WireType) -> Writer:
    """A sink that writes `folder/<name>.<ending>`, or CSV if the format has no place for this kind of wire.

    A name that Windows can't hold, such as `aux`, is changed on every system, and the sink's warnings say so.
    """
    chosen = _format_for(format, wire)
    file = f"{name}{chosen.ending}"
    writer = chosen.open(Path(folder) / portable(file), wire)
    writer.warnings += renaming_notes([file])
    return writer


def file_names(format: str, name: str, wire: WireType) -> list[str]:
    """The files that `open_writer` makes."""
    chosen = _format_for(format, wire)
    file = Path(portable(f"{name}{chosen.ending}"))
    return [file.name, signal_file_of(file).name] if chosen.open is WfdbWriter else [file.name]


def _format_for(format: str, wire: WireType) -> _Format:
    chosen = _by_name(format)
    return chosen if wire.kind in chosen.kinds else _FORMATS["csv"]


def write(value: Value | pd.DataFrame, path: str | os.PathLike[str], format: str | None = None) -> list[str]:
    """Write a signal or another result, whole or not at all. Returns warnings about what the format couldn't keep."""
    file = Path(path)
    chosen = _by_name(format) if format else _by_ending(file)
    if not isinstance(value, Value):
        _require_table(value, chosen)
        write_table(value, file)
        return []
    if value.type.kind not in chosen.kinds:
        raise OutputError(f"A {chosen.ending} file has no place for {value.type.kind}. Write .csv or .parquet.")
    if chosen.ending == ".hea":
        file = file.with_suffix(".hea") if file.suffix in (".hea", ".dat") else Path(f"{file}.hea")
    with staged_file(file, [*value.files, *value.origins]) as new:
        writer = chosen.open(new, value.type)
        frame = len(value.type.axis.values) if value.type.axis else 1
        for chunk in value.chunks(rows_per_block(len(value.type.channels) * frame)):
            writer.write(chunk)
        writer.close()
    return writer.warnings


def write_table(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a DataFrame as a plain CSV, in which a spreadsheet reads text as text and numbers as numbers."""
    with staged_file(Path(path)) as new:
        write_frame(frame, new)


def _require_table(value: object, chosen: _Format) -> None:
    import pandas as pd

    if not isinstance(value, pd.DataFrame):
        raise OutputError(f"Can't write a {type(value).__name__}. For an array, pass Signal(array, rate=...).")
    if chosen.ending != ".csv":
        raise OutputError("A DataFrame is written as .csv. If it holds a signal, pass from_pandas(frame).")


def _by_name(format: str) -> _Format:
    if format.lower() not in _FORMATS:
        raise OutputError(f"Can't write the format {format!r}. {suggestion(format, _FORMATS)}")
    return _FORMATS[format.lower()]


def _by_ending(path: Path) -> _Format:
    endings = {chosen.ending: chosen for chosen in _FORMATS.values()}
    ending = ".hea" if path.suffix == ".dat" else path.suffix.lower()
    if ending not in endings:
        raise OutputError(
            f"Can't tell a format from {path.name!r}. End it in {listing(endings, 'or')}, or give format=."
        )
    return endings[ending]
