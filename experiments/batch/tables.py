"""Joining one table of every recording into a table of the cohort."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from sigloom.experiments.batch.members import CHANNEL
from sigloom.formats.failures import parsing, polars_writing, reading
from sigloom.formats.names import as_text, heading, split_heading
from sigloom.formats.writers.csv import as_plain_cell, holds_only_ascii
from sigloom.runtime.data.errors import listing
from sigloom.runtime.data.units import conversion

if TYPE_CHECKING:
    import polars as pl


def read_table(path: Path) -> pl.DataFrame:
    """Read a Parquet or CSV table. The cells of a CSV stay text, so that joining changes no digit."""
    import polars as pl

    with reading(path), parsing("a table"), path.open("rb") as file:
        return pl.read_parquet(file) if path.suffix == ".parquet" else pl.read_csv(file, infer_schema=False)


def in_one_unit(frames: Sequence[pl.DataFrame]) -> list[pl.DataFrame]:
    """The frames with each column in the unit that most of them have for it, where it converts."""
    import polars as pl

    units: dict[str, Counter[str]] = defaultdict(Counter)
    for name, unit in (split_heading(each) for frame in frames for each in frame.columns):
        units[name].update([unit] if unit else [])

    def converted(frame: pl.DataFrame, column: str) -> pl.Series:
        name, unit = split_heading(column)
        if not unit or column != heading(name, unit):
            return frame[column]
        factors = ((other, conversion(unit, other)) for other, _ in units[name].most_common())
        target, factor = next((other, factor) for other, factor in factors if factor)
        if heading(name, target) in frame.columns:
            return frame[column]
        values = frame[column] if factor == 1 else frame[column].cast(pl.Float64, strict=False) * factor
        return (values.cast(pl.String) if frame[column].dtype == pl.String else values).alias(heading(name, target))

    return [pl.DataFrame([converted(frame, column) for column in frame.columns]) for frame in frames]


def apart_from(taken: Collection[str], headings: Iterable[str]) -> dict[str, str]:
    """A name for each of a sheet's headings that no column of the results has."""
    names = {each: each for each in headings}
    for each in names:
        while names[each] in taken or (names[each] != each and names[each] in names):
            names[each] = f"sheet_{names[each]}"
    return names


def join_tables(
    sources: Mapping[str, Path],
    target: Path,
    leading: Mapping[str, Mapping[str, str | int]] | None = None,
    channels: Mapping[str, str] | None = None,
) -> list[str]:
    """Write the rows of all `sources` to `target`, and give warnings.

    `leading` has the cells that go before each source's rows. By default that is its name, as `file`. `channels`
    names the one channel of a source whose table has no such column, where others do.
    """
    import polars as pl

    is_csv = target.suffix == ".csv"
    leading = leading or {name: {"file": name} for name in sources}
    frames = [read_table(path).rename({"file": "file_2"}, strict=False) for path in sources.values()]
    frames = in_one_unit(frames)
    if channels and any(CHANNEL in frame for frame in frames):
        labels = [as_text(channels[source]) if is_csv else channels[source] for source in sources]
        frames = [
            frame if CHANNEL in frame else frame.with_columns(pl.lit(cell).alias(CHANNEL))
            for frame, cell in zip(frames, labels, strict=True)
        ]
    own = apart_from({each for frame in frames for each in frame.columns}, next(iter(leading.values())))
    names = {each: as_text(name) if is_csv else name for each, name in own.items()}
    for index, source in enumerate(sources):
        cells = {each: as_plain_cell(cell) if is_csv else cell for each, cell in leading[source].items()}
        frames[index] = frames[index].with_columns(
            (pl.lit(None, pl.String) if cell == "" else pl.lit(cell)).alias(names[each]) for each, cell in cells.items()
        )
    # Skip empty tables unless all are, since their columns' types are arbitrary.
    joined = pl.concat([frame for frame in frames if len(frame)] or frames, how="diagonal_relaxed")
    first = list(names.values())
    joined = pl.DataFrame([joined[each] for each in dict.fromkeys([*first, *joined.columns])])
    with polars_writing(), target.open("wb") as file:
        if is_csv:
            joined.write_csv(file, include_bom=not ("".join(joined.columns).isascii() and holds_only_ascii(joined)))
        else:
            joined.write_parquet(file)
    headings = defaultdict(list)
    for each in joined.columns[len(first) :]:
        headings[split_heading(each)[0]].append(each)
    mixed = [each for same in headings.values() if len(same) > 1 for each in same]
    problem = f"The recordings' units don't convert, so {target.name} keeps {listing(mixed)} apart."
    return [f"{problem} If a file states no unit, give it one."] if mixed else []
