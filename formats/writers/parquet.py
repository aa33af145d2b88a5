"""Parquet, with the same columns as CSV and the exact rate in the file's metadata."""

from __future__ import annotations

import shutil
import tempfile
import weakref
from pathlib import Path
from typing import TYPE_CHECKING

from sigloom.formats.failures import polars_writing
from sigloom.formats.writers.tables import TableWriter
from sigloom.runtime.data.wires import WireType

if TYPE_CHECKING:
    import polars as pl

RATE_KEY = "sigloom:rate"
#: Near polars' default. Left to itself, polars follows the parts, so the file's bytes would depend on the chunks.
ROW_GROUP = 2**17
#: A row group of many columns has fewer rows, as polars holds several groups in memory. 16 MiB of float64.
GROUP_VALUES = 2**21


class ParquetWriter(TableWriter):
    """Writes Parquet. polars can't append to such a file, so the parts wait in a folder and are joined at the end."""

    def __init__(self, path: Path, wire: WireType) -> None:
        super().__init__(path, wire)
        self._folder = Path(tempfile.mkdtemp(prefix=".parts-", dir=path.parent))
        self._remove_parts = weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)
        self._parts: list[Path] = []

    def append(self, frame: pl.DataFrame, first: bool) -> None:
        self._parts.append(self._folder / f"{len(self._parts)}.parquet")
        with polars_writing(), self._parts[-1].open("wb") as file:
            frame.write_parquet(file, compression="uncompressed")

    def close(self) -> None:
        import polars as pl

        super().close()
        rate = {RATE_KEY: str(self.wire.rate)} if self.wire.kind in ("signal", "mask", "frames") else None
        with polars_writing(), self.path.open("wb") as file:
            parts = pl.scan_parquet(self._parts, glob=False, hive_partitioning=False)
            rows = min(ROW_GROUP, max(1024, GROUP_VALUES // len(parts.collect_schema())))
            parts.sink_parquet(file, metadata=rate, row_group_size=rows)
        self._remove_parts()
