"""Batches, as Python programs run them."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sigloom.api.graph import Graph, PathLike, load
from sigloom.runtime.data.errors import InputError, suggestion

if TYPE_CHECKING:
    import pandas as pd

#: The columns that name things, and so stay text even if they look like numbers.
LABELS = ("file", "subject", "condition", "segment", "channel", "recorded_as")


@dataclass(frozen=True)
class BatchResult:
    """What `sigloom.batch` wrote. Its tables are read from `folder` when they are asked for."""

    folder: Path
    #: The names of the files that cover the whole cohort.
    files: list[str]
    #: The recordings that failed, each with the reason.
    failed: dict[str, str]
    #: Notes on the cohort. Each recording's own warnings are in `summary`.
    warnings: list[str]

    @property
    def summary(self) -> pd.DataFrame:
        return self.table("summary")

    @property
    def tidy(self) -> pd.DataFrame:
        """A row for each subject, condition and channel. Only a batch with a sheet or segments has it."""
        return self.table("tidy")

    def table(self, name: str) -> pd.DataFrame:
        """A joined table, such as "breaths". A subject such as 007 stays text."""
        import pandas as pd

        from sigloom.experiments.batch.tables import read_table
        from sigloom.formats.names import from_text

        tables = {Path(file).stem: self.folder / file for file in self.files if file.endswith((".csv", ".parquet"))}
        # A table whose name was taken has "all_" in front.
        found = next((path for stem, path in tables.items() if name in (stem, stem.removeprefix("all_"))), None)
        if found is None:
            raise InputError(f"The batch has no table {name!r}. {suggestion(name, tables)}")
        if found.suffix == ".parquet":
            return pd.DataFrame(read_table(found).to_dict(as_series=False))  # pandas would need pyarrow
        codes = [cells.name for cells in read_table(found) if cells.str.contains(r"^0\d").any()]
        table = pd.read_csv(found, dtype=dict.fromkeys((*LABELS, *codes), str), keep_default_na=False, na_values=[""])
        for column in table.select_dtypes(exclude=["number", "bool"]):
            table[column] = table[column].map(lambda cell: from_text(cell) if isinstance(cell, str) else cell)
        return table

    def __repr__(self) -> str:
        return f"<Batch in {self.folder}: {', '.join(self.files)}{f'; {len(self.failed)} failed' * bool(self.failed)}>"


def batch(
    graph: PathLike | Graph,
    recordings: PathLike | Iterable[PathLike] | None = None,
    *,
    out: PathLike,
    sheet: PathLike | pd.DataFrame | None = None,
    channels: Mapping[str, str] | None = None,
    set: Mapping[str, Any] | None = None,
    offset: Mapping[str, str | float] | None = None,
    segments: PathLike | None = None,
    corrections: PathLike | None = None,
    format: str = "csv",
    jobs: int | None = None,
    scheduler: str | None = None,
    methods: bool = False,
    **reading: Any,
) -> BatchResult:
    """Run a graph on many recordings into the folder `out`, as `sigloom batch` does. A rerun skips finished ones.

    `recordings` are files, folders or patterns. `sheet` takes their place: a CSV file, a workbook or a DataFrame with a
    row for each recording. `channels` is the command line's `--in`, and `offset` gives a port its `--offset`. The
    keywords of `sigloom.read`, such as `rate` and `start`, say how to read the files.
    `jobs` processes, or the Dask cluster at `scheduler`, share out the recordings. By default they run in this process.
    """
    from sigloom.experiments.batch.cohort import Cohort, check_one_source, find_cohort
    from sigloom.experiments.batch.report import write_report
    from sigloom.experiments.batch.runner import Batch, check_options
    from sigloom.experiments.batch.sheet.rows import read_sheet
    from sigloom.experiments.run.options import RunOptions
    from sigloom.formats.options import ReadOptions
    from sigloom.formats.staging import locked

    if unknown := reading.keys() - vars(ReadOptions()).keys():
        raise TypeError(f"batch() got an unexpected keyword argument {min(unknown)!r}")
    check_one_source(recordings is not None, sheet is not None)
    if recordings is None and sheet is None:
        raise InputError("Give the recordings, or a sheet of them as sheet=.")
    graph = graph if isinstance(graph, Graph) else load(graph)
    circuit = (graph.set(set) if set else graph)._circuit
    chosen = {port: str(choice) for port, choice in (channels or {}).items()}
    options = RunOptions(
        **reading,
        offset=tuple(f"{port}={value}" for port, value in (offset or {}).items()) or None,
        segments=None if segments is None else os.fspath(segments),
        corrections=None if corrections is None else os.fspath(corrections),
    )
    check_options(circuit, chosen, format)
    names = [recordings] if isinstance(recordings, str | os.PathLike) else [] if recordings is None else recordings
    found = (
        find_cohort([os.fspath(name) for name in names], chosen)
        if sheet is None
        else read_sheet(sheet, circuit, chosen, options)
    )
    folder = Path(out).expanduser()
    with locked(folder):
        work = Batch(circuit, found.members(chosen, options) if isinstance(found, Cohort) else found, folder, format)
        with closing(work.run(1 if jobs is None and not scheduler else jobs, scheduler)) as arriving:
            list(arriving)
        outcomes = list(work.outcomes.values())
        written, warnings = write_report(outcomes, work.layout, methods)
    failed = {outcome.name: outcome.reason for outcome in outcomes if outcome.reason}
    return BatchResult(folder.absolute(), written, failed, [*found.notes, *warnings])
