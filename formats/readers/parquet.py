"""Parquet, through polars, a slice of rows at a time."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial
from pathlib import Path

import polars as pl

from sigloom.formats.clocks import clock_of
from sigloom.formats.contents import Contents, rows_per_block
from sigloom.formats.failures import parsing
from sigloom.formats.tabular.headings import UNSTATED, Heading
from sigloom.formats.tabular.long_form import refuse_long_form
from sigloom.formats.tabular.table import Table, channels_of
from sigloom.formats.writers.parquet import RATE_KEY
from sigloom.runtime.data.chunks import Samples
from sigloom.runtime.data.errors import listing

PANDAS_INDEX = "__index_level_0__"
#: How many rows are checked for long form, in which the channels take turns in one column. A practical size, enough for
#: up to 256 channels.
FIRST_ROWS = 1024


def read(path: Path, rate: Fraction | None) -> Contents:
    with parsing("Parquet"):
        rows = _scan(path)
        schema, stated = rows.collect_schema(), pl.read_parquet_metadata(path).get(RATE_KEY, "")
        first = rows.head(FIRST_ROWS).collect()
    headings, left_out = {}, []
    for column, (name, kind) in enumerate(schema.items()):
        if (is_text := kind in (pl.String, pl.Categorical, pl.Enum)) or kind.is_integer():
            refuse_long_form(column, name, list(map(str, first[name].drop_nulls())), is_text)
        if kind in (pl.Datetime, pl.Duration, pl.Time):
            headings[column] = Heading(name, "s", time_unit=Fraction(1))
        elif name == PANDAS_INDEX and kind.is_float():
            headings[column] = Heading("index", time_unit=UNSTATED)
        elif name != PANDAS_INDEX and (kind.is_numeric() or kind == pl.Boolean):
            headings[column] = Heading.parse(name)
        elif name != PANDAS_INDEX:
            left_out.append(name)
    rates = [Fraction(stated)] if re.fullmatch(r"[1-9]\d{0,30}(/[1-9]\d{0,30})?", stated) else []
    table = Table(headings, partial(_fetch, path.absolute()), rates)
    if left_out:
        table.warnings.append(f"Columns that are not numbers were left out: {listing(left_out)}.")
    dates = (first[name][0] for name, kind in schema.items() if kind == pl.Datetime and len(first))
    return Contents("Parquet", channels_of(table, rate), warnings=table.warnings, clock=clock_of(next(dates, None)))


def _scan(path: Path) -> pl.LazyFrame:
    return pl.scan_parquet(path, glob=False, hive_partitioning=False)


def _fetch(path: Path, columns: Sequence[int]) -> Iterator[Samples]:
    with parsing("Parquet"):
        rows = _scan(path).select(pl.nth(list(columns)))
        step, origins = 4 * rows_per_block(len(columns)), rows.head(1).collect()
        for start in range(0, rows.select(pl.len()).collect().item(), step):
            block = rows.slice(start, step).collect()
            yield pl.DataFrame([_numbers(column, origins[column.name]) for column in block]).to_numpy()


def _numbers(column: pl.Series, origin: pl.Series) -> pl.Series:
    """Converts a column to floats. Times become seconds from `origin`, as a float can't hold ns since 1970."""
    if column.dtype.is_temporal():
        return (column - origin).dt.total_nanoseconds() / 1e9
    return column.cast(pl.Float64)
