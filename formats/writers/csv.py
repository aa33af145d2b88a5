"""CSV that opens plainly in a script, and rightly and safely in a spreadsheet.

Excel takes a file for UTF-8 only if it starts with a byte order mark, but Python's csv module, numpy and older R take
that mark for part of the first heading. Plain ASCII suits them all. So units are spelled in ASCII, and only a file that
still holds other letters, in a name or a label, gets the mark.
"""

from __future__ import annotations

import codecs
import re
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from sigloom.formats.failures import polars_writing
from sigloom.formats.moving import replace_patiently
from sigloom.formats.names import as_text
from sigloom.formats.writers.tables import TableWriter
from sigloom.runtime.data.unit_spellings import standard

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl

_UNIT_IN_HEADING = re.compile(r"(?<=\[)[^\[\]]+(?=\]$)")
#: The heading of a column whose cells are units, as in a comparison's metrics.
UNIT_COLUMN = "unit"


class CsvWriter(TableWriter):
    """One header row, then numbers with every digit they need. A missing sample is an empty cell."""

    def append(self, frame: pl.DataFrame, first: bool) -> None:
        import polars as pl

        texts = [column for column in frame if column.dtype == pl.String]
        frame = frame.with_columns(pl.Series(text.name, list(map(as_text, text)), pl.String) for text in texts)
        if self.wire.kind == "mask":
            frame = frame.cast({pl.Boolean: pl.UInt8})
        if first:
            header = ",".join(_quoted(as_text(name)) for name in with_ascii_units(frame.columns))
            self.path.write_text(f"{header}\n", "utf-8" if header.isascii() else "utf-8-sig", newline="\n")
        if not holds_only_ascii(frame):
            _mark_as_utf8(self.path)
        with polars_writing(), self.path.open("ab") as file:
            frame.write_csv(file, include_header=False)


def holds_only_ascii(frame: pl.DataFrame) -> bool:
    import polars as pl

    return not any(column.str.contains(r"[^\x00-\x7f]").any() for column in frame if column.dtype == pl.String)


def with_ascii_units(headings: Iterable[str]) -> list[str]:
    """`EMG [µV]` becomes `EMG [uV]`, unless another column has that heading."""
    result = list(headings)
    for index, heading in enumerate(result):
        spelled = _UNIT_IN_HEADING.sub(lambda unit: _ascii_unit(unit[0]), heading)
        if spelled != heading and spelled not in result:
            result[index] = spelled
    return result


def _ascii_unit(unit: str) -> str:
    return unit if unit.isascii() or not standard(unit).isascii() else standard(unit)


def _mark_as_utf8(path: Path) -> None:
    """Puts the byte order mark in front of the file, if it has none."""
    marked = path.with_name(f".{path.name}")
    with path.open("rb") as old:
        if old.read(len(codecs.BOM_UTF8)) == codecs.BOM_UTF8:
            return
        old.seek(0)
        with marked.open("wb") as new:
            new.write(codecs.BOM_UTF8)
            shutil.copyfileobj(old, new)
    replace_patiently(marked, path)


def _quoted(cell: str) -> str:
    """Quotes a cell that holds a quote, a comma or a semicolon. Many spreadsheets split on semicolons too."""
    return '"{}"'.format(cell.replace('"', '""')) if set(cell) & set('",;') else cell


def write_frame(frame: pd.DataFrame, path: Path) -> None:
    import pandas as pd

    if any(frame.index.names) or frame.index.dtype.kind in "fmM":  # keep an index that is more than row numbers
        frame = frame.reset_index(allow_duplicates=True)
    headings = [name for name in dict.fromkeys(frame.columns) if isinstance(name, str)]
    spelled = dict(zip(headings, with_ascii_units(headings), strict=True))
    safe = frame.rename(columns=spelled).rename(columns=as_plain_cell)
    for index, kind in enumerate(frame.dtypes):
        if not pd.api.types.is_numeric_dtype(kind):
            cells = frame.iloc[:, index].astype(object)
            if frame.columns[index] == UNIT_COLUMN:
                cells = cells.map(lambda cell: _ascii_unit(cell) if isinstance(cell, str) else cell)
            safe.isetitem(index, cells.map(as_plain_cell).to_numpy())
    safe.to_csv(path, index=False, lineterminator="\n")
    with path.open("rb") as file:
        is_ascii = all(line.isascii() for line in file)
    if not is_ascii:
        _mark_as_utf8(path)


def as_plain_cell(cell: object) -> object:
    """Escapes text that a spreadsheet would run as a formula. Text that is only a number, such as `-3`, is left."""
    if not isinstance(cell, str):
        return cell
    try:
        float(cell)
    except ValueError:
        return as_text(cell)
    return cell if cell[-1] in "0123456789." else as_text(cell)
