"""What became of each recording, written as summary.csv and the joined tables."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from sigloom.experiments.batch.layout import RECEIPT, SUMMARY, Layout
from sigloom.experiments.batch.receipts import Receipt
from sigloom.experiments.batch.tables import join_tables
from sigloom.formats.names import printable
from sigloom.formats.ownership import delivery
from sigloom.formats.writers.csv import write_frame


@dataclass(frozen=True)
class Outcome:
    recording: Path
    folder: Path
    receipt: Receipt | None = None
    #: True if the results were kept from an earlier batch.
    reused: bool = False
    #: Why the recording failed. Empty if it didn't.
    reason: str = ""

    @property
    def status(self) -> Literal["ok", "failed", "not run"]:
        if self.receipt:
            return "ok"
        return "failed" if self.reason else "not run"

    @property
    def name(self) -> str:
        return _one_line(self.recording.as_posix())


def write_report(outcomes: Sequence[Outcome], layout: Layout) -> tuple[list[str], list[str]]:
    """Write summary.csv and the joined tables. Gives the files' names, and warnings."""
    import pandas as pd

    sources: dict[str, dict[str, Path]] = defaultdict(dict)
    for outcome in outcomes:
        if outcome.receipt:
            for file in outcome.receipt.tables.values():
                sources[file][outcome.name] = outcome.folder / file
    names = {file: layout.table_name(file) for file in sources}
    summary = pd.DataFrame([_row(outcome) for outcome in outcomes])
    # A failed recording has no counts, and its empty cells make pandas store those columns as floats.
    summary = summary.astype({name: "Int64" for name in summary if str(name).endswith(" count")})
    written, warnings = [SUMMARY, *names.values()], []
    with delivery(layout.out / RECEIPT, layout.tables) as results:
        write_frame(summary, results.scratch / SUMMARY)
        for file, name in names.items():
            warnings += join_tables(sources[file], results.scratch / name)
        # Remove an earlier batch's tables, which would otherwise be mistaken for this one's.
        warnings += results.prepare(remove_leftovers=True)
        results.publish({})
    return written, warnings


def _row(outcome: Outcome) -> dict[str, object]:
    receipt = outcome.receipt
    return {
        "file": outcome.name,
        "status": outcome.status,
        "reason": _one_line(outcome.reason),
        "warnings": _one_line(" | ".join(receipt.warnings)) if receipt else None,
        "folder": outcome.folder.name if receipt else None,
        "reused": outcome.reused,
        "duration [s]": receipt.duration if receipt else None,
        "run time [s]": round(receipt.run_time, 2) if receipt else None,
        **{f"{name} count": rows for name, rows in (receipt.counts.items() if receipt else ())},
    }


def _one_line(text: str) -> str:
    """Make text printable. A file's name may hold bytes that are not valid in any encoding."""
    return printable(text.encode(errors="backslashreplace").decode())
