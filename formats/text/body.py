"""The rows of a text table as numbers, block by block. Every cell is read, or named in an error."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from sigloom.formats.text.cells import COMMENT_MARKS, MISSING, WHITESPACE, Kind, kind_of, not_a_number
from sigloom.formats.text.columns import Unwrapper, stripped, values_of
from sigloom.formats.text.decoding import text_blocks
from sigloom.formats.text.grid import Grid
from sigloom.formats.text.margins import LEFT_OUT
from sigloom.formats.text.short_rows import ShortRows, ends_in_a_cut_row
from sigloom.runtime.data.chunks import Array, Flags, Samples
from sigloom.runtime.data.errors import InputError

#: How many cells are read past the last column, to find remarks and rows that are too long. A practical limit.
SPARE_COLUMNS = 3
#: More lines of text than this after the data are an error, not a footer. A practical limit.
LONGEST_FOOTER = 100


@dataclass
class Extras:
    """What a pass over the table found besides numbers.

    A remark is paired with the number of its data row, and a header line with that of the next data row.
    """

    remarks: list[tuple[int, str]] = field(default_factory=list)
    header_lines: list[tuple[int, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass
class Body:
    grid: Grid
    #: The columns that must hold values.
    numeric: list[int]
    #: The columns of text, such as markers, in which each change of value becomes an annotation.
    labelled: list[int]
    #: Whether a row of empty cells is a missing sample. In a table with a time column, such a row is skipped.
    keeps_empty_rows: bool
    #: Whether lines such as `Interval=` may come between rows.
    header_repeats: bool = False
    #: Whether the whole header may come again between rows that have times.
    has_segments: bool = False
    next_table: re.Pattern[str] | None = None
    #: The table's only time column, if it has just one.
    time: int | None = None
    #: What the last complete pass over the rows found.
    extras: Extras = field(default_factory=Extras)

    def fetch(self, columns: Sequence[int]) -> Iterator[Samples]:
        scan = _Scan(self)
        positions = [self.numeric.index(column) for column in columns]
        for text in text_blocks(self.grid.path, len(self.grid.preamble)):
            title = self.next_table.search(text) if self.next_table else None
            if rows := text[: title.start()] if title else text:
                yield scan.rows(rows)[:, positions]
            if title:
                scan.extras.warnings.append(
                    f"The tables from line {scan.line} on were left out. To read one, give its --first-row."
                )
                break
        self.extras = scan.finish()


def _words(cells: list[str]) -> tuple[str, ...]:
    """The cells that are neither numbers, times nor dates."""
    return tuple(cell for cell in cells if re.search(r"[^\d\s.,:/Ee+-]", cell))


class _Scan:
    """One pass over the rows."""

    def __init__(self, body: Body) -> None:
        self.body, self.grid = body, body.grid
        self.extras = Extras()
        self.line = len(self.grid.preamble) + 1
        self.row = 0
        #: Lines with no number since the last row. They are a footer, unless another row follows.
        self.text_lines: list[tuple[int, str]] = []
        self.empty_rows = 0
        self.header_words = {_words(self.grid.cells(line)) for line in self.grid.preamble}
        self.short_rows = ShortRows(self.grid, body.numeric[-1] + 1)
        self.labels = dict.fromkeys(body.labelled, "")
        self.unwrappers = {
            column: Unwrapper(has_hours=any(cell.count(":") > 1 for cell in self.grid.column(column)))
            for column in body.numeric
            if self.grid.kinds[column] in (Kind.CLOCK, Kind.LOCAL_DATE)
        }

    def rows(self, text: str) -> Samples:
        text = self._whole_lines(self._with_remarks_joined(text))
        cells = self._cells(text)
        values = np.empty((cells.height, len(self.body.numeric)), order="F")
        invalid = np.zeros_like(values, bool)
        for index, column in enumerate(self.body.numeric):
            kind, decimal_mark = self.grid.kinds[column], self.grid.decimal_marks[column]
            values[:, index], invalid[:, index] = values_of(cells.to_series(column), kind, decimal_mark)
            if column in self.unwrappers:
                self.unwrappers[column].unwrap(values[:, index])
        suspect = np.asarray(invalid.any(axis=1) | np.isnan(values).all(axis=1))
        if suspect.any() or self.text_lines:
            keep, empty = self._classify_lines(text, suspect, invalid)
        else:
            keep, empty = ~suspect, suspect
        events = keep & self._are_events(cells, values)
        held, keep = self._defer_empty_rows(keep & ~events, empty)
        rows = self.row + held + np.cumsum(keep) - keep
        if not self.grid.between_notes:
            self._collect_remarks(cells, keep | events, rows)
        self._collect_labels(cells, keep | events, rows)
        if short := self.short_rows.first_in(text, self.line, keep & ~empty, np.isnan(values[:, -1])):
            self.extras.warnings.append(short)
        self.line, self.row = self.line + cells.height, self.row + held + int(keep.sum())
        kept = values if keep.all() else values[keep]
        return np.vstack([np.full((held, values.shape[1]), np.nan), kept]) if held else kept

    def finish(self) -> Extras:
        if self.text_lines:
            self.extras.warnings.append(f"The text from line {self.text_lines[0][0]} on is not data, and was left out.")
        return self.extras

    def _warn_once(self, warning: str) -> None:
        if warning not in self.extras.warnings:
            self.extras.warnings.append(warning)

    def _with_remarks_joined(self, text: str) -> str:
        """Joins a quoted remark that runs over several lines, and adds blank lines to keep the line numbers."""
        if '"' not in text or not self.body.labelled:
            return text
        separator = re.escape(self.grid.separator)
        multiline = rf'(?<={separator})"[^"\n{separator}][^"\n]*(?:\n[^"\n]*){{1,9}}"(?:{separator}.*)?$'
        return re.sub(multiline, lambda row: row[0].replace("\n", " ") + "\n" * row[0].count("\n"), text, flags=re.M)

    def _whole_lines(self, text: str) -> str:
        """Drops a last row that was cut off, since its last number may have lost digits."""
        if text.endswith("\n"):
            return text
        if ends_in_a_cut_row(text, self.grid, self.body.numeric):
            self.extras.warnings.append(
                "The last line is not a whole row, and was left out. The file may be cut short."
            )
            return text[: text.rfind("\n") + 1]
        return text + "\n"

    def _cells(self, text: str) -> pl.DataFrame:
        """A row of cells for each line."""
        separator, lines = self.grid.separator, text.count("\n")
        if separator == WHITESPACE:
            tabbed = pl.Series([text]).str.replace_all(r"(?m)^[ \t]+", "").str.replace_all(r"[ \t]+", "\t")
            separator, text = "\t", tabbed[0]
        names = [str(column) for column in range(self.grid.width + SPARE_COLUMNS)]
        source = f"{separator.join(names)}\n{text}".encode()
        strings = dict.fromkeys(names, pl.String())
        plain = {str(column): pl.Float64() for column in self.body.numeric if self.grid.is_plain(column)}
        # Parsing straight to floats is fastest, but fails on any unusual cell. Then try strings, then ignore quotes.
        for schema, quote in ((strings | plain, '"'), (strings, '"'), (strings, None)):
            try:
                cells = pl.read_csv(
                    source, separator=separator, quote_char=quote, schema=schema, truncate_ragged_lines=True
                )
            except pl.exceptions.PolarsError:
                continue
            if cells.height == lines:  # a stray quote can merge several lines into one row
                return cells
        raise InputError(f"The rows from line {self.line} on can't be split into cells. Export the file again.")

    def _classify_lines(self, text: str, suspect: Flags, invalid: Flags) -> tuple[Flags, Flags]:
        """Flags the lines that count as rows of data, and those that are empty. Only `suspect` lines are examined."""
        lines, keep, empty = text.split("\n"), ~suspect, np.zeros_like(suspect)
        rows = self.row + np.cumsum(keep)
        for index in np.flatnonzero(suspect).tolist():
            line = lines[index].strip(" ")
            cells = self.grid.without_notes(self.grid.cells(line))
            if all(cell.lower() in MISSING for cell in cells) or not (invalid[index].any() or self._is_text(cells)):
                is_row = bool(line) or (self.grid.width == 1 and not self.grid.double_spaced)
                keep[index] = is_row and self.body.keeps_empty_rows
                empty[index] = not any(cells) and line != '""'
            elif self.body.header_repeats and cells[0].endswith("="):
                self.extras.header_lines.append((int(rows[index]), line))
            elif line.startswith(COMMENT_MARKS) and not cells[0].endswith(("!", "?")):  # `#DIV/0!` is no comment
                continue
            elif self.body.has_segments and self._repeats_header(cells):
                self._warn_once("It has several segments, which were joined by their times.")
            elif self._is_text(cells) and len(self.text_lines) < LONGEST_FOOTER:
                self.text_lines.append((self.line + index, cells[0]))
            else:
                column = self.body.numeric[int(invalid[index].argmax())]
                if self.text_lines:
                    raise not_a_number(*self.text_lines[0])
                raise not_a_number(self.line + index, cells[min(column, len(cells) - 1)])
        data = np.flatnonzero(keep & ~empty)
        if self.text_lines and data.size and self.text_lines[0][0] < self.line + data[-1]:
            raise not_a_number(*self.text_lines[0])
        return keep, empty

    def _is_text(self, cells: list[str]) -> bool:
        """Whether a line starts with words where a row has a number."""
        if len(cells) <= self.body.numeric[0]:
            return any(cells)
        return kind_of(cells[self.body.numeric[0]]) is Kind.TEXT

    def _repeats_header(self, cells: list[str]) -> bool:
        """Whether a line has the same words as one of the header."""
        return self._is_text(cells) and _words(cells) in self.header_words

    def _are_events(self, cells: pl.DataFrame, values: Samples) -> Flags:
        """Flags the rows with a time and text but no sample. A logger puts them between the samples, at any time."""
        numeric = self.body.numeric
        if self.body.time is None or len(numeric) < 2:
            return np.zeros(len(values), bool)
        flags = np.isnan(values).sum(axis=1) == len(numeric) - 1
        flags &= ~np.isnan(values[:, numeric.index(self.body.time)])
        if flags.any():
            others = cells.drop(map(str, numeric)).filter(pl.Series(flags))
            flags[flags] = np.any([(stripped(column) != "").to_numpy() for column in others], axis=0)
        return np.asarray(flags)

    def _defer_empty_rows(self, keep: Flags, empty: Flags) -> tuple[int, Flags]:
        """Holds back the empty rows at the end of a block, since they count only if data follows.

        Returns how many empty rows from earlier blocks now count, and the lines of this block to keep.
        """
        data = np.flatnonzero(keep & ~empty)
        end = int(data[-1]) + 1 if data.size else 0
        held = self.empty_rows if data.size else 0
        self.empty_rows += int(keep[end:].sum()) - held
        keep[end:] = False
        return held, keep

    def _collect_remarks(self, cells: pl.DataFrame, keep: Flags, rows: Array) -> None:
        """Reads the cells past the table's last column. Those after an empty cell are notes, and are left out."""
        for column in range(self.grid.width, cells.width):
            if cells.to_series(column).null_count() == cells.height:
                continue
            beside, spare = stripped(cells.to_series(self.grid.width)), stripped(cells.to_series(column))
            for index in np.flatnonzero((spare != "").to_numpy() & keep).tolist():
                if not beside[index]:
                    self._warn_once(LEFT_OUT)
                elif kind_of(spare[index]) is not Kind.NUMBER:
                    # LabChart starts each remark with `#*`.
                    remarks = (remark.strip("# ") for remark in spare[index].split("#*"))
                    self.extras.remarks += [(int(rows[index]), remark) for remark in remarks if remark]
                elif column == self.grid.width:
                    raise InputError(
                        f"Line {self.line + index} has more numbers than the table's {self.grid.width} column(s). "
                        "Correct the line, or export the file again."
                    )

    def _collect_labels(self, cells: pl.DataFrame, keep: Flags, rows: Array) -> None:
        for column, before in self.labels.items():
            labels = stripped(cells.to_series(column)).filter(pl.Series(keep))
            changed = (labels != labels.shift(1, fill_value=before)) & ~labels.str.to_lowercase().is_in(list(MISSING))
            self.extras.remarks += zip(rows[keep][changed.to_numpy()].tolist(), labels.filter(changed), strict=True)
            self.labels[column] = labels[-1] if len(labels) else before
