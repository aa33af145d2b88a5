"""What became of each recording, written as summary.csv and the joined tables."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from sigloom.experiments.batch.channels import main_channels
from sigloom.experiments.batch.layout import RECEIPT, SUMMARY, Layout
from sigloom.experiments.batch.methods import cohort_methods
from sigloom.experiments.batch.outcomes import Outcome, one_line
from sigloom.experiments.batch.quality import QUALITY, quality_page
from sigloom.experiments.batch.tables import apart_from, join_tables
from sigloom.experiments.batch.tidy import TIDY, tidy_table
from sigloom.experiments.methods.records import METHODS, write_methods
from sigloom.formats.ownership import delivery
from sigloom.formats.writers.csv import write_frame


def write_report(outcomes: Sequence[Outcome], layout: Layout, methods: bool = False) -> tuple[list[str], list[str]]:
    """Write summary.csv, the joined tables, any tidy table, the quality page and any methods.

    Gives the files' names, and warnings.
    """
    import pandas as pd

    sources: dict[str, dict[str, Path]] = defaultdict(dict)
    for outcome in outcomes:
        if outcome.receipt:
            for file in outcome.receipt.tables.values():
                sources[file][outcome.name] = outcome.folder / file
    names = {file: layout.table_name(file) for file in sources}
    leading = {outcome.name: _leading(outcome) for outcome in outcomes}
    channels = {each.name: ", ".join(main_channels(each.receipt.outputs)) for each in outcomes if each.receipt}
    summary = pd.DataFrame([_row(outcome) for outcome in outcomes])
    # A failed recording has no counts, and its empty cells make pandas store those columns as floats.
    summary = summary.astype({name: "Int64" for name in summary if str(name).endswith(" count")})
    first = pd.DataFrame([leading[outcome.name] for outcome in outcomes])
    summary = pd.concat([first.rename(columns=apart_from(summary.columns, first.columns)), summary], axis=1)
    is_study = any(each.member.row is not None or "segments" in each.member.options.given for each in outcomes)
    tidy, warnings = tidy_table(outcomes) if is_study else (None, [])
    written = [SUMMARY, *names.values()]
    with delivery(layout.out / RECEIPT, layout.tables) as results:
        write_frame(summary, results.scratch / SUMMARY)
        for file, name in names.items():
            warnings += join_tables(sources[file], results.scratch / name, leading, channels)
        if tidy is not None:
            written.append(layout.table_name(TIDY, written))
            write_frame(tidy, results.scratch / written[-1])
        written.append(layout.table_name(QUALITY, written))
        (results.scratch / written[-1]).write_bytes(quality_page(outcomes))
        if methods and (paragraph := cohort_methods(outcomes)):
            written.append(layout.table_name(METHODS, written))
            write_methods(paragraph, results.scratch / written[-1])
        elif methods:
            warnings.append(f"There is no {METHODS}, since no recording gave results.")
        # Remove an earlier batch's tables, which would otherwise be mistaken for this one's.
        warnings += results.prepare(remove_leftovers=True)
        results.publish({})
    return written, warnings


def _leading(outcome: Outcome) -> dict[str, str | int]:
    """The cells that say in every table which recording a row is of."""
    member = outcome.member
    own: dict[str, str | int] = {"file": one_line(member.name)}
    own |= {} if member.row is None else {"row": member.row}
    return own | {name: member.copied[each] for each, name in apart_from(own, member.copied).items()}


def _row(outcome: Outcome) -> dict[str, object]:
    receipt = outcome.receipt
    return {
        "status": outcome.status,
        "reason": one_line(outcome.reason),
        "warnings": one_line(" | ".join(receipt.warnings)) if receipt else None,
        "folder": outcome.folder.name if receipt else None,
        "reused": outcome.reused,
        "duration [s]": receipt.duration if receipt else None,
        "run time [s]": round(receipt.run_time, 2) if receipt else None,
        **{f"{name} count": rows for name, rows in (receipt.counts.items() if receipt else ())},
    }
