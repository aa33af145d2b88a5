"""Joining one table of every recording into a table of the cohort."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from sigloom.formats.failures import parsing, polars_writing, reading
from sigloom.formats.names import as_text, split_heading, unique
from sigloom.formats.writers.csv import holds_only_ascii
from sigloom.runtime.data.errors import listing

if TYPE_CHECKING:
    import polars as pl


def read_table(path: Path) -> pl.DataFrame:
    """Read a Parquet or CSV table. The cells of a CSV stay text, so that joining changes no digit."""
    import polars as pl

    with reading(path), parsing("a table"), path.open("rb") as file:
        return pl.read_parquet(file) if path.suffix == ".parquet" else pl.read_csv(file, infer_schema=False)


def join_tables(sources: Mapping[str, Path], target: Path) -> list[str]:
    """Write the rows of all `sources` to `target`, with the recording's name as the first column. Gives warnings."""
    import polars as pl

    is_csv, frames = target.suffix == ".csv", []
    for name, path in sources.items():
        frame = read_table(path)
        frame.columns = unique(["file", *frame.columns])[1:]
        frames.append(frame.with_columns(file=pl.lit(as_text(name) if is_csv else name)))
    # Skip empty tables unless all are, since their columns' types are arbitrary.
    joined = pl.concat([frame for frame in frames if len(frame)] or frames, how="diagonal_relaxed")
    joined = joined.select("file", pl.exclude("file"))
    with polars_writing(), target.open("wb") as file:
        if is_csv:
            joined.write_csv(file, include_bom=not ("".join(joined.columns).isascii() and holds_only_ascii(joined)))
        else:
            joined.write_parquet(file)
    headings = defaultdict(list)
    for heading in joined.columns:
        headings[split_heading(heading)[0]].append(heading)
    mixed = [heading for same in headings.values() if len(same) > 1 for heading in same]
    return [f"The recordings differ in unit, so {target.name} keeps {listing(mixed)} apart."] if mixed else []
